"""What the two integer programs share: a silent SCIP that keeps to a deadline."""

import time
from typing import Any

import numpy as np


def new_model() -> Any:
    from pyscipopt import Model

    model = Model()
    model.hideOutput()
    # Tightening makes the LP solver write warnings to standard error, past hideOutput().
    model.setParam("constraints/nonlinear/tightenlpfeastol", False)
    return model


def optimize(model: Any, deadline: float) -> bool:
    """Whether the search was finished in time."""
    model.setParam("limits/time", min(max(deadline - time.monotonic(), 0.0), 1e9))
    model.optimize()
    if model.getStatus() == "userinterrupt":  # SCIP catches Ctrl-C itself
        raise KeyboardInterrupt
    return bool(model.getStatus() in ("optimal", "infeasible"))


def chosen(model: Any, binaries: list[Any]) -> np.ndarray:
    """The mask of the binaries that are 1 in the best solution, if there is one."""
    if not model.getNSols():
        return np.zeros(len(binaries), bool)
    solution = model.getBestSol()
    return np.array([solution[binary] > 0.5 for binary in binaries], bool)


def weight_unit(weights: np.ndarray) -> float:
    """What to divide weights by, so that SCIP's absolute tolerances neither swamp nor overflow them."""
    return float(max(weights.min(), weights.max() * 1e-7))
