"""The tables of docs/results.md that score the built-in agents.

Usage: python benchmarks/results.py [paper] [tasks] [swarm] [missions]
"""

import sys

from dronecell_agents import compare

PAPERS_IDS = ("DroneCell-v0", "DroneCellClustered-v0", "DroneCellMoving-v0", "DroneCellFleet-v0")
ON_THE_PAPERS = "optimal hindsight ppo pso grid greedy kmeans centroid roving-probe best-probe random hover"
RIVALS = {
    "Rate": "optimal kmeans roving-probe mean-model",
    "Fair": "tour near-probe roving-probe optimal",
    "City": "optimal feedback mean-model",
    "Search": "optimal explore sweep roving-probe",
    "Forecast": "hindsight lookahead optimal near-probe",
    "Offload": "optimal roving-probe kmeans mean-model",
}


def scored(agents: list[str], env_id: str, episodes: int = 500, **settings: object) -> dict:
    result = compare(agents, env_id, episodes=episodes, seed=7, jobs=2, **settings)
    assert not result.failures, result.failures
    return result.summaries[0]


def with_margin(figures: dict, score: str, sign: str = "") -> str:
    margin = max(abs(end - figures[score]) for end in figures[f"{score}_interval"])
    return f"{figures[score]:{sign}.3f}±{margin:.3f}"


def paper() -> None:
    columns = [scored(ON_THE_PAPERS.split(), env_id)["agents"] for env_id in PAPERS_IDS]
    for score in ("final", "episode"):
        print(score)
        for name in ON_THE_PAPERS.split():
            print(
                f"| `{name}` | {' | '.join(with_margin(agents[name], score) for agents in columns)} |",
                flush=True,
            )


def beside_ppo(task: str, rivals: str, episodes: int = 500, **settings: object) -> None:
    summary = scored(["ppo", *rivals.split()], f"DroneCell{task}-v0", episodes, **settings)
    differences = {row["agent"]: row for row in summary["differences"] if row["minus"] == "ppo"}
    print(task, settings, f"{episodes} episodes, gap {summary['gap']}")
    for name, figures in summary["agents"].items():
        cells = [with_margin(figures, score) for score in ("final", "episode")]
        cells.append(with_margin(differences[name], "episode", "+") if name in differences else "")
        print(f"| | `{name}` | {' | '.join(cells)} |", flush=True)


def tasks() -> None:
    for task, rivals in RIVALS.items():
        beside_ppo(task, rivals)


def swarm() -> None:
    beside_ppo("Swarm", "spread")
    beside_ppo("Swarm", "optimal roving-probe", 50)  # `optimal` takes seconds for an episode
    beside_ppo("Swarm", "spread", 100, n_drones=3)
    beside_ppo("Swarm", "spread", 50, n_drones=12)


def missions() -> None:
    for task in ("MaxMin", "Collect"):  # each episode's bound takes seconds
        beside_ppo(task, "optimal sca tsp circle hover", 100)


if __name__ == "__main__":
    for part in (paper, tasks, swarm, missions):
        if part.__name__ in sys.argv[1:] or not sys.argv[1:]:
            part()
