"""The 3-D view: the ground, buildings, zones, users, links and drones in perspective."""

import numpy as np

from ..scenario import Scenario
from . import ground, style, symbols
from .camera import FORWARD, RIGHT, RING, Camera, corners, with_feet
from .canvas import Canvas, Rect
from .history import Moment
from .labels import Label
from .links import MOST_LINKS, drawn_links, even_sample
from .network import drone_labels
from .scores import score_of
from .town import Town, ground_samples

NOTES_ROW = 22
_BEAM_SHARES = np.linspace(0.04, 0.16, 7)  # of the way to the ground
_LINKS_OVER_A_TOWN = 5  # of each kind; more would hide it
_FENCE, _MOST_FENCES = 40, 400  # pixels high; walls


class Scene:
    """`scenario` has the episode's city."""

    def __init__(self, box: Rect, scenario: Scenario, camera: Camera) -> None:
        self.box, self.scenario, self.camera = Rect(box.topleft, camera.size), scenario, camera
        self._score = score_of(scenario)
        self._town = None if scenario.buildings is None else Town(camera, scenario)
        has_disks = scenario.radio.channel.has_disks
        self._covered = (
            None if has_disks else ground.CoveredGround(ground_samples(camera), scenario, outside=0)
        )
        self._zones = ground.zone_layer(ground_samples(camera), scenario) if scenario.no_fly else None

    def pixels(self, points: np.ndarray) -> np.ndarray:
        return self.camera.pixels(points) + self.box.topleft

    def draw_backdrop(self, canvas: Canvas) -> None:
        (west, east), (south, north) = self.scenario.area
        spacing = style.round_below(max(east - west, north - south, 1e-3) / 5)
        slab = self._outline(ground.built_extent(self.scenario))
        with canvas.within(self.box):
            for drop, colour in ((5, style.RULE), (0, style.STREET if self._town else style.OUTSIDE)):
                canvas.fill(slab + np.array([0, drop]), colour)
                canvas.line(slab + np.array([0, drop]), colour)
            if not self._town:
                for x in np.arange(np.ceil(west / spacing), east / spacing) * spacing:
                    canvas.line(self.pixels(np.array([(x, south), (x, north)])), style.STREET)
                for y in np.arange(np.ceil(south / spacing), north / spacing) * spacing:
                    canvas.line(self.pixels(np.array([(west, y), (east, y)])), style.STREET)
            canvas.line(self._outline(np.array(self.scenario.area)), style.UNCOVERED)
            if self._town:
                self._town.draw_haze(canvas, self.box)
        self._draw_notes(canvas, "" if self._town else f"grid {style.length(spacing)}")

    def _draw_notes(self, canvas: Canvas, grid: str) -> None:
        left, y = self.box.left, self.box.bottom + 13
        north = np.array([RIGHT[1], -FORWARD[1] * 0.58]) * 10
        tip, side = np.array([left + 8, y]) + north, north[::-1] * (0.4, -0.4)
        canvas.line([tip - 2 * north, tip], style.INK, 1.4)
        canvas.line([tip - 0.8 * north + side, tip, tip - 0.8 * north - side], style.INK, 1.4)
        left = canvas.text("N", 12, midleft=(left + 18, y)).right + 16
        if not grid:
            scale = self.camera.focal / self.camera.focus
            metres = style.round_below(min(120, self.box.width / 6) / scale)
            width = round(metres * scale)
            for box in ((left, y + 1, width, 2), (left, y - 3, 2, 6), (left + width - 2, y - 3, 2, 6)):
                canvas.box(box, style.INK)
            left, grid = left + width + 6, style.length(metres) + " in the middle" * (self.box.width > 600)
        canvas.text(f"{grid}; heights to scale", 12, style.MUTED, midleft=(left, y))

    def draw(self, canvas: Canvas, moment: Moment, piloted: int | None) -> None:
        with canvas.within(self.box):
            self._draw_ground(canvas, moment)
            links = drawn_links(self.scenario, moment.drones, moment.users, moment.serving, moment.status)
            if self._town:
                self._town.draw_buildings(canvas, self.box, links.blockers)
            if self._zones:
                self._draw_fences(canvas)
            self._draw_beams(canvas, moment)
            clear, most = links.blockers < 0, _LINKS_OVER_A_TOWN if self._town else MOST_LINKS
            ends = links.users + links.walls[:, None] * (links.drones - links.users)
            paths = np.stack([ends, links.drones], axis=1)
            for path in paths[np.isin(links.indices, even_sample(links.indices[clear], most))]:
                self._draw_path(canvas, path, style.LINK, 1)
            for path in paths[np.isin(links.indices, even_sample(links.indices[~clear], most))]:
                self._draw_path(canvas, path, style.BLOCKED, 1, dashed=True)
            ground.draw_network(canvas, moment, self.pixels)
            self._draw_flights(canvas, moment)
            sizes = style.marker_sizes(moment.weights, 10 if self._town else 8)
            if self._town:  # a user behind a building is still drawn, but smaller
                sizes = np.where(self._town.hides(moment.users), np.maximum(sizes * 3 // 4, 3), sizes)
            off = ground.draw_users(
                canvas, moment, self.pixels(moment.users), self.box, self._score, sizes, self.box.width // 16
            )
            ground.draw_contacts(canvas, moment, self.pixels)
            self._draw_drones(canvas, moment, piloted)
        if off:
            words = (
                f"{off:,} out of view"
                if self.box.width < 600
                else f"{off:,} {'user' if off == 1 else 'users'} out of view"
            )
            canvas.text(words, 12, style.MUTED, midright=(self.box.right, self.box.bottom + 13))

    def _draw_ground(self, canvas: Canvas, moment: Moment) -> None:
        footprints = self._rings(moment.drones, moment.radii)
        canvas.glaze(footprints, style.BEAM, 0.2)
        if self._covered:
            self._covered.draw(canvas, moment.drones[moment.active], self.box.topleft)
        if self._zones:
            canvas.surface.blit(self._zones, self.box)
        ground.draw_unexplored(canvas, moment, self.pixels)
        for ring in footprints:
            canvas.line(ring, style.COVERED, 1.5)
        for kind in moment.network.classes:
            for ring in self._rings(moment.drones, kind.radii):
                canvas.line(ring, kind.colour, 1.5)
        for ring in self._rings(moment.best.positions, moment.best.radii):
            canvas.line(ring, style.BEST, 2, dashed=np.ptp(ring[:, 0]) > 40)

    def _draw_fences(self, canvas: Canvas) -> None:
        """A zone has no top, so its walls fade upwards."""
        assert self.scenario.airspace.no_fly is not None
        walls = self.scenario.airspace.no_fly.walls.walls.view(float).reshape(-1, 2, 2)
        if len(walls) > _MOST_FENCES:
            return
        feet = self.pixels(walls[(self.camera.depths(walls) > 0.1 * self.camera.focus).all(axis=1)])
        for height in np.linspace(_FENCE, 0, 4, endpoint=False):
            canvas.glaze(np.hstack([feet, feet[:, ::-1] - (0, height)]), style.ZONE_EDGE, 0.055)

    def _draw_beams(self, canvas: Canvas, moment: Moment) -> None:
        """A beam fades before the ground if it has no round edge there, or is vast."""
        reaches = style.reach(self.scenario, moment.drones[:, 2]) * moment.active
        for drone, reach in zip(moment.drones[reaches > 0], reaches[reaches > 0], strict=True):
            apex = self.pixels(drone)
            if not self._covered and reach < self.camera.focus / 2:
                canvas.glaze([_hull(apex, *self._rings(drone[None], reach[None]))], style.BEAM, 0.2)
                continue
            rays = np.pad(min(reach, self.camera.focus) * RING, ((0, 0), (0, 1))) - (0, 0, drone[2])
            for share in _BEAM_SHARES:
                canvas.glaze([_hull(apex, self.pixels(drone + share * rays))], style.BEAM, 0.08)

    def _draw_flights(self, canvas: Canvas, moment: Moment) -> None:
        for place in moment.best.positions:
            self._draw_path(canvas, with_feet(place[None]), style.BEST, 1.5, True)
        canvas.stamp(symbols.dot(5, style.BEST), self.pixels(moment.best.positions[:, :2]))
        for trail in moment.trail.swapaxes(0, 1):
            if not self._town:
                canvas.line(self.pixels(trail[:, :2]), style.RULE, 1.4)
            self._draw_path(canvas, trail, style.trail_colour(self.scenario), 1.5)
            self._draw_path(canvas, with_feet(trail[-1:]), style.MUTED, 1)
        canvas.stamp(symbols.dot(5, style.INK), self.pixels(moment.trail[0]))
        canvas.stamp(symbols.dot(5, style.MUTED), self.pixels(moment.drones[:, :2]))

    def _draw_drones(self, canvas: Canvas, moment: Moment, piloted: int | None) -> None:
        best = self.pixels(moment.best.positions)
        inside = best.clip(np.add(self.box.topleft, 10), np.subtract(self.box.bottomright, 10))
        canvas.stamp(symbols.diamond(17), inside)
        drones, masts = self.pixels(moment.drones), self.pixels(moment.network.masts)
        for k in np.argsort(-self.camera.depths(moment.drones)).tolist():
            colour = style.drone_colour(moment.active[k], k == piloted)
            canvas.stamp(symbols.drone_in_perspective(colour), drones[k])
            canvas.stamp(symbols.diamond(13), best[np.hypot(*(best - drones[k]).T) < 12])
        canvas.stamp(symbols.mast(), masts.clip(-1e4, 1e4))
        names = [
            moment.name_of(k) or style.length(altitude) for k, altitude in enumerate(moment.drones[:, 2])
        ]
        labels = drone_labels(names, moment.network, drones)
        labels += [Label(at, "out of view", style.BEST) for at in inside[(inside != best).any(axis=1)]]
        labels += [Label(at) for at in (*masts, *inside)]
        canvas.labels(labels, 13, (50, 22))

    def _draw_path(
        self, canvas: Canvas, path: np.ndarray, colour: style.Colour, width: float, dashed: bool = False
    ) -> None:
        """Only where no building stands before it."""
        for piece in self._town.unhidden(path) if self._town else [self.camera.pixels(path).clip(-1e4, 1e4)]:
            canvas.line(piece + self.box.topleft, colour, width, dashed)

    def _rings(self, centres: np.ndarray, radii: np.ndarray) -> list[np.ndarray]:
        capped = np.minimum(radii, 30 * self.camera.focus)
        return [
            self._on_ground(at[:2] + radius * RING)
            for at, radius in zip(centres, capped, strict=True)
            if radius > 0
        ]

    def _outline(self, extent: np.ndarray) -> np.ndarray:
        ring = corners(extent)[[0, 2, 3, 1, 0]]
        return self._on_ground(np.linspace(ring[:-1], ring[1:], 60, axis=1).reshape(-1, 2))

    def _on_ground(self, ring: np.ndarray) -> np.ndarray:
        """In pixels. What would pass behind the camera is cut off below the picture."""
        nearest = 0.8 * self.camera.ground_depths(np.array(self.box.height))
        return self.pixels(ring + np.maximum(nearest - self.camera.depths(ring), 0)[:, None] * FORWARD).clip(
            -9000, 9000
        )


def _hull(apex: np.ndarray, ring: np.ndarray) -> np.ndarray:
    """The outline of a cone, from its tip and its convex, closed base."""
    arms, edges = ring[:-1] - apex, np.diff(ring, axis=0)
    hidden = arms[:, 0] * edges[:, 1] > arms[:, 1] * edges[:, 0]
    if not hidden.any() or hidden.all():
        return ring
    first = int(np.flatnonzero(~hidden & np.roll(hidden, 1))[0])
    return np.vstack([apex, np.roll(ring[:-1], -first, axis=0)[: np.count_nonzero(~hidden) + 1]])
