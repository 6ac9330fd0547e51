"""Local search for any objective of a step: discrete differential dynamic programming (Heidari et al. 1971).

One drone at a time gets a few candidate places around its place at each step. Dynamic programming finds the best
flight through this corridor within the limits of speed, and the corridor narrows when that brings nothing more.
It needs no gradients, so it suits coverage and shadows. It finds a local optimum, and proves nothing.
"""

import itertools

import numpy as np

from ...problem.state import Columns, Snapshot
from ..effort import Work
from .horizon import Flown, Horizon

_FIRST_WIDTH, _LAST_WIDTH = 1.0, 0.01  # in steps' flights
_CHANGES = np.array([0, 0.1, -0.1, 0.25, -0.25, 0.5, -0.5, 1, -1])  # of a setting, as shares of the width
_MOST_ROUNDS = 40
_LINKS_IN_A_UNIT = 1e5  # of work


class Corridor:
    """Improves flights for a sum over the steps, or for fair service."""

    def __init__(self, horizon: Horizon, work: Work) -> None:
        self._horizon, self._work, scenario = horizon, work, horizon.scenario
        self._climb = scenario.climb_rate * scenario.dt
        angles = np.arange(12) * np.pi / 6
        ring = np.column_stack([np.cos(angles), np.sin(angles)]) * horizon.stride
        around = [(0, 0), *ring, *0.4 * ring[::2]]
        climbs = (0, self._climb, -self._climb) if np.ptp(scenario.altitude) else (0,)
        self._offsets = np.array([(*place, climb) for climb, place in itertools.product(climbs, around)])

    def scheduled(self, targets: np.ndarray, settings: Columns | None = None) -> Flown:
        """Fly along places (steps, drones, 3), with these settings of the controls or else their defaults."""
        self._work.add(0.1 * len(targets))
        return self._horizon.flown(self._horizon.track(targets), settings or self._horizon.default_settings())

    def estimate(self, targets: np.ndarray) -> float:
        """Return what a flight along places (steps, drones, 3) earns."""
        return self.scheduled(targets).value

    def improved(self, targets: np.ndarray, to_beat: float = -np.inf, moves: bool = True) -> Flown:
        """Return the local optimum that is found from a flight along places (steps, drones, 3).

        The arguments are those of `Sca.improved`, but this search never gives up.
        """
        settings: Columns = self._horizon.default_settings()
        present, width = self.scheduled(targets, settings), _FIRST_WIDTH
        for _ in range(_MOST_ROUNDS):
            before = present.value
            for drone in range(targets.shape[1]):
                flight = self._horizon.padded(present.positions)
                if moves and not self._work.is_over:
                    flight = self._best_in_corridor(flight, settings, drone, width)
                tried = self._best_settings(flight, settings, drone, width)
                if (trial := self.scheduled(flight, tried)).value > present.value:
                    present, settings = trial, tried
            if present.value <= before + 1e-4 * abs(before):
                width /= 2
            if width < _LAST_WIDTH or self._work.is_over:
                break
        return present

    def _best_in_corridor(
        self, flight: np.ndarray, settings: Columns, drone: int, width: float
    ) -> np.ndarray:
        """Return the flight (steps, drones, 3) in which one drone takes the best of its candidates."""
        horizon, airspace = self._horizon, self._horizon.scenario.airspace
        lows, highs = (corners[:, drone, None] for corners in horizon.reachable())
        own = flight[:, drone, None]
        # Besides the places around it, a drone may be where it is a step earlier or later.
        earlier = np.vstack([own[:1], own[:-1]])
        later = np.vstack([own[1:], own[-1:]])
        places = np.hstack([own + width * self._offsets, earlier, later]).clip(lows, highs)
        own_settings = {
            name: values[:, drone, None].repeat(places.shape[1], 1) for name, values in settings.items()
        }
        values = horizon.problem.values_if_moved(
            self._states(flight, settings), drone, places, settings=own_settings
        )
        self._work.add(values.size * (len(horizon.start.users) / _LINKS_IN_A_UNIT + len(places[0]) * 2e-5))
        previous, totals, best_before = horizon.start.drones[drone, None], np.zeros(1), []
        for candidates, earned in zip(places, values, strict=True):
            moves = candidates[:, None] - previous
            is_possible = np.hypot(moves[..., 0], moves[..., 1]) <= horizon.stride * (1 + 1e-6)
            is_possible &= abs(moves[..., 2]) <= self._climb * (1 + 1e-6)
            options = np.where(is_possible, totals, -np.inf)
            best_before.append(options.argmax(axis=1))
            totals = np.where(airspace.allows(candidates), earned + options.max(axis=1), -np.inf)
            previous = candidates
        flight, chosen = flight.copy(), totals.argmax()
        for step in reversed(range(horizon.steps)):
            flight[step, drone], chosen = places[step, chosen], best_before[step][chosen]
        return flight

    def _states(self, flight: np.ndarray, settings: Columns) -> Snapshot:
        """Return the steps as a batch. For fair service, each is valued as if it came after all the others."""
        states = self._horizon.states(flight, settings)
        if states.service is None:
            return states
        served = self._horizon.problem.associate(states).served
        return states.replace(service=states.service + served.sum(axis=0) - served)

    def _best_settings(self, flight: np.ndarray, settings: Columns, drone: int, width: float) -> Columns:
        """Return the settings in which one drone takes, at each step, the best of a few values of each control."""
        problem = self._horizon.problem
        best = {name: values.copy() for name, values in settings.items()}
        places = flight[:, drone, None].repeat(len(_CHANGES), axis=1)
        for control in problem.gain_controls:
            tried = {name: values[:, drone, None].repeat(len(_CHANGES), 1) for name, values in best.items()}
            own = tried[control.name] + width * (control.high - control.low) * _CHANGES
            tried[control.name] = own = own.clip(control.low, control.high)
            values = problem.values_if_moved(self._states(flight, best), drone, places, settings=tried)
            best[control.name][:, drone] = own[np.arange(len(own)), values.argmax(axis=1)]
        return best
