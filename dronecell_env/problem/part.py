"""What all parts of a problem share."""

import contextlib
import inspect
import threading
from collections.abc import Callable, Iterator, Mapping
from typing import Any, Literal, Self

import numpy as np

from ..code_names import short_name
from .state import Snapshot

Shortcut = Literal[
    "bounds",  # the value at the least losses from a box of places is a bound for the box
    "sums",  # the value is a sum over the served users, of the utility of each one's own link
    "diminishing",  # a further drone never adds more than it would to fewer drones
    "counts",  # a served user adds its marginal utility, however good its link is
    "widest",  # no altitude earns more than that of the widest footprint
    "disks",  # a drone's value is the utility under its footprint: the paper's problem
    "fused",  # the step is the paper's: the weight within the footprints of its channel
    "probes",  # disks over the users are how observations show this problem
]


class CorePart:
    """A component's internal interface. One that declares no shortcuts uses the general solver, which is slower."""

    shortcuts: tuple[Shortcut, ...] = ()
    # Whether what it says of itself has passed a thorough trial: see claims.py. The tests try the built-in parts.
    is_verified = True
    # What a proof assumes of it and could only try on samples, put as what may be wrong.
    assumption = ""

    def allows(self, shortcut: Shortcut, state: Snapshot | None) -> bool:
        """Return whether the shortcut holds for this state, or with None for every state."""
        return shortcut in self.shortcuts


class Part:
    """A part that anyone can write. It remembers its constructor's arguments, so that it can be saved."""

    _called_with: tuple[tuple[Any, ...], dict[str, Any]]

    def __new__(cls, *args: Any, **keywords: Any) -> Self:
        part = super().__new__(cls)
        vars(part)["_called_with"] = args, keywords
        return part

    def __init__(self) -> None:
        """Refuse any arguments. Without this, a class that has no constructor would take them and ignore them."""

    def __init_subclass__(cls) -> None:
        # A dataclass would get an == that fails on arrays, and no hash.
        for name in ("__eq__", "__hash__"):
            if name not in vars(cls):
                setattr(cls, name, getattr(cls, name))

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Part) or type(self).__qualname__ != type(other).__qualname__:
            return False
        ours, theirs = (as_data(arguments_of(part, defaults=True), _name_of) for part in (self, other))
        return bool(ours == theirs)

    def __hash__(self) -> int:
        return hash(type(self).__qualname__)

    def __repr__(self) -> str:
        arguments = ", ".join(f"{name}={value!r:.40}" for name, value in arguments_of(self).items())
        return f"{type(self).__name__}({arguments})"


def arguments_of(part: Part, defaults: bool = False) -> dict[str, Any]:
    """Return the arguments that a part's constructor was given, by name, and with `defaults` the others too."""
    args, keywords = part._called_with
    signature = inspect.signature(part.__init__)  # type: ignore[misc]
    bound = signature.bind(*args, **keywords)
    if defaults:
        bound.apply_defaults()
    named: dict[str, Any] = {}
    for name, value in bound.arguments.items():
        if signature.parameters[name].kind is inspect.Parameter.VAR_KEYWORD:
            named.update(value)
        else:
            named[name] = value
    return named


def as_data(value: Any, other: Callable[[Any], Any]) -> Any:
    """Convert a value to lists, dictionaries, numbers and text. Anything else becomes what `other` makes of it."""
    if isinstance(value, np.ndarray) and value.dtype.kind in "biuf":
        return {"array": value.tolist()}
    if isinstance(value, Mapping) and all(isinstance(key, str) for key in value):
        return {key: as_data(inner, other) for key, inner in value.items()}
    if isinstance(value, list | tuple):
        return [as_data(inner, other) for inner in value]
    value = value.item() if isinstance(value, np.generic) else value
    return value if isinstance(value, str | int | float) else other(value)


def _name_of(value: object) -> object:
    """Return what a value is compared by.

    Two calls of a function that makes an environment may each make such a value anew.
    """
    return value if isinstance(value, Part) else short_name(value)


# Observations are computed on several threads, and nobody has promised that a user's code can bear that.
one_at_a_time = threading.RLock()


@contextlib.contextmanager
def own_errors(name: str, method: str) -> Iterator[None]:
    """Surround calls of a user's method, so that an error says which part raised it."""
    try:
        # What errstate hides is refused, by name, if it reaches the answer.
        with one_at_a_time, np.errstate(all="ignore"):
            yield
    except Exception as error:
        raise ValueError(f"{name} raised {type(error).__name__} in {method}(): {error}") from error


def call_own(name: str, method: Callable[..., Any], *arguments: Any) -> Any:
    """Call a method of the user's part of this name."""
    with own_errors(name, method.__name__):
        return method(*arguments)


def as_array(given: Any) -> np.ndarray:
    """Convert to an array.

    Rows of unequal lengths become an array of objects, which a check of the dtype refuses.
    """
    try:
        return np.asarray(given)
    except ValueError:
        return np.asarray(None)


def checked_array(what: str, answer: Any, shape: tuple[int, ...]) -> np.ndarray:
    """Return a user's answer as doubles. A NaN is refused, since it would silently count as not covered."""
    array = as_array(answer)
    if array.dtype.kind not in "biuf":
        raise ValueError(f"{what} must be an array of numbers, not {answer!r:.60}")
    if array.shape != shape:
        raise ValueError(f"{what} must have the shape {shape}, not {array.shape}")
    if np.isnan(array).any():
        raise ValueError(f"{what} holds NaN")
    return array.astype(float, copy=False)


def read_only(values: Any, shape: tuple[int, ...] | None = None) -> np.ndarray:
    """Return a view that a user's part cannot write to, spread to a shape if one is given."""
    return np.broadcast_to(values, np.shape(values) if shape is None else shape)
