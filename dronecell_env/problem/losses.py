"""The first stage of the link pipeline: the loss of every link, in dB."""

import numpy as np

from .lazy import lazy


class Losses:
    """The losses (..., drones, users), kept as those of one drone and those of the others.

    Observations and solvers try one drone at very many places. What concerns the others is then worked out once,
    since their arrays have the length 1 along the axis of the places.

    Attributes:
        moved: (..., users), the losses of that one drone.
        others: (..., drones - 1, users).
        index: the number of that drone.
    """

    def __init__(self, moved: np.ndarray, others: np.ndarray, index: int) -> None:
        self.moved, self.others, self.index = moved, others, index
        self.n_drones = others.shape[-2] + 1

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
        return self.moved if self.n_drones == 1 else np.minimum(self.moved, self.least_of_others)

    @lazy
    def strongest(self) -> np.ndarray:
        """The number of the drone with that loss, and of equals the first: (..., users)."""
        if self.n_drones == 1:
            return np.zeros(self.moved.shape, int)
        least = self.least_of_others
        other = (self.others == least[..., None, :]).argmax(axis=-2)
        other += other >= self.index
        to_beat = np.where(other > self.index, least, np.nextafter(least, -np.inf))
        return other + (self.moved <= to_beat) * (self.index - other)
