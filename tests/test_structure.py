"""What keeps the code easy to extend: one-way imports, one home for Numba, and plain forms of compiled code."""

import ast
import graphlib
import inspect
import os
import shutil
import subprocess
import sys
from pathlib import Path

import gymnasium as gym
import numpy as np
import pytest

import dronecell_env
from dronecell_env import Crowd, Scenario
from dronecell_env.simulation import batch as state
from dronecell_env.simulation import stages

ROOT = Path(__file__).parent.parent
_without_caches = shutil.ignore_patterns("__pycache__")


def imports(file):
    """Each (module, name) that a file imports, anywhere in it, with relative modules spelled out."""
    package = file.relative_to(ROOT).parts[:-1]
    for node in ast.walk(ast.parse(file.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from ((alias.name, None) for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            base = package[: len(package) - node.level + 1] if node.level else ()
            module = ".".join([*base, *filter(None, [node.module])])
            yield from ((module, alias.name) for alias in node.names)


def test_the_agents_use_only_what_a_users_agent_could():
    helpers = {"checks", "files"}
    for file in (ROOT / "agents").rglob("*.py"):
        for module, name in imports(file):
            if module == "dronecell_env":
                assert name is None or name in {*dronecell_env.__all__, *helpers}, (file, name)
            elif module.startswith("dronecell_env."):
                assert module.removeprefix("dronecell_env.") in helpers, (file, module)
        assert ".simulation" not in file.read_text(encoding="utf-8"), file


def test_only_the_kernels_folder_touches_numba():
    touching = {
        file.parent.name
        for file in (*(ROOT / "dronecell_env").rglob("*.py"), *(ROOT / "agents").rglob("*.py"))
        if any(module.split(".")[0] in ("numba", "llvmlite") for module, _ in imports(file))
    }
    assert touching == {"kernels"}


@pytest.mark.parametrize("depth", [2, 9], ids=["folders", "files"])
def test_imports_run_one_way(depth):
    files = {
        ".".join(file.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__"): file
        for file in (ROOT / "dronecell_env").rglob("*.py")
    }
    graph = {}
    for own, file in files.items():
        for module, name in imports(file):
            target = f"{module}.{name}" if f"{module}.{name}" in files else module
            ends = [".".join(end.split(".")[:depth]) for end in (own, target)]
            if target in files and ends[0] != ends[1]:
                graph.setdefault(ends[0], set()).add(ends[1])
    assert len(list(graphlib.TopologicalSorter(graph).static_order())) > 10


@pytest.mark.parametrize("observation", stages.FAST_OBSERVATIONS)
@pytest.mark.parametrize(
    "settings",
    [
        {},
        {"n_drones": 3, "mobility": "groups", "battery": 3e4},
        {"users": Crowd(np.random.default_rng(0).uniform(-900, 900, (13, 2)), np.arange(13) % 4)},
        {"objective": "sum-rate", "n_drones": 2},
        {"objective": "fair", "sensing": 104, "mobility": "gauss-markov"},
        {"buildings": "grid", "environment": "dense-urban", "altitude": (50, 900)},
        {"buildings": "grid", "objective": "fair", "altitude": (100, 150), "n_drones": 2, "n_users": 150},
        {"environment": "high-rise", "n_users": 300, "users": "uniform"},
    ],
)
def test_a_compiled_observation_equals_its_plain_form(observation, settings):
    batch = gym.make_vec("DroneCellClustered-v0", 5, observation=observation, **settings)
    batch.reset(seed=0), batch.action_space.seed(0)
    world = batch.simulation.world
    for _ in range(8):
        compiled = batch.step(batch.action_space.sample())[0]
        plain = world.observation.observe(world.knowledge()).astype(compiled.dtype).reshape(compiled.shape)
        np.testing.assert_allclose(compiled.astype(float), plain, atol=1.01 if observation == "map" else 1e-4)


@pytest.mark.parametrize("objective", stages.FAST_OBJECTIVES)
@pytest.mark.parametrize(
    "settings",
    [
        {"users": Crowd(np.random.default_rng(0).uniform(-900, 900, (13, 2)), np.arange(13) % 4 / 3)},
        {"n_drones": 3, "mobility": "groups", "interference": True},
        {"buildings": "grid", "altitude": (100, 1000), "n_drones": 2},
        {"sensing": 104},
    ],
)
def test_a_compiled_objective_equals_its_plain_form(objective, settings, monkeypatch):
    def flown():
        batch = gym.make_vec("DroneCellFair-v0", 6, objective=objective, steps=5, climb_rate=30, **settings)
        rows, earned = [batch.reset(seed=0)[0]], 0
        batch.action_space.seed(0)
        for step in range(14):
            observation, reward, _, _, info = batch.step(batch.action_space.sample())
            rows += [observation, reward, info["covered"], batch.revenue, batch.marginal_rewards()]
            earned += reward.sum()
            if step == 2:
                rows += [batch.reset(options={"reset_mask": np.arange(6) < 2})[0], batch.revenue]
        assert earned > 0
        return rows

    compiled = flown()
    monkeypatch.setattr(stages, "FAST_OBJECTIVES", {})
    monkeypatch.setattr(stages, "counting_is_enough", lambda scenario: False)
    monkeypatch.setattr(state, "counting_is_enough", lambda scenario: False)
    for ours, plain in zip(compiled, flown(), strict=True):
        np.testing.assert_allclose(ours, plain, rtol=1e-6, atol=1e-6)


def test_an_observation_is_one_file_and_one_line(python, tmp_path):
    (tmp_path / "crowding.py").write_text("""
from dronecell_env.observations.observation import Vector

class Crowding(Vector):
    size = 2

    def view(self, known):
        return known.offsets.mean(axis=2) / self.scales.span
""")
    done = python("""
import gymnasium as gym, dronecell_env.observations
from dronecell_env.scenario import settings
dronecell_env.observations.__path__.append(".")
settings.CHECKS["observation"] = lambda name, value: value
env = gym.make("DroneCell-v0", observation="crowding", users=[(290, 0), (870, 0)])
print(env.reset(options={"drone": (0, -290, 100)})[0][5:].round(3), env.observation_space.shape)
""")
    assert done.stdout == "[0.2 0.1] (7,)\n"


def test_editors_see_each_setting():
    parameters = inspect.signature(Scenario).parameters
    assert parameters["n_users"].default == 40 and parameters["max_path_loss"].annotation is float


def test_the_cache_falls_back_to_numbas_public_one(python, tmp_path):
    code = """
from dronecell_env.kernels import cache
cache._HOOKS += ("_gone_from_numba",)
from dronecell_env.problem.channels import compiled, paper
print(round(paper.Channel().path_loss(100, 0), 2), len(compiled.losses.stats.cache_hits))
print(type(compiled.losses._cache).__name__)
"""
    printed = [python(code, NUMBA_CACHE_DIR=str(tmp_path)).stdout.split() for _ in range(2)]
    assert printed == [["81.41", hits, "FunctionCache"] for hits in "01"]


def test_the_cache_follows_a_constant_from_a_file_without_compiled_code(python, tmp_path):
    package = shutil.copytree(ROOT / "dronecell_env", tmp_path / "dronecell_env", ignore=_without_caches)
    (package / "compiled.py").write_text(
        "from .kernels.compiling import kernel\nfrom .plain import SIZE\n"
        "@kernel\ndef size():\n    return SIZE\n"
    )
    for size in ("48", "128"):
        (package / "plain.py").write_text(f"SIZE = {size}\n")
        assert python("from dronecell_env.compiled import size; print(size())").stdout.strip() == size


def test_compiling_leaves_the_garbage_collector_as_it_was(python, tmp_path):
    code = """
import gc
from dronecell_env import Channel
Channel().path_loss(100, 0)
print(gc.isenabled())
gc.disable()
Channel().footprint(100)
print(gc.isenabled())
"""
    assert python(code, NUMBA_CACHE_DIR=str(tmp_path)).stdout.split() == ["True", "False"]


def test_running_without_the_compiler_is_refused_clearly():
    command = [sys.executable, "-c", "from dronecell_agents.cli import main; main()", "run", "hover"]
    done = subprocess.run(
        command, env=os.environ | {"NUMBA_DISABLE_JIT": "1"}, capture_output=True, text=True
    )
    assert done.returncode == 2 and done.stderr.startswith(
        "error: dronecell cannot run with NUMBA_DISABLE_JIT=1"
    )
