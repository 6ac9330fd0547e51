"""Lays out a panel for each flight, and paints the frame."""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple, TypeVar

import numpy as np

from .. import checks
from ..scenario import Scenario
from ..users.crowd import Area
from . import captions, legend, style
from .aiming import aim
from .canvas import Canvas, Rect
from .charts import SideView, Strip, side_view_top
from .history import Moment
from .map_view import MapView
from .scene import NOTES_ROW, Scene
from .scores import score_of

_MARGIN, _GAP, _LEGEND_ROW, _NOTE_ROW = 18, 20, 40, 24
_ALONE = 960, 560
_COLUMN = 480
_MOST_COLUMNS = 4
_KEPT_BACKDROPS, _MOST_KEPT = 6, 32
_NOWHERE = Rect(0, 0, 0, 0)

_Key = TypeVar("_Key")
_Value = TypeVar("_Value")
_Backdrop = tuple[Canvas, list[list[SideView | Strip]]]


class Layout(NamedTuple):
    """The 3-D view stands in the place of the map. It has no side view, and if it is alone, no strip."""

    heading: Rect
    map: Rect
    side: Rect
    strip: Rect


class _Axes(NamedTuple):
    """All that a backdrop depends on. Panels share it, so that they can be compared."""

    grounds: tuple[MapView | Scene, ...]
    extent: Area
    altitude: float
    steps: int
    score: tuple[float, float]
    contents: legend.Contents


class Painter:
    """Paints frames of one size: 960 × 600 for one flight, and a column for each of several.

    `episodes` is how many it is asked to paint in turn. A `note` gets a row of its own, below the legend.
    """

    def __init__(
        self,
        scenario: Scenario,
        titles: Sequence[str] = (),
        view: str = "flat",
        episodes: int = 1,
        note: str = "",
    ) -> None:
        self.scenario, self.score = scenario, score_of(scenario)
        self.titles = list(titles) or [captions.describe(scenario)]
        self._deep = checks.choice("view", view, style.VIEWS) == "3d"
        across, along = np.ptp(scenario.area, axis=1).tolist()
        aspect = max(across, 1e-3) / max(along, 1e-3)
        if len(self.titles) == 1:
            self.layouts, width = [_alone(aspect, self._deep)], _ALONE[0]
        else:
            self.layouts, width = _columns(len(self.titles), aspect, self._deep)
        self.size = (
            width,
            max(box.bottom for box in self.layouts[-1]) + _LEGEND_ROW + (_NOTE_ROW if note else 0),
        )
        self._note = note
        self._kept = _KEPT_BACKDROPS + min(episodes, _MOST_KEPT)
        self._backdrops: dict[_Axes, _Backdrop] = {}
        self._grounds: dict[tuple[object, ...], tuple[MapView | Scene, ...]] = {}

    def paint(self, moments: Sequence[Moment], piloted: int | None = None) -> Canvas:
        """`piloted` is the drone of a fleet that a person flies."""
        axes = self._axes(moments)
        backdrop, charts = self._recall(self._backdrops, axes, lambda: self._backdrop(axes))
        canvas = Canvas(self.size, backdrop.surface)
        for k, moment in enumerate(moments):
            captions.draw_heading(canvas, self.layouts[k].heading, self.titles[k], moment, self.score)
            axes.grounds[k].draw(canvas, moment, piloted)
            for chart in charts[k]:
                chart.draw(canvas, moment, piloted)
        return canvas

    def grounds(self, moments: Sequence[Moment]) -> tuple[MapView | Scene, ...]:
        """Each panel's map or 3-D view."""
        box, extent = self.layouts[0].map, moments[0].extent
        camera = aim(moments, (box.width, box.height - NOTES_ROW)) if self._deep else None

        def make() -> tuple[MapView | Scene, ...]:
            return tuple(
                Scene(layout.map, moment.scenario, camera)
                if camera
                else MapView(layout.map, moment.scenario, extent)
                for layout, moment in zip(self.layouts, moments, strict=True)
            )

        return self._recall(self._grounds, (camera or extent, *(m.scenario.buildings for m in moments)), make)

    def _recall(self, kept: dict[_Key, _Value], key: _Key, make: Callable[[], _Value]) -> _Value:
        """What has gone unused for longest is dropped."""
        value = kept[key] = kept.pop(key, None) or make()
        if len(kept) > self._kept:
            del kept[next(iter(kept))]
        return value

    def _axes(self, moments: Sequence[Moment]) -> _Axes:
        scenario, first = self.scenario, self.layouts[0]
        highest = max(np.append(m.drones[:, 2], m.best.positions[:, 2]).max() for m in moments)
        cities = [city.skyline for m in moments if (city := m.scenario.airspace.buildings)]
        return _Axes(
            grounds=self.grounds(moments),
            extent=moments[0].extent,
            altitude=side_view_top(scenario, highest) if first.side else 0.0,
            steps=scenario.steps * max(math.ceil(max(m.step for m in moments) / scenario.steps), 1),
            score=self.score.limits(np.vstack([m.strip[:, 1:] for m in moments]))
            if first.strip
            else (0.0, 0.0),
            contents=legend.Contents(
                deep=self._deep,
                weighted=any(style.uneven(m.weights) for m in moments),
                best=next((m.best.name for m in moments if m.best.name != "best"), "best"),
                tall=any(city.tallest[0] > scenario.altitude[0] for city in cities),
            ),
        )

    def _backdrop(self, axes: _Axes) -> _Backdrop:
        scenario, (width, height) = self.scenario, self.size
        canvas, panels, changing = Canvas(self.size), [], scenario.moving or scenario.problem.changes
        if self._note:
            canvas.text(
                self._note, 13, style.MUTED, room=width - 2 * _MARGIN, midtop=(width // 2, height - _NOTE_ROW)
            )
            height -= _NOTE_ROW
        for layout, ground in zip(self.layouts, axes.grounds, strict=True):
            charts: list[SideView | Strip] = []
            if layout.side:
                charts.append(SideView(layout.side, scenario, axes.altitude, axes.extent))
            if layout.strip:
                charts.append(Strip(layout.strip, axes.steps, axes.score, self.score, changing))
            ground.draw_backdrop(canvas)
            for chart in charts:
                chart.draw_backdrop(canvas)
            panels.append(charts)
        box = Rect(_MARGIN, height - _LEGEND_ROW, width - 2 * _MARGIN, _LEGEND_ROW)
        legend.draw_legend(canvas, box, scenario, axes.contents)
        return canvas, panels


def _alone(aspect: float, deep: bool) -> Layout:
    """The charts stand beside the map, or below that of a long area."""
    heading = Rect(_MARGIN, 14, _ALONE[0] - 2 * _MARGIN, 58)
    body = Rect(_MARGIN, heading.bottom, heading.width, _ALONE[1] - heading.bottom)
    if deep:
        return Layout(heading, body, _NOWHERE, _NOWHERE)
    if aspect > 2.4:
        map_box = Rect(body.topleft, (body.width, min(round(900 / aspect) + 150, 280)))
        side = Rect(body.left, map_box.bottom + 8, (body.width - _GAP) // 2, body.height - map_box.height - 8)
        return Layout(heading, map_box, side, side.move(side.width + _GAP, 0))
    map_box = Rect(body.topleft, (min(max(round(438 * aspect) + 28, 340), 560), body.height))
    side = Rect(map_box.right + _GAP, body.top, body.width - map_box.width - _GAP, 292)
    return Layout(heading, map_box, side, Rect(side.left, side.bottom + 16, side.width, body.height - 308))


def _columns(count: int, aspect: float, deep: bool) -> tuple[list[Layout], int]:
    columns = math.ceil(count / math.ceil(count / _MOST_COLUMNS))
    heading = Rect(_MARGIN, 14, _COLUMN - 2 * _MARGIN, 80)
    map_height = 2 * round(min(max(208 / aspect + 25, 80), 205))  # even, as MP4 needs
    map_box = Rect(heading.bottomleft, (heading.width, map_height))
    side = Rect(heading.left, map_box.bottom + 6, heading.width, 180)
    first = Layout(heading, map_box, side, Rect(side.left, side.bottom + 8, side.width, 112))
    if deep:
        map_box = Rect(heading.bottomleft, (heading.width, 380))
        first = Layout(heading, map_box, _NOWHERE, Rect(map_box.left, map_box.bottom + 8, map_box.width, 112))
    shifts = [(k % columns * _COLUMN, k // columns * (first.strip.bottom + 10)) for k in range(count)]
    return [Layout(*(box.move(shift) for box in first)) for shift in shifts], columns * _COLUMN
