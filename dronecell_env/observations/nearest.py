"""observation="nearest": the nearest users only."""

import numpy as np

from .observation import Knowledge
from .users import Users


class Nearest(Users):
    """As Users, for the `n_nearest` nearest, nearest first. Places that are left over hold zeros."""

    @property
    def size(self) -> int:
        return self.blocks * self.scenario.n_nearest

    def rows(self, known: Knowledge) -> np.ndarray:
        distances = np.where(known.worth[:, None] > 0, (known.offsets**2).sum(axis=3), np.inf)
        nearest = distances.argsort(axis=2, kind="stable")[:, :, None, : self.scenario.n_nearest]
        rows = np.take_along_axis(super().rows(known), nearest, axis=3)
        left_over = self.scenario.n_nearest - rows.shape[3]
        return np.pad(rows, [(0, 0), (0, 0), (0, 0), (0, left_over)])
