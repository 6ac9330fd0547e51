"""One episode: flown by agents, or by a person."""

import itertools
from collections import deque
from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack, closing
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from dronecell_env import Crowd, DroneCellEnv, Scenario, Snapshot, Yardstick, checks, write_flight
from dronecell_env.files import PathLike

from ..agent import what_it_sees
from ..registry import AgentLike, agent_for, by_name, labelled
from ..sources import EnvLike, EnvSource
from ..sweeps import Progress
from ..wrapping import core_of
from .flights import Flight
from .meter import Optima, jain_of
from .scores import YARDSTICKS, Episode, Readings, Scorecard, if_known, share, tied_to_optimum
from .statistics import mean_scores

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_STEPS_PER_REPORT = 100
_MOST_KEPT = 20_000_000  # steps × users of one flight, with a step counted as 100 users more


class _Row(NamedTuple):
    step: int
    time: float
    drone: int
    x: float
    y: float
    altitude: float
    energy: float
    reward: float
    revenue: float
    optimum: float | None
    score: float | None


class Flights(dict[str, dict[str, Any]]):
    """What `run` returns: each agent's result, by its name. In a notebook it shows as an animation."""

    def __init__(self, scenario: Scenario, yardstick: Yardstick, view: str, note: str = "") -> None:
        self._scenario, self._yardstick, self._view, self._note = scenario, yardstick, view, note
        self._rows: dict[str, list[_Row]] = {}
        self._states: dict[str, list[Snapshot]] = {}

    @property
    def scenario(self) -> Scenario:
        """The settings that were flown."""
        return self._scenario

    def records(self) -> list[dict[str, Any]]:
        """Return a dictionary for each agent, step and drone, which `pandas.DataFrame` takes.

        The keys are agent, step, time (s), drone, x, y and altitude (m), energy (J, so far), and for the whole
        fleet reward, revenue, optimum and score, which is revenue ÷ optimum. Without a yardstick the last two
        are None. If the scenario lies on a map, latitude and longitude follow.
        """
        records = [{"agent": agent} | row._asdict() for agent, rows in self._rows.items() for row in rows]
        if crs := self._scenario.crs:
            places = Crowd([(record["x"], record["y"]) for record in records], crs=crs)
            for record, latitude, longitude in zip(records, *places.to_degrees(places.xy), strict=True):
                record.update(latitude=round(float(latitude), 9), longitude=round(float(longitude), 9))
        return records

    def write_geojson(self, path: PathLike) -> None:
        """Write a line with altitudes for each agent and drone, as `write_flight` does.

        Args:
            path: the file to write.
        """
        shape = -1, self._scenario.n_drones, 3
        flights = {
            agent: np.reshape([(row.x, row.y, row.altitude) for row in rows], shape)
            for agent, rows in self._rows.items()
        }
        write_flight(path, self._scenario, flights)

    def plot(self, path: PathLike | None = None) -> "Figure":
        """Draw the flights with their altitude and score over time, and save them if `path` is given.

        Args:
            path: a .png, .svg or .pdf to write, or None.
        """
        from dronecell_env import plot_flight

        if not all(self._states.values()):
            raise ValueError("these flights were too long to keep for a plot; fly fewer steps")
        return plot_flight(path, self._scenario, self._states, self._yardstick, self._note)

    def _repr_html_(self) -> str | None:
        from dronecell_env import animate

        if not all(0 < len(states) <= 1000 for states in self._states.values()):
            return None
        return animate(
            self._scenario, self._states, view=self._view, yardstick=self._yardstick, note=self._note
        )._repr_html_()

    def __reduce__(self) -> tuple[type, tuple[dict[str, Any]]]:
        return dict, (dict(self),)

    def _recorded(self, name: str, title: str, flight: Flight) -> Iterator[Snapshot]:
        scenario = self._scenario
        rows = self._rows.setdefault(name, [])
        states = self._states.setdefault(title, [])
        is_short = scenario.steps * (scenario.n_users + 100) <= _MOST_KEPT
        for readings, reward in flight.steps():
            state = core_of(flight.env).state
            revenue = np.ravel(readings.revenue).item()
            optimum = np.ravel(readings.optimum).item()
            score = share(float(tied_to_optimum(revenue, optimum)), optimum)
            of_fleet = float(reward), revenue, if_known(optimum), if_known(score)
            for drone, (x, y, altitude) in enumerate(state.drones.tolist()):
                time, energy = state.step * scenario.dt, state.consumed.item(drone)
                rows.append(_Row(state.step, time, drone, x, y, altitude, energy, *of_fleet))
            if is_short:
                states.append(state)
            yield state


def run(
    agents: AgentLike | Sequence[AgentLike] | Mapping[str, AgentLike],
    env: EnvLike = "DroneCell-v0",
    *,
    seed: int = 0,
    window: bool = False,
    video: PathLike | None = None,
    frames_per_step: int = 4,
    progress: Progress | None = None,
    view: str = "flat",
    **settings: Any,
) -> Flights:
    """Fly each agent through one and the same episode.

    Args:
        agents: as for `compare`.
        env: as for `compare`.
        seed: fixes the episode.
        window: watch the flights side by side in a window.
        video: write them to a .gif, an .mp4, or a .png of the last frame.
        frames_per_step: in the window and the video.
        progress: is called now and then with the steps flown and the steps in all.
        view: "flat" or "3d".
        **settings: change the scenario.

    Returns:
        A dictionary of each agent's result, which also has `records()`, `plot(path)` and `write_geojson(path)`.
    """
    source, flights = EnvSource.of(env, **settings), {}
    seed = checks.integer("seed", seed, 0)
    optima: Optima = {}
    with ExitStack() as opened:
        for name, given in by_name(agents).items():
            own = opened.enter_context(source.make())
            agent = agent_for(given, own, source.wrapping)
            flights[name, labelled(name, what_it_sees(agent))] = Flight(
                agent, own, range(seed, seed + 1), optima
            )
        yardstick = _yardstick(source, seed)
        results = Flights(source.scenario, yardstick, view, source.reward_note)
        counter, total = itertools.count(), source.scenario.steps * len(flights)

        def counted(states: Iterator[Snapshot]) -> Iterator[Snapshot]:
            for state in states:
                if progress and (done := next(counter)) % _STEPS_PER_REPORT == 0:
                    progress(min(done, total), total)
                yield state

        titled = {
            title: counted(results._recorded(name, title, flight))
            for (name, title), flight in flights.items()
        }
        if window or video is not None:
            from dronecell_env import show

            shown = {"window": window, "video": video, "frames_per_step": frames_per_step, "view": view}
            show(source.scenario, titled, yardstick=yardstick, note=source.reward_note, **shown)  # type: ignore[arg-type]
        else:
            deque(itertools.chain(*titled.values()), maxlen=0)
        for (name, _), flight in flights.items():
            (episode,) = flight.episodes()
            more: dict[str, Any] = {
                "return": episode.total_reward,
                "jain": episode.jain,
                "jain_of": jain_of(source.scenario),
                "sees": episode.sees,
            }
            if source.scenario.crs:
                more["crs"] = source.scenario.crs
            if source.reward_note:
                more["note"] = source.reward_note
            results[name] = _result(episode, core_of(flight.env).state, yardstick) | more
    return results


def _yardstick(source: EnvSource, seed: int) -> Yardstick:
    if not source.scenario.problem.objective.cumulative:
        return Yardstick(source.scenario)
    with closing(source.make()) as env:
        env.reset(seed=seed)
        return Yardstick(source.scenario, core_of(env).future())


def play(
    env: Scenario | PathLike | Mapping[str, Any] | None = "DroneCellClustered-v0",
    *,
    seed: int = 0,
    view: str = "flat",
    **settings: Any,
) -> dict[str, Any]:
    """Fly by keyboard in a window.

    Args:
        env: an id, a Scenario or a TOML file.
        seed: fixes the episode.
        view: "flat" or "3d".
        **settings: change the scenario.

    Returns:
        The result, as `run` gives it for an agent.
    """
    from dronecell_env import fly_by_keyboard

    own = DroneCellEnv(env, **settings)
    own.reset(seed=seed)
    yardstick = Yardstick(own.scenario, own.future())
    states = fly_by_keyboard(own, view=view)

    def read(state: Snapshot) -> Readings:
        possible, name = yardstick.target(state)
        return Readings(
            state.step,
            yardstick.revenue(state),
            possible,
            YARDSTICKS.index(name),
            state.drones,
            state.consumed,
        )

    first, *rest = map(read, states)
    card = Scorecard([seed], first, own.scenario)
    for readings in rest:
        card.add(readings, 0.0, False)
    if (states[-1].energy >= (own.scenario.battery or np.inf)).any() and not yardstick.cumulative:
        card.add_lost(np.array([sum(yardstick.target(state)[0] for state in own.future())]))
    note = EnvSource(own.scenario).reward_note
    return _result(card.episodes()[0], states[-1], yardstick) | ({"note": note} if note else {})


def _result(episode: Episode, last: Snapshot, yardstick: Yardstick) -> dict[str, Any]:
    """Summarise one episode, as `run` reports it."""
    scores = mean_scores([episode])
    return {
        "seed": episode.seed,
        "steps": episode.steps,
        "users": int((last.weights > 0).sum()),
        "covered": int(yardstick.served(last).sum()),
        "revenue": episode.final_covered,
        "optimum": episode.final_optimum,
        "against_bound": episode.against_bound,
        "yardstick": episode.yardstick,
        "final": if_known(scores["final"]),
        "episode": if_known(scores["episode"]),
        "position": last.drones.squeeze().tolist(),
        "distance": episode.distance,
        "energy": episode.energy,
    }
