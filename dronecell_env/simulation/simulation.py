"""The Python side of the step: checks what comes in, and runs the stages."""

import functools
import math
import secrets
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from gymnasium.error import ResetNeeded

from .. import checks
from ..actions import MOVES, discrete_levels, settings_in, with_controls
from ..arrays import ADVANCE, BEGIN, KEEP_DRONES, KEEP_USERS, OBSERVE, WEIGHT, Batch, Report
from ..kernels.threads import thread_count
from ..observations import observation_of
from ..observations.probes import Probes
from ..problem.claims import check_before_flying, check_rows, check_rows_of_places
from ..problem.links import Links
from ..problem.state import Snapshot
from ..scenario import Scenario
from . import stages
from .batch import blank_report
from .program import Program, program_of
from .resets import Options, Start, checked_seed, checked_start
from .tables import build_tables
from .world import World

MAX_BYTES = 4 << 30
# A thread is worth having for this many users, about 40 µs of work with each kind of observation.
_USERS_PER_THREAD = {"probes": 3_000, "layers": 3_000, "users": 15_000}
_SCRATCH = 5120  # single-precision values for each thread
_NO_VECTORS: np.ndarray = np.empty((0, 0, 0), np.float32)
_NO_IMAGES: np.ndarray = np.empty((0, 0, 0, 0, 0), np.uint8)


class Simulation:
    """A batch of `size` environments of one scenario. Observations have the shape (size, drones, ...).

    The outcome of a reset or a step goes into the `report` that is given, or else into `self.report`. Unless
    it `may_fuse`, even the paper's problem goes through the link pipeline.
    """

    def __init__(
        self, scenario: Scenario, size: int = 1, threads: int | None = None, may_fuse: bool = True
    ) -> None:
        self.scenario, self._fused = scenario, may_fuse and stages.can_fuse(scenario)
        self.size = checks.integer("num_envs", size, 1)
        if math.isinf(scenario.altitude[1]):
            raise ValueError("an environment needs a finite top altitude; only place() takes an infinite one")
        checks.integer("n_users", scenario.n_users, 1)
        self._shape = (self.size, scenario.n_drones, *observation_of(scenario).space.shape)
        _check_size(scenario, self.size, math.prod(self._shape[2:]))
        check_before_flying(scenario.problem, scenario.steps)
        self.tables = build_tables(scenario)
        self.world = World(scenario, self.size, scenario.n_users, self._fused)
        self.report = blank_report(self.size, scenario.n_drones)
        self.started = self._seeded = self._has_checked_rows = False
        threads = thread_count() if threads is None else checks.integer("threads", threads, 1)
        users = size * scenario.n_drones * max(scenario.n_users, 20)
        per_thread = _USERS_PER_THREAD.get(scenario.observation, 1_500)
        if not scenario.problem.allows("probes"):  # each probe then has links of its own
            per_thread //= 2
        worth_having = max(users // per_thread, 1)
        self.threads = min(threads, worth_having, size)
        # The C library hands large blocks back to the system, and each NumPy stage would then wait for new pages.
        # Freeing one larger block tells it to keep those up to that size.
        np.empty(30 << 20, np.uint8)
        self._scratch = np.empty((self.threads, _SCRATCH), np.float32)
        self._advance = np.full(size, ADVANCE, np.uint8)
        self._levels = discrete_levels(scenario)
        self._idle = np.zeros((size, scenario.n_drones, 3))

    @functools.cached_property
    def _step(self) -> Program:
        return program_of(*stages.step(self.world.observation, self._fused))

    def __getstate__(self) -> dict[str, Any]:
        """Leave out the Program, which holds addresses that another process cannot use."""
        return {name: value for name, value in vars(self).items() if name != "_step"}

    def reset(
        self,
        seeds: Sequence[int | None] | None = None,
        options: Sequence[Options] | None = None,
        mask: np.ndarray | None = None,
        report: Report | None = None,
    ) -> np.ndarray:
        """Begin an episode in each environment of `mask`; the others are only observed again."""
        if not self._seeded:  # not before now, or copies of a new environment would fly the same episodes
            first = np.uint64(secrets.randbits(63))
            self.world.state.episodes["seed"] = first + np.arange(self.size, dtype=np.uint64)
        orders = np.full(self.size, BEGIN, np.uint8)
        if mask is not None:
            orders[~mask] = OBSERVE
        self._prepare(orders, seeds, options)
        self._seeded, self.started = True, False  # one's own walk may yet fail
        observation = self._run(self._step, orders, self._idle, report or self.report)
        self._check_rows()
        self.started = True
        return observation

    def step(
        self, actions: np.ndarray, begin: np.ndarray | None = None, report: Report | None = None
    ) -> np.ndarray:
        """Fly the result of `decode`. Environments in the mask `begin` start a new episode instead."""
        orders = self._advance
        if begin is not None:
            orders = begin.view(np.uint8) * np.uint8(BEGIN)  # and ADVANCE, which is 0, for the others
            self._prepare(orders, None, None)
        return self._run(self._step, orders, actions, report or self.report)

    def observe(self) -> np.ndarray:
        self.require_started("observing")
        orders = np.full(self.size, OBSERVE, np.uint8)
        program = program_of(*self.world.observation.stages())
        return self._run(program, orders, self._idle, self.report)

    def decode(self, action: Any, shape: tuple[int, ...]) -> np.ndarray:
        """Check an action, set the controls that it holds, and return its motion: (size, drones, 3).

        `shape` is that of the caller's action space. An action of motion alone sets the controls' defaults.
        """
        self.require_started("step")
        try:
            array = np.asarray(action)
        except ValueError:
            raise ValueError(f"the action must be an array of shape {shape}, not {action!r:.60}") from None
        if array.dtype.kind not in "fiu":
            raise ValueError(f"the action must hold numbers, not {action!r:.60}")
        if array.shape != shape:
            array = self._with_default_controls(array, shape)
        if math.isnan(array.flat[array.argmin()]):  # argmin finds any NaN, and needs no second array
            raise ValueError("the action holds NaN")
        rows = array.reshape(self.size, self.scenario.n_drones, -1)
        if self.scenario.action != "discrete":
            motion = rows[..., :3].astype(np.float64, order="C")
            first_control = 3
        else:
            if (
                array.min() < 0
                or (rows >= self._levels).any()
                or (array.dtype.kind == "f" and (array % 1).any())
            ):
                motion_top, *tops = (str(count - 1) for count in self._levels)
                of_controls = f", or for a control to {' or '.join(dict.fromkeys(tops))}" if tops else ""
                raise ValueError(
                    f"a discrete action must be a whole number from 0 to {motion_top}{of_controls}, "
                    f"not {action!r:.60}"
                )
            motion, first_control = MOVES[rows[..., 0].astype(np.intp)], 1
        if self.scenario.controls:
            self.world.set_controls(
                slice(None), settings_in(self.scenario, rows[..., first_control:].astype(float))
            )
        return motion

    def _with_default_controls(self, motion: np.ndarray, shape: tuple[int, ...]) -> np.ndarray:
        of_one = () if self.scenario.action == "discrete" else (3,)
        whole = self.size, self.scenario.n_drones, *of_one
        is_motion = motion.size == math.prod(whole) and motion.shape[: len(shape) - 1] == shape[:-1]
        if not (self.scenario.controls and is_motion and motion.ndim <= len(shape)):
            raise ValueError(f"the action must have shape {shape}, not {motion.shape}")
        return with_controls(self.scenario, motion.astype(float).reshape(whole))

    def truncate_after(self, steps: int) -> None:
        self.tables.rules["steps"] = min(steps, self.scenario.steps)

    def require_started(self, doing: str) -> None:
        if not self.started:
            raise ResetNeeded(f"call reset() before {doing}")

    def snapshot(self, env: int | None = 0, as_known: bool = False) -> Snapshot:
        """Copy the state of one environment, or with None that of them all."""
        self.require_started("reading the state")
        return self.world.snapshot(env, as_known)

    def local_states(self) -> Snapshot:
        self.require_started("reading the state")
        return self.world.local_states()

    def links(self) -> Links:
        self.require_started("reading the links")
        return self.world.problem.links(self.world.view().as_served())

    def revenues(self) -> np.ndarray:
        self.require_started("reading the revenue")
        return self.world.state.episodes["value"].copy()

    def marginal_rewards(self) -> np.ndarray:
        """Return what would be lost without each drone, less the cost of its own energy: (envs, drones)."""
        self.require_started("reading rewards")
        problem = self.world.problem
        state = self.world.view().as_served()
        arrays = self.world.state
        lost = np.repeat(arrays.episodes["value"][:, None], problem.n_drones, axis=1)
        if problem.n_drones > 1:
            losses = problem.losses_that_matter(state)
            for k in range(problem.n_drones):
                others = state.active & (np.arange(problem.n_drones) != k)
                without = np.where(others[..., None], losses, np.inf)
                lost[:, k] -= problem.value(state.with_columns({"active": others}), without)
        reward = problem.objective.reward(lost, problem.objective.demands(state).sum(axis=1, keepdims=True))
        return reward - self.tables.rules["energy_price"] * arrays.tallies["spent"]

    def future(self, env: int = 0) -> Iterator[Snapshot]:
        """Yield the state at each step to come. A copy of the world runs ahead, with the drones standing still."""
        steps = self.scenario.steps - self.snapshot(env).step
        world = self.world.copy_of(env)
        world.set_controls(slice(None), {})
        walk = program_of(*stages.drones_standing_still(self.scenario))
        orders, actions = self._advance[:1], self._idle
        batch = Batch(
            world.state, self.tables, orders, actions, _NO_VECTORS, _NO_IMAGES, self.report, self._scratch
        )

        def snapshots() -> Iterator[Snapshot]:
            for _ in range(steps):
                walk(world, batch, 1)
                yield world.snapshot(0)

        return snapshots()

    def _run(self, program: Program, orders: np.ndarray, actions: np.ndarray, report: Report) -> np.ndarray:
        out: np.ndarray
        if len(self._shape) == 3:
            out = vectors = np.empty(self._shape, np.float32)
            images = _NO_IMAGES
        else:
            out = images = np.empty(self._shape, np.uint8)
            vectors = _NO_VECTORS
        batch = Batch(self.world.state, self.tables, orders, actions, vectors, images, report, self._scratch)
        program(self.world, batch, self.threads)
        return out

    def _check_rows(self) -> None:
        """Try an objective once on the rows that it will be given: the environments, and the places of probes."""
        if not self._has_checked_rows and not self._fused:
            problem, state = self.world.problem, self.world.view()
            check_rows(problem, state)
            if isinstance(self.world.observation, Probes):
                check_rows_of_places(problem.shown, state[0])
            self._has_checked_rows = True

    def _prepare(
        self, orders: np.ndarray, seeds: Sequence[int | None] | None, options: Sequence[Options] | None
    ) -> None:
        """Set the seeds, users and drones that come from Python: all of them, or on an error none."""
        scenario, episodes = self.scenario, self.world.state.episodes
        resized = self.world.weights.shape[1] != scenario.n_users
        if seeds is None and options is None and not callable(scenario.users) and not resized:
            return
        starts = []
        for env in np.flatnonzero(orders == BEGIN).tolist():
            seed = int(episodes["seed"][env])
            number = int(episodes["number"][env])
            if seeds is not None and seeds[env] is not None:
                seed, number = checked_seed(seeds[env]), 0
            starts.append(checked_start(scenario, env, seed, number, options[env] if options else None))
        for start in starts:
            self._make_room(start)
        state = self.world.state
        for env, seed, number, crowd, drones in starts:
            state.episodes["seed"][env] = seed
            state.episodes["number"][env] = number
            if crowd is not None:
                state.users[env, :WEIGHT] = crowd.xy.T
                state.users[env, WEIGHT] = crowd.weights
                orders[env] |= KEEP_USERS
            if drones is not None:
                state.drones[env] = drones
                orders[env] |= KEEP_DRONES

    def _make_room(self, start: Start) -> None:
        """Resize the world for another number of users.

        A lone environment can take any number of users, unless its observation lists them all.
        """
        count = self.scenario.n_users if start.crowd is None else len(start.crowd)
        if count != self.world.weights.shape[1]:
            if self.size > 1 or self.scenario.observation == "users" or "schedule" in self.scenario.controls:
                raise ValueError(f"{count} users were given, but n_users is {self.scenario.n_users}")
            self.world = World(self.scenario, 1, count, self._fused)


def _check_size(scenario: Scenario, size: int, observed: int) -> None:
    """Refuse a batch that would need too much memory, so that a mistyped number does not freeze the machine."""
    for_a_user = 28
    if scenario.moving:
        for_a_user += 32
    if callable(scenario.mobility):
        for_a_user += 16 * scenario.steps
    if not stages.can_fuse(scenario):
        for_a_user += 64 * scenario.n_drones
    buildings = np.prod(np.ptp(scenario.area, axis=1)) * 750e-6 if scenario.buildings == "grid" else 0
    needed = size * (8 * buildings + scenario.n_users * for_a_user + scenario.n_drones * (4 * observed + 200))
    if needed > MAX_BYTES:
        raise ValueError(
            f"{size:,} environments of {scenario.n_users:,} users need {needed / 2**30:.1f} GiB, "
            f"past the limit of {MAX_BYTES >> 30} GiB for one batch"
        )
