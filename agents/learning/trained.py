"""Flying trained agents: pointer networks stored as plain arrays, and any saved SB3 model."""

import json
import tomllib
import zipfile
from pathlib import Path
from typing import Any

import numpy as np

from dronecell_env import Clustered, Scenario, action_space, checks, observation_space
from dronecell_env.files import atomic
from dronecell_env.scenario import SETTINGS

from ..agent import Policy, simulations_of
from . import pointer
from .threads import one_thread

FORMAT = 1
SHIPPED = Path(__file__).parent / "trained"
# With other values of these, the same numbers in an observation or action mean something else.
_MEANING = ("observation", "action")


class PointerAgent(Policy):
    """A trained ProbePolicy, in NumPy."""

    def __init__(self, env: Any, path: Path) -> None:
        super().__init__(env)
        try:
            with np.load(path, allow_pickle=False) as stored:
                weights = dict(stored)
            about = json.loads(weights.pop("about").item())
            checks.file_format("agent", about["format"], FORMAT)
            trained_on = _scenario_in(about["scenario"])
            self.weights = weights | pointer.probe_constants(about["stride"])
        except (KeyError, TypeError, ValueError, EOFError, zipfile.BadZipFile) as error:
            raise ValueError(f"{path} is not a readable dronecell agent: {error}") from None
        check_fit(path.stem if path.parent == SHIPPED else str(path), trained_on, self.scenario)

    def _decide(self, observation: Any) -> np.ndarray:
        observations = self._by_drone(observation)
        return np.clip(pointer.best_action_on_probes(self.weights, observations), -1, 1).astype(np.float32)


class Sb3Agent(Policy):
    """The policy in a model that SB3 saved, whatever the algorithm: for one drone, or a whole fleet."""

    def __init__(self, env: Any, path: Path) -> None:
        super().__init__(env)
        self.policy = _load_policy(path)
        has = self.policy.observation_space, self.policy.action_space
        for drones in (1, self.scenario.n_drones):
            needs = (
                observation_space(self.scenario, drones),
                action_space(self.scenario, drones),
            )
            if has == needs:
                return
        raise ValueError(
            f"{path} does not fit: it observes {has[0]} and acts in {has[1]}, "
            f"but this scenario has {needs[0]} and {needs[1]}"
        )

    def predict(
        self, observation: Any, state: Any = None, episode_start: Any = None, deterministic: bool = True
    ) -> tuple[Any, Any]:
        self._memory, self._starting, self._deterministic = state, episode_start, deterministic
        return super().predict(observation)[0], self._memory

    def _decide(self, observation: Any) -> np.ndarray:
        rows = self._by_drone(observation).reshape(-1, *self.policy.observation_space.shape)
        starting = (
            None if self._starting is None else np.repeat(self._starting, len(rows) // len(self._starting))
        )
        with one_thread():
            actions, self._memory = self.policy.predict(rows, self._memory, starting, self._deterministic)
        return actions.reshape(-1) if self.scenario.action == "discrete" else actions.reshape(-1, 3)


def shipped(env: Any) -> PointerAgent:
    """The one of the package's agents that was trained nearest to this scenario."""
    scenario = simulations_of(env)[0].scenario
    kind = "clustered" if isinstance(scenario.users, Clustered) else "uniform"
    kind = "fleet" if scenario.n_drones > 1 else "moving" if scenario.moving else kind
    return PointerAgent(env, SHIPPED / f"ppo-{kind}.npz")


def load(path: Path, env: Any) -> Policy:
    if path.is_dir():
        found = next((path / name for name in ("agent.npz", "model.zip") if (path / name).exists()), None)
        if found is None:
            raise ValueError(f"{path} holds no trained agent: neither agent.npz nor model.zip")
        path = found
    if path.suffix == ".npz":
        return PointerAgent(env, path)
    for folder in path.absolute().parents[:2]:
        if (folder / "run.json").exists() and (folder / "scenario.toml").exists():
            trained_on = _scenario_in(tomllib.loads((folder / "scenario.toml").read_text(encoding="utf-8")))
            check_fit(str(path), trained_on, simulations_of(env)[0].scenario)
            break
    return Sb3Agent(env, path)


def save_pointer(path: Path, policy: Any, scenario: Scenario, training: dict[str, Any]) -> None:
    weights = {
        name: value.detach().numpy() for name, value in policy.mlp_extractor.named_parameters(recurse=False)
    }
    about = {"format": FORMAT, "scenario": scenario.to_dict(), "stride": policy.geometry["stride"]}
    with atomic(path) as scratch:
        np.savez_compressed(scratch, about=json.dumps(about | {"training": training}), **weights)


def _scenario_in(table: dict[str, Any]) -> Scenario:
    """Flying an agent must not need the code of the layout that it was trained on."""
    if "function" in table.get("users", ()):
        return Scenario.from_dict(table | {"users": _own_layout})
    return Scenario.from_dict(table)


def _own_layout(*_: Any) -> None:
    """Stands for a layout that is known only to have been the trainer's own."""


def check_fit(name: str, trained_on: Scenario, given: Scenario) -> None:
    """Refuse a scenario whose observations or actions the agent would misread; mention any other difference."""
    differences = {
        setting: f"{setting}={getattr(trained_on, setting)!r:.60} (here {getattr(given, setting)!r:.60})"
        for setting in SETTINGS
        if getattr(trained_on, setting) != getattr(given, setting)
        and not (setting == "users" and callable(trained_on.users) and callable(given.users))
    }
    if not differences:
        return
    told = f"it was trained with {', '.join(differences.values())}"
    if _layout(trained_on) != _layout(given):
        raise ValueError(f"the agent {name} does not fit this scenario: {told}")
    checks.mention(f"the agent {name} may fly worse here: {told}")


def _layout(scenario: Scenario) -> tuple[Any, ...]:
    meaning = [getattr(scenario, setting) for setting in _MEANING]
    extras = scenario.battery is None, scenario.moving, scenario.n_drones
    return *meaning, observation_space(scenario, 1).shape, scenario.observation == "map" or extras


def _load_policy(path: Path) -> Any:
    if not zipfile.is_zipfile(path):
        raise ValueError(f"{path} is neither a model saved by stable-baselines3 nor an agent.npz")
    reader = checks.import_extra("stable_baselines3.common.save_util", "train")
    data, parameters, _ = reader.load_from_zip_file(path, device="cpu")
    if not data or "policy_class" not in data or "policy" not in parameters:
        raise ValueError(f"{path} holds no stable-baselines3 policy")
    options = data["policy_kwargs"] | ({"use_sde": True} if data.get("use_sde") else {})
    policy = data["policy_class"](data["observation_space"], data["action_space"], lambda _: 0.0, **options)
    policy.load_state_dict(parameters["policy"])
    return policy
