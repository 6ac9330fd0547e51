"""What an observation is made from, and the drone's own features, with which every vector starts."""

import functools
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from gymnasium import spaces

from ..moves import MOVES
from ..problem.state import Snapshot
from ..scenario import Scenario
from .scales import ZONE_RAYS, observation_scales

if TYPE_CHECKING:
    from ..city.skyline import Skyline

_BANDS = 2048


class Knowledge(NamedTuple):
    """All that the drones know. The first axis of each array runs over the environments of a batch."""

    state: Snapshot  # with all its columns
    users: np.ndarray  # (envs, users, 2)
    worth: np.ndarray  # (envs, users): of serving each in the next step; 0 for the absent and the unknown
    velocities: np.ndarray  # (envs, users, 2), if the users move
    serving: np.ndarray  # (envs, users): each one's drone or -1; empty in the paper's problem
    drones: np.ndarray  # (envs, drones, 3)
    moves: np.ndarray  # (envs, drones, 3): in the last step; kept only for "layers"
    served: np.ndarray  # (envs, drones): the share of all weight that each serves
    charge: np.ndarray  # (envs, drones): the share of the battery that is left
    progress: np.ndarray  # (envs,): the share of the steps that is gone
    earned: np.ndarray  # (envs,): this step's reward, before the price of energy
    best_earned: np.ndarray  # (envs,): among buildings, the most of that so far
    best_places: np.ndarray  # (envs, drones, 3): where the drones then were
    explored: np.ndarray  # (envs, rows, columns), with `sensing`: see ground_cells
    skyline: "Skyline | None"  # the episodes' cities, if they are drawn
    # With `comm_range`, a row is one drone's view. `drones` then holds only that one, and `state` all.
    in_touch: Any = True  # (rows, 1, others)
    jammed: Any = None  # (rows, users): within its reach, and yet served by no drone
    taken: Any = False  # (rows, users): last reported as served by a drone that is now out of touch

    @property
    def offsets(self) -> np.ndarray:
        """From each drone to each user: (envs, drones, users, 2)."""
        return self.users[:, None] - self.drones[:, :, None, :2]

    @property
    def shares(self) -> np.ndarray:
        """Each user's share of the worth."""
        return divided(self.worth, self.worth.sum(axis=1, keepdims=True))

    @property
    def others(self) -> np.ndarray:
        """For each drone, the positions of the next ones in turn: (envs, drones, drones - 1, 3)."""
        count, observers = self.state.drones.shape[1], np.arange(self.drones.shape[1])
        return self.state.drones[:, (observers[:, None] + np.arange(1, count)) % count]


def divided(values: np.ndarray | float, by: np.ndarray) -> np.ndarray:
    """0 where there is nothing to divide by."""
    return np.divide(values, by, out=np.zeros(np.shape(values) or by.shape), where=by > 1e-300)


def relative(column: np.ndarray) -> np.ndarray:
    """Each user's value ÷ the largest in size."""
    return divided(column, abs(column).max(axis=1, keepdims=True, initial=0))


def squashed(values: np.ndarray) -> np.ndarray:
    """Numbers of unknown size, brought between -1 and 1 in the same order."""
    finite = values.clip(-1e100, 1e100)
    return finite / (1 + abs(finite))


def band_edges(altitude: tuple[float, float]) -> np.ndarray:
    """The edges of the thin bands of altitude for which footprints are worked out once."""
    low, high = altitude
    return low + max(high - low, 1e-9) / (_BANDS - 1) * np.arange(_BANDS + 1)


class Observation:
    """A subclass gives one drone's `space`, and `observe` for a whole batch."""

    # For fair service: the share of the steps still to come in which each user is expected to be served anyway.
    share_served_anyway = 0.0

    def __init__(self, scenario: Scenario) -> None:
        self.scenario, self.scales = scenario, observation_scales(scenario)

    @property
    def space(self) -> spaces.Box:
        raise NotImplementedError

    def observe(self, known: Knowledge) -> np.ndarray:
        """An array (envs, drones, *space.shape)."""
        raise NotImplementedError

    def between_limits(self, places: np.ndarray) -> np.ndarray:
        """x, y and altitude, each from -1 at its lower limit to 1 at its upper."""
        low, high = self.scenario.airspace.box.T
        return ((2 * places - low - high) / np.maximum(high - low, 1e-9)).clip(-1, 1)

    def footprints(self, drones: np.ndarray) -> np.ndarray:
        """The radius of each drone's footprint, to within its thin band of altitude."""
        edges, radii = self.footprint_table
        return radii[np.searchsorted(edges, drones[..., 2], side="right") - 1]

    @functools.cached_property
    def footprint_table(self) -> tuple[np.ndarray, np.ndarray]:
        """The edges of the bands, and the radius in each."""
        edges = band_edges(self.scenario.altitude)
        radii = self.scenario.radio.footprint(edges.clip(*self.scenario.altitude))
        return edges, (radii[:-1] + radii[1:]) / 2


class Vector(Observation):
    """The drone's own features, then `size` more values. All lie in [-1, 1]."""

    @property
    def size(self) -> int:
        raise NotImplementedError

    def view(self, known: Knowledge) -> np.ndarray:
        """An array (envs, drones, values), with all that follows the `head`."""
        raise NotImplementedError

    @property
    def space(self) -> spaces.Box:
        return spaces.Box(-1.0, 1.0, (self.scales.own_size + self.size,), np.float32)

    def observe(self, known: Knowledge) -> np.ndarray:
        return np.concatenate([self.head(known), self.view(known)], axis=2).clip(-1, 1)

    def head(self, known: Knowledge) -> np.ndarray:
        """The single numbers before `view`."""
        return self.own_features(known)

    def own_features(self, known: Knowledge) -> np.ndarray:
        scenario, scales, drones = self.scenario, self.scales, known.drones
        features = [
            self.between_limits(drones),
            self.footprints(drones)[..., None] / scales.radius,
            known.served[..., None],
        ]
        if scenario.battery is not None:
            features.append(known.charge[..., None])
        if scenario.moving:
            near = known.worth[:, None] * ((known.offsets**2).sum(axis=3) <= scales.radius**2)
            drift = divided(near @ known.velocities, near.sum(axis=2, keepdims=True))
            features.append(drift / scenario.speed)
        if scenario.n_drones > 1:
            others = known.others
            others[..., 2] = self.between_limits(others)[..., 2]
            others[..., :2] = (others[..., :2] - drones[:, :, None, :2]) / scales.span
            features.append((others * np.expand_dims(known.in_touch, -1)).reshape(*drones.shape[:2], -1))
        if scenario.comm_range is not None:
            features.append(known.in_touch.sum(axis=2, keepdims=True) / max(scenario.n_drones - 1, 1))
            features.append((known.shares * known.jammed).sum(axis=1)[:, None, None])
        _, drone_columns = scenario.problem.shown_columns
        for name in drone_columns:
            values = known.state.drone_columns[name][:, : drones.shape[1]]
            features.append((values if values.dtype == bool else squashed(values))[..., None])
        if scenario.has_zones:
            features.append(self.clearances(drones, known.skyline))
        return np.concatenate(features, axis=2).clip(-1, 1)

    def clearances(self, drones: np.ndarray, skyline: "Skyline | None") -> np.ndarray:
        """How far each drone could fly to each point of the compass before a zone, in shares of three steps."""
        scenario, shape = self.scenario, (*drones.shape[:2], ZONE_RAYS)
        if scenario.airspace.is_open(skyline):
            return np.ones(shape)
        compass = MOVES[1 : 1 + ZONE_RAYS, :2]
        rays = np.tile(compass, (drones.shape[1], 1)) * 3 * scenario.speed * scenario.dt
        starts = drones[..., :2].repeat(ZONE_RAYS, axis=1)
        return scenario.airspace.free_share(starts, rays, skyline).reshape(shape)
