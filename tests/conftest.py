import os
import subprocess
import sys
from pathlib import Path

import pytest

from dronecell_env import checks

os.environ.setdefault("OMP_NUM_THREADS", "1")


@pytest.fixture(autouse=True)
def nothing_mentioned_yet():
    """A warning is given once in a process, so an earlier test would hide it."""
    checks.mention.cache_clear()


@pytest.fixture
def samples():
    """The folder of public sample files, which are not part of the project."""
    folder = os.environ.get("DRONECELL_SAMPLES")
    if not folder:
        pytest.skip("DRONECELL_SAMPLES is not set")
    return Path(folder)


@pytest.fixture
def python(tmp_path):
    """Runs code in a fresh process, and returns what it printed."""

    def run(code, **variables):
        script = tmp_path / "script.py"
        script.write_text(code)
        done = subprocess.run(
            [sys.executable, script],
            cwd=tmp_path,
            env=os.environ | variables,
            capture_output=True,
            text=True,
            timeout=200,
        )
        assert done.returncode == 0, done.stderr
        return done

    return run


@pytest.fixture
def cli(tmp_path, monkeypatch, capsys):
    """Runs the command in this process, in an empty folder. Returns (status, output, errors)."""
    import logging

    from dronecell_agents.cli import main

    monkeypatch.chdir(tmp_path)

    def run(*arguments):
        monkeypatch.setattr(sys, "argv", ["dronecell", *map(str, arguments)])
        monkeypatch.setattr(logging.getLogger("dronecell"), "handlers", [])
        with pytest.raises(SystemExit) as stop:
            main()
        return stop.value.code, *capsys.readouterr()

    return run
