"""What the drones remember of the users. Each hears by itself, and shares over one hop with the drones in touch.

Without `comm_range` the range is infinite. All drones then know the same, which is kept once, as one view.
"""

import copy
import math
from typing import Any

import numpy as np

from ..arrays import BEGIN, OBSERVE
from ..kernels.compiling import at_most, kernel
from ..observations.scales import explored_shape, ground_cells
from ..problem.links import TOLERANCE_DB
from ..problem.state import Snapshot
from ..scenario import Scenario
from .batch import views_in_one_env

NEVER = -1
# A report of a user is step × this, plus 1 + the number of the drone that heard it if that drone also served it.
# So the larger of two reports is the later, and of two at one step the one from the user's own drone.
REPORTS_IN_A_STEP = 128
# They are remembered beside the columns, so they have names that no process would choose.
AXES, VELOCITY = ("(x)", "(y)"), ("(vx)", "(vy)")
_HEARING_SAMPLES = 512


def in_touch(state: Snapshot, comm_range: float) -> np.ndarray:
    """Return who sees whom: (..., drones, drones). Each sees itself, and one whose radio is off sees no other."""
    x, y, h = (axis[..., None] - axis[..., None, :] for axis in np.moveaxis(state.drones, -1, 0))
    near, active = x * x + y * y + h * h <= comm_range**2, state.active
    return (near & active[..., None] & active[..., None, :]) | np.eye(near.shape[-1], dtype=bool)


class Memory:
    """Each array is (envs, views, ...).

    Attributes:
        reports: the latest report of each user, or NEVER.
        remembered: by name, what was heard of each user then. What never changes is read from the state instead.
        explored: for each of the `ground_cells`, whether a user there would have been heard.
        reaches: with `comm_range`, whether the drone could serve each user now, if it were alone.
    """

    def __init__(self, scenario: Scenario, envs: int, users: int) -> None:
        self.scenario, self.is_shared = scenario, scenario.comm_range is None
        shape = (envs, views_in_one_env(scenario))
        self.reports = np.full((*shape, users), NEVER, np.int32)
        self.remembered: dict[str, np.ndarray] = {}
        self.explored = np.zeros((*shape, math.prod(explored_shape(scenario))), bool)
        self.reaches = np.zeros((*shape, 0 if self.is_shared else users), bool)
        self._cells = ground_cells(scenario)
        if scenario.sensing is not None:
            altitudes = np.linspace(*scenario.altitude, _HEARING_SAMPLES)
            self._hearing = altitudes, scenario.radio.model.footprint(altitudes, scenario.sensing)

    @property
    def ground(self) -> np.ndarray:
        """The explored cells as (envs, views, rows, columns)."""
        return self.explored.reshape(*self.explored.shape[:2], *(len(axis) for axis in self._cells[::-1]))

    def copy_of(self, env: int) -> "Memory":
        """Copy what is remembered in one environment."""
        memory, rows = copy.copy(self), slice(env, env + 1)
        memory.reports = self.reports[rows].copy()
        memory.explored = self.explored[rows].copy()
        memory.remembered = {name: values[rows].copy() for name, values in self.remembered.items()}
        return memory

    def listen(
        self, orders: np.ndarray, now: Snapshot, losses: np.ndarray, serving: np.ndarray, motion: np.ndarray
    ) -> None:
        """Hear the users as they were served, remember them as they are now, and share what is known.

        Args:
            orders: (envs,), what the step does with each environment.
            now: the state of the batch after the processes.
            losses: (envs, drones, users), in dB.
            serving: (envs, users), each user's drone.
            motion: (envs, 2 or more, users), the users' velocities.
        """
        scenario, stepped, served = self.scenario, orders != OBSERVE, now.as_served()
        forgetting = np.flatnonzero(orders >= BEGIN if scenario.memory else stepped)
        self.reports[forgetting], self.explored[forgetting] = NEVER, False
        present = served.weights[:, None] > 0
        if scenario.sensing is None:
            heard = np.ones(losses.shape, bool)
        else:
            heard = present & (losses <= scenario.sensing + TOLERANCE_DB)
            radii = np.where(
                served.active & stepped[:, None], np.interp(now.drones[..., 2], *self._hearing), -1.0
            )
            _explore(now.drones, radii, *self._cells, self.explored)
        heard &= stepped[:, None, None]
        _report(heard, serving, REPORTS_IN_A_STEP * np.asarray(now.step), self.reports)
        changing = self._changing(now, motion)
        if changing and self.is_shared:
            heard = heard.max(axis=1, keepdims=True)
        for name, values in changing.items():
            self.remembered[name] = np.where(
                heard, values[:, None], self.remembered.get(name, values.dtype.type(0))
            )
        if scenario.comm_range is not None:
            limits = np.atleast_1d(scenario.problem.budget.limits(served))[..., None, :]
            np.logical_and(present, losses <= limits, out=self.reaches)
            self._share(in_touch(served, scenario.comm_range) & stepped[:, None, None])
        elif "weights" in changing:  # a user who was last heard to weigh nothing is as good as unknown
            self.reports[self.remembered["weights"] == 0] = NEVER

    def _changing(self, state: Snapshot, motion: np.ndarray) -> dict[str, np.ndarray]:
        """Return what must be remembered of a user, since it may be otherwise by now."""
        scenario, changing = self.scenario, {}
        if scenario.moving or scenario.problem.processes:
            # A fleet that shares everything knows the present columns of each user that it has ever heard.
            changing = {"weights": state.weights} if self.is_shared else dict(state.columns)
        if scenario.moving:
            changing |= {name: state.users[..., axis] for axis, name in enumerate(AXES)}
            changing |= {name: motion[:, axis] for axis, name in enumerate(VELOCITY)}
        return changing

    def _share(self, touch: np.ndarray) -> None:
        """Give each drone the latest of what it and those in `touch` (envs, drones, drones) have heard."""
        sources = np.empty(self.reports.shape, np.int8)
        _merge(touch, self.reports.copy(), self.explored.copy(), self.reports, self.explored, sources)
        for name, values in self.remembered.items():
            self.remembered[name] = np.take_along_axis(values, sources, axis=1)

    def latest(self, name: str, truth: np.ndarray) -> np.ndarray:
        """Return a quantity (envs, users) as it was last heard: (envs, views or 1, users). Mind the unknown."""
        return self.remembered.get(name, truth[:, None])

    def known(self, name: str, truth: np.ndarray) -> np.ndarray:
        """Return a quantity (envs, users) as it was last heard, with 0 for the unknown: (envs, views, users)."""
        latest = self.latest(name, truth)
        if name == "weights":  # they are finite, and a product is several times as fast
            return (self.reports != NEVER).astype(float) * latest
        return np.where(self.reports != NEVER, latest, latest.dtype.type(0))

    def pooled(self, name: str, truth: np.ndarray, rows: Any = slice(None)) -> np.ndarray:
        """Return the latest that any drone has heard of a quantity (..., users), in some environments."""
        reports = self.reports[rows]
        if name in self.remembered:
            latest = (
                reports.argmax(axis=-2, keepdims=True) if reports.shape[-2] > 1 else np.zeros_like(reports)
            )
            truth = np.take_along_axis(self.remembered[name][rows], latest, axis=-2)[..., 0, :]
        return truth * ((reports[..., 0, :] if self.is_shared else reports.max(axis=-2)) != NEVER)


@kernel
def _explore(
    drones: np.ndarray, radii: np.ndarray, cell_x: np.ndarray, cell_y: np.ndarray, explored: np.ndarray
) -> None:
    """Mark the cells within each drone's radius, unless that is negative. They are numbered row by row."""
    for env in range(len(drones)):
        for k in range(drones.shape[1]):
            x = drones[env, k, 0]
            y = drones[env, k, 1]
            radius = radii[env, k]
            for row in range(len(cell_y) if radius >= 0 else 0):
                room = radius * radius - (cell_y[row] - y) ** 2
                if room >= 0:
                    cells = explored[env, at_most(k, explored.shape[1] - 1), row * len(cell_x) :]
                    for column in range(len(cell_x)):
                        cells[column] |= (cell_x[column] - x) ** 2 <= room


@kernel
def _report(heard: np.ndarray, serving: np.ndarray, now: np.ndarray, reports: np.ndarray) -> None:
    """Note a report of each user whom a drone has `heard` (envs, drones, users)."""
    for env in range(len(heard)):
        for k in range(heard.shape[1]):
            latest = reports[env, at_most(k, reports.shape[1] - 1)]
            is_heard = heard[env, k]
            server = serving[env]
            of_any = np.int32(now[env])
            of_its_own = np.int32(now[env] + 1 + k)
            for user in range(len(latest)):
                report = of_its_own if server[user] == k else of_any
                latest[user] = max(latest[user], report if is_heard[user] else np.int32(NEVER))


@kernel
def _merge(
    touch: np.ndarray,
    reports_before: np.ndarray,
    explored_before: np.ndarray,
    reports: np.ndarray,
    explored: np.ndarray,
    sources: np.ndarray,
) -> None:
    """Take from what the others knew before this sharing, so that knowledge makes only one hop."""
    for env in range(len(touch)):
        for k in range(touch.shape[1]):
            latest, cells, source = reports[env, k], explored[env, k], sources[env, k]
            for user in range(len(source)):
                source[user] = k
            for other in range(touch.shape[1]):
                if other == k or not touch[env, k, other]:
                    continue
                told, their_cells = reports_before[env, other], explored_before[env, other]
                for user in range(len(latest)):
                    source[user] = other if told[user] > latest[user] else source[user]
                    latest[user] = max(told[user], latest[user])
                for cell in range(len(cells)):
                    cells[cell] |= their_cells[cell]
