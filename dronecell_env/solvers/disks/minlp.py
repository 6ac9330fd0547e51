"""The paper's MINLP (13) in SCIP, with the radius R from the bisection. It takes no hint from geometry.

maximise Σ w_k·u_k  subject to  |x_k − c|² ≤ R² + M_k·(1 − u_k),  u_k in {0, 1}
"""

import time
from typing import Any

import numpy as np
from pyscipopt import SCIP_PARAMSETTING, quicksum

from .. import scip
from .plane import Plane

MAX_USERS = 2000
_MAX_PAIRS = 50_000


def best_set(plane: Plane, deadline: float) -> tuple[np.ndarray, float]:
    """Return the mask of users to cover, and how much more weight another set might hold: 0 if proved."""
    weights, unit = plane.weights, scip.weight_unit(plane.weights)
    # What to fall back on if time runs out before SCIP has anything better: hover over a user.
    best = max((plane.under(*plane.nearest_centre(i)) for i in range(len(weights))), key=weights.dot)
    bound = float(weights.sum())
    if best.all():
        return best, 0.0
    model, covered = _model(plane, weights / unit, deadline)
    blur, gain = scip.blur(weights), scip.least_gain(weights)
    ties = 0
    while time.monotonic() < deadline and ties < scip.MOST_NEAR_TIES:
        finished = scip.optimize(model, deadline)
        if model.getStatus() == "infeasible":
            return best, 0.0
        bound = min(bound, model.getDualbound() * unit + blur)
        chosen = scip.chosen(model, covered)
        if not chosen.any():
            break
        # SCIP's own centre leaves users just outside, within its tolerance; only its set is trusted.
        x, y, radius = plane.circle(chosen)
        under = plane.under(x, y)
        best = max(under, best, key=weights.dot)
        if bound < weights @ best + gain or under.all():
            return best, 0.0
        if not finished:
            break
        model.freeTransform()
        if radius <= plane.outer:  # a better set may hide in the blur, and has somebody whom this one lacks
            model.addCons(quicksum(covered[i] for i in np.flatnonzero(~under)) >= 1)
            model.setObjlimit((weights @ best - blur) / unit)
            ties += 1
        else:
            rim = chosen & (np.hypot(plane.x - x, plane.y - y) >= radius * (1 - 1e-9))
            culprits = np.flatnonzero(rim if plane.circle(rim)[2] > plane.outer else chosen)
            model.addCons(quicksum(covered[i] for i in culprits) <= len(culprits) - 1)
    if (weights % 1 == 0).all():
        bound = float(np.floor(bound))
    return best, max(bound - weights @ best, 0.0)


def _model(plane: Plane, weights: np.ndarray, deadline: float) -> tuple[Any, list[Any]]:
    """Build the MINLP, with lengths in radii.

    Each user has its own big M, and users too far apart exclude each other.
    """
    scale = plane.outer or 1.0
    x, y, radius = plane.x / scale, plane.y / scale, plane.outer / scale
    x_low, x_high, y_low, y_high = (side / scale for side in plane.box)
    model = scip.new_model()
    model.setHeuristics(SCIP_PARAMSETTING.OFF)
    model.setPresolve(SCIP_PARAMSETTING.FAST)
    model.setSeparating(SCIP_PARAMSETTING.FAST)
    cx = model.addVar(lb=x_low, ub=x_high)
    cy = model.addVar(lb=y_low, ub=y_high)
    covered = [model.addVar(vtype="B", obj=weight) for weight in weights]
    model.setMaximize()
    farthest = np.maximum(x - x_low, x_high - x) ** 2 + np.maximum(y - y_low, y_high - y) ** 2
    for i, is_covered in enumerate(covered):
        if farthest[i] > radius**2:
            big_m = farthest[i] - radius**2
            model.addCons((cx - x[i]) ** 2 + (cy - y[i]) ** 2 <= radius**2 + big_m * (1 - is_covered))
    apart = np.argwhere(np.triu(np.hypot(x - x[:, None], y - y[:, None]) > 2 * radius))
    for i, j in apart[:: len(apart) // _MAX_PAIRS + 1].tolist():
        if time.monotonic() > deadline:
            break
        model.addCons(covered[i] + covered[j] <= 1)
    return model, covered
