"""What a solver returns."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np


class _Proof:
    revenue: float
    optimal: bool
    bound: float

    @property
    def yardstick(self) -> str:
        """What a score is a share of: the proved "optimum", a proved upper "bound", or the "best found"."""
        if math.isinf(self.bound):
            return "best found"
        return "optimum" if self.optimal and self.bound == self.revenue else "bound"


@dataclass(frozen=True, eq=False)
class Placement(_Proof):
    """The best position that was found for one drone.

    Attributes:
        position: x, y and altitude, in metres.
        radius: of the smallest circle around the covered users. The footprint may be wider.
        covered: a mask over the users.
        revenue: what the position earns. For coverage it is the covered weight.
        margin_db: the loss to spare at that circle's edge; 0 if nobody is covered.
        optimal: whether it is proved that no position can do better.
        bound: no position earns more than this. It is infinite if nothing can be proved.
        controls: by name, the settings (1,) with which it earns that, and any "schedule" (1, users).
    """

    position: np.ndarray
    radius: float
    covered: np.ndarray
    revenue: float
    margin_db: float
    optimal: bool
    bound: float
    controls: Mapping[str, np.ndarray] = field(default_factory=dict)

    @property
    def positions(self) -> np.ndarray:
        """The position as a fleet of one: (1, 3)."""
        return self.position[None]

    @property
    def radii(self) -> np.ndarray:
        """The radius as that of a fleet of one."""
        return np.array([self.radius])


@dataclass(frozen=True, eq=False)
class FleetPlacement(_Proof):
    """The best positions that were found for several drones.

    Attributes:
        positions: (drones, 3): x, y and altitude.
        radii: of the smallest circle around the users that each drone is there for.
        covered: a mask over the users.
        revenue: what the positions earn. For coverage it is the covered weight.
        optimal: whether it is proved that no positions can do better.
        bound: no positions earn more than this. It is infinite if nothing can be proved.
        controls: by name, the settings (drones,) with which they earn that, and any "schedule" (drones, users).
    """

    positions: np.ndarray
    radii: np.ndarray
    covered: np.ndarray
    revenue: float
    optimal: bool
    bound: float
    controls: Mapping[str, np.ndarray] = field(default_factory=dict)


@dataclass(frozen=True, eq=False)
class FewestDrones:
    """The smallest fleet that was found to serve the users.

    Attributes:
        positions: (drones, 3): x, y and altitude. It has no rows if the masts suffice.
        radii: of the circle around the users that each drone serves.
        lower_bound: no fewer drones can do it.
        optimal: whether it is proved that this many are the fewest.
        covered: a mask over the users: those whom the drones reach.
        revenue: what the positions earn.
        share: of the users' weight or demand that is served, by masts and drones together.
        unservable: the indices of the users whom no drone can reach, and whom masts do not serve in full.
    """

    positions: np.ndarray
    radii: np.ndarray
    lower_bound: int
    optimal: bool
    covered: np.ndarray
    revenue: float
    share: float
    unservable: np.ndarray

    @property
    def count(self) -> int:
        """How many drones there are."""
        return len(self.positions)


@dataclass(frozen=True, eq=False)
class FlightPlan:
    """A feasible flight through the rest of an episode. It ends early only if a battery is empty.

    Attributes:
        positions: (steps, drones, 3), each drone's x, y and altitude after each step, in metres.
        actions: what to pass to `step`, one row for each step.
        value: what flying them earns, in the objective's unit. It is the sum over these steps, or for "fair",
            "max-min", "collect" and an EpisodeObjective the value of the whole episode.
        bound: no flight earns more than this. It is infinite if nothing is proved.
        optimal: whether it is proved that no flight is better by more than 0.1%.
    """

    positions: np.ndarray
    actions: np.ndarray
    value: float
    bound: float
    optimal: bool

    @property
    def gap(self) -> float:
        """The share of the bound that the flight does not reach, or NaN without a bound above 0."""
        if self.bound == self.value:
            return 0.0
        return 1 - self.value / self.bound if 0 < self.bound < math.inf else math.nan
