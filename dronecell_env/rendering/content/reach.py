"""How far along the ground a drone reaches. Among buildings, that is how far a clear link does."""

import math

import numpy as np

from ...problem.footprints import is_isotropic
from ...scenario import Scenario


def reach(scenario: Scenario, altitudes: np.ndarray) -> np.ndarray:
    radio = scenario.radio
    if radio.city:
        return radio.city.ground_reach(radio.max_path_loss, altitudes)
    return radio.footprint(altitudes)


def widest_reach(scenario: Scenario) -> float:
    if scenario.radio.city:
        return scenario.radio.farthest(*scenario.altitude)
    return scenario.widest.radius if scenario.widest else 0.0


def within_reach(scenario: Scenario, drones: np.ndarray, users: np.ndarray) -> np.ndarray:
    """Return the users whom a drone would reach if no building stood in the way."""
    distances = np.linalg.norm(users - drones[:, None, :2], axis=2)
    return (distances < reach(scenario, drones[:, 2:])).any(axis=0)


def ceiling(scenario: Scenario) -> float:
    """Return the altitude above which a drone reaches nobody, or infinity if that is not known."""
    return scenario.radio.ceiling if is_isotropic(scenario.problem) else math.inf


def reach_curves(scenario: Scenario, top: float) -> list[np.ndarray]:
    """Return the curves of (reach, altitude) on both sides, up to `top` or to where the footprint closes.

    The list is empty if they are unknown.
    """
    if math.isinf(ceiling(scenario)):
        return []
    # The points crowd at both ends, where the curve turns flat.
    altitudes = min(top, scenario.radio.ceiling) * (1 - np.cos(np.linspace(1e-4, np.pi, 70))) / 2
    if scenario.path_loss:  # it need only hold where a drone may fly
        altitudes = altitudes.clip(*scenario.altitude)
    right = np.column_stack([reach(scenario, altitudes), altitudes])
    return [right * (-1, 1), right]
