"""The settings that follow from the users, the buildings, the radio map or the link budget.

In each function, `values` holds all settings with their defaults, and `given` only those that the caller named.
"""

import os
from typing import Any

from .. import checks
from ..problem.channels.radio_map import RadioMap
from ..problem.channels.table import extent_of
from ..users.crowd import Crowd, as_crowd
from ..users.layouts import Clustered
from ..users.trace import Trace
from . import structures
from .settings import LAYOUTS, MAX_STEPS

DERIVED = ("area", "altitude", "n_users", "steps")  # Each may also be given.


def is_drawn(users: Any) -> bool:
    """Tell whether the setting `users` is a layout, from which each episode draws its users."""
    named = isinstance(users, str) and users in LAYOUTS
    return named or isinstance(users, Clustered) or callable(users)


def given_crowd(users: Any) -> Crowd | None:
    """Return the users of a Crowd, or all positions in a Trace, or None if each episode draws its users."""
    if isinstance(users, Trace):
        return users.sightings
    return users if isinstance(users, Crowd) else None


def has_own_area(users: Any) -> bool:
    """Tell whether these users set the area to their extent. A bare array does not."""
    return isinstance(users, Crowd | Trace | str | os.PathLike)


def from_structures(values: dict[str, Any], given: dict[str, Any]) -> dict[str, Any]:
    """Return the buildings, zones and masts in the users' map projection.

    If the users are drawn and no `area` is given, the buildings' extent is returned as the area too.
    """
    crowd = given_crowd(values["users"])
    derived = structures.in_one_projection(values["buildings"], values["no_fly"], values["masts"], crowd)
    altitude = from_radio_map(values, given).get("altitude", values["altitude"])
    derived["no_fly"] = structures.zones_within(derived["no_fly"], altitude)
    if "area" not in given and crowd is None and derived["buildings"] not in (None, "grid"):
        derived["area"] = derived["buildings"].extent if len(derived["buildings"]) else values["area"]
    return derived


def from_radio_map(values: dict[str, Any], given: dict[str, Any]) -> dict[str, Any]:
    """Return the limits of a radio map's places as `area` and `altitude`, unless those are given."""
    if not isinstance(values["path_loss"], RadioMap):
        return {}
    crowd = given_crowd(values["users"])
    structures.check_near_radio_map(
        values["path_loss"],
        users=crowd,
        buildings=values["buildings"],
        zones=values["no_fly"],
        masts=values["masts"],
    )
    if crowd is not None and crowd.crs:
        checks.mention(
            "the users are on a map, but the radio map is in plain metres: both get the same origin"
        )
    x, y, altitude = extent_of(values["path_loss"].places)
    derived = {"area": (x, y), "altitude": altitude}
    return {name: limits for name, limits in derived.items() if name not in given}


def from_users(values: dict[str, Any], given: dict[str, Any]) -> dict[str, Any]:
    """Load and validate the setting `users`, and return it with the settings that follow from it."""
    users = values["users"]
    if is_drawn(users):
        return {"users": Clustered() if users == "clustered" else users}
    if isinstance(users, str | os.PathLike):
        if structures.is_bare_word(users):
            raise ValueError(checks.unknown("layout or file of users", users, LAYOUTS))
        from ..files.reading import load_users

        users = load_users(users)
    elif not isinstance(users, Trace):
        users = as_crowd(users)
    if given.get("n_users", len(users)) != len(users):
        raise ValueError(f"n_users is {given['n_users']}, but {len(users)} users were given; leave it out")
    derived: dict[str, Any] = {"users": users, "n_users": len(users)}
    if "area" not in given and has_own_area(values["users"]):
        derived["area"] = users.extent
    if isinstance(users, Trace):
        if values["mobility"] != "static":
            raise ValueError(
                f"a trace brings its own movement, so mobility={values['mobility']!r} cannot apply"
            )
        if "steps" not in given:
            derived["steps"] = users.steps(values["dt"], MAX_STEPS)
    return derived


def from_link_budget(values: dict[str, Any], given: dict[str, Any]) -> dict[str, Any]:
    """Return the `max_path_loss` that the transmit power and the noise power set, if they are given."""
    tx_power, noise_power = values["tx_power"], values["noise_power"]
    if tx_power is None and noise_power is None:
        return {}
    if tx_power is None or noise_power is None:
        raise ValueError("give tx_power and noise_power together, both in dBm")
    limit = tx_power - noise_power - values["sinr_threshold"]
    if not 0 < limit <= 200:
        raise ValueError(
            f"tx_power − noise_power − sinr_threshold is {limit:g} dB, but must lie between 0 and 200. "
            "Both powers are in dBm, such as 20 and -110"
        )
    if "max_path_loss" in given and values["max_path_loss"] != limit:
        raise ValueError(
            f"tx_power and noise_power set max_path_loss to {limit:g} dB, so leave max_path_loss out"
        )
    return {"max_path_loss": limit}
