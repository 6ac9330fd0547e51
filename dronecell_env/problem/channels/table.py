"""A RadioMap within a scenario's airspace, behind the internal interface."""

import functools
import math
from typing import Any

import numpy as np

from ... import checks
from ...airspace import Airspace
from ...kernels.compiling import kernel
from ...kernels.rows import as_rows, common_shape, group_of
from .model import CoreChannel
from .nearest import Sites
from .paper import Channel
from .radio_map import RadioMap

_FAR = 1.5  # times the usual distance between neighbours in the table


class Table(CoreChannel):
    """The channel of a radio map. Its `places` are those of the map at which a drone is allowed to be."""

    places: np.ndarray
    shortcuts = ("bounds", "sums", "diminishing", "counts")

    def __init__(self, radio_map: RadioMap, airspace: Airspace, scale: Channel) -> None:
        allowed = airspace.allows(radio_map.places)
        if not allowed.any():
            raise ValueError(
                f"no place of the radio map lies in the area {airspace.area} at the altitudes {airspace.altitude}, "
                f"outside the zones. Its places span {extent_of(radio_map.places)}"
            )
        self.model, self._airspace, self._map = scale, airspace, radio_map
        self.places, self.points = radio_map.places[allowed], radio_map.points
        self.rows = np.flatnonzero(allowed)  # of each place in `by_place`
        self.by_place = radio_map.loss_db.T
        self.place_sites, self.point_sites = Sites.of(self.places), radio_map._point_sites

    def loss(self, drones: np.ndarray, users: np.ndarray, up_to: float = math.inf) -> np.ndarray:
        rows, points = self.rows[self.place_sites.nearest(drones)], self.point_sites.nearest(users)
        losses = np.empty(common_shape((*rows.shape, 1), (*points.shape[:-1], 1, points.shape[-1])))
        if losses.size:
            leading, count = losses.shape[:-1], losses.shape[-1]
            rows = as_rows(rows, (), *leading, dtype=int).ravel()
            _look_up(
                self.by_place,
                rows,
                as_rows(points[..., None, :], leading, count, dtype=int),
                losses.reshape(-1, count),
            )
        return losses

    def least_loss(
        self,
        lows: np.ndarray,
        highs: np.ndarray,
        users: np.ndarray,
        needed: np.ndarray | bool = True,
        up_to: float = math.inf,
    ) -> np.ndarray:
        """Return the least loss from any of the places that a drone in each box could be taken to be at."""
        centres, halves = (lows + highs) / 2, (highs - lows) / 2
        own = self.placed(centres)
        reach = np.linalg.norm(centres - own, axis=1) + 2 * np.linalg.norm(halves, axis=1) + 1e-6
        near = self._place_tree.query_ball_point(centres, reach)
        boxes = np.repeat(np.arange(len(near)), list(map(len, near)))
        places = np.concatenate(near)
        # A place counts only if some corner of the box is no farther from it than from the centre's own place.
        towards = self.places[places] - own[boxes]
        between = (self.places[places] + own[boxes]) / 2
        counts = (towards * (centres[boxes] - between) + abs(towards) * halves[boxes]).sum(axis=1) >= -1e-6
        losses = self.by_place[:, self.point_sites.nearest(users)][self.rows[places[counts]]]
        return np.minimum.reduceat(losses, boxes[counts].searchsorted(np.arange(len(near)))).astype(float)

    @functools.cached_property
    def _place_tree(self) -> Any:
        from scipy.spatial import KDTree

        return KDTree(self.places)

    def placed(self, drones: np.ndarray) -> np.ndarray:
        return self.places[self.place_sites.nearest(drones)]

    @functools.cached_property
    def standing_points(self) -> np.ndarray:
        """The points with some signal. A side of the area that cuts through the places cuts through them too."""
        has_signal = np.isfinite(self._map.loss_db)[:, self.rows].any(axis=1)
        low, high = np.transpose(self._airspace.area)
        first, last = np.transpose(extent_of(self._map.places)[:2])
        inside = ((self.points >= low) | (low <= first)) & ((self.points <= high) | (high >= last))
        if not (usable := has_signal & inside.all(axis=1)).any():
            raise ValueError(
                "no point of the radio map in this area has any signal, so no users can be drawn"
            )
        return self.points[usable]

    @functools.cached_property
    def standing_sites(self) -> Sites:
        return Sites.of(self.standing_points)

    def mention_strays(self, users: np.ndarray) -> None:
        distances = np.linalg.norm(users - self.points[self.point_sites.nearest(users)], axis=1)
        if far := np.count_nonzero(distances > _FAR * self._point_spacing):
            checks.mention(
                f"{far:,} of {len(users):,} users stand far from the radio map's points, by up to "
                f"{distances.max():,.0f} m. Each takes the losses of the nearest"
            )

    def mention_wide_airspace(self) -> None:
        box, extent = self._airspace.box, np.array(extent_of(self._map.places))
        beyond = np.maximum(extent[:, 0] - box[:, 0], box[:, 1] - extent[:, 1]).max()
        if beyond > _FAR * self._place_spacing:
            checks.mention(
                f"the area or the altitudes reach {beyond:,.0f} m beyond the radio map's places, which span "
                f"{extent_of(self._map.places)}. A drone there takes the losses of the nearest"
            )

    @functools.cached_property
    def _point_spacing(self) -> float:
        return _spacing(self.points)

    @functools.cached_property
    def _place_spacing(self) -> float:
        return _spacing(self._map.places)


@kernel
def _look_up(table: np.ndarray, rows: np.ndarray, all_points: np.ndarray, losses: np.ndarray) -> None:
    for row in range(len(rows)):
        from_place, points = table[rows[row]], all_points[group_of(row, len(rows), all_points)]
        for user in range(len(points)):
            losses[row, user] = from_place[np.uint64(points[user])]


def extent_of(places: np.ndarray) -> tuple[tuple[float, float], ...]:
    """Return the limits of x, y and altitude."""
    return tuple((float(axis.min()), float(axis.max())) for axis in places.T)


def _spacing(sites: np.ndarray) -> float:
    """Return the median distance to the nearest neighbour."""
    from scipy.spatial import KDTree

    if len(sites) == 1:
        return 1.0
    sample = sites[:: len(sites) // 1000 + 1]
    distances, _ = KDTree(sites).query(sample, 2)  # the nearest is the site itself
    return float(np.median(distances[:, 1]))
