"""The path losses of all links in dB, stored so that trying one drone at many places is cheap."""

from collections.abc import Callable
from typing import Any

import numpy as np

from ..kernels import simd
from ..kernels.compiling import kernel
from ..kernels.rows import as_rows, common_shape, group_of
from .lazy import lazy


class Losses:
    """The losses (..., drones, users), kept as those of one drone and those of the others.

    Observations and solvers try one drone at very many places. What concerns the others is then worked out once,
    since their arrays have the length 1 along the axis of the places.

    Attributes:
        moved: (..., users), the losses of that one drone.
        others: (..., drones - 1, users).
        index: the number of that drone.
        shape: (..., users).
    """

    def __init__(self, moved: np.ndarray, others: np.ndarray, index: int) -> None:
        self.moved, self.others, self.index = moved, others, index
        self.n_drones, self.shape = others.shape[-2] + 1, moved.shape

    @staticmethod
    def of(losses: "np.ndarray | Losses") -> "Losses":
        """Wrap an array (..., drones, users)."""
        if isinstance(losses, Losses):
            return losses
        wrapped = Losses(losses[..., -1, :], losses[..., :-1, :], losses.shape[-2] - 1)
        wrapped.stacked = losses
        return wrapped

    @lazy
    def stacked(self) -> np.ndarray:
        """All losses as one array (..., drones, users)."""
        if self.n_drones == 1:
            return self.moved[..., None, :]
        *leading, users = self.moved.shape
        stacked = np.empty((*leading, self.n_drones, users))
        stacked[..., self.index, :] = self.moved
        stacked[..., np.arange(self.n_drones) != self.index, :] = self.others
        return stacked

    @lazy
    def least_of_others(self) -> np.ndarray:
        """Each user's least loss to the other drones: (..., users)."""
        return self.others.min(axis=-2, initial=np.inf)

    @lazy
    def least(self) -> np.ndarray:
        """Each user's least loss to any drone: (..., users)."""
        return (
            self.moved
            if self.n_drones == 1
            else _row_by_row(_smaller, self.moved, self.least_of_others, float)
        )

    @lazy
    def strongest(self) -> np.ndarray:
        """The index of each user's drone with the least loss, and the lowest index in a tie: (..., users)."""
        if self.n_drones == 1:
            return np.zeros(self.moved.shape, int)
        *leading, users = self.shape
        strongest = np.empty(self.shape, int)
        if strongest.size:
            moved = as_rows(self.moved, tuple(leading), users)
            others = as_rows(self.others, tuple(leading), self.n_drones - 1, users)
            _find_strongest(moved, others, self.index, np.empty(users), strongest.reshape(-1, users))
        return strongest


# The next two functions are compiled, because NumPy is several times slower at broadcasting over short rows.


def are_within(losses: np.ndarray, limits: Any) -> np.ndarray:
    """Return losses ≤ limits, for losses (..., users) and limits that are broadcast to them."""
    return _row_by_row(_compare, losses, limits, bool) if np.ndim(limits) else losses <= limits


def raised_by(losses: np.ndarray, extra: np.ndarray) -> np.ndarray:
    """Return losses + extra in dB, for losses (..., users) and an `extra` that is broadcast to them."""
    return _row_by_row(_add, losses, extra, float)


def _row_by_row(
    compute: Callable[..., None], losses: np.ndarray, values: np.ndarray, dtype: type
) -> np.ndarray:
    out: np.ndarray = np.empty(common_shape(losses.shape, values.shape), dtype)
    if out.size:
        leading, users = out.shape[:-1], out.shape[-1]
        compute(as_rows(losses, leading, users), as_rows(values, leading, users), out.reshape(-1, users))
    return out


@kernel
def _compare(losses: np.ndarray, limits: np.ndarray, out: np.ndarray) -> None:
    for row in range(len(out)):
        loss = losses[group_of(row, len(out), losses)]
        limit = limits[group_of(row, len(out), limits)]
        for i in range(0, len(loss), simd.WIDTH):
            simd.store(out[row], i, simd.load(loss, i) <= simd.load(limit, i))


@kernel
def _add(losses: np.ndarray, extras: np.ndarray, out: np.ndarray) -> None:
    for row in range(len(out)):
        loss = losses[group_of(row, len(out), losses)]
        extra = extras[group_of(row, len(out), extras)]
        for i in range(0, len(loss), simd.WIDTH):
            simd.store(out[row], i, simd.load(loss, i) + simd.load(extra, i))


@kernel
def _smaller(losses: np.ndarray, others: np.ndarray, out: np.ndarray) -> None:
    for row in range(len(out)):
        loss = losses[group_of(row, len(out), losses)]
        other = others[group_of(row, len(out), others)]
        for i in range(0, len(loss), simd.WIDTH):
            simd.store(out[row], i, simd.smaller(simd.load(loss, i), simd.load(other, i)))


@kernel
def _find_strongest(
    moved: np.ndarray, others: np.ndarray, index: int, least: np.ndarray, out: np.ndarray
) -> None:
    for row in range(len(out)):
        group, strongest = group_of(row, len(out), others), out[row]
        for k in range(others.shape[1] + 1):
            among_others = k if k < index else k - 1  # `others` has no row for the moved drone
            losses = moved[row] if k == index else others[group, among_others]
            for user in range(len(least)):
                if k == 0 or losses[user] < least[user]:
                    strongest[user], least[user] = k, losses[user]
