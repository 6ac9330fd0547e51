"""A city as one camera sees it. The buildings are drawn once, and each frame lays them over its ground."""

from typing import TYPE_CHECKING

import numpy as np

from ..scenario import Scenario
from . import style
from .camera import FORWARD, Camera
from .canvas import Canvas, Rect, pygame, shrunk
from .ground import FINE

if TYPE_CHECKING:
    from .shadows import Samples

_FARTHEST = 3000  # pixels of a line that are looked at


def ground_samples(camera: Camera) -> "Samples":
    from .shadows import Samples

    shift = (FINE - 1) / 2
    ahead = camera.ground_depths((np.arange(camera.size[1] * FINE) - shift) / FINE)
    spacing, middle = ahead / camera.focal / FINE, camera.column * FINE + shift
    return Samples(np.array(camera.eye[:2]), FORWARD, ahead, spacing, float(middle), camera.size[0] * FINE)


class Town:
    def __init__(self, camera: Camera, scenario: Scenario) -> None:
        from .blocks import draw_blocks

        buildings = scenario.airspace.buildings
        assert buildings is not None
        self.camera, self._buildings = camera, buildings
        blocks = draw_blocks(camera, buildings, buildings.heights > scenario.altitude[0], FINE)
        self._depths, self._owners = blocks.depths[::FINE, ::FINE].copy(), blocks.owners
        self._layer = pygame.transform.flip(
            pygame.transform.rotate(shrunk(blocks.colours, FINE), -90), True, False
        )
        self._marked: dict[int, tuple[pygame.Surface, Rect]] = {}

    def draw_haze(self, canvas: Canvas, box: Rect) -> None:
        """Over the ground. The buildings have their own."""
        faded = style.haze(self.camera.ground_depths(np.arange(box.height)), self.camera.focus)
        canvas.tint(np.repeat(255 * faded[:, None], box.width, axis=1), style.PAPER, box.topleft)

    def draw_buildings(self, canvas: Canvas, box: Rect, blockers: np.ndarray) -> None:
        canvas.surface.blit(self._layer, box)
        for building in np.unique(blockers[blockers >= 0]).tolist():
            if building not in self._marked:
                self._marked[building] = self._mark(building)
            image, place = self._marked[building]
            canvas.surface.blit(image, place.move(box.topleft))

    def hides(self, points: np.ndarray) -> np.ndarray:
        """Which of the points lie outside the picture, or behind a building."""
        pixels = self.camera.pixels(points)
        hidden = np.asarray(((pixels <= -0.5) | (pixels >= np.subtract(self.camera.size, 0.5))).any(axis=1))
        x, y = pixels[~hidden].round().astype(int).T
        slack = 2 * self.camera.focus / self.camera.focal  # two pixels, for a link that ends on a wall
        hidden[~hidden] = self.camera.depths(points[~hidden]) > self._depths[x, y] + slack
        return hidden

    def unhidden(self, path: np.ndarray) -> list[np.ndarray]:
        """The pieces of a path (n, 3) that lie in the picture with no building before them, in pixels."""
        corners = self.camera.pixels(path)
        along = np.append(0, np.minimum(np.hypot(*np.diff(corners, axis=0).T), _FARTHEST).cumsum())
        at = np.union1d(along, np.arange(0, along[-1], 1.5))
        points = np.column_stack([np.interp(at, along, values) for values in path.T])
        pixels, shown = self.camera.pixels(points), ~self.hides(points)
        ends, is_corner = (
            np.flatnonzero(np.diff(shown, prepend=False, append=False)).reshape(-1, 2),
            np.isin(at, along),
        )
        is_corner[ends[:, 0]] = is_corner[ends[:, 1] - 1] = True
        return [pixels[first:last][is_corner[first:last]] for first, last in ends]

    def _mark(self, building: int) -> tuple[pygame.Surface, Rect]:
        """What can be seen of a building, in the colour of one that blocks a link."""
        west, south, east, north = self._buildings.shapes[building].bounds
        box = np.array(
            [
                (x, y, z)
                for x in (west, east)
                for y in (south, north)
                for z in (0, self._buildings.heights[building])
            ]
        )
        seen = self.camera.pixels(box).clip(0, self.camera.size)
        place = Rect(seen.min(axis=0).tolist(), (np.ptp(seen, axis=0) + 3).tolist()).clip(
            self._layer.get_rect()
        )
        image = self._layer.subsurface(place).copy()
        image.fill(style.BLOCKER, special_flags=pygame.BLEND_RGB_MULT)
        if place:
            own = (
                self._owners[place.left * FINE : place.right * FINE, place.top * FINE : place.bottom * FINE]
                == building
            )
            pygame.surfarray.pixels_alpha(image)[:] = 255 * own.reshape(place.width, FINE, -1, FINE).mean(
                axis=(1, 3)
            )
        return image, place
