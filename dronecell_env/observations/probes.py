"""observation="probes": what the widest footprint would gain or lose at 128 places around the drone."""

import numpy as np

from .observation import Knowledge, Vector
from .scales import N_PROBES, probe_offsets

_SMALLEST_SCALE = 1e-6


class Probes(Vector):
    """The share under the widest footprint here, the largest gain of any probe, and the probes."""

    size = 2 + N_PROBES

    def view(self, known: Knowledge) -> np.ndarray:
        reach = self.scales.radius**2
        to_others = known.users[:, None, None] - known.others[..., None, :2]
        shares = known.shares[:, None] * ((to_others**2).sum(axis=4) > reach).all(axis=2)
        offsets, places = known.offsets, [(0, 0), *probe_offsets(self.scenario)]
        held = np.stack(
            [(shares * (((offsets - at) ** 2).sum(axis=3) <= reach)).sum(axis=2) for at in places], 2
        )
        here, change = held[..., :1], held[..., 1:] - held[..., :1]
        gain = change.max(axis=2, keepdims=True, initial=0)
        # Gains and losses each have their own scale: near the best place, one more user must still stand out.
        scale = np.maximum(np.where(change > 0, gain, here), _SMALLEST_SCALE)
        return np.concatenate([here, gain, change / scale], axis=2)
