"""One episode: flown by agents, or by a person."""

import itertools
from collections import deque
from collections.abc import Mapping, Sequence
from typing import Any

from dronecell_env import DroneCellEnv, Scenario
from dronecell_env.files import PathLike

from ..registry import by_name, labelled, make_agent
from .scores import Flight, Scorecard


def run(
    agents: Sequence[Any] | Mapping[str, Any],
    env: Any = "DroneCell-v0",
    *,
    seed: int = 0,
    window: bool = False,
    video: PathLike | None = None,
    frames_per_step: int = 4,
    **settings: Any,
) -> dict[str, dict[str, Any]]:
    """Fly each agent through the episode of `seed`, and return its result. `agents` and `env` are as for compare().

    They are shown side by side in a `window`, or in a `video`: a .gif, an .mp4, or a .png of the last frame.
    """
    scenario, flights = Scenario.of(env, **settings), {}
    for name, agent in by_name(agents).items():
        own = DroneCellEnv(scenario)
        flights[name] = Flight(make_agent(agent, own), own, seed)
    if window or video is not None:
        from dronecell_env import show

        titled = {labelled(name): flight for name, flight in flights.items()}
        show(scenario, titled, window=window, video=video, frames_per_step=frames_per_step)
    else:
        deque(itertools.chain(*flights.values()), maxlen=0)
    return {name: flight.card.result() for name, flight in flights.items()}


def play(env: Any = "DroneCellClustered-v0", *, seed: int = 0, **settings: Any) -> dict[str, Any]:
    """Fly by keyboard in a window, and return the result."""
    from dronecell_env.rendering.play import play as play_in_window

    own = DroneCellEnv(env, **settings)
    own.reset(seed=seed)
    card = Scorecard(own.scenario)
    for state in play_in_window(own):
        card.add(state)
    return card.result()
