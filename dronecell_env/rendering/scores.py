"""How the revenue of each objective reads in a picture."""

import math

import numpy as np

from ..scenario import Scenario
from . import style


class Score:
    """Coverage. The other objectives change what differs."""

    title, axis = "Coverage over time", "covered share"
    goal = "Cover as many users as you can"
    bar_words: str | None = None  # what the bar on each user shows, if there is one
    full_bar = 1.0

    def value(self, revenue: float, weights: np.ndarray) -> float:
        """What a chart shows."""
        return revenue / (weights.sum() or 1.0)

    def top(self, highest: float) -> float:
        """Of a chart's axis."""
        return next((top for top in (0.02, 0.04, 0.1, 0.2, 0.4, 0.6, 0.8) if 0 < highest < 0.97 * top), 1.0)

    def labels(self, top: float) -> tuple[str, dict[float, str]]:
        """A chart's title and ticks."""
        return self.title, {y: f"{y:.0%}" for y in (0, top / 2, top)}

    def achieved(self, revenue: float, covered: np.ndarray, weights: np.ndarray) -> str:
        return style.covered_words(covered, weights)

    def possible(self, revenue: float, weights: np.ndarray) -> str:
        if style.uneven(weights):
            return style.percent(revenue / weights.sum())
        return f"{math.floor(revenue / weights[0] + 1e-6) if len(weights) else 0:,}"


class _Unbounded(Score):
    def top(self, highest: float) -> float:
        unit = style.round_below(highest / 4) if highest > 0 else 1.0
        return 2 * unit * (math.floor(highest / unit / 1.96) + 1)


class _Rate(_Unbounded):
    title, axis = "Sum rate over time", "sum rate (bit/s)"
    goal = "Send as many bits as you can"

    def __init__(self, scenario: Scenario) -> None:
        below = np.array([[0.0, 0.0, scenario.altitude[0]]])
        radio = scenario.radio
        loss = (
            radio.city.loss(below[:, 2:] ** 2, np.ones(1, bool))
            if radio.city
            else radio.losses(below, below[:, :2])
        )
        self.full_bar = float(scenario.network.links(loss).rate[0]) or scenario.bandwidth
        self.bar_words = f"rate, up to {style.rate(self.full_bar)}"

    def value(self, revenue: float, weights: np.ndarray) -> float:
        return revenue

    def labels(self, top: float) -> tuple[str, dict[float, str]]:
        number, unit = style.rate(top).split()
        ticks = {share * top: f"{share * float(number):g}" for share in (0, 0.5, 1)}
        return f"{self.title}, {unit}", ticks

    def achieved(self, revenue: float, covered: np.ndarray, weights: np.ndarray) -> str:
        return f"{'weighted' if (weights != 1).any() else 'sum'} rate {style.rate(revenue)}"

    def possible(self, revenue: float, weights: np.ndarray) -> str:
        return style.rate(revenue)


class _Utility(_Unbounded):
    title, axis = "Utility so far", "utility so far"
    goal = "Give every user some service"

    def __init__(self, scenario: Scenario) -> None:
        self.full_bar = float(scenario.network.objective.gains(scenario.steps).sum())
        self.bar_words = "a user's utility"

    def labels(self, top: float) -> tuple[str, dict[float, str]]:
        return self.title, {y: f"{y:g}" for y in (0, top / 2, top)}

    def achieved(self, revenue: float, covered: np.ndarray, weights: np.ndarray) -> str:
        return f"utility {self.possible(revenue, weights)}"

    def possible(self, revenue: float, weights: np.ndarray) -> str:
        return f"{self.value(revenue, weights):.2f}"


def score_of(scenario: Scenario) -> Score:
    objective = scenario.network.objective
    return (
        _Utility(scenario) if objective.remembers else _Rate(scenario) if objective.values_links else Score()
    )
