"""What the integer programs share: a silent SCIP that keeps to a deadline, and what its answers prove."""

import time
from concurrent.futures import ThreadPoolExecutor, wait
from typing import Any

import numpy as np

# Sets that SCIP cannot tell from the best are compared exactly, one by one, up to this many.
MOST_NEAR_TIES = 50


def new_model() -> Any:
    from pyscipopt import Model

    model = Model()
    model.hideOutput()
    # Tightening makes the LP solver write warnings to standard error, past hideOutput().
    model.setParam("constraints/nonlinear/tightenlpfeastol", False)
    model.setParam("misc/catchctrlc", False)  # its own handler prints on standard output
    model.setParam("nlp/disable", True)  # its derivatives work on a limited number of threads
    return model


def optimize(model: Any, deadline: float) -> bool:
    """Solve a model, and return whether the search was finished in time."""
    model.setParam("limits/time", min(max(deadline - time.monotonic(), 0.0), 1e9))
    # On a thread of its own, so that this one can take Ctrl-C.
    with ThreadPoolExecutor(1) as pool:
        solving = pool.submit(model.optimizeNogil)
        try:
            while wait([solving], timeout=0.1).not_done:
                pass
        finally:
            while wait([solving], timeout=0).not_done:
                model.interruptSolve()
                wait([solving], timeout=0.01)
    solving.result()
    return bool(model.getStatus() in ("optimal", "infeasible"))


def chosen(model: Any, binaries: list[Any]) -> np.ndarray:
    """Return the mask of the binaries that are 1 in the best solution, if there is one."""
    if not model.getNSols():
        return np.zeros(len(binaries), bool)
    solution = model.getBestSol()
    return np.array([solution[binary] > 0.5 for binary in binaries], bool)


def weight_unit(weights: np.ndarray) -> float:
    """Return what to divide weights by, so that SCIP's absolute tolerances neither swamp nor overflow them."""
    return float(max(weights.min(), weights.max() * 1e-7))


def blur(weights: np.ndarray) -> float:
    """Return how far SCIP can misjudge a sum of these weights: it takes 0.999999 for 1."""
    return 2e-6 * float(weights.sum())


def least_gain(weights: np.ndarray) -> float:
    """Return a little under the least difference between two sums of these weights, or else their rounding."""
    rounding = 1e-12 * float(weights.sum())
    distinct = np.unique(weights)
    units = [float(np.gcd.reduce(distinct.astype(np.int64)))] if distinct[-1] < 2**53 else []
    units += (distinct[0] / np.arange(1, 101)).tolist()
    for unit in units:
        # The first few rule out most units cheaply.
        if unit and _are_multiples(distinct[:8], unit) and _are_multiples(distinct, unit):
            return max(unit - rounding, unit / 2) if unit > 1e-3 * rounding else rounding
    return rounding


def _are_multiples(weights: np.ndarray, unit: float) -> bool:
    return bool((np.abs(weights - unit * np.round(weights / unit)) <= 4e-16 * weights).all())
