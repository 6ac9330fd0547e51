"""A Scenario in the form that the compiled stages read."""

import functools
import math
from statistics import NormalDist
from typing import Any

import numpy as np

from ..arrays import RULES, Tables
from ..observations.disk_probes import probe_table
from ..observations.scales import observation_scales, probe_offsets
from ..power import RotaryWing
from ..problem.channels.bands import BAND, band_edges, channel_bands
from ..problem.channels.paper import Channel
from ..scenario import Scenario
from ..users.crowd import Crowd
from ..users.layouts import Clustered
from ..users.trace import Trace

QUANTILE_BITS = 12  # of a random number, which pick an entry of `Tables.noise`


def build_tables(scenario: Scenario) -> Tables:
    users, box, radio = scenario.users, scenario.airspace.box, scenario.radio
    scales, bands = observation_scales(scenario), _bands(scenario)
    memory = math.exp(-scenario.dt / scenario.heading_time)
    hovering = (scenario.power.blade_power + scenario.power.induced_power) * scenario.dt
    values: dict[str, Any] = {
        "steps": scenario.steps,
        "length": scenario.steps,
        "view_start": scales.own_size,
        "waypoints": scenario.action == "waypoint",
        "moving": scenario.moving,
        "clustered": isinstance(users, Clustered),
        "in_city": scenario.buildings is not None,
        "has_sensing": scenario.sensing is not None,
        "has_comm_range": scenario.comm_range is not None,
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
    _keep_released_rounding(scenario, rules[0], bands)
    probes = probe_table(probe_offsets(scenario) / scales.radius)
    return Tables(rules, bands, probes, _frames(scenario), _noise_table(scenario.mobility, memory))


def _noise_table(mobility: object, memory: float) -> np.ndarray:
    """Return what a mobility model's step looks its random numbers up in."""
    if mobility == "gauss-markov":
        return _normal_quantiles()
    if mobility == "groups":
        # With this spread, the heading keeps a correlation of `memory` from step to step.
        angles = math.sqrt(-2 * math.log(max(memory, 1e-9))) * _normal_quantiles()
        return np.concatenate([np.cos(angles), np.sin(angles)])
    return np.empty(0)


@functools.cache
def _normal_quantiles() -> np.ndarray:
    """Tabulate the normal distribution's quantiles.

    Looking a normal deviate up is ten times as fast as computing one.
    """
    count = 1 << QUANTILE_BITS
    return np.array([NormalDist().inv_cdf((i + 0.5) / count) for i in range(count)])


def _frames(scenario: Scenario) -> np.ndarray:
    users = scenario.users
    if isinstance(users, Trace):
        return users.replay(scenario.dt, scenario.steps)
    if isinstance(users, Crowd):
        return np.ascontiguousarray(np.vstack([users.xy.T, users.weights])[None])
    return np.empty((0, 3, 0))


def _keep_released_rounding(scenario: Scenario, rules: np.void, bands: np.ndarray) -> None:
    """Set two details of rounding in which scenarios differ, so that released episodes stay as they are.

    A map sums its users in single or in double precision. At the top altitude, a drone shows the footprint of that
    very altitude, or the mean of its band.
    """
    is_plain = scenario.problem.allows("probes") and scenario.comm_range is None and not scenario.has_zones
    rules["coarse_map"] = is_plain
    has_probes = scenario.observation in ("probes", "layers")
    low, top = scenario.altitude
    if scenario.has_zones or _shares_sensing(scenario) or not (is_plain or has_probes):
        rules["top_radius"] = scenario.radio.footprint(top)
    else:
        rules["top_radius"] = bands["radius"][int((top - low) * rules["bands_per_metre"])]


def _shares_sensing(scenario: Scenario) -> bool:
    return scenario.sensing is not None and scenario.comm_range is None


def _bands(scenario: Scenario) -> np.ndarray:
    radio = scenario.radio
    if isinstance(radio.model, Channel) and not _shares_sensing(scenario):
        return channel_bands(radio.model, radio.limit, scenario.altitude)
    # Only the fused step reads more of a band than its radius.
    radii = radio.footprint(band_edges(scenario.altitude).clip(*scenario.altitude))
    bands = np.zeros(len(radii) - 1, BAND)
    bands["radius"] = (radii[:-1] + radii[1:]) / 2
    return bands


def _power_terms(wing: RotaryWing) -> tuple[float, ...]:
    """Return the constants multiplied out, so that a step divides as little as it can."""
    return (
        wing.blade_power,
        3 * wing.blade_power / wing.tip_speed**2,
        wing.induced_power,
        1 / (2 * wing.induced_velocity**2),
        wing.drag_ratio * wing.air_density * wing.solidity * wing.disk_area / 2,
        wing.weight,
    )
