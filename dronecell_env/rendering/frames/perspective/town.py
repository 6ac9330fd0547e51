"""A city as one camera sees it. The buildings are drawn once, and each frame lays them over its ground."""

import numpy as np

from ....scenario import Scenario
from ... import style
from ..canvas import Canvas, Rect, pygame, shrunk
from ..view import FINE, sum_by_pixel
from .blocks import draw_blocks
from .camera import Camera, corners

_LONGEST_LINE = 3000  # pixels of it that are looked at


class Town:
    def __init__(self, camera: Camera, scenario: Scenario) -> None:
        buildings = scenario.airspace.buildings
        assert buildings is not None
        self.camera, self._buildings = camera, buildings
        blocks = draw_blocks(camera, buildings, buildings.heights > scenario.altitude[0], FINE)
        self._depths = blocks.depths[::FINE, ::FINE].copy()
        self._owners = blocks.owners
        # The blocks come column by column. Turning the small picture is quicker than transposing them.
        sideways = shrunk(blocks.colours, FINE)
        self._layer = pygame.transform.flip(pygame.transform.rotate(sideways, -90), True, False)
        self._marked: dict[int, tuple[pygame.Surface, Rect]] = {}

    def draw(self, canvas: Canvas, box: Rect, blockers: np.ndarray) -> None:
        canvas.surface.blit(self._layer, box)
        for building in np.unique(blockers[blockers >= 0]).tolist():
            if building not in self._marked:
                self._marked[building] = self._mark(building)
            image, place = self._marked[building]
            canvas.surface.blit(image, place.move(box.topleft))

    def hides(self, points: np.ndarray) -> np.ndarray:
        """Return which of the points lie outside the picture, or behind a building."""
        pixels = self.camera.pixels(points)
        hidden = np.asarray(((pixels <= -0.5) | (pixels >= np.subtract(self.camera.size, 0.5))).any(axis=1))
        x, y = pixels[~hidden].round().astype(int).T
        slack = 2 * self.camera.focus / self.camera.focal  # two pixels, for a link that ends on a wall
        hidden[~hidden] = self.camera.depths(points[~hidden]) > self._depths[x, y] + slack
        return hidden

    def unhidden(self, path: np.ndarray) -> list[np.ndarray]:
        """Return the pieces of a path (n, 3) that lie in the picture with no building before them, in pixels."""
        lengths = np.linalg.norm(np.diff(self.camera.pixels(path), axis=0), axis=1)
        at_corners = np.append(0, np.minimum(lengths, _LONGEST_LINE).cumsum())
        at = np.union1d(at_corners, np.arange(0, at_corners[-1], 1.5))
        points = np.column_stack([np.interp(at, at_corners, values) for values in path.T])
        pieces = np.flatnonzero(np.diff(~self.hides(points), prepend=False, append=False)).reshape(-1, 2)
        # Of the points that were tried, a piece keeps only its ends and the path's corners.
        pixels, kept = self.camera.pixels(points), np.isin(at, at_corners)
        kept[pieces[:, 0]] = kept[pieces[:, 1] - 1] = True
        return [pixels[first:last][kept[first:last]] for first, last in pieces]

    def _mark(self, building: int) -> tuple[pygame.Surface, Rect]:
        """Return what can be seen of a building, in the colour of one that blocks a link."""
        west, south, east, north = self._buildings.shapes[building].bounds
        box = corners(np.array([(west, east), (south, north), (0, self._buildings.heights[building])]))
        seen = self.camera.pixels(box).clip(0, self.camera.size)
        place = Rect(seen.min(axis=0).tolist(), (np.ptp(seen, axis=0) + 3).tolist())
        place = place.clip(self._layer.get_rect())
        image = self._layer.subsurface(place).copy()
        image.fill(style.BLOCKER, special_flags=pygame.BLEND_RGB_MULT)
        if place:
            (left, top), (right, bottom) = np.multiply([place.topleft, place.bottomright], FINE)
            own = self._owners[left:right, top:bottom] == building
            pygame.surfarray.pixels_alpha(image)[:] = sum_by_pixel(own * 255 / FINE**2)
        return image, place
