"""Who is served, and what is that worth?"""

from .coverage import Coverage
from .fair import Fair
from .objective import Objective
from .sum_rate import SumRate

OBJECTIVES: dict[str, Objective] = {"coverage": Coverage(), "sum-rate": SumRate(), "fair": Fair()}
