"""Scenario: checked settings, and what follows from them."""

import dataclasses
import functools
import inspect
import os
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any, cast

import numpy as np

from .. import checks
from ..airspace import Airspace
from ..files import PathLike
from ..ids import IDS
from ..problem.channels.disks import Footprint
from ..problem.channels.paper import Channel
from ..problem.channels.radio_map import RadioMap
from ..problem.channels.table import Table
from ..problem.network import Network
from ..problem.problem import Problem
from ..problem.radio import Radio
from ..problem.state import Snapshot
from ..users.crowd import Area, Crowd
from ..users.layouts import Clustered
from ..users.trace import Trace
from . import decoding, encoding, structures
from .combinations import check_combination
from .derived import (
    DERIVED,
    from_link_budget,
    from_radio_map,
    from_structures,
    from_users,
    given_crowd,
    has_own_area,
    is_drawn,
)
from .parts import problem_of
from .setting_checks import check_stride
from .settings import CHECKS, DEFAULTS, PER_USER, SETTINGS, Settings
from .stored_maps import map_beside

_CLUSTER_SETTINGS = ("clusters", "sigma")


class Scenario(Settings):
    """Frozen, checked settings, in SI units and dB. Give any of these as keywords."""

    if not TYPE_CHECKING:  # type checkers and editors take the typed keywords of Settings instead

        def __init__(self, **settings: Any) -> None:
            self._fill(settings)

    def _fill(self, settings: dict[str, Any]) -> None:
        checks.keywords("setting", settings, SETTINGS)
        columns = decoding.named_columns(settings)
        settings = decoding.decoded(settings)
        values = DEFAULTS | settings
        for name, check in CHECKS.items():
            values[name] = check(name, values[name])
        values.update(from_link_budget(values, settings))
        check_stride(values["speed"], values["dt"], values["action"])
        channel = Channel(values["environment"], values["frequency"])
        values.update(environment=channel.environment, frequency=channel.frequency)
        values.update(from_users(values, settings))
        values.update(structures.opened(values["buildings"], values["no_fly"]))
        values["masts"] = structures.opened_masts(values["masts"])
        given = {name: values[name] for name in settings}
        if isinstance(values["users"], Crowd) and not has_own_area(settings["users"]):
            given["users"] = values["users"].xy
        values.update(from_structures(values, settings))
        values.update(from_radio_map(values, settings))
        vars(self).update(values, _given=given, _columns=columns)
        if not isinstance(self.path_loss, RadioMap):
            self._mention_doubtful_area(settings)
        check_combination(self, self.problem)
        if isinstance(self.problem.channel, Table):
            self.problem.channel.mention_wide_airspace()
        if (crowd := given_crowd(self.users)) is not None:
            self.problem.channel.mention_strays(crowd.xy)

    def _mention_doubtful_area(self, given: dict[str, Any]) -> None:
        if isinstance(self.users, Crowd):
            mention_outsiders(self.users, self.area)
        is_extent = "area" not in given and not is_drawn(self.users) and has_own_area(given["users"])
        if is_extent and self.sensing is not None:
            checks.mention("the area is the users' extent, which gives the hidden users away; give an area")

    @functools.cached_property
    def channel(self) -> Channel:
        """The paper's channel for this environment and frequency, whatever `path_loss` is."""
        return Channel(self.environment, self.frequency)

    @functools.cached_property
    def problem(self) -> Problem:
        """The parts that these settings stand for. `problem.value(state)` is what a step in that state earns."""
        return problem_of(self, self.channel, self.airspace)

    @functools.cached_property
    def radio(self) -> Radio:
        """The path loss that this scenario uses: `radio.losses(drones, users)` and `radio.footprint(h)`."""
        return self.problem.radio

    @functools.cached_property
    def network(self) -> Network:
        """Who is served, and what that earns: `network.serving(...)` and `network.revenue(...)`."""
        return Network(self.problem)

    @functools.cached_property
    def airspace(self) -> Airspace:
        """Where a drone may be: `airspace.box`, `airspace.clip(places)` and `airspace.allows(places)`."""
        buildings: Any = None if self.buildings == "grid" else self.buildings
        return Airspace(self.area, self.altitude, cast(Any, self.no_fly), buildings)

    @property
    def widest(self) -> Footprint | None:
        """The widest footprint within the altitude limits, or None if nobody can be covered."""
        return self.radio.widest

    @property
    def moving(self) -> bool:
        """Whether the users move."""
        return self.mobility != "static" or isinstance(self.users, Trace)

    @property
    def changing(self) -> bool:
        """Whether the optimum can differ from step to step: the users move, or a part of the problem changes it."""
        return self.moving or self.problem.changes

    @property
    def has_mission(self) -> bool:
        """Whether the time left matters: there is an `end`, or the objective is about the bits of the episode."""
        return self.end is not None or self.problem.objective.counts_bits

    @property
    def has_zones(self) -> bool:
        """Whether there may be places in the area where a drone cannot fly."""
        return self.buildings is not None or self.no_fly is not None

    @property
    def crs(self) -> str | None:
        """The map projection of all x and y, as pyproj reads it, or None if nothing came from a map."""
        on_the_ground = given_crowd(self.users), self.buildings, self.no_fly, self.masts
        return next((crs for thing in on_the_ground if (crs := getattr(thing, "crs", None))), None)

    def at(self, state: Snapshot) -> "Scenario":
        """Return the scenario of the episode of `state`. With buildings="grid", it has that episode's city.

        Args:
            state: the state of one environment.
        """
        if self.buildings != "grid" or state.buildings is None:
            return self
        # Kept with the city, so that it is made once and lives as long.
        source, episode = vars(state.buildings).get("_scenario", (None, self))
        if source is not self:
            episode = self.replace(buildings=state.buildings, area=self.area)
            vars(state.buildings)["_scenario"] = self, episode
        return episode

    @staticmethod
    def of(source: "ScenarioLike" = None, /, **changes: Any) -> "Scenario":
        """Make the Scenario of an id, a TOML file, a dictionary or a Scenario, with `changes` as for `replace`.

        Args:
            source: an id, the path of a TOML file, a dictionary, a Scenario, or None for the defaults.
            **changes: the settings that are to differ.
        """
        if isinstance(source, str) and not source.lower().endswith(".toml") and not Path(source).is_file():
            source = IDS[checks.choice("environment id", source.removeprefix("dronecell_env:"), IDS)]
        if isinstance(source, str | os.PathLike):
            source = Scenario.load(source)
        elif source is None or isinstance(source, Mapping):
            source = Scenario.from_dict(source or {})
        if not isinstance(source, Scenario):
            raise ValueError(
                f"scenario must be a Scenario, an id or the path of a TOML file, not {source!r:.60}"
            )
        return source.replace(**changes) if changes else source

    def replace(self, **changes: Any) -> "Scenario":
        """Return a copy with other settings. What follows from the users is worked out anew.

        A setting that was given as "column:NAME" is read from the new users' file. `clusters` and `sigma` count
        as settings here, and change clustered users.

        Args:
            **changes: the settings that are to differ.
        """
        kept = dict(vars(self)["_given"])
        columns = {
            name: value for name, value in vars(self).get("_columns", {}).items() if name not in changes
        }
        if decoding.names_a_users_file(changes.get("users")):
            changes = columns | changes
        columns |= decoding.named_columns(changes)
        changes = decoding.decoded(changes)
        if shape := {name: changes.pop(name) for name in _CLUSTER_SETTINGS if name in changes}:
            changes["users"] = _clustered(self.users, changes.get("users"), shape)
        if "users" in changes and not is_drawn(changes["users"]):
            kept.pop("n_users", None)
        # The limit of loss is given by itself or by the two powers, whichever is given later.
        if "max_path_loss" in changes:
            kept = {name: value for name, value in kept.items() if name not in ("tx_power", "noise_power")}
        elif changes.get("tx_power") is not None or changes.get("noise_power") is not None:
            kept.pop("max_path_loss", None)
        changed = Scenario(**(kept | changes))
        vars(changed)["_columns"] = columns
        if "users" in changes:
            _mention_borrowed_values(self, changed.users, [name for name in PER_USER if name not in changes])
        return changed

    def to_dict(self) -> dict[str, Any]:
        """Return the settings as plain data, as in the TOML file. Users from a file are written out."""
        return encoding.encoded({name: getattr(self, name) for name in SETTINGS})

    @staticmethod
    def from_dict(settings: Mapping[str, Any], folder: PathLike = ".") -> "Scenario":
        """Make a Scenario from the result of `to_dict`.

        Files and modules that it names are looked for in `folder`.

        Args:
            settings: plain data, as in a TOML file.
            folder: where relative paths start.
        """
        return Scenario(**decoding.from_table(settings, Path(folder)))

    def save(self, path: PathLike) -> None:
        """Write the settings to a TOML file. A radio map goes into a file of its own, beside it.

        `area`, `altitude`, `n_users` and `steps` are written only if they were given, so that they follow other
        users after `load` just as they do now.

        Args:
            path: the file to write.
        """
        given = vars(self)["_given"]
        settings = {
            name: value for name, value in self.to_dict().items() if name in given or name not in DERIVED
        }
        if isinstance(given.get("users"), np.ndarray):  # A table would load as a Crowd, which sets the area.
            settings["users"] = given["users"].tolist()
        if type(self.path_loss) is RadioMap:
            settings["path_loss"] = map_beside(Path(path), self.path_loss)
        encoding.write_toml(path, settings)

    @staticmethod
    def load(path: PathLike) -> "Scenario":
        """Read a TOML file. Settings that it leaves out keep their defaults.

        Args:
            path: the file to read.
        """
        settings = decoding.read_toml(path)
        try:
            return Scenario.from_dict(settings, Path(path).parent)
        except (TypeError, ValueError) as error:
            raise ValueError(f"{path}: {error}") from None
        except RecursionError:
            raise ValueError(f"{path} is nested too deeply to be a scenario") from None


ScenarioLike = Scenario | PathLike | Mapping[str, Any] | None
# Notebooks and help() read these at run time. `settings` takes a mistyped keyword, to name the right one.
_typed = inspect.signature(Settings.__init__)
Scenario.__doc__ = f"{Scenario.__doc__}\n\nAttributes:\n" + "\n".join(
    f"    {one.name}: {one.metadata['help']}" for one in dataclasses.fields(Settings)
)
vars(Scenario)["__init__"].__signature__ = _typed.replace(
    parameters=[*_typed.parameters.values(), inspect.Parameter("settings", inspect.Parameter.VAR_KEYWORD)]
)


def _clustered(before: Any, named: Any, shape: dict[str, Any]) -> Clustered:
    """Return clustered users with other `clusters` or `sigma`.

    `named` is what the same change gives for `users`, if anything.
    """
    if isinstance(named, str) and named == "clustered":
        named = before if isinstance(before, Clustered) else Clustered()
    users = before if named is None else named
    if not isinstance(users, Clustered):
        raise ValueError("clusters and sigma describe clustered users, and these are not")
    return dataclasses.replace(users, **shape)


def area_for(scenario: Scenario, users: Any) -> Area:
    """Return the area in which a drone may be placed over `users`, by the same rule as for the scenario's own."""
    if not isinstance(users, Crowd) or isinstance(scenario.path_loss, RadioMap):
        return scenario.area
    if "area" not in vars(scenario)["_given"]:
        return users.extent
    mention_outsiders(users, scenario.area)
    return scenario.area


def in_projection_of(scenario: Scenario, users: Any) -> Scenario:
    """Return the scenario for these `users`, with its buildings, zones and masts in their map projection."""
    if isinstance(users, Crowd):
        _mention_borrowed_values(scenario, users, PER_USER)
        if isinstance(scenario.path_loss, RadioMap):
            structures.check_near_radio_map(scenario.path_loss, users=users)
    if not isinstance(users, Crowd) or not (scenario.has_zones or scenario.masts is not None):
        return scenario
    moved = structures.in_one_projection(scenario.buildings, scenario.no_fly, scenario.masts, users)
    if all(value is getattr(scenario, name) for name, value in moved.items()):
        return scenario
    return scenario.replace(**moved, users="uniform", area=area_for(scenario, users))


def _mention_borrowed_values(scenario: Scenario, users: Any, names: Iterable[str]) -> None:
    """Warn where other `users` take values that belong, row by row, to the scenario's own users."""
    own = scenario.users
    if not isinstance(own, Crowd) or (isinstance(users, Crowd) and np.array_equal(users.xy, own.xy)):
        return
    for name in names:
        value = getattr(scenario, name)
        if name in vars(scenario).get("_columns", {}) or (
            isinstance(value, tuple) and len(value) == len(own)
        ):
            checks.mention(
                f"{name} holds the values of the scenario's own {len(own):,} users, which other users now take "
                f'in turn; give {name} anew, or as "column:NAME" together with their file'
            )


def mention_outsiders(crowd: Crowd, area: Area) -> None:
    """Warn of users outside the area. It is allowed, but more often the area was forgotten."""
    low, high = np.transpose(area)
    if outside := np.count_nonzero(((crowd.xy < low) | (crowd.xy > high)).any(axis=1)):
        checks.mention(
            f"{outside:,} of {len(crowd):,} users stand outside the area {area}, which drones cannot leave"
        )
