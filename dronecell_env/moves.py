"""The discrete actions."""

import math

import numpy as np

_D = math.sqrt(0.5)  # each component of a diagonal of length 1
# Stay, then the compass from east, anticlockwise.
_HEADINGS = [(0, 0), (1, 0), (_D, _D), (0, 1), (-_D, _D), (-1, 0), (-_D, -_D), (0, -1), (_D, -_D)]
# An action is heading + 9 × (0 level, 1 up, 2 down).
MOVES = np.array([(*heading, climb) for climb in (0, 1, -1) for heading in _HEADINGS])


def discrete_moves() -> np.ndarray:
    """What the discrete actions stand for.

    Returns:
        The velocity action (east, north, up) for each of them: an array (27, 3).
    """
    return MOVES.copy()
