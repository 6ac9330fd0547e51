"""The checks of `start` and `end`: every flight must be able to arrive."""

import itertools
from typing import Any

import numpy as np

from ..airspace import Airspace
from .settings import Settings

_ROUNDING = 1e-9  # metres
# In Rayleigh scales. Four in a million drawn buildings are taller, and those are cut off at the lowest altitude.
_ABOVE_A_CITY = 5


def check_mission(settings: Settings, airspace: Airspace) -> None:
    """Refuse places where a drone may not be, and an end at which some flight would not arrive."""
    for name in ("start", "end"):
        given = getattr(settings, name)
        if given is None or given == "start":
            continue
        places = np.atleast_2d(given)
        if len(places) not in (1, settings.n_drones):
            raise ValueError(f"{name} has {len(places)} places, but n_drones is {settings.n_drones}")
        if not airspace.allows(places).all():
            raise ValueError(
                f"{name}={given} must lie within the area {settings.area} and the altitudes {settings.altitude}, "
                "and outside any no-fly zone or tall building"
            )
    if settings.end is None:
        return
    if settings.battery is not None:
        raise ValueError(
            "end and battery do not go together: a battery could be empty before the drone arrives"
        )
    if not airspace.is_open():
        raise ValueError(
            "end cannot go with no-fly zones, or with buildings that are taller than the lowest altitude: they "
            "could block the way, and arrival could not be ensured"
        )
    if settings.buildings == "grid":
        from ..city.grid import height_scale

        if settings.altitude[0] < (lowest := _ABOVE_A_CITY * height_scale(settings.environment)):
            raise ValueError(
                f'with end and buildings="grid", the lowest altitude must be {lowest:g} m or more in this '
                "environment: buildings could block the way, and arrival could not be ensured"
            )
    if settings.start is not None:
        require_end_in_reach(settings, np.atleast_2d(settings.start), "the start")
        return
    for corner in itertools.product(*settings.area, [airspace.start_altitude]):
        require_end_in_reach(settings, np.array([corner]), "a random start, such as")


def require_end_in_reach(settings: Settings, starts: np.ndarray, called: str) -> None:
    """Refuse starts (drones, 3) from which a straight flight would not reach the end in time."""
    end: Any = settings.end
    if end is None or end == "start":
        return
    starts, ends = np.broadcast_arrays(starts, np.atleast_2d(end))
    seconds = settings.steps * settings.dt
    ways = {
        "speed": (np.linalg.norm(ends[:, :2] - starts[:, :2], axis=1), settings.speed * seconds),
        "climb_rate": (abs(ends[:, 2] - starts[:, 2]), settings.climb_rate * seconds),
    }
    for limit, (metres, most) in ways.items():
        if metres.max() > most + _ROUNDING:
            raise ValueError(
                f"the end cannot be reached from {called} {tuple(starts[metres.argmax()].tolist())}: that takes "
                f"{metres.max():,.1f} m, and `{limit}` allows {most:,.1f} m in {settings.steps} steps"
            )
