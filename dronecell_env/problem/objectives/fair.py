"""objective="fair"."""

import numpy as np

from .objective import Objective


class Fair(Objective):
    """A user who has been served in s steps is worth its weight × ln(1 + s). A step earns the increase."""

    remembers = True

    def worth(self, weights: np.ndarray, service: np.ndarray) -> np.ndarray:
        return weights * np.log1p(1 / (1.0 + service))
