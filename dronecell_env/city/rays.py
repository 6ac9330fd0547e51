"""Compiled ray casting against walls: line of sight, collisions, point in polygon, and shadows over boxes.

A polygon's walls, corners and roof belong to it. So a link that grazes one is blocked, a flight stops before it
would touch one, and a shadow includes its own edge.

`heights` has a value for each polygon. In the kernels it has a row for each environment, or one row for all.
"""

import math

import numpy as np

from ..kernels.compiling import Record, at_least, at_most, inline, kernel, rank_of, routine
from .walls import Walls, between, cell_of, enter, leave

_ON_THE_WALL = 1e-6  # metres; a point this near to a wall counts as inside
_CLEARANCE = 1e-4  # metres; a drone stops this far before a wall
# A link that passes this share of a roof's height above it still touches it.
_ON_THE_ROOF = 1e-8
# `margin` scales the two tolerances above. A real link uses 1. A solver's upper bound uses this much smaller scale,
# so that rounding can never make it call a user hidden whose real link is clear.
_ROUNDING = 0.01


@inline
def stands_on(walls: Walls, outline: Record, x: float, y: float) -> bool:
    """Return whether a polygon stands on a point."""
    inside = False
    for wall in walls.walls[outline.first : outline.last]:
        ex, ey = wall.x1 - wall.x0, wall.y1 - wall.y0
        px, py = x - wall.x0, y - wall.y0
        left = ex * py - ey * px
        squared = ex * ex + ey * ey
        if left * left <= _ON_THE_WALL**2 * squared:
            slack = _ON_THE_WALL * math.sqrt(squared)
            if -slack <= ex * px + ey * py <= squared + slack:
                return True
        # A ray to the east crosses an odd number of walls from inside.
        inside ^= (wall.y0 > y) != (wall.y1 > y) and (left > 0) == (ey > 0)
    return inside


@inline
def height_at(walls: Walls, heights: np.ndarray, x: float, y: float) -> float:
    """Return the height of the highest polygon that stands on a point, or 0."""
    height = 0.0
    column, row = cell_of(walls.grid[0], x, y)
    cell = row * walls.grid[0].columns + column
    for polygon in walls.listed[walls.starts[cell] : walls.starts[cell + 1]]:
        outline = walls.outlines[polygon]
        is_near = outline.west <= x <= outline.east and outline.south <= y <= outline.north
        if is_near and heights[polygon] > height and stands_on(walls, outline, x, y):
            height = heights[polygon]
    return height


@inline
def _entry(x0: float, y0: float, x1: float, y1: float, dx: float, dy: float) -> tuple[float, float]:
    """Return the t at which the line t · (dx, dy) passes inward through a wall, or infinity.

    The second result is the cross product of the line's direction and the wall, which is 0 if they are parallel.
    """
    # Two walls that share a corner compute the same side for it, so no line slips between them.
    first, second = dx * y0 - dy * x0, dx * y1 - dy * x1
    at = (x1 * y0 - x0 * y1) / (first - second)  # always dividing is faster than a branch
    return at if (first > 0) & (second <= 0) else math.inf, first - second


@inline
def link_meets(wall: Record, x: float, y: float, dx: float, dy: float, margin: float) -> float:
    """Return the least t ≥ 0 at which (x, y) + t · (dx, dy) enters a wall or grazes its first corner, or inf."""
    x0, y0 = wall.x0 - x, wall.y0 - y
    squared = dx * dx + dy * dy
    if (dx * y0 - dy * x0) ** 2 < (margin * _ON_THE_WALL) ** 2 * squared:
        corner = (x0 * dx + y0 * dy) / squared
    else:
        corner = math.inf
    at = _entry(x0, y0, wall.x1 - x, wall.y1 - y, dx, dy)[0]
    return at_most(at if at >= 0 else math.inf, corner if corner >= 0 else math.inf)


@inline
def is_under_the_roof(t: float, h: float, height: float, margin: float) -> bool:
    """Return whether a link from the ground to the altitude h is blocked by a wall that it meets at the share t."""
    return t <= 1 and t * h < height * (1 + margin * _ON_THE_ROOF)


@inline
def _touch(wall: Record, x: float, y: float, dx: float, dy: float) -> float:
    """Return the t ≥ 0 at which that line comes into a thin rectangle around the wall, or infinity."""
    ex, ey = wall.x1 - wall.x0, wall.y1 - wall.y0
    px, py = x - wall.x0, y - wall.y0
    squared = ex * ex + ey * ey
    slack = 2 * _ON_THE_WALL * math.sqrt(squared)
    first, last = between(ex * py - ey * px, 1 / (ex * dy - ey * dx), -slack, slack, -math.inf, math.inf)
    first, last = between(ex * px + ey * py, 1 / (ex * dx + ey * dy), -slack, squared + slack, first, last)
    return first if 0 <= first <= last else math.inf


@inline
def _passes_over(outline: Record, x: float, y: float, per_dx: float, per_dy: float) -> tuple[float, float]:
    """Return the range of t in which a line from (x, y) is within a polygon's bounding box."""
    west, east = (outline.west - x) * per_dx, (outline.east - x) * per_dx
    south, north = (outline.south - y) * per_dy, (outline.north - y) * per_dy
    first = at_least(at_most(west, east), at_most(south, north))
    return at_least(first, 0.0), at_most(at_least(west, east), at_least(south, north))


@inline
def _is_blocked(
    walls: Walls,
    heights: np.ndarray,
    tallest: float,
    x: float,
    y: float,
    dx: float,
    dy: float,
    h: float,
    margin: float,
) -> bool:
    """Return whether a wall stands between a user on open ground at (x, y) and a drone at (x + dx, y + dy, h)."""
    grid = walls.grid[0]
    t, last, column, row = enter(grid, x, y, dx, dy, tallest / h if h > tallest else 1.0)
    while t <= last:
        cell = np.uint64(row * grid.columns + column)
        for item in range(walls.starts[cell], walls.starts[cell + np.uint64(1)]):
            polygon = walls.listed[item]
            outline = walls.outlines[polygon]
            near, far = _passes_over(outline, x, y, 1 / dx, 1 / dy)
            if near > far or heights[polygon] <= near * h:
                continue
            least = math.inf
            for index in range(np.uint64(outline.first), np.uint64(outline.last)):
                least = at_most(least, link_meets(walls.walls[index], x, y, dx, dy, margin))
            if is_under_the_roof(least, h, heights[polygon], margin):
                return True
        t, column, row = leave(grid, x, y, dx, dy, column, row)
    return False


@inline
def is_in_sight(
    walls: Walls, heights: np.ndarray, tallest: float, ux: float, uy: float, x: float, y: float, h: float
) -> bool:
    """Return whether a user at (ux, uy) stands in the open, and sees a drone at (x, y, h)."""
    blocked = _is_blocked(walls, heights, tallest, ux, uy, x - ux, y - uy, h, 1.0)
    return not (blocked or height_at(walls, heights, ux, uy) > 0)


@kernel
def line_of_sight(
    walls: Walls,
    heights: np.ndarray,
    tallest: np.ndarray,
    drones: np.ndarray,
    users: np.ndarray,
    clear: np.ndarray,
) -> None:
    """Set `clear` (envs, drones, users) to False for each blocked link. Users are (envs, users, 2)."""
    for env in range(len(drones)):
        city = env % len(heights)
        own, top = heights[city], tallest[city]
        crowd = users[env % len(users)]
        for k in range(drones.shape[1]):
            x = drones[env, k, 0]
            y = drones[env, k, 1]
            h = drones[env, k, 2]
            for i in range(len(crowd)):
                if clear[env, k, i]:
                    clear[env, k, i] = is_in_sight(walls, own, top, crowd[i, 0], crowd[i, 1], x, y, h)


@kernel
def heights_at(walls: Walls, heights: np.ndarray, points: np.ndarray, out: np.ndarray) -> None:
    """Write the height of what stands at each of the points (envs, n, 2)."""
    for env in range(len(points)):
        for i in range(points.shape[1]):
            out[env, i] = height_at(walls, heights[env % len(heights)], points[env, i, 0], points[env, i, 1])


@inline
def _stop_before(wall: Record, x: float, y: float, dx: float, dy: float) -> float:
    """Return the t at which a drone on the line (x, y) + t · (dx, dy) must stop for this wall, or infinity."""
    at, cross = _entry(wall.x0 - x, wall.y0 - y, wall.x1 - x, wall.y1 - y, dx, dy)
    if math.isfinite(at):
        early = _CLEARANCE * math.hypot(wall.x1 - wall.x0, wall.y1 - wall.y0) / cross
        if at > -1e-3 * early:
            return at - early
    touch = _touch(wall, x, y, dx, dy)  # it may run along the wall, or graze one of its ends
    return touch - _CLEARANCE / math.hypot(dx, dy) if math.isfinite(touch) else math.inf


@kernel
def shorten_moves(
    walls: Walls,
    heights: np.ndarray,
    tallest: np.ndarray,
    above: float,
    starts: np.ndarray,
    moves: np.ndarray,
    shares: np.ndarray,
) -> None:
    """Lower the share (envs, n) of each move (envs, n, 2) to what is free of polygons higher than `above`."""
    grid = walls.grid[0]
    for env in range(len(starts)):
        city = env % len(heights)
        if tallest[city] <= above:
            continue
        own = heights[city]
        for i in range(starts.shape[1]):
            x, y = starts[env, i, 0], starts[env, i, 1]
            dx, dy = moves[env, i, 0], moves[env, i, 1]
            t, last, column, row = enter(grid, x, y, dx, dy, 1.0)
            while t <= min(last, shares[env, i]):
                cell = row * grid.columns + column
                for polygon in walls.listed[walls.starts[cell] : walls.starts[cell + 1]]:
                    if own[polygon] <= above:
                        continue
                    outline = walls.outlines[polygon]
                    for wall in walls.walls[outline.first : outline.last]:
                        shares[env, i] = min(shares[env, i], max(_stop_before(wall, x, y, dx, dy), 0.0))
                t, column, row = leave(grid, x, y, dx, dy, column, row)


@inline
def _along_and_across(x: float, y: float, ax: float, ay: float) -> tuple[float, float]:
    """Return how far a point lies along the unit axis (ax, ay), and to the left of it."""
    return x * ax + y * ay, y * ax - x * ay


@inline
def _shadow_end(s0: float, c0: float, s1: float, c1: float, reach: float, bearing: float) -> float:
    """Return the bearing at which a wall's shadow ends, if it covers `bearing`, and otherwise `bearing` itself.

    The wall runs from (s0, c0) to (s1, c1), measured along and across the axis of view. A point's bearing is c / s.
    Only the part of the wall with s ≤ `reach` casts a shadow.
    """
    if s0 > s1:
        s0, c0, s1, c1 = s1, c1, s0, c0
    if s0 >= reach or s1 <= _ON_THE_WALL:
        return bearing
    slope = (c1 - c0) / (s1 - s0)
    near = c0 / s0 if s0 >= _ON_THE_WALL else (c0 + slope * (_ON_THE_WALL - s0)) / _ON_THE_WALL
    far = c1 / s1 if s1 <= reach else (c0 + slope * (reach - s0)) / reach
    return max(near, far, bearing) if min(near, far) <= bearing else bearing


@routine
def _is_hidden(
    walls: Walls, heights: np.ndarray, tallest: float, x: float, y: float, low: np.ndarray, high: np.ndarray
) -> bool:
    """Return whether walls surely hide every place in a box from a user on open ground at (x, y).

    Distances are taken along the axis from the user to the box. A wall of height H blocks the places behind it
    if it is nearer than min(1, H ÷ the box's top) of the way to the box. From one side of the box's bearings,
    look for such a wall, skip to its end, and look again, until the other side is passed or no wall is found.
    """
    ax = (low[0] + high[0]) / 2 - x
    ay = (low[1] + high[1]) / 2 - y
    length = math.sqrt(ax * ax + ay * ay)
    ax, ay = ax / length, ay / length
    grid = walls.grid[0]
    nearest = math.inf
    bearing, final = math.inf, -math.inf
    for px in (low[0] - x, high[0] - x):
        for py in (low[1] - y, high[1] - y):
            along, across = _along_and_across(px, py, ax, ay)
            if not along > _ON_THE_WALL:
                return False
            nearest = min(nearest, along)
            bearing = min(bearing, across / along)
            final = max(final, across / along)
    per_height = nearest / max(high[2], 1e-9) * (1 + _ROUNDING * _ON_THE_ROOF)
    seam = _ROUNDING * _ON_THE_WALL / nearest  # shadows that are so near each other leave no gap
    while True:
        bearing += seam
        before = bearing
        dx, dy = ax - bearing * ay, ay + bearing * ax
        t, last, column, row = enter(grid, x, y, dx, dy, min(nearest, tallest * per_height))
        while t <= last and bearing == before:
            cell = row * grid.columns + column
            for polygon in walls.listed[walls.starts[cell] : walls.starts[cell + 1]]:
                reach = min(nearest, heights[polygon] * per_height)
                if reach <= t:
                    continue
                outline = walls.outlines[polygon]
                for wall in walls.walls[outline.first : outline.last]:
                    s0, c0 = _along_and_across(wall.x0 - x, wall.y0 - y, ax, ay)
                    s1, c1 = _along_and_across(wall.x1 - x, wall.y1 - y, ax, ay)
                    bearing = _shadow_end(s0, c0, s1, c1, reach, bearing)
            t, column, row = leave(grid, x, y, dx, dy, column, row)
        if bearing == before:
            return False
        if bearing + seam >= final:
            return True


@kernel
def may_see(
    walls: Walls,
    heights: np.ndarray,
    tallest: float,
    lows: np.ndarray,
    highs: np.ndarray,
    users: np.ndarray,
    clear: np.ndarray,
) -> None:
    """Set `clear` (boxes, users) to False where the user surely sees no place in the box."""
    for i in range(len(users)):
        x, y = users[i, 0], users[i, 1]
        inside = height_at(walls, heights, x, y) > 0
        for box in range(len(lows)):
            low, high = lows[box], highs[box]
            if inside or not clear[box, i]:
                clear[box, i] = False
            elif low[0] == high[0] and low[1] == high[1]:
                dx, dy = low[0] - x, low[1] - y
                clear[box, i] = not _is_blocked(walls, heights, tallest, x, y, dx, dy, high[2], _ROUNDING)
            else:
                clear[box, i] = not _is_hidden(walls, heights, tallest, x, y, low, high)


@kernel
def tallest_on_grids(
    walls: Walls, heights: np.ndarray, all_x: np.ndarray, all_y: np.ndarray, side: int, out: np.ndarray
) -> None:
    """Raise each pixel to the height of what stands on any of its side × side points. The x and the y ascend."""
    for grid in range(len(out)):
        x = all_x[grid]
        y = all_y[grid]
        own = heights[grid * len(heights) // len(out)]
        for polygon in range(len(walls.outlines)):
            outline = walls.outlines[polygon]
            if outline.east < x[0] or outline.west > x[-1]:
                continue
            columns = range(rank_of(x, outline.west), rank_of(x, outline.east))
            for row in range(rank_of(y, outline.south), rank_of(y, outline.north)):
                for column in columns:
                    pixel = grid, np.uint32(row) // np.uint32(side), np.uint32(column) // np.uint32(side)
                    if own[polygon] > out[pixel] and stands_on(walls, outline, x[column], y[row]):
                        out[pixel] = own[polygon]
