"""Lays out a panel for each flight, and paints the frame."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..scenario import Scenario
from ..users.crowd import Area
from . import captions, style
from .canvas import Canvas, Rect
from .charts import SideView, Strip, side_view_top, strip_top
from .history import Moment
from .map_view import MapView

_MARGIN, _GAP, _LEGEND_ROW = 18, 20, 40
_ALONE = 960, 560
_COLUMN = 480
_MOST_COLUMNS = 4
_KEPT_BACKDROPS = 8

_Backdrop = tuple[Canvas, list[tuple[MapView, SideView, Strip]]]


class Layout(NamedTuple):
    heading: Rect
    map: Rect
    side: Rect
    strip: Rect


class _Axes(NamedTuple):
    """All that a backdrop depends on. Panels share it, so that they can be compared."""

    extent: Area
    altitude: float
    steps: int
    share: float
    weighted: bool
    reachable: bool


class Painter:
    """Paints frames of one size: 960 × 600 for one flight, and a column for each of several."""

    def __init__(self, scenario: Scenario, titles: Sequence[str] = ()) -> None:
        self.scenario = scenario
        self.titles = list(titles) or [captions.describe(scenario)]
        across, along = np.ptp(scenario.area, axis=1).tolist()
        aspect = max(across, 1e-3) / max(along, 1e-3)
        if len(self.titles) == 1:
            self.layouts, width = [_alone(aspect)], _ALONE[0]
        else:
            self.layouts, width = _columns(len(self.titles), aspect)
        self.size = width, self.layouts[-1].strip.bottom + _LEGEND_ROW
        self._backdrops: dict[_Axes, _Backdrop] = {}

    def paint(self, moments: Sequence[Moment], piloted: int | None = None) -> Canvas:
        """`piloted` is the drone of a fleet that a person flies."""
        axes = self._axes(moments)
        if axes not in self._backdrops:
            if len(self._backdrops) == _KEPT_BACKDROPS:
                self._backdrops.clear()
            self._backdrops[axes] = self._backdrop(axes)
        backdrop, panels = self._backdrops[axes]
        canvas = Canvas(self.size, backdrop.surface)
        for title, layout, views, moment in zip(self.titles, self.layouts, panels, moments, strict=True):
            captions.draw_heading(canvas, layout.heading, title, moment, self.scenario)
            for view in views:
                view.draw(canvas, moment, piloted)
        return canvas

    def _axes(self, moments: Sequence[Moment]) -> _Axes:
        scenario = self.scenario
        highest = max(np.append(m.drones[:, 2], m.best.positions[:, 2]).max() for m in moments)
        return _Axes(
            extent=moments[0].extent,
            altitude=side_view_top(scenario, highest),
            steps=scenario.steps * max(math.ceil(max(m.step for m in moments) / scenario.steps), 1),
            share=strip_top(max(m.strip[:, 1:].max() for m in moments)),
            weighted=any(style.uneven(m.weights) for m in moments),
            reachable=all(m.best.reachable for m in moments),
        )

    def _backdrop(self, axes: _Axes) -> _Backdrop:
        scenario, (width, height) = self.scenario, self.size
        canvas = Canvas(self.size)
        panels = [
            (
                MapView(layout.map, scenario, axes.extent),
                SideView(layout.side, scenario, axes.altitude),
                Strip(layout.strip, axes.steps, axes.share, scenario.moving),
            )
            for layout in self.layouts
        ]
        for views in panels:
            for view in views:
                view.draw_backdrop(canvas)
        legend = Rect(_MARGIN, height - _LEGEND_ROW, width - 2 * _MARGIN, _LEGEND_ROW)
        captions.draw_legend(canvas, legend, scenario, axes.weighted, axes.reachable)
        return canvas, panels


def _alone(aspect: float) -> Layout:
    """The charts stand beside the map, or below that of a long area."""
    heading = Rect(_MARGIN, 14, _ALONE[0] - 2 * _MARGIN, 58)
    body = Rect(_MARGIN, heading.bottom, heading.width, _ALONE[1] - heading.bottom)
    if aspect > 2.4:
        map_box = Rect(body.topleft, (body.width, min(round(900 / aspect) + 150, 280)))
        side = Rect(body.left, map_box.bottom + 8, (body.width - _GAP) // 2, body.height - map_box.height - 8)
        return Layout(heading, map_box, side, side.move(side.width + _GAP, 0))
    map_box = Rect(body.topleft, (min(max(round(438 * aspect) + 28, 340), 560), body.height))
    side = Rect(map_box.right + _GAP, body.top, body.width - map_box.width - _GAP, 292)
    return Layout(heading, map_box, side, Rect(side.left, side.bottom + 16, side.width, body.height - 308))


def _columns(count: int, aspect: float) -> tuple[list[Layout], int]:
    columns = math.ceil(count / math.ceil(count / _MOST_COLUMNS))
    heading = Rect(_MARGIN, 14, _COLUMN - 2 * _MARGIN, 80)
    map_height = 2 * round(min(max(208 / aspect + 25, 80), 205))  # even, as MP4 needs
    map_box = Rect(heading.bottomleft, (heading.width, map_height))
    side = Rect(heading.left, map_box.bottom + 6, heading.width, 180)
    first = Layout(heading, map_box, side, Rect(side.left, side.bottom + 8, side.width, 112))
    shifts = [(k % columns * _COLUMN, k // columns * (first.strip.bottom + 10)) for k in range(count)]
    return [Layout(*(box.move(shift) for box in first)) for shift in shifts], columns * _COLUMN
