"""What the solvers are timed against: the paper's MINLP as printed, and the textbook angular sweep."""

import math

import numba
import numpy as np
from pyscipopt import Model, quicksum

from dronecell_env import Scenario


def printed_minlp(users: np.ndarray, scenario: Scenario) -> int:
    """The paper's (13) in kilometres, with one big M, and SCIP's default settings."""
    gamma = scenario.channel.gamma(scenario.channel.algorithm_1(), scenario.max_path_loss) / 1e6
    (x_low, x_high), (y_low, y_high) = np.array(scenario.area) / 1e3
    big = 1.01 * math.hypot(x_high - x_low, y_high - y_low)
    model = Model()
    model.hideOutput()
    x, y = model.addVar(lb=x_low, ub=x_high), model.addVar(lb=y_low, ub=y_high)
    radius, covered = model.addVar(lb=0), [model.addVar(vtype="B") for _ in users]
    for (user_x, user_y), u in zip(users / 1e3, covered, strict=True):
        model.addCons(radius**2 <= gamma + big**2 * (1 - u))
        model.addCons(radius >= ((x - user_x) ** 2 + (y - user_y) ** 2) ** 0.5 - big * (1 - u))
    model.setObjective(quicksum(covered), "maximize")
    model.optimize()
    return round(model.getObjVal())


@numba.njit
def angular_sweep(users: np.ndarray, radius: float) -> int:
    """Turn a disk around each user on its edge, and count who enters and leaves."""
    best = 0
    enter, leave = np.empty(len(users)), np.empty(len(users))
    for i in range(len(users)):
        arcs, inside = 0, 0
        for j in range(len(users)):
            dx, dy = users[j, 0] - users[i, 0], users[j, 1] - users[i, 1]
            apart = math.sqrt(dx * dx + dy * dy)
            if apart == 0:
                inside += 1
            elif apart <= 2 * radius:
                towards, half = math.atan2(dy, dx), math.acos(apart / (2 * radius))
                enter[arcs], leave[arcs] = (towards - half) % (2 * math.pi), (towards + half) % (2 * math.pi)
                inside += enter[arcs] > leave[arcs]
                arcs += 1
        leaving, left = np.sort(leave[:arcs]), 0
        best = max(best, inside)
        for angle in np.sort(enter[:arcs]):
            while left < arcs and leaving[left] < angle:
                inside, left = inside - 1, left + 1
            inside += 1
            best = max(best, inside)
    return best
