"""A drone-mounted base station over ground users, and its exact optimum. Importing registers the ids."""

import importlib
from typing import TYPE_CHECKING, Any

from .envs.registration import parallel_env
from .envs.registration import register as _register

if TYPE_CHECKING:
    from .channel import Channel
    from .placement.export import write_placement
    from .placement.fleet import FleetPlacement, place_fleet
    from .placement.single import Placement, place
    from .power import RotaryWing
    from .rendering.figure import plot_placement
    from .scenario import Scenario
    from .simulation.observations import probe_offsets
    from .simulation.state import Snapshot
    from .users.crowd import Crowd
    from .users.layouts import Clustered
    from .users.reading import load_trace, load_users
    from .users.trace import Trace

# Each name is imported when first used, so that starting an environment loads no solver or reader.
_HOMES = {
    "Channel": "channel",
    "Clustered": "users.layouts",
    "Crowd": "users.crowd",
    "FleetPlacement": "placement.fleet",
    "Placement": "placement.single",
    "RotaryWing": "power",
    "Scenario": "scenario",
    "Snapshot": "simulation.state",
    "Trace": "users.trace",
    "load_trace": "users.reading",
    "load_users": "users.reading",
    "place": "placement.single",
    "place_fleet": "placement.fleet",
    "plot_placement": "rendering.figure",
    "probe_offsets": "simulation.observations",
    "write_placement": "placement.export",
}
__all__ = [
    "Channel",
    "Clustered",
    "Crowd",
    "FleetPlacement",
    "Placement",
    "RotaryWing",
    "Scenario",
    "Snapshot",
    "Trace",
    "load_trace",
    "load_users",
    "parallel_env",
    "place",
    "place_fleet",
    "plot_placement",
    "probe_offsets",
    "write_placement",
]


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(importlib.import_module(f".{_HOMES[name]}", __name__), name)


def __dir__() -> list[str]:
    return __all__


_register()
