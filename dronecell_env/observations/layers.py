"""observation="layers": a block of probes for each thing that matters in the scenario."""

import functools
import math
from typing import Any, NamedTuple

import numpy as np

from ..arrays import WEIGHT, Batch, Stage, X, Y, is_among, view_of
from ..kernels.compiling import Record, at_least, clip, inline, stage
from .disk_probes import probe_table, see_probes
from .features import unit
from .observation import Knowledge, Observed
from .probes import Probes, write_rewards
from .scales import N_PROBES, PROBE_BLOCK, ground_cells

_NARROW = 0.6  # of the widest radius: rates are best from lower down
_COMPANY = 3.0  # widest radii within which another drone disturbs
_EVERY_DRONE = np.uint64(2**64 - 1)


class Kind(NamedTuple):
    """What a layer counts."""

    radius: float
    seconds: float = 0.0  # the users are taken where they will be so much later
    soft: bool = False  # a point counts by 1 − (distance ÷ radius)², and not in full
    served: bool = False  # only those who are served now
    ground: bool = False  # unexplored cells, and not users
    jammed: bool = False  # only those within the drone's reach whom no drone serves
    company: bool = False  # the drones in touch, and not users


_LAYER = np.dtype([*Kind.__annotations__.items(), ("probes", "f4", (5, N_PROBES))], align=True)


class Layers(Probes):
    """Some numbers on the episode so far, and then a block as in Probes for each of `scales.layers`."""

    share_served_anyway = 0.08
    shows_moves = True

    @property
    def first_block(self) -> int:
        context = 4  # the progress, the reward, and the last move
        if self.scenario.sensing is not None:
            context += 2  # the shares found and explored
        if self.scenario.buildings is not None:
            context += 5  # the best reward so far, the distance to its place, and the action that leads there
        return self.scales.own_size + context

    @property
    def size(self) -> int:
        return self.first_block - self.scales.own_size + PROBE_BLOCK * len(self.scales.layers)

    def view_stages(self) -> list[Stage]:
        stages: list[Stage] = [_write_context, _write_layers] if len(self.table) else [_write_context]
        return [*stages, write_rewards] if "pay" in self.scales.layers else stages

    def rewarding_users(self, users: np.ndarray, velocities: np.ndarray) -> np.ndarray:
        """Return where they will be in the next step, since a step is paid after the users have moved."""
        if not self.scenario.moving:
            return users
        now, box = users.swapaxes(1, 2), self.scenario.airspace.box
        low = np.minimum(box[:2, :1], now)
        high = np.maximum(box[:2, 1:], now)
        free = now + velocities[:, :2] * self.scenario.dt
        return (2 * free.clip(low, high) - free).clip(low, high).swapaxes(1, 2)

    @functools.cached_property
    def table(self) -> np.ndarray:
        """The Kind of each layer that counts points, with the `probe_table` for its radius."""
        radius, ahead = self._radius, self.scenario.dt if self.scenario.moving else 0.0
        kinds = {
            "users": Kind(radius, ahead),
            "near": Kind(radius * _NARROW, ahead, soft=True),
            "narrow": Kind(radius * _NARROW, ahead),
            "soon": Kind(radius, 4 * ahead),
            "later": Kind(radius, 12 * ahead),
            "served": Kind(radius, served=True),
            "jammed": Kind(radius * _NARROW, jammed=True),
            "company": Kind(radius * _COMPANY, soft=True, company=True),
            "unexplored": Kind(radius, ground=True),
        }
        chosen = [kinds[name] for name in self.scales.layers if name != "pay"]
        return np.array([(*kind, probe_table(self.offsets[1:] / kind.radius)) for kind in chosen], _LAYER)

    @functools.cached_property
    def cells(self) -> tuple[np.ndarray, np.ndarray]:
        """The x of each column and the y of each row of the cells in which explored ground is noted."""
        return ground_cells(self.scenario)

    @property
    def _radius(self) -> float:
        """The radius of a probe in metres. Among buildings, it is the reach of a clear link."""
        radio = self.scenario.radio
        if radio.city is None or radio.widest is None:
            return self.scales.radius
        return max(radio.farthest(radio.widest.altitude, radio.widest.altitude), self.scales.radius)


@stage
def _write_context(batch: Batch, first: int, last: int, thread: int) -> None:
    state, rules = batch.state, batch.tables.rules[0]
    for env in range(first, last):
        step = state.episodes[env].step
        for k in range(state.drones.shape[1]):
            drone, summary = state.drones[env, k], state.summaries[env, k]
            out = batch.vectors[env, k, rules.view_start :]
            out[0] = unit(step / rules.length)
            out[1] = _shown(rules, summary.value * summary.per_value)
            for axis in range(2):
                out[2 + axis] = unit((drone[axis] - summary.before[axis]) / rules.stride) if step else 0.0
            if rules.has_sensing:
                out[4], out[5] = summary.found, summary.explored
            if rules.in_city:
                _write_best(rules, drone, summary, out[6 if rules.has_sensing else 4 :])


@inline
def _shown(rules: Record, reward: float) -> float:
    """Bring a reward between -1 and 1: by the objective's scale, or if it has none in the same order."""
    return unit(reward * rules.value_scale if rules.value_scale else reward / (1 + abs(reward)))


@inline
def _write_best(rules: Record, drone: np.ndarray, summary: Record, out: np.ndarray) -> None:
    best = summary.best_place
    dx = best[0] - drone[0]
    dy = best[1] - drone[1]
    dh = best[2] - drone[2]
    pace = 1 / at_least(math.sqrt(dx * dx + dy * dy), rules.stride)
    out[0] = _shown(rules, summary.best_value * summary.per_value)
    out[1] = unit(math.sqrt(dx * dx + dy * dy + dh * dh) * rules.per_span)
    out[2] = unit(dx * pace)
    out[3] = unit(dy * pace)
    out[4] = unit(dh / rules.climb)


class _Layered(NamedTuple):
    batch: Batch
    known: Knowledge
    layers: np.ndarray  # of _LAYER
    cell_x: np.ndarray
    cell_y: np.ndarray
    points: np.ndarray  # (threads, 3, points): room for a layer's x, y and weight

    @staticmethod
    def of(world: Observed, batch: Batch) -> "_Layered":
        known, observation = world.knowledge, world.observation
        most = max(known.users.shape[2], known.explored.shape[1], known.drones.shape[1])
        points = np.empty((len(batch.scratch), 3, most))
        cell_x, cell_y = observation.cells
        return _Layered(batch, known, observation.table, cell_x, cell_y, points)


@stage
def _write_layers(given: _Layered, first: int, last: int, thread: int) -> None:
    batch, points, scratch = given.batch, given.points[thread], given.batch.scratch[thread]
    state, drones = batch.state, batch.state.drones.shape[1]
    for index in range(len(given.layers)):
        layer = given.layers[index]
        start = batch.vectors.shape[2] - (len(given.layers) - index) * PROBE_BLOCK
        count, share = 0, 0.0
        for env in range(first, last):
            for k in range(drones):
                summary, view = state.summaries[env, k], view_of(state, env, k)
                if layer.company:
                    count = _list_company(state.drones[env], k, summary, points)
                    share = 1 / at_least(drones - 1, 1)
                elif k == 0 or view != view_of(state, env, 0):  # drones that share a view share its points
                    if layer.ground:
                        count = _list_unexplored(given, view, points)
                        share = 1 / given.known.explored.shape[1]
                    else:
                        count, share = _list_users(given, layer, view, summary, points), summary.per_total
                ignored = _EVERY_DRONE if layer.company or layer.jammed else summary.unseen
                fleet, out = state.drones[env], batch.vectors[env, k, start:]
                radius, probes = layer.radius, layer.probes
                if layer.soft:  # a constant, so that each call is compiled for its own case
                    see_probes(radius, probes, fleet, k, ignored, points, count, share, scratch, out, True)
                else:
                    see_probes(radius, probes, fleet, k, ignored, points, count, share, scratch, out, False)


# These write a layer's points as rows x, y and weight, and return their number. Writing each point, and counting
# only those that stay, is faster than a branch.


@inline
def _write_point(points: np.ndarray, count: int, x: float, y: float, weight: float) -> None:
    at = np.uint64(count)  # Numba checks a signed index for being negative
    points[X, at], points[Y, at], points[WEIGHT, at] = x, y, weight


@inline
def _list_company(drones: np.ndarray, k: int, summary: Record, points: np.ndarray) -> int:
    count = 0
    for turn in range(1, len(drones)):
        other = (k + turn) % len(drones)
        _write_point(points, count, drones[other, 0], drones[other, 1], 1.0)
        count += not is_among(other, summary.unseen)
    return count


@inline
def _list_unexplored(given: _Layered, view: Any, points: np.ndarray) -> int:
    explored, count, cell = given.known.explored[view], 0, np.uint64(0)
    for y in given.cell_y:
        for x in given.cell_x:
            _write_point(points, count, x, y, 1.0)
            count += not explored[cell]
            cell += np.uint64(1)
    return count


@inline
def _list_users(given: _Layered, layer: Record, view: Any, summary: Record, points: np.ndarray) -> int:
    users = given.known.users[view]
    serving = given.known.serving[view]
    jammed = given.known.jammed[view]
    count = users.shape[1]
    for row in range(3):
        for i in range(count):
            points[row, i] = users[row, i]
    if layer.seconds:
        _walk_ahead(
            given.batch.tables.rules[0], layer.seconds, given.batch.state.velocities[view], count, points
        )
    if not (layer.jammed or layer.served or summary.silent):
        return count
    kept = 0
    for i in range(count):
        # A user whom a silent drone last reported as its own is not known to be served, and is left to that drone.
        is_free = not is_among(serving[i], summary.silent)
        is_counted = jammed[i] if layer.jammed else is_free & (serving[i] >= 0 or not layer.served)
        is_counted &= users[WEIGHT, i] > 0
        _write_point(points, kept, points[X, i], points[Y, i], points[WEIGHT, i])
        kept += is_counted
    return kept


@inline
def _walk_ahead(
    rules: Record, seconds: float, velocities: np.ndarray, count: int, points: np.ndarray
) -> None:
    """Move the users to where they will be if they keep their velocity, and bounce off the sides of the area."""
    for axis in range(2):
        for i in range(count):
            low = min(rules.box[axis, 0], points[axis, i])
            high = max(rules.box[axis, 1], points[axis, i])
            free = points[axis, i] + velocities[axis, i] * seconds
            points[axis, i] = clip(2 * clip(free, low, high) - free, low, high)
