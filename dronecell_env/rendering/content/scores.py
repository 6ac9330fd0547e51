"""How the revenue of each objective reads in a picture."""

import math

import numpy as np

from ...problem.rates import shannon_rates
from ...problem.state import state_of
from ...scenario import Scenario
from ..style import uneven
from .mission import full_progress, progress_words
from .numbers import percent, prefixed, quantity, round_below


def covered_words(covered: np.ndarray, weights: np.ndarray) -> str:
    words = f"covered {np.count_nonzero(covered):,} of {len(weights):,}"
    if uneven(weights):
        words += f", {percent(weights[covered].sum() / weights.sum())} by weight"
    return words


class Score:
    """The words, axes and bars for any objective. Subclasses change them for the built-in ones."""

    bar_words, full_bar = "", 1.0  # what the bar on each user shows, if there is one

    def __init__(self, scenario: Scenario) -> None:
        self._objective = objective = scenario.problem.objective
        self.title = f"{objective.label[:1].upper()}{objective.label[1:]} over time"
        self.unit = objective.unit
        self.axis = f"{objective.label} ({objective.unit})" if objective.unit else objective.label
        self.goal = f"Raise the {objective.label} as high as you can"
        if objective.delivers:  # many users get all that they ask for, and full bars would hide the map
            most = float(np.max(scenario.demand))
            self.bar_words = f"received, up to {quantity(most, 'bit/s')}"
            self.full_bar = 2.5 * most or 1.0
        else:
            self.full_bar = _highest_rate(scenario) or scenario.bandwidth
            self.bar_words = f"rate, up to {quantity(self.full_bar, 'bit/s')}"

    def value(self, revenue: float, weights: np.ndarray) -> float:
        """Return what a chart shows."""
        return revenue

    def top(self, highest: float) -> float:
        """Return the top of a chart's axis."""
        unit = round_below(highest / 4) if highest > 0 else 1.0
        return 2 * unit * (math.floor(highest / unit / 1.96) + 1)

    def limits(self, values: np.ndarray) -> tuple[float, float]:
        """Return the bottom and the top of an axis for these values. It always holds 0."""
        lowest, highest = np.nanmin(values), np.nanmax(values)
        if lowest >= 0:
            return 0.0, self.top(highest)
        return -self.top(-lowest), self.top(highest) if highest > 0 else 0.0

    def labels(self, top: float, bottom: float) -> tuple[str, dict[float, str]]:
        """Return a chart's title and ticks."""
        factor, unit = prefixed(max(top, -bottom), self.unit)
        ticks = (bottom, 0 if bottom < 0 < top else (bottom + top) / 2, top)
        return f"{self.title}, {unit}" if unit else self.title, {y: f"{y / factor:.4g}" for y in ticks}

    def achieved(self, revenue: float, covered: np.ndarray, weights: np.ndarray) -> str:
        return f"{self._objective.label_for(weights)} {self.possible(revenue, weights)}"

    def possible(self, revenue: float, weights: np.ndarray) -> str:
        return quantity(revenue, self.unit)


class _Coverage(Score):
    """Coverage: a count of users, or with unequal weights a share of the weight."""

    def __init__(self) -> None:
        self.title, self.axis = "Coverage over time", "covered share"
        self.goal = "Cover as many users as you can"

    def value(self, revenue: float, weights: np.ndarray) -> float:
        return revenue / (weights.sum() or 1.0)

    def top(self, highest: float) -> float:
        fitting = [top for top in (0.02, 0.04, 0.1, 0.2, 0.4, 0.6, 0.8) if 0 < highest < 0.97 * top]
        return min(fitting, default=1.0)

    def labels(self, top: float, bottom: float) -> tuple[str, dict[float, str]]:
        return self.title, {y: f"{y:.0%}" for y in (0, top / 2, top)}

    def achieved(self, revenue: float, covered: np.ndarray, weights: np.ndarray) -> str:
        return covered_words(covered, weights)

    def possible(self, revenue: float, weights: np.ndarray) -> str:
        if uneven(weights):
            return percent(revenue / weights.sum())
        return f"{math.floor(revenue / weights[0] + 1e-6) if len(weights) else 0:,}"


class _Utility(Score):
    """Fair service: the weighted mean of the users' utilities, each ln(1 + the steps in which it was served)."""

    def __init__(self, scenario: Scenario) -> None:
        self.title, self.axis, self.unit = "Utility so far", "utility so far", ""
        self.goal, self.bar_words = "Give every user some service", "a user's utility"
        self.full_bar = math.log1p(scenario.steps)

    def value(self, revenue: float, weights: np.ndarray) -> float:
        return revenue / (weights.sum() or 1.0)

    def achieved(self, revenue: float, covered: np.ndarray, weights: np.ndarray) -> str:
        return f"utility {self.possible(revenue, weights)}"

    def possible(self, revenue: float, weights: np.ndarray) -> str:
        return f"{self.value(revenue, weights):.2f}"


class _Mission(Score):
    """An objective of the bits that each user has received in the episode."""

    def __init__(self, scenario: Scenario) -> None:
        super().__init__(scenario)
        self.title = self.title.replace("over time", "so far")
        (words, unit), self.full_bar = progress_words(scenario), full_progress(scenario)
        self.bar_words = f"{words}, up to {quantity(self.full_bar, unit)}"


def _highest_rate(scenario: Scenario) -> float:
    """Return the bit/s of a user right below a drone at the lowest altitude."""
    problem = scenario.problem
    below = np.array([[*np.mean(scenario.area, axis=1), max(scenario.altitude[0], 1)]])
    state = state_of(below[:, :2], np.ones(1), below)
    city = scenario.radio.city
    losses = city.loss_over(below[:, 2:] ** 2, np.ones(1, bool)) if city else problem.losses(state)
    if (places := problem.channel.places) is not None:  # or that of a table's best link
        losses = problem.channel.loss(places[:1000], places[:1000, :2]).min(keepdims=True)
    sinr = scenario.radio.max_path_loss + scenario.sinr_threshold - losses.item()
    return float(shannon_rates(scenario.bandwidth, np.zeros(1), sinr, 0.0)[0])


def score_of(scenario: Scenario) -> Score:
    objective = scenario.problem.objective
    if objective.counts_bits:
        return _Mission(scenario)
    if objective.cumulative:
        return _Utility(scenario)
    return _Coverage() if objective.counts else Score(scenario)
