"""observation="users": every user, in a fixed order."""

import numpy as np

from .observation import Knowledge, Vector


class Users(Vector):
    """Every user's x offset, then every y offset, then every worth. The absent are all zeros."""

    @property
    def size(self) -> int:
        return 3 * self.scenario.n_users

    def view(self, known: Knowledge) -> np.ndarray:
        return self.rows(known).reshape(*known.drones.shape[:2], -1)

    def rows(self, known: Knowledge) -> np.ndarray:
        """An array (envs, drones, 3, users)."""
        x, y = np.moveaxis(known.offsets, 3, 0) * (known.worth[:, None] > 0) / self.scales.span
        return np.stack(np.broadcast_arrays(x, y, known.relative_worth[:, None]), axis=2)
