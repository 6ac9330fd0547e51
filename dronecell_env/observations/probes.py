"""observation="probes": what the drone would gain or lose at 128 places around it."""

import functools
from typing import NamedTuple

import numpy as np

from .observation import Knowledge, Vector
from .scales import PROBE_BLOCK, probe_offsets

_SMALLEST_SCALE = 1e-6


class Layer(NamedTuple):
    """What a block of probes counts."""

    points: np.ndarray  # (envs, points, 2), or (points, 2) for all
    shares: np.ndarray  # (envs, points), which add up to 1 at most
    radius: float
    soft: bool = False  # whether a point counts by 1 − (distance ÷ radius)², and not in full
    shared: bool = True  # whether points within the radius of another drone are left out


class Probes(Vector):
    """What there is here, the largest gain of any probe, and the probes.

    They count the share under the widest footprint, if that shows the problem. Else they ask what it would pay.
    """

    @property
    def size(self) -> int:
        return PROBE_BLOCK

    @functools.cached_property
    def offsets(self) -> np.ndarray:
        return probe_offsets(self.scenario)

    def view(self, known: Knowledge) -> np.ndarray:
        if not self.scenario.problem.allows("probes"):
            return self.pay(known, known.users)
        return self.block(known, Layer(known.users, known.shares, self.scales.radius))

    def pay(self, known: Knowledge, users: np.ndarray) -> np.ndarray:
        """The block of what the objective would pay if one drone stood at a probe, at its present altitude."""
        problem = self.scenario.problem.shown
        offsets = np.pad(self.offsets, ((1, 0), (0, 1)))  # the drone's own place first, and no climb
        places = problem.airspace.clip(known.drones[:, :, None] + offsets)
        values = [
            [problem.values_if_moved(state, drone, probes) for drone, probes in enumerate(fleet)]
            for state, fleet in zip(known.state.replace(users=users), places, strict=True)
        ]
        asked = problem.objective.asked(known.state).sum(axis=1)
        rewards = problem.objective.reward(np.array(values), asked[:, None, None])
        # A reward can have any sign and size, and a block is made of shares.
        rewards -= rewards.min(axis=2, keepdims=True, initial=0)
        shares = rewards / (1 + rewards.max(axis=2, keepdims=True))
        smallest = _SMALLEST_SCALE * shares.max(axis=2, keepdims=True) + 1e-300
        return _as_block(shares[..., :1], shares[..., 1:], smallest)

    def block(self, known: Knowledge, layer: Layer) -> np.ndarray:
        points = layer.points[..., None, :, :]
        to_others = points[..., None, :, :] - known.others[..., None, :2]
        is_under_other = (to_others**2).sum(axis=4) <= layer.radius**2
        taken = is_under_other & np.expand_dims(known.in_touch, -1) & layer.shared
        shares = layer.shares[:, None] * ~taken.any(axis=2)

        def held(offset: np.ndarray) -> np.ndarray:
            depth = 1 - ((points - known.drones[:, :, None, :2] - offset) ** 2).sum(axis=3) / layer.radius**2
            return (shares * (depth.clip(0) if layer.soft else depth >= 0)).sum(axis=2, keepdims=True)

        probes = np.concatenate([held(offset) for offset in self.offsets], axis=2)
        return _as_block(held(np.zeros(2)), probes, _SMALLEST_SCALE)


def _as_block(here: np.ndarray, probes: np.ndarray, smallest: np.ndarray | float) -> np.ndarray:
    change = probes - here
    gain = change.max(axis=2, keepdims=True, initial=0)
    # Gains and losses each have their own scale: near the best place, one more user must still stand out.
    scale = np.maximum(np.where(change > 0, gain, here), smallest)
    return np.concatenate([here, gain, change / scale], axis=2)
