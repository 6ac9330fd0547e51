"""What one drone sees. A vector starts with the drone's own features; docs/environments.md lists them."""

import math
from typing import Any

import numpy as np

from ..kernels import simd
from ..kernels.compiling import clip, fused, inline, routine
from ..scenario import Scenario
from ..users.motion import STATIC

PROBES, USERS, NEAREST, MAP = range(4)
N_PROBES = 128
MAP_SIZE = 48
SCRATCH = MAP_SIZE**2  # single-precision values for each thread
_LISTED = 256
BASIC = 5  # x, y, altitude, footprint, share served


def own_size(scenario: Scenario) -> int:
    return BASIC + (scenario.battery is not None) + 2 * scenario.moving + 3 * (scenario.n_drones - 1)


def drone_shape(scenario: Scenario) -> tuple[int, ...]:
    """The shape of one drone's observation."""
    if scenario.observation == "map":
        return 3, MAP_SIZE, MAP_SIZE
    view = {"probes": 2 + N_PROBES, "users": 3 * scenario.n_users, "nearest": 3 * scenario.n_nearest}
    return (own_size(scenario) + view[scenario.observation],)


def sight(scenario: Scenario) -> float:
    """How far the probes and the map reach, in metres."""
    return max(math.hypot(*np.ptp(scenario.area, axis=1)) / 2, 1.0)


def probe_radius(scenario: Scenario) -> float:
    return max(scenario.widest.radius if scenario.widest else 0.0, 1e-3)


def span(scenario: Scenario) -> float:
    """What offsets are divided by."""
    return max(probe_radius(scenario), *(high - low for low, high in scenario.area))


def probe_offsets(scenario: Scenario) -> np.ndarray:
    """Where the probes lie, in metres from the drone: (128, 2), on a spiral that is dense near its centre."""
    rank = np.arange(1, N_PROBES + 1)
    distance = sight(scenario) * (rank / N_PROBES) ** 1.25
    angle = rank * math.pi * (3 - math.sqrt(5))
    return np.column_stack([distance * np.cos(angle), distance * np.sin(angle)])


def probe_table(scenario: Scenario) -> np.ndarray:
    """Rows x, y and −|p|²/2, in radii: a user u is under the probe p when u·p − |p|²/2 ≥ (|u|² − 1)/2."""
    x, y = probe_offsets(scenario).T / probe_radius(scenario)
    return np.array([x, y, -(x * x + y * y) / 2], np.float32)


@inline
def band_of(rules: Any, altitude: float) -> np.uint32:
    return np.uint32((altitude - rules.box[2, 0]) * rules.bands_per_metre)


@inline
def _unit(value: float) -> float:
    return clip(value, -1.0, 1.0)


@inline
def _within_limits(rules: Any, drone: np.ndarray, axis: int) -> float:
    low, high = rules.box[axis, 0], rules.box[axis, 1]
    return _unit((2 * drone[axis] - low - high) * rules.per_extent[axis])


@inline
def _charge(rules: Any, tally: Any) -> float:
    return max(1 - tally.energy / rules.battery, 0.0)


@inline
def _drift(users: np.ndarray, motion: np.ndarray, x: float, y: float, radius: float) -> tuple[float, float]:
    """The mean velocity of the users near (x, y)."""
    vx = vy = weight = simd.zeros()
    for i in range(0, users.shape[1], simd.WIDTH):
        dx, dy = simd.load(users[0], i) - x, simd.load(users[1], i) - y
        w = simd.where(dx * dx + dy * dy <= radius * radius, simd.load(users[2], i))
        vx += w * simd.load(motion[0], i)
        vy += w * simd.load(motion[1], i)
        weight += w
    near = max(simd.total(weight), 1e-300)
    return simd.total(vx) / near, simd.total(vy) / near


@routine
def own_features(
    rules: Any,
    bands: np.ndarray,
    drones: np.ndarray,
    weight: np.ndarray,
    per_weight: np.ndarray,
    out: np.ndarray,
) -> None:
    """Each array has a row for each drone, and lanes run down them."""
    for i in range(0, len(drones), simd.WIDTH):
        for axis in range(3):
            position = 2 * simd.gather(drones[:, axis], i) - rules.box[axis, 0] - rules.box[axis, 1]
            simd.scatter(out[:, axis], i, simd.clip(position * rules.per_extent[axis], -1.0, 1.0))
        simd.scatter(out[:, 4], i, simd.smaller(simd.gather(weight, i) * simd.gather(per_weight, i), 1.0))
    for i in range(len(drones)):
        out[i, 3] = _unit(bands[band_of(rules, drones[i, 2]), 2] * rules.per_radius)


@inline
def extra_features(
    rules: Any, drones: np.ndarray, k: int, tally: Any, users: np.ndarray, motion: np.ndarray, out: np.ndarray
) -> None:
    """The battery, the users' drift and the other drones, where the scenario has them."""
    drone, at = drones[k], BASIC
    if rules.battery < math.inf:
        out[at] = _charge(rules, tally)
        at += 1
    if rules.mobility != STATIC:
        vx, vy = _drift(users, motion, drone[0], drone[1], rules.radius)
        out[at], out[at + 1] = _unit(vx * rules.dt / rules.stride), _unit(vy * rules.dt / rules.stride)
        at += 2
    for turn in range(1, len(drones)):
        other = drones[(k + turn) % len(drones)]
        out[at], out[at + 1] = (other[0] - drone[0]) * rules.per_span, (other[1] - drone[1]) * rules.per_span
        out[at + 2] = _within_limits(rules, other, 2)
        at += 3


@inline
def _list_users(
    rules: Any, drones: np.ndarray, k: int, users: np.ndarray, first: int, per_weight: float, out: np.ndarray
) -> None:
    """For _LISTED users: the offset u in radii, (|u|² − 1)/2, and the share, which is none if another drone's."""
    for i in range(0, min(users.shape[1] - first, _LISTED), simd.WIDTH):
        x, y = simd.load(users[0], first + i), simd.load(users[1], first + i)
        share = simd.load(users[2], first + i) * per_weight
        for turn in range(1, len(drones)):
            other = drones[(k + turn) % len(drones)]
            dx, dy = x - other[0], y - other[1]
            share = simd.where(dx * dx + dy * dy > rules.radius**2, share)
        x, y = (x - drones[k, 0]) * rules.per_radius, (y - drones[k, 1]) * rules.per_radius
        simd.store(out, i, x)
        simd.store(out, i + _LISTED, y)
        simd.store(out, i + 2 * _LISTED, (x * x + y * y - 1) * 0.5)
        simd.store(out, i + 3 * _LISTED, share)


@inline
def _listed(listed: np.ndarray, i: int) -> tuple[Any, ...]:
    return listed[i], listed[i + _LISTED], listed[i + 2 * _LISTED], listed[i + 3 * _LISTED]


@inline
def _add_if_under(weight: Any, user: tuple[Any, ...], probe: tuple[Any, ...]) -> Any:
    under = fused(user[0], probe[0], fused(user[1], probe[1], probe[2])) >= user[2]
    return weight + user[3] if under else weight


@routine
def see_probes(
    rules: Any,
    table: np.ndarray,
    drones: np.ndarray,
    k: int,
    users: np.ndarray,
    per_weight: float,
    listed: np.ndarray,
    out: np.ndarray,
) -> None:
    zero = np.float32(0)
    here, probes = zero, out[2:]
    for p in range(N_PROBES):
        probes[p] = zero
    for first in range(0, users.shape[1], _LISTED):
        _list_users(rules, drones, k, users, first, per_weight, listed)
        # Four at a time, so that each sum is stored a quarter as often.
        for four in range((min(users.shape[1] - first, _LISTED) + 3) // 4):
            i = 4 * four
            a, b, c, d = (
                _listed(listed, i),
                _listed(listed, i + 1),
                _listed(listed, i + 2),
                _listed(listed, i + 3),
            )
            here = here + a[3] * (a[2] <= 0) + b[3] * (b[2] <= 0) + c[3] * (c[2] <= 0) + d[3] * (d[2] <= 0)
            for p in range(N_PROBES):
                probe = table[0, p], table[1, p], table[2, p]
                weight = _add_if_under(_add_if_under(probes[p], a, probe), b, probe)
                probes[p] = _add_if_under(_add_if_under(weight, c, probe), d, probe)
    # Floats that are not negative order as their bits do, and a maximum of integers is vectorised.
    most = np.float32(here).view(np.int32)
    for p in range(N_PROBES):
        most = max(most, np.float32(probes[p]).view(np.int32))
    gain = np.int32(most).view(np.float32) - here
    out[0], out[1] = min(here, 1), min(gain, 1)
    # Gains and losses each have their own scale: near the best place, one more user must still stand out.
    smallest = np.float32(1e-6)
    gain, loss = max(gain, smallest), max(here, smallest)
    for p in range(N_PROBES):
        change = probes[p] - here
        probes[p] = change / (gain if change > zero else loss)


@routine
def see_users(
    rules: Any, drones: np.ndarray, users: np.ndarray, per_heaviest: np.ndarray, out: np.ndarray, k: int
) -> None:
    """For drone k of several environments."""
    n, own, scale = users.shape[2], rules.own_size, rules.per_span
    for env in range(len(users)):
        x, y, per_weight = drones[env, k, 0], drones[env, k, 1], per_heaviest[env]
        out_x, out_y = simd.part(out[env, k], own, n), simd.part(out[env, k], own + n, n)
        out_weight = simd.part(out[env, k], own + 2 * n, n)
        for i in range(0, n, simd.WIDTH):
            weight = simd.load(users[env, 2], i)
            seen = simd.where(weight > 0.0, scale)
            simd.store(out_x, i, simd.clip((simd.load(users[env, 0], i) - x) * seen, -1.0, 1.0))
            simd.store(out_y, i, simd.clip((simd.load(users[env, 1], i) - y) * seen, -1.0, 1.0))
            simd.store(out_weight, i, weight * per_weight)


@routine
def see_nearest(
    rules: Any, drone: np.ndarray, users: np.ndarray, per_heaviest: float, out: np.ndarray
) -> None:
    slots, filled = len(out) // 3, 0
    dx, dy, weight = out[:slots], out[slots : 2 * slots], out[2 * slots :]
    for i in range(users.shape[1]):
        if users[2, i] == 0:
            continue
        x = np.float32((users[0, i] - drone[0]) * rules.per_span)
        y = np.float32((users[1, i] - drone[1]) * rules.per_span)
        slot = filled
        while slot > 0 and dx[slot - 1] * dx[slot - 1] + dy[slot - 1] * dy[slot - 1] > x * x + y * y:
            if slot < slots:
                dx[slot], dy[slot], weight[slot] = dx[slot - 1], dy[slot - 1], weight[slot - 1]
            slot -= 1
        if slot < slots:
            dx[slot], dy[slot] = x, y
            weight[slot] = users[2, i] * per_heaviest
            filled = min(filled + 1, slots)
    for j in range(len(out)):
        out[j] = _unit(out[j]) if j % slots < filled else 0.0


@routine
def see_map(
    rules: Any,
    bands: np.ndarray,
    drones: np.ndarray,
    k: int,
    tally: Any,
    users: np.ndarray,
    per_weight: float,
    heat: np.ndarray,
    out: np.ndarray,
) -> None:
    """North is up and the drone is in the middle. `heat` is scratch space, one value for each pixel."""
    pixel = 2 * rules.sight / MAP_SIZE
    west, north = drones[k, 0] - rules.sight, drones[k, 1] + rules.sight
    for cell in range(MAP_SIZE * MAP_SIZE):
        heat[cell] = 0
    hottest = np.float32(1e-30)
    for i in range(users.shape[1]):
        # Users out of sight show on the border.
        column = int(clip((users[0, i] - west) / pixel, 0.0, MAP_SIZE - 1.0))
        row = int(clip((north - users[1, i]) / pixel, 0.0, MAP_SIZE - 1.0))
        heat[row * MAP_SIZE + column] += users[2, i] * per_weight
        hottest = max(hottest, heat[row * MAP_SIZE + column])
    ground = np.uint8(55.5 + 200 * _charge(rules, tally))
    left, right = rules.box[0, 0] - pixel / 2, rules.box[0, 1] + pixel / 2
    for row in range(MAP_SIZE):
        y = north - (row + 0.5) * pixel
        inside = rules.box[1, 0] - pixel / 2 <= y <= rules.box[1, 1] + pixel / 2
        for column in range(MAP_SIZE):
            x = west + (column + 0.5) * pixel
            out[0, row, column] = np.uint8(np.ceil(heat[row * MAP_SIZE + column] / hottest * 255))
            out[1, row, column] = 0
            out[2, row, column] = ground * (inside & (left <= x) & (x <= right))
    for turn in range(len(drones) - 1, -1, -1):  # one's own footprint last, on top
        drone = drones[(k + turn) % len(drones)]
        reach = max(bands[band_of(rules, drone[2]), 2] / pixel, 0.75)
        shade = np.uint8(155.5 + 100 * _within_limits(rules, drone, 2))
        across, down = (drone[0] - west) / pixel - 0.5, (north - drone[1]) / pixel - 0.5
        for row in range(MAP_SIZE):
            room = reach * reach - (row - down) ** 2
            for column in range(MAP_SIZE if room >= 0 else 0):
                if (column - across) ** 2 <= room:
                    out[1, row, column] = shade
