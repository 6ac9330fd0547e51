"""What a fleet's solver spends its time on, where a bound costs many searches. The bound is true in each case."""

import enum


class Effort(enum.Enum):
    FULL = enum.auto()
    PLACES = enum.auto()  # the same places, with only the bound that comes for free
    QUICK_BOUND = enum.auto()  # a bound that is a little looser, and places that are a little worse
