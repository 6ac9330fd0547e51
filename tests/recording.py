"""What a release promises, as data: whole episodes, the public interface, flags and JSON keys.

`python tests/recording.py FOLDER` records the installed dronecell into a new folder of tests/released/.
"""

import contextlib
import dataclasses
import inspect
import io
import itertools
import json
import sys
import tempfile
from pathlib import Path

import gymnasium as gym
import numpy as np
import typer

import dronecell_agents
import dronecell_env
from dronecell_agents.cli import make_app

OBSERVATIONS = ("probes", "users", "nearest", "map")
ACTIONS = ("velocity", "waypoint", "discrete")
MOBILITIES = ("static", "random-waypoint", "gauss-markov", "groups")
COMMANDS = {
    "solve": "solve users.csv --json",
    "solve in degrees": "solve degrees.csv --json",
    "solve a fleet": "solve users.csv --n-drones 2 --json",
    "run": "run optimal --steps 3 --json",
    "run two": "run optimal hover --steps 3 --json",
    "compare": "compare optimal hover --steps 30 --episodes 2 --json",
    "compare a sweep": "compare optimal hover --steps 30 --episodes 2 --vary n_users=5,6 --json",
    "train": "train --timesteps 100 --steps 2 --out run --json",
}


def episode_cases(ids):
    """For each id, every observation with every mobility. The actions and the batteries take turns."""
    for env_id in ids:
        yield {"id": env_id}
        yield {"id": env_id, "battery": 6e4, "energy_weight": 0.2, "interference": True}
        for turn, (observation, mobility) in enumerate(itertools.product(OBSERVATIONS, MOBILITIES)):
            case = {"id": env_id, "observation": observation, "mobility": mobility}
            yield case | {"action": ACTIONS[turn % 3]} | ({"battery": 7e4} if turn % 5 == 1 else {})


def whole_episodes(case):
    """A row for each step of a seeded episode and of the next. Three weighted sums stand for an observation."""
    settings = dict(case)
    env, rows = gym.make(settings.pop("id"), **settings), []
    size = int(np.prod(env.observation_space.shape))
    mixers = np.sin(np.outer((1.0, 2.3, 3.7), np.arange(1, size + 1)))
    for seed in (7, None):
        (observation, info), outcome = env.reset(seed=seed), (0, False, False)
        for step in itertools.count():
            figures = [info["covered"], info["coverage"], info["energy"], *info["position"].ravel()]
            rows.append([*outcome, *figures, *mixers @ observation.ravel()])
            if outcome[1] or outcome[2]:
                break
            wave = np.sin(1 + step / 5 + 2 * np.arange(np.prod(env.action_space.shape, dtype=int)))
            action = (13 + 13 * wave).astype(int) if case.get("action") == "discrete" else wave
            if hasattr(env.action_space, "nvec"):  # a control has fewer choices than the motion
                action %= env.action_space.nvec
            observation, *outcome, info = env.step(action.reshape(env.action_space.shape))
    return np.array(rows, np.float32)


def _parameters(function):
    return [
        [name, parameter.kind.name, None if parameter.default is parameter.empty else repr(parameter.default)]
        for name, parameter in inspect.signature(function).parameters.items()
    ]


def _members(name, kind):
    """The methods, properties and fields that our own classes give it."""
    found = {}
    for member in dir(kind):
        owner = next((base for base in kind.__mro__ if member in vars(base)), object)
        if not member.startswith("_") and owner.__module__.startswith("dronecell_"):
            is_method = inspect.isfunction(getattr(kind, member))
            found[f"{name}.{member}"] = _parameters(getattr(kind, member)) if is_method else []
    if dataclasses.is_dataclass(kind):
        for field in dataclasses.fields(kind):
            default = None if field.default is dataclasses.MISSING else repr(field.default)
            found[f"{name}.{field.name}"] = [["default", "FIELD", default]]
    return found


def interface():
    """Each public name's parameters, as [name, kind, default]."""
    found = {}
    for module, more in ((dronecell_env, ()), (dronecell_agents, dronecell_agents._NEEDING_TORCH)):
        for name in (*module.__all__, *more):
            value = getattr(module, name)
            found[name] = _parameters(value)
            if inspect.isclass(value):
                found |= _members(name, value)
    forms = {
        "env": gym.make("DroneCell-v0").unwrapped,
        "batch": gym.make_vec("DroneCell-v0", 1),
        "parallel": dronecell_env.parallel_env(),
    }
    for name, form in forms.items():
        found |= _members(name, type(form))
    return found


def flags():
    """For each command, every spelling of its arguments and flags, with the default and the count of values."""
    return {
        name: {
            spelling: [repr(parameter.default), parameter.nargs, parameter.multiple]
            for parameter in command.params
            for spelling in (*parameter.opts, *parameter.secondary_opts)
        }
        for name, command in typer.main.get_command(make_app()).commands.items()
    }


def _paths(value, path=""):
    if isinstance(value, dict):
        return {found for key, inner in value.items() for found in _paths(inner, f"{path}.{key}")} or {path}
    if isinstance(value, list):
        return {found for inner in value for found in _paths(inner, f"{path}[]")} or {path}
    return {f"{path}: {'number' if type(value) in (int, float) else type(value).__name__}"}


def json_keys(command):
    """The path and the type of every value that a command prints."""
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        Path("users.csv").write_text("x,y\n100,0\n300,0\n5000,0\n")
        Path("degrees.csv").write_text("latitude,longitude\n48.1,11.5\n48.101,11.501\n")
        with contextlib.redirect_stdout(io.StringIO()) as printed:
            make_app()(command.split(), standalone_mode=False)
    return sorted(_paths(json.loads(printed.getvalue())))


def flights(cases):
    """Where each agent ends, and its score, in one episode of each id."""
    return {
        env_id: {
            name: [result["episode"], *np.ravel(result["position"]).tolist()]
            for name, result in dronecell_agents.run(names, env_id, seed=3, steps=12, n_users=20).items()
        }
        for env_id, names in cases.items()
    }


def record_episodes(folder, ids):
    cases = {json.dumps(case): whole_episodes(case) for case in episode_cases(ids)}
    np.savez_compressed(folder / "whole-episodes.npz", **cases)


if __name__ == "__main__":
    from dronecell_agents.registry import AGENTS

    folder = Path(sys.argv[1])
    folder.mkdir()
    ids = [name for name in gym.registry if name.startswith("DroneCell")]
    record_episodes(folder, ids)
    recorded = {
        "interface": interface(),
        "flags": flags(),
        "json-keys": {name: json_keys(command) for name, command in COMMANDS.items()},
        "flights": flights(dict.fromkeys(ids, tuple(AGENTS))),
    }
    for name, content in recorded.items():
        lines = ",\n".join(f" {json.dumps(key)}: {json.dumps(value)}" for key, value in content.items())
        (folder / f"{name}.json").write_text(f"{{\n{lines}\n}}\n")
