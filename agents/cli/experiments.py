"""dronecell train, compare and paper."""

import math
import warnings
from pathlib import Path
from typing import Annotated

import typer

from .flying import AGENT_HELP
from .options import Flags, Force, Json, with_scenario
from .output import exit_on, print_json, print_table, progress_bar, require_free, require_suffix
from .parsing import assignment, drawn, varied

Seeds = Annotated[list[int] | None, typer.Option(help="Repeat the flag for several.", show_default="0")]
Vary = Annotated[list[str] | None, typer.Option(help="Sweep a setting: NAME=A,B,C. Repeat it for a grid.")]
Jobs = Annotated[int, typer.Option(help="Local processes.")]
Scheduler = Annotated[str | None, typer.Option(help="Address of a Dask scheduler to run on instead.")]


@with_scenario(has_episodes=True)
def train(
    flags: Flags,
    out: Annotated[Path | None, typer.Option(help="The run's folder.", show_default="runs/ALGORITHM")] = None,
    algorithm: Annotated[
        str | None,
        typer.Option(
            "--algorithm", "--algo", help="ppo, a2c, recurrent-ppo, sac, td3 or dqn.", show_default="ppo"
        ),
    ] = None,
    timesteps: Annotated[
        int | None, typer.Option(help="Steps to learn from.", show_default="a few minutes' worth")
    ] = None,
    hyperparameters: Annotated[
        list[str] | None,
        typer.Option(
            "--set", help="A hyperparameter: NAME=VALUE, such as learning_rate=1e-4. Repeat the flag."
        ),
    ] = None,
    seed: Seeds = None,
    vary: Vary = None,
    draw: Annotated[
        list[str] | None,
        typer.Option(
            help="Draw a setting for each episode: NAME=LOW..HIGH or NAME=A,B,C. Repeat the flag, "
            "or give one module:function that draws them all."
        ),
    ] = None,
    resume: Annotated[bool, typer.Option("--resume", help="Go on from the last checkpoint.")] = False,
    jobs: Jobs = 1,
    scheduler: Scheduler = None,
    json: Json = False,
) -> None:
    """Train an agent with stable-baselines3."""
    from ..learning.train import train as train_runs

    out = out or Path("runs", algorithm or "ppo")
    try:
        with progress_bar("training") as progress:
            training = train_runs(
                out,
                flags.source,
                algorithm=algorithm,
                timesteps=timesteps,
                hyperparameters=dict(map(assignment, hyperparameters or [])),
                seed=seed,
                vary=varied(vary),
                draw=drawn(draw),
                resume=resume,
                jobs=jobs,
                scheduler=scheduler,
                progress=progress,
                **flags.settings(),
            )
    except KeyboardInterrupt:
        typer.echo(f"stopped; go on with: dronecell train --out {out} --resume", err=True)
        raise
    runs = {str(out / folder.relative_to(out.absolute())): kept for folder, kept in training.runs.items()}
    if json:
        print_json({"runs": runs})
    elif runs:
        _print_runs(runs, out, timesteps)
    exit_on(training.failures)


def _print_runs(runs: dict[str, dict[str, float]], out: Path, asked_timesteps: int | None) -> None:
    from ..learning.episode_counts import sample_warning, unseen_episodes
    from ..learning.run_folder import read_fields

    scores, rows = ["final", "episode", "return"], []
    for name, run in runs.items():
        shown = ["unknown" if math.isnan(run[score]) else f"{run[score]:.3f}" for score in scores]
        rows.append([name, f"{run['trained_timesteps']:,.0f}", f"{run['timesteps']:,.0f}", *shown])
    counts = [int(run["validation_episodes"]) for run in runs.values()]
    fields = [read_fields(Path(name)) for name in runs]
    warnings = {sample_warning(count, bool(one["draw"])) for count, one in zip(counts, fields, strict=True)}
    notes = [
        *sorted({one["reward_note"] for one in fields} - {""}),
        f"The scores are on {unseen_episodes(counts)}.",
        *sorted(warnings - {""}),
        f"These scores chose the checkpoint. For a fair figure, use: dronecell compare {out}",
    ]
    if asked_timesteps and any(run["trained_timesteps"] > asked_timesteps for run in runs.values()):
        notes.append(
            f"Rollouts are completed, so there are more steps than the {asked_timesteps:,} asked for."
        )
    print_table("", ["run", "steps trained", "checkpoint kept", *scores], rows, notes)


@with_scenario(has_episodes=True)
def compare(
    flags: Flags,
    agents: Annotated[list[str], typer.Argument(metavar="AGENT...", help=AGENT_HELP)],
    episodes: Annotated[int, typer.Option(help="For each seed.")] = 100,
    seed: Seeds = None,
    vary: Vary = None,
    out: Annotated[
        Path | None, typer.Option(help="Folder for JSON, CSV, Markdown, LaTeX, a plot and finished parts.")
    ] = None,
    jobs: Jobs = 1,
    scheduler: Scheduler = None,
    flight_bound: Annotated[
        bool, typer.Option("--flight-bound", help="Also score against a proved bound on every flight.")
    ] = False,
    metric: Annotated[
        list[str] | None,
        typer.Option(
            help="Also report a key of info, or a module:function of (links, state). Repeat the flag."
        ),
    ] = None,
    details: Annotated[
        bool,
        typer.Option("--details", help="Also print the objective in its own unit, and how each agent flew."),
    ] = False,
    curves: Annotated[
        Path | None, typer.Option(help="Draw the learning curves of the trained agents: .png, .pdf or .svg.")
    ] = None,
    json: Json = False,
    force: Force = False,
) -> None:
    """Score agents against the optimum, all on the same episodes."""
    from ..evaluation.comparing import compare as compare_agents

    if curves is not None:
        _draw_curves(agents, curves, force)
    with progress_bar("flying") as progress, warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".* is left out of the comparison")  # exit_on tells of it
        comparison = compare_agents(
            agents,
            flags.source,
            episodes=episodes,
            seed=seed or 0,
            vary=varied(vary),
            out=out,
            force=force,
            flight_bound=flight_bound,
            metrics=metric,
            jobs=jobs,
            scheduler=scheduler,
            progress=progress,
            **flags.settings(),
        )
    if json:
        print(comparison.to_json())
    else:
        for table in comparison.tables(details):
            print_table(table.title, table.header, table.rows, table.notes)
    exit_on(comparison.failures)


def _draw_curves(agents: list[str], path: Path, force: bool) -> None:
    from ..learning.curves import plot_learning
    from ..learning.run_folder import runs_in

    require_suffix(path, ".png", ".pdf", ".svg")
    require_free(path, force)
    plot_learning([agent for agent in agents if runs_in(Path(agent))], path)


def paper(
    out: Annotated[Path, typer.Option(help="Folder for the figures and their numbers.")] = Path("figures"),
    method: Annotated[str, typer.Option(help="geometric, or the paper's minlp.")] = "geometric",
    runs: Annotated[int, typer.Option(help="Random crowds behind each mean.")] = 100,
    seed: Annotated[int, typer.Option(help="Fixes the crowds.")] = 0,
    force: Force = False,
) -> None:
    """Reproduce the paper's Figures 2 to 4, and test its remark on clustering."""
    from ..evaluation.paper import reproduce_paper

    with progress_bar("solving") as progress:
        files = reproduce_paper(out, method=method, runs=runs, seed=seed, force=force, progress=progress)
    print("\n".join(map(str, files)))
