"""The paper's objective."""

from .objective import Objective


class Coverage(Objective):
    """Each served user is worth its weight, however good its link is."""
