"""Looking for hidden users. Without `sensing` all are known, and both agents fly to the optimum."""

import math
from typing import Any

import numpy as np

from dronecell_env import Snapshot

from .optimal import Optimal
from .planner import at_altitude, cell_middles, share_out, squared_distances, under_any

_MOST_LANES = 1000


class _Searcher(Optimal):
    sees = "the state"

    def __init__(self, env: Any) -> None:
        super().__init__(env)
        self._without_interference = (
            self.scenario.replace(interference=False) if self.scenario.interference else None
        )

    def hearing_radius(self) -> float:
        """Return how far a drone hears from the altitude of the widest footprint."""
        radius = self.scenario.radio.model.footprint(self.altitude, self.scenario.sensing or 0)
        return max(float(radius), 1e-3)

    def best_for_known(self, state: Snapshot, roughly: bool = False) -> np.ndarray:
        """Return the optimum of what is known, from the widest footprint's altitude if that loses nobody.

        To decide where to look next, it is enough to know it `roughly`: without the slow search under interference.
        """
        free = self._without_interference if roughly else None
        places = self.best_places(state, self.scenario if free is None else free.at(state))
        if self.scenario.sensing is not None and self.counts_disks:
            return at_altitude(places, self.altitude)
        return places


class Sweep(_Searcher):
    """Mows the area in lanes, and then flies to the optimum of the users that it found.

    It stops early once those still hidden are too few to matter.

    Args:
        spacing: of the lanes, in hearing radii.
        margin: that the lanes keep from the sides, in hearing radii.
        patience: it mows on while the hidden users are more than this many times those of the best place.
    """

    def __init__(self, env: Any, spacing: float = 2.0, margin: float = 1.25, patience: float = 1.0) -> None:
        super().__init__(env)
        self.spacing, self.margin, self.patience = spacing, margin, patience

    def begin(self, state: Snapshot) -> None:
        radius = self.hearing_radius()
        low, high = np.transpose(self.scenario.area)
        along = int(np.argmax(high - low))  # the lanes follow the longer side
        across = 1 - along
        inset = np.minimum(self.margin * radius, (high - low) / 2)
        low, high = low + inset, high - inset
        needed = math.ceil((high - low)[across] / (self.spacing * radius) - 1e-9) + 1
        lanes = np.linspace(low[across], high[across], min(max(needed, len(state.drones)), _MOST_LANES))
        self.corners = []
        for drone, own in zip(state.drones, np.array_split(lanes, len(state.drones)), strict=True):
            ways = [
                _zigzag(order, ends, along)
                for order in (own, own[::-1])
                for ends in ((low[along], high[along]), (high[along], low[along]))
            ]
            self.corners.append(min(ways, key=lambda way: math.dist(way[0], drone[:2])))

    def target(self, state: Snapshot) -> np.ndarray:
        if state.known is None:
            return self.best_for_known(state)
        places = self.best_for_known(state, roughly=True)
        stride = self.scenario.speed * self.scenario.dt
        held = under_any(places, state.users[state.known], self.radius).sum()
        steps_home = np.hypot(*(places - state.drones)[:, :2].T).max() / stride
        few_are_hidden = np.count_nonzero(~state.known) <= self.patience * held
        if few_are_hidden or state.step + steps_home + 2 >= self.scenario.steps:
            return self.best_for_known(state)
        places = places.copy()
        for k, corners in enumerate(self.corners):
            if corners and math.dist(corners[0], state.drones[k, :2]) < stride / 2:
                corners.pop(0)
            if corners:
                places[k] = *corners[0], self.altitude
        return places


def _zigzag(lanes: np.ndarray, ends: tuple[float, float], along: int) -> list[tuple[float, float]]:
    """Return the corners (x, y) of a way up one lane and down the next. The lanes run along the axis `along`."""
    corners = []
    for lane in lanes:
        corners += [(end, lane) if along == 0 else (lane, end) for end in ends]
        ends = ends[1], ends[0]
    return corners


class Explore(_Searcher):
    """Heads for the place with the most known weight, plus a bonus for unexplored ground, less the way there.

    Args:
        bonus: what it expects of unexplored ground, as a multiple of the hidden users spread evenly over it.
        fading: how fast the bonus falls as the episode runs out; 0 keeps it.
        travel: the share of a place's value that each step on the way costs, at the start of an episode.
        optimism: raises the bonus while a hidden crowd could still be larger than the best that is known.
    """

    def __init__(
        self, env: Any, bonus: float = 7.0, fading: float = 1.0, travel: float = 0.025, optimism: float = 0.5
    ) -> None:
        super().__init__(env)
        self.bonus, self.fading, self.travel, self.optimism = bonus, fading, travel, optimism

    def target(self, state: Snapshot) -> np.ndarray:
        if state.known is None or state.explored is None or state.known.all() or state.explored.all():
            return self.best_for_known(state)
        scenario, utilities, radius = self.scenario, self.marginal_utility(state), self.hearing_radius()
        cells = cell_middles(scenario.area, state.explored.shape[::-1])
        places = np.vstack([self.best_for_known(state, roughly=True)[:, :2], cells])
        unexplored = cells[~state.explored.ravel()]
        # (places, points): who is under each place, and which unexplored cells it would hear.
        to_users = squared_distances(places, state.users)
        covers = to_users <= (self.radius * (1 + 1e-9)) ** 2
        hears = squared_distances(places, unexplored) <= radius**2
        is_left = np.ones(len(unexplored), bool)
        hidden = np.count_nonzero(~state.known) * (
            utilities[state.known].mean() if state.known.any() else 1.0
        )
        left = max(1 - state.step / scenario.steps, 1e-9)
        chosen = []
        for drone in state.drones:
            known = covers @ utilities
            ground = np.count_nonzero(hears & is_left, axis=1) * (hidden / max(is_left.sum(), 1))
            hope = self.bonus * left**self.fading * (hidden / (hidden + known.max())) ** self.optimism
            steps = np.sqrt(squared_distances(drone[None], places))[0] / (scenario.speed * scenario.dt)
            discounts = np.maximum(1 - self.travel * steps / left, 1e-3 / (1 + steps))
            best = ((known + hope * ground) * discounts).argmax()
            chosen.append(places[best])
            utilities = utilities * (to_users[best] > self.radius**2)
            is_left = is_left & ~hears[best]
        return share_out(state, self.each_with_altitude(np.array(chosen), state), scenario)
