"""The interfaces of a channel: the public one, and the internal one."""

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
        """Return the path loss in dB from drones (..., k, 3) to users (..., n, 2): (..., k, n).

        Args:
            drones: (..., k, 3): x, y and the height above the users' antennas, in metres.
            users: (..., n, 2): x and y, in metres.

        Returns:
            The loss of each link, with `inf` for no signal.
        """
        raise NotImplementedError

    def least_loss(self, lows: np.ndarray, highs: np.ndarray, users: np.ndarray) -> np.ndarray:
        """Return a lower bound on the loss in dB to each of the users (n, 2) from each box: (boxes, n).

        This is optional, and with it the optimum is proved. For
        the proof to end, it must come near the true loss as a box shrinks. It is tried against sampled places.

        Args:
            lows: (boxes, 3), the lower corners, in metres.
            highs: (boxes, 3), the upper corners.
            users: (n, 2): x and y, in metres.
        """
        raise NotImplementedError


class CoreChannel(ChannelModel, CorePart):
    """The internal interface of a channel. Where a method takes `up_to`, losses above it may be overestimated."""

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
        """Return a lower bound on the loss in dB from each box to each user: (boxes, users).

        Values above `up_to`, and those of pairs that are not `needed` (boxes, users), may be overestimated.

        Args:
            lows: (boxes, 3), the lower corners, in metres.
            highs: (boxes, 3), the upper corners.
            users: (n, 2), in metres.
            needed: (boxes, n), the pairs that matter.
            up_to: losses above it, in dB, may be overestimated.
        """
        raise NotImplementedError

    def corner_losses(
        self, lows: np.ndarray, size: np.ndarray, users: np.ndarray, least: np.ndarray
    ) -> np.ndarray | None:
        """Return losses (8, boxes, users) at the boxes' corners whose interpolation is nowhere above the true loss.

        `least` does that too, but lets each user have the drone at its own best corner. This is far tighter for a
        small box. It is None unless the channel knows how much its loss can bend.
        """
        return None

    def least_losses_by_face(
        self, low: np.ndarray, high: np.ndarray, users: np.ndarray, airspace: "Airspace"
    ) -> tuple[np.ndarray, np.ndarray] | None:
        """Cut one box where the loss jumps.

        Return a place (faces, 3) in each face, and its least losses (faces, users).

        Faces in which no drone may be are left out. It is None unless the channel knows such cuts.
        """
        return None

    def placed(self, drones: np.ndarray) -> np.ndarray:
        """Return where drones (..., 3) are taken to be, by every part that reads their places."""
        return drones

    def mention_strays(self, users: np.ndarray) -> None:
        """Warn of given users (n, 2) about whom the channel knows little."""

    def ceiling(self, limit: float, altitude: tuple[float, float]) -> float:
        """Return an altitude above which no loss is within the limit."""
        return math.inf

    def farthest(self, limit: float, altitude: tuple[float, float]) -> float:
        """Return a ground distance beyond which no loss from these altitudes is within the limit."""
        return math.inf

    def among(self, skyline: "Skyline") -> "CoreChannel":
        """Return the channel of a batch whose episodes have drawn these cities."""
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
                dx = simd.load(users[group, 0], i) - drone[0]
                dy = simd.load(users[group, 1], i) - drone[1]
                simd.store(out[group, row], i, dx * dx + dy * dy)


def squared_gaps(lows: np.ndarray, highs: np.ndarray, users: np.ndarray) -> np.ndarray:
    """Return the squared ground distance from each user to each box: (users, boxes).

    NumPy is fastest along the long axis.
    """
    middles = np.array((lows + highs).T / 2, order="C")
    halves = np.array((highs - lows).T / 2, order="C")
    dx, dy = (np.maximum(abs(users[:, axis, None] - middles[axis]) - halves[axis], 0) for axis in range(2))
    return dx * dx + dy * dy
