"""What keeps the code easy to extend: one-way imports and one home for Numba."""

import ast
import graphlib
import inspect
import re
from pathlib import Path

import pytest

import dronecell_env
from dronecell_env import Scenario
from dronecell_env.ids import IDS

ROOT = Path(__file__).parent.parent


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
    helpers = {"checks", "code_names", "files", "steering"}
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


def test_a_folder_imports_only_those_that_the_manual_lists_above_it():
    page = (ROOT / "docs/architecture.md").read_text(encoding="utf-8")
    order = re.findall(r"^ {6}(\w+)/ {2,}[^/]", page.partition("    agents/")[0], re.MULTILINE)
    assert set(order) == {init.parent.name for init in ROOT.glob("dronecell_env/*/__init__.py")}
    for place, folder in enumerate(order):
        for file in (ROOT / "dronecell_env" / folder).rglob("*.py"):
            for module, name in imports(file):
                package, imported, *_ = f"{module}.{name}".split(".")
                assert package != "dronecell_env" or imported not in order[place + 1 :], (file, module)


def test_an_observation_is_one_file_and_one_line(python, tmp_path):
    (tmp_path / "crowding.py").write_text("""
from dronecell_env.observations.vector import Vector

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
    assert parameters["n_users"].default == 40 and parameters["frequency"].annotation is float


def test_the_gallery_shows_every_id():
    page = (ROOT / "docs/gallery.md").read_text(encoding="utf-8")
    for env_id in IDS:
        assert f"--env {env_id} " in page and (ROOT / f"docs/gallery/{env_id}.gif").exists()
