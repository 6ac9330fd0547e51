"""Loading trained agents: our networks stored as plain arrays, and any saved SB3 model."""

import json
import sys
import tomllib
import zipfile
from pathlib import Path
from typing import Any

import gymnasium
import numpy as np

from dronecell_env import Scenario, checks, observation_scales
from dronecell_env.files import PathLike, atomic

from ..agent import Policy, scenario_of
from ..draws.span import Span
from ..sources import differing_settings
from ..wrapping import Wrapping, wrapper_classes
from . import compatibility, layer_inputs, layer_network, mission_network, model_files, pointer
from .run_folder import DRAWN_EXAMPLE, read_fields, runs_in

FORMAT = 3
SHIPPED = Path(__file__).parent / "trained"
_GENERAL_AGENT = SHIPPED / "ppo-anywhere.npz"
# The agent of each id. With only these settings changed, it is still the one to fly.
_OWN_AGENTS = {
    "DroneCell-v0": "uniform",
    "DroneCellClustered-v0": "clustered",
    "DroneCellMoving-v0": "moving",
    "DroneCellFleet-v0": "fleet",
    "DroneCellRate-v0": "rate",
    "DroneCellFair-v0": "fair",
    "DroneCellCity-v0": "city",
    "DroneCellSearch-v0": "search",
    "DroneCellForecast-v0": "forecast",
    "DroneCellOffload-v0": "offload",
    "DroneCellSwarm-v0": "swarm",
}
_HARMLESS = {"steps", "n_users", "energy_weight", "power", "bandwidth", "n_nearest"}


def _read(path: Path) -> tuple[dict[str, np.ndarray], dict[str, Any]]:
    """Return the weights in an agent's file, and what it says about itself."""
    try:
        with np.load(path, allow_pickle=False) as stored:
            weights = dict(stored)
        about = json.loads(weights.pop("about").item())
        checks.file_format("agent", about["format"], FORMAT)
        if not (about.get("layers") or about.get("mission")):
            weights |= pointer.probe_constants(about["stride"])
        return weights, about | {"scenario": about["scenario"]}
    except (KeyError, TypeError, ValueError, EOFError, zipfile.BadZipFile) as error:
        raise ValueError(f"{path} is not a readable dronecell agent: {error}") from None


def network_agent(env: Any, path: Path) -> Policy:
    """Return the agent that flies the network in an .npz file."""
    return (MissionAgent if _read(path)[1].get("mission") else NetworkAgent)(env, path)


def _name_of(path: Path) -> str:
    return path.stem if path.parent == SHIPPED else str(path)


class MissionAgent(Policy):
    """A trained MissionPolicy, in NumPy. It reads any number of users, any area and any duration."""

    trained_with = Wrapping()

    def __init__(self, env: Any, path: Path) -> None:
        super().__init__(env)
        name, (weights, about) = _name_of(path), _read(path)
        if not mission_network.suits(self.scenario):
            raise ValueError(f"the agent {name} does not fit this scenario: it needs {mission_network.NEEDS}")
        compatibility.check_scenario(name, about["scenario"], self.scenario, Span({}), adapts=True)
        self.geometry = mission_network.geometry_of(self.scenario)
        self.weights = weights | {"amounts": np.array(self.geometry["amounts"], np.float32)}

    def _decide(self, observation: Any) -> np.ndarray:
        rows = self._by_drone(observation)
        pointer.require_raw(rows)
        return mission_network.best_action(self.weights, self.geometry, rows).clip(-1, 1).astype(np.float32)


class NetworkAgent(Policy):
    """A trained ProbePolicy or LayerPolicy, in NumPy."""

    trained_with = Wrapping()

    def __init__(self, env: Any, path: Path) -> None:
        super().__init__(env)
        name, (weights, about) = _name_of(path), _read(path)
        trained_on, self.layers = about["scenario"], about.get("layers")
        self.weights = weights | (layer_inputs.probe_constants() if self.layers else {})
        if trained_on is None or path == _GENERAL_AGENT:
            compatibility.check_for_general_agent(name, self.scenario)
        else:
            drawn = Span(about.get("span", {}))
            compatibility.check_scenario(name, trained_on, self.scenario, drawn, adapts=bool(self.layers))
        own_size = observation_scales(self.scenario).own_size + layer_inputs.PROBES_START
        if self.layers:
            self.weights["matrix"] = layer_inputs.head_matrix(self.scenario)
        elif len(weights["first"]) != own_size + pointer.N_SUMMARY:
            raise ValueError(f"the agent {name} does not fit: its processes gave the drones other columns")

    def _decide(self, observation: Any) -> np.ndarray:
        rows = self._by_drone(observation)
        pointer.require_raw(rows, probes=layer_inputs.N_PROBES)
        if self.layers:
            matrix = self.weights["matrix"]
            # The general agent reads only the first of several layers.
            size = layer_inputs.raw_head_size(matrix) + len(self.layers) * layer_inputs.BLOCK
            seen = layer_network.features(np, self.weights, layer_inputs.standard(np, matrix, rows[:, :size]))
            actions = layer_network.choices(np, self.weights, seen).best_action(np)
        else:
            actions = pointer.best_action_on_probes(self.weights, rows)
        return actions.clip(-1, 1).astype(np.float32)


def shipped(env: Any) -> Policy:
    """Load the shipped agent: an id's own where it suits the scenario, and else the general one."""
    return network_agent(env, shipped_file(scenario_of(env)))


def shipped_file(scenario: Scenario) -> Path:
    if mission_network.suits(scenario):
        return SHIPPED / ("ppo-max-min.npz" if scenario.controls else "ppo-collect.npz")
    for env_id, name in _OWN_AGENTS.items():
        own = Scenario.of(env_id)
        if own.observation == scenario.observation == "layers" and name != "forecast":
            # These know what the general agent does not, and read any scenario with the same task.
            suits = _task(own) == _task(scenario)
        else:
            suits = _HARMLESS.issuperset(differing_settings(own, scenario))
        if suits:
            return SHIPPED / f"ppo-{name}.npz"
    return _GENERAL_AGENT


def _task(scenario: Scenario) -> tuple[object, ...]:
    return scenario.objective, layer_inputs.layer_names(scenario)


def load(path: Path, env: Any, vecnormalize: PathLike | None = None) -> Policy:
    """Load a trained agent from a file or a run's folder.

    `vecnormalize` is the file of a model's statistics, where it is not found by its name.
    """
    if not (files := model_files.agent_files(path)):
        if (runs := runs_in(path)) and runs != [path]:
            raise ValueError(f"{path} holds several runs; give one, such as {runs[0]}")
        raise ValueError(f"{path} holds no trained agent: no agent.npz, no model.zip and no RL Zoo model")
    if (file := files[0]).suffix == ".npz":
        return network_agent(env, file)
    checks.import_extra("stable_baselines3", "train")
    from .sb3_agent import load_model

    agent_wrapping = None
    for folder in file.absolute().parents[:2]:  # a checkpoint lies one folder down
        if (folder / "run.json").exists() and (folder / "scenario.toml").exists():
            agent_wrapping = _check_against_run(str(path), folder, env)
            break
    agent = load_model(file, env, vecnormalize)
    agent.trained_with = agent_wrapping
    return agent


def _check_against_run(name: str, folder: Path, env: Any) -> Wrapping:
    """Refuse an environment that the run's model would misread, and return the wrappers that it is used to."""
    run = read_fields(folder)
    if isinstance(env, gymnasium.Env) and not wrapper_classes(env):
        compatibility.require_wrappers(name, run["wrapping"], Wrapping())
    scenario_file = folder / (DRAWN_EXAMPLE if run["draw"] else "scenario.toml")
    trained_on = tomllib.loads(scenario_file.read_text(encoding="utf-8"))
    adapts = bool(run["draw"]) and run["recipe"].policy == "LayerPolicy"
    compatibility.check_scenario(name, trained_on, scenario_of(env), run["span"], adapts)
    return run["wrapping"]


def with_its_input(agent: Any, env: Any) -> Any:
    """Wrap an SB3 model so that its observations are normalised and stacked as in training.

    Other agents are returned as they are.
    """
    sb3 = sys.modules.get("stable_baselines3.common.base_class")
    if sb3 is None or not isinstance(agent, sb3.BaseAlgorithm):
        return agent
    from .sb3_agent import from_model

    return from_model(agent, env)


def save_network(path: Path, policy: Any, scenario: Scenario, training: dict[str, Any], span: Span) -> None:
    """Save a policy's weights as an .npz file.

    If settings were drawn, `scenario` is an example from their `span`.
    """
    parameters = policy.mlp_extractor.named_parameters(recurse=False)
    weights: dict[str, Any] = {name: value.detach().cpu().numpy() for name, value in parameters}
    about: dict[str, Any] = {"scenario": scenario.to_dict(), "training": training, "span": span.limits}
    about["scenario"].get("path_loss", {}).pop("npz", None)  # a radio map's digest is enough to know it again
    if "amounts" in getattr(policy, "geometry", ()):
        about |= {"format": 3, "mission": True}
    elif hasattr(policy, "geometry"):
        about |= {"format": 1, "stride": policy.geometry["stride"]}
    else:
        about |= {"format": 2, "layers": layer_inputs.layer_names(scenario)}
    with atomic(path) as scratch:
        np.savez_compressed(scratch, about=json.dumps(about), **weights)
