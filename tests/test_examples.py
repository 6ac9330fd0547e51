import re
import subprocess
import sys
from pathlib import Path

import pytest
from parts import small_map

EXAMPLES = Path(__file__).parent.parent / "examples"
SCORED = r" \| 0\.\d{3} \["
# Each example's arguments, and what it must print.
RUNS = {
    "first_episode.py": ([], "regret 0"),
    "train_sb3.py": (["400"], "stock PPO" + SCORED),
    "own_agent.py": (["3"], "Densest †" + SCORED),
    "compare_agents.py": (["2"], "### environment=dense-urban"),
    "own_layout_and_reward.py": ([], r"return \d"),
    "rl_zoo.py": (["4000"], "zoo" + SCORED),
    "minari_dataset.py": (["3"], r"180 steps.*\nrecovered: Clustered\(clusters=3"),
    "supersuit_fleet.py": (["3000"], "shared PPO" + SCORED),
    "tune_with_optuna.py": (["20000"], r"best final 0\.\d{3} .*; [1-6] of 8 trials were pruned"),
    "mappo_swarm.py": (["700"], "MAPPO" + SCORED),
    "worst_rate.py": (["2000"], r"worst-rate-2000 \| [01]\.\d{3} \[(.|\n)*shares of a proved upper bound"),
    "bits_per_joule.py": (["2000"], r"joule-2000 \| [01]\.\d{3} \[(.|\n)*shares of the best found"),
    "hills.py": (["2000"], r"hills-2000 \| [01]\.\d{3} \[(.|\n)*shares of the proved optimum"),
    "fading_and_failure.py": (["2000"], r"fading-2000 \| [01]\.\d{3} \[(.|\n)*Scores are shares of"),
    "sionna_map.py": (["2000"], r"munich-2000 \| [01]\.\d{3} \[(.|\n)*shares of the proved optimum"),
    "age_of_information.py": (["2000"], r"age-2000 \| \d+\.\d{3} \[(.|\n)*ranked by return"),
    "beamwidth.py": (["2"], r"optimal † \| 1\.000 \[(.|\n)*shares of the proved optimum"),
    "power_control.py": (
        ["2000"],
        r"full-power \| mean._power \| 1 \[(.|\n)*power-control \| mean._power \| 0\.\d",
    ),
    "wu_2018.py": (  # the rate rises with the duration, from below 1 bit/s/Hz to above it
        ["1"],
        r"optimal +0\.\d{3}( +[01]\.\d{3}){4} +1\.\d{3}\n(.|\n)*with power control +\d\.\d{3}",
    ),
    "separation.py": (["5"], r"random \| violations \| 0\.\d+ \["),
    **{
        f"own_{what}.py": (["2000"], rf"runs/own-{what}-2000 \| -?\d+\.\d{{3}} \[")
        for what in ("channel", "walk", "reward", "observation")
    },
}


def test_every_example_is_run():
    assert {file.name for file in EXAMPLES.glob("*.py")} == set(RUNS)


@pytest.mark.slow
@pytest.mark.parametrize("script", RUNS)
def test_example(script, tmp_path):
    arguments, printed = RUNS[script]
    small_map().save(tmp_path / "munich-map.npz")  # Sionna is no dependency, so nothing is traced
    done = subprocess.run(
        [sys.executable, EXAMPLES / script, *arguments], cwd=tmp_path, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
    assert re.search(printed, done.stdout) and "FAILED" not in done.stdout


@pytest.mark.slow
def test_the_tutorial(tmp_path):
    import nbformat
    from nbclient import NotebookClient

    notebook = nbformat.read(EXAMPLES / "tutorial.ipynb", as_version=4)
    NotebookClient(notebook, timeout=1200, resources={"metadata": {"path": tmp_path}}).execute()
    shown = [output.get("data", {}) for cell in notebook.cells for output in cell.get("outputs", ())]
    pages = "".join(data.get("text/html", "") for data in shown)
    assert "data:image/gif" in pages and "<td>ours</td>" in pages
    assert sum("image/png" in data for data in shown) == 2
