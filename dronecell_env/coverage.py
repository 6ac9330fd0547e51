"""The one rule for who is covered, shared by the reward, the solvers and the picture."""

import math
from typing import Any

import numpy as np

from .kernels.compiling import kernel, routine
from .radio.channel import TOLERANCE_DB, Parameters, loss
from .scenario import Scenario

# The channel's constants, the loss limit, and the SINR threshold as a ratio (0 without interference).
Radio = tuple[Parameters, float, float]
NOBODY = -1


def radio_of(scenario: Scenario) -> Radio:
    threshold = 10 ** (scenario.sinr_threshold / 10) if scenario.interference else 0.0
    return scenario.channel.link, scenario.max_path_loss + TOLERANCE_DB, threshold


@routine
def server(radio: Radio, drones: np.ndarray, x: float, y: float, without: int) -> int:
    """The drone that covers a user at (x, y), or NOBODY. Drone `without` is taken to be switched off."""
    link, limit, threshold = radio
    nearest, least, interference = NOBODY, math.inf, 0.0
    for k in range(len(drones)):
        if k == without:
            continue
        dx, dy = x - drones[k, 0], y - drones[k, 1]
        weaker = loss(link, drones[k, 2], math.sqrt(dx * dx + dy * dy))
        if weaker < least:
            nearest, least, weaker = k, weaker, least
        if threshold > 0:
            interference += 10 ** ((limit - weaker) / 10)
    # Powers count in units of the signal that just reaches the threshold over noise alone.
    if interference > 0:
        limit -= 10 * math.log10(1 + threshold * interference)
    return nearest if least <= limit else NOBODY


@kernel
def _servers(radio: Radio, drones: np.ndarray, xy: np.ndarray, out: np.ndarray) -> None:
    for i in range(len(out)):
        out[i] = server(radio, drones, xy[i, 0], xy[i, 1], len(drones))


def serving(positions: Any, xy: Any, scenario: Scenario) -> np.ndarray:
    """For each user in `xy` (n, 2), which of the drones at `positions` (k, 3) covers it, or -1."""
    drones = np.array(positions, dtype=np.float64, order="C").reshape(-1, 3)
    users = np.array(xy, dtype=np.float64, order="C").reshape(-1, 2)
    out = np.empty(len(users), dtype=np.int64)
    _servers(radio_of(scenario), drones, users, out)
    return out
