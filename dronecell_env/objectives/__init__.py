"""Who is served, and what is that worth?"""

from .coverage import Coverage
from .objective import Objective

OBJECTIVES: dict[str, Objective] = {"coverage": Coverage()}
