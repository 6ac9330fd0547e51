"""Checked polygons on the ground: no-fly zones, and buildings, which have heights too."""

import functools
from dataclasses import dataclass, field
from typing import Any, Self

import numpy as np
import shapely

from .. import checks
from ..users.crowd import Area
from ..users.projection import check_ground_metres
from .skyline import Skyline
from .walls import Walls, walls_of

MAX_POLYGONS = 1_000_000
MAX_HEIGHT = 2000.0
NO_CEILING = checks.MAX_COORDINATE  # finite, so that JSON can hold it
LONGEST_EDGE = 500.0  # metres; an edge this short bends by about a centimetre between projections
LONG_PERIMETER = 4 * LONGEST_EDGE  # a polygon with a longer one has its edges divided before it is projected
_MOST_CROSSINGS = 1000
_EDGES_AT_ONCE = 64  # in a count of crossings, so that it can stop early
_SAME_CORNER = 1e-8  # metres; scenario files of format 2 may be off in the last digit
_POLYGON = shapely.GeometryType.POLYGON


@dataclass(frozen=True, eq=False, init=False, repr=False)
class Zones:
    """No-fly zones: polygons on the ground, in metres.

    Invalid rings are repaired and multipolygons split, so `shapes` holds valid, single polygons.

    Args:
        polygons: each is its corners (n, 2), or any shapely geometry that has an area.
        crs: their map projection, as for a Crowd, or None for plain x and y.
        altitudes: each one's (floor, ceiling) above the ground. A scenario leaves out the zones that lie wholly
            outside its own altitudes, and the others close every altitude.
    """

    shapes: np.ndarray
    crs: str | None
    altitudes: np.ndarray | None = field(default=None, kw_only=True)

    def __init__(self, polygons: Any, crs: str | None = None, altitudes: Any = None) -> None:
        shapes, sources = _valid_polygons(polygons, crs)
        if altitudes is not None:
            altitudes = np.minimum(checks.floats("altitudes", altitudes), NO_CEILING)
            if altitudes.shape != (len(polygons), 2) or not (altitudes[:, 0] <= altitudes[:, 1]).all():
                raise ValueError(f"altitudes must be a floor and a ceiling for each of {len(polygons)} zones")
            altitudes = altitudes[sources]
            altitudes.flags.writeable = False
        vars(self).update(shapes=shapes, crs=crs, altitudes=altitudes)

    @property
    def whole(self) -> Self:
        """These zones and those that `within` left out, which other altitudes may need again."""
        return vars(self).get("_whole", self)

    def within(self, altitude: tuple[float, float]) -> "Zones":
        """Return the zones that reach into the altitudes (low, high).

        Args:
            altitude: the lowest and the highest altitude, in metres.
        """
        whole = self.whole
        if whole.altitudes is None:
            return whole
        kept = (whole.altitudes[:, 0] <= altitude[1]) & (whole.altitudes[:, 1] >= altitude[0])
        if kept.all():
            return whole
        zones = Zones(whole.shapes[kept], whole.crs, whole.altitudes[kept])
        vars(zones)["_whole"] = whole
        return zones

    @property
    def extent(self) -> Area:
        """The smallest rectangle around them, as ((x_low, x_high), (y_low, y_high))."""
        west, south, east, north = shapely.total_bounds(self.shapes).tolist() if len(self) else [0.0] * 4
        return (west, east), (south, north)

    def on_plane(self, crs: str | None) -> Self:
        """Return the same polygons in another map projection. Without one on both sides, they stay as they are.

        Args:
            crs: a map projection, as pyproj reads it.
        """
        if crs is None or self.crs in (None, crs):
            return self
        if self.whole is not self:
            return self.whole.on_plane(crs)
        import pyproj

        project = pyproj.Transformer.from_crs(self.crs, crs, always_xy=True).transform
        shapes = self.shapes.copy()
        lengths = shapely.length(shapes)
        long = lengths > LONG_PERIMETER
        shapes[long] = with_short_edges(shapes[long], np.maximum(LONGEST_EDGE, lengths[long] / 1000))
        moved = shapely.transform(shapes, lambda xy: np.column_stack(project(*xy.T)))
        return type(self)(moved, **self._columns(), crs=crs)

    @functools.cached_property
    def walls(self) -> Walls:
        return walls_of(self.shapes)

    @functools.cached_property
    def skyline(self) -> Skyline:
        """The form that answers questions about lines. Zones have no top."""
        return Skyline.of(self.walls, self._columns().get("heights", np.full(len(self), np.inf)))

    def __deepcopy__(self, memo: dict[int, object]) -> Self:
        return self  # it never changes

    def _columns(self) -> dict[str, np.ndarray]:
        """Return what each polygon has besides its shape."""
        return {} if self.altitudes is None else {"altitudes": self.altitudes}

    def __len__(self) -> int:
        return len(self.shapes)

    def __eq__(self, other: object) -> bool:
        return (
            isinstance(other, Zones)
            and (type(self), len(self), self.crs) == (type(other), len(other), other.crs)
            and self._columns().keys() == other._columns().keys()
            and all(map(np.array_equal, self._columns().values(), other._columns().values()))
            and bool(shapely.equals_exact(self.shapes, other.shapes, _SAME_CORNER).all())
        )

    def __hash__(self) -> int:
        return hash((len(self), self.crs))

    def __repr__(self) -> str:
        return f"{type(self).__name__}({len(self)} polygons)"


@dataclass(frozen=True, eq=False, init=False, repr=False)
class Buildings(Zones):
    """Buildings with flat roofs on flat ground. They may touch, overlap and have courtyards.

    Args:
        polygons: their footprints, as for Zones.
        heights: one for each polygon, in metres.
        crs: their map projection, as for a Crowd, or None for plain x and y.
    """

    heights: np.ndarray

    def __init__(self, polygons: Any, heights: Any, crs: str | None = None) -> None:
        shapes, sources = _valid_polygons(polygons, crs)
        heights = checks.floats("heights", heights)
        if heights.shape != (len(polygons),):
            raise ValueError(f"give one height for each of {len(polygons)} buildings, not {heights.shape}")
        usable = (heights >= 0) & (heights <= MAX_HEIGHT)
        if not usable.all():
            bad = int(usable.argmin())
            raise ValueError(
                f"building {bad} has the height {heights[bad]}; it must be 0 to {MAX_HEIGHT:g} m"
            )
        heights = heights[sources]
        heights.flags.writeable = False
        vars(self).update(shapes=shapes, crs=crs, heights=heights)

    def with_heights(self, heights: np.ndarray) -> "Buildings":
        """Return buildings with other heights on the same ground plan, which is not checked or indexed again.

        Args:
            heights: (buildings,), in metres.
        """
        heights = np.array(heights, float)
        heights.flags.writeable = False
        other = object.__new__(Buildings)
        vars(other).update(
            shapes=self.shapes, crs=self.crs, altitudes=None, walls=self.walls, heights=heights
        )
        return other

    def _columns(self) -> dict[str, np.ndarray]:
        return {"heights": self.heights}


def exact_wkt(shapes: np.ndarray) -> list[str]:
    """Return well-known text that reads back as the same doubles. Shapely's own can be a digit short."""
    texts = shapely.to_wkt(shapes, rounding_precision=-1)
    for index in np.flatnonzero(~shapely.equals_exact(shapely.from_wkt(texts), shapes)):
        rings = shapely.get_rings(shapes[index])
        ring_texts = [", ".join(f"{x!r} {y!r}" for x, y in ring.coords) for ring in rings]
        texts[index] = "POLYGON ((" + "), (".join(ring_texts) + "))"
    return list(texts)


def with_short_edges(polygons: np.ndarray, longest: np.ndarray) -> np.ndarray:
    """Add corners along each polygon's long edges. GEOS would cut off a part of a polygon that is not valid."""
    rings, owners = shapely.get_rings(polygons, return_index=True)
    if not len(rings):
        return polygons
    return shapely.polygons(shapely.segmentize(rings, longest[owners]), indices=owners)


def repair(shapes: np.ndarray) -> np.ndarray:
    """Make the shapes valid, in place. Gives which of them were not."""
    invalid = ~shapely.is_valid(shapes)
    may_cross_often = shapely.get_num_coordinates(shapes) ** 2 > 2 * _MOST_CROSSINGS
    for shape in shapes[invalid & may_cross_often]:
        _check_crossings(shape)
    shapes[invalid] = shapely.make_valid(shapes[invalid], method="structure", keep_collapsed=False)
    return invalid


def _check_crossings(shape: shapely.Geometry) -> None:
    """Refuse a polygon whose edges cross too often.

    A repair takes time and memory for each crossing, and n edges can cross n² ÷ 2 times.
    """
    rings = shapely.get_rings(shapely.get_parts(shapely.get_parts(shape)))
    corners, ring = shapely.get_coordinates(rings, return_index=True)
    is_edge = (np.diff(ring) == 0) & np.diff(corners, axis=0).any(axis=1)
    edges = shapely.linestrings(np.stack([corners[:-1], corners[1:]], axis=1)[is_edge])
    tree = shapely.STRtree(edges)
    crossings = 0
    for start in range(0, len(edges), _EDGES_AT_ONCE):
        some = edges[start : start + _EDGES_AT_ONCE]
        # Each edge meets itself and its two neighbours, and each crossing is seen twice.
        crossings += (tree.query(some, "intersects").shape[1] - 3 * len(some)) / 2
        if crossings > _MOST_CROSSINGS:
            raise ValueError(
                f"a polygon crosses itself more than {_MOST_CROSSINGS:,} times, which is past the limit of repair; "
                "check the order of its corners"
            )


def _valid_polygons(given: Any, crs: str | None) -> tuple[np.ndarray, np.ndarray]:
    """Return single, valid polygons, and for each the index of the shape that it came from."""
    if isinstance(given, str) or not hasattr(given, "__len__"):
        raise ValueError(f"give a list of polygons, not {given!r:.60}")
    shapes = np.empty(checks.integer("the number of polygons", len(given), 0, MAX_POLYGONS), object)
    shapes[:] = [_shape(index, polygon) for index, polygon in enumerate(given)]
    corners = shapely.get_coordinates(shapes)
    if not (np.abs(corners) <= checks.MAX_COORDINATE).all():
        raise ValueError(f"a polygon's coordinates must be finite and within ±{checks.MAX_COORDINATE:g} m")
    check_ground_metres(corners, crs, "load_buildings and load_zones convert a file")
    shapes = shapely.force_2d(shapes)
    repair(shapes)
    sources = np.arange(len(shapes))
    for _ in range(2):  # a collection may hold multipolygons
        shapes, within = shapely.get_parts(shapes, return_index=True)
        sources = sources[within]
    kept = (shapely.get_type_id(shapes) == _POLYGON) & (shapely.area(shapes) > 0)
    if len(flat := np.setdiff1d(np.arange(len(given)), sources[kept])):
        raise ValueError(f"polygon {flat[0]} has no area")
    shapes = shapes[kept]
    shapes.flags.writeable = False
    return shapes, sources[kept]


def _shape(index: int, polygon: Any) -> shapely.Geometry:
    if isinstance(polygon, shapely.Geometry):
        return polygon
    corners = checks.floats(f"polygon {index}", polygon)
    if corners.ndim != 2 or corners.shape[1] != 2 or len(corners) < 3 or not np.isfinite(corners).all():
        raise ValueError(f"polygon {index} must be three or more corners (x, y), not {polygon!r:.60}")
    return shapely.Polygon(corners)
