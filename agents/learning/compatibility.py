"""Whether an agent can fly in an environment other than the one that it was trained in."""

from collections.abc import Mapping
from typing import Any

import gymnasium
import numpy as np

from dronecell_env import ChannelModel, Control, Objective, Process, Scenario, checks, observation_space

from ..agent import Policy
from ..draws.span import Span
from ..sources import differing_settings
from ..wrapping import Wrapping, core_of
from .layer_inputs import layer_names

_DECIDING_LAYERS = (
    "objective",
    "mobility",
    "users",
    "buildings",
    "sensing",
    "memory",
    "path_loss",
    "processes",
    "masts",
    "max_path_loss",
    "comm_range",
)
# The general agent was trained only with the defaults of these.
_NEW_TO_THE_GENERAL_AGENT = (
    "objective",
    "capacity",
    "buildings",
    "no_fly",
    "sensing",
    "interference",
    "energy_weight",
    "path_loss",
    "processes",
    "masts",
    "comm_range",
    "controls",
    "access",
    "data",
    "end",
)
_TRAIN = "train an agent for this scenario with `dronecell train`"
_MAY_SCORE_LOW = f"It may score far below what it could learn here; for a fair figure, {_TRAIN}"


def check_scenario(
    name: str, trained_on: Mapping[str, Any], given: Scenario, drawn: Span, adapts: bool
) -> None:
    """Refuse a scenario whose observations or actions the agent would misread; mention any other difference.

    `trained_on` is a Scenario's dictionary, and `drawn` what varied around it. An agent that `adapts` reads any
    battery, fleet and altitude limits.
    """
    before = _without_importing(trained_on, given)
    # An agent that does not see the time flies a shorter or a longer episode in the same way.
    sees_time = before.observation == "layers" or before.has_mission
    differing = [
        setting
        for setting in differing_settings(before, given)
        if (setting != "steps" or sees_time) and not drawn.holds(setting, given)
    ]

    def in_training(setting: str) -> str:
        return drawn.shown(setting) if setting in drawn.limits else _shown(before, setting)

    def told(settings: list[str]) -> str:
        return ", ".join(f"{one}={in_training(one)} (here {_shown(given, one)})" for one in settings)

    if causes := _causes_of_misreading(before, given, adapts):
        raise ValueError(
            f"the agent {name} does not fit this scenario: it was trained with {told(causes)}, so it would "
            f"misread its observations or actions. Fly it with the value that it was trained with, or {_TRAIN}"
        )
    if not differing:
        return
    altitude = None if adapts or drawn.limits else _useless_altitude(before, given)
    if altitude is not None and given.widest:
        checks.mention(
            f"the agent {name} cannot be expected to work here: it has learnt to fly at about {altitude:,.0f} m, "
            f"where a drone covers almost nobody ({given.widest.altitude:,.0f} m is best). "
            f"It was trained with {told(differing)}; {_TRAIN}"
        )
    else:
        checks.mention(f"the agent {name} was trained with {told(differing)}. {_MAY_SCORE_LOW}")


def check_for_general_agent(name: str, given: Scenario) -> None:
    """Refuse a scenario that the general agent would misread, and mention any setting that is new to it.

    It was trained on many channels, crowds and fleets, but always to cover known users in the open.
    """
    for setting, known in (("observation", ("probes", "layers")), ("action", ("velocity",))):
        if getattr(given, setting) not in known:
            raise ValueError(
                f"the agent {name} does not fit this scenario: it needs {setting}={known[0]!r} "
                f"(here {getattr(given, setting)!r}). Fly it with that, or {_TRAIN}"
            )
    if new := _differing(Scenario, given, *_NEW_TO_THE_GENERAL_AGENT):
        listed = ", ".join(f"{setting}={_shown(given, setting)}" for setting in new)
        checks.mention(f"the agent {name} was never trained with {listed}. {_MAY_SCORE_LOW}")


def check_wrapping(name: str, agent: object, env: gymnasium.Env, here: Wrapping) -> None:
    """Compare the wrappers that one of our agents is used to with those around `env`."""
    if not isinstance(agent, Policy):
        return
    learner = hasattr(agent, "trained_with")
    before: Wrapping | None = getattr(agent, "trained_with", Wrapping())
    if before is None:  # a model from elsewhere, of which only the spaces are known
        return
    require_wrappers(name, before, here)
    core = core_of(env)
    for what in ("observation", "action") if learner else ("action",):
        was_changed, is_changed = getattr(before, what), getattr(here, what)
        if not is_changed or (was_changed and before.wrappers == here.wrappers):
            continue
        if not was_changed and not _alike(getattr(env, f"{what}_space"), getattr(core, f"{what}_space")):
            or_train = ", or train with it" if learner else ""
            raise ValueError(
                f"the agent {name} does not fit: it knows only the environment's own {what}s, and {here.listed} "
                f"gives them another space. Compare it without that wrapper{or_train}"
            )
        used_to = f"was trained with {before.listed}" if learner else "does not plan for that"
        checks.mention(f"{here.listed} changes the {what}s here, but the agent {name} {used_to}")


def require_wrappers(name: str, before: Wrapping, here: Wrapping) -> None:
    for what in ("observation", "action"):
        if getattr(before, what) and not getattr(here, what):
            raise ValueError(
                f"the agent {name} does not fit: it was trained with {before.listed}, which changed its {what}s, "
                "and nothing changes them here. Give the function that makes that environment: "
                "compare([agent], make), or --env module:make"
            )


def _alike(wrapped: gymnasium.Space, bare: gymnasium.Space) -> bool:
    """Return whether a wrapped space means the same as the bare one.

    Wrappers that clip or add noise leave the numbers' meaning, and only lift their limits.
    """
    unlimited = isinstance(wrapped, gymnasium.spaces.Box) and not wrapped.is_bounded()
    return wrapped == bare or (unlimited and wrapped.shape == bare.shape)


def _without_importing(table: Mapping[str, Any], given: Scenario) -> Scenario:
    """Rebuild a stored scenario with stand-ins for the user's own code.

    Flying an agent must not need the code of the functions and parts that it was trained on.
    """
    own: dict[str, Any] = {
        name: _stand_in(value["function"])
        for name, value in table.items()
        if isinstance(value, dict) and "function" in value
    }
    for setting, base in (("objective", Objective), ("path_loss", ChannelModel)):
        if isinstance(table.get(setting), dict) and "class" in table[setting]:
            own[setting] = _stand_in_part(table[setting], base, given)
    if "digest" in table.get("path_loss", {}):  # a radio map
        has_map = given.radio.channel.places is not None
        if has_map and _map_digest(given) == table["path_loss"]["digest"]:
            own["path_loss"] = given.path_loss
        else:
            own |= {"path_loss": _empty_part("RadioMap", ChannelModel), "buildings": None}
    own["processes"] = [_stand_in_part(process, Process, given) for process in table.get("processes", ())]
    own["controls"] = [
        control if isinstance(control, str) else _stand_in_part(control, Control, given)
        for control in table.get("controls", ())
    ]
    return Scenario.from_dict({**table, **own})


def _map_digest(scenario: Scenario) -> str | None:
    only_the_map = Scenario(path_loss=scenario.path_loss).to_dict()["path_loss"]
    return dict(only_the_map).get("digest")


def _stand_in_part(stored: dict[str, Any], base: type, given: Scenario) -> object:
    """Return the stored arguments for a class that the given scenario has too; else an empty class of that name."""
    name = stored["class"].partition(":")[2]
    for part in (given.objective, given.path_loss, *given.processes, *given.controls):
        if type(part).__qualname__ == name:
            return stored | {"class": f"{type(part).__module__}:{name}"}
    return _empty_part(name, base)


def _empty_part(name: str, base: type) -> object:
    """Make a part that is never used. Its attributes fill in what objectives, channels and controls must have."""
    return type(
        name, (base,), {"value": None, "loss": None, "gain": None, "low": 0, "high": 1, "default": 0}
    )()


def _stand_in(name: str) -> object:
    def unknown(*arguments: Any) -> np.ndarray:
        """Return a loss that covers nobody. It stands in for a function, and nothing is flown with it."""
        return np.full(np.broadcast(*arguments).shape, 1000.0)

    unknown.__qualname__ = name.partition(":")[2]
    return unknown


def _shown(scenario: Scenario, setting: str) -> str:
    value = getattr(scenario, setting)
    return getattr(value, "__qualname__", f"{value!r:.60}")


def _differing(one: object, other: object, *settings: str) -> list[str]:
    return [name for name in settings if getattr(one, name) != getattr(other, name)]


def _control_names(scenario: Scenario) -> list[str]:
    return [control.name for control in scenario.problem.controls]


def _causes_of_misreading(before: Scenario, given: Scenario, adapts: bool) -> list[str]:
    """List the settings whose other values would give the observation or the action another meaning."""
    causes = _differing(before, given, "observation", "action")
    if _control_names(before) != _control_names(given):
        causes.append("controls")
    if not causes and before.observation == "layers" and layer_names(before) != layer_names(given):
        return [name for name in differing_settings(before, given) if name in _DECIDING_LAYERS]
    if adapts:
        return causes
    if before.observation != "map":  # each of these adds numbers to a vector
        for name in ("comm_range", "battery", "end"):
            if (getattr(before, name) is None) != (getattr(given, name) is None):
                causes.append(name)
        if before.problem.objective.counts_bits != given.problem.objective.counts_bits:
            causes.append("objective")
        if before.has_zones != given.has_zones:
            causes += _differing(before, given, "buildings", "no_fly")
        causes += _differing(before, given, "n_drones")
        if before.moving != given.moving:
            causes.append("mobility" if before.mobility != given.mobility else "users")
    if not causes and observation_space(before, 1) != observation_space(given, 1):
        count = {"users": "n_users", "nearest": "n_nearest"}.get(given.observation)
        differing = differing_settings(before, given)
        sizing = [name for name in differing if name in (count, "processes", "demand", "max_path_loss")]
        return sizing or differing
    return causes


def _useless_altitude(before: Scenario, given: Scenario) -> float | None:
    """Return the altitude that the agent has learnt, if it covers almost nobody here; else None.

    An agent sees its altitude as a share of the limits, and keeps to the share that paid in training.
    """
    if before.widest is None or given.widest is None:
        return None
    altitude = float(np.interp(before.widest.altitude, before.altitude, given.altitude))
    there = given.replace(altitude=(altitude, altitude)).widest
    return altitude if there is None or there.radius < given.widest.radius / 4 else None
