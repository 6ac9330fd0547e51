"""RadioMap: a table of losses, from a ray tracer or from measurements."""

import functools
import hashlib
import io
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from ... import checks
from ...files import PathLike, atomic
from ..part import as_array
from .model import ChannelModel
from .nearest import Sites

FORMAT = 1
MAX_LOSSES = 50_000_000
_LEAST_TYPICAL_LOSS = 10.0  # dB; a table whose median is lower holds something else


class RadioMap(ChannelModel):
    """The loss from each place in the air to each point on the ground. Pass it as `path_loss=`.

    A drone takes the nearest place at which it is allowed to be, and a user the nearest point. Nothing is
    interpolated, so one drone's optimum is exact for any objective.

    Args:
        places: rows (x, y, altitude), in metres.
        points: rows (x, y), in metres. A third column of heights is allowed, and not read.
        loss_db: (points, places), in dB, with `inf` where there is no path.
    """

    def __init__(self, places: ArrayLike, points: ArrayLike, loss_db: ArrayLike) -> None:
        places, points = _site_rows("places", places, 3), _site_rows("points", points, 2)
        # The shapes are compared first, since the search for repeated sites is slow.
        self.loss_db = _checked_losses(loss_db, len(points), len(places))
        self.places = _checked_sites("places", places, 3)
        self.points = _checked_sites("points", points, 2)
        if (self.places[:, 2] < 0).any():
            raise ValueError("a radio map's places must not lie below the ground, which is at the altitude 0")
        self._called_with = (self.places, self.points, self.loss_db), {}  # and not a second copy of the table

    @staticmethod
    def from_gains(gains: ArrayLike, cell_centres: ArrayLike, transmitters: ArrayLike) -> "RadioMap":
        """Make a map from linear path gains, as Sionna RT gives them. A gain of 0 is no path.

        Links are reciprocal, so whichever of the cells and the transmitters are higher are the places in the air.
        A few gains of 1 or more, which no real link has, are lowered to the largest of the others, with a warning.

        Args:
            gains: (transmitters, y, x), a list of those with one for each altitude, or (transmitters, cells)
                for a mesh.
            cell_centres: (y, x, 3), a list of those, or (cells, 3) for a mesh.
            transmitters: rows (x, y, z).

        Returns:
            The map.
        """
        gains = _checked_numbers("gains", gains)
        cells = checks.floats("cell_centres", cell_centres)
        senders = checks.floats("transmitters", transmitters)
        shapes = f"{gains.shape}, {cells.shape} and {senders.shape}"
        if gains.ndim == cells.ndim == 2:  # A mesh is a grid with one row.
            gains, cells = gains[:, None], cells[None]
        if gains.ndim == 3:
            gains, cells = gains[None], cells[None]
        if (
            gains.ndim != 4
            or cells.shape != (len(gains), *gains.shape[2:], 3)
            or senders.shape != (gains.shape[1], 3)
        ):
            raise ValueError(
                "give gains (transmitters, y, x), cell_centres (y, x, 3) and transmitters (transmitters, 3), or a "
                f"list of each of the first two, or for a mesh (transmitters, cells) and (cells, 3); not {shapes}"
            )
        gains = _below_one(gains)
        with np.errstate(divide="ignore"):
            losses = -10 * np.log10(gains.swapaxes(0, 1).reshape(len(senders), -1))
        cells = cells.reshape(-1, 3)
        if cells[:, 2].min(initial=np.inf) > senders[:, 2].max(initial=-np.inf):
            return RadioMap(cells, senders, losses)
        if senders[:, 2].min() > cells[:, 2].max():
            return RadioMap(senders, cells, losses.T)
        raise ValueError(
            "either all cells or all transmitters must be higher than the others, and be the places"
        )

    def loss(self, drones: np.ndarray, users: np.ndarray) -> np.ndarray:
        """Return the loss in dB from drones (..., k, 3) to users (..., n, 2), by the nearest entry: (..., k, n).

        Args:
            drones: (..., k, 3): x, y and altitude, in metres.
            users: (..., n, 2): x and y, in metres.
        """
        places, points = self._place_sites.nearest(drones), self._point_sites.nearest(users)
        return self.loss_db[points[..., None, :], places[..., None]]

    def save(self, path: PathLike) -> None:
        """Write a .npz file, which `load_radio_map` reads.

        Args:
            path: the file to write.
        """
        if not str(path).lower().endswith(".npz"):
            raise ValueError(f"a radio map's name must end in .npz, not {str(path)!r}")
        with atomic(path) as scratch:
            scratch.write_bytes(self._as_file)

    @functools.cached_property
    def _as_file(self) -> bytes:
        file = io.BytesIO()
        np.savez_compressed(file, format=FORMAT, places=self.places, points=self.points, loss_db=self.loss_db)
        return file.getvalue()

    @functools.cached_property
    def _digest(self) -> str:
        hashed = hashlib.sha256()
        for array in (self.places, self.points, self.loss_db.T):
            hashed.update(np.ascontiguousarray(array).data)
        return hashed.hexdigest()[:16]

    @functools.cached_property
    def _place_sites(self) -> Sites:
        return Sites.of(self.places)

    @functools.cached_property
    def _point_sites(self) -> Sites:
        return Sites.of(self.points)

    def __deepcopy__(self, memo: dict[int, object]) -> Self:
        return self  # it never changes

    def __reduce__(self) -> tuple[type, tuple[np.ndarray, ...]]:
        return type(self), (self.places, self.points, self.loss_db)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, RadioMap) and type(self) is type(other) and self._digest == other._digest

    def __hash__(self) -> int:
        return hash(self._digest)

    def __repr__(self) -> str:
        return f"RadioMap({len(self.places):,} places, {len(self.points):,} points)"


def _below_one(gains: np.ndarray) -> np.ndarray:
    """Lower the outliers among linear gains, which a ray tracer can give for cells next to a transmitter."""
    outliers = gains >= 1
    usual = gains[(gains > 0) & ~outliers]
    if gains.min(initial=0) < 0 or outliers.sum() > len(usual) / 2:
        raise ValueError(
            f"linear gains lie from 0 to 1, and these run from {gains.min():.3g} to {gains.max():.3g}. "
            "For losses in dB use RadioMap(places, points, loss_db)"
        )
    if not outliers.any():
        return gains
    checks.mention(
        f"{outliers.sum():,} of {gains.size:,} gains are 1 or more, up to {gains.max():.3g}, which no real link "
        f"has. They are lowered to {usual.max():.3g}, the largest of the others"
    )
    return np.minimum(gains, usual.max())


def _checked_numbers(name: str, given: Any) -> np.ndarray:
    if np.ma.is_masked(given):
        raise ValueError(
            f"{name} has masked values; where there is no path, the loss is inf and the gain is 0"
        )
    array = as_array(given)
    if array.dtype.kind not in "iuf":
        raise ValueError(f"{name} must be an array of real numbers, not {given!r:.60}")
    if array.size > MAX_LOSSES:
        raise ValueError(f"{name} holds {array.size:,} numbers, past the limit of {MAX_LOSSES:,}")
    if np.isnan(array).any():
        raise ValueError(f"{name} holds NaN; where there is no path, the loss is inf and the gain is 0")
    return array.astype(float, copy=False)


def _site_rows(name: str, given: Any, width: int) -> np.ndarray:
    """Check the shape of places or points, without copying an array."""
    sites = given if isinstance(given, np.ndarray) else checks.floats(name, given)
    if sites.ndim != 2 or sites.shape[1] not in (width, 3) or not len(sites):
        rows = "(x, y, altitude)" if width == 3 else "(x, y)"
        raise ValueError(f"a radio map's {name} must be rows {rows}, not an array of shape {sites.shape}")
    return sites


def _checked_sites(name: str, given: np.ndarray, width: int) -> np.ndarray:
    sites = checks.floats(name, given)
    if not (abs(sites) <= checks.MAX_COORDINATE).all():
        raise ValueError(f"a radio map's {name} must be finite and within ±{checks.MAX_COORDINATE:g} m")
    sites = sites[:, :width] + 0.0  # a copy, in which -0 is 0
    in_order = sites[np.lexsort(sites.T)]
    if (repeats := (in_order[1:] == in_order[:-1]).all(axis=1)).any():
        raise ValueError(
            f"a radio map's {name} hold {tuple(in_order[repeats.argmax()].tolist())} more than once"
        )
    sites.flags.writeable = False
    return sites


def _checked_losses(given: Any, points: int, places: int) -> np.ndarray:
    """Return a copy in which each place's losses lie together."""
    losses = _checked_numbers("loss_db", given)
    if losses.shape != (points, places):
        advice = "; transpose it" if losses.shape == (places, points) else ""
        raise ValueError(
            f"loss_db must have the shape (points, places), {(points, places)}, not {losses.shape}{advice}"
        )
    paths = losses[losses != np.inf]
    if not paths.size:
        raise ValueError("loss_db holds no path at all: every loss is inf")
    if paths.min() < 0:
        raise ValueError(
            f"loss_db holds {paths.min():.3g}, but a loss is not negative. For gains in dB, change the sign"
        )
    if np.median(paths) < _LEAST_TYPICAL_LOSS:
        raise ValueError(
            f"the median of loss_db is {np.median(paths):.3g}, so these look like linear gains and not like "
            "losses in dB. Use RadioMap.from_gains, or give -10·log10(gains)"
        )
    if paths.min() == 0:
        raise ValueError(
            "loss_db holds 0 dB, which would be a perfect link; where there is no path, the loss is inf"
        )
    losses = np.array(losses, order="F")
    losses.flags.writeable = False
    return losses
