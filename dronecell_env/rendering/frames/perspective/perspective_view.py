"""The ground, buildings, zones, users, links and drones in perspective. Drones and users are not to scale."""

import numpy as np
import shapely

from ....problem.footprints import has_disks
from ....scenario import Scenario
from ... import style
from ...content.history import Moment
from ...content.labels import Label
from ...content.links import MOST_LINKS, DrawnLinks, even_sample, on_the_ground
from ...content.numbers import length, round_below
from ...content.reach import reach
from .. import symbols
from ..canvas import Canvas, Rect, circle
from ..view import FINE, View, built_extent
from .camera import FORWARD, RIGHT, Camera, with_feet
from .town import Town

_BEAM_SHARES = np.linspace(0.04, 0.16, 7)  # of the way to the ground
_LINKS_OVER_A_TOWN = 5  # of each kind; more would hide it
_FENCE_HEIGHT, _MOST_FENCES = 40, 400


class PerspectiveView(View):
    """The 3-D view. Far things are smaller, so the scale holds for the middle of the scene."""

    opacity_outside, widest_circle = 0, 30

    def __init__(self, box: Rect, scenario: Scenario, camera: Camera) -> None:
        super().__init__(box, scenario, camera.focal / camera.focus, camera.ground_samples(FINE))
        self.camera = camera
        self._town = None if scenario.buildings is None else Town(camera, scenario)

    def pixels(self, points: np.ndarray) -> np.ndarray:
        return self.camera.pixels(points).clip(-1e4, 1e4) + self.box.topleft

    def outline(self, ring: np.ndarray) -> np.ndarray:
        """Return the pixels of a closed line on the ground.

        What would pass behind the camera is cut off below the picture.
        """
        nearest = 0.8 * self.camera.ground_depths(np.array(self.box.height))
        return self.pixels(ring + np.maximum(nearest - self.camera.depths(ring), 0)[:, None] * FORWARD)

    def draw_backdrop(self, canvas: Canvas) -> None:
        (west, east), (south, north) = self.scenario.area
        spacing = round_below(max(east - west, north - south, 1e-3) / 5)
        slab = self._rectangle(built_extent(self.scenario))
        with canvas.within(self.box):
            for drop, colour in ((5, style.RULE), (0, style.STREET if self._town else style.OUTSIDE)):
                canvas.fill(np.add(slab, (0, drop)), colour)
                canvas.line(np.add(slab, (0, drop)), style.Pen(colour))
            if not self._town:
                for x in np.arange(np.ceil(west / spacing), east / spacing) * spacing:
                    canvas.line(self.pixels(np.array([(x, south), (x, north)])), style.Pen(style.STREET))
                for y in np.arange(np.ceil(south / spacing), north / spacing) * spacing:
                    canvas.line(self.pixels(np.array([(west, y), (east, y)])), style.Pen(style.STREET))
            canvas.line(self._rectangle(np.array(self.scenario.area)), style.Pen(style.UNCOVERED))
            if self._town:  # the buildings have a haze of their own
                haze = self.camera.haze(self.camera.ground_depths(np.arange(self.box.height)))
                alphas = np.repeat(255 * haze[:, None], self.box.width, axis=1)
                canvas.tint(alphas, style.PAPER, self.box.topleft)

        y = self.box.bottom + 12
        northwards = 10 * np.array([RIGHT[1], -FORWARD[1] * 0.58])
        compass = np.array([self.box.left + 8, y])
        canvas.arrow(compass - northwards, compass + northwards, style.Pen(style.INK, 1.4), head=5)
        left = canvas.text("N", 12, midleft=(self.box.left + 18, y)).right + 16
        if self._town:
            where = " in the middle" if self.box.width > 600 else ""
            self.draw_scale_bar(canvas, left, self.box.width / 6, f"{where}; heights to scale")
        else:
            canvas.text(f"grid {length(spacing)}; heights to scale", 12, style.MUTED, midleft=(left, y))

    def draw(self, canvas: Canvas, moment: Moment, piloted: int | None) -> None:
        footprints, links = self.circles(moment.drones, moment.radii), moment.links()
        canvas.overlay(footprints, style.BEAM, 0.2)
        self.draw_covered_ground(canvas, moment)
        self.draw_zones_and_unexplored(canvas, moment)
        self.draw_circles(canvas, moment, footprints)
        sizes = style.marker_sizes(moment.weights, 10 if self._town else 8)
        if self._town:
            self._town.draw(canvas, self.box, links.blockers)
            # A user behind a building is still drawn, but smaller.
            sizes = np.where(self._town.hides(moment.users), np.maximum(sizes * 3 // 4, 3), sizes)
        self._draw_fences(canvas)
        if moment.progress is None:  # a mission shows only the links that are served now
            self._draw_beams(canvas, moment)
            self._draw_links(canvas, links)
        self.draw_network(canvas, moment)
        self._draw_flights(canvas, moment)
        self.draw_users(canvas, moment, sizes, self.box.width // 16)
        self.draw_jams(canvas, moment)
        self._draw_drones(canvas, moment, piloted)

    def _draw_fences(self, canvas: Canvas) -> None:
        """Draw the walls of the no-fly zones. A zone has no top, so its walls fade upwards."""
        zones = self.scenario.airspace.no_fly
        if not zones or len(zones.walls.walls) > _MOST_FENCES:
            return
        walls = zones.walls.segments()
        feet = self.pixels(walls[(self.camera.depths(walls) > 0.1 * self.camera.focus).all(axis=1)])
        for height in np.linspace(_FENCE_HEIGHT, 0, 4, endpoint=False):
            canvas.overlay(np.hstack([feet, feet[:, ::-1] - (0, height)]), style.ZONE_FENCE, 0.055)

    def _draw_beams(self, canvas: Canvas, moment: Moment) -> None:
        """Draw each drone's beam. A beam fades before the ground if it has no round edge there, or is vast."""
        are_disks, reaches = has_disks(self.scenario.problem), moment.radii
        if not are_disks:
            reaches = reach(self.scenario, moment.drones[:, 2])
        colour, shining = style.BEAM if are_disks else style.COVERED_GROUND, moment.active & (reaches > 0)
        for drone, radius in zip(moment.drones[shining], reaches[shining], strict=True):
            base = circle(drone[:2], min(radius, self.camera.focus), self.scale)
            if are_disks and radius < self.camera.focus / 2:
                canvas.overlay([_cone(self.pixels(drone), self.outline(base))], colour, 0.2)
                continue
            rays = on_the_ground(base) - drone
            for share in _BEAM_SHARES:
                canvas.overlay([_cone(self.pixels(drone), self.pixels(drone + share * rays))], colour, 0.08)

    def _draw_links(self, canvas: Canvas, links: DrawnLinks) -> None:
        most, clear = _LINKS_OVER_A_TOWN if self._town else MOST_LINKS, links.blockers < 0
        for pen, users in ((style.LINK, links.indices[clear]), (style.BLOCKED_LINK, links.indices[~clear])):
            for path in links.paths[np.searchsorted(links.indices, even_sample(users, most))]:
                self._draw_path(canvas, path, pen)

    def _draw_flights(self, canvas: Canvas, moment: Moment) -> None:
        """Draw the trails, and a line down to the ground from each drone and each best place."""
        for place in moment.best.positions:
            self._draw_path(canvas, with_feet(place[None]), style.BEST_LINE._replace(width=1.5))
        canvas.stamp(symbols.dot(5, style.BEST), self.pixels(moment.best.positions[:, :2]))
        for trail in moment.trail.swapaxes(0, 1):
            if not self._town:
                canvas.line(self.pixels(trail[:, :2]), style.Pen(style.RULE, 1.4))
            self._draw_path(canvas, trail, style.trail_pen(self.scenario))
            self._draw_path(canvas, with_feet(trail[-1:]), style.Pen(style.MUTED))
        canvas.stamp(symbols.dot(5, style.INK), self.pixels(moment.trail[0]))
        canvas.stamp(symbols.dot(5, style.MUTED), self.pixels(moment.drones[:, :2]))

    def _draw_drones(self, canvas: Canvas, moment: Moment, piloted: int | None) -> None:
        """Draw the drones and the best places with their labels.

        A best place outside the picture has its diamond at the edge.
        """
        of_the_mission = self.draw_mission(canvas, moment)
        best, drones = self.pixels(moment.best.positions), self.pixels(moment.drones)
        diamonds = best.clip(np.add(self.box.topleft, 10), np.subtract(self.box.bottomright, 10))
        canvas.stamp(symbols.diamond(17), diamonds)
        for k in np.argsort(-self.camera.depths(moment.drones)).tolist():
            colour = symbols.drone_colour(moment.active[k], k == piloted)
            canvas.stamp(symbols.drone_in_perspective(colour), drones[k])
            hidden = np.linalg.norm(best - drones[k], axis=1) < 12
            canvas.stamp(symbols.diamond(13), best[hidden])
        labels = [moment.label_of(k, at, length(moment.drones[k, 2])) for k, at in enumerate(drones)]
        for at, is_outside in zip(diamonds, (diamonds != best).any(axis=1), strict=True):
            labels.append(Label(at, "out of view" if is_outside else "", style.BEST))
        self.draw_masts_and_labels(canvas, labels + of_the_mission, (50, 22))

    def _draw_path(self, canvas: Canvas, path: np.ndarray, pen: style.Pen) -> None:
        """Draw a path where no building stands before it."""
        if not self._town:
            canvas.line(self.pixels(path), pen)
            return
        for piece in self._town.unhidden(path):
            canvas.line(piece + self.box.topleft, pen)

    def _rectangle(self, extent: np.ndarray) -> np.ndarray:
        """Return the pixels of a rectangle on the ground.

        Its sides have many points, since `outline` may bend them.
        """
        (west, east), (south, north) = extent
        ring = np.array([(west, south), (east, south), (east, north), (west, north), (west, south)])
        return self.outline(np.linspace(ring[:-1], ring[1:], 60, axis=1).reshape(-1, 2))


def _cone(apex: np.ndarray, base: np.ndarray) -> np.ndarray:
    """Return a cone's outline. At least three points come back, even if it has no area."""
    hull = shapely.convex_hull(shapely.linestrings(np.vstack([apex, base])))
    return shapely.get_coordinates(hull) if isinstance(hull, shapely.Polygon) else base
