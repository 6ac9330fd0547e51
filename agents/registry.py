"""Agents by name."""

import functools
import os
import re
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any, Protocol

import gymnasium

from dronecell_env import checks
from dronecell_env.code_names import import_named, is_code_name
from dronecell_env.files import PathLike

from .agent import scenario_of
from .baselines import (
    feedback,
    heuristics,
    hidden_users,
    hindsight,
    missions,
    optimal,
    optimisers,
    probes,
    spread,
    tour,
)
from .draws.drawn_env import RenewedAgent, draws_settings
from .learning import compatibility, model_files, trained
from .per_drone import PerDrone, is_for_drones
from .wrapping import Wrapping


class Predictor(Protocol):
    """Anything with SB3's `predict(observation) -> (action, state)`."""

    @property
    def predict(self) -> Callable[..., tuple[Any, Any]]: ...


AgentLike = PathLike | Callable[..., Any] | Mapping[str, Any]


def _or_the_best_flight(agent: Callable[..., Any]) -> Callable[..., Any]:
    """Return a maker of this agent, or of `BestFlight` if the objective is about the bits of the episode."""

    def make(env: Any, **options: Any) -> Any:
        is_mission = scenario_of(env).problem.objective.counts_bits
        return (missions.BestFlight if is_mission else agent)(env, **options)

    return make


AGENTS: dict[str, Callable[..., Any]] = {
    "optimal": _or_the_best_flight(optimal.Optimal),
    "minlp": optimal.Minlp,
    "hindsight": _or_the_best_flight(hindsight.Hindsight),
    "ppo": trained.shipped,
    "mean-model": optimal.MeanModel,
    "lookahead": hindsight.Lookahead,
    "sca": missions.Sca,
    "tsp": missions.Tsp,
    "circle": missions.Circle,
    "tour": tour.Tour,
    "feedback": feedback.Feedback,
    "sweep": hidden_users.Sweep,
    "explore": hidden_users.Explore,
    "spread": spread.Spread,
    "grid": optimisers.Grid,
    "pso": optimisers.ParticleSwarm,
    "greedy": optimisers.Greedy,
    "kmeans": heuristics.KMeans,
    "centroid": heuristics.Centroid,
    "best-probe": probes.BestProbe,
    "roving-probe": probes.RovingProbe,
    "near-probe": probes.NearProbe,
    "random": heuristics.Random,
    "hover": heuristics.Hover,
}


def make_agent(name: AgentLike, env: Any, **options: Any) -> Predictor:
    """Make an agent for an environment.

    A saved model's VecNormalize statistics are looked for beside `NAME.zip`: as `NAME_vecnormalize.pkl`, as one
    `vecnormalize.pkl` or `vec_normalize.pkl`, or under the names of CheckpointCallback and RL Zoo. The option
    `vecnormalize=PATH` names another file. Frames are stacked as far as the model's observation space asks. A model
    outside a run's folder is checked only by its spaces, which do not tell "velocity" from "waypoint". An RL Zoo
    folder stands for its last model.

    Args:
        name: a built-in agent; the path of a run's folder or of a saved model; or your own class or function of
            (env), itself or as "module:name". It may also be a policy for each drone, as in PettingZoo: a
            dictionary of them, or a function of (observations), (observation) or (observation, agent).
        env: a dronecell environment, however it is wrapped or batched.
        **options: go to the agent's constructor.

    Returns:
        An object with stable-baselines3's `predict(observation) -> (action, state)`.
    """
    if draws_settings(env):
        return RenewedAgent(lambda: _made(name, env, options), env)
    return _made(name, env, options)


def _made(name: AgentLike, env: Any, options: dict[str, Any]) -> Predictor:
    agent = factory_of(name)(env, **options)
    if not callable(getattr(agent, "predict", None)):
        raise ValueError(f"the agent {name} has no method predict(observation) -> (action, state)")
    return trained.with_its_input(agent, env)


def agent_for(name: AgentLike, env: gymnasium.Env, wrapping: Wrapping) -> Predictor:
    """Make an agent as `make_agent` does, and check it against what the environment's wrappers change."""
    agent = make_agent(name, env)
    compatibility.check_wrapping(getattr(name, "__name__", str(name)), agent, env, wrapping)
    return agent


def by_name(agents: Any) -> dict[str, AgentLike]:
    """Convert one agent, a list or a dictionary to a dictionary by name. A mistyped name is refused at once."""
    if isinstance(agents, Mapping) and is_for_drones(agents):
        agents = [agents]
    if not isinstance(agents, Mapping):
        listed = agents if isinstance(agents, list | tuple) else [agents]
        agents = {}
        for agent in listed:
            name = "policies" if isinstance(agent, Mapping) else getattr(agent, "__name__", str(agent))
            agents[f"{name} ({len(agents) + 1})" if name in agents else name] = agent
    if not agents:
        raise ValueError("give at least one agent")
    for agent in agents.values():
        factory_of(agent)
    return {
        name: factory_of(agent) if isinstance(agent, Mapping) else agent for name, agent in agents.items()
    }


def takes_batches(name: AgentLike) -> bool:
    """Return whether an agent can fly a batch of episodes.

    Built-in and saved agents do. One's own must say so, since it may count on one episode after another.
    """
    return (
        name in AGENTS or path_of(name) is not None or bool(getattr(factory_of(name), "takes_batches", False))
    )


def labelled(name: str, sees: str | None) -> str:
    """Return an agent's name for a picture, with a remark if it sees more than the others."""
    marks = {"the future": "clairvoyant", "everything": "sees hidden users"}
    return f"{name} ({marks[sees]})" if sees in marks else name


def factory_of(name: AgentLike) -> Callable[..., Any]:
    if is_for_drones(name):
        return functools.partial(PerDrone, name)
    if callable(name):
        return name
    if not isinstance(name, str | os.PathLike):
        raise ValueError(
            f"give an agent's name or path, or a function like `lambda env: model`; not {name!r:.60}"
        )
    if isinstance(name, str) and name in AGENTS:
        return AGENTS[name]
    if path := path_of(name):
        return functools.partial(trained.load, path)
    text = os.fspath(name)
    if is_code_name(text):
        return factory_of(import_named("agent", text, also=Mapping))
    if re.search(r"[./\\]", text):
        raise FileNotFoundError(f"there is no run or saved model at {text}")
    raise ValueError(checks.unknown("agent", text, AGENTS))


def files_of(name: AgentLike) -> list[Path]:
    """Return the files that decide how a saved agent flies. Other agents have none."""
    path = path_of(name)
    files = model_files.agent_files(path) if path else []
    return files + [found for file in files for found in model_files.statistics_files(file)]


def path_of(name: AgentLike) -> Path | None:
    """Return the file or folder that a name stands for. SB3 adds ".zip" when it saves, so it may be left out."""
    if not isinstance(name, str | os.PathLike) or name in AGENTS:
        return None
    return next((path for path in (Path(name), Path(f"{name}.zip")) if path.exists()), None)
