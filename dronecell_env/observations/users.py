"""observation="users": every user, in a fixed order."""

import numpy as np

from .observation import Knowledge, Vector, relative


class Users(Vector):
    """Every user's x offset, then every y offset, every worth, and each further column; 0 if absent."""

    @property
    def further_columns(self) -> list[str]:
        of_users, _ = self.scenario.problem.shown_columns
        return of_users

    @property
    def blocks(self) -> int:
        return 3 + len(self.further_columns)

    @property
    def size(self) -> int:
        return self.blocks * self.scenario.n_users

    def view(self, known: Knowledge) -> np.ndarray:
        return self.rows(known).reshape(*known.drones.shape[:2], -1)

    def rows(self, known: Knowledge) -> np.ndarray:
        """An array (envs, drones, blocks, users)."""
        present = known.worth > 0
        x, y = np.moveaxis(known.offsets, 3, 0) * present[:, None] / self.scales.span
        columns = [known.worth]
        for name in self.further_columns:
            columns.append(np.where(present, known.state.columns[name], 0.0).clip(-1e100, 1e100))
        return np.stack(np.broadcast_arrays(x, y, *(relative(column)[:, None] for column in columns)), axis=2)
