"""What the single environment and the batch have in common."""

import dataclasses
import json
import secrets
from typing import TYPE_CHECKING, Any

import gymnasium
import numpy as np
from gymnasium.envs.registration import EnvSpec

from ..arrays import Report
from ..problem.part import Part
from ..problem.state import Snapshot
from ..rendering.output.viewer import Viewer
from ..scenario import SETTINGS, Scenario
from ..simulation.simulation import Simulation
from .registration import ENTRY_POINT

if TYPE_CHECKING:
    from ..solvers.results import FleetPlacement, Placement


def info_of(report: Report) -> dict[str, np.ndarray]:
    """Return the `info` of every form of the environment, with a row for each environment of the batch."""
    info = {"covered": report.covered, "coverage": report.coverage, "energy": report.energy}
    if report.position.shape[1] == 1:
        info["position"] = report.position[:, 0]
    else:
        info["position"], info["drone_users"] = report.position, report.drone_users
    return info


class _Setting:
    """Reads a setting of the scenario, and refuses to change it: the change would have no effect."""

    def __init__(self, name: str) -> None:
        self._name = name

    def __get__(self, env: Any, kind: type) -> Any:
        return self if env is None else getattr(env.scenario, self._name)

    def __set__(self, env: Any, value: object) -> None:
        raise AttributeError(
            f"settings are fixed when an environment is made; make another with {self._name}={value!r:.40}"
        )


class ReadOnlySettings:
    """Gives a class that has a `scenario` an attribute for each setting."""


for _name in SETTINGS:
    setattr(ReadOnlySettings, _name, _Setting(_name))


class OverSimulation(ReadOnlySettings):
    """A mixin for Gymnasium's Env or VectorEnv, over one Simulation."""

    simulation: Simulation
    _viewer: Viewer | None
    _np_random: np.random.Generator | None
    _np_random_seed: int | None
    _followed: np.random.Generator | None = None  # the generator that the episodes' seed came from
    _spec: EnvSpec | None = None

    @property
    def scenario(self) -> Scenario:
        """The settings, which never change."""
        return self.simulation.scenario

    @property
    def spec(self) -> EnvSpec | None:
        """Gymnasium's recipe for this environment. It holds plain data, so that it survives `to_json`."""
        return self._spec

    @spec.setter
    def spec(self, spec: EnvSpec | None) -> None:
        self._spec = spec
        if spec is not None and spec.entry_point == ENTRY_POINT:
            self._spec = dataclasses.replace(spec, kwargs=_plain_keywords(spec.kwargs, self.scenario))

    def _seed_from_generator(self) -> int | None:
        """Return the seed for a reset without one: a new one if `np_random` has been replaced, or else None."""
        if self._np_random is None:
            self._np_random, self._np_random_seed = gymnasium.utils.seeding.np_random(secrets.randbits(63))
        if self._np_random is self._followed:
            return None
        is_known = self._np_random_seed is not None and self._np_random_seed >= 0
        return self._np_random_seed if is_known else int(self._np_random.integers(1 << 63))

    def _optimum(self, state: Snapshot, time_limit: float | None) -> "Placement | FleetPlacement":
        from ..solvers.yardstick import best_placement

        return best_placement(self.scenario, state, time_limit)

    def _frames(self) -> tuple[np.ndarray, ...] | None:
        if self._viewer is None:
            gymnasium.logger.warn("render() draws nothing unless the environment is made with a render_mode")
            return None
        return self._viewer.render()


_MOST_ITEMS_IN_A_SPEC = 10_000  # Gymnasium copies a spec whole for each wrapper


def _plain_keywords(keywords: dict[str, Any], scenario: Scenario) -> dict[str, Any]:
    """Return keywords that JSON can hold. If these are not, the whole scenario as a table replaces them."""
    try:
        json.dumps(keywords)
        return keywords
    except (TypeError, ValueError):
        pass
    sightings = getattr(scenario.users, "sightings", scenario.users)
    parts = (
        getattr(sightings, "xy", ()),
        *(getattr(zones, "shapes", ()) for zones in (scenario.buildings, scenario.no_fly)),
    )
    if sum(map(len, parts)) > _MOST_ITEMS_IN_A_SPEC:
        return keywords
    try:
        table = scenario.to_dict()
    except ValueError:  # a lambda
        return keywords
    # One's own code stays itself, since a process that is sent this spec may be unable to import it by name.
    names_code = scenario.processes or any(
        callable(value := getattr(scenario, name)) or isinstance(value, Part) for name in SETTINGS
    )
    others = {name: value for name, value in keywords.items() if name not in (*SETTINGS, "clusters", "sigma")}
    return keywords if names_code else others | {"scenario": table}
