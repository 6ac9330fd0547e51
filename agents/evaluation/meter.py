"""Reading episodes step by step: what was earned, what was possible, and whom it went to."""

import itertools
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from dronecell_env import DroneCellEnv, Objective, Scenario, Snapshot, Yardstick

from ..agent import Core, cores_of
from ..wrapping import SWAPPED, USE_PROCESSES, step_limit
from .scores import YARDSTICKS, Readings


class _Optimum(NamedTuple):
    """The optimum of one state, or with an array in each field that of several."""

    possible: Any
    yardstick: Any  # its index in YARDSTICKS
    gap: Any  # how far `possible` lies above the best that was found


# By seed and state. Agents on the same episodes share them.
Optima = dict[tuple[int, int], tuple[float, int, float]]
_MOST_OPTIMA = 2_000_000


def jain_of(scenario: Scenario) -> str:
    """Name the quantity of each user over which Jain's index is taken."""
    objective = scenario.problem.objective
    if objective.counts:
        return "steps served"
    if _says_what_it_delivers(scenario):
        return "delivered_per_user"
    return "received rate" if objective.delivers else "link rate"


def _says_what_it_delivers(scenario: Scenario) -> bool:
    default = Objective.delivered_per_user
    return getattr(type(scenario.objective), "delivered_per_user", default) is not default


class Meter:
    """Reads the value and the optimum of each step, from an environment or a batch that was just reset.

    `cores` are the dronecell environments inside its wrappers.

    Without `optima` it solves nothing, and its readings have no yardstick.
    """

    def __init__(self, env: Any, cores: list[Core], seeds: Sequence[int], optima: Optima | None) -> None:
        self._env, self._cores, self._seeds, self._optima = env, cores, seeds, optima
        self._scenario = scenario = cores[0].scenario
        self._last: Snapshot | None = None
        self._stride = np.ones(len(seeds), int)  # the steps of the environment in one of the agent
        self._yardstick = Yardstick(scenario)
        unknown = np.full(len(seeds), np.nan)
        none = np.full(len(seeds), YARDSTICKS.index(None))
        self._optimum = self._no_optimum = _Optimum(unknown, none, unknown)
        self._gaps = np.zeros(len(seeds))  # summed as the scorecard sums the optima
        self._service: np.ndarray | float = 0.0
        self._present: np.ndarray | bool = False
        self._user_counts: list[int] = []  # of environments that are not one compiled batch
        self.first = self._read(np.ones(len(seeds), bool), is_first=True)

    @property
    def _changes(self) -> bool:
        """Whether each step has its own optimum. That can turn out late, once an objective reads the clock."""
        return self._scenario.changing and not self._yardstick.cumulative

    def read(self, flying: np.ndarray) -> Readings:
        """Read the environments after a step. Episodes that are not `flying` have ended before it."""
        return self._read(flying, is_first=False)

    def lost(self, terminated: np.ndarray) -> np.ndarray:
        """Return the optimum of the steps that each terminated episode will not fly."""
        lost = np.zeros(len(self._seeds))
        if self._optima is None or self._last is None or self._yardstick.cumulative:
            return lost
        horizon = min(self._scenario.steps, step_limit(self._env))
        for i in np.flatnonzero(terminated).tolist():
            left = horizon - int(np.ravel(self._last.step)[i])
            stride = int(self._stride[i])
            if not self._changes or not self._scenario.problem.has_yardstick:
                lost[i] = self._optimum.possible[i] * (left // stride)
                self._gaps[i] += self._optimum.gap[i] * (left // stride)
            elif left >= stride:
                steps = list(itertools.islice(self._future(i), stride - 1, left, stride))
                future, envs = Snapshot.stack(steps).as_served(), np.full(len(steps), i)
                optimum = self._solve(future, envs, np.ones(len(steps), bool), self._optima)
                lost[i] = optimum.possible.sum()
                self._gaps[i] += optimum.gap.sum()
        return lost

    def gaps(self) -> np.ndarray:
        """Return how far each episode's total optimum lies above the best that the solver found."""
        return self._optimum.gap if self._yardstick.cumulative else self._gaps

    def jain(self) -> np.ndarray:
        """Return Jain's index of the users' service, by episode: 1 if all had the same, 0 if none had any."""
        service = np.broadcast_to(self._service, np.shape(self._present))
        squares = np.sum(self._present, axis=1) * (service**2).sum(axis=1)
        return np.divide(service.sum(axis=1) ** 2, squares, out=np.zeros(len(squares)), where=squares > 0)

    def _read(self, flying: np.ndarray, is_first: bool) -> Readings:
        (after, state), problem = self._states(is_first), self._scenario.problem
        self._follow(after, flying)
        if self._optima is not None and problem.has_yardstick and (is_first or self._changes):
            self._optimum = self._solve(state, np.arange(len(self._seeds)), flying, self._optima)
        if not problem.has_yardstick:
            self._optimum = self._no_optimum
        self._present = self._present | ((state.weights > 0) & flying[:, None])
        if not is_first:
            self._service = self._service + self._served(state) * (state.weights > 0) * flying[:, None]
            self._gaps += self._optimum.gap * flying
        if self._yardstick.cumulative:
            revenue = problem.objective.episode_value(after)
        else:
            revenue = np.hstack([core.revenue for core in self._cores])
        return Readings(
            after.step, revenue, self._optimum.possible, self._optimum.yardstick, after.drones, after.consumed
        )

    def _follow(self, now: Snapshot, flying: np.ndarray) -> None:
        """Note the new state, and refuse it if a wrapper has reset or replaced the environment."""
        if cores_of(self._env) != self._cores:
            raise ValueError(SWAPPED)
        last, self._last = self._last or now, now
        stride = np.subtract(now.step, last.step)
        restarted = (now.seed != last.seed) | (now.episode != last.episode) | (stride < 0)
        if (restarted & flying).any():
            raise ValueError(f"a wrapper reset the environment inside it during an episode. {USE_PROCESSES}")
        self._stride = np.maximum(stride, 1)

    def _future(self, i: int) -> Iterator[Snapshot]:
        return self._cores[i].future() if len(self._cores) > 1 else self._cores[0].future(i)

    def _states(self, is_first: bool) -> tuple[Snapshot, Snapshot]:
        """Return the states after the step, and as the users were served in it. Both have a leading axis."""
        if not isinstance(self._cores[0], DroneCellEnv):
            after = self._cores[0].state
            return after, after.as_served()
        states = [core.state for core in self._cores]
        if is_first:  # a wrapper may give each episode another number of users
            self._user_counts = [len(state.users) for state in states]
        width = max(self._user_counts)
        after = Snapshot.stack([_padded(state.replace(held=None), width) for state in states])
        if states[0].held is None:
            return after, after
        return after, Snapshot.stack([_padded(state.as_served(), width) for state in states])

    def _served(self, state: Snapshot) -> np.ndarray:
        """Return what `jain_of` names for this step, (episodes, users)."""
        if not self._scenario.problem.objective.counts:
            amounts = [self._amounts(core) for core in self._cores]
            width = state.weights.shape[1]
            return np.vstack([one.take(np.arange(width), axis=-1, mode="clip") for one in amounts])
        if state.serving is not None:
            return state.serving >= 0
        return self._scenario.problem.associate(state).serving >= 0

    def _amounts(self, core: Core) -> np.ndarray:
        objective = self._scenario.problem.objective
        if _says_what_it_delivers(self._scenario):
            return objective.delivered_per_user(core.links, core.state.as_served())
        return objective.amounts(core.links)

    def _solve(self, state: Snapshot, envs: np.ndarray, flying: np.ndarray, optima: Optima) -> _Optimum:
        """Return the optimum of each row of `state`. `envs` says which environment each row is from."""
        if len(optima) > _MOST_OPTIMA:
            optima.clear()
        rows = np.flatnonzero(flying).tolist()
        seeds = [self._seeds[env] for env in envs.tolist()]
        keys = list(zip(seeds, self._scenario.problem.keys(state), strict=True))
        if missing := [i for i in rows if keys[i] not in optima]:
            together = self._yardstick.possible_in_batch(state) if len(missing) > 1 or self._changes else None
            for i in missing:
                if together is None or not together[i]:  # alone, the solver says why nothing is possible
                    optima[keys[i]] = self._alone(state[i], envs[i])
                else:
                    optima[keys[i]] = together[i], YARDSTICKS.index("optimum"), 0.0
        found = np.zeros((len(flying), 3))
        found[rows] = [optima[keys[i]] for i in rows]
        return _Optimum(*found.T)

    def _alone(self, state: Snapshot, i: int) -> tuple[float, int, float]:
        if self._user_counts:  # without the padding, since an own objective may mind the absent
            state = state.take_users(slice(self._user_counts[i]))
        yardstick = self._yardstick
        if yardstick.cumulative:
            yardstick = Yardstick(self._scenario, self._future(i))
        possible, name = yardstick.target(state)
        return possible, YARDSTICKS.index(name), yardstick.gap(state) if name == "bound" else 0.0


def _padded(state: Snapshot, count: int) -> Snapshot:
    """Return the state with exactly `count` users. Those who are added are absent."""
    if len(state.users) == count:
        return state
    padded = state.take_users(np.minimum(np.arange(count), len(state.users) - 1))
    return padded.replace(weights=padded.weights * (np.arange(count) < len(state.users)))
