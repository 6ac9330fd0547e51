"""Makes the manual's pictures city.gif and probes.png again, in this folder."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from matplotlib.patches import Circle

import dronecell_env
from dronecell_env import DroneCellEnv, Snapshot

DOCS = Path(__file__).parent
EXAMPLES = DOCS.parent / "examples"


def optimal_flight(env: DroneCellEnv, start: tuple[float, float, float]) -> Iterator[Snapshot]:
    """At an even speed, straight to the optimum."""
    env.reset(seed=0, options={"drone": start})
    scenario, goal = env.scenario, env.optimum().positions[0]
    fastest = scenario.dt * np.array([scenario.speed, scenario.speed, scenario.climb_rate])
    yield env.state
    for left in range(scenario.steps, 0, -1):
        env.step((goal - env.state.drones[0]) / left / fastest)
        yield env.state


def city() -> None:
    env = DroneCellEnv(
        users=EXAMPLES / "synthetic-city-users.csv",
        buildings=EXAMPLES / "synthetic-city.geojson",
        no_fly=EXAMPLES / "synthetic-city-no-fly.geojson",
        altitude=(100, 400),
        dt=2,
        steps=29,
    )
    flights = {"Flying to the proved best place": optimal_flight(env, (-400, -200, 110))}
    dronecell_env.show(env.scenario, flights, video=DOCS / "city.gif", frames_per_step=2, view="3d")


def probes() -> None:
    env = DroneCellEnv("DroneCellClustered-v0")
    env.reset(seed=1, options={"drone": (0, 0, 500)})
    places, users = dronecell_env.probe_offsets(env.scenario), env.state.users
    radius = dronecell_env.observation_scales(env.scenario).radius
    under = ((places[:, None] - users) ** 2).sum(axis=2) <= radius**2
    counts = under.sum(axis=1)

    figure = Figure((6.4, 5.2), dpi=110, layout="constrained")
    axes = figure.subplots()
    best = Circle(places[counts.argmax()], radius, fill=False, color="#d55e00", linestyle="--", linewidth=1.5)
    axes.add_patch(best).set_label("footprint of the best probe")
    axes.plot(*users.T, "x", color="#626a76", markersize=4, label="user")
    dots = axes.scatter(
        *places.T, 34, counts, cmap="Blues", edgecolors="#0072b2", linewidths=0.6, label="probe", zorder=3
    )
    axes.plot(0, 0, "+", color="#1c212a", markersize=14, markeredgewidth=2, label="drone", zorder=4)
    axes.set(aspect=1, xlabel="east of the drone (m)", ylabel="north of the drone (m)")
    axes.locator_params(nbins=5)
    figure.colorbar(
        dots, shrink=0.8, label="users in the probe's footprint", ticks=range(0, counts.max() + 1, 5)
    )
    figure.legend(loc="outside lower center", ncols=4, frameon=False)
    figure.savefig(DOCS / "probes.png")


if __name__ == "__main__":
    city()
    probes()
