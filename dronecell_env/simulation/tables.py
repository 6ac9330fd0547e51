"""A Scenario in the form that the compiled stages read."""

import functools
import math
from statistics import NormalDist
from typing import NamedTuple

import numpy as np

from ..kernels import singles
from ..observations.layers import Kind, Layers
from ..observations.observation import band_edges
from ..observations.scales import N_PROBES, observation_scales, probe_offsets
from ..power import RotaryWing
from ..problem.channels.paper import Channel, turning_altitudes
from ..scenario import Scenario
from ..users.crowd import Crowd
from ..users.layouts import Clustered
from ..users.trace import Trace

QUANTILE_BITS = 12  # of a random number, which pick an entry of `Tables.noise`
_FLAGS = ("waypoints", "moving", "clustered", "in_city")
_WHOLE = ("steps", "length", "view_start")  # a time limit can make `steps` less than `length`
_REAL = (
    *("dt", "stride", "climb", "start_altitude", "battery", "energy_price"),
    *("sigma", "user_speed", "memory"),
    *("limit", "interference_ratio", "sinr_at_no_loss", "bandwidth"),
    *("radius", "sight", "bands_per_metre", "value_scale"),
    *("per_dt", "per_radius", "per_span"),  # multiplying is several times as fast as dividing
)
RULES = np.dtype(
    [(name, "i8") for name in _WHOLE]
    + [(name, "f8") for name in _REAL]
    + [("box", "f8", (3, 2)), ("link", "f8", (4,)), ("power", "f8", (6,)), ("per_extent", "f8", (3,))]
    + [(name, "?") for name in _FLAGS],
    align=True,
)
# From anywhere in a thin band of altitude, users within the squared radius `sure` are covered, and users
# beyond `possible` are not. Only the few between the two need the path-loss formula.
BAND = np.dtype([("sure", "f8"), ("possible", "f8"), ("radius", "f8")], align=True)
# The fields of a Kind in observations/layers.py, and its probes.
LAYER = np.dtype([*Kind.__annotations__.items(), ("probes", "f4", (5, N_PROBES))], align=True)


class Tables(NamedTuple):
    rules: np.ndarray  # (1,) of RULES
    bands: np.ndarray  # (altitude bands,) of BAND
    probes: np.ndarray  # (5, probes): see probe_table
    frames: np.ndarray  # (steps, 3, users) of a trace, or one frame of a fixed crowd
    noise: np.ndarray  # for the mobility model


def build_tables(scenario: Scenario) -> Tables:
    users, box, radio = scenario.users, scenario.airspace.box, scenario.radio
    scales, bands = observation_scales(scenario), _bands(scenario)
    memory = math.exp(-scenario.dt / scenario.heading_time)
    hovering = (scenario.power.blade_power + scenario.power.induced_power) * scenario.dt
    values = {
        "steps": scenario.steps,
        "length": scenario.steps,
        "view_start": scales.own_size,
        "waypoints": scenario.action == "waypoint",
        "moving": scenario.moving,
        "clustered": isinstance(users, Clustered),
        "in_city": scenario.buildings is not None,
        "dt": scenario.dt,
        "stride": scenario.speed * scenario.dt,
        "climb": scenario.climb_rate * scenario.dt,
        "start_altitude": scenario.airspace.start_altitude,
        "sigma": users.sigma if isinstance(users, Clustered) else 0.0,
        "user_speed": scenario.user_speed,
        "memory": memory,
        "battery": scenario.battery or math.inf,
        "energy_price": scenario.energy_weight / (hovering * scenario.n_drones),
        "limit": radio.limit,
        "interference_ratio": 10 ** (scenario.sinr_threshold / 10) if scenario.interference else 0.0,
        "sinr_at_no_loss": radio.max_path_loss + scenario.sinr_threshold,
        "bandwidth": scenario.bandwidth,
        "radius": scales.radius,
        "sight": scales.sight,
        "value_scale": scenario.problem.objective.shown_scale or 0.0,
        "per_dt": 1 / scenario.dt,
        "per_radius": 1 / scales.radius,
        "per_span": 1 / scales.span,
        "per_extent": 1 / np.maximum(np.ptp(box, axis=1), 1e-9),
        "bands_per_metre": (len(bands) - 1) / max(np.ptp(box[2]), 1e-9),
        "box": box,
        "link": scenario.channel.link,
        "power": _power_terms(scenario.power),
    }
    rules = np.zeros(1, RULES)
    for name, value in values.items():
        rules[name] = value
    probes = probe_table(probe_offsets(scenario) / scales.radius)
    return Tables(rules, bands, probes, _frames(scenario), _noise_table(scenario.mobility, memory))


def probe_table(offsets: np.ndarray) -> np.ndarray:
    """Rows x, y and −|p|²/2, in radii: a user u is under the probe p when u·p − |p|²/2 ≥ (|u|² − 1)/2.

    Probes are tested a ring at a time. Two more rows give the range of that right side which the ring can reach.
    """
    x, y = offsets.T
    rings = np.hypot(x, y).reshape(-1, singles.WIDTH)
    reach = 1.001 + 1e-3 * rings.max(axis=1)  # a little more than a radius, for rounding
    near, far = np.maximum(rings.min(axis=1) - reach, 0), rings.max(axis=1) + reach
    limits = (np.array([near, far]) ** 2 - 1).repeat(singles.WIDTH, axis=1) / 2
    return np.array([x, y, -(x * x + y * y) / 2, *limits], np.float32)


def layer_table(observation: Layers) -> np.ndarray:
    layers = [(*kind, probe_table(observation.offsets / kind.radius)) for kind in observation.kinds]
    return np.array(layers, LAYER)


def _noise_table(mobility: object, memory: float) -> np.ndarray:
    """What a mobility model's step looks its random numbers up in."""
    if mobility == "gauss-markov":
        return _normal_quantiles()
    if mobility == "groups":
        # With this spread, the heading keeps a correlation of `memory` from step to step.
        angles = math.sqrt(-2 * math.log(max(memory, 1e-9))) * _normal_quantiles()
        return np.concatenate([np.cos(angles), np.sin(angles)])
    return np.empty(0)


@functools.cache
def _normal_quantiles() -> np.ndarray:
    """Looking a normal deviate up is ten times as fast as computing one."""
    count = 1 << QUANTILE_BITS
    return np.array([NormalDist().inv_cdf((i + 0.5) / count) for i in range(count)])


def _frames(scenario: Scenario) -> np.ndarray:
    users = scenario.users
    if isinstance(users, Trace):
        return users.replay(scenario.dt, scenario.steps)
    if isinstance(users, Crowd):
        return np.ascontiguousarray(np.vstack([users.xy.T, users.weights])[None])
    return np.empty((0, 3, 0))


def _bands(scenario: Scenario) -> np.ndarray:
    radio = scenario.radio
    if isinstance(radio.model, Channel):
        return channel_bands(radio.model, radio.limit, scenario.altitude)
    # Nothing is sure between two samples of another model, so its users are counted by its formula.
    radii = radio.footprint(band_edges(scenario.altitude).clip(*scenario.altitude))
    bands = np.zeros(len(radii) - 1, BAND)
    bands["sure"], bands["possible"] = -1.0, np.inf
    bands["radius"] = (radii[:-1] + radii[1:]) / 2
    return bands


@functools.lru_cache(maxsize=64)
def channel_bands(channel: Channel, limit: float, altitude: tuple[float, float]) -> np.ndarray:
    edges = band_edges(altitude)
    radii = channel.footprint(edges, limit)
    inner, outer = np.minimum(radii[:-1], radii[1:]), np.maximum(radii[:-1], radii[1:])
    for turn in turning_altitudes(channel, limit):
        band = (edges[:-1] <= turn) & (turn <= edges[1:])
        radius = channel.footprint(turn, limit)
        inner[band], outer[band] = np.minimum(inner[band], radius), np.maximum(outer[band], radius)
    rounding = 1e-6 * (outer.max() + 1)
    bands = np.zeros(len(inner), BAND)
    bands["sure"] = np.where(inner > rounding, (inner - rounding) ** 2, -1.0)
    bands["possible"] = (outer + rounding) ** 2
    bands["radius"] = (inner + outer) / 2
    return bands


def _power_terms(wing: RotaryWing) -> tuple[float, ...]:
    """The constants multiplied out, so that a step divides as little as it can."""
    return (
        wing.blade_power,
        3 * wing.blade_power / wing.tip_speed**2,
        wing.induced_power,
        1 / (2 * wing.induced_velocity**2),
        wing.drag_ratio * wing.air_density * wing.solidity * wing.disk_area / 2,
        wing.weight,
    )
