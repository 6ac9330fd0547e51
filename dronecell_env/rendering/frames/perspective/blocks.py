"""Buildings in perspective, with a depth buffer, so that any outlines hide each other rightly.

The camera is upright, so a column of pixels is a line on the ground. Where that line enters a building it meets a
wall, and the roof runs from there to where it leaves.
"""

import math
from typing import NamedTuple

import numpy as np

from ....city.polygons import Buildings
from ....city.skyline import Skyline
from ....kernels.compiling import clip, inline, kernel
from ... import style
from .camera import FORWARD, RIGHT, Camera

_SUN = (-0.86, -0.51)  # to the right, and ahead


class Blocks(NamedTuple):
    """Each array is (columns, rows)."""

    depths: np.ndarray  # infinite where there is no building
    owners: np.ndarray  # the building, or -1
    colours: np.ndarray  # with a last axis of red, green, blue and alpha


def draw_blocks(camera: Camera, buildings: Buildings, tall: np.ndarray, fine: int) -> Blocks:
    """Rasterise the buildings, with `fine` × `fine` samples in a pixel.

    `tall` marks those that are no-fly zones.
    """
    shape = camera.size[0] * fine, camera.size[1] * fine
    depths = np.full(shape, np.inf, np.float32)
    owners = np.full(shape, -1, np.int32)
    blocks = Blocks(depths, owners, np.empty((*shape, 4), np.uint8))
    shades = np.zeros(shape, np.float32)
    # Each wall's two ends, to the right of the eye and ahead of it.
    ends = buildings.walls.segments().reshape(-1, 2) - camera.eye[:2]
    ends = (ends @ np.column_stack([RIGHT, FORWARD])).reshape(-1, 4)
    middle, horizon = np.multiply((camera.column, camera.horizon), fine) + (fine - 1) / 2  # of the samples
    lens = camera.focal * fine, middle, horizon, float(camera.eye[2])
    _raise_blocks(buildings.skyline, ends, lens, 0.02 * camera.focus, blocks, shades)
    tones = np.array([style.PAPER, style.ZONE_FILL, style.WALL], float)
    _colour(blocks, shades, tall, tones, camera.haze(depths))
    return blocks


@inline
def _crossing(wall: np.ndarray, slope: float) -> tuple[int, float]:
    """Return 1 if the line aside = slope · depth enters by the wall, -1 if it leaves, else 0; and the depth."""
    one = wall[0] - slope * wall[1]
    other = wall[2] - slope * wall[3]
    if (one > 0) == (other > 0):
        return 0, 0.0
    return 1 if other > 0 else -1, wall[1] + (wall[3] - wall[1]) * one / (one - other)


@inline
def _front_wall(walls: np.ndarray, slope: float, nearest: float, far: float) -> tuple[float, float]:
    """Return the depth and the shade of the last wall through which that line enters before `far`."""
    near, shade = nearest, 0.5
    for wall in walls:
        way, at = _crossing(wall, slope)
        if way > 0 and near < at <= far:
            du, dv = wall[2] - wall[0], wall[3] - wall[1]
            near = at
            shade = 0.52 - 0.25 * (dv * _SUN[0] - du * _SUN[1]) / math.hypot(du, dv)
    return near, shade


@kernel
def _raise_blocks(
    skyline: Skyline,
    ends: np.ndarray,
    lens: tuple[float, ...],
    nearest: float,
    blocks: Blocks,
    shades: np.ndarray,
) -> None:
    """Write each sample's depth, building and shade.

    A roof has the shade 0. That of a wall grows as it turns from the sun, and towards the ground.
    """
    focal, middle, horizon, eye = lens
    depths, owners = blocks.depths, blocks.owners
    columns, rows = depths.shape
    for polygon, outline in enumerate(skyline.walls.outlines):
        own, height = ends[outline.first : outline.last], skyline.heights[0, polygon]
        left, right, farthest = math.inf, -math.inf, 0.0
        for wall in own:
            at = middle + focal * wall[0] / max(wall[1], nearest)
            left = min(left, at)
            right = max(right, at)
            farthest = max(farthest, wall[1])
            if wall[1] < nearest:
                left, right = -math.inf, math.inf
        if height <= 0 or farthest <= nearest or horizon + focal * (eye - height) / farthest > rows:
            continue
        for column in range(math.ceil(clip(left, 0.0, columns)), math.ceil(clip(right, 0.0, columns))):
            slope = (column - middle) / focal
            for back in own:
                way, far = _crossing(back, slope)
                if way >= 0 or far <= nearest:
                    continue
                near, shade = _front_wall(own, slope, nearest, far)
                # The rows of the roof's far edge, of its near edge, and of the wall's foot.
                ridge = horizon + focal * (eye - height) / far
                eave = horizon + focal * (eye - height) / near
                foot = horizon + focal * eye / near
                top = clip(min(ridge, eave), 0.0, rows)
                for row in range(math.ceil(top), math.ceil(clip(foot, 0.0, rows))):
                    on_roof = row < eave
                    depth = focal * (eye - height) / (row - horizon) if on_roof else near
                    if depth < depths[column, row]:
                        depths[column, row], owners[column, row] = depth, polygon
                        shades[column, row] = 0.0 if on_roof else shade + 0.14 * (row - eave) / (foot - eave)


@kernel
def _colour(
    blocks: Blocks, shades: np.ndarray, tall: np.ndarray, tones: np.ndarray, haze: np.ndarray
) -> None:
    """Write each sample's colour.

    `tones` are the colours of a roof, of a tall building's roof, and of the deepest shade.
    """
    columns, rows = shades.shape
    for column in range(columns):
        for row in range(rows):
            owner = blocks.owners[column, row]
            shade = shades[column, row]
            out = blocks.colours[column, row]
            if owner < 0:
                out[0], out[1], out[2], out[3] = 208, 212, 220, 0  # the edges blend towards this
                continue
            roof = tones[1] if tall[owner] and shade == 0 else tones[0]
            beside = blocks.owners[max(column - 1, 0), row], blocks.owners[min(column + 1, columns - 1), row]
            if blocks.owners[column, max(row - 1, 0)] != owner or beside[0] != owner or beside[1] != owner:
                shade = max(shade + 0.12, 0.55)  # the building's outline
            faded = haze[column, row]
            for k in range(3):
                tone = roof[k] + (tones[2, k] - roof[k]) * min(shade, 1.0)
                out[k] = int(tone + (255 - tone) * faded + 0.5)
            out[3] = 255
