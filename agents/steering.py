"""Flying to a place as fast as the limits allow, with each kind of action."""

import functools

import numpy as np

from dronecell_env import Scenario
from dronecell_env.scenario import flight_box
from dronecell_env.simulation.flight import HEADINGS

# Straight and diagonal moves do not lie on one lattice, so several can end nearer than one.
_LOOKAHEAD = 6


def steer(
    scenario: Scenario, drones: np.ndarray, targets: np.ndarray, steps: int, precise: bool
) -> np.ndarray:
    """Each drone's action. `steps` may be spent on arriving; `precise` asks for double precision."""
    low, high = flight_box(scenario).T
    targets = np.minimum(np.maximum(targets, low), high)
    if scenario.action == "discrete":
        return np.array([_move(scenario, *pair, steps) for pair in zip(drones, targets, strict=True)])
    if scenario.action == "waypoint":
        action = (2 * targets - low - high) / np.maximum(high - low, 1e-300)
    else:
        action = (targets - drones) / (
            scenario.dt * np.array([scenario.speed, scenario.speed, scenario.climb_rate])
        )
        action[:, :2] /= np.maximum(np.hypot(action[:, 0], action[:, 1]), 1)[:, None]
    return np.clip(action, -1, 1).astype(np.float64 if precise else np.float32)


def _move(scenario: Scenario, drone: np.ndarray, target: np.ndarray, steps: int) -> int:
    (low, high), stride = np.array(scenario.area).T, scenario.speed * scenario.dt
    heights = np.clip(drone[2] + scenario.climb_rate * scenario.dt * np.array([0, 1, -1]), *scenario.altitude)
    next_places = drone[:2] + stride * HEADINGS
    misses = np.hypot(*(np.clip(next_places, low, high) - target[:2]).T)
    heading = int(misses.argmin())
    if misses[0] < 3 * stride and steps > 1:
        counts, sums = _walks(min(steps, _LOOKAHEAD))
        ends = drone[:2] + stride * sums
        inside = ((low <= next_places) & (next_places <= high)).all(axis=1)
        possible = ((low <= ends) & (ends <= high)).all(axis=1) & (counts @ inside > 0)
        far = np.where(possible, np.hypot(*(ends - target[:2]).T), np.inf)
        best = int(far.round(6).argmin())
        if far[best] < misses[heading] - 1e-6:
            heading = int(np.where((counts[best] > 0) & inside, misses, np.inf).argmin())
    return heading + len(HEADINGS) * int(np.abs(heights - target[2]).argmin())


@functools.cache
def _walks(moves: int) -> tuple[np.ndarray, np.ndarray]:
    """Every place within so many moves, by fewest moves first: how often each heading is flown, and the sum."""
    counts = np.zeros((1, len(HEADINGS)), int)
    for _ in range(moves):
        longer = counts[:, None] + np.eye(len(HEADINGS), dtype=int)[1:]
        counts = np.vstack([counts, longer.reshape(-1, len(HEADINGS))])
        first = np.unique((counts @ HEADINGS).round(9) + 0.0, axis=0, return_index=True)[1]
        counts = counts[np.sort(first)]
    return counts, counts @ HEADINGS
