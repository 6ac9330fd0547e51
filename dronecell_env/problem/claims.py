"""Trying what one's own parts say of themselves. A claim is a premise of a proof, so a false one is refused.

A part gets a thorough trial once, and a short one before each later proof, on that proof's own users.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np

from .channels.own import OwnChannel
from .objectives.own import OwnObjective
from .part import CorePart
from .problem import Problem
from .processes.own import OwnProcess
from .state import Snapshot

_PAIRS, _BOXES = 2048, 256  # in a thorough trial
_SHORT_TRIAL_DIVISOR = 32
_MOST_LINKS, _MOST_USERS = 200_000, 100
_PLACES_IN_A_BOX = 8
_TWIN_STEPS = 1000
_UNCLAIMED = 'With monotone=False it is scored against the "best found"'


def check_before_flying(problem: Problem, steps: int) -> None:
    """On random users, so that a fault shows when an environment is made."""
    if all(part.tried for part in problem.parts):
        return
    for index, process in enumerate(problem.processes):
        if isinstance(process, OwnProcess) and process.ignores_drones:
            _check_ignores_drones(process, problem, problem.sample(problem.processes[:index])[0], steps)
        process.tried = True
    state = problem.sample(problem.processes)[0]
    problem.shown.value(state)
    check_before_proving(problem, state)


def check_before_proving(problem: Problem, state: Snapshot) -> None:
    channel, objective = problem.channel, problem.objective
    if not len(state.users):
        return
    if isinstance(channel, OwnChannel):
        _check_channel(channel, problem, state.users[:_MOST_USERS], _trials(channel, _BOXES))
    if isinstance(objective, OwnObjective) and objective.is_sum:
        _check_each_user_alone(objective, problem, state)
    if isinstance(objective, OwnObjective) and objective.monotone:
        _check_monotone(objective, problem.relaxed, state, _trials(objective, _PAIRS))
    channel.tried = objective.tried = True


def _trials(part: CorePart, thorough: int) -> int:
    return thorough // _SHORT_TRIAL_DIVISOR if part.tried else thorough


def _some_of(count: int) -> list[np.ndarray]:
    """Indices such as solvers take: they leave out the users who cannot count."""
    everybody = np.arange(count)
    return [everybody[::-1], everybody[count // 2 :], everybody[::3], everybody[-1:]]


def _check_each_user_alone(objective: OwnObjective, problem: Problem, state: Snapshot) -> None:
    sinr = problem.budget.sinr_threshold + np.random.default_rng(0).uniform(0, 40, (2, len(state.users)))
    of_all = objective.link_value(sinr, state)
    advice = "A SumOverUsers must value each user by its own link and columns. Else derive it from Objective"
    for some in _some_of(len(state.users)):
        try:
            of_some = objective.link_value(sinr[:, some], state.take_users(some))
        except ValueError as error:
            raise ValueError(f"given only some of the users, {error}. {advice}") from error
        if (differs := ~np.isclose(of_some, of_all[:, some], rtol=1e-9, atol=0)).any():
            row, user = np.argwhere(differs)[0]
            raise ValueError(
                f"{objective.name} values one link of user {some[user]} at {of_all[row, some[user]]:.6g} among all "
                f"users, and at {of_some[row, user]:.6g} among some. {advice}"
            )


def _check_monotone(objective: OwnObjective, problem: Problem, state: Snapshot, trials: int) -> None:
    """Through the whole chain of rules."""
    rng = np.random.default_rng(0)
    drones, users = len(state.drones), len(state.users)
    trials = max(min(trials, _MOST_LINKS // (drones * users)), 2)
    limits = problem.budget.column(state, "max_path_loss")
    losses, raised = _pairs_of_losses(rng, limits, trials, (drones, users))
    before, after = problem.value(state, losses), problem.value(state, raised)
    rounding = 1e-9 * np.maximum(abs(before), abs(after)) + 1e-13 * abs(before).max()
    if (gains := after > before + rounding).any():
        trial = gains.argmax()
        cause = (
            " Under a capacity, a better link for one user can push another out." if problem.capacity else ""
        )
        raise ValueError(
            f"{objective.name} says monotone=True, but it gains from more path loss: its value rises from "
            f"{before[trial]:.6g} to {after[trial]:.6g} when {_change(losses[trial], raised[trial])}.{cause} "
            + _UNCLAIMED
        )
    places = problem.airspace.random_places(rng, trials, drones)
    moved = state.replace(drones=places, energy=rng.uniform(0, 1e5, places.shape[:2]))
    elsewhere = problem.value(moved, losses)
    rises, falls = elsewhere > before + rounding, elsewhere < before - rounding
    if problem.anchors is not None:  # a better backhaul explains a rise, and a worse one a fall
        here, there = (np.asarray(problem.links(one, losses).backhaul) for one in (state, moved))
        rises &= (there <= here).all(axis=-1)
        falls &= (there >= here).all(axis=-1)
    if (differs := rises | falls).any():
        trial = differs.argmax()
        raise ValueError(
            f"{objective.name} says monotone=True, so it may see the drones only through `links`. But with the "
            f"same links its value goes from {before[trial]:.6g} to {elsewhere[trial]:.6g} when the drones' "
            f"places and energy change. {_UNCLAIMED}"
        )


def _pairs_of_losses(
    rng: np.random.Generator, limits: np.ndarray | float, trials: int, shape: tuple[int, int]
) -> tuple[np.ndarray, np.ndarray]:
    """Losses around the limits, and the same with some raised: in the first half of the trials, one user's."""
    level = rng.uniform(-45, 10, (trials, 1, 1))
    spread = 20 ** rng.uniform(-0.3, 1, (trials, 1, 1))
    losses = limits + level + spread * rng.normal(size=(trials, *shape))
    chosen = rng.random(losses.shape) < rng.random((trials, 1, 1))
    chosen[: trials // 2] = np.arange(shape[1]) == rng.integers(shape[1], size=(trials // 2, 1, 1))
    return losses, losses + chosen * 10 ** rng.uniform(-1, 1.7, (trials, 1, 1))


def _change(losses: np.ndarray, raised: np.ndarray) -> str:
    users = np.flatnonzero((losses != raised).any(axis=0))
    before, after = (
        ", ".join(f"{loss:.2f}" for loss in each.min(axis=0)[users[:5]]) for each in (losses, raised)
    )
    if len(users) == 1:
        return f"the loss of user {users[0]} rises from {before} to {after} dB"
    return f"the losses of {len(users)} users rise, the first of them from {before} to {after} dB"


def _check_channel(channel: OwnChannel, problem: Problem, users: np.ndarray, boxes: int) -> None:
    rng = np.random.default_rng(0)
    low, high = problem.airspace.box.T
    sizes = (high - low) * 10 ** rng.uniform(-3, 0, (boxes, 1)) * rng.uniform(0.3, 1, (boxes, 3))
    lows = low + rng.random(sizes.shape) * (high - low - sizes)
    # Half of all coordinates lie on a side of their box, where the least loss mostly is.
    places = lows[:, None] + sizes[:, None] * rng.uniform(-0.5, 1.5, (boxes, _PLACES_IN_A_BOX, 3)).clip(0, 1)
    losses = channel.loss(places, users)
    for some in _some_of(len(users)):
        if not np.allclose(losses[:4, :, some], channel.loss(places[:4], users[some]), rtol=0, atol=1e-6):
            raise ValueError(
                f"{channel.name} gives two losses for one link, so it is random, or depends on the users' order or "
                "on the other users. Put that into a Process, as the column extra_loss"
            )
    if not channel.allows("bounds", None):
        return
    least = channel.least_loss(lows, lows + sizes, users)
    if (too_high := least[:, None] > losses + 1e-9).any():
        box, place, user = np.argwhere(too_high)[0]
        raise ValueError(
            f"the least_loss of {channel.name} is too high: it is {least[box, user]:.6g} dB from the box "
            f"{lows[box].round(2)} to {(lows + sizes)[box].round(2)} for the user at {users[user].round(2)}, "
            f"but from {places[box, place].round(2)} the loss is {losses[box, place, user]:.6g} dB"
        )


def _check_ignores_drones(process: OwnProcess, problem: Problem, state: Snapshot, steps: int) -> None:
    twins = zip(*(_columns_in_flight(process, problem, state, steps, seed) for seed in (1, 2)), strict=True)
    for step, (one, other) in enumerate(twins):
        for name in sorted({*one, *other} - {"energy"}):  # the energy is no part of what a step is worth
            if not np.array_equal(one.get(name, ()), other.get(name, ())):
                raise ValueError(
                    f"{process.name} says ignores_drones=True, but two flights through one episode give it "
                    f"different columns {name!r} at step {step}. It must read neither `links` nor the "
                    "drones' places, energy and knowledge, and draw only from `rng`"
                )


def _columns_in_flight(
    process: OwnProcess, problem: Problem, state: Snapshot, steps: int, seed: int
) -> list[Mapping[str, Any]]:
    """What it returns at each step, while the drones jump to the random places of `seed`."""
    flight = np.random.default_rng(seed)
    running = [(process.for_an_episode(), np.random.default_rng(0))]
    returned: list[Mapping[str, Any]] = []
    for step in range(min(_TWIN_STEPS, steps + 1)):
        places = problem.airspace.random_places(flight, len(state.drones))
        state = state.replace(drones=places, energy=10 ** flight.uniform(2, 9, len(places)), step=step)
        batch = Snapshot.stack([state])
        if step == 0:
            changes = process.reset_batch(batch, running)
        else:
            links = problem.shown.links(batch)
            known, explored = flight.random((1, len(state.users))) < 0.5, flight.random((1, 4, 4)) < 0.5
            given = batch.replace(serving=links.serving, known=known, explored=explored)
            changes = process.step_batch(given, links, running)
        returned.append({change.name: change.values[0] for change in changes})
        state = batch.with_changes(changes)[0]
    return returned
