"""Columns of data rates, and the units that their headings give."""

import re

import numpy as np

from .columns import look_up
from .headings import bit_rate_unit, without_unit
from .table import Table

_LOW_RATE = 1000.0  # bit/s; typical demands below it are more likely in a larger unit
_DATA_VOLUME = re.compile(r"(?<![a-z])[kmgt]i?(b|bits?|bytes?)(?![a-z])", re.IGNORECASE)


def demand_column(table: Table, name: str) -> tuple[int, float | None]:
    """Return the column of demands and its unit in bit/s, or None for the unit if none is stated.

    A unit in brackets after `name` overrides that of the heading.
    """
    is_heading = name.casefold() in map(str.casefold, table.header)
    stated = None if is_heading else bit_rate_unit(name)
    column = look_up(table, without_unit(name) if stated else name, "column:NAME")
    unit = stated or bit_rate_unit(table.header[column])
    if unit is None and (volume := _DATA_VOLUME.search(table.header[column])):
        raise ValueError(
            f"{table.label(column)} is in {volume[0]}, but a demand is a rate; {_unit_advice(table, column)}"
        )
    return column, unit


def in_bit_per_second(table: Table, column: int, demands: np.ndarray, unit: float | None) -> np.ndarray:
    """Convert demands (n,) to bit/s, and note which unit was taken."""
    label = table.label(column)
    table.notes.append(f"demand {label} in " + (f"units of {unit:,.0f} bit/s" if unit else "bit/s (assumed)"))
    if unit is None and demands.any() and np.median(demands[demands != 0]) < _LOW_RATE:
        table.doubts.append(f"the demands in {label} are tiny as bit/s; {_unit_advice(table, column)}")
    return demands * (unit or 1)


def doubt_rates_as_weights(table: Table, column: int, weights: np.ndarray) -> None:
    """Suggest --demand if the column that was chosen for the weights may hold data rates."""
    heading = table.header[column]
    has_unit = bit_rate_unit(heading) is not None
    if has_unit or "demand" in heading.lower():
        remarks = table.doubts if has_unit or np.median(weights) >= _LOW_RATE else table.notes
        remarks.append(
            f"{table.label(column)} counts as a number of users; if it is a data rate, "
            f"give --demand {_argument(heading)}"
        )


def _unit_advice(table: Table, column: int) -> str:
    name = without_unit(table.header[column]) or column + 1
    return f"state their unit, as in --demand {_argument(f'{name} (Mbit/s)')}"


def _argument(name: str) -> str:
    return f"column:{name}" if name.isidentifier() else f"'column:{name}'"
