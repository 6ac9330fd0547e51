"""The compiled forms of serving, listening and observing with comm_range, for users who stand still."""

import math
from typing import Any, NamedTuple

import numpy as np

from ...kernels.compiling import Record, at_least, at_most, inline, stage
from ...observations.scales import BASIC_FEATURES, FOOTPRINT, PROBE_BLOCK, SERVED
from ...problem.channels.compiled import loss
from ...problem.links import NOBODY, TOLERANCE_DB
from ..batch import BEGIN, OBSERVE, WEIGHT, Batch, X, Y
from ..local import NEVER, REPORTS_IN_A_STEP
from ..world import World
from .counting import band_at, find_strongest, link_of
from .exploring import count_explored, explore, list_unexplored, write_point
from .own_features import between_limits, last_move, unit
from .probes import see_probes
from .snr import snr_at, snr_by_slope

_DOUBT = 1e-5  # a ratio this near 1 is settled by the formula, and not by the table


class Swarm(NamedTuple):
    """The arrays of LocalKnowledge, with the cells in one row, and room for each thread."""

    batch: Batch
    by_slope: np.ndarray  # the SNR ÷ that at the limit of loss
    sensing: float
    comm_range: float
    reports: np.ndarray
    reaches: np.ndarray
    explored: np.ndarray
    cell_x: np.ndarray  # of each column
    cell_y: np.ndarray
    hearing: np.ndarray  # its radius at evenly spaced altitudes
    layers: np.ndarray
    before: np.ndarray
    signals: np.ndarray  # (threads, drones, users)
    reports_before: np.ndarray  # (threads, drones, users)
    explored_before: np.ndarray  # (threads, drones, cells)
    company: np.ndarray  # (threads, drones, 3)
    points: np.ndarray  # (threads, 3, users or cells or drones)

    @staticmethod
    def of(world: World, batch: Batch) -> "Swarm":
        scenario, local, threads = world.scenario, world.local, len(batch.scratch)
        assert local is not None and scenario.sensing is not None
        explored = local.explored.reshape(*local.explored.shape[:2], -1)
        _, drones, users = local.reports.shape
        return Swarm(
            batch,
            snr_by_slope(scenario.channel, scenario.radio.limit),
            scenario.sensing + TOLERANCE_DB,
            local.comm_range,
            local.reports,
            local.reaches,
            explored,
            *world.ground_cells,
            world.hearing_table[1],
            world.layer_table,
            world.before,
            signals=np.empty((threads, drones, users)),
            reports_before=np.empty((threads, drones, users), np.int32),
            explored_before=np.empty((threads, *explored.shape[1:]), bool),
            company=np.empty((threads, drones, 3)),
            points=np.empty((threads, 3, max(users, drones, explored.shape[2]))),
        )


@inline
def _is_within(rules: Record, drone: np.ndarray, x: float, y: float, ratio: float, limit: float) -> bool:
    """Whether a link's loss is at most the limit. `ratio` is its SNR ÷ that at this limit."""
    if abs(ratio - 1) > _DOUBT:
        return ratio > 1
    return loss(link_of(rules), drone[2], math.sqrt((x - drone[0]) ** 2 + (y - drone[1]) ** 2)) <= limit


@stage
def serve_and_hear(given: Swarm, first: int, last: int, thread: int) -> None:
    state, rules, signals = given.batch.state, given.batch.tables.rules[0], given.signals[thread]
    to_hearing = 10 ** ((given.sensing - rules.limit) / 10)  # turns a signal into its ratio at that limit
    for env in range(first, last):
        users, drones, step = state.users[env], state.drones[env], state.episodes[env].step
        is_new = given.batch.orders[env] != OBSERVE
        for k in range(len(drones)):
            drone, reports, reaches = drones[k], given.reports[env, k], given.reaches[env, k]
            x, y, h = drone[0], drone[1], drone[2]
            for i in range(users.shape[1]):
                signals[k, i] = snr_at(given.by_slope, h, (users[X, i] - x) ** 2 + (users[Y, i] - y) ** 2)
            if given.batch.orders[env] >= BEGIN:
                for i in range(len(reports)):
                    reports[i] = NEVER
            for i in range(users.shape[1]):
                ux, uy, is_present = users[X, i], users[Y, i], users[WEIGHT, i] > 0
                reaches[i] = is_present & _is_within(rules, drone, ux, uy, signals[k, i], rules.limit)
                is_audible = _is_within(rules, drone, ux, uy, to_hearing * signals[k, i], given.sensing)
                is_heard = is_new & is_present & is_audible
                reports[i] = REPORTS_IN_A_STEP * step if is_heard else reports[i]
        for i in range(users.shape[1]):
            server = 0
            strongest = second = total = 0.0
            for k in range(len(drones)):
                server = k if signals[k, i] > strongest else server
                second = at_least(second, at_most(signals[k, i], strongest))
                strongest = at_least(strongest, signals[k, i])
                total += signals[k, i]
            ratio = strongest / (1 + rules.interference_ratio * (total - strongest))
            is_served = ratio > 1
            if abs(ratio - 1) <= _DOUBT or second > strongest * (1 - _DOUBT) or strongest > 1e9:
                server, least = find_strongest(rules, drones, users[X, i], users[Y, i])
                is_served = least <= rules.limit
            state.serving[env, i] = server if is_served & (users[WEIGHT, i] > 0) else NOBODY
            is_heard = given.reports[env, server, i] == REPORTS_IN_A_STEP * step
            given.reports[env, server, i] += (1 + server) * (is_new & is_served & is_heard)


@inline
def _are_in_touch(drones: np.ndarray, k: int, other: int, comm_range: float) -> bool:
    dx = drones[k, 0] - drones[other, 0]
    dy = drones[k, 1] - drones[other, 1]
    dh = drones[k, 2] - drones[other, 2]
    return dx * dx + dy * dy + dh * dh <= comm_range * comm_range


@stage
def share(given: Swarm, first: int, last: int, thread: int) -> None:
    """Each takes from what the others knew before this sharing, so that knowledge makes only one hop."""
    rules = given.batch.tables.rules[0]
    reports_before, explored_before = given.reports_before[thread], given.explored_before[thread]
    for env in range(first, last):
        order, drones = given.batch.orders[env], given.batch.state.drones[env]
        if order == OBSERVE:
            continue
        for k in range(len(drones)):
            reports, explored = given.reports[env, k], given.explored[env, k]
            reports_copy, explored_copy = reports_before[k], explored_before[k]
            if order >= BEGIN:
                for cell in range(len(explored)):
                    explored[cell] = False
            explore(rules, given.hearing, given.cell_x, given.cell_y, drones[k], explored)
            for cell in range(len(explored)):
                explored_copy[cell] = explored[cell]
            for i in range(len(reports)):
                reports_copy[i] = reports[i]
        for k in range(len(drones)):
            reports, explored = given.reports[env, k], given.explored[env, k]
            for other in range(len(drones)):
                if other != k and _are_in_touch(drones, k, other, given.comm_range):
                    reports_copy, explored_copy = reports_before[other], explored_before[other]
                    for cell in range(len(explored)):
                        explored[cell] |= explored_copy[cell]
                    for i in range(len(reports)):
                        reports[i] = at_least(reports[i], reports_copy[i])


@inline
def _is_among(drone: int, bits: Any) -> bool:
    return (drone != NOBODY) & ((bits >> np.uint64(drone & 63)) & np.uint64(1) != 0)


@inline
def _write_head(
    given: Swarm, env: int, k: int, company: np.ndarray, out: np.ndarray
) -> tuple[int, Any, float]:
    """Lists this drone and those in touch in `company`.

    Returns their number, a bit for each of them, and 1 ÷ the weight that this drone knows.
    """
    state, rules = given.batch.state, given.batch.tables.rules[0]
    users, drones, serving = state.users[env], state.drones[env], state.serving[env]
    step = state.episodes[env].step
    listed, told = 0, np.uint64(0)
    at = BASIC_FEATURES - 3  # its own turn writes into the basic features, which are filled in below
    for turn in range(len(drones)):
        other = (k + turn) % len(drones)
        is_seen = _are_in_touch(drones, k, other, given.comm_range)
        for axis in range(3):
            company[listed, axis] = drones[other, axis]
        out[at] = (drones[other, 0] - drones[k, 0]) * rules.per_span * is_seen
        out[at + 1] = (drones[other, 1] - drones[k, 1]) * rules.per_span * is_seen
        out[at + 2] = between_limits(rules, drones[other], 2) * is_seen
        listed += is_seen
        told |= np.uint64(is_seen) << np.uint64(other)
        at += 3
    found = 0
    known = own = together = jammed = 0.0
    for i in range(len(serving)):
        weight = users[WEIGHT, i] * (given.reports[env, k, i] != NEVER)
        found += weight > 0
        known += weight
        own += weight * (serving[i] == k)
        together += weight * _is_among(serving[i], told)
        jammed += weight * (given.reaches[env, k, i] & (serving[i] == NOBODY))
    explored = count_explored(given.explored[env, k])
    per_known = 1 / known if known > 1e-300 else 0.0
    for axis in range(3):
        out[axis] = between_limits(rules, drones[k], axis)
    out[FOOTPRINT] = unit(band_at(rules, given.batch.tables.bands, drones[k, 2]).radius * rules.per_radius)
    out[SERVED] = own * per_known * found / len(serving)
    out[at], out[at + 1] = (listed - 1) / at_least(len(drones) - 1, 1), jammed * per_known
    context = out[at + 2 :]
    context[0], context[1] = unit(step / rules.length), together * per_known * found / len(serving)
    context[2], context[3] = last_move(rules, drones[k], given.before[env, k], step)
    context[4], context[5] = found / len(serving), explored / given.explored.shape[2]
    return listed, told, per_known


@inline
def _list_points(
    given: Swarm, layer: Record, env: int, k: int, company: np.ndarray, told: Any, points: np.ndarray
) -> int:
    """Those that count in a layer, as rows x, y and weight. Returns their number."""
    users, serving = given.batch.state.users[env], given.batch.state.serving[env]
    count = 0
    if layer.company:
        for other in company[1:]:
            write_point(points, count, other[0], other[1], 1.0)
            count += 1
    elif layer.ground:
        count = list_unexplored(given.cell_x, given.cell_y, given.explored[env, k], points)
    else:
        for i in range(len(serving)):
            write_point(points, count, users[X, i], users[Y, i], users[WEIGHT, i])
            is_jammed = given.reaches[env, k, i] & (serving[i] == NOBODY)
            reported = (given.reports[env, k, i] & (REPORTS_IN_A_STEP - 1)) - 1
            is_free = (reported == NOBODY) | _is_among(reported, told) | _is_among(serving[i], told)
            count += (given.reports[env, k, i] != NEVER) & (is_jammed if layer.jammed else is_free)
    return count


@stage
def observe(given: Swarm, first: int, last: int, thread: int) -> None:
    """The whole of observation="layers"."""
    batch, room, company = given.batch, given.points[thread], given.company[thread]
    drones, listed = batch.state.drones.shape[1], batch.scratch[thread]
    for env in range(first, last):
        for k in range(drones):
            out = batch.vectors[env, k]
            in_touch, told, per_known = _write_head(given, env, k, company, out)
            for index in range(len(given.layers)):
                layer = given.layers[index]
                radius, probes = layer.radius, layer.probes
                block = out[len(out) - (len(given.layers) - index) * PROBE_BLOCK :]
                count = _list_points(given, layer, env, k, company[:in_touch], told, room)
                if layer.company:
                    each = 1 / at_least(drones - 1, 1)
                    see_probes(radius, probes, company[:1], 0, room, count, each, listed, block, True)
                else:
                    rivals = company[: 1 if layer.jammed else in_touch]
                    each = 1 / given.explored.shape[2] if layer.ground else per_known
                    see_probes(radius, probes, rivals, 0, room, count, each, listed, block, False)
