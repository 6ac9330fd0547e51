"""The pointer network: score some candidate places, and steer towards the one that is picked.

Written once for NumPy and torch (`xp`), so that a trained agent flies without torch.
"""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from .layer_inputs import BEST, PROBES_START, candidate_offsets, surroundings

# Parameters move by about the learning rate in each update, and a decisive softmax needs large logits.
_SHARPNESS = 10.0
_CLIMB_GAIN = 5.0  # likewise, to climb at full rate and then stop short
N_FEATURES, N_SUMMARY = 9, 6
N_OUTPUTS = N_FEATURES + 4  # each feature's weight, the speed, and a shift of the action
_FOOTPRINT = 3  # the own feature that is the footprint's radius, as a share of the widest


class Candidates(NamedTuple):
    """Places to fly to, each array (batch, candidates) or the same for the whole batch."""

    own: Any  # the drone's own features, ending in the share covered here and the largest gain
    change: Any  # in covered weight, from -1 (all is lost) to 1 (the largest gain)
    around: Any  # the same, for the place's surroundings
    distance: Any
    steer: Any  # the horizontal action that leads there, on a last axis of 2


class Choices(NamedTuple):
    """The logit and the horizontal action of each candidate (batch, candidates); and the climb (batch,)."""

    logits: Any
    east: Any
    north: Any
    up: Any

    def action(self, xp: Any, picked: Any) -> Any:
        rows = xp.arange(len(picked), device=picked.device)
        return xp.column_stack([self.east[rows, picked], self.north[rows, picked], self.up])

    def best_action(self, xp: Any) -> Any:
        return self.action(xp, self.logits.argmax(1))


def require_raw(observation: Any, probes: int = 0) -> None:
    """Refuse observations that were normalised or changed.

    The networks read each number by its meaning. The two shares before the `probes` are never negative.
    """
    shares = observation[:, -probes - PROBES_START : -probes] if probes else abs(observation)
    if not (abs(observation).max() <= 1.001 and shares.min() >= 0):
        raise ValueError(
            "the pointer policies need the environment's own observations, which lie between -1 and 1; these "
            "were normalised or changed. Use VecNormalize(env, norm_obs=False), or another policy such as MlpPolicy"
        )


def probe_constants(stride: float) -> dict[str, np.ndarray]:
    """Return the fixed geometry of the probes, with the drone's own place last.

    `stride` is a step's flight ÷ sight.
    """
    offsets = candidate_offsets()
    distance = np.hypot(*offsets.T)
    constants = {
        "distance": distance,
        "steer": offsets / np.maximum(distance, stride)[:, None],
        "neighbours": surroundings(offsets[:-1], offsets),
    }
    return {name: value.astype(np.float32) for name, value in constants.items()}


def probe_candidates(xp: Any, constants: Mapping[str, Any], observation: Any) -> Candidates:
    n_probes = len(constants["neighbours"])
    own, probes = observation[:, :-n_probes], observation[:, -n_probes:]
    change = xp.hstack([probes, xp.zeros_like(own[:, :1])])  # staying changes nothing
    around = probes @ constants["neighbours"]
    return Candidates(own, change, around, constants["distance"], constants["steer"])


def summary(xp: Any, candidates: Candidates) -> Any:
    """Return the drone's own features, and N_SUMMARY more that describe the candidates as a whole."""
    own, change, _, distance, _ = candidates
    here, gain = own[:, -2], own[:, -1]
    is_best = change > BEST
    far = (is_best * distance).sum(1) / (is_best.sum(1) + 1e-6)
    share_as_good = (change >= 0).sum(1) / change.shape[1]
    extra = (
        (gain / (here + gain + 1e-6)) ** 0.5,
        gain**0.5,
        2 * far,
        far**0.5,
        share_as_good**0.5,
        (1 - own[:, _FOOTPRINT]).clip(0, None) ** 0.5,
    )
    return xp.hstack([own, xp.column_stack(extra)])


def choices(xp: Any, weights: Mapping[str, Any], candidates: Candidates, own: Any) -> Choices:
    """Score the candidates. Their summary `own` sets the weight of each of their features."""
    _, change, around, distance, steer = candidates
    hidden = xp.tanh(own @ weights["first"] + weights["first_bias"])
    hidden = xp.tanh(hidden @ weights["second"] + weights["second_bias"])
    head = hidden @ weights["head"] + weights["head_bias"]
    gain, root = change.clip(0, None), distance**0.5
    loss = change - gain
    features = (gain, change > BEST, loss, change < 0, around, gain * root, distance, root, distance == 0)
    feature_weights = _SHARPNESS * head
    logits = sum(feature_weights[:, i, None] * feature for i, feature in enumerate(features))
    pace = 1 + head[:, N_FEATURES, None]
    shift = own @ weights["direct"] + head[:, N_FEATURES + 1 :]
    east = pace * steer[..., 0] + shift[:, :1]
    north = pace * steer[..., 1] + shift[:, 1:2]
    return Choices(logits, east, north, up=_CLIMB_GAIN * shift[:, 2])


def best_action_on_probes(weights: Mapping[str, np.ndarray], observation: np.ndarray) -> np.ndarray:
    candidates = probe_candidates(np, weights, observation)
    return choices(np, weights, candidates, summary(np, candidates)).best_action(np)
