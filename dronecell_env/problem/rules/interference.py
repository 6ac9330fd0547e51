"""interference=True."""

import math

import numpy as np

from ...kernels import elementary, simd
from ...kernels.compiling import inline, kernel
from ...kernels.rows import as_rows, common_shape
from ..lazy import lazy
from ..links import DB_TO_LOG, TOLERANCE_DB
from ..losses import Losses
from ..state import Snapshot
from .rule import Association, Rule

_STRONGEST = 1000  # dB above the noise; sums of stronger signals could overflow


class Interference(Rule):
    """The drones share a channel. Each link's loss is raised by as many dB as the other drones raise its noise."""

    shortcuts = ("counts", "probes")
    between_drones = True

    def apply(self, association: Association, state: Snapshot) -> Association:
        if association.losses.n_drones == 1:
            return association
        return Association(
            _Interfered(association.losses, np.atleast_1d(self.budget.sinr(-TOLERANCE_DB, state)))
        )


class _Interfered(Losses):
    """The raised losses. Mostly only each user's least is read, which needs one logarithm and not one per drone."""

    def __init__(self, clear: Losses, noise: np.ndarray) -> None:
        """Keep the losses without interference.

        `noise` (..., users) is the loss in dB at which a signal is as strong as the noise.
        """
        self._clear, self._noise = clear, noise
        self.index, self.n_drones, self.shape = clear.index, clear.n_drones, clear.shape

    @lazy
    def strongest(self) -> np.ndarray:
        return self._clear.strongest

    @lazy
    def least(self) -> np.ndarray:
        least = np.empty(self.shape)
        if least.size:
            _raise_least(*self._rows(), least.reshape(-1, self.shape[-1]))
        return least

    @lazy
    def stacked(self) -> np.ndarray:
        links = self.n_drones, self.shape[-1]
        stacked = np.empty((*self.shape[:-1], *links))
        if stacked.size:
            _raise_all(*self._rows(), self.index, np.empty(links), stacked.reshape(-1, *links))
        return stacked

    @lazy
    def moved(self) -> np.ndarray:
        return self.stacked[..., self.index, :]

    @lazy
    def others(self) -> np.ndarray:
        return np.delete(self.stacked, self.index, axis=-2)

    def _rows(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Return the moved drone's losses as rows, and the others' losses and the noise for each group of rows."""
        leading, users = self.shape[:-1], self.shape[-1]
        shared = np.empty(
            (*common_shape(self._clear.others.shape[:-2], self._noise.shape[:-1]), self.n_drones, users)
        )
        shared[..., :-1, :] = self._clear.others
        shared[..., -1, :] = self._noise
        groups = as_rows(shared, leading, self.n_drones, users)
        return as_rows(self._clear.moved, leading, users), groups[:, :-1].copy(), groups[:, -1].copy()


@inline
def _snr(losses: np.ndarray, noise: np.ndarray, i: int) -> simd.Vector:
    return elementary.exp(simd.smaller(simd.load(noise, i) - simd.load(losses, i), _STRONGEST) * DB_TO_LOG)


@inline
def _noise_rise(interference: simd.Vector) -> simd.Vector:
    """Return the dB by which interference raises the noise, given as a multiple of the noise."""
    return elementary.log(1 + interference) * (1 / DB_TO_LOG)


@kernel
def _raise_least(moved: np.ndarray, others: np.ndarray, noise: np.ndarray, out: np.ndarray) -> None:
    """Write each user's least loss. Every signal interferes with that link but its own."""
    rows = len(out) // len(others)
    for group in range(len(others)):
        for i in range(0, out.shape[1], simd.WIDTH):
            least = simd.zeros() + math.inf
            strongest = simd.zeros()
            weaker = simd.zeros()
            for k in range(others.shape[1]):
                losses = others[group, k]
                signal = _snr(losses, noise[group], i)
                least = simd.smaller(least, simd.load(losses, i))
                strongest, weaker = simd.larger(strongest, signal), weaker + simd.smaller(strongest, signal)
            for row in range(group * rows, (group + 1) * rows):
                interference = weaker + simd.smaller(strongest, _snr(moved[row], noise[group], i))
                simd.store(
                    out[row], i, simd.smaller(least, simd.load(moved[row], i)) + _noise_rise(interference)
                )


@kernel
def _raise_all(
    moved: np.ndarray, others: np.ndarray, noise: np.ndarray, index: int, signals: np.ndarray, out: np.ndarray
) -> None:
    """Write the loss of every link."""
    rows, drones = len(out) // len(others), out.shape[1]
    for row in range(len(out)):
        group = row // rows
        for k in range(drones):
            if k == index or row == group * rows:
                losses = moved[row] if k == index else others[group, k - (k > index)]
                for i in range(0, out.shape[2], simd.WIDTH):
                    simd.store(signals[k], i, _snr(losses, noise[group], i))
        for k in range(drones):
            losses = moved[row] if k == index else others[group, k - (k > index)]
            for i in range(0, out.shape[2], simd.WIDTH):
                interference = simd.zeros()
                for other in range(drones):
                    interference += simd.load(signals[other], i) * (1.0 if other != k else 0.0)
                simd.store(out[row, k], i, simd.load(losses, i) + _noise_rise(interference))
