"""Flying to a place as fast as the limits allow, with each kind of action."""

import functools

import numpy as np

from .actions import discrete_moves
from .scenario import Scenario

HEADINGS = discrete_moves()[:9, :2]  # staying, and the eight points of the compass
_STAY = 0
# Straight and diagonal moves do not lie on one lattice, so several can end nearer than one.
_LOOKAHEAD = 6


def step_lengths(scenario: Scenario) -> np.ndarray:
    """Return how far a drone can fly in one step, along x, along y and up."""
    return scenario.dt * np.array([scenario.speed, scenario.speed, scenario.climb_rate])


def steer(
    scenario: Scenario, drones: np.ndarray, targets: np.ndarray, steps: np.ndarray, precise: np.ndarray
) -> np.ndarray:
    """Return each drone's action towards its target.

    It may spend `steps` on arriving, and `precise` asks for double precision.
    """
    targets = scenario.airspace.clip(targets)
    if scenario.action == "discrete":
        return np.array([_move(scenario, *row) for row in zip(drones, targets, steps.tolist(), strict=True)])
    if scenario.action == "waypoint":
        low, high = scenario.airspace.box.T
        action = (2 * targets - low - high) / np.maximum(high - low, 1e-300)
    else:
        action = (targets - drones) / step_lengths(scenario)
        action[:, :2] /= np.maximum(np.hypot(action[:, 0], action[:, 1]), 1)[:, None]
    action = action.clip(-1, 1)
    rounded = action.astype(np.float32)
    return np.where(precise[:, None], action, rounded) if precise.any() else rounded


def round_the_zones(scenario: Scenario, drones: np.ndarray, targets: np.ndarray) -> np.ndarray | None:
    """Return the targets for this step, if a zone stands in the way of any drone."""
    airspace, stride = scenario.airspace, scenario.speed * scenario.dt
    if airspace.obstacles is None or scenario.action == "discrete":  # those moves are judged by the whole way
        return None
    targets = airspace.clip(targets)
    ways = [
        airspace.towards(drone[:2], target[:2], stride) for drone, target in zip(drones, targets, strict=True)
    ]
    return None if np.array_equal(ways, targets[:, :2]) else np.column_stack([ways, targets[:, 2]])


def _move(scenario: Scenario, drone: np.ndarray, target: np.ndarray, steps: int) -> int:
    heights = np.clip(drone[2] + scenario.climb_rate * scenario.dt * np.array([0, 1, -1]), *scenario.altitude)
    if scenario.airspace.obstacles is None:
        heading = _heading_in_the_open(scenario, drone[:2], target[:2], steps)
    else:
        heading = _heading_among_zones(scenario, drone[:2], target[:2])
    return heading + len(HEADINGS) * int(np.abs(heights - target[2]).argmin())


def _heading_in_the_open(scenario: Scenario, place: np.ndarray, goal: np.ndarray, steps: int) -> int:
    low, high = np.array(scenario.area).T
    stride = scenario.speed * scenario.dt
    next_places = place + stride * HEADINGS
    misses = np.hypot(*(np.clip(next_places, low, high) - goal).T)
    heading = int(misses.argmin())
    if misses[_STAY] < 3 * stride and steps > 1:
        counts, sums = _walks(min(steps, _LOOKAHEAD))
        ends = place + stride * sums
        inside = ((low <= next_places) & (next_places <= high)).all(axis=1)
        possible = ((low <= ends) & (ends <= high)).all(axis=1) & (counts @ inside > 0)
        far = np.where(possible, np.hypot(*(ends - goal).T), np.inf)
        best = int(far.round(6).argmin())
        if far[best] < misses[heading] - 1e-6:
            heading = int(np.where((counts[best] > 0) & inside, misses, np.inf).argmin())
    return heading


def _heading_among_zones(scenario: Scenario, place: np.ndarray, goal: np.ndarray) -> int:
    """Return the heading after which the way round the zones is shortest.

    A move must gain more than rounding does.
    """
    obstacles = scenario.airspace.obstacles
    assert obstacles is not None
    ends = _ends_of_moves(scenario, place)
    is_move = np.arange(len(HEADINGS)) != _STAY
    heading, left = obstacles.nearest_by_way(ends, goal, 1e-6 * is_move)
    if np.isinf(left):
        return int(np.hypot(*(ends - goal).T).argmin())
    # At a corner, only two moves together may gain.
    if heading == _STAY and left > scenario.speed * scenario.dt:
        second_ends = np.vstack([_ends_of_moves(scenario, end) for end in ends])
        handicaps = np.repeat(1e-3 * is_move, len(HEADINGS))
        handicaps[_STAY + 1 : len(HEADINGS)] = np.inf  # staying first gains nothing
        heading = obstacles.nearest_by_way(second_ends, goal, handicaps)[0] // len(HEADINGS)
    return heading


def _ends_of_moves(scenario: Scenario, place: np.ndarray) -> np.ndarray:
    moves = scenario.speed * scenario.dt * HEADINGS
    shares = scenario.airspace.free_share(place[None], moves)
    return (place + moves * shares[:, None]).clip(*np.array(scenario.area).T)


@functools.cache
def _walks(moves: int) -> tuple[np.ndarray, np.ndarray]:
    """List every place within so many moves, nearest in moves first: each heading's count, and the offset."""
    counts = np.zeros((1, len(HEADINGS)), int)
    for _ in range(moves):
        longer = counts[:, None] + np.eye(len(HEADINGS), dtype=int)[1:]
        counts = np.vstack([counts, longer.reshape(-1, len(HEADINGS))])
        ends = (counts @ HEADINGS).round(9) + 0.0  # adding 0 turns −0 into 0
        _, first = np.unique(ends, axis=0, return_index=True)
        counts = counts[np.sort(first)]
    return counts, counts @ HEADINGS
