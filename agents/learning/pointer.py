"""The pointer network: score some candidate places, and steer towards those that score best.

Written once for NumPy and torch (`xp`), so that a trained agent flies without torch.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np

from dronecell_env import Scenario, probe_offsets

# Parameters move by about the learning rate in each update, and a decisive softmax needs large logits.
_SHARPNESS = 10.0
N_FEATURES = 8
_NEIGHBOURS = 6


def probe_constants(stride: float) -> dict[str, np.ndarray]:
    """The fixed geometry of the probes, with the drone's own place last. `stride` is a step's flight ÷ sight."""
    offsets = probe_offsets(Scenario())
    offsets = np.vstack([offsets / np.hypot(*offsets[-1]), (0, 0)])
    distance = np.hypot(*offsets.T)
    apart = np.linalg.norm(offsets[:-1, None] - offsets, axis=2)
    near = apart <= np.sort(apart, axis=0)[_NEIGHBOURS]
    constants = {
        "distance": distance,
        "steer": offsets / np.maximum(distance, stride)[:, None],
        "neighbours": near / near.sum(axis=0),
        "append_here": np.eye(len(offsets) - 1, len(offsets)),
    }
    return {name: value.astype(np.float32) for name, value in constants.items()}


def act_on_probes(xp: Any, weights: Mapping[str, Any], observation: Any) -> Any:
    n_probes = len(weights["neighbours"])
    own, probes = observation[:, :-n_probes], observation[:, -n_probes:]
    change, around = probes @ weights["append_here"], probes @ weights["neighbours"]
    return point(xp, weights, own, change, around, weights["distance"], weights["steer"])


def point(
    xp: Any, weights: Mapping[str, Any], own: Any, change: Any, around: Any, distance: Any, steer: Any
) -> Any:
    """The mean action (batch, 3).

    For each candidate: the `change` in covered weight there, that of the places `around` it, its
    `distance`, and the action that `steer`s to it. The drone's `own` features decide what each is worth.
    """
    hidden = xp.tanh(own @ weights["first"] + weights["first_bias"])
    hidden = xp.tanh(hidden @ weights["second"] + weights["second_bias"])
    head = hidden @ weights["head"] + weights["head_bias"]
    gain, root = change.clip(0, None), distance**0.5
    features = (gain, change - gain, change < 0, around, gain * root, distance, root, distance == 0)
    logits: Any = _SHARPNESS * sum(head[:, i, None] * feature for i, feature in enumerate(features))
    attention = xp.exp((logits - xp.amax(logits, 1)[:, None]).clip(-40, None))
    attention = attention / attention.sum(1)[:, None]
    towards = attention @ steer if steer.ndim == 2 else (attention[:, :, None] * steer).sum(1)
    pace, correction = head[:, N_FEATURES, None], own @ weights["direct"] + head[:, N_FEATURES + 1 :]
    return xp.hstack([(1 + pace) * towards + correction[:, :2], correction[:, 2:]])
