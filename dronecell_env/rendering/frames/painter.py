"""Paints a frame: a panel for each flight, and the legend. What seldom changes is kept as a backdrop."""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple, TypeVar

import numpy as np

from ... import checks
from ...scenario import Scenario
from ...users.crowd import Area
from .. import style
from ..content.history import Moment
from ..content.scores import score_of
from . import heading, legend
from .canvas import Canvas, Rect
from .charts import ProgressChart, SideView, Strip, side_view_top
from .flat_view import FlatView
from .layout import MARGIN, columns_of_panels, one_panel
from .perspective.aiming import aim
from .perspective.perspective_view import PerspectiveView
from .view import View

_LEGEND_ROW, _NOTE_ROW = 40, 24
_KEPT_BACKDROPS, _MOST_KEPT_EPISODES = 6, 32

_Key = TypeVar("_Key")
_Value = TypeVar("_Value")
_AnyChart = SideView | ProgressChart | Strip
_Backdrop = tuple[Canvas, list[list[_AnyChart]]]  # with each panel's charts


class _Setting(NamedTuple):
    """All that a backdrop depends on. Panels share it, so that they can be compared."""

    views: tuple[View, ...]
    extent: Area
    highest: float  # altitude in the side view, or in a mission the top of the users' progress
    users: int
    steps: int
    score_limits: tuple[float, float]
    legend: legend.Contents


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
        self.scenario, self.score, self._note = scenario, score_of(scenario), note
        self.titles = list(titles) or [heading.describe(scenario)]
        self._is_3d = checks.choice("view", view, style.VIEWS) == "3d"
        across, along = np.ptp(scenario.area, axis=1).tolist()
        aspect = max(across, 1e-3) / max(along, 1e-3)
        if len(self.titles) == 1:
            self.panels = [one_panel(aspect, self._is_3d)]
        else:
            self.panels = columns_of_panels(len(self.titles), aspect, self._is_3d)
        width = max(panel.heading.right for panel in self.panels) + MARGIN
        bottom = max(box.bottom for box in self.panels[-1])
        self._legend = Rect(MARGIN, bottom, width - 2 * MARGIN, _LEGEND_ROW)
        self.size = width, self._legend.bottom + (_NOTE_ROW if note else 0)
        self._most_kept = _KEPT_BACKDROPS + min(episodes, _MOST_KEPT_EPISODES)
        self._backdrops: dict[_Setting, _Backdrop] = {}
        self._views: dict[tuple[object, ...], tuple[View, ...]] = {}

    def paint(self, moments: Sequence[Moment], piloted: int | None = None) -> Canvas:
        """Paint one frame. `piloted` is the drone of a fleet that a person flies."""
        setting = self._setting(moments)
        backdrop, charts = self._cached(self._backdrops, setting, lambda: self._backdrop(setting))
        canvas = Canvas(self.size, backdrop.surface)
        for k, (moment, view) in enumerate(zip(moments, setting.views, strict=True)):
            heading.draw_heading(canvas, self.panels[k].heading, self.titles[k], moment, self.score)
            with canvas.within(view.box):
                view.draw(canvas, moment, piloted)
            for chart in charts[k]:
                chart.draw(canvas, moment, piloted)
        return canvas

    def views(self, moments: Sequence[Moment]) -> tuple[View, ...]:
        boxes = [panel.view for panel in self.panels]
        extent = moments[0].extent
        camera = aim(moments, boxes[0].size) if self._is_3d else None

        def view(box: Rect, moment: Moment) -> View:
            if camera:
                return PerspectiveView(box, moment.scenario, camera)
            return FlatView(box, moment.scenario, extent)

        key = camera or extent, *(moment.scenario.buildings for moment in moments)
        return self._cached(self._views, key, lambda: tuple(map(view, boxes, moments)))

    def _cached(self, cache: dict[_Key, _Value], key: _Key, make: Callable[[], _Value]) -> _Value:
        """Return a cached value, and make it if it is new. The least recently used one is dropped."""
        cache[key] = cache.pop(key, None) or make()
        if len(cache) > self._most_kept:
            del cache[next(iter(cache))]
        return cache[key]

    def _setting(self, moments: Sequence[Moment]) -> _Setting:
        scenario, first = self.scenario, self.panels[0]
        scores = np.vstack([m.strip[:, 1:] for m in moments])
        cities = [city.skyline for m in moments if (city := m.scenario.airspace.buildings)]
        return _Setting(
            views=self.views(moments),
            extent=moments[0].extent,
            highest=self._top_of_the_chart(moments) if first.side else 0.0,
            users=len(moments[0].state.users),
            steps=scenario.steps * max(math.ceil(max(m.step for m in moments) / scenario.steps), 1),
            score_limits=self.score.limits(scores) if first.strip else (0.0, 0.0),
            legend=legend.Contents(
                is_3d=self._is_3d,
                weighted=any(style.uneven(m.weights) for m in moments),
                best=next((m.best.name for m in moments if m.best.name != "best"), "best"),
                tall=any(city.tallest[0] > scenario.altitude[0] for city in cities),
            ),
        )

    def _top_of_the_chart(self, moments: Sequence[Moment]) -> float:
        if self.scenario.problem.objective.counts_bits:
            amounts = np.hstack([m.progress.amounts for m in moments if m.progress])
            return self.score.top(amounts.max(initial=self.score.full_bar))
        highest = max(np.append(m.drones[:, 2], m.best.positions[:, 2]).max() for m in moments)
        return side_view_top(self.scenario, highest)

    def _backdrop(self, setting: _Setting) -> _Backdrop:
        canvas, all_charts = Canvas(self.size), []
        for panel, view in zip(self.panels, setting.views, strict=True):
            view.draw_backdrop(canvas)
            charts: list[_AnyChart] = []
            if panel.side and self.scenario.problem.objective.counts_bits:
                charts.append(
                    ProgressChart(canvas, panel.side, self.scenario, setting.highest, setting.users)
                )
            elif panel.side:
                charts.append(SideView(canvas, panel.side, self.scenario, setting.highest, setting.extent))
            if panel.strip:
                charts.append(Strip(canvas, panel.strip, setting.steps, setting.score_limits, self.score))
            all_charts.append(charts)
        legend.draw_legend(canvas, self._legend, self.scenario, setting.legend)
        if self._note:
            canvas.text(self._note, 13, style.MUTED, room=self._legend.width, midtop=self._legend.midbottom)
        return canvas, all_charts
