"""Reading episodes step by step: what was earned, what was possible, and whom it went to."""

from collections.abc import Sequence

import numpy as np

from dronecell_env import DroneCellEnv, Snapshot, Yardstick

from ..agent import Core
from .scores import Readings

# What was possible, and whether that is only a bound, by seed and users. Agents on the same episodes share it.
Optima = dict[tuple[int, int], tuple[float, bool]]
_MOST_OPTIMA = 2_000_000


class Meter:
    """For episodes that were just reset: those of one batch, or of a list of single environments."""

    def __init__(self, cores: Sequence[Core], seeds: Sequence[int], optima: Optima) -> None:
        self._cores, self._seeds, self._optima = cores, seeds, optima
        self._scenario = scenario = cores[0].scenario
        self._yardstick = Yardstick(scenario)
        self._changes = scenario.moving and not self._yardstick.cumulative
        self._possible = np.zeros(len(seeds)), np.zeros(len(seeds), bool)
        self._service: np.ndarray | float = 0.0
        self._present: np.ndarray | bool = False
        self.first = self._read(np.ones(len(seeds), bool), is_first=True)

    def read(self, flying: np.ndarray) -> Readings:
        """After each step. Episodes that are not `flying` have ended before it."""
        return self._read(flying, is_first=False)

    def jain(self) -> np.ndarray:
        """Jain's index over the users' total service, by episode: 1 if all had the same, 0 if nobody had any."""
        service = np.broadcast_to(self._service, np.shape(self._present))
        squares = np.sum(self._present, axis=1) * (service**2).sum(axis=1)
        return np.divide(service.sum(axis=1) ** 2, squares, out=np.zeros(len(squares)), where=squares > 0)

    def _read(self, flying: np.ndarray, is_first: bool) -> Readings:
        state, network = self._state(), self._scenario.network
        if is_first or self._changes:
            self._possible = self._solve(state, flying)
        self._present = self._present | ((state.weights > 0) & flying[:, None])
        if not is_first:
            self._service = self._service + self._served(state) * flying[:, None]
        if state.service is None:
            revenue = np.hstack([core.revenue for core in self._cores])
        else:
            revenue = network.objective.utility(state.weights, state.service)
        return Readings(state.step, revenue, *self._possible, state.drones, state.energy)

    def _state(self) -> Snapshot:
        """With a leading axis."""
        if not isinstance(self._cores[0], DroneCellEnv):
            return self._cores[0].state
        return Snapshot.stack([core.state for core in self._cores])

    def _served(self, state: Snapshot) -> np.ndarray:
        """Each user's rate where that is the objective, and else whether it is served."""
        if self._scenario.network.objective.values_links:
            return np.vstack([core.links.rate for core in self._cores])
        if state.serving is not None:
            return state.serving >= 0
        return self._scenario.network.serving(state.drones, state.users, state.weights) >= 0

    def _solve(self, state: Snapshot, flying: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        if len(self._optima) > _MOST_OPTIMA:
            self._optima.clear()
        rows = np.flatnonzero(flying).tolist()
        keys = {
            i: (self._seeds[i], hash(state.users[i].tobytes() + state.weights[i].tobytes())) for i in rows
        }
        if missing := [i for i in rows if keys[i] not in self._optima]:
            together = self._yardstick.possible_in_batch(state) if len(missing) > 1 or self._changes else None
            for i in missing:
                if together is None or not together[i]:  # alone, the solver says why nothing is possible
                    self._optima[keys[i]] = self._alone(state, i)
                else:
                    self._optima[keys[i]] = together[i], False
        possible, is_bound = np.zeros(len(flying)), np.zeros(len(flying), bool)
        possible[rows], is_bound[rows] = zip(*(self._optima[key] for key in keys.values()), strict=True)
        return possible, is_bound

    def _alone(self, state: Snapshot, i: int) -> tuple[float, bool]:
        if not self._yardstick.cumulative:
            return self._yardstick.possible(state[i])
        future = self._cores[i].future() if len(self._cores) > 1 else self._cores[0].future(i)
        return Yardstick(self._scenario, future).possible(state[i])
