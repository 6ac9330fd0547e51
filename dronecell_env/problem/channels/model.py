"""What a channel must say."""

import math
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import numpy as np

from ...kernels import simd
from ...kernels.compiling import kernel
from ...kernels.rows import as_rows, common_shape
from ..part import CorePart, Part
from .disks import DiskModel

if TYPE_CHECKING:
    from ...airspace import Airspace
    from ...city.skyline import Skyline


class ChannelModel(Part):
    """A path loss that depends on where the drone and the user are. Write `loss`, and pass it as `path_loss=`.

    It must depend on nothing else: it is asked about any points on the ground, in any order. Randomness belongs
    in a Process, as the column `extra_loss`.
    """

    def loss(self, drones: np.ndarray, users: np.ndarray) -> np.ndarray:
        """From drones (..., k, 3) to users (..., n, 2): (..., k, n) in dB, with `inf` for no signal."""
        raise NotImplementedError

    def least_loss(self, lows: np.ndarray, highs: np.ndarray, users: np.ndarray) -> np.ndarray:
        """No more than the loss to each of the users (n, 2) from any place in each box: (boxes, n).

        The boxes run from `lows` to `highs` (boxes, 3). This is optional, and with it the optimum is proved. For
        the proof to end, it must come near the true loss as a box shrinks. It is tried against sampled places.
        """
        raise NotImplementedError


class CoreChannel(ChannelModel, CorePart):
    """A channel as the core asks it. Where a method takes `up_to`, a loss above it may come out too high."""

    # If the channel has no disks, the footprints of this model only give observations and planners a scale.
    model: DiskModel
    has_disks = False
    # Rows (x, y, altitude), if a drone is always taken to be at one of them. Solvers then try each, and no boxes.
    places: np.ndarray | None = None

    def loss(self, drones: np.ndarray, users: np.ndarray, up_to: float = math.inf) -> np.ndarray:
        raise NotImplementedError

    def least_loss(
        self,
        lows: np.ndarray,
        highs: np.ndarray,
        users: np.ndarray,
        needed: np.ndarray | bool = True,
        up_to: float = math.inf,
    ) -> np.ndarray:
        """It may also be too high for a pair that is not `needed` (boxes, users)."""
        raise NotImplementedError

    def corner_losses(
        self, lows: np.ndarray, size: np.ndarray, users: np.ndarray, least: np.ndarray
    ) -> np.ndarray | None:
        """Losses (8, boxes, users) at the boxes' corners, lowered until the true loss is nowhere below their blend.

        `least` does that too, but lets each user have the drone at its own best corner. This is far tighter for a
        small box. It is None unless the channel knows how much its loss can bend.
        """
        return None

    def least_losses_by_face(
        self, low: np.ndarray, high: np.ndarray, users: np.ndarray, airspace: "Airspace"
    ) -> tuple[np.ndarray, np.ndarray] | None:
        """One box, cut where the loss jumps: a place (faces, 3) in each face, and its least losses (faces, users).

        Faces in which no drone may be are left out. It is None unless the channel knows such cuts.
        """
        return None

    def placed(self, drones: np.ndarray) -> np.ndarray:
        """Where drones (..., 3) are taken to be, by every part that reads their places."""
        return drones

    def mention_strays(self, users: np.ndarray) -> None:
        """Warn of given users (n, 2) about whom the channel knows little."""

    def ceiling(self, limit: float, altitude: tuple[float, float]) -> float:
        """An altitude above which no loss is within the limit."""
        return math.inf

    def farthest(self, limit: float, altitude: tuple[float, float]) -> float:
        """A ground distance beyond which no loss from these altitudes is within the limit."""
        return math.inf

    def among(self, skyline: "Skyline") -> "CoreChannel":
        """The channel of a batch whose episodes have drawn these cities."""
        return self

    @property
    def shown(self) -> "CoreChannel":
        """The channel as observations may show it."""
        return self


def squared_distances(drones: np.ndarray, users: np.ndarray) -> np.ndarray:
    """Return the squared ground distances from drones (..., k, 3) to users (..., n, 2): (..., k, n)."""
    return for_each_link(_squared_distances, drones, users)


def for_each_link(
    compute: Callable[..., None], drones: np.ndarray, users: np.ndarray, *more: Any
) -> np.ndarray:
    """Call a kernel on the links from drones (..., k, 3) to users (..., n, 2), and return its results (..., k, n).

    It is called as compute(drones, users, out, *more), with drones (rows, 3), users (groups, 2, n), and out
    (groups, rows ÷ groups, n).
    """
    leading, count = drones.shape[:-1], users.shape[-2]
    if users.ndim > 2 and users.shape[:-2] != leading[:-1]:
        leading = common_shape(leading, (*users.shape[:-2], 1))
    out = np.empty((*leading, count))
    if out.size:
        groups = as_rows(users.swapaxes(-1, -2)[..., None, :, :], leading, 2, count)
        rows = as_rows(drones, (), *leading, 3).reshape(-1, 3)
        compute(rows, groups, out.reshape(len(groups), -1, count), *more)
    return out


@kernel
def _squared_distances(drones: np.ndarray, users: np.ndarray, out: np.ndarray) -> None:
    for group in range(len(users)):
        for row in range(out.shape[1]):
            drone = drones[group * out.shape[1] + row]
            for i in range(0, out.shape[2], simd.WIDTH):
                dx, dy = simd.load(users[group, 0], i) - drone[0], simd.load(users[group, 1], i) - drone[1]
                simd.store(out[group, row], i, dx * dx + dy * dy)


def squared_gaps(lows: np.ndarray, highs: np.ndarray, users: np.ndarray) -> np.ndarray:
    """On the ground, from each user to each box: (users, boxes), since NumPy is fastest along the long axis."""
    middles, halves = np.array((lows + highs).T / 2, order="C"), np.array((highs - lows).T / 2, order="C")
    dx, dy = (np.maximum(abs(users[:, axis, None] - middles[axis]) - halves[axis], 0) for axis in range(2))
    return dx * dx + dy * dy
