"""The checks of settings. Each is called as check(name, value), and returns the value in its one form."""

import functools
import math
from collections.abc import Callable
from typing import Any

import numpy as np

from .. import checks
from ..problem.channels import Model
from ..problem.channels.formula import LossFunction
from ..problem.channels.model import ChannelModel
from ..problem.controls.built_in import CONTROLS
from ..problem.controls.control import Control
from ..problem.objectives.objective import EpisodeObjective, Objective
from ..problem.processes.process import Process
from ..problem.stations import Backhaul
from ..users.crowd import Area

OBJECTIVES = ("coverage", "sum-rate", "fair", "throughput", "max-min", "collect")
MOBILITIES = ("static", "random-waypoint", "gauss-markov", "groups")
_MAX_STRIDE = 1e154  # metres; the square of a longer move overflows, and the drone then stands still

Check = Callable[[str, Any], Any]


def area(name: str, value: Any) -> Area:
    try:
        (x_low, x_high), (y_low, y_high) = value
    except (TypeError, ValueError):
        raise ValueError(f"area must be ((x_low, x_high), (y_low, y_high)), not {value!r}") from None
    area = checks.limits("the area's x", (x_low, x_high)), checks.limits("the area's y", (y_low, y_high))
    if np.abs(area).max() > checks.MAX_COORDINATE:
        raise ValueError(f"area must lie within ±{checks.MAX_COORDINATE:g} m")
    return area


def altitude(name: str, value: Any) -> tuple[float, float]:
    low, high = checks.limits(name, value, open_top=True)
    return checks.number("the lowest altitude", low, least=0), high


def loss_limit(name: str, value: Any) -> float:
    if checks.number(name, value, above=0) > 200:
        raise ValueError(f"{name} is in dB, and {value} is past the limit of 200")
    return float(value)


def _refuse_class(name: str, value: Any, *kinds: type) -> None:
    if isinstance(value, type) and issubclass(value, kinds):
        raise ValueError(f"{name} needs an instance, not its class: write {value.__name__}()")


def path_loss(name: str, value: Any) -> Model | ChannelModel | LossFunction | None:
    _refuse_class(name, value, Model, ChannelModel)
    if not (value is None or isinstance(value, Model | ChannelModel) or callable(value)):
        raise ValueError(
            f"path_loss must be a PowerLaw, a Shadowed, a ChannelModel or a function of (h, r), not {value!r:.60}"
        )
    return value


def objective(name: str, value: Any) -> str | Objective | EpisodeObjective:
    _refuse_class(name, value, Objective)
    _refuse_class(name, value, EpisodeObjective)
    if isinstance(value, Objective | EpisodeObjective):
        return value
    if not isinstance(value, str):
        raise ValueError(
            f"objective must be an Objective, an EpisodeObjective or one of {', '.join(OBJECTIVES)}; "
            f"not {value!r:.60}"
        )
    return checks.choice(name, value, OBJECTIVES)


def processes(name: str, value: Any) -> tuple[Process, ...]:
    if value is None:
        return ()
    processes = tuple(value) if isinstance(value, list | tuple) else (value,)
    for process in processes:
        _refuse_class(name, process, Process)
        if not isinstance(process, Process):
            raise ValueError(f"processes must be a list of Process instances, and {process!r:.60} is none")
    return processes


def controls(name: str, value: Any) -> tuple[str | Control, ...]:
    listed = tuple(value) if isinstance(value, list | tuple) else () if value is None else (value,)
    for control in listed:
        _refuse_class(name, control, Control)
        if not isinstance(control, Control):
            checks.choice("control", control, CONTROLS)
    names = [control if isinstance(control, str) else type(control).__name__.lower() for control in listed]
    if twice := {one for one in names if names.count(one) > 1}:
        raise ValueError(f"controls holds {min(twice)!r} twice")
    if any(
        isinstance(one, Control) and one_name == "schedule"
        for one, one_name in zip(listed, names, strict=True)
    ):
        raise ValueError("the name Schedule is that of a built-in control; give your class another")
    return listed


def for_each_user(check: Check) -> Check:
    """Extend a check to a list that users take in turn. That becomes one number if all are the same."""

    def check_each(name: str, value: Any) -> float | tuple[float, ...]:
        if isinstance(value, str) or not np.iterable(value):
            return check(name, value)
        numbers = checks.floats(name, value)
        if numbers.ndim != 1 or not len(numbers):
            raise ValueError(
                f"{name} must be a number, or a list of numbers that users take in turn; not {value!r:.60}"
            )
        least = check(name, float(numbers.min()))
        most = check(name, float(numbers.max()))
        return least if least == most else tuple(numbers.tolist())

    return check_each


def places(name: str, value: Any) -> tuple[Any, ...]:
    """Return one place (x, y, altitude), or several, as tuples."""
    numbers = np.empty(0) if isinstance(value, str) else checks.floats(name, value)
    if numbers.ndim > 2 or numbers.shape[-1:] != (3,) or not numbers.size or not np.isfinite(numbers).all():
        raise ValueError(f"{name} must be (x, y, altitude), or such a row for each drone; not {value!r:.60}")
    rows = tuple(map(tuple, numbers.reshape(-1, 3).tolist()))
    return rows[0] if len(rows) == 1 else rows


def end(name: str, value: Any) -> str | tuple[Any, ...]:
    return value if isinstance(value, str) and value == "start" else places(name, value)


def backhaul(name: str, value: Any) -> Backhaul | float:
    _refuse_class(name, value, Backhaul)
    return value if isinstance(value, Backhaul) else checks.number(name, value, above=0)


def optional(check: Check) -> Check:
    return lambda name, value: None if value is None else check(name, value)


def instance(kind: type, wanted: str) -> Check:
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


def mobility(name: str, value: Any) -> Any:
    return value if callable(value) else checks.choice(name, value, MOBILITIES)


def whole(least: int, most: float = math.inf) -> Check:
    return functools.partial(checks.integer, least=least, most=most)


def one_of(known: tuple[str, ...]) -> Check:
    return functools.partial(checks.choice, known=known)


positive = functools.partial(checks.number, above=0)
not_negative = functools.partial(checks.number, least=0)
amount = functools.partial(checks.number, least=0, below=1e100)
true_or_false = instance(bool, "True or False")
