"""Loading trained agents: pointer networks stored as plain arrays, and any saved SB3 model."""

import json
import sys
import tomllib
import zipfile
from pathlib import Path
from typing import TYPE_CHECKING, Any

import gymnasium
import numpy as np

from dronecell_env import Clustered, Scenario, checks
from dronecell_env.files import PathLike, atomic

from ..agent import Policy, scenario_of
from ..wrapping import Wrapping, wrapper_classes
from . import fit, pointer, saved
from .run_folder import read_wrapping

if TYPE_CHECKING:
    from .policies import ProbePolicy

FORMAT = 1
SHIPPED = Path(__file__).parent / "trained"


class PointerAgent(Policy):
    """A trained ProbePolicy, in NumPy."""

    trained_with = Wrapping()

    def __init__(self, env: Any, path: Path) -> None:
        super().__init__(env)
        try:
            with np.load(path, allow_pickle=False) as stored:
                weights = dict(stored)
            about = json.loads(weights.pop("about").item())
            checks.file_format("agent", about["format"], FORMAT)
            trained_on = dict(about["scenario"])
            self.weights = weights | pointer.probe_constants(about["stride"])
        except (KeyError, TypeError, ValueError, EOFError, zipfile.BadZipFile) as error:
            raise ValueError(f"{path} is not a readable dronecell agent: {error}") from None
        fit.check_scenario(path.stem if path.parent == SHIPPED else str(path), trained_on, self.scenario)

    def _decide(self, observation: Any) -> np.ndarray:
        observations = self._by_drone(observation)
        pointer.require_raw(observations, probes=len(self.weights["neighbours"]))
        return np.clip(pointer.best_action_on_probes(self.weights, observations), -1, 1).astype(np.float32)


def shipped(env: Any) -> PointerAgent:
    """The one of the package's agents that was trained nearest to this scenario."""
    scenario = scenario_of(env)
    kind = "clustered" if isinstance(scenario.users, Clustered) else "uniform"
    kind = "fleet" if scenario.n_drones > 1 else "moving" if scenario.moving else kind
    return PointerAgent(env, SHIPPED / f"ppo-{kind}.npz")


def load(path: Path, env: Any, vecnormalize: PathLike | None = None) -> Policy:
    """`vecnormalize` is the file of a model's statistics, where it is not found by its name."""
    if not (files := saved.agent_files(path)):
        raise ValueError(f"{path} holds no trained agent: no agent.npz, no model.zip and no RL Zoo model")
    if (file := files[0]).suffix == ".npz":
        return PointerAgent(env, file)
    checks.import_extra("stable_baselines3", "train")
    from .sb3_agent import load_model

    wrapping = None
    for folder in file.absolute().parents[:2]:
        if (folder / "run.json").exists() and (folder / "scenario.toml").exists():
            wrapping = read_wrapping(folder)
            if isinstance(env, gymnasium.Env) and not wrapper_classes(env):
                fit.require_wrappers(str(path), wrapping, Wrapping())
            trained_on = tomllib.loads((folder / "scenario.toml").read_text(encoding="utf-8"))
            fit.check_scenario(str(path), trained_on, scenario_of(env))
            break
    agent = load_model(file, env, vecnormalize)
    agent.trained_with = wrapping
    return agent


def with_its_input(agent: Any, env: Any) -> Any:
    """An SB3 model gets its observations normalised and stacked as in training. Other agents stay as they are."""
    sb3 = sys.modules.get("stable_baselines3.common.base_class")
    if sb3 is None or not isinstance(agent, sb3.BaseAlgorithm):
        return agent
    from .sb3_agent import from_model

    return from_model(agent, env)


def save_pointer(path: Path, policy: "ProbePolicy", scenario: Scenario, training: dict[str, Any]) -> None:
    parameters = policy.mlp_extractor.named_parameters(recurse=False)
    weights: dict[str, Any] = {name: value.detach().cpu().numpy() for name, value in parameters}
    about = {"format": FORMAT, "scenario": scenario.to_dict(), "stride": policy.geometry["stride"]}
    with atomic(path) as scratch:
        np.savez_compressed(scratch, about=json.dumps(about | {"training": training}), **weights)
