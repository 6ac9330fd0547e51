"""The best fleet on a radio map's places, for coverage: the maximal covering location problem, in SCIP.

maximise Σ w_k·u_k  subject to  u_k ≤ Σ of y_p over the places that cover k,  and  Σ_p y_p ≤ K
"""

import numpy as np

from ..problem.claims import require_unbeaten
from ..problem.problem import Problem
from ..problem.state import Snapshot
from . import scip
from .disks.candidates import maximal_rows
from .disks.max_coverage import coverage_program

_MAX_LINKS, _MAX_NONZEROS = 20_000_000, 400_000


def best_in_table(
    problem: Problem, state: Snapshot, positions: np.ndarray, bound: float, deadline: float
) -> tuple[np.ndarray, float]:
    """Solve the integer program, and return positions and a bound that are no worse than those given."""
    places, utilities = problem.channel.places, problem.objective.marginal_utility(state)
    value = float(problem.value(state.replace(drones=positions)))
    if places is None or bound <= value or len(places) * len(utilities) > _MAX_LINKS:
        return positions, bound
    covers = problem.link_utilities(problem.losses_from(places, state.take_drones(slice(1))), state) > 0
    sets = maximal_rows(np.unique(_packed(covers), axis=0), len(utilities), deadline)
    if sets is None or sets.sum() > _MAX_NONZEROS:
        return positions, bound
    # Users of utility 0 are in no set, and must not set the unit.
    weights = np.where(utilities > 0, utilities, utilities.max())
    if (program := coverage_program(sets, weights, len(positions), deadline)) is None:
        return positions, bound
    model, taken, _ = program
    scip.optimize(model, deadline)
    chosen = sets[scip.chosen(model, taken)]
    if utilities @ chosen.any(axis=0) > value:
        found = [places[(covers == one).all(axis=1).argmax()] for one in chosen]
        positions = np.vstack([found, positions[len(found) :]])
        value = float(problem.value(state.replace(drones=positions)))
    bound = min(bound, model.getDualbound() * scip.weight_unit(weights) + scip.blur(utilities))
    require_unbeaten(problem, value, bound)
    is_proved = bound < value + scip.least_gain(weights)
    return positions, value if is_proved else bound


def _packed(masks: np.ndarray) -> np.ndarray:
    """Pack each row of a mask into words of 64 bits."""
    padded = np.pad(masks, ((0, 0), (0, -masks.shape[1] % 64)))
    return np.packbits(padded, axis=1, bitorder="little").view(np.uint64)
