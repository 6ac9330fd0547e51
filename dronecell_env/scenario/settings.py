"""The settings: their types, their defaults and the check of each."""

import functools
from collections.abc import Callable, Sequence
from dataclasses import dataclass, fields
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from .. import checks
from ..files import PathLike
from ..power import RotaryWing
from ..problem.channels import Model
from ..problem.channels.formula import LossFunction
from ..problem.channels.model import ChannelModel
from ..problem.channels.paper import Parameters
from ..problem.objectives.objective import Objective
from ..problem.processes.process import Process
from ..problem.stations import Backhaul, Masts
from ..users.crowd import MAX_USERS, Area, Crowd
from ..users.layouts import Clustered
from ..users.trace import Trace

if TYPE_CHECKING:
    from ..city.polygons import Buildings, Zones

# Each name is a file in observations/.
OBSERVATIONS = ("probes", "users", "nearest", "map", "layers")
OBJECTIVES = ("coverage", "sum-rate", "fair", "throughput")
ACTIONS = ("velocity", "waypoint", "discrete")
MOBILITIES = ("static", "random-waypoint", "gauss-markov", "groups")
LAYOUTS = ("uniform", "clustered")
PER_USER = ("max_path_loss", "demand")  # the settings that may have a value for each user
MAX_DRONES = 64
MAX_STEPS = 10_000_000
_MAX_STRIDE = 1e154  # metres; the square of a longer move overflows, and the drone then stands still

# Called as layout(rng, scenario); returns positions (n_users, 2), or positions and weights.
Layout = Callable[[np.random.Generator, Any], np.ndarray | tuple[np.ndarray, np.ndarray]]
# Called as walk(rng, users, scenario); returns the positions after each step, (steps, n_users, 2).
Walk = Callable[[np.random.Generator, np.ndarray, Any], np.ndarray]

# Called as check(name, value); returns the value in its one form, or raises ValueError.
_Check = Callable[[str, Any], Any]


@dataclass(frozen=True, kw_only=True)
class Settings:
    """The fields of a Scenario. Editors complete `Scenario(` from here."""

    environment: str | Parameters = "urban"
    frequency: float = 2.5e9
    max_path_loss: float | Sequence[float] | str = 100.0
    area: Area = ((-1450.0, 1450.0), (-1258.0, 1258.0))
    altitude: tuple[float, float] = (10.0, 1000.0)
    users: str | Clustered | Crowd | Trace | Layout | np.ndarray | PathLike = "uniform"
    n_users: int = 40
    speed: float = 20.0
    climb_rate: float = 5.0
    dt: float = 10.0
    steps: int = 60
    observation: str = "probes"
    n_nearest: int = 20
    action: str = "velocity"
    mobility: str | Walk = "static"
    user_speed: float = 5.0
    heading_time: float = 300.0
    battery: float | None = None
    energy_weight: float = 0.0
    power: RotaryWing = RotaryWing()  # noqa: RUF009 (it is frozen)
    n_drones: int = 1
    interference: bool = False
    sinr_threshold: float = 0.0
    path_loss: Model | ChannelModel | LossFunction | PathLike | None = None
    objective: str | Objective = "coverage"
    bandwidth: float = 1e6
    capacity: int | None = None
    buildings: "Buildings | PathLike | None" = None
    no_fly: "Zones | PathLike | Sequence[ArrayLike] | None" = None
    sensing: float | None = None
    memory: bool = True
    processes: Sequence[Process] = ()
    demand: float | Sequence[float] | str = 1e6
    masts: Masts | ArrayLike | PathLike | None = None
    backhaul: Backhaul | float | None = None
    user_height: float = 0.0
    comm_range: float | None = None


SETTINGS = tuple(field.name for field in fields(Settings))
DEFAULTS: dict[str, Any] = {field.name: field.default for field in fields(Settings)}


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
        raise ValueError(f"{name} is in dB, and {value} is past the limit of 200")
    return float(value)


def _refuse_class(name: str, value: Any, *kinds: type) -> None:
    if isinstance(value, type) and issubclass(value, kinds):
        raise ValueError(f"{name} needs an instance, not its class: write {value.__name__}()")


def _path_loss(name: str, value: Any) -> Model | ChannelModel | LossFunction | None:
    _refuse_class(name, value, Model, ChannelModel)
    if not (value is None or isinstance(value, Model | ChannelModel) or callable(value)):
        raise ValueError(
            f"path_loss must be a PowerLaw, a Shadowed, a ChannelModel or a function of (h, r), not {value!r:.60}"
        )
    return value


def _objective(name: str, value: Any) -> str | Objective:
    _refuse_class(name, value, Objective)
    if not isinstance(value, str | Objective):
        raise ValueError(
            f"objective must be an Objective or one of {', '.join(OBJECTIVES)}; not {value!r:.60}"
        )
    return value if isinstance(value, Objective) else checks.choice(name, value, OBJECTIVES)


def _processes(name: str, value: Any) -> tuple[Process, ...]:
    if value is None:
        return ()
    processes = tuple(value) if isinstance(value, list | tuple) else (value,)
    for process in processes:
        _refuse_class(name, process, Process)
        if not isinstance(process, Process):
            raise ValueError(f"processes must be a list of Process instances, and {process!r:.60} is none")
    return processes


def _for_each_user(check: _Check) -> _Check:
    """One number, or a tuple of numbers that are not all the same."""

    def check_each(name: str, value: Any) -> float | tuple[float, ...]:
        if isinstance(value, str) or not np.iterable(value):
            return check(name, value)
        numbers = checks.floats(name, value)
        if numbers.ndim != 1 or not len(numbers):
            raise ValueError(
                f"{name} must be a number, or a list of numbers that users take in turn; not {value!r:.60}"
            )
        least, most = check(name, float(numbers.min())), check(name, float(numbers.max()))
        return least if least == most else tuple(numbers.tolist())

    return check_each


def _backhaul(name: str, value: Any) -> Backhaul | float:
    _refuse_class(name, value, Backhaul)
    return value if isinstance(value, Backhaul) else checks.number(name, value, above=0)


def _optional(check: _Check) -> _Check:
    return lambda name, value: None if value is None else check(name, value)


def _instance(kind: type, wanted: str) -> _Check:
    def check(name: str, value: Any) -> Any:
        value = bool(value) if isinstance(value, np.bool_) else value
        if not isinstance(value, kind):
            raise ValueError(f"{name} must be {wanted}, not {value!r}")
        return value

    return check


def check_stride(speed: float, dt: float, action: str) -> None:
    """Refuse a move in one step that is too long to compute. A waypoint lies in the area, so its move never is."""
    if action != "waypoint" and speed * dt > _MAX_STRIDE:
        raise ValueError(f"speed × dt is {speed:g} m/s × {dt:g} s, past the limit of {_MAX_STRIDE:g} m")


_positive = functools.partial(checks.number, above=0)
_not_negative = functools.partial(checks.number, least=0)
CHECKS: dict[str, _Check] = {
    "max_path_loss": _for_each_user(_max_path_loss),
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
    "mobility": lambda name, value: value if callable(value) else checks.choice(name, value, MOBILITIES),
    "user_speed": _positive,
    "heading_time": _positive,
    "battery": _optional(_positive),
    "energy_weight": _not_negative,
    "power": _instance(RotaryWing, "a RotaryWing"),
    "n_drones": functools.partial(checks.integer, least=1, most=MAX_DRONES),
    "interference": _instance(bool, "True or False"),
    "sinr_threshold": checks.number,
    "path_loss": _path_loss,
    "objective": _objective,
    "bandwidth": _positive,
    "capacity": _optional(functools.partial(checks.integer, least=1)),
    "sensing": _optional(_max_path_loss),
    "memory": _instance(bool, "True or False"),
    "processes": _processes,
    "demand": _for_each_user(functools.partial(checks.number, least=0, below=1e100)),
    "user_height": _not_negative,
    "comm_range": _optional(_not_negative),
    "backhaul": _optional(_backhaul),
}
