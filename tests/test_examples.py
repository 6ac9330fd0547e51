import re
import subprocess
import sys
from pathlib import Path

import pytest

EXAMPLES = Path(__file__).parent.parent / "examples"
SCORED = r" \| 0\.\d{3} \["
# Each example's arguments, and what it must print.
RUNS = {
    "first_episode.py": ([], "regret 0"),
    "train_sb3.py": (["400"], "stock PPO" + SCORED),
    "own_agent.py": (["3"], "Densest" + SCORED),
    "compare_agents.py": (["2"], "### environment=dense-urban"),
    "own_layout_and_reward.py": ([], r"return \d"),
    **{
        f"own_{what}.py": (["2000"], rf"runs/own-{what}-2000 \| [01]\.\d{{3}} \[")
        for what in ("channel", "walk", "reward", "observation")
    },
}


def test_every_example_is_run():
    assert {file.name for file in EXAMPLES.glob("*.py")} == set(RUNS)


@pytest.mark.slow
@pytest.mark.parametrize("script", RUNS)
def test_example(script, tmp_path):
    arguments, printed = RUNS[script]
    done = subprocess.run(
        [sys.executable, EXAMPLES / script, *arguments], cwd=tmp_path, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
    assert re.search(printed, done.stdout) and "FAILED" not in done.stdout
