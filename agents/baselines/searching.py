"""Looking for hidden users. Without `sensing` all are known, and both agents fly to the optimum."""

import math
from typing import Any

import numpy as np

from dronecell_env import Snapshot

from .common import share_out, squared_distances, under_any, weight_under
from .optimal import Optimal


class _Searcher(Optimal):
    sees = "the state"

    def hearing(self) -> float:
        """How far a drone hears from the altitude of the widest footprint."""
        return max(
            float(self.scenario.radio.model.footprint(self.altitude, self.scenario.sensing or 0)), 1e-3
        )

    def settle(self, state: Snapshot) -> np.ndarray:
        """The optimum of what is known, from the widest footprint's altitude if that loses nobody."""
        places = super().target(state)
        if self.scenario.sensing is not None and self.counts_disks:
            places = np.column_stack([places[:, :2], np.full(len(places), self.altitude)])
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
        radius, (low, high) = self.hearing(), np.transpose(self.scenario.area)
        inset = np.minimum(self.margin * radius, (high - low) / 2)
        low, high, along = low + inset, high - inset, int(np.argmax(high - low))
        count = max(
            math.ceil((high - low)[1 - along] / (self.spacing * radius) - 1e-9) + 1, len(state.drones)
        )
        lanes = np.linspace(low[1 - along], high[1 - along], min(count, 1000))
        self.corners = []
        for drone, own in zip(state.drones, np.array_split(lanes, len(state.drones)), strict=True):
            ways = [
                np.array([(end, lane) for i, lane in enumerate(order) for end in ends[:: -1 if i % 2 else 1]])
                for order in (own, own[::-1])
                for ends in ((low[along], high[along]), (high[along], low[along]))
            ]
            ways = [way[:, :: -1 if along else 1] for way in ways]
            self.corners.append(list(min(ways, key=lambda way: math.dist(way[0], drone[:2]))))

    def target(self, state: Snapshot) -> np.ndarray:
        places = self.settle(state)
        if state.known is None:
            return places
        held = under_any(places, state.users[state.known], self.radius).sum()
        way_home = np.hypot(*(places - state.drones)[:, :2].T).max() / (
            self.scenario.speed * self.scenario.dt
        )
        if (
            np.count_nonzero(~state.known) <= self.patience * held
            or state.step + way_home + 2 >= self.scenario.steps
        ):
            return places
        places = places.copy()
        for k, corners in enumerate(self.corners):
            if (
                corners
                and math.dist(corners[0], state.drones[k, :2]) < 0.5 * self.scenario.speed * self.scenario.dt
            ):
                corners.pop(0)
            if corners:
                places[k] = *corners[0], self.altitude
        return places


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
        best = self.settle(state)
        if state.known is None or state.explored is None or state.known.all() or state.explored.all():
            return best
        scenario, worth, radius = self.scenario, self.worth(state), self.hearing()
        x, y = (
            low + (np.arange(count) + 0.5) * (high - low) / count
            for (low, high), count in zip(scenario.area, state.explored.shape[::-1], strict=True)
        )
        cells = np.stack(np.meshgrid(x, y), axis=-1).reshape(-1, 2)
        places, unexplored = np.vstack([best[:, :2], cells]), cells[~state.explored.ravel()]
        hidden = np.count_nonzero(~state.known) * (worth[state.known].mean() if state.known.any() else 1.0)
        left, chosen = max(1 - state.step / scenario.steps, 1e-9), []
        for drone in state.drones:
            known = weight_under(places, state.users, worth, self.radius * (1 + 1e-9))
            ground = weight_under(
                places, unexplored, np.full(len(unexplored), hidden / max(len(unexplored), 1)), radius
            )
            hope = self.bonus * left**self.fading * (hidden / (hidden + known.max())) ** self.optimism
            steps = np.sqrt(squared_distances(drone[None], places))[0] / (scenario.speed * scenario.dt)
            chosen.append(
                places[
                    (
                        (known + hope * ground)
                        * np.maximum(1 - self.travel * steps / left, 1e-3 / (1 + steps))
                    ).argmax()
                ]
            )
            worth = worth * ~under_any(chosen[-1][None], state.users, self.radius)
            unexplored = unexplored[~under_any(chosen[-1][None], unexplored, radius)]
        return share_out(state, self.each_with_altitude(np.array(chosen), state), scenario)
