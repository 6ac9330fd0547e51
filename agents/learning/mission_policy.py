"""MissionPolicy: the mission network for stable-baselines3's PPO and A2C. Saved models name this class."""

from typing import Any

import torch
from stable_baselines3.common.policies import ActorCriticPolicy
from torch import nn

from dronecell_env import Scenario

from . import mission_network as network
from .pointer import require_raw
from .policies import CRITIC_SIZE, Mixture, floored, new_critic, new_layer, picked

_HIDDEN, _MESSAGE = 32, 12
_IMPOSSIBLE = -60  # the logarithm of a probability that stands for 0, and keeps gradients finite


class _Network(nn.Module):
    """SB3's `mlp_extractor`, whose actor gives the mission as it was read, and the network's outputs."""

    latent_dim_pi, latent_dim_vf = 3, CRITIC_SIZE

    def __init__(self, geometry: dict[str, Any]) -> None:
        super().__init__()
        self.geometry = geometry
        self.register_buffer("amounts", torch.tensor(geometry["amounts"]))
        self.first, self.first_bias = new_layer(network.USER_FEATURES, _HIDDEN, 1.0)
        for layer in ("second", "third"):
            weight, bias = new_layer(_HIDDEN + network.KERNELS * _MESSAGE, _HIDDEN, 0.7)
            self.register_parameter(layer, weight)
            self.register_parameter(f"{layer}_bias", bias)
            self.register_parameter(f"{layer}_message", new_layer(_HIDDEN, _MESSAGE, 0.4)[0])
            self.register_parameter(f"{layer}_overall", new_layer(_HIDDEN, _HIDDEN, 0.5)[0])
        self.head, _ = new_layer(_HIDDEN, network.OUTPUTS, 0.01)
        self.overall, self.overall_bias = new_layer(2 * _HIDDEN + 1, 3 + len(network.OPTIMISM), 0.01)
        self.critic = new_critic(2 * _HIDDEN + 1)

    def forward(self, observation: torch.Tensor) -> tuple[Any, torch.Tensor]:
        require_raw(observation)
        mission = network.read(torch, self.geometry, observation)
        outputs = network.forward(torch, {**self._parameters, **self._buffers}, self.geometry, mission)
        return (mission, outputs), self.critic(outputs.summary)

    def forward_actor(self, observation: torch.Tensor) -> Any:
        return self.forward(observation)[0]

    def forward_critic(self, observation: torch.Tensor) -> torch.Tensor:
        return self.forward(observation)[1]


class _MoveAndSchedule:
    """Draw a move, and then one of the schedules for the place that it leads to. To SB3, a Distribution."""

    def __init__(
        self, motion: Mixture, owner: Any, mission: network.Mission, outputs: network.Outputs
    ) -> None:
        self._motion, self._owner, self._mission = motion, owner, mission
        self._optimism = floored(outputs.optimism_logits).log_softmax(1)
        self._first = floored(outputs.first_logits).log_softmax(1)

    def _options(self, motion: torch.Tensor) -> torch.Tensor:
        return network.schedules(torch, self._owner.amounts, self._owner.geometry, self._mission, motion)

    def get_actions(self, deterministic: bool = False) -> torch.Tensor:
        motion = self._motion.get_actions(deterministic)
        optimism, first = (
            logits.argmax(1) if deterministic else picked(logits.exp())
            for logits in (self._optimism, self._first)
        )
        return torch.hstack([motion, self._options(motion)[torch.arange(len(motion)), optimism, first]])

    def log_prob(self, actions: torch.Tensor) -> torch.Tensor:
        """Add up the probabilities of all picks that give this schedule."""
        motion, schedule = actions[:, :3], actions[:, None, None, 3:]
        misses = (self._options(motion) - schedule).abs().sum(3).flatten(1)
        picks = (self._optimism[:, :, None] + self._first[:, None]).flatten(1)
        is_other = misses > misses.amin(1, keepdim=True) + 1e-4
        return self._motion.log_prob(actions[:, :3]) + picks.masked_fill(is_other, _IMPOSSIBLE).logsumexp(1)

    def entropy(self) -> None:
        """Leave the entropy to SB3's estimate, since it has no closed form."""


class MissionPolicy(ActorCriticPolicy):
    """A policy for one drone with observation="users", and "max-min", "collect" or an EpisodeObjective.

    A graph neural network picks the user to fly towards, and with the control "schedule" whom to serve first.
    Give SB3 `policy_kwargs=MissionPolicy.policy_kwargs(scenario)`.
    """

    def __init__(self, *args: Any, geometry: dict[str, Any] | None = None, **kwargs: Any) -> None:
        if geometry is None:
            raise ValueError("MissionPolicy needs policy_kwargs=MissionPolicy.policy_kwargs(scenario)")
        if kwargs.get("use_sde"):
            raise ValueError("MissionPolicy explores by picking users, so it cannot take use_sde=True")
        self.geometry = geometry
        kwargs["ortho_init"] = False
        super().__init__(*args, **kwargs)

    @staticmethod
    def policy_kwargs(scenario: Scenario) -> dict[str, Any]:
        """Return what to give SB3 as `policy_kwargs` for a scenario."""
        if not network.suits(scenario):
            raise ValueError(f"MissionPolicy needs {network.NEEDS}")
        return {"geometry": network.geometry_of(scenario)}

    def _build_mlp_extractor(self) -> None:
        self.mlp_extractor = _Network(self.geometry)  # type: ignore[assignment]

    def _build(self, lr_schedule: Any) -> None:
        super()._build(lr_schedule)
        self.action_net = nn.Identity()
        self.optimizer = self.optimizer_class(self.parameters(), lr=lr_schedule(1), **self.optimizer_kwargs)  # type: ignore[call-arg]

    def _get_action_dist_from_latent(self, latent_pi: Any) -> Any:
        mission, outputs = latent_pi
        motion = Mixture(outputs.motion, self.log_std[:3])
        if not self.geometry["schedules"]:
            return motion
        return _MoveAndSchedule(motion, self.mlp_extractor, mission, outputs)

    def _get_constructor_parameters(self) -> dict[str, Any]:
        return super()._get_constructor_parameters() | {"geometry": self.geometry}
