import json
import os
import re
import subprocess
import sys
from pathlib import Path

import gymnasium as gym
import numpy as np
import pytest
from PIL import Image
from rich.text import Text

from dronecell_agents.cli import flag_table, flying
from dronecell_agents.registry import AGENTS
from dronecell_env import Clustered, Scenario, load_users
from dronecell_env.scenario import SETTINGS

ROOT = Path(__file__).parents[3]
USERS = "x,y,weight\n100,0,1\n300,0,2\n5000,0,2.5\n"


def test_solve_and_run_agree_on_melbourne(cli, samples):
    file = samples / "users-melbcbd-generated.csv"
    for environment, count in (("urban", 443), ("dense-urban", 229)):
        solved = json.loads(cli("solve", file, "--environment", environment, "--json")[1])
        flown = json.loads(cli("run", "optimal", "--users", file, "--environment", environment, "--json")[1])
        assert (solved["users"], solved["covered"], flown["covered"], solved["optimal"]) == (
            816,
            count,
            count,
            True,
        )
        assert (solved["latitude"], solved["longitude"]) == pytest.approx((-37.814, 144.963), abs=0.01)


@pytest.mark.parametrize("method", ["geometric", "minlp"])
def test_solve(cli, method):
    Path("users.csv").write_text(USERS)
    status, output, errors = cli(
        "solve", "users.csv", "--json", "--method", method, "--out", "o.geojson", "--plot", "p.svg"
    )
    result = json.loads(output)
    assert (status, result["covered"], result["revenue"], result["x"], result["radius"]) == (
        0,
        2,
        3,
        200,
        100,
    )
    assert "latitude" not in result and "weight" in errors
    assert Path("o.geojson").exists() and Path("p.svg").exists()
    assert "covered 3 of 3 users, weighing 5.5 (proved" in cli("solve", "users.csv", "--n-drones", 2)[1]
    assert (
        "covered 1 of 3" in cli("solve", "users.csv", "--area", 4000, 6000, -9, 9, "--altitude", 0, "inf")[1]
    )


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("solve missing.csv", "missing.csv"),
        ("solve users.csv --frequency 2.5", "GHz"),
        ("solve users.csv --altitude 100 10", "reversed"),
        ("solve users.csv --environment 1,2,3", "four numbers"),
        ("solve users.csv --out users.csv --force", "is the file of users"),
        ("solve users.csv --plot a.bmp", "png"),
        ("solve users.csv --plot taken.png", "--force"),
        ("run optimal --video taken.png", "--force"),
        ("run optimum", "did you mean 'optimal'"),
        ("run optimal --env CartPole-v1", "environment id"),
        ("run optimal --scenario missing.toml", "missing.toml"),
        ("run optimal --scenario users.csv", "users.csv"),
        ("run optimal --units m", "--users FILE"),
        ("run optimal --users uniform --sigma 5", "clustered"),
        ("run ppo --observation map", "does not fit"),
        ("compare ppo --observation map", "does not fit"),
        ("compare hover --vary n_user=1,2", "did you mean 'n_users'"),
        ("compare hover --episodes 0", "at least 1"),
        ("compare hover --out users.csv", "users.csv"),
        ("train --out .", "not empty"),
        ("train --out nowhere --resume", "no run"),
        ("train --algorithm sac --action discrete", "continuous"),
        ("train --set learning_rat=1e-4", "did you mean 'learning_rate'"),
        ("train --set learning_rate", "NAME=VALUE"),
        ("train --set policy_kwargs.net_arc=[8]", "did you mean 'net_arch'"),
        ("train --set gamma=high", "gamma must be a finite number"),
        ("train --set n_steps=1.5", "n_steps must be a whole number"),
        ("train --set batch_size=1", "batch_size"),
        ("train --set seed=1", "not a hyperparameter"),
        ("train --set use_sde=true", "policy=MlpPolicy"),
        ("train --algorithm sac --set policy=ProbePolicy", "needs ppo or a2c"),
        ("train --algorithm tde", "did you mean 'td3'"),
        ("train --jobs 0", "jobs"),
        ("run hover --env nowhere:make", "cannot import the environment"),
        ("run hover --env nowhere:Mine-v0", "cannot import the environment"),
        ("paper --method exact", "method"),
    ],
)
def test_bad_input_gets_one_line_and_status_2(cli, arguments, message):
    Path("users.csv").write_text(USERS)
    Path("taken.png").write_text("mine")
    status, output, errors = cli(*arguments.split())
    (line,) = [line for line in errors.splitlines() if line.startswith("error: ")]
    assert (status, output) == (2, "") and message in line
    assert {path.name: path.read_text() for path in Path().iterdir()} == {
        "users.csv": USERS,
        "taken.png": "mine",
    }


def test_compare_with_ones_own_agent_and_a_sweep(cli):
    Path("mine.py").write_text(
        "class Up:\n def __init__(s, env): pass\n def predict(s, o): return [0, 0, 1], None\n"
    )
    result = json.loads(cli("compare", "optimal", "mine:Up", "--episodes", 3, "--json")[1])
    assert result["agents"]["optimal"]["final"] == 1 and result["agents"]["mine:Up"]["distance"] == 900
    sweep = ["--vary", "environment=urban,high-rise", "--vary", "altitude=[10,50],[10,120]", "--episodes", 1]
    cases = json.loads(cli("compare", "hover", *sweep, "--json")[1])["cases"]
    assert len(cases) == 4 and cases[3]["settings"] == {"environment": "high-rise", "altitude": [10, 120]}
    assert "environment=high-rise" in cli("compare", "hover", *sweep)[1]


def test_train_then_run(cli):
    status, output, errors = cli("train", "--timesteps", 1000, "--steps", 5, "--out", "run")
    assert status == 0 and "8,192" in output and "training 100%" in errors
    assert "after 5 steps" in cli("run", "run", "--steps", 5)[1]


OWN = """
import gymnasium as gym
def make(bonus=1, **settings):
    return gym.wrappers.TransformReward(gym.make("DroneCell-v0", **settings), lambda reward: bonus)
gym.register("Bonus-v0", make, kwargs={"bonus": 2})
"""


def test_every_command_takes_ones_own_environment(cli):
    Path("bonus.py").write_text(OWN)
    try:
        assert (
            json.loads(cli("run", "hover", "--env", "bonus:Bonus-v0", "--steps", 4, "--json")[1])["return"]
            == 8
        )
        own = ["--env", "bonus:make", "--steps", 4]
        cases = json.loads(cli("compare", "hover", *own, "--vary", "bonus=3,5", "--episodes", 1, "--json")[1])
        assert [case["agents"]["hover"]["return"] for case in cases["cases"]] == [12, 20]
        chosen = ["--set", "n_envs=2", "--set", "batch_size=64", "--set", "policy_kwargs.net_arch=[7]"]
        assert cli("train", *own, *chosen, "--timesteps", 64, "--out", "run")[0] == 0
        assert json.loads(Path("run/run.json").read_text())["recipe"]["settings"]["policy_kwargs"][
            "net_arch"
        ] == [7]
        assert json.loads(cli("train", "--out", "run", "--resume", "--json")[1])["runs"]["run"]["return"] == 4
    finally:
        del sys.modules["bonus"], gym.registry["Bonus-v0"]


def test_a_trace_is_replayed(cli):
    """The second user is there from 20 s on, and too far away to be covered with the first."""
    Path("walk.csv").write_text("time,id,x,y\n0,a,0,0\n50,a,50,0\n20,b,3000,0\n50,b,3000,0\n")
    result = json.loads(cli("run", "hover", "--trace", "walk.csv", "--json")[1])
    assert (result["steps"], result["users"], result["optimum"]) == (5, 2, 1)
    result = json.loads(cli("run", "hover", "--trace", "walk.csv", "--dt", 5, "--steps", 3, "--json")[1])
    assert (result["steps"], result["users"]) == (3, 1)
    everywhere = ["--steps", 1, "--max-path-loss", 180]
    assert json.loads(cli("run", "hover", "--trace", "walk.csv", *everywhere, "--json")[1])["covered"] == 1


def test_only_a_long_run_logs_its_progress(cli):
    assert cli("run", "hover")[2] == ""
    lines = cli("run", "hover", "--steps", 5000)[2].splitlines()
    assert lines[0] == "flying 0% of 5,000 steps" and lines[5] == "flying 50% of 5,000 steps"


@pytest.mark.parametrize("arguments", ["compare hover 北:Up --episodes 1", "run 北:Up", "compare --help"])
def test_output_survives_a_windows_pipe(arguments, tmp_path):
    (tmp_path / "北.py").write_text("from dronecell_agents.baselines.heuristics import Hover as Up\n")
    done = subprocess.run(
        [sys.executable, "-c", "from dronecell_agents.cli import main; main()", *arguments.split()],
        cwd=tmp_path,
        env=os.environ | {"PYTHONIOENCODING": "cp1252"},
        capture_output=True,
    )
    assert done.returncode == 0, done.stderr
    assert (b"Usage" if "help" in arguments else rb"\u5317:Up") in done.stdout


def test_demo_keeps_an_earlier_gif(cli):
    Path("demo.gif").write_text("mine")
    assert "final 1.000" in cli("demo")[1]
    assert Path("demo.gif").read_text() == "mine"
    with Image.open("demo-2.gif") as gif:
        assert gif.n_frames > 30 and Path("demo-2.gif").stat().st_size < 2e6


def test_help_imports_nothing_heavy(python):
    done = python("""
import sys
from dronecell_agents.cli import main
sys.argv = ["dronecell", "--help"]
try:
    main()
except SystemExit:
    print({"numba", "numpy", "pyscipopt", "scipy", "matplotlib", "pygame", "torch"} & set(sys.modules))
""")
    assert "compare" in done.stdout and done.stdout.endswith("set()\n")


def test_flags_and_help_keep_up_with_the_library():
    flags = {name: flag for panel in flag_table.scenario_panels().values() for name, flag in panel.items()}
    assert set(SETTINGS) - set(flags) == {"power"}
    words = {"none": None, "the paper's": None, "on": True, "off": False}
    for name, default in (vars(Clustered()) | {name: getattr(Scenario(), name) for name in SETTINGS}).items():
        shown = flags[name].default if name in flags else None
        if shown in words or isinstance(default, str):
            assert words.get(shown, shown) == (None if default == () else default), name
        elif shown is not None:
            assert list(map(float, shown.split())) == np.ravel(default).tolist(), name
    assert set(AGENTS) <= set(re.findall(r"[\w-]+", flying.AGENT_HELP))


def test_the_example_crowd_is_our_generators():
    env = gym.make("DroneCell-v0", users=Clustered(5, 160), n_users=120).unwrapped
    env.reset(seed=3)
    assert load_users(ROOT / "examples/synthetic-crowd.csv").xy == pytest.approx(env.state.users, abs=0.05)


@pytest.mark.parametrize(
    "page",
    [
        "README.md",
        "docs/model.md",
        "docs/environments.md",
        "docs/agents.md",
        "docs/cities.md",
        "docs/network.md",
        "docs/swarm.md",
        "docs/radio-maps.md",
        "docs/own-problem.md",
        pytest.param("docs/training.md", marks=pytest.mark.slow),
    ],
)
def test_the_docs_python_runs(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    blocks = re.findall(r"```python\n(.*?)```", (ROOT / page).read_text(encoding="utf-8"), re.DOTALL)
    assert blocks
    exec("\n".join(blocks), {"__name__": "page"})


def test_a_narrow_terminal_keeps_each_interval_on_one_line(capsys, monkeypatch):
    from dronecell_agents.cli.output import print_table

    monkeypatch.setenv("COLUMNS", "80")
    monkeypatch.setattr("sys.stdout.isatty", lambda: True)
    cells = [f"+0.{n}00 [+0.{n}01, +0.{n}02]" for n in range(4)]
    print_table(
        "", ["agent", "final", "episode", "final minus a's", "episode minus a's"], [["centroid", *cells]], []
    )
    lines = Text.from_ansi(capsys.readouterr().out).plain.splitlines()
    assert max(map(len, lines)) <= 80
    assert [sum(cell in line for cell in cells) for line in lines if "centroid" in line] == [2, 2]


@pytest.mark.parametrize("command", ["solve", "run", "train", "compare", "paper", "play", "demo"])
def test_the_help_shows_no_python_type_beside_a_flag(cli, command):
    shown = cli(command, "--help")[1]
    assert "--help" in shown and "<bool>" not in shown


def test_a_mission_is_reported_in_its_own_unit_and_can_drop_its_channel_and_its_end(cli):
    settings = "--path-loss none --end none --buildings grid --tx-power -20 --steps 2 --n-users 3"
    said = cli("run", "tsp", "--env", "DroneCellCollect-v0", *settings.split())[1]
    assert said.startswith("tsp: data collected ") and said.count(" Mbit") == 2
