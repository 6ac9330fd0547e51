"""Train with RL Baselines3 Zoo, and compare its run. Usage: python examples/rl_zoo.py [STEPS]

It needs `pip install rl-zoo3`. The Zoo's normalisation is found and applied.
"""

import subprocess
import sys
from pathlib import Path

from dronecell_agents import compare

steps, env_id = sys.argv[1] if len(sys.argv) > 1 else "300000", "DroneCellClustered-v0"
settings = Path(__file__).with_name("zoo-ppo.yml")
command = [sys.executable, "-m", "rl_zoo3.train", "--algo", "ppo", "--env", env_id, "--conf-file", settings]
command += [
    "--gym-packages",
    "dronecell_env",
    "--n-timesteps",
    steps,
    "--seed",
    "0",
    "--log-folder",
    "runs/zoo",
]
subprocess.run([*command, "--verbose", "0", "--eval-freq", "-1"], check=True, stdout=sys.stderr)

newest = max(Path("runs/zoo/ppo").iterdir(), key=lambda folder: folder.stat().st_mtime)
print(compare({"optimal": "optimal", "zoo": newest}, env_id, episodes=50))
