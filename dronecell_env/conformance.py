"""check_problem(): the one test that every problem must pass, whoever wrote its parts."""

import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from . import checks
from .actions import MOVES, control_sizes, settings_in
from .problem.claims import false_claim_to_ignore_drones
from .problem.links import NOBODY
from .problem.state import Snapshot
from .scenario import Scenario, ScenarioLike
from .simulation.simulation import Simulation
from .solvers.yardstick import best_placement

_ENVS = 3
_SAMPLED_PLACES, _TWIN_STEPS = 600, 1000


class _Step(NamedTuple):
    """The outcome of one step of a batch."""

    observation: np.ndarray
    reward: np.ndarray
    revenue: np.ndarray
    covered: np.ndarray
    state: Snapshot
    marginal_rewards: np.ndarray


def check_problem(scenario: ScenarioLike, *, steps: int = 8, seed: int = 0, time_limit: float = 10.0) -> None:
    """Fly and solve a scenario a little, and raise a ValueError that names the first fault.

    It tries what each part claims of itself. It also checks that the step agrees with `links`, a batch with a
    single environment, and the fused step with the link pipeline, and that no sampled place beats a bound.

    Args:
        scenario: a Scenario, an id or a TOML file.
        steps: how many are flown.
        seed: fixes the episodes and the actions.
        time_limit: for the solver, in seconds.

    Returns:
        None.
    """
    scenario = Scenario.of(scenario)
    rng = np.random.default_rng(checks.integer("seed", seed, 0))
    shape = (min(checks.integer("steps", steps, 1), scenario.steps), _ENVS, scenario.n_drones)
    actions = rng.uniform(-1, 1, (*shape, 3))
    actions[..., 2] = abs(actions[..., 2])  # from higher up, more users are served
    if scenario.action == "discrete":
        actions = MOVES[rng.integers(len(MOVES), size=shape)]
    numbers = *shape, sum(size for _, size in control_sizes(scenario))
    of_controls = (
        rng.integers(2, size=numbers) if scenario.action == "discrete" else rng.uniform(-1, 1.2, numbers)
    )
    actions = np.concatenate([actions, of_controls], axis=-1)
    seeds = range(seed, seed + _ENVS)
    flown = list(_flown(Simulation(scenario, _ENVS), seeds, actions))
    for step in flown:
        _check_links(scenario, step)
    plain = _flown(Simulation(scenario, _ENVS, may_fuse=False), seeds, actions)
    _check_alike("the fused step and the link pipeline", flown, plain, slice(None))
    alone = _flown(Simulation(scenario), seeds[-1:], actions[:, -1:])
    _check_alike("a batch and a single environment", flown, alone, slice(-1, None))
    _check_ignores_drones(scenario, seed)
    _check_bound(scenario, flown[-1].state[0], rng, time_limit)


def _flown(simulation: Simulation, seeds: range, actions: np.ndarray) -> Iterator[_Step]:
    observation = simulation.reset(seeds)
    for action in (*actions, None):
        report, state = simulation.report, simulation.snapshot(None)
        revenue, marginal = simulation.revenues(), simulation.marginal_rewards()
        yield _Step(observation, report.reward.copy(), revenue, report.covered.copy(), state, marginal)
        if action is not None:
            simulation.world.set_controls(slice(None), settings_in(simulation.scenario, action[..., 3:]))
            observation = simulation.step(np.ascontiguousarray(action[..., :3]))


def _check_links(scenario: Scenario, step: _Step) -> None:
    which = "the step and its links"
    for env, after in enumerate(step.state):
        problem, state = scenario.at(after).problem, after.as_served()
        links = problem.links(state)
        _require_close(which, "revenue", step.revenue[env], problem.objective.value(links, state))
        _require_close(which, "covered", step.covered[env], (links.serving != NOBODY).sum())


def _check_alike(which: str, batch: list[_Step], other: Iterator[_Step], envs: slice) -> None:
    for ours, theirs in zip(batch, other, strict=True):
        their_columns = theirs.state.columns | theirs.state.drone_columns
        for name, values in (ours.state.columns | ours.state.drone_columns).items():
            _require_close(which, name, values[envs], their_columns[name])
        for name in ("revenue", "reward", "covered", "marginal_rewards"):
            _require_close(which, name, getattr(ours, name)[envs], getattr(theirs, name))
        # A pixel may be one level off, and probes are single precision ÷ a gain.
        rounding = 1.01 if ours.observation.dtype == np.uint8 else 1e-3
        _require_close(which, "the observation", ours.observation[envs], theirs.observation, rounding)


def _check_ignores_drones(scenario: Scenario, seed: int) -> None:
    """Fly one episode twice, with the scenario's own users: above some of them, and from the usual start."""
    if not (scenario.processes and all(process.ignores_drones for process in scenario.processes)):
        return
    twins = Simulation(scenario.replace(action="velocity", observation="nearest"), 2)
    twins.reset([seed, seed])
    altitude = scenario.widest.altitude if scenario.widest else scenario.altitude[0]
    for step in range(1, min(scenario.steps, _TWIN_STEPS) + 1):
        below = np.resize(twins.world.users[0], (scenario.n_drones, 2))
        twins.world.state.drones[0] = scenario.airspace.clip(
            np.column_stack([below, np.full(len(below), altitude)])
        )
        twins.step(np.zeros((2, scenario.n_drones, 3)))
        state = twins.world.view()
        for name, (one, other) in (state.columns | state.drone_columns).items():
            if name not in ("energy", "service", "delivered") and not np.array_equal(one, other):
                raise ValueError(false_claim_to_ignore_drones("each process", name, step))


def _check_bound(scenario: Scenario, state: Snapshot, rng: np.random.Generator, time_limit: float) -> None:
    """Check the solver's bound against random places. Half of them lie anywhere, and half near the best."""
    problem = scenario.at(state).problem
    best = best_placement(scenario, state, time_limit)
    found = problem.value(state.with_controls(best.controls).replace(drones=best.positions))
    _require_close("the solver and the step", "revenue", best.revenue, found)
    if math.isinf(best.bound):
        return
    fleets = problem.airspace.random_places(rng, _SAMPLED_PLACES, len(state.drones))
    shrink = 10 ** rng.uniform(-4, 0, (len(fleets) // 2, 1, 1))
    fleets[::2] = best.positions + (fleets[::2] - best.positions) * shrink
    fleets = fleets[problem.airspace.allows(fleets).all(axis=1)]
    settings = {
        one.name: one.settings_for(
            rng.uniform(-1.2, 1.2, (*fleets.shape[:2], *[len(state.users)] * one.is_per_user))
        )
        for one in problem.controls
    }
    values = problem.value(state.with_controls(settings).replace(drones=fleets))
    if len(values) and values.max() > best.bound + 1e-9 * abs(best.bound):
        raise ValueError(
            f"drones at {fleets[values.argmax()].round(2).tolist()} earn {values.max():.6g}, past the proved bound "
            f"of {best.bound:.6g}. So the objective is not monotone, or the channel's least loss is too high"
        )


def _require_close(which: str, what: str, one: Any, other: Any, rounding: float = 1e-12) -> None:
    one, other = np.asarray(one, float), np.asarray(other, float)
    if not (close := np.isclose(one, other, rtol=1e-9, atol=rounding)).all():
        raise ValueError(
            f"{which} differ in {what}: {one[~close][0]:.10g} and {other[~close][0]:.10g}. A part must treat each "
            "row by itself (reduce with axis=-1), keep nothing between calls, and draw only from a process's rng"
        )
