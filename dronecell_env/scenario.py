"""Every setting of an environment or a placement, once."""

import functools
import math
import os
from collections.abc import Callable
from dataclasses import dataclass, fields
from typing import Any

import numpy as np

from . import checks
from .channel import Channel, Footprint, Parameters
from .files import PathLike
from .power import RotaryWing
from .users.crowd import MAX_USERS, Area, Crowd, as_crowd
from .users.layouts import Clustered
from .users.motion import MOBILITIES
from .users.trace import Trace

OBSERVATIONS = ("probes", "users", "nearest", "map")
ACTIONS = ("velocity", "waypoint", "discrete")
MAX_DRONES = 64
MAX_STEPS = 10_000_000

# Called as layout(rng, scenario); returns positions (n_users, 2), or positions and weights.
Layout = Callable[[np.random.Generator, "Scenario"], Any]


@dataclass(frozen=True, init=False)
class Scenario:
    """Frozen, validated settings, in SI units and dB. Give any of the fields as keywords.

    `users` may be "uniform", "clustered", a Clustered, a function of (rng, scenario), an array, a file,
    a Crowd or a Trace. Given users set `n_users`. A file, Crowd or Trace also sets `area` to its extent,
    and a Trace sets `steps` to its length, unless those are given.
    """

    environment: str | Parameters = "urban"
    frequency: float = 2.5e9
    max_path_loss: float = 100.0
    area: Area = ((-1450.0, 1450.0), (-1258.0, 1258.0))
    altitude: tuple[float, float] = (10.0, 1000.0)
    users: str | Clustered | Crowd | Trace | Layout = "uniform"
    n_users: int = 40
    speed: float = 20.0
    climb_rate: float = 5.0
    dt: float = 10.0
    steps: int = 60
    observation: str = "probes"
    n_nearest: int = 20
    action: str = "velocity"
    mobility: str = "static"
    user_speed: float = 5.0
    heading_time: float = 300.0
    battery: float | None = None
    energy_weight: float = 0.0
    power: RotaryWing = RotaryWing()  # noqa: RUF009 (it is frozen)
    n_drones: int = 1
    interference: bool = False
    sinr_threshold: float = 0.0

    def __init__(self, **settings: Any) -> None:
        checks.keywords("setting", settings, SETTINGS)
        values = {name: getattr(Scenario, name) for name in SETTINGS} | settings
        for name, check in _CHECKS.items():
            values[name] = check(name, values[name])
        channel = Channel(values["environment"], values["frequency"])
        values.update(environment=channel.environment, frequency=channel.frequency)
        values.update(_from_users(values, settings))
        given = {name: values[name] for name in settings}
        if isinstance(values["users"], Crowd) and not _has_own_area(settings["users"]):
            given["users"] = values["users"].xy
        vars(self).update(values, _given=given)
        if isinstance(self.users, Crowd):
            mention_outsiders(self.users, self.area)

    @functools.cached_property
    def channel(self) -> Channel:
        return Channel(self.environment, self.frequency)

    @functools.cached_property
    def widest(self) -> Footprint | None:
        """The widest footprint within the altitude limits, or None if nobody can be covered."""
        return self.channel.widest_footprint(self.max_path_loss, self.altitude)

    @property
    def moving(self) -> bool:
        return self.mobility != "static" or isinstance(self.users, Trace)

    def replace(self, **changes: Any) -> "Scenario":
        """A copy with other settings. What follows from the users is worked out anew."""
        kept = dict(vars(self)["_given"])
        if "users" in changes and not _is_drawn(changes["users"]):
            kept.pop("n_users", None)
        return Scenario(**(kept | changes))

    def save(self, path: PathLike) -> None:
        """Write every setting to a TOML file."""
        from .scenario_file import save

        save(self, path)

    @staticmethod
    def load(path: PathLike) -> "Scenario":
        """Read a TOML file. Settings that it leaves out keep their defaults."""
        from .scenario_file import read_settings

        settings = read_settings(path)
        try:
            return Scenario(**settings)
        except ValueError as error:
            raise type(error)(f"{path}: {error}") from None


SETTINGS = tuple(field.name for field in fields(Scenario))


def as_scenario(scenario: Scenario | PathLike | None, **changes: Any) -> Scenario:
    """A Scenario from itself, a TOML file or the defaults, with `changes` made."""
    if scenario is None:
        return Scenario(**changes)
    if isinstance(scenario, str | os.PathLike):
        scenario = Scenario.load(scenario)
    if not isinstance(scenario, Scenario):
        raise ValueError(f"scenario must be a Scenario or the path of a TOML file, not {scenario!r:.60}")
    return scenario.replace(**changes) if changes else scenario


def flight_box(scenario: Scenario) -> np.ndarray:
    """The limits (low, high) of x, y and altitude."""
    return np.array([*scenario.area, scenario.altitude])


def area_for(scenario: Scenario, users: Any) -> Area:
    """Where a drone may be placed over `users`: by the same rule as for the scenario's own."""
    return (
        users.extent if isinstance(users, Crowd) and "area" not in vars(scenario)["_given"] else scenario.area
    )


def mention_outsiders(crowd: Crowd, area: Area) -> None:
    """It is allowed, but more often the area was forgotten."""
    low, high = np.transpose(area)
    if outside := np.count_nonzero(((crowd.xy < low) | (crowd.xy > high)).any(axis=1)):
        checks.mention(
            f"{outside:,} of {len(crowd):,} users stand outside the area {area}, which drones cannot leave"
        )


def _is_drawn(users: Any) -> bool:
    named = isinstance(users, str) and users in ("uniform", "clustered")
    return named or isinstance(users, Clustered) or callable(users)


def _has_own_area(users: Any) -> bool:
    return isinstance(users, Crowd | Trace | str | os.PathLike)


def _from_users(values: dict[str, Any], given: dict[str, Any]) -> dict[str, Any]:
    """The checked `users`, and the settings that follow from them."""
    users = values["users"]
    if _is_drawn(users):
        return {"users": Clustered() if users == "clustered" else users}
    if isinstance(users, str | os.PathLike):
        if isinstance(users, str) and "." not in users and not os.path.exists(users):  # noqa: PTH110
            raise ValueError(checks.unknown("layout or file of users", users, ("uniform", "clustered")))
        from .users.reading import load_users

        users = load_users(users)
    elif not isinstance(users, Trace):
        users = as_crowd(users)
    if given.get("n_users", len(users)) != len(users):
        raise ValueError(f"n_users is {given['n_users']}, but {len(users)} users were given; leave it out")
    derived: dict[str, Any] = {"users": users, "n_users": len(users)}
    if "area" not in given and _has_own_area(values["users"]):
        derived["area"] = users.extent
    if isinstance(users, Trace):
        if values["mobility"] != "static":
            raise ValueError(
                f"a trace brings its own movement, so mobility={values['mobility']!r} cannot apply"
            )
        if "steps" not in given:
            steps = max(1, math.floor(users.duration / values["dt"] + 1e-6))
            derived["steps"] = checks.integer("the trace's length in steps of dt", steps, 1, MAX_STEPS)
    return derived


def _area(name: str, value: Any) -> Area:
    try:
        (x_low, x_high), (y_low, y_high) = value
    except (TypeError, ValueError):
        raise ValueError(f"area must be ((x_low, x_high), (y_low, y_high)), not {value!r}") from None
    area = checks.limits("the area's x", (x_low, x_high)), checks.limits("the area's y", (y_low, y_high))
    if np.abs(area).max() > checks.MAX_COORDINATE:
        raise ValueError(f"area must lie within ±{checks.MAX_COORDINATE:g} m")
    return area


def _altitude(name: str, value: Any) -> tuple[float, float]:
    low, high = checks.limits(name, value, open_top=True)
    return checks.number("the lowest altitude", low, least=0), high


def _max_path_loss(name: str, value: Any) -> float:
    if checks.number(name, value, above=0) > 200:
        raise ValueError(f"max_path_loss is in dB, and {value} is past the limit of 200")
    return float(value)


def _instance(kind: type, wanted: str) -> Callable[[str, Any], Any]:
    def check(name: str, value: Any) -> Any:
        value = bool(value) if isinstance(value, np.bool_) else value
        if not isinstance(value, kind):
            raise ValueError(f"{name} must be {wanted}, not {value!r}")
        return value

    return check


_positive = functools.partial(checks.number, above=0)
_CHECKS: dict[str, Callable[[str, Any], Any]] = {
    "max_path_loss": _max_path_loss,
    "area": _area,
    "altitude": _altitude,
    "n_users": functools.partial(checks.integer, least=0, most=MAX_USERS),
    "speed": _positive,
    "climb_rate": _positive,
    "dt": _positive,
    "steps": functools.partial(checks.integer, least=1, most=MAX_STEPS),
    "observation": functools.partial(checks.choice, known=OBSERVATIONS),
    "n_nearest": functools.partial(checks.integer, least=1, most=1000),
    "action": functools.partial(checks.choice, known=ACTIONS),
    "mobility": functools.partial(checks.choice, known=MOBILITIES),
    "user_speed": _positive,
    "heading_time": _positive,
    "battery": lambda name, value: None if value is None else _positive(name, value),
    "energy_weight": functools.partial(checks.number, least=0),
    "power": _instance(RotaryWing, "a RotaryWing"),
    "n_drones": functools.partial(checks.integer, least=1, most=MAX_DRONES),
    "interference": _instance(bool, "True or False"),
    "sinr_threshold": checks.number,
}
