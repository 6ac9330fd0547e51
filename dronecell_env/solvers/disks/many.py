"""The optimum of the paper's problem for many small crowds, in one compiled call. Only its weight is found."""

import math

import numpy as np

from ...kernels.compiling import kernel
from ...problem.radio import Radio
from ...users.crowd import Area
from .branching import NODE, PROGRESS, STACK, search
from .circle import Box
from .plane import solver_radii

MOST_USERS = 1000  # larger crowds are solved one by one, where Ctrl-C can stop them
_UNLIMITED = 1 << 62


def best_weights(users: np.ndarray, weights: np.ndarray, radio: Radio, area: Area) -> np.ndarray:
    """Return the most weight that one drone covers in each crowd of users (crowds, n, 2)."""
    if radio.widest_with_tolerance is None:
        return np.zeros(len(users))
    middle = np.mean(area, axis=1)
    inner, outer = solver_radii(radio, np.abs(area).max())
    x, y = (np.ascontiguousarray(users[..., axis] - middle[axis]) for axis in range(2))
    # Whole numbers, as in geometric.py.
    exponents = 61 - np.frexp(weights.sum(axis=1, keepdims=True))[1]
    whole = np.ceil(np.ldexp(weights, exponents)).astype(np.int64, order="C")
    box: Box = tuple((np.array(area) - middle[:, None]).ravel().tolist())
    crowds, count = users.shape[:2]
    centres = np.empty((crowds, 2))
    scratch = np.empty(STACK, NODE), np.zeros(1, PROGRESS), np.empty((2, count)), np.empty(count, np.int64)
    _best_centres(x.copy(), y.copy(), whole, *scratch, box, inner**2, outer**2, _UNLIMITED, 0, centres)
    under = (x - centres[:, :1]) ** 2 + (y - centres[:, 1:]) ** 2 <= outer**2 * (1 + 1e-14)
    return (weights * under).sum(axis=1)


@kernel
def _best_centres(
    x: np.ndarray,
    y: np.ndarray,
    weights: np.ndarray,
    stack: np.ndarray,
    progress: np.ndarray,
    scratch: np.ndarray,
    steps: np.ndarray,
    box: Box,
    inner: float,
    outer: float,
    budget: int,
    ties_up_to: int,
    centres: np.ndarray,
) -> None:
    best, root = progress[0], stack[0]
    for crowd in range(len(x)):
        root.undecided, root.sure, root.bound = x.shape[1], 0, _UNLIMITED
        for side in range(4):
            root.box[side] = box[side]
        best.weight = 0
        best.x = box[0]
        best.y = box[2]
        best.need = math.inf
        best.boxes = 1
        xs, ys, ws = x[crowd], y[crowd], weights[crowd]
        search(xs, ys, ws, stack, progress, scratch, steps, box, inner, outer, budget, ties_up_to)
        centres[crowd, 0], centres[crowd, 1] = best.x, best.y
