"""Pictures and files follow the objective, the capacity and what the drones know."""

import base64
import csv
import json

import numpy as np
import pytest

from dronecell_env import (
    Crowd,
    DroneCellEnv,
    PowerLaw,
    Scenario,
    Yardstick,
    animate,
    plot_flight,
    plot_placement,
    show,
    write_placement,
)
from dronecell_env.rendering import style
from dronecell_env.rendering.content.history import History
from dronecell_env.rendering.content.scores import score_of
from dronecell_env.rendering.frames import heading
from dronecell_env.rendering.frames.canvas import Canvas
from dronecell_env.rendering.frames.painter import Painter
from dronecell_env.rendering.output.keyboard import _Game

USERS = [(250, -100), (-380, -150), (-1200, 900)]
DRONE = (0, 0, 500)
FAIR_AND_MOVING = {"objective": "fair", "mobility": "groups", "users": "clustered", "steps": 3, "n_users": 6}


def flight(env, actions, **options):
    """The Snapshots and the rewards."""
    env.reset(seed=1, options=options)
    states, rewards = [env.state], []
    for action in actions:
        rewards.append(env.step(action)[1])
        states.append(env.state)
    return states, np.array(rewards)


def last_moment(scenario, states):
    history = History(states[0], Yardstick(scenario))
    for state in states[1:]:
        history.add(state)
    return history.moment()


def painted(view, steps=0, **settings):
    """The moment, and the colours at a place and in the column of pixels above it."""
    env = DroneCellEnv(users=USERS, **settings)
    moment = last_moment(env.scenario, flight(env, [(0, 0, 0)] * steps, drone=DRONE)[0])
    painter = Painter(env.scenario, view=view)
    frame, (ground,) = painter.paint([moment]).pixels().astype(int), painter.views([moment])

    def above(place):
        x, y = ground.pixels(np.array(place, float)).round().astype(int)
        return frame[y : y - 70 : -1, x]

    return moment, lambda place: tuple(above(place)[0]), above


def shannon(user, bandwidth=1e6):
    return bandwidth * np.log2(1 + 10 ** ((100 - Scenario().channel.path_loss(500, np.hypot(*user))) / 10))


@pytest.mark.parametrize("view", style.VIEWS)
def test_a_user_without_room_looks_different(view):
    _, colour_at, _ = painted(view, capacity=1)
    expected = np.array([style.COVERED, style.ZONE, style.UNCOVERED])
    assert np.array([colour_at(user) for user in USERS]) == pytest.approx(expected, abs=20)


@pytest.mark.parametrize("view", style.VIEWS)
def test_unheard_users_are_hollow_and_unexplored_ground_is_dark(view):
    moment, colour_at, _ = painted(view, sensing=100)
    assert moment.known.tolist() == [True, True, False]
    assert colour_at(USERS[0]) == pytest.approx(style.COVERED, abs=4) and colour_at(
        USERS[2]
    ) == pytest.approx(style.PAPER, abs=4)
    _, plain, _ = painted(view)
    assert colour_at((50, -300)) == plain((50, -300))
    assert (np.array(colour_at((1100, -900))) < np.array(plain((1100, -900))) - 15).all()


@pytest.mark.parametrize("view", style.VIEWS)
def test_bars_grow_with_the_rate_and_with_the_service(view):
    def bars(steps, objective):
        moment, _, above = painted(view, steps, objective=objective)
        return moment, [(above(user) == style.REACH).all(axis=1).sum() for user in USERS]

    moment, (near, far, none) = bars(0, "sum-rate")
    assert (
        moment.amounts == pytest.approx([shannon(USERS[0]), shannon(USERS[1]), 0]) and near > far > none == 0
    )
    words = heading.score_words(moment, score_of(moment.scenario))
    assert words[0] == f"sum rate {(shannon(USERS[0]) + shannon(USERS[1])) / 1e6:.3g} Mbit/s" and words[
        1
    ].startswith("best ")
    (_, early), (moment, late) = bars(1, "fair"), bars(9, "fair")
    assert moment.amounts == pytest.approx(np.log([10, 10, 1])) and late[0] > early[0] > late[2] == 0
    words = heading.score_words(moment, score_of(moment.scenario))
    assert words[0] == f"utility {2 * np.log(10) / 3:.2f}" and words[1].startswith("bound ")


@pytest.mark.parametrize("view", style.VIEWS)
def test_the_footprint_is_that_of_ones_own_path_loss(view):
    moment, colour_at, _ = painted(view, path_loss=PowerLaw(beamwidth=60))
    assert moment.radii == pytest.approx([500 * np.tan(np.radians(30))])
    inside, outside = (colour_at((0, -distance)) for distance in (240, 340))
    assert inside[2] - inside[0] > 20 > outside[2] - outside[0]


@pytest.mark.parametrize(
    "settings",
    [
        {"objective": "sum-rate"},
        {"objective": "fair", "capacity": 3},
        {"capacity": 2},
        {"buildings": "grid", "altitude": (100, 900)},
    ],
)
def test_the_strip_the_figure_and_the_game_score_as_the_rewards_do(settings):
    env = DroneCellEnv(users="clustered", n_users=16, area=((-500, 500), (-500, 500)), steps=6, **settings)
    states, rewards = flight(env, [(0.2, 0, 1)] * 6, drone=(0, 0, 200))
    expected = {"sum-rate": rewards * 16e6, "fair": rewards.cumsum()}.get(env.scenario.objective, rewards)
    moment = last_moment(env.scenario, states)
    assert moment.strip[1:, 1] == pytest.approx(expected, rel=1e-5) and expected.min() > 0
    assert moment.serving.tolist() == env.links.serving.tolist()
    _, altitude, score = plot_flight(None, env.scenario, {"a": states}).axes
    assert altitude.lines[0].get_xydata().tolist() == [[10 * step, 200 + 50 * step] for step in range(7)]
    achieved, possible = (line.get_ydata()[1:] for line in score.lines)
    assert achieved == pytest.approx(expected, rel=1e-5) and (achieved <= possible).all()

    env.reset(seed=1, options={"drone": (0, 0, 200)})
    game = _Game(env, "flat")
    for _ in range(6):
        game.action[0] = 0.2, 0, 1
        game._step()
    whole = (
        expected[-1] / possible[-1] if env.scenario.objective == "fair" else expected.sum() / possible.sum()
    )
    assert game._scores() == [f"{expected[-1] / possible[-1]:.0%}", f"{whole:.0%}"]


def test_fair_service_to_moving_users_needs_their_future(tmp_path):
    env = DroneCellEnv(render_mode="rgb_array", **FAIR_AND_MOVING)
    env.reset(seed=1)
    yardstick = Yardstick(env.scenario, env.future())
    states, _ = flight(env, [(0, 0, 1)] * 2)
    assert env.render().shape == (600, 960, 3)
    assert show(env.scenario, {"a": states}, video=tmp_path / "a.png", yardstick=yardstick)
    with pytest.raises(ValueError, match=r"yardstick=Yardstick\("):
        show(env.scenario, {"a": states}, video=tmp_path / "a.png")
    with pytest.raises(ValueError, match="another scenario"):
        plot_flight(None, env.scenario, {"a": states}, Yardstick(Scenario()))


@pytest.mark.parametrize("view", style.VIEWS)
def test_a_fleets_drones_are_numbered(view, monkeypatch):
    labels = {}
    monkeypatch.setattr(Canvas, "label", lambda _, words, size, colour, at: labels.setdefault(words, at))
    env, places = (
        DroneCellEnv(n_drones=2, render_mode="rgb_array", view=view),
        [(600, 0, 100), (-600, 0, 100)],
    )
    states, _ = flight(env, [], drone=places)
    env.render()
    assert labels["0"][0] > labels["1"][0] + 100
    for figure in (
        plot_placement(None, USERS, places, env.scenario),
        plot_flight(None, env.scenario, {"a": states}),
    ):
        assert [(text.get_text(), np.round(text.xy).tolist()) for text in figure.axes[0].texts] == [
            ("0", [600, 0]),
            ("1", [-600, 0]),
        ]


def test_a_figure_tells_the_footprint_from_the_circle_of_its_users():
    title = plot_placement(None, [(30, 40), (5000, 0)], DRONE, Scenario()).axes[-1].get_title()
    assert (
        f"footprint radius {Scenario().channel.footprint(500):.0f} m" in title
        and "users lie within 50 m" in title
    )


@pytest.mark.parametrize(("suffix", "start"), [(".svg", b"<?xml"), (".pdf", b"%PDF"), (".png", b"\x89PNG")])
def test_flights_differ_by_more_than_colour(suffix, start, tmp_path):
    env = DroneCellEnv()
    flights = {name: flight(env, [(k / 3, 0, 1)] * (k + 1))[0] for k, name in enumerate(["_a", r"$\b$", "c"])}
    figure = plot_flight(tmp_path / f"a{suffix}", env.scenario, flights)
    assert (tmp_path / f"a{suffix}").read_bytes().startswith(start)
    lines = figure.axes[1].lines
    assert len({line.get_linestyle() for line in lines}) == len({line.get_marker() for line in lines}) == 3
    assert "_a" in [text.get_text().strip() for text in figure.legends[0].texts]
    assert figure.axes[0].lines[0].get_xydata().tolist() == [
        state.drones[0, :2].tolist() for state in flights["_a"]
    ]


def test_one_map_refuses_two_episodes():
    env = DroneCellEnv()
    flights = {str(seed): [(env.reset(seed=seed), env.state)[1]] for seed in (0, 1)}
    with pytest.raises(ValueError, match="different episodes"):
        plot_flight(None, env.scenario, flights)


def test_a_notebook_gets_an_animation_whose_names_stay_text():
    env = DroneCellEnv()
    animation = animate(env.scenario, {'"><script>': flight(env, [(1, 0, 0)])[0]}, view="3d")
    page = animation._repr_html_()
    assert animation.gif.startswith(b"GIF89a") and base64.b64encode(animation.gif).decode() in page
    assert "<script>" not in page and len(repr(animation)) < 100


def test_files_follow_the_rate_and_the_capacity(tmp_path):
    scenario, crowd = Scenario(objective="sum-rate", capacity=1, bandwidth=2e6), Crowd(USERS, [1, 5, 9])
    for name in ("a.csv", "a.json"):
        write_placement(tmp_path / name, crowd, DRONE, scenario)
    rows = list(csv.DictReader((tmp_path / "a.csv").read_text().splitlines()))
    assert [row["covered"] + row["within_reach"] for row in rows] == ["01", "11", "00"]
    assert [float(row["rate_bit_s"]) for row in rows] == pytest.approx([0, shannon(USERS[1], 2e6), 0])
    drone = json.loads((tmp_path / "a.json").read_text())["features"][0]["properties"]
    expected = 1, 5 * shannon(USERS[1], 2e6), np.hypot(*USERS[1])
    assert (drone["covered"], drone["revenue"], drone["users_within_m"]) == pytest.approx(expected)
    (dots,) = plot_placement(None, crowd, DRONE, scenario).axes[0].collections
    assert dots.get_array().tolist() == pytest.approx([shannon(USERS[1], 2e6) / 1e6])
