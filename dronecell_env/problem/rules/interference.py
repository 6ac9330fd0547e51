"""interference=True."""

import numpy as np

from ..lazy import lazy
from ..links import DB_TO_LOG, TOLERANCE_DB
from ..losses import Losses
from ..state import Snapshot
from .rule import Association, Rule

_STRONGEST = 1000  # dB above the limit; sums of stronger signals could overflow


class Interference(Rule):
    """The drones share a channel. Each link's loss is raised by as many dB as the other drones raise its noise."""

    shortcuts = ("counts", "probes")
    between_drones = True

    def apply(self, association: Association, state: Snapshot) -> Association:
        if association.losses.n_drones == 1:
            return association
        limits = np.atleast_1d(self.budget.column(state, "max_path_loss") + TOLERANCE_DB)
        return Association(_Interfered(association.losses, limits, self.budget.sinr_threshold))


class _Interfered(Losses):
    """The raised losses. Mostly only each user's least is read, which needs one logarithm and not one per drone."""

    def __init__(self, clear: Losses, limits: np.ndarray, sinr_threshold: float) -> None:
        self._clear, self._limits, self._threshold = clear, limits, 10 ** (sinr_threshold / 10)
        self.index, self.n_drones, self.shape = clear.index, clear.n_drones, clear.shape

    @lazy
    def strongest(self) -> np.ndarray:
        return self._clear.strongest

    @lazy
    def least(self) -> np.ndarray:
        moved, others = self._signals
        strongest_other = others.max(axis=-2)
        # Every signal interferes but the strongest.
        interference = np.minimum(moved, strongest_other) + (others.sum(axis=-2) - strongest_other)
        return self._raised(self._clear.least, interference)

    @lazy
    def moved(self) -> np.ndarray:
        _, others = self._signals
        return self._raised(self._clear.moved, others.sum(axis=-2))

    @lazy
    def others(self) -> np.ndarray:
        moved, others = self._signals
        interference = moved[..., None, :] + (others.sum(axis=-2, keepdims=True) - others)
        return self._raised(self._clear.others, interference)

    @lazy
    def _signals(self) -> tuple[np.ndarray, np.ndarray]:
        """Those of the moved drone and of the others, in units of a signal that is just strong enough to serve."""
        margins = self._limits - self._clear.moved, self._limits[..., None, :] - self._clear.others
        moved, others = (np.exp(np.minimum(margin, _STRONGEST) * DB_TO_LOG) for margin in margins)
        return moved, others

    def _raised(self, losses: np.ndarray, interference: np.ndarray) -> np.ndarray:
        return losses + np.log(1 + self._threshold * interference) * (1 / DB_TO_LOG)
