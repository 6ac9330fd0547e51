"""What a picture compares the drones with."""

from typing import NamedTuple

import numpy as np

from ...problem.footprints import footprint_radii
from ...problem.state import Columns, Snapshot
from ...scenario import Scenario
from ...solvers.yardstick import Yardstick, needs_future


class Best(NamedTuple):
    positions: np.ndarray  # of the drones that cover somebody
    revenue: float  # that scores are shares of, or NaN
    name: str | None  # of that revenue: "best" if a placement earns it, "bound", "best found", or None
    controls: Columns | None = None  # the settings of those drones
    flight: np.ndarray | None = (
        None  # (points, drones, 3): in a mission, the best flight from the first step on
    )

    def radii(self, scenario: Scenario) -> np.ndarray:
        """Return the radii of their footprints, in metres."""
        return footprint_radii(scenario.problem, self.positions, self.controls)


def best_of(yardstick: Yardstick, snapshot: Snapshot) -> Best:
    """Return the optimum of the step that led to the snapshot.

    For a cumulative objective, the places are for the next step.
    """
    revenue, name = yardstick.target(snapshot)
    if name is None:
        return Best(np.empty((0, 3)), revenue, None)
    if yardstick.scenario.problem.objective.counts_bits:
        return Best(np.empty((0, 3)), revenue, name, flight=yardstick.flight(snapshot).positions)
    state = snapshot if yardstick.cumulative else snapshot.as_served()
    optimum, problem = yardstick(state), yardstick.scenario.at(snapshot).problem
    losses = problem.losses_that_matter(
        state.with_controls(optimum.controls).replace(drones=optimum.positions)
    )
    reaches = (losses <= problem.budget.limits(state)) & (state.weights > 0)
    is_earned = optimum.optimal and not yardstick.cumulative
    covers = reaches.any(axis=1)
    controls = {control: settings[covers] for control, settings in optimum.controls.items()}
    return Best(optimum.positions[covers], revenue, "best" if is_earned else name, controls)


def drifted(best: Best, other: Best, share: float, scenario: Scenario) -> Best:
    """Interpolate the best places towards another step's. One that follows its crowd glides, and others jump."""
    places, others = best.positions, other.positions
    if not len(places) or not len(others) or scenario.widest is None:
        return best
    distances = np.linalg.norm(places[:, None, :2] - others[:, :2], axis=2)
    follows = distances.min(axis=1, keepdims=True) < scenario.widest.radius
    moved = places + share * (others[distances.argmin(axis=1)] - places)
    return best._replace(positions=np.where(follows, moved, places))


def yardstick_for(scenario: Scenario, given: Yardstick | None) -> Yardstick:
    if given is not None and given.scenario != scenario:
        raise ValueError("the yardstick was made for another scenario than that of the flights")
    if given is None and needs_future(scenario):
        raise ValueError(
            "with users who move or change, this objective's bound depends on the whole episode: "
            "give yardstick=Yardstick(scenario, env.unwrapped.future()), made right after the reset"
        )
    return given or Yardstick(scenario)
