"""One episode: flown by agents, or by a person."""

import itertools
from collections import deque
from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack
from typing import Any

from dronecell_env import DroneCellEnv, Scenario, Snapshot, Yardstick
from dronecell_env.files import PathLike

from ..registry import AgentLike, agent_for, by_name, labelled
from ..sources import EnvLike, EnvSource
from ..sweeps import Progress
from ..wrapping import core_of
from .flights import Flight
from .scores import Episode, Readings, Scorecard, share

_STEPS_PER_REPORT = 100


def run(
    agents: AgentLike | Sequence[AgentLike] | Mapping[str, AgentLike],
    env: EnvLike = "DroneCell-v0",
    *,
    seed: int = 0,
    window: bool = False,
    video: PathLike | None = None,
    frames_per_step: int = 4,
    progress: Progress | None = None,
    **settings: Any,
) -> dict[str, dict[str, Any]]:
    """Fly each agent through the episode of `seed`, and return its result. `agents` and `env` are as for compare().

    They are shown side by side in a `window`, or in a `video`: a .gif, an .mp4, or a .png of the last frame.
    `progress` is called now and then with the steps flown and the steps in all.
    """
    source, flights = EnvSource.of(env, **settings), {}
    with ExitStack() as opened:
        for name, agent in by_name(agents).items():
            own = opened.enter_context(source.make())
            flights[name] = Flight(agent_for(agent, own, source.wrapping), own, seed)
        counter, total = itertools.count(), source.scenario.steps * len(flights)

        def counted(flight: Flight) -> Iterator[Snapshot]:
            for state in flight:
                if progress and (done := next(counter)) % _STEPS_PER_REPORT == 0:
                    progress(min(done, total), total)
                yield state

        if window or video is not None:
            from dronecell_env import show

            titled = {labelled(name): counted(flight) for name, flight in flights.items()}
            show(source.scenario, titled, window=window, video=video, frames_per_step=frames_per_step)
        else:
            deque(itertools.chain(*map(counted, flights.values())), maxlen=0)
        return {
            name: _result(flight.episode(), core_of(flight.env).state, flight.yardstick)
            | {"return": flight.episode().total_reward}
            for name, flight in flights.items()
        }


def play(
    env: Scenario | PathLike | Mapping[str, Any] | None = "DroneCellClustered-v0",
    *,
    seed: int = 0,
    **settings: Any,
) -> dict[str, Any]:
    """Fly by keyboard in a window, and return the result."""
    from dronecell_env import fly_by_keyboard

    own = DroneCellEnv(env, **settings)
    own.reset(seed=seed)
    yardstick, last = Yardstick(own.scenario), own.state
    card = Scorecard([seed], Readings.of_one(last, own.revenue, yardstick))
    for last in fly_by_keyboard(own):
        if last.step:
            card.add(Readings.of_one(last, yardstick.revenue(last), yardstick), 0.0, False)
    return _result(card.episodes()[0], last, yardstick)


def _result(episode: Episode, last: Snapshot, yardstick: Yardstick) -> dict[str, Any]:
    """What a person wants to know of a single episode."""
    present = last.weights > 0
    return {
        "seed": episode.seed,
        "steps": episode.steps,
        "users": int(present.sum()),
        "covered": int(yardstick.served(last).sum()),
        "revenue": episode.final_covered,
        "optimum": episode.final_optimum,
        "against_bound": episode.against_bound,
        "final": float(share(episode.final_covered, episode.final_optimum)),
        "episode": float(share(episode.total_covered, episode.total_optimum)),
        "position": last.drones.squeeze().tolist(),
        "distance": episode.distance,
        "energy": episode.energy,
    }
