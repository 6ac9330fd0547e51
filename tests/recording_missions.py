"""The missions, the controls and the files of format 4, as data.

`python tests/recording_missions.py FOLDER` records the installed dronecell into a new folder of tests/released/.
"""

import json
import shutil
import sys
from pathlib import Path

import gymnasium as gym
import numpy as np
import recording
from parts import LogBits

from dronecell_agents import compare, make_agent, train
from dronecell_env import Scenario

IDS = MAX_MIN, COLLECT = "DroneCellMaxMin-v0", "DroneCellCollect-v0"
COMPARED = {"episodes": 2, "steps": 3, "controls": ["power"], "metrics": ["covered"]}
SCENARIOS = {
    "max-min": Scenario.of(MAX_MIN, n_drones=2, interference=True, controls=["schedule", "power"]),
    "collect": Scenario.of(COLLECT, start=(0, 0, 100), end=(500, 0, 100)),
    "own": Scenario(objective=LogBits()),
}


def episode_cases():
    """A battery does not go with an end."""
    for case in recording.episode_cases(IDS):
        yield case | {"end": None, "battery": 2e4} if "battery" in case else case
    yield {"id": MAX_MIN, "n_drones": 2, "interference": True, "controls": ["power", "schedule"]}
    yield {"id": COLLECT, "path_loss": None, "buildings": "grid", "tx_power": -20}


def first_actions(agent):
    env = gym.make_vec(MAX_MIN, 4)
    return make_agent(agent, env).predict(env.reset(seed=0)[0])[0]


if __name__ == "__main__":
    folder = Path(sys.argv[1])
    folder.mkdir()
    episodes = {json.dumps(case): recording.whole_episodes(case) for case in episode_cases()}
    np.savez_compressed(folder / "whole-episodes.npz", **episodes)
    for name, scenario in SCENARIOS.items():
        scenario.save(folder / f"scenario-{name}.toml")
    compare(["kmeans", "hover"], out=folder / "comparison", **COMPARED)
    for report in (folder / "comparison").glob("results.*"):
        if report.suffix != ".json":
            report.unlink()
    small = {"n_envs": 4, "n_steps": 8, "batch_size": 32}
    train(folder / "run", MAX_MIN, timesteps=32, hyperparameters=small)
    shutil.rmtree(folder / "run/tensorboard")
    shutil.rmtree(folder / "run/checkpoints")
    (folder / "run/curve.png").unlink()
    recorded = {
        "interface": recording.interface(),
        "flags": recording.flags(),
        "json-keys": {name: recording.json_keys(command) for name, command in recording.COMMANDS.items()},
        "actions": {"first": first_actions(folder / "run/agent.npz").tolist()},
    }
    for name, content in recorded.items():
        lines = ",\n".join(f" {json.dumps(key)}: {json.dumps(value)}" for key, value in content.items())
        (folder / f"{name}.json").write_text(f"{{\n{lines}\n}}\n")
