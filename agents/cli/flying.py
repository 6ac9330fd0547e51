"""dronecell run, play and demo."""

import itertools
from pathlib import Path
from typing import Annotated, Any

import typer

from .options import Flags, Force, Json, with_scenario
from .output import print_json, progress_bar, require_free

AGENT_HELP = (
    "optimal, minlp, hindsight, ppo, grid, pso, greedy, kmeans, centroid, best-probe, roving-probe, random, "
    "hover, a run's folder, a saved SB3 model, or module:name."
)
_DEMO_SEED = 0
_LONG = 5000  # steps; a log gets no progress lines for fewer
Seed = Annotated[int, typer.Option(min=0, help="Fixes the episode.")]


@with_scenario(flying=True)
def run(
    flags: Flags,
    agents: Annotated[list[str], typer.Argument(help=AGENT_HELP)],
    seed: Seed = 0,
    render: Annotated[bool, typer.Option("--render", help="Watch in a window.")] = False,
    video: Annotated[
        Path | None, typer.Option(help="Write a .gif, an .mp4, or a .png of the last frame.")
    ] = None,
    json: Json = False,
    force: Force = False,
) -> None:
    """Fly one episode. Several agents fly the same one, side by side."""
    from ..evaluation import single

    require_free(video, force)
    with progress_bar("flying", _LONG) as report:
        results = single.run(
            agents,
            flags.source,
            seed=seed,
            window=render,
            video=video,
            progress=lambda done, total: report(done, total, f"of {total:,} steps"),
            **flags.settings(),
        )
    if json:
        print_json({"agents": results} if len(results) > 1 else {"agent": agents[0]} | results[agents[0]])
    else:
        _describe(results)


@with_scenario(flying=True)
def play(flags: Flags, seed: Seed = 0) -> None:
    """Fly by keyboard, and get your score against the optimum."""
    from ..evaluation import single

    result = single.play(flags.scenario("DroneCellClustered-v0"), seed=seed)
    if result["steps"]:
        _describe({"you": result})
    else:
        print("no step was flown")


def demo(
    out: Annotated[Path | None, typer.Option(help="The GIF to write.", show_default="demo.gif")] = None,
    force: Force = False,
) -> None:
    """Let the optimal agent fly a clustered episode, and write it as a GIF."""
    from ..evaluation import single

    if out is None:
        names = (Path(f"demo-{number}.gif" if number > 1 else "demo.gif") for number in itertools.count(1))
        out = next(name for name in names if force or not name.exists())
    require_free(out, force)
    _describe(
        single.run(
            "optimal", "DroneCellClustered-v0", seed=_DEMO_SEED, video=out, frames_per_step=7, steps=15
        )
    )
    print(f"wrote {out}")


def _describe(results: dict[str, dict[str, Any]]) -> None:
    for name, result in results.items():
        weight = "" if result["revenue"] == result["covered"] else " (weight {revenue:,.7g})"
        line = "covered {covered:,} of {users:,}" + weight + " after {steps} steps, "
        line += "bound" if result["against_bound"] else "best"
        line += " {optimum:,.7g}; final {final:.3f}, episode {episode:.3f}"
        line += ", return {return:.5g}" * ("return" in result)
        print(f"{name}: {line.format(**result)}")
