"""A rectangle of the sky, cut along every line at which a user can come into sight.

Two shadows may meet along a line, as they do where corners and users have round numbers. However small a box on
that line is, it holds places that see one user and places that see the other. Only a cut on the line parts them.
"""

from collections.abc import Sequence

import numpy as np
import shapely

from .polygons import Buildings

_MOST_LINES = 150
# Metres by which a segment is too long, so that rounding leaves no gap where it ends on another.
_OVERHANG = 1e-3


def points_in_faces(
    buildings: Buildings,
    zones: Sequence[shapely.Geometry],
    low: np.ndarray,
    high: np.ndarray,
    users: np.ndarray,
) -> np.ndarray | None:
    """Return a point (x, y) in each face of a box's top, or None if there are too many. Zones' edges cut it too.

    The same users are in sight all over a face, and no others from anywhere below it.
    """
    if (low[:2] == high[:2]).any():
        return None
    rectangle = shapely.box(*low[:2], *high[:2])
    owners = buildings.walls.owners()
    lines = np.concatenate([_shadow_edges(buildings, owners, user, low, high) for user in users])
    lines = shapely.linestrings(lines)
    lines = lines[shapely.intersects(rectangle, lines)]
    if len(lines) > _MOST_LINES:
        return None
    # Whole lines cross the rectangle's sides. Clipped ones could end a rounding short of them.
    cuts = shapely.union_all([rectangle.boundary, *lines, *shapely.boundary(zones)])
    points = shapely.point_on_surface(shapely.get_parts(shapely.polygonize(shapely.get_parts(cuts))))
    return shapely.get_coordinates(points[shapely.intersects(rectangle, points)])


def _shadow_edges(
    buildings: Buildings, owners: np.ndarray, user: np.ndarray, low: np.ndarray, high: np.ndarray
) -> np.ndarray:
    """Return segments (n, 2, 2): each wall, the ray behind its corner, and its roof's edge as the user sees it."""
    west, south = np.minimum(low[:2], user)
    east, north = np.maximum(high[:2], user)
    outlines = buildings.walls.outlines
    near = (outlines["west"] <= east) & (outlines["east"] >= west)
    near &= (outlines["south"] <= north) & (outlines["north"] >= south) & (buildings.heights > 0)
    chosen = np.flatnonzero(near[owners])
    walls = buildings.walls.segments()[chosen] - user
    heights = buildings.heights[owners[chosen]]

    corners = walls[:, 0]
    ray_length = 2 * np.hypot(east - west, north - south)
    stretch = 1 + ray_length / np.maximum(np.hypot(*corners.T), 1e-9)
    rays = np.stack([corners, corners * stretch[:, None]], axis=1)
    roofs = (walls * (high[2] / heights)[:, None, None])[heights < high[2]]
    segments = np.concatenate([walls, rays, roofs])
    ways = segments[:, 1] - segments[:, 0]
    overhang = _OVERHANG * ways / np.maximum(np.hypot(*ways.T), 1e-9)[:, None]
    return user + segments + np.stack([-overhang, overhang], axis=1)
