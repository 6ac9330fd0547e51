"""Controls for the pointer policies, which by themselves decide only the motion."""

from typing import Any

import torch
from stable_baselines3.common.policies import ActorCriticPolicy
from torch import nn

from dronecell_env import Scenario, action_space

_HIDDEN = 64
_FIRST_LOG_STD = -0.5


class _NetworkWithControls(nn.Module):
    """A network for the motion, and beside it a small MLP that gives a Gaussian over the controls' numbers."""

    def __init__(self, motion: Any, inputs: int, controls: int) -> None:
        super().__init__()
        self.motion, last = motion, nn.Linear(_HIDDEN, controls)
        nn.init.orthogonal_(last.weight, 0.01)
        nn.init.zeros_(last.bias)
        self.means = nn.Sequential(nn.Linear(inputs, _HIDDEN), nn.Tanh(), last)
        self.log_std = nn.Parameter(torch.full((controls,), _FIRST_LOG_STD))

    def forward(self, observation: torch.Tensor) -> tuple[Any, torch.Tensor]:
        choices, for_the_critic = self.motion(observation)
        controls = torch.distributions.Normal(
            self.means(observation), self.log_std.exp(), validate_args=False
        )
        return (choices, controls), for_the_critic

    def forward_actor(self, observation: torch.Tensor) -> Any:
        return self.forward(observation)[0]

    def forward_critic(self, observation: torch.Tensor) -> torch.Tensor:
        return self.motion.forward_critic(observation)


class _MotionAndControls:
    """The product of two independent distributions. SB3 uses it as a Distribution."""

    def __init__(self, motion: Any, controls: torch.distributions.Normal) -> None:
        self._motion, self._controls = motion, controls

    def get_actions(self, deterministic: bool = False) -> torch.Tensor:
        controls = self._controls.mean if deterministic else self._controls.sample()
        return torch.hstack([self._motion.get_actions(deterministic), controls])

    def log_prob(self, actions: torch.Tensor) -> torch.Tensor:
        return self._motion.log_prob(actions[:, :3]) + self._controls.log_prob(actions[:, 3:]).sum(1)

    def entropy(self) -> torch.Tensor | None:
        of_motion = self._motion.entropy()
        return None if of_motion is None else of_motion + self._controls.entropy().sum(1)


def control_kwargs(scenario: Scenario) -> dict[str, int]:
    """Return the keyword that tells a SteeringPolicy how many numbers the scenario's controls take."""
    return {"controls": (action_space(scenario, 1).shape or (3,))[0] - 3} if scenario.controls else {}


class SteeringPolicy(ActorCriticPolicy):
    """A policy whose network picks where one drone flies. `controls` more numbers follow in its action."""

    def __init__(self, *args: Any, controls: int = 0, **kwargs: Any) -> None:
        self.controls = controls
        super().__init__(*args, **kwargs)

    def _get_constructor_parameters(self) -> dict[str, Any]:
        return super()._get_constructor_parameters() | {"controls": self.controls}

    def _motion_distribution(self, choices: Any) -> Any:
        """Return the distribution over the three numbers of motion, from what the network's actor gives."""
        raise NotImplementedError

    def _build(self, lr_schedule: Any) -> None:
        if self.action_space.shape != (3 + self.controls,):
            raise ValueError(
                f"{type(self).__name__} needs one drone's velocity action, not {self.action_space}. "
                "With controls, it also needs policy_kwargs(scenario)"
            )
        super()._build(lr_schedule)
        self.action_net = nn.Identity()
        if self.controls:
            self.mlp_extractor = _NetworkWithControls(self.mlp_extractor, self.features_dim, self.controls)  # type: ignore[assignment]
        self._drop_unused_parameters()
        self.optimizer = self.optimizer_class(self.parameters(), lr=lr_schedule(1), **self.optimizer_kwargs)  # type: ignore[call-arg]

    def _drop_unused_parameters(self) -> None:
        """Delete those that SB3 has made and the distribution does not read."""

    def _get_action_dist_from_latent(self, latent_pi: Any) -> Any:
        if not self.controls:
            return self._motion_distribution(latent_pi)
        choices, controls = latent_pi
        return _MotionAndControls(self._motion_distribution(choices), controls)
