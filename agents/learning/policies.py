"""Policy networks for stable-baselines3's PPO and A2C, for velocity actions and one drone's observation."""

import math
from typing import Any

import torch
from torch import nn

from dronecell_env import Scenario, observation_scales

from . import pointer
from .control_head import SteeringPolicy, control_kwargs
from .layer_inputs import N_PROBES

_HIDDEN = 32
CRITIC_SIZE = 64
# Near its best, altitude hardly changes the reward. With little noise on the climb, the policy drifts off it.
_LEAST_LOG_STD = (-3.0, -3.0, -0.5)


class _PointerNetwork(nn.Module):
    """SB3's `mlp_extractor`, whose actor gives the choices themselves."""

    latent_dim_pi, latent_dim_vf = 3, CRITIC_SIZE
    probes = 0

    def __init__(self, own: int) -> None:
        super().__init__()
        inputs = own + pointer.N_SUMMARY
        self.first, self.first_bias = new_layer(inputs, _HIDDEN, 1.0)
        self.second, self.second_bias = new_layer(_HIDDEN, _HIDDEN, 1.0)
        self.head, self.head_bias = new_layer(_HIDDEN, pointer.N_OUTPUTS, 0.01)
        self.direct, _ = new_layer(inputs, 3, 0.01)
        self.critic = new_critic(inputs)

    @property
    def weights(self) -> dict[str, torch.Tensor]:
        return dict(self.named_parameters(recurse=False)) | dict(self.named_buffers(recurse=False))

    def candidates(self, observation: torch.Tensor) -> pointer.Candidates:
        raise NotImplementedError

    def forward(self, observation: torch.Tensor) -> tuple[pointer.Choices, torch.Tensor]:
        if not observation.is_meta:  # which holds no values
            pointer.require_raw(observation, self.probes)
        candidates = self.candidates(observation)
        summary = pointer.summary(torch, candidates)
        return pointer.choices(torch, self.weights, candidates, summary), self.critic(summary)

    def forward_actor(self, observation: torch.Tensor) -> pointer.Choices:
        return self.forward(observation)[0]

    def forward_critic(self, observation: torch.Tensor) -> torch.Tensor:
        return self.critic(pointer.summary(torch, self.candidates(observation)))


def new_critic(inputs: int) -> nn.Module:
    size = CRITIC_SIZE
    return nn.Sequential(nn.Linear(inputs, size), nn.Tanh(), nn.Linear(size, size), nn.Tanh())


def new_layer(inputs: int, outputs: int, gain: float) -> tuple[nn.Parameter, nn.Parameter]:
    weight = nn.init.orthogonal_(torch.empty(inputs, outputs), gain)
    return nn.Parameter(weight), nn.Parameter(torch.zeros(outputs))


class _ProbeNetwork(_PointerNetwork):
    probes = N_PROBES

    def __init__(self, size: int, stride: float) -> None:
        super().__init__(size - N_PROBES)
        for name, constant in pointer.probe_constants(stride).items():
            self.register_buffer(name, torch.from_numpy(constant))

    def candidates(self, observation: torch.Tensor) -> pointer.Candidates:
        return pointer.probe_candidates(torch, self.weights, observation)


class _UserSetNetwork(_PointerNetwork):
    def __init__(self, own: int, stride: float, radius: float, blocks: int = 3) -> None:
        super().__init__(own + 2)
        self.own, self.stride, self.radius, self.blocks = own, stride, radius, blocks

    def candidates(self, observation: torch.Tensor) -> pointer.Candidates:
        """Return the candidate places: the centroid near each user and near the drone, and its own place."""
        dx, dy, weight = observation[:, self.own :].chunk(self.blocks, dim=1)[:3]
        users = torch.stack([dx, dy], dim=2)
        weight = (weight / (weight.sum(1, keepdim=True) + 1e-9))[:, :, None]
        here = torch.zeros_like(users[:, :1])

        def within(places: torch.Tensor, radii: float) -> torch.Tensor:
            """Return 1 for each user within so many radii of each place and else 0, with a steep ramp between."""
            squared = (places**2).sum(2)[:, :, None] + (users**2).sum(2)[:, None]
            squared = torch.baddbmm(squared, places, users.transpose(1, 2), alpha=-2)
            return squared.mul_(-20 / (radii * self.radius) ** 2).add_(20.5).clamp_(0, 1)

        near = within(torch.cat([users, here], dim=1), 1.2) @ torch.cat([weight * users, weight], dim=2)
        places = torch.cat([near[:, :, :2] / (near[:, :, 2:] + 1e-9), here], dim=1)
        held = (within(places, 1.0) @ weight)[:, :, 0]
        now, best = held[:, -1:], held.amax(1, keepdim=True)
        change = (held - now) / torch.where(held > now, best - now, now).clamp(min=0.01)
        weight_nearby = torch.cat([near[:, :, 2], near[:, -1:, 2]], dim=1)
        around = (weight_nearby - now) / best.clamp(min=0.01)
        distance = places.norm(dim=2)
        own = torch.cat([observation[:, : self.own], now, best - now], dim=1)
        steer = places / distance.clamp(min=self.stride)[:, :, None]
        return pointer.Candidates(own, change, around, distance, steer)


def floored(logits: torch.Tensor) -> torch.Tensor:
    """Clamp the logits to within 30 of their row's maximum, since tiny probabilities slow the processor."""
    return logits.clamp(min=logits.amax(1, keepdim=True).detach() - 30)


def picked(probabilities: torch.Tensor) -> torch.Tensor:
    """Draw an index from each row of probabilities. It is far faster than torch.multinomial."""
    cumulative = probabilities.cumsum(1)[:, :-1]
    return (cumulative < torch.rand_like(cumulative[:, :1])).sum(1)


class Mixture:
    """Pick a candidate, then add Gaussian noise to its action. SB3 uses it as a Distribution.

    With noise alone, a drone over one cluster never finds out that flying to a better one pays.
    """

    def __init__(self, choices: pointer.Choices, log_std: torch.Tensor) -> None:
        self.choices, self.log_std = choices, log_std.maximum(log_std.new_tensor(_LEAST_LOG_STD))

    def get_actions(self, deterministic: bool = False) -> torch.Tensor:
        if deterministic:
            return self.choices.best_action(torch)
        mean = self.choices.action(torch, picked(self.choices.logits.softmax(1)))
        return mean + self.log_std.exp() * torch.randn_like(mean)

    def log_prob(self, actions: torch.Tensor) -> torch.Tensor:
        logits, east, north, up = self.choices
        scale = -0.5 * (-2 * self.log_std).exp()
        each = (
            logits.log_softmax(1)
            + scale[0] * (actions[:, :1] - east) ** 2
            + scale[1] * (actions[:, 1:2] - north) ** 2
        )
        normalisation = self.log_std.sum() + 1.5 * math.log(2 * math.pi)
        return floored(each).logsumexp(1) + scale[2] * (actions[:, 2] - up) ** 2 - normalisation

    def entropy(self) -> None:
        """Leave the entropy to SB3's estimate, since it has no closed form."""


class _PointerPolicy(SteeringPolicy):
    def __init__(self, *args: Any, geometry: dict[str, Any] | None = None, **kwargs: Any) -> None:
        self.geometry = geometry or self.policy_kwargs(Scenario())["geometry"]
        if kwargs.get("use_sde"):
            raise ValueError(
                f"{type(self).__name__} explores by picking among places, so use_sde=True cannot apply; "
                "leave it out, or use MlpPolicy (--set policy=MlpPolicy)"
            )
        kwargs["ortho_init"] = False
        super().__init__(*args, **kwargs)

    @staticmethod
    def policy_kwargs(scenario: Scenario) -> dict[str, Any]:
        """Return what to give SB3 as `policy_kwargs`, for a scenario other than the default."""
        raise NotImplementedError

    def _motion_distribution(self, choices: pointer.Choices) -> Mixture:
        return Mixture(choices, self.log_std[:3])

    def _get_constructor_parameters(self) -> dict[str, Any]:
        return super()._get_constructor_parameters() | {"geometry": self.geometry}


class ProbePolicy(_PointerPolicy):
    """A policy for observation="probes", in which a learned softmax over the probes steers the drone.

    Its arguments are those of SB3's ActorCriticPolicy, with `ProbePolicy.policy_kwargs(scenario)` among them.
    """

    @staticmethod
    def policy_kwargs(scenario: Scenario) -> dict[str, Any]:
        """Return what to give SB3 as `policy_kwargs` for a scenario."""
        stride = scenario.speed * scenario.dt / observation_scales(scenario).sight
        return {"geometry": {"stride": stride}} | control_kwargs(scenario)

    def _build_mlp_extractor(self) -> None:
        if self.features_dim <= N_PROBES:
            raise ValueError('ProbePolicy needs observation="probes"')
        self.mlp_extractor = _ProbeNetwork(self.features_dim, **self.geometry)  # type: ignore[assignment]


class UserSetPolicy(_PointerPolicy):
    """A policy for observation="users", in any order: a learned softmax over the users' neighbourhoods.

    It compares every pair of users, so it suits crowds of up to a few hundred.

    Its arguments are those of SB3's ActorCriticPolicy, with `UserSetPolicy.policy_kwargs(scenario)` among them.
    """

    @staticmethod
    def policy_kwargs(scenario: Scenario) -> dict[str, Any]:
        """Return what to give SB3 as `policy_kwargs` for a scenario."""
        scales = observation_scales(scenario)
        stride, radius = scenario.speed * scenario.dt / scales.span, scales.radius / scales.span
        of_users, _ = scenario.problem.shown_columns
        blocks = 3 + len(of_users)  # x, y, the marginal utility, and each further column
        geometry = {"own": scales.own_size, "stride": stride, "radius": radius, "blocks": blocks}
        return {"geometry": geometry} | control_kwargs(scenario)

    def _build_mlp_extractor(self) -> None:
        if (self.features_dim - self.geometry["own"]) % self.geometry.get("blocks", 3):
            raise ValueError('UserSetPolicy needs observation="users", and policy_kwargs(scenario)')
        self.mlp_extractor = _UserSetNetwork(**self.geometry)  # type: ignore[assignment]
