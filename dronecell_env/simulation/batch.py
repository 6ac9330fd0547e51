"""The Python side of the step: checks what comes in, holds the state, and shares the work among threads."""

import copy
import math
import secrets
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from .. import checks
from ..kernels import threads as crew
from ..kernels.compiling import thread_count
from ..scenario import Scenario, flight_box
from ..users.crowd import Crowd, as_crowd
from ..users.trace import Trace
from . import step
from .flight import MOVES
from .observations import SCRATCH, drone_shape
from .rules import build_tables
from .state import Report, Snapshot, allocate, blank_report, snapshot

MAX_BYTES = 4 << 30
# A thread is worth having for this many users, about 40 µs of work with each kind of observation.
_USERS_PER_THREAD = {"probes": 3_000, "users": 15_000, "nearest": 1_500, "map": 1_500}
_NO_VECTORS: np.ndarray = np.empty((0, 0, 0), np.float32)
_NO_IMAGES: np.ndarray = np.empty((0, 0, 0, 0, 0), np.uint8)
_NO_REPORT = blank_report(0, 0)

Options = Mapping[str, Any] | None


class Simulation:
    """`size` environments of one scenario. Observations have the shape (size, drones, ...)."""

    def __init__(self, scenario: Scenario, size: int = 1, threads: int | None = None) -> None:
        self.scenario = scenario
        self.size = checks.integer("num_envs", size, 1)
        self.drone_shape = drone_shape(scenario)
        _check_flyable(scenario, self.size, math.prod(self.drone_shape))
        self.tables = build_tables(scenario)
        self.state = allocate(scenario, self.size, scenario.n_users)
        self.state.episodes["seed"] = np.uint64(secrets.randbits(63)) + np.arange(size, dtype=np.uint64)
        self.started = False
        threads = thread_count() if threads is None else checks.integer("threads", threads, 1)
        work = size * scenario.n_drones * max(scenario.n_users, 20) // _USERS_PER_THREAD[scenario.observation]
        self._size_buffers(size, min(threads, max(work, 1), size))

    def _size_buffers(self, size: int, threads: int) -> None:
        self.size, self._threads, self._alone = size, threads, crew.alone()
        self._shape = (size, self.scenario.n_drones, *self.drone_shape)
        self._scratch = np.empty((threads, SCRATCH), np.float32)
        self._advance = np.full(size, step.ADVANCE, np.uint8)
        self._idle = np.zeros((size, self.scenario.n_drones, 3))

    def reset(
        self,
        seeds: Sequence[int | None] | None = None,
        options: Sequence[Options] | None = None,
        mask: np.ndarray | None = None,
        report: Report = _NO_REPORT,
    ) -> np.ndarray:
        """Begin an episode in each environment of `mask`; the others are only observed again."""
        orders = np.full(self.size, step.BEGIN, np.uint8)
        if mask is not None:
            orders[~mask] = step.OBSERVE
        self._prepare(orders, seeds, options)
        observation = self._run(orders, self._idle, report)
        self.started = True
        return observation

    def step(
        self, actions: np.ndarray, begin: np.ndarray | None = None, report: Report = _NO_REPORT
    ) -> np.ndarray:
        """Fly the result of `decode`. Environments in the mask `begin` start a new episode instead."""
        orders = self._advance
        if begin is not None:
            orders = begin.view(np.uint8) * np.uint8(step.BEGIN)
            self._prepare(orders, None, None)
        return self._run(orders, actions, report)

    def decode(self, action: Any, shape: tuple[int, ...]) -> np.ndarray:
        """Checked actions as (size, drones, 3). `shape` is that of the caller's action space."""
        self.require_started("step")
        try:
            array = np.asarray(action)
        except ValueError:
            raise ValueError(f"the action must be an array of shape {shape}, not {action!r:.60}") from None
        if array.dtype.kind not in "fiu":
            raise ValueError(f"the action must hold numbers, not {action!r:.60}")
        if array.shape != shape:
            raise ValueError(f"the action must have shape {shape}, not {array.shape}")
        if math.isnan(array.flat[array.argmin()]):
            raise ValueError("the action holds NaN")
        if self.scenario.action != "discrete":
            return array.astype(np.float64, order="C").reshape(self._idle.shape)
        if array.min() < 0 or array.max() >= len(MOVES) or (array.dtype.kind == "f" and (array % 1).any()):
            raise ValueError(f"a discrete action must be a whole number from 0 to 26, not {action!r:.60}")
        return MOVES[array.astype(np.intp).reshape(self.size, -1)]

    def require_started(self, doing: str) -> None:
        if not self.started:
            from gymnasium.error import ResetNeeded

            raise ResetNeeded(f"call reset() before {doing}")

    def snapshot(self, env: int = 0) -> Snapshot:
        self.require_started("reading the state")
        return snapshot(self.state, env)

    def marginal_rewards(self) -> np.ndarray:
        out = np.empty((self.size, self.scenario.n_drones))
        step.marginal_rewards(self.state, self.tables, out)
        return out

    def future(self, env: int = 0) -> Iterator[Snapshot]:
        """The users at each step still to come. They ignore the drones, so a copy can run ahead."""
        twin = copy.copy(self)
        twin._size_buffers(1, threads=1)
        twin.state = type(self.state)(*(array[env : env + 1].copy() for array in self.state))
        for _ in range(self.scenario.steps - self.snapshot(env).step):
            twin.step(twin._idle)
            yield twin.snapshot()

    def _run(self, orders: np.ndarray, actions: np.ndarray, report: Report) -> np.ndarray:
        if len(self.drone_shape) == 1:
            out = vectors = np.empty(self._shape, np.float32)
            images = _NO_IMAGES
        else:
            out = images = np.empty(self._shape, np.uint8)
            vectors = _NO_VECTORS
        call = self.state, self.tables, orders, actions, vectors, images, report, self._scratch
        if self._threads > 1 and self.started:  # the first call compiles, which is no work for helpers
            crew.share(step.run, call, self._threads)
        else:
            step.run(*call, *self._alone)
        return out

    def _prepare(
        self, orders: np.ndarray, seeds: Sequence[int | None] | None, options: Sequence[Options] | None
    ) -> None:
        """Set the seeds, users and drones that come from Python: all of them, or on an error none."""
        if seeds is None and options is None and not callable(self.scenario.users) and not self._resized():
            return
        cases = []
        for env in np.flatnonzero(orders == step.BEGIN).tolist():
            seed, number = self.state.episodes[env].item()[:2]
            if seeds is not None and seeds[env] is not None:
                seed, number = _checked_seed(seeds[env]), 0
            cases.append((env, seed, number, *self._case(seed, number, options[env] if options else None)))
        if self.size == 1 and cases:
            count = self.scenario.n_users if cases[0][3] is None else len(cases[0][3])
            if count != self.state.users.shape[2]:
                self.state = allocate(self.scenario, 1, count)
        for env, seed, number, crowd, drones in cases:
            self.state.episodes["seed"][env], self.state.episodes["number"][env] = seed, number
            if crowd is not None:
                self.state.users[env, :2], self.state.users[env, 2] = crowd.xy.T, crowd.weights
                orders[env] |= step.KEEP_USERS
            if drones is not None:
                self.state.drones[env] = drones
                orders[env] |= step.KEEP_DRONES

    def _resized(self) -> bool:
        return self.state.users.shape[2] != self.scenario.n_users

    def _case(self, seed: int, number: int, options: Options) -> tuple[Crowd | None, np.ndarray | None]:
        """The users and drones that the options or one's own layout fix for an episode."""
        scenario, options, crowd = self.scenario, options or {}, None
        checks.keywords("reset option", options, ("users", "weights", "drone"))
        users, weights = options.get("users"), options.get("weights")
        if isinstance(scenario.users, Trace) and (users is not None or weights is not None):
            raise ValueError("a trace brings its own users and weights; reset can only fix the drone")
        if users is not None:
            crowd = as_crowd(users, weights)
        elif callable(scenario.users):
            drawn = scenario.users(np.random.default_rng([seed, number]), scenario)
            paired = isinstance(drawn, tuple) and len(drawn) == 2 and np.ndim(drawn[0]) == 2
            crowd = as_crowd(as_crowd(*drawn) if paired else drawn, weights)
        elif weights is not None:
            if not isinstance(scenario.users, Crowd):
                raise ValueError("the reset option 'weights' needs 'users' too")
            crowd = as_crowd(scenario.users, weights)
        any_count = self.size == 1 and scenario.observation != "users"
        if crowd is not None and len(crowd) != scenario.n_users and not any_count:
            raise ValueError(f"{len(crowd)} users were given, but n_users is {scenario.n_users}")
        drone = options.get("drone")
        return crowd, None if drone is None else _checked_drones(drone, scenario)


def _checked_seed(seed: Any) -> int:
    """Seeds past 64 bits are folded into 64."""
    seed = checks.integer("seed", seed, 0)
    return seed if seed < 1 << 64 else int(np.random.SeedSequence(seed).generate_state(1, np.uint64)[0])


def _checked_drones(drone: Any, scenario: Scenario) -> np.ndarray:
    drones, box = np.atleast_2d(checks.floats("drone", drone)), flight_box(scenario)
    if drones.shape != (scenario.n_drones, 3):
        raise ValueError(f"drone must be (x, y, altitude) for each of {scenario.n_drones}, not {drone!r:.60}")
    if not ((box[:, 0] <= drones) & (drones <= box[:, 1])).all():
        raise ValueError(
            f"drone {drone!r:.60} is outside the area {scenario.area} or altitude {scenario.altitude}"
        )
    return drones


def _check_flyable(scenario: Scenario, size: int, observed: int) -> None:
    if math.isinf(scenario.altitude[1]):
        raise ValueError("an environment needs a finite top altitude; only place() takes an infinite one")
    checks.integer("n_users", scenario.n_users, 1)
    needed = size * (
        scenario.n_users * (60 if scenario.moving else 28) + scenario.n_drones * (4 * observed + 200)
    )
    if needed > MAX_BYTES:
        raise ValueError(
            f"{size:,} environments of {scenario.n_users:,} users need {needed / 2**30:.1f} GiB, "
            f"past the limit of {MAX_BYTES >> 30} GiB for one batch"
        )
