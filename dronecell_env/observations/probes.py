"""observation="probes": what the widest footprint would gain or lose at 128 places around the drone."""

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


class Probes(Vector):
    """The share under the widest footprint here, the largest gain of any probe, and the probes."""

    @property
    def size(self) -> int:
        return PROBE_BLOCK

    @functools.cached_property
    def offsets(self) -> np.ndarray:
        return probe_offsets(self.scenario)

    def view(self, known: Knowledge) -> np.ndarray:
        return self.block(known, Layer(known.users, known.shares, self.scales.radius))

    def block(self, known: Knowledge, layer: Layer) -> np.ndarray:
        """Points within the radius of another drone are left out."""
        points = layer.points[..., None, :, :]
        to_others = points[..., None, :, :] - known.others[..., None, :2]
        shares = layer.shares[:, None] * ((to_others**2).sum(axis=4) > layer.radius**2).all(axis=2)

        def held(offset: np.ndarray) -> np.ndarray:
            depth = 1 - ((points - known.drones[:, :, None, :2] - offset) ** 2).sum(axis=3) / layer.radius**2
            return (shares * (depth.clip(0) if layer.soft else depth >= 0)).sum(axis=2, keepdims=True)

        here = held(np.zeros(2))
        change = np.concatenate([held(offset) for offset in self.offsets], axis=2) - here
        gain = change.max(axis=2, keepdims=True, initial=0)
        # Gains and losses each have their own scale: near the best place, one more user must still stand out.
        scale = np.maximum(np.where(change > 0, gain, here), _SMALLEST_SCALE)
        return np.concatenate([here, gain, change / scale], axis=2)
