"""A user's own EpisodeObjective, behind the internal interface."""

import math
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from ... import checks
from ..budget import LinkBudget
from ..part import call_own, checked_array, read_only
from ..state import Snapshot
from .cumulative import OfDeliveredBits
from .objective import EpisodeObjective

_SMALL_SHARE = 1e-3  # of the typical bits; a marginal utility is the slope over so many


class OwnEpisodeObjective(OfDeliveredBits):
    """Wraps a user's EpisodeObjective, and checks its answers. It has a bound only if it is declared concave."""

    is_verified = False
    shown_scale = None

    def __init__(self, own: EpisodeObjective, budget: LinkBudget, dt: float, typical_bits: float) -> None:
        super().__init__(budget, dt, typical_bits)
        self.own, self.name = own, f"the objective {type(own).__name__}"
        self.label, self.unit = str(own.label), str(own.unit)
        self.scale = checks.number(f"the scale of {self.name}", own.scale, above=0)
        if not isinstance(own.concave, bool | np.bool_):
            raise ValueError(f"{self.name} must set concave to True or False, not {own.concave!r:.60}")
        if type(own).utility is EpisodeObjective.utility:
            raise ValueError(f"{self.name} has no method utility(delivered, state)")
        self.concave = self.monotone = bool(own.concave)
        self.shortcuts = self.shortcuts if self.concave else ()  # type: ignore[assignment]
        self.assumption = f"the utility of {self.name} is not concave and rising everywhere"

    def user_utilities(self, totals: np.ndarray, state: Snapshot) -> np.ndarray:
        shape = np.broadcast_shapes(totals.shape, state.weights.shape)
        rows = math.prod(shape[:-1]), shape[-1]
        columns = self._budget.first_columns(shape[-1]) | state.columns
        columns.pop("delivered", None)
        given = _FixedColumns(self, columns, shape, rows)
        answer = call_own(self.name, self.own.utility, read_only(totals, shape).reshape(rows), given)
        utilities = checked_array(f"the utility of {self.name}", answer, rows)
        if np.isinf(utilities).any():
            raise ValueError(
                f"the utility of {self.name} is infinite; mind that every user begins with 0 bits"
            )
        return np.where(state.weights > 0, utilities.reshape(shape), 0.0)

    def needs(self, state: Snapshot) -> np.ndarray:
        """Return each user's marginal utility, as a share of the highest at the start."""

        def gains(totals: np.ndarray) -> np.ndarray:
            more = totals + np.minimum(_SMALL_SHARE * self.typical_bits, self.most_amounts(state))
            return np.maximum(self.user_utilities(more, state) - self.user_utilities(totals, state), 0)

        now = gains(self.totals(state))
        highest = np.maximum(gains(np.zeros(now.shape)), now).max(axis=-1, keepdims=True, initial=0)
        return now / np.where(highest > 0, highest, 1)

    def check_claims(self, state: Snapshot, most: np.ndarray | float) -> None:
        """Try the utility on amounts up to `most` bits, and refuse it if it breaks an assumption."""
        totals = np.linspace(0, 1, 257)[:, None] ** 3 * np.broadcast_to(most, state.weights.shape)
        utilities = self.user_utilities(totals, state)
        rounding = 1e-9 * abs(utilities).max(initial=0)
        # Each user keeps its own amounts, but meets them beside other amounts of the other users.
        rows = np.random.default_rng(0).integers(len(totals), size=(16, totals.shape[1]))
        mixed = self.user_utilities(np.take_along_axis(totals, rows, axis=0), state)
        if (abs(mixed - np.take_along_axis(utilities, rows, axis=0)) > rounding).any():
            raise ValueError(
                f"the utility of {self.name} gives one user two values for the same bits. It may depend on that "
                "user's own bits and on the columns, but not on other users' bits, on other rows or on chance"
            )
        if not self.concave:
            return
        widths = np.maximum(totals[2:] - totals[:-2], 1e-300)
        slopes = (utilities[2:] - utilities[:-2]) / widths
        chords = utilities[:-2] + slopes * (totals[1:-1] - totals[:-2])
        faults = {"falls": -np.diff(utilities, axis=0), "bends upwards": chords - utilities[1:-1]}
        for fault, sizes in faults.items():
            if (sizes > rounding).any():
                row, user = np.unravel_index(sizes.argmax(), sizes.shape)
                raise ValueError(
                    f"{self.name} says concave=True, but the utility of user {user} {fault} at "
                    f'{totals[row + 1, user]:.6g} bits. With concave=False it is scored against the "best found"'
                )


class _FixedColumns(Mapping[str, np.ndarray]):
    """The state that a utility is given: only `weights` and `columns`, each with one leading axis.

    A utility that read the clock or the drones would make the rewards add up to something other than its value.
    """

    def __init__(
        self,
        reader: OwnEpisodeObjective,
        columns: dict[str, np.ndarray],
        shape: tuple[int, ...],
        rows: tuple[int, int],
    ) -> None:
        self._reader, self._columns, self._shape, self._rows = reader, columns, shape, rows

    @property
    def columns(self) -> Mapping[str, np.ndarray]:
        return self

    @property
    def weights(self) -> np.ndarray:
        return self["weights"]

    def __getattr__(self, name: str) -> Any:
        raise AttributeError(f"the state of a utility has only `weights` and `columns`, and not {name!r}")

    def __getitem__(self, name: str) -> np.ndarray:
        values = read_only(self._columns[name], self._shape).reshape(self._rows)
        self._reader.fixed_columns |= {name}
        return values

    def __iter__(self) -> Iterator[str]:
        return iter(self._columns)

    def __len__(self) -> int:
        return len(self._columns)
