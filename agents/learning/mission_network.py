"""The mission network: a graph neural network over the users, which routes one drone and schedules its step.

It picks a user to fly towards. With the control "schedule" it also picks whom to serve first, and how optimistic
the water-filling is that shares out the step. It is written once for NumPy and torch (`xp`), so that a trained
agent flies without torch. Lengths are in the observation's unit, and amounts are shares of a user's full need.
"""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from dronecell_env import Scenario, observation_scales

from .pointer import Choices

NEEDS = 'one drone, observation="users", an objective of the bits delivered, and no control but "schedule"'
USER_FEATURES, KERNELS, OUTPUTS = 16, 5, 4
# How far each user's later rate is expected to lie between its present rate and the peak rate.
OPTIMISM = (0.45, 0.65, 0.8, 0.9, 1.0)
_TABLE_SIZE, _FARTHEST = 128, 1.5  # of the table of rates over the ground distance
_LOGIT_SCALE = 4.0
_ALTITUDE = 2  # its index among the drone's own features
_MISSION_FEATURES, _ZONE_RAYS = 4, 8


def suits(scenario: Scenario) -> bool:
    """Return whether the network can fly this scenario."""
    is_mission = scenario.problem.objective.counts_bits and scenario.observation == "users"
    return is_mission and scenario.n_drones == 1 and tuple(scenario.controls) in ((), ("schedule",))


def geometry_of(scenario: Scenario) -> dict[str, Any]:
    """Return the scenario's constants, as plain data, with which the network reads an observation."""
    scales, problem = observation_scales(scenario), scenario.problem
    distances = np.linspace(0, 1, _TABLE_SIZE) ** 2 * _FARTHEST * scales.span
    altitude = scenario.airspace.start_altitude
    sinr = scenario.radio.max_path_loss - scenario.radio.model.path_loss(altitude, distances)
    rates = scenario.bandwidth * np.log2(1 + 10 ** ((sinr + scenario.sinr_threshold) / 10)) * (sinr >= 0)
    after_the_mission = scenario.n_users * len(scenario.controls) + _ZONE_RAYS * scenario.has_zones
    return {
        "own": scales.own_size,
        "mission": scales.own_size - after_the_mission - _MISSION_FEATURES,
        "blocks": 3 + len(problem.shown_columns[0]),
        "steps": scenario.steps,
        "stride": scenario.speed * scenario.dt / scales.span,
        "has_end": scenario.end is not None,
        "schedules": bool(scenario.controls),
        "amounts": (rates * scenario.dt / problem.objective.typical_bits).tolist(),
    }


class Mission(NamedTuple):
    """What an observation says. Offsets are from the drone."""

    users: Any  # (batch, users, 2)
    needs: Any  # (batch, users); 0 for those who are absent or done
    end: Any  # (batch, 1, 2)
    steps_left: Any  # (batch, 1)
    altitude: Any  # (batch, 1)


def read(xp: Any, geometry: Mapping[str, Any], observation: Any) -> Mission:
    """Split observations (batch, values) into their parts."""
    blocks = observation[:, geometry["own"] :].reshape(len(observation), geometry["blocks"], -1)
    mission = observation[:, geometry["mission"] :]
    return Mission(
        users=xp.stack([blocks[:, 0], blocks[:, 1]], 2),
        needs=blocks[:, 3],
        end=mission[:, None, 1:3],
        steps_left=(mission[:, :1] * geometry["steps"]).round().clip(1, None),
        altitude=observation[:, _ALTITUDE, None],
    )


class Outputs(NamedTuple):
    """What the network decides."""

    motion: Choices
    first_logits: Any  # (batch, users): whom to serve first
    optimism_logits: Any  # (batch, len(OPTIMISM))
    summary: Any  # (batch, values), for the critic


def forward(xp: Any, weights: Mapping[str, Any], geometry: Mapping[str, Any], mission: Mission) -> Outputs:
    """Pass messages between the users, and score each as the next goal and as the first to be served."""
    users, stride = mission.users, geometry["stride"]
    is_open = xp.sign(mission.needs)[:, :, None]
    count = is_open.sum(1).clip(1, None)
    features = _user_features(xp, weights["amounts"], geometry, mission)
    kernels = _kernels(xp, mission)
    hidden = (features @ weights["first"] + weights["first_bias"]).clip(0, None) * is_open
    for layer in ("second", "third"):
        messages = (kernels @ (hidden @ weights[f"{layer}_message"])).reshape(*hidden.shape[:2], -1)
        overall = (hidden.sum(1) / count) @ weights[f"{layer}_overall"] + weights[f"{layer}_bias"]
        update = xp.concatenate([hidden, messages], 2) @ weights[layer] + overall[:, None]
        hidden = hidden + update.clip(0, None) * is_open
    summary = xp.hstack([hidden.sum(1) / count, xp.amax(hidden, 1), count / users.shape[1]])
    of_users = hidden @ weights["head"]
    overall = summary @ weights["overall"] + weights["overall_bias"]
    goal_logits, first_logits, pace, pull = (of_users[:, :, index] for index in range(OUTPUTS))

    distances = _length(users)
    headings = users / distances.clip(stride, None)[:, :, None]
    homeward = mission.end / _length(mission.end).clip(stride, None)[:, :, None]
    shift = (pull[:, :, None] * headings).sum(1)[:, None] + overall[:, 0, None, None] * homeward
    moves = (1 + pace[:, :, None]) * headings + shift
    closed = 30 * (is_open[:, :, 0] - 1)
    # Before any learning, the nearest user is the likeliest in both choices.
    motion = Choices(
        logits=_LOGIT_SCALE * goal_logits - distances / stride / 2 + closed,
        east=moves[:, :, 0],
        north=moves[:, :, 1],
        up=overall[:, 1] + overall[:, 2] * mission.altitude[:, 0],
    )
    first_logits = _LOGIT_SCALE * first_logits - 2 * distances / stride + closed
    return Outputs(motion, first_logits, _LOGIT_SCALE * overall[:, 3:], summary)


def _length(offsets: Any) -> Any:
    return (offsets[..., 0] ** 2 + offsets[..., 1] ** 2) ** 0.5


def _amounts_at(xp: Any, table: Any, distances: Any) -> Any:
    """Look up what a whole step delivers over these ground distances."""
    place = ((distances / _FARTHEST) ** 0.5 * (_TABLE_SIZE - 1)).clip(0, _TABLE_SIZE - 1.001)
    below = xp.asarray(place, dtype=xp.int64)
    return table[below] + (table[below + 1] - table[below]) * (place % 1)


def _user_features(xp: Any, table: Any, geometry: Mapping[str, Any], mission: Mission) -> Any:
    """Describe each user by numbers that do not change when the map is turned: (batch, users, USER_FEATURES)."""
    users, needs, end, steps_left, _ = mission
    steps = geometry["steps"]
    stride = geometry["stride"]
    peak = max(*geometry["amounts"], 1e-9)
    distances, to_end, home = _length(users), _length(users - end), _length(end)
    rates = _amounts_at(xp, table, distances) / peak
    steps_needed = needs / peak
    spare_steps = steps_left - (distances + to_end * geometry["has_end"]) / stride
    mean_need = steps_needed.sum(1)[:, None] / xp.sign(needs).sum(1).clip(1, None)[:, None]
    lengths = (distances * home).clip(stride**2, None)
    of_each = [
        3 * distances,
        (distances / stride).clip(0, 3) / 2,
        3 * to_end,
        2 * rates,
        steps_needed / 4,
        (steps_needed / rates.clip(0.05, None)).clip(0, 3) / 2,
        (steps_needed - mean_need) / 3,
        spare_steps / 10,
        xp.tanh(spare_steps / 2),
        (users * end).sum(2) / lengths,
        (users[..., 0] * end[..., 1] - users[..., 1] * end[..., 0]) / lengths,
    ]
    of_all = [
        2 * steps_left / steps,
        2 / steps_left,
        3 * home,
        xp.tanh((steps_left - home / stride) / 4),
        (steps_needed.sum(1)[:, None] - steps_left) / 10,
    ]
    return xp.stack([*of_each, *(xp.broadcast_to(one, needs.shape) for one in of_all)], 2)


def _kernels(xp: Any, mission: Mission) -> Any:
    """Return how much each user hears each other one, in KERNELS ways: (batch, users × KERNELS, users)."""
    users = mission.users
    apart = _length(users[:, :, None] - users[:, None])
    distances, to_end = _length(users), _length(users - mission.end)
    # How much longer the way becomes if it passes the other user: before this one, or after it.
    detour_before = distances[:, None] + apart - distances[:, :, None]
    detour_after = apart + to_end[:, None] - to_end[:, :, None]
    same_direction = apart - abs(distances[:, None] - distances[:, :, None])
    costs = xp.stack([8 * apart, 3 * apart, 8 * detour_before, 8 * detour_after, 5 * same_direction], 2)
    return xp.exp(-costs).reshape(len(users), -1, users.shape[1])


def schedules(xp: Any, table: Any, geometry: Mapping[str, Any], mission: Mission, motion: Any) -> Any:
    """Return the schedule's action for each optimism and each first user: (batch, optimisms, users, users).

    Water-filling finds the need that every user would be left with at the end. The step goes to the first user
    and then to the strongest links, each for as long as its need is above that level.
    """
    after = _moved(xp, geometry, mission, motion)
    amounts = _amounts_at(xp, table, _length(mission.users - after))[:, None]  # (batch, 1, users)
    needs, steps_left = mission.needs[:, None], mission.steps_left[:, None]
    optimism = xp.asarray(OPTIMISM, dtype=amounts.dtype)[:, None] * (1 - steps_left**-0.7)
    later = (amounts + (max(geometry["amounts"]) - amounts) * optimism).clip(1e-6, None)
    is_short = needs > 0
    for _ in range(3):
        steps_per_need = is_short / later
        level = ((steps_per_need * needs).sum(2)[..., None] - steps_left) / (
            steps_per_need.sum(2)[..., None] + 1e-9
        )
        is_short = is_short & (needs > level)
    wanted = (is_short * (amounts > 0) * (needs - level) / amounts.clip(1e-6, None)).clip(0, 1)
    is_ahead = xp.asarray(amounts.swapaxes(1, 2) > amounts, dtype=amounts.dtype)  # [j, k]: j before k
    time_before = (wanted @ is_ahead)[:, :, None] + wanted[..., None] * (1 - is_ahead[:, None])
    is_not_first = 1 - xp.eye(needs.shape[2], dtype=amounts.dtype)
    shares = xp.minimum(wanted[:, :, None], (1 - time_before * is_not_first).clip(0, None))
    return 2 * shares - 1


def _moved(xp: Any, geometry: Mapping[str, Any], mission: Mission, motion: Any) -> Any:
    """Estimate where an action (batch, 3) leads, with a move that is bent towards the end: (batch, 1, 2)."""
    stride, end = geometry["stride"], mission.end
    move = motion[:, None, :2].clip(-1, 1)
    move = stride * move / _length(move).clip(1, None)[:, :, None]
    if not geometry["has_end"]:
        return move
    direct = stride * end / _length(end).clip(stride, None)[:, :, None]
    away, least_away = _length(end - move), _length(end - direct)
    too_far = away - stride * (mission.steps_left - 1)
    bend = (too_far / (away - least_away).clip(1e-9, None)).clip(0, 1)
    return move + bend[:, :, None] * (direct - move)


def best_action(
    weights: Mapping[str, np.ndarray], geometry: Mapping[str, Any], observation: Any
) -> np.ndarray:
    """Return the likeliest action for each observation (batch, values), in NumPy."""
    mission = read(np, geometry, observation)
    outputs = forward(np, weights, geometry, mission)
    motion = outputs.motion.best_action(np)
    if not geometry["schedules"]:
        return motion
    options = schedules(np, weights["amounts"], geometry, mission, motion)
    picks = np.arange(len(motion)), outputs.optimism_logits.argmax(1), outputs.first_logits.argmax(1)
    return np.hstack([motion, options[picks]])
