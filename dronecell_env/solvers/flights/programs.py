"""Linear programs that maximise an episode's value, given what their other variables deliver to the users."""

import itertools

import numpy as np

from ...problem.objectives.cumulative import LinearForm

Entries = list[tuple[int, float]]  # a sparse column: its rows with their coefficients


class UtilityProgram:
    """Maximises U(x), where x is what the added variables deliver. SoPlex restarts from its last basis.

    The first rows are the users', in units of `unit`. The constraints on the added variables follow.

    Args:
        form: U as a linear program.
        unit: an amount of the size that one step delivers. It keeps the coefficients near 1.
        lowest: the lower limit of each further row.
        highest: its upper limit.
    """

    def __init__(self, form: LinearForm, unit: float, lowest: np.ndarray, highest: np.ndarray) -> None:
        from pyscipopt import LP

        self._lp, self._form, self.unit = LP(sense="maximize"), form, unit
        self.users, self._own = form.needs.shape
        per_variable = unit / form.needs.max(axis=0, initial=0).clip(1e-300)
        gains = form.gains * per_variable
        self._value_unit = float(abs(gains).max(initial=0)) or 1.0
        lowest = np.append(np.full(self.users, -np.inf), lowest)
        highest = np.append(form.stock / unit, highest)
        self._lp.addRows([[]] * len(lowest), self._finite(lowest), self._finite(highest))
        needs = form.needs * per_variable / unit
        self.add(sparse_columns(needs), 0, form.limits / per_variable, gains / self._value_unit)

    def _finite(self, limits: np.ndarray) -> list[float]:
        return limits.clip(-self._lp.infinity(), self._lp.infinity()).tolist()

    def add(
        self,
        columns: list[Entries],
        lowest: np.ndarray | float = 0.0,
        highest: np.ndarray | float = np.inf,
        gains: np.ndarray | float = 0.0,
    ) -> None:
        """Add variables. One that delivers to a user has the amount ÷ `unit`, negated, in that user's row."""
        if columns:
            spread = (np.full(len(columns), values, float) for values in (gains, lowest, highest))
            self._lp.addCols(columns, *map(self._finite, spread))

    def solve(self) -> float:
        """Return the highest U, in the objective's unit."""
        return self._form.constant + self._lp.solve(dual=False) * self._value_unit

    def solution(self) -> np.ndarray:
        """Return the values of the added variables."""
        return np.array(self._lp.getPrimal()[self._own :])

    def multipliers(self) -> np.ndarray:
        """Return the Lagrange multiplier of each user's amount: its marginal utility at the optimum."""
        return abs(np.array(self._lp.getDual()[: self.users])) * self._value_unit / self.unit


def sparse_columns(matrix: np.ndarray) -> list[Entries]:
    """List the entries that are not 0 in each column of a matrix."""
    columns, rows = np.nonzero(matrix.T)
    return grouped(rows, columns, matrix[rows, columns], matrix.shape[1])


def grouped(rows: np.ndarray, columns: np.ndarray, values: np.ndarray, count: int) -> list[Entries]:
    """Sort the entries of a sparse matrix into `count` columns, and drop those that are almost 0."""
    kept = np.flatnonzero(abs(values) > 1e-10)
    order = kept[np.argsort(columns[kept], kind="stable")]
    entries = list(zip(rows[order].tolist(), values[order].tolist(), strict=True))
    ends = columns[order].searchsorted(np.arange(count + 1)).tolist()
    return [entries[first:last] for first, last in itertools.pairwise(ends)]
