"""A Scenario in the form that the compiled step reads."""

import functools
import math
from typing import NamedTuple

import numpy as np

from ..coverage import Radio, radio_of
from ..kernels.compiling import inline
from ..power import terms
from ..radio.channel import TOLERANCE_DB, Channel, turning_altitudes
from ..scenario import ACTIONS, OBSERVATIONS, Scenario, flight_box
from ..users import motion
from ..users.crowd import Crowd
from ..users.layouts import Clustered
from ..users.trace import Trace
from .observations import own_size, probe_radius, probe_table, sight, span

UNIFORM, CLUSTERED, FIXED, GIVEN = range(4)
_BANDS = 2048

_WHOLE = ("steps", "layout", "mobility", "action", "observation", "own_size")
_REAL = (
    *("dt", "stride", "climb", "sigma", "user_speed", "memory", "battery", "energy_price"),
    *("limit", "threshold", "radius", "sight", "bands_per_metre"),
    *("per_dt", "per_radius", "per_span"),  # multiplying is several times as fast as dividing
)
RULES = np.dtype(
    [(name, "i8") for name in _WHOLE]
    + [(name, "f8") for name in _REAL]
    + [("box", "f8", (3, 2)), ("link", "f8", (4,)), ("power", "f8", (6,)), ("per_extent", "f8", (3,))],
    align=True,
)


class Tables(NamedTuple):
    rules: np.ndarray  # (1,) of RULES
    bands: np.ndarray  # (altitude bands, 3): see _bands
    probes: np.ndarray  # (3, probes): see probe_table
    frames: np.ndarray  # (steps, 3, users) of a trace, or one frame of a fixed crowd
    noise: np.ndarray  # for the mobility model


@inline
def radio(rules: np.recarray) -> Radio:
    link = rules.link
    return (link[0], link[1], link[2], link[3]), rules.limit, rules.threshold


def build_tables(scenario: Scenario) -> Tables:
    users, box = scenario.users, flight_box(scenario)
    link, limit, threshold = radio_of(scenario)
    radius = probe_radius(scenario)
    mobility = motion.REPLAY if isinstance(users, Trace) else motion.MOBILITIES.index(scenario.mobility)
    memory = math.exp(-scenario.dt / scenario.heading_time)
    hovering = (scenario.power.blade_power + scenario.power.induced_power) * scenario.dt
    layout, frames = _layout(scenario)
    rules = np.zeros(1, RULES)
    for name, value in {
        "steps": scenario.steps,
        "layout": layout,
        "mobility": mobility,
        "action": ACTIONS.index(scenario.action),
        "observation": OBSERVATIONS.index(scenario.observation),
        "own_size": own_size(scenario),
        "dt": scenario.dt,
        "stride": scenario.speed * scenario.dt,
        "climb": scenario.climb_rate * scenario.dt,
        "sigma": users.sigma if isinstance(users, Clustered) else 0.0,
        "user_speed": scenario.user_speed,
        "memory": memory,
        "battery": scenario.battery or math.inf,
        "energy_price": scenario.energy_weight / (hovering * scenario.n_drones),
        "limit": limit,
        "threshold": threshold,
        "radius": radius,
        "sight": sight(scenario),
        "per_dt": 1 / scenario.dt,
        "per_radius": 1 / radius,
        "per_span": 1 / span(scenario),
        "per_extent": 1 / np.maximum(np.ptp(box, axis=1), 1e-9),
        "bands_per_metre": (_BANDS - 1) / max(np.ptp(box[2]), 1e-9),
        "box": box,
        "link": link,
        "power": terms(scenario.power),
    }.items():
        rules[name] = value
    return Tables(
        rules=rules,
        bands=_bands(scenario.channel, scenario.max_path_loss, *scenario.altitude),
        probes=probe_table(scenario),
        frames=frames,
        noise=motion.noise_table(mobility, memory),
    )


def _layout(scenario: Scenario) -> tuple[int, np.ndarray]:
    users = scenario.users
    if isinstance(users, Trace):
        return FIXED, users.replay(scenario.dt, scenario.steps)
    if isinstance(users, Crowd):
        return FIXED, np.ascontiguousarray(np.vstack([users.xy.T, users.weights])[None])
    kind = GIVEN if callable(users) else CLUSTERED if isinstance(users, Clustered) else UNIFORM
    return kind, np.empty((0, 3, 0))


@functools.lru_cache(maxsize=64)
def _bands(channel: Channel, max_path_loss: float, low: float, high: float) -> np.ndarray:
    """For each thin band of altitude: two squared radii, and the radius in between.

    From anywhere in the band, users within the first are covered and users beyond the second are not.
    Only the few between the two need the path-loss formula.
    """
    limit = max_path_loss + TOLERANCE_DB
    edges = low + max(high - low, 1e-9) / (_BANDS - 1) * np.arange(_BANDS + 1)
    radii = channel.footprint(edges, limit)
    inner, outer = np.minimum(radii[:-1], radii[1:]), np.maximum(radii[:-1], radii[1:])
    for altitude in turning_altitudes(channel, limit):
        band, radius = (edges[:-1] <= altitude) & (altitude <= edges[1:]), channel.footprint(altitude, limit)
        inner[band], outer[band] = np.minimum(inner[band], radius), np.maximum(outer[band], radius)
    rounding = 1e-6 * (outer.max() + 1)
    sure = np.where(inner > rounding, (inner - rounding) ** 2, -1.0)
    return np.column_stack([sure, (outer + rounding) ** 2, (inner + outer) / 2])
