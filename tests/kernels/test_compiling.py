"""The cache of compiled code, and the compiler's surroundings."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).parents[2]
_without_caches = shutil.ignore_patterns("__pycache__")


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


def test_a_cache_that_names_a_moved_type_is_replaced(python, tmp_path):
    package = shutil.copytree(ROOT / "dronecell_env", tmp_path / "dronecell_env", ignore=_without_caches)
    (package / "compiled.py").write_text(
        "from .kernels.compiling import kernel\n@kernel\ndef first(pair):\n    return pair.one\n"
    )
    for module in ("before", "after"):
        home = package / f"{module}.py"
        home.write_text("import collections\nPair = collections.namedtuple('Pair', 'one other')\n")
        code = f"from dronecell_env import compiled, {module}\nprint(compiled.first({module}.Pair(3, 4)))"
        assert python(code).stdout == "3\n"
        home.unlink()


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
