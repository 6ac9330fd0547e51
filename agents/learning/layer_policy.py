"""LayerPolicy: the layer network as a policy for stable-baselines3's PPO and A2C. Saved models name this class."""

from collections.abc import Sequence
from typing import Any, NamedTuple, cast

import numpy as np
import torch
from torch import nn

from dronecell_env import Scenario

from . import layer_network
from .control_head import SteeringPolicy, control_kwargs
from .layer_inputs import HEAD_SIZE, explores, head_matrix, probe_constants, standard
from .layer_network import SHARED, Choices, Features, Outputs
from .policies import CRITIC_SIZE, floored, new_critic, new_layer, picked

_HIDDEN = 48
_IMPOSSIBLE = -60  # the logarithm of a probability that stands for 0, and keeps gradients finite


class _Start(NamedTuple):
    """How the network starts, and how fast its parts learn. Saved models hold it as the list `temper`."""

    # Parameters move by about the learning rate in each update, and a decisive softmax needs large logits.
    logit_scale: float = 15.0
    # What depends on the state is noisier than what always holds, and is learnt more slowly.
    state_scale: float = 0.15
    # It starts greedy, since from random picks the little that one step changes is lost in the noise.
    on_arrival_weight: float = 1.0
    altitude: float = 0.5  # as a share of the widest footprint's


# A search has phases, and a greedy start would never find out that looking pays.
_EXPLORING_START = _Start(logit_scale=8.0, state_scale=0.5, on_arrival_weight=0.3, altitude=1.0)
_STANDARD_FORM = np.eye(HEAD_SIZE + 1, HEAD_SIZE).tolist()  # the matrix that changes nothing


class _Network(nn.Module):
    """SB3's `mlp_extractor`, whose actor gives the choices themselves."""

    latent_dim_pi, latent_dim_vf = 3, CRITIC_SIZE

    def __init__(self, size: int, matrix: list[list[float]], start: _Start) -> None:
        super().__init__()
        for name, constant in (probe_constants() | {"matrix": np.array(matrix, np.float32)}).items():
            self.register_buffer(name, torch.from_numpy(constant))
        example = self._features(torch.ones(1, size))
        overall, channels = example.overall.shape[1], len(example.channels)
        self.first, self.first_bias = new_layer(overall, _HIDDEN, 1.0)
        self.second, self.second_bias = new_layer(_HIDDEN, _HIDDEN, 1.0)
        self.head, self.head_bias = new_layer(_HIDDEN, Outputs.size(channels), 0.01)
        self.paces = nn.Parameter(torch.tensor([start.logit_scale, start.state_scale]), requires_grad=False)
        bias = Outputs.of(self.head_bias.data)
        bias.channel_weights[layer_network.on_arrival_channels(channels)] = start.on_arrival_weight
        bias.altitude.fill_(np.log(start.altitude) / 2)
        self.shared = nn.Parameter(nn.init.orthogonal_(torch.empty(SHARED, channels), 1.0))
        self.critic = new_critic(overall)

    @property
    def weights(self) -> dict[str, torch.Tensor]:
        return cast(dict[str, torch.Tensor], {**self._parameters, **self._buffers})

    def _features(self, observation: torch.Tensor) -> Features:
        weights = self.weights
        return layer_network.features(torch, weights, standard(torch, weights["matrix"], observation))

    def forward(self, observation: torch.Tensor) -> tuple[Choices, torch.Tensor]:
        seen = self._features(observation)
        return layer_network.choices(torch, self.weights, seen), self.critic(seen.overall)

    def forward_actor(self, observation: torch.Tensor) -> Choices:
        return self.forward(observation)[0]

    def forward_critic(self, observation: torch.Tensor) -> torch.Tensor:
        return self.critic(self._features(observation).overall)


class _Picks:
    """Pick a place and an altitude, each by a softmax, and steer there without noise. To SB3, a Distribution."""

    def __init__(self, choices: Choices) -> None:
        self.choices = choices
        self.places = floored(choices.place_logits).log_softmax(1)
        self.levels = floored(choices.level_logits).log_softmax(1)

    def get_actions(self, deterministic: bool = False) -> torch.Tensor:
        if deterministic:
            return self.choices.best_action(torch)
        return self.choices.action(torch, picked(self.places.exp()), picked(self.levels.exp()))

    def log_prob(self, actions: torch.Tensor) -> torch.Tensor:
        """Return the log-probability of actions.

        The picks are read back from the action. Several altitudes can give the same climb.
        """
        choices = self.choices
        east, north, up = actions.T[:, :, None]
        misses = (choices.east - east).abs() + (choices.north - north).abs()
        gaps = (choices.up - up).abs()
        level = self.levels.masked_fill(gaps > gaps.amin(1, keepdim=True) + 1e-5, _IMPOSSIBLE).logsumexp(1)
        miss, place = misses[:, :-1].min(1, keepdim=True)
        is_not_onward = miss[:, 0] + gaps.amin(1) > 1e-4
        is_not_back = misses[:, -1] + (choices.back_up - up[:, 0]).abs() > 1e-4
        onward = self.places.gather(1, place)[:, 0] + level + _IMPOSSIBLE * is_not_onward
        back = self.places[:, -1] + _IMPOSSIBLE * is_not_back
        return torch.logaddexp(onward, back)

    def entropy(self) -> torch.Tensor:
        return -(self.places.exp() * self.places).sum(1) - (self.levels.exp() * self.levels).sum(1)


class LayerPolicy(SteeringPolicy):
    """A policy for observation="layers" or "probes", in which all probes share one small network.

    Give SB3 `policy_kwargs=LayerPolicy.policy_kwargs(scenario)`.
    """

    def __init__(
        self, *args: Any, matrix: list[list[float]] | None = None, temper: Sequence[float] = (), **kwargs: Any
    ) -> None:
        if matrix is None:
            raise ValueError("LayerPolicy needs policy_kwargs=LayerPolicy.policy_kwargs(scenario)")
        if kwargs.get("use_sde"):
            raise ValueError("LayerPolicy explores by picking places, so it cannot take use_sde=True")
        self.matrix, self.temper = matrix, list(temper)
        kwargs["ortho_init"] = False
        super().__init__(*args, **kwargs)

    @staticmethod
    def policy_kwargs(scenario: Scenario | None) -> dict[str, Any]:
        """Return SB3's `policy_kwargs` for a scenario, or with None for observations in the standard form."""
        if scenario is None:
            return {"matrix": _STANDARD_FORM, "temper": list(_Start())}
        start = _EXPLORING_START if explores(scenario) else _Start()
        return {"matrix": head_matrix(scenario).tolist(), "temper": list(start)} | control_kwargs(scenario)

    @staticmethod
    def kwargs_for_standard_form(example: Scenario) -> dict[str, Any]:
        """Return SB3's `policy_kwargs` for many scenarios that have the task of the `example`."""
        return LayerPolicy.policy_kwargs(example) | {"matrix": _STANDARD_FORM}

    @property
    def reads_standard_form(self) -> bool:
        """Whether it was trained with `draw`. `make_agent` then converts each scenario's observations for it."""
        return self.matrix == _STANDARD_FORM

    def _build_mlp_extractor(self) -> None:
        self.mlp_extractor = _Network(self.features_dim, self.matrix, _Start(*self.temper))  # type: ignore[assignment]

    def _drop_unused_parameters(self) -> None:
        del self.log_std

    def _motion_distribution(self, choices: Choices) -> _Picks:
        return _Picks(choices)

    def _get_constructor_parameters(self) -> dict[str, Any]:
        return super()._get_constructor_parameters() | {"matrix": self.matrix, "temper": self.temper}
