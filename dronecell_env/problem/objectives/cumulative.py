"""Objectives whose value is that of the whole episode: a function U of each user's total so far."""

from typing import NamedTuple

import numpy as np

from ..budget import LinkBudget
from ..links import Links
from ..state import Snapshot
from .objective import CoreObjective

_SAMPLES, _SEGMENTS = 2048, 32  # of one user's utility


class LinearForm(NamedTuple):
    """A concave U(x) of the users' further amounts x, as the optimum of a linear program.

        U(x) ≤ constant + max of gains · y  over  0 ≤ y ≤ limits  with  needs @ y ≤ stock + x

    For a sum over users, each variable in y is one linear segment of one user's utility.
    """

    constant: float
    gains: np.ndarray  # (variables,)
    limits: np.ndarray  # (variables,)
    needs: np.ndarray  # (users, variables)
    stock: np.ndarray  # (users,)

    def conjugate(self, multipliers: np.ndarray) -> float:
        """Return an upper bound on U(x) − multipliers · x, for Lagrange multipliers (users,) of 0 or more."""
        reduced_gains = np.maximum(self.gains - multipliers @ self.needs, 0)
        return float(self.constant + multipliers @ self.stock + reduced_gains @ self.limits)


class Cumulative(CoreObjective):
    """An objective that is scored as a whole. A step earns the increase in the episode's value."""

    cumulative = True
    # Whether U is concave and never falls, on which a bound rests.
    concave = True

    def totals(self, state: Snapshot) -> np.ndarray:
        """Return each user's total so far: (..., users)."""
        raise NotImplementedError

    def link_amounts(self, losses: np.ndarray, state: Snapshot, budget: LinkBudget) -> np.ndarray:
        """Return what each link (..., users) would add to its user's total in a step that it had to itself."""
        raise NotImplementedError

    def most_amounts(self, state: Snapshot) -> np.ndarray | float:
        """Return the most that can still be added to each user's total."""
        return np.inf

    def user_utilities(self, totals: np.ndarray, state: Snapshot) -> np.ndarray:
        """Return each user's utility at these totals (..., users)."""
        raise NotImplementedError

    def value_of_totals(self, totals: np.ndarray, state: Snapshot) -> np.ndarray:
        """Return U, in the objective's unit, for totals (..., users). By default it is the sum of the utilities."""
        return self.user_utilities(totals, state).sum(axis=-1)

    def episode_value(self, state: Snapshot) -> np.ndarray:
        return self.value_of_totals(self.totals(state), state)

    def linear_form(self, state: Snapshot, most: np.ndarray) -> LinearForm:
        """Approximate U from above, for further amounts between 0 and `most` (users,)."""
        from scipy.optimize import isotonic_regression

        amounts = self._sample_amounts(np.minimum(most, self.most_amounts(state)))
        utilities = self.user_utilities(self.totals(state) + amounts, state)
        constant = float(utilities[0].sum()) + self._error_between_samples(amounts, utilities)
        owners, gains, limits = [], [], []
        for user in np.flatnonzero(amounts[-1] > 0):
            knots, error = _knots(amounts[:, user], utilities[:, user])
            widths = np.diff(amounts[knots, user])
            slopes = np.diff(utilities[knots, user]) / widths
            # Falling slopes make the segments fill in order. This changes only a utility that is not concave.
            gains += isotonic_regression(slopes, weights=widths, increasing=False).x.tolist()
            limits += widths.tolist()
            owners += [user] * len(widths)
            constant += error
        needs = np.arange(len(most))[:, None] == np.array(owners, int)
        return LinearForm(
            constant, np.array(gains), np.array(limits), needs.astype(float), np.zeros(len(most))
        )

    def _sample_amounts(self, most: np.ndarray) -> np.ndarray:
        """Return rising amounts (samples, users) from 0 to `most`. They are dense near 0, where utilities bend."""
        return np.linspace(0, 1, _SAMPLES)[:, None] ** 3 * most

    def _error_between_samples(self, amounts: np.ndarray, utilities: np.ndarray) -> float:
        """Return the most by which U can lie above the chords between its samples.

        A concave utility lies below the extension of each neighbouring chord, and one that never falls lies below
        the next sample.
        """
        widths, rises = np.diff(amounts, axis=0), np.diff(utilities, axis=0)
        slopes = np.divide(rises, widths, out=np.zeros(rises.shape), where=widths > 0)
        next_slopes = np.vstack([slopes[1:], np.zeros(slopes.shape[1])])
        errors = (slopes - next_slopes) * widths
        errors[-1] = (slopes[-2] - slopes[-1]) * widths[-1]
        return float(errors.max(axis=0, initial=0).sum())


def _knots(amounts: np.ndarray, utilities: np.ndarray) -> tuple[list[int], float]:
    """Choose a few samples whose chords follow a utility. Return them, and how far it rises above the chords."""
    knots = [0, len(amounts) - 1]
    while True:
        errors = utilities - np.interp(amounts, amounts[knots], utilities[knots])
        if len(knots) > _SEGMENTS or errors.max() <= 1e-12 * np.ptp(utilities):
            return knots, float(errors.max())
        knots = sorted([*knots, int(errors.argmax())])


class OfDeliveredBits(Cumulative):
    """An objective whose totals are the bits in the column "delivered"."""

    counts_bits = reads_rates = ignores_far_links = monotone = True
    reads = frozenset({"delivered"})
    shortcuts = ("bounds",)

    def __init__(self, budget: LinkBudget, dt: float, typical_bits: float) -> None:
        self._budget, self._dt, self.typical_bits = budget, dt, typical_bits

    def totals(self, state: Snapshot) -> np.ndarray:
        return np.broadcast_to(self._budget.delivered(state), state.weights.shape)

    def link_amounts(self, losses: np.ndarray, state: Snapshot, budget: LinkBudget) -> np.ndarray:
        return budget.rates(losses, state) * self._dt

    def most_amounts(self, state: Snapshot) -> np.ndarray | float:
        return self._budget.data_left(state)

    def value(self, links: Links, state: Snapshot) -> np.ndarray:
        after = self._budget.delivered_after(links.rate * self._dt, state)
        return self.value_of_totals(after, state) - self.episode_value(state)

    def reward(self, value: np.ndarray, total_demand: np.ndarray) -> np.ndarray:
        return value / self.scale

    def marginal_utility(self, state: Snapshot) -> np.ndarray:
        return self.needs(state) * (state.weights > 0)

    def needs(self, state: Snapshot) -> np.ndarray:
        """Return how much each user still needs, from 0 to 1: (..., users)."""
        raise NotImplementedError
