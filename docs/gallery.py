"""Makes gallery.md and the animations in gallery/, by running the very commands that the page shows."""

import subprocess
import sys
from pathlib import Path

DOCS = Path(__file__).parent
# For each id: what its animation shows, and the arguments of `dronecell run` that make it.
ENTRIES = {
    "DroneCell-v0": ("One drone flies to the proved best place over 40 users.", "optimal --steps 12"),
    "DroneCellClustered-v0": ("The best cluster need not be the nearest.", "optimal --steps 12"),
    "DroneCellMoving-v0": ("The best place moves with the users.", "optimal --steps 18 --seed 2"),
    "DroneCellFleet-v0": ("Three drones share the users.", "optimal --steps 12"),
    "DroneCellRate-v0": ("A low drone gives fewer users a higher rate.", "optimal --steps 12 --seed 1"),
    "DroneCellFair-v0": ("The drone tours, so that every user gets some service.", "tour --steps 30"),
    "DroneCellCity-v0": ("Buildings block some links.", "optimal --steps 10 --view 3d"),
    "DroneCellSearch-v0": (
        "The drone knows only the users that it has heard.",
        "explore --steps 18 --seed 2",
    ),
    "DroneCellForecast-v0": ("The drone heads for where the users will be.", "lookahead --steps 18 --seed 3"),
    "DroneCellOffload-v0": ("The drone relieves a ground base station.", "optimal --steps 12"),
    "DroneCellSwarm-v0": ("Six drones with local knowledge avoid jamming each other.", "spread --steps 12"),
    "DroneCellMaxMin-v0": ("A closed flight gives all six users the same mean rate.", "optimal"),
    "DroneCellCollect-v0": ("The trained agent collects data, beside the best flight found.", "ppo"),
}

if __name__ == "__main__":
    (DOCS / "gallery").mkdir(exist_ok=True)
    page = [
        "# Gallery",
        "Each animation is the output of the command above it. [Pictures](rendering.md#what-the-symbols-mean) "
        "explains the symbols, and `python docs/gallery.py` makes this page.",
    ]
    for env_id, (caption, arguments) in ENTRIES.items():
        command = f"run {arguments} --env {env_id} --video {env_id}.gif"
        program = "from dronecell_agents.cli import main; main()"
        subprocess.run(
            [sys.executable, "-c", program, *command.split(), "--force"], cwd=DOCS / "gallery", check=True
        )
        page += [f"## {env_id}", caption, f"    dronecell {command}", f"![{env_id}](gallery/{env_id}.gif)"]
    (DOCS / "gallery.md").write_text("\n\n".join(page) + "\n", encoding="utf-8")
