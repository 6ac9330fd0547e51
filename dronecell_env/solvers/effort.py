"""How much work a solver does. Its bound is true in each case."""

import enum
import math
import time


class Effort(enum.Enum):
    FULL = enum.auto()
    PLACES = enum.auto()  # the same places, with only the bound that comes for free
    QUICK_BOUND = enum.auto()  # a bound that is a little looser, and places that are a little worse


class Work:
    """The work that a search has done. One unit is about a millisecond on one core, but is counted from sizes.

    Attributes:
        planned: the units that it may use, or that it is expected to have before the deadline.
        deadline: on the clock of `time.monotonic`; infinite for a search that stops by its count.
    """

    def __init__(self, planned: float, deadline: float = math.inf) -> None:
        self.planned, self.deadline, self.done = planned, deadline, 0.0

    def add(self, units: float) -> None:
        """Count work that has been done."""
        self.done += units

    @property
    def is_over(self) -> bool:
        """Whether the search must stop."""
        if math.isinf(self.deadline):
            return self.done >= self.planned
        return time.monotonic() >= self.deadline
