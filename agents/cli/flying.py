"""dronecell run, play and demo."""

import itertools
from pathlib import Path
from typing import Annotated, Any

import typer

from .options import Flags, Force, Json, with_scenario
from .output import amount, print_json, progress_bar, require_free, require_suffix

_AGENTS_BY_TASK = {
    "every task": "optimal, ppo, mean-model, grid, pso, greedy, kmeans, centroid, best-probe, roving-probe, "
    "random, hover",
    "the paper's problem": "minlp",
    "moving users": "hindsight, lookahead",
    "fair service": "tour, near-probe",
    "whole flights": "sca, tsp, circle",
    "cities": "feedback",
    "hidden users": "sweep, explore",
    "swarms": "spread",
}
AGENT_HELP = "A run's folder, a saved SB3 model, module:name, or a built-in agent.\n\n" + "\n".join(
    f"- For {task}: {names}" for task, names in _AGENTS_BY_TASK.items()
)
View = Annotated[str, typer.Option(help="flat or 3d.")]
_YARDSTICKS = {"optimum": "best", "bound": "bound", "best found": "best found"}
_DEMO_SEED = 0
_LONG = 5000  # steps; a log gets no progress lines for fewer
Seed = Annotated[int, typer.Option(min=0, help="Fixes the episode.")]


@with_scenario(has_episodes=True)
def run(
    flags: Flags,
    agents: Annotated[list[str], typer.Argument(metavar="AGENT...", help=AGENT_HELP)],
    seed: Seed = 0,
    render: Annotated[bool, typer.Option("--render", help="Watch in a window.")] = False,
    video: Annotated[
        Path | None, typer.Option(help="Write a .gif, an .mp4, or a .png of the last frame.")
    ] = None,
    view: View = "flat",
    plot: Annotated[Path | None, typer.Option(help="Draw the flight: .pdf, .svg or .png.")] = None,
    steps_out: Annotated[
        Path | None, typer.Option(help="Write a .csv with a row for each step and drone.")
    ] = None,
    flight_out: Annotated[
        Path | None, typer.Option(help="Write a .geojson with a line for each drone, with altitudes.")
    ] = None,
    json: Json = False,
    force: Force = False,
) -> None:
    """Fly one episode. Several agents fly the same one, side by side."""
    from ..evaluation import one_episode

    require_suffix(plot, ".pdf", ".svg", ".png")
    require_suffix(steps_out, ".csv")
    require_suffix(flight_out, ".geojson", ".json")
    for path in (video, plot, steps_out, flight_out):
        require_free(path, force)
    with progress_bar("flying" if video is None else "flying and drawing", _LONG) as report:
        results = one_episode.run(
            agents,
            flags.source,
            seed=seed,
            window=render,
            video=video,
            view=view,
            progress=lambda done, total: report(done, total, f"of {total:,} steps"),
            **flags.settings(),
        )
    if json:
        print_json({"agents": results} if len(results) > 1 else {"agent": agents[0]} | results[agents[0]])
    else:
        _describe(results, results.scenario)
    if steps_out is not None:
        from dronecell_env.files import write_csv

        records = results.records()
        write_csv(steps_out, list(records[0]), (list(record.values()) for record in records))
    if flight_out is not None:
        results.write_geojson(flight_out)
    if steps_out and not json and (crs := next(iter(results.values())).get("crs")):
        print(f"x and y in {steps_out} are metres in the projection {crs}")
    if plot is not None:
        results.plot(plot)


@with_scenario(has_episodes=True)
def play(flags: Flags, seed: Seed = 0, view: View = "flat") -> None:
    """Fly by keyboard, and get your score against the optimum.

    The arrows fly, W and S climb and descend, and Shift moves slowly. Tab takes the next drone of a fleet,
    Space pauses, and Esc quits.
    """
    from ..evaluation import one_episode

    scenario = flags.scenario("DroneCellClustered-v0")
    result = one_episode.play(scenario, seed=seed, view=view)
    if result["steps"]:
        _describe({"you": result}, scenario)
    else:
        print("no step was flown")


def demo(
    out: Annotated[Path | None, typer.Option(help="The GIF to write.", show_default="demo.gif")] = None,
    force: Force = False,
) -> None:
    """Let the optimal agent fly a clustered episode, and write it as a GIF."""
    from ..evaluation import one_episode

    if out is None:
        names = (Path(f"demo-{number}.gif" if number > 1 else "demo.gif") for number in itertools.count(1))
        out = next(name for name in names if force or not name.exists())
    require_free(out, force)
    results = one_episode.run(
        "optimal", "DroneCellClustered-v0", seed=_DEMO_SEED, video=out, frames_per_step=7, steps=15
    )
    _describe(results, results.scenario)
    print(f"wrote {out}")


def _describe(results: dict[str, dict[str, Any]], scenario: Any) -> None:
    """Print a line for each agent, with its value in the objective's own words and unit."""
    objective = scenario.problem.objective
    notes = {result["note"] for result in results.values() if "note" in result}
    for name, result in results.items():
        line = f"covered {result['covered']:,} of {result['users']:,}"
        value = amount(result["revenue"], objective.unit)
        if objective.counts_bits:
            line = f"{objective.label} {value}"
        elif result["revenue"] != result["covered"]:
            line += f" ({'covered weight' if objective.label == 'coverage' else objective.label} {value})"
        line += f" after {result['steps']} steps, "
        if result["yardstick"] is None:
            line += "no optimum to compare with"
        else:
            line += f"{_YARDSTICKS[result['yardstick']]} {amount(result['optimum'], objective.unit)}"
        scores = [
            f"{score} {result[score]:.3f}" for score in ("final", "episode") if result[score] is not None
        ]
        if "return" in result:
            scores.insert(0 if notes else len(scores), f"return {result['return']:.5g}")
        print(f"{name}: {line}; {', '.join(scores)}".removesuffix("; "))
    for note in notes:
        print(note)
