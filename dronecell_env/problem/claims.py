"""Checks of the properties that one's own parts declare. Proofs assume them, so a false one is refused.

A part gets a thorough check once, and a short one before each later proof, on that proof's own users.
"""

import math

import numpy as np

from .channels.own import OwnChannel
from .controls.own import OwnControl
from .objectives.own import OwnObjective
from .objectives.own_episode import OwnEpisodeObjective
from .part import CorePart
from .problem import Problem
from .processes.own import OwnProcess
from .state import Snapshot

_PAIRS, _BOXES = 2048, 256  # in a thorough trial
_SHORT_TRIAL_DIVISOR = 32
_MOST_LINKS, _MOST_USERS = 200_000, 100
_PLACES_IN_A_BOX = 8
_ROWS = 4
_FLIGHTS = _JUMPING, _HOVERING, _SERVING_ALL, _IN_A_CORNER = range(4)
_TWIN_STEPS = 1000
_UNCLAIMED = 'With monotone=False it is scored against the "best found"'
_ROUNDING = 1e-6


def check_before_flying(problem: Problem, steps: int) -> None:
    """Check the claims of one's own parts on random users, so that a fault shows when an environment is made."""
    if all(part.is_verified for part in problem.parts):
        return
    for index, process in enumerate(problem.processes):
        if isinstance(process, OwnProcess) and process.ignores_drones:
            _check_ignores_drones(process, problem, problem.sample(problem.processes[:index])[0], steps)
        process.is_verified = True
    state = problem.sample(problem.processes)[0]
    for step in sorted(
        {0, 1, steps // 2, steps}
    ):  # an objective may read some fields only late in an episode
        problem.shown.value(state.replace(step=step))
    _check_claims(problem, state)


def check_rows(problem: Problem, batch: Snapshot) -> None:
    """Refuse an objective whose value for one row of a batch depends on the other rows."""
    objective, rows = problem.objective, len(batch.drones)
    if not isinstance(objective, OwnObjective) or rows == 1:
        return
    losses = problem.losses(batch)
    together = problem.value(batch, losses)
    for row in (0, rows - 1):
        alone = problem.value(batch.take_envs(slice(row, row + 1)), losses[row : row + 1])[0]
        if not np.isclose(alone, together[row], rtol=1e-9, atol=1e-12 * abs(together).max()):
            raise ValueError(
                f"{objective.name} gives one row the value {alone:.8g} by itself, and {together[row]:.8g} "
                "beside other rows. Every array has a leading axis, which runs over environments or places. So "
                "reduce only with axis=-1, as in state.weights.sum(axis=-1), and never take a row such as "
                "state.weights[0]"
            )


def check_rows_of_places(problem: Problem, state: Snapshot) -> None:
    """Do `check_rows` on the rows that a solver or a probe makes of one state: the drones near some users."""
    if isinstance(problem.objective, OwnObjective) and len(state.users):
        rng = np.random.default_rng(0)
        places = problem.airspace.random_places(rng, _ROWS, len(state.drones))
        below = rng.integers(len(state.users), size=(_ROWS - 1, len(state.drones)))
        places[1:, :, :2] = state.users[below]
        places[1::2, :, 2] = (
            problem.radio.widest.altitude if problem.radio.widest else problem.airspace.altitude[0]
        )
        batch = state.take_envs(None).take_envs(np.zeros(_ROWS, int))
        check_rows(problem, batch.replace(drones=problem.airspace.clip(places)))


def check_before_proving(problem: Problem, state: Snapshot) -> None:
    """Try the claims on the users of a proof."""
    check_rows_of_places(problem, state)
    _check_claims(problem, state)


def _check_claims(problem: Problem, state: Snapshot) -> None:
    channel, objective = problem.channel, problem.objective
    if not len(state.users):
        return
    for control in problem.controls:
        if isinstance(control, OwnControl):
            _check_control(control, problem, state.users[:_MOST_USERS], _trials(control, _BOXES))
            control.is_verified = True
    if isinstance(channel, OwnChannel):
        _check_channel(channel, problem, state.users[:_MOST_USERS], _trials(channel, _BOXES))
    if isinstance(objective, OwnObjective) and objective.is_sum:
        _check_each_user_alone(objective, problem, state)
    if isinstance(objective, OwnObjective) and objective.monotone and problem.best_case is not None:
        _check_monotone(objective, problem.relaxed, state, _trials(objective, _PAIRS))
    if isinstance(objective, OwnEpisodeObjective) and not objective.is_verified:
        objective.check_claims(state, objective.typical_bits * len(state.users))
    channel.is_verified = objective.is_verified = True


def _trials(part: CorePart, thorough: int) -> int:
    return thorough // _SHORT_TRIAL_DIVISOR if part.is_verified else thorough


def _some_of(count: int) -> list[np.ndarray]:
    """Return some subsets of the users' indices, like those that solvers take."""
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
    """Check that an objective never gains from more path loss, through the whole chain of rules."""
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
            f"{_from_to(before[trial], after[trial])} when {_change(losses[trial], raised[trial])}.{cause} "
            + _UNCLAIMED
        )
    places = problem.airspace.random_places(rng, trials, drones)
    controls = {one.name: rng.uniform(one.low, one.high, places.shape[:2]) for one in problem.gain_controls}
    moved = state.with_controls(controls).replace(drones=places, energy=rng.uniform(0, 1e5, places.shape[:2]))
    elsewhere = problem.value(moved, losses)
    rises, falls = elsewhere > before + rounding, elsewhere < before - rounding
    if problem.backhaul_stations is not None:  # a better backhaul explains a rise, and a worse one a fall
        here, there = (np.asarray(problem.links(one, losses).backhaul) for one in (state, moved))
        rises &= (there <= here).all(axis=-1)
        falls &= (there >= here).all(axis=-1)
    if (differs := rises | falls).any():
        trial = differs.argmax()
        raise ValueError(
            f"{objective.name} says monotone=True, so it may see the drones only through `links`. But with the "
            f"same links its value goes from {_from_to(before[trial], elsewhere[trial])} when the drones' "
            f"places, controls and energy change. {_UNCLAIMED}"
        )


def _from_to(one: float, other: float) -> str:
    """Write two numbers with enough digits to tell them apart."""
    digits = next((count for count in range(6, 17) if f"{one:.{count}g}" != f"{other:.{count}g}"), 17)
    return f"{one:.{digits}g} to {other:.{digits}g}"


def _pairs_of_losses(
    rng: np.random.Generator, limits: np.ndarray | float, trials: int, shape: tuple[int, int]
) -> tuple[np.ndarray, np.ndarray]:
    """Draw losses around the limits, and the same with some raised. In half of the trials only one user's rise."""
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


def _random_boxes(problem: Problem, count: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Draw boxes of all scales: their lower corners (count, 3), sizes, and places (count, n, 3) in each."""
    rng = np.random.default_rng(0)
    low, high = problem.airspace.box.T
    sizes = (high - low) * 10 ** rng.uniform(-3, 0, (count, 1)) * rng.uniform(0.3, 1, (count, 3))
    lows = low + rng.random(sizes.shape) * (high - low - sizes)
    # Half of all coordinates lie on a side of their box, where the least loss mostly is.
    return (
        lows,
        sizes,
        lows[:, None] + sizes[:, None] * rng.uniform(-0.5, 1.5, (count, _PLACES_IN_A_BOX, 3)).clip(0, 1),
    )


def _check_control(control: OwnControl, problem: Problem, users: np.ndarray, boxes: int) -> None:
    if math.isinf(problem.airspace.altitude[1]):
        raise ValueError(f"with {control.title}, the highest altitude must be finite")
    lows, sizes, places = _random_boxes(problem, boxes)
    settings = control.settings_for(np.random.default_rng(1).uniform(-1.3, 1.3, places.shape[:2]))
    gains = control.gain(settings, places, users)
    for some in _some_of(len(users)):
        of_some = control.gain(settings[-4:, 1:], places[-4:, 1:], users[some])
        if not np.allclose(gains[-4:, 1:, some], of_some, rtol=0, atol=1e-6):
            raise ValueError(
                f"{control.title} gives two gains for one link. A gain may depend only on that link's own setting, "
                "drone and user, and must not be random"
            )
    if not control.allows("bounds", None):
        return
    points = places.reshape(-1, 3)
    at_places = control.most_gain(points, points, users).reshape(gains.shape)
    most = np.minimum(control.most_gain(lows, lows + sizes, users)[:, None], at_places)
    if (too_low := most < gains - 1e-9).any():
        box, place, user = np.argwhere(too_low)[0]
        raise ValueError(
            f"the most_gain of {control.title} is too low: it is {most[box, place, user]:.6g} dB for the user at "
            f"{users[user].round(2)} and a box that holds {places[box, place].round(2)}, but from there the "
            f"setting {settings[box, place]:.6g} gains {gains[box, place, user]:.6g} dB"
        )


def _check_channel(channel: OwnChannel, problem: Problem, users: np.ndarray, boxes: int) -> None:
    lows, sizes, places = _random_boxes(problem, boxes)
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
    """Fly one episode in several ways at once. The process must return the same columns in each."""
    rng, drones = np.random.default_rng(0), len(state.drones)
    running = [(process.for_an_episode(), np.random.default_rng(0)) for _ in _FLIGHTS]
    batch = Snapshot.stack([state] * len(_FLIGHTS))
    places = _places_of_flights(problem, state)
    for step in range(min(_TWIN_STEPS, steps + 1)):
        places[_JUMPING] = problem.airspace.random_places(rng, drones)
        energy = batch.energy + 1e3 * (1 + np.arange(len(_FLIGHTS)))[:, None]
        energy[_JUMPING] = 10 ** rng.uniform(2, 9, drones)
        controls = {one.name: rng.uniform(one.low, one.high, energy.shape) for one in problem.gain_controls}
        batch = batch.with_controls(controls).replace(
            drones=places.copy(), energy=energy, step=np.full(len(_FLIGHTS), step)
        )
        if step == 0:
            changes = process.reset_batch(batch, running)
        else:
            losses = problem.shown.losses(batch)
            limits = np.broadcast_to(problem.budget.column(batch, "max_path_loss"), batch.weights.shape)
            losses[_SERVING_ALL, 0] = limits[_SERVING_ALL] - 30
            links = problem.shown.links(batch, losses)
            explored = rng.random((len(_FLIGHTS), 4, 4)) < 0.5
            if problem.counts_bits:
                batch = batch.with_columns({"delivered": batch.columns["delivered"] + links.rate})
            given = batch.replace(serving=links.serving, known=links.served, explored=explored)
            changes = process.step_batch(given, links, running)
        for name, _, values, *_ in changes:
            # A step's value does not depend on the energy.
            if name != "energy" and (len(values) < len(_FLIGHTS) or (values != values[0]).any()):
                raise ValueError(false_claim_to_ignore_drones(process.name, name, step))
        batch = batch.with_changes(changes)


def _places_of_flights(problem: Problem, state: Snapshot) -> np.ndarray:
    """Return where the drones stay in each of _FLIGHTS: (flights, drones, 3)."""
    airspace, drones = problem.airspace, len(state.drones)
    places = np.tile(airspace.box[:, 0], (len(_FLIGHTS), drones, 1))  # low in a corner
    if len(state.users):
        altitude = problem.radio.widest.altitude if problem.radio.widest else airspace.altitude[0]
        over_users = np.column_stack([np.resize(state.users, (drones, 2)), np.full(drones, altitude)])
        places[_HOVERING] = airspace.clip(over_users)
    return places


def false_claim_to_ignore_drones(process: str, column: str, step: int) -> str:
    """Return the message for a process whose columns differ between flights."""
    return (
        f"{process} says ignores_drones=True, but two flights through one episode give it different columns "
        f"{column!r} at step {step}. It must read neither `links` nor the drones' places, energy and knowledge, "
        "and draw only from `rng`"
    )


def require_unbeaten(problem: Problem, value: float, bound: float) -> None:
    """Raise a ValueError if drones earn a value past a proved bound, and name the assumptions that may be false."""
    if value <= bound + _ROUNDING * abs(bound):
        return
    assumptions = [part.assumption for part in problem.parts if part.assumption]
    cause = (
        f"It may be that {', or that '.join(assumptions)}"
        if assumptions
        else "This is a fault in dronecell: please report it"
    )
    raise ValueError(f"the drones earn {value:.8g}, more than the proved bound of {bound:.8g}. {cause}")
