"""dronecell run, play and demo."""

import itertools
import sys
from collections import deque
from pathlib import Path
from typing import Annotated, Any

import typer

from .options import Flags, Force, Json, with_scenario
from .output import print_json, require_free

AGENT_HELP = (
    "optimal, minlp, hindsight, ppo, grid, pso, greedy, kmeans, centroid, best-probe, roving-probe, random, "
    "hover, a run's folder, a saved SB3 model, or module:name."
)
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
    require_free(video, force)
    results = _fly(flags.scenario(), agents, seed, window=render, video=video)
    if json:
        print_json(
            results[0] if len(results) == 1 else {"agents": {result["agent"]: result for result in results}}
        )
    else:
        print("\n".join(map(_sentence, results)))


@with_scenario(flying=True)
def play(flags: Flags, seed: Seed = 0) -> None:
    """Fly by keyboard, and get your score against the optimum."""
    from dronecell_env.envs.single import DroneCellEnv
    from dronecell_env.rendering.play import play as play_in_window

    from ..evaluation.scores import Scorecard

    env = DroneCellEnv(flags.scenario("DroneCellClustered-v0"))
    env.reset(seed=seed)
    card = Scorecard(env.scenario)
    for state in play_in_window(env):
        card.add(state)
    print(_sentence(_result("you", card)) if card.last.step else "no step was flown")


def demo(
    out: Annotated[Path | None, typer.Option(help="The GIF to write.", show_default="demo.gif")] = None,
    force: Force = False,
) -> None:
    """Let the optimal agent fly a clustered episode, and write it as a GIF."""
    from dronecell_env.envs.registration import scenario_of

    if out is None:
        names = (Path(f"demo-{number}.gif" if number > 1 else "demo.gif") for number in itertools.count(1))
        out = next(name for name in names if force or not name.exists())
    require_free(out, force)
    scenario = scenario_of("DroneCellClustered-v0", steps=20)
    print(_sentence(_fly(scenario, ["optimal"], _DEMO_SEED, video=out, frames_per_step=7)[0]))


_DEMO_SEED = 0


def _fly(scenario: Any, agents: list[str], seed: int, **showing: Any) -> list[dict[str, Any]]:
    from dronecell_env.envs.single import DroneCellEnv

    from ..evaluation.scores import Flight
    from ..registry import make_agent

    envs = {name: DroneCellEnv(scenario) for name in agents}
    flights = {name: Flight(make_agent(name, env), env, seed) for name, env in envs.items()}
    if showing.get("window") or showing["video"]:
        from dronecell_env.rendering.show import show

        titled = {
            f"{name} (clairvoyant)" if name == "hindsight" else name: flight
            for name, flight in flights.items()
        }
        show(scenario, titled, **showing)
        if showing["video"]:
            print(f"wrote {showing['video']}", file=sys.stderr)
    else:
        deque(itertools.chain(*flights.values()), maxlen=0)
    return [_result(name, flight.card) for name, flight in flights.items()]


def _result(name: str, card: Any) -> dict[str, Any]:
    from dronecell_env.coverage import serving

    from ..evaluation.scores import share

    episode, state = card.episode(), card.last
    present = state.weights > 0
    covered = present & (serving(state.drones, state.users, card.yardstick.scenario) >= 0)
    return {
        "agent": name,
        "seed": episode.seed,
        "steps": episode.steps,
        "users": int(present.sum()),
        "covered": int(covered.sum()),
        "revenue": episode.final_covered,
        "optimum": episode.final_optimum,
        "against_bound": episode.against_bound,
        "final": float(share(episode.final_covered, episode.final_optimum)),
        "episode": float(share(episode.total_covered, episode.total_optimum)),
        "position": state.drones.squeeze().tolist(),
        "distance": episode.distance,
        "energy": episode.energy,
    }


def _sentence(result: dict[str, Any]) -> str:
    weight = "" if result["revenue"] == result["covered"] else " (weight {revenue:,.6g})"
    line = "{agent}: covered {covered:,} of {users:,}" + weight + " after {steps} steps, "
    line += "bound" if result["against_bound"] else "best"
    return (line + " {optimum:,.7g}; final {final:.3f}, episode {episode:.3f}").format(**result)
