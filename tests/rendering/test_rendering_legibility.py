"""Pictures stay readable with many drones, several flights, and a dense city."""

import colorsys
import itertools
import re

import numpy as np
import pytest
import shapely
from matplotlib.colors import to_hex
from matplotlib.text import Text

from dronecell_env import Buildings, DroneCellEnv, plot_flight, plot_placement
from dronecell_env.rendering import style
from dronecell_env.rendering.frames import symbols
from dronecell_env.rendering.frames.canvas import Canvas, Rect

USERS = [(0, 0), (100, 50), (-900, 400)]
# Six drones share a place, and six stand a few pixels apart.
HUDDLE = [(-600, 300, 300)] * 6 + [(500 + 30 * k, 20 * k, 300) for k in range(6)]
ROW = [(-1100 + 200 * k, 0, 300) for k in range(12)]
TOWN = {
    "buildings": Buildings([shapely.box(x, -40, x + 30, 40) for x in range(-300, 300, 100)], [40] * 6),
    "area": ((-300, 300), (-300, 300)),
    "altitude": (100, 400),
}


def started(drones, **settings):
    env = DroneCellEnv(**{"users": USERS, "n_drones": len(drones), "render_mode": "rgb_array"} | settings)
    env.reset(seed=0, options={"drone": drones})
    return env


def calls_of(method, monkeypatch):
    """Fills with the arguments and the result of each call to a method of Canvas."""
    calls, original = [], getattr(Canvas, method)

    def recorded(canvas, *args, **keywords):
        calls.append((*args, original(canvas, *args, **keywords)))
        return calls[-1][-1]

    monkeypatch.setattr(Canvas, method, recorded)
    return calls


def numbers_in(labels):
    return sorted(int(number) for words in labels for number in re.findall(r"(?:^|, )(\d+)(?=$|[,:])", words))


@pytest.mark.parametrize("view", style.VIEWS)
@pytest.mark.parametrize(
    "settings", [{}, {"scenario": "DroneCellSwarm-v0"}, {"backhaul": 5e6, "objective": "throughput"}]
)
def test_a_frame_names_twelve_drones_without_overprinting(settings, view, monkeypatch):
    labels = calls_of("label", monkeypatch)
    started(HUDDLE, view=view, **settings).render()
    views = 2 if view == "flat" else 1
    assert numbers_in(words for words, *_ in labels) == sorted([*range(12)] * views)
    for one, other in itertools.combinations(labels, 2):
        assert not one[-1].colliderect(other[-1]), (one, other)


@pytest.mark.parametrize("plot", ["placement", "flight"])
def test_a_plot_names_twelve_drones_without_overprinting(plot):
    env = started(HUDDLE)
    if plot == "placement":
        figure = plot_placement(None, USERS, HUDDLE, env.scenario)
    else:
        figure = plot_flight(None, env.scenario, {"a": [env.state]})
    figure.draw_without_rendering()
    for axes in figure.axes[:2]:
        assert numbers_in(text.get_text() for text in axes.texts) == [*range(12)]
        boxes = [Text.get_window_extent(text) for text in axes.texts]  # without the lines to the drones
        assert not any(one.overlaps(other) for one, other in itertools.combinations(boxes, 2))


@pytest.mark.parametrize(
    "settings", [{}, TOWN | {"area": ((-1200, 1200), (-300, 300))}], ids=["open", "city"]
)
def test_side_views_show_where_a_fleets_drones_are(settings, monkeypatch):
    env, stamps = started(ROW, **settings), calls_of("stamp", monkeypatch)
    env.render()
    columns = [at[0] for image, at, _ in stamps if image is symbols.drone_side(20, style.INK)]
    assert len(columns) == 12 and np.diff(columns).min() > 10
    side = plot_placement(None, USERS, ROW, env.scenario).axes[-1]
    (marks,) = (line for line in side.lines if line.get_marker() == "+")
    assert marks.get_xydata().tolist() == [[x, altitude] for x, _, altitude in ROW]


def test_a_plot_of_several_flights_calls_nobody_uncovered_and_says_whose_a_number_is():
    envs = {"optimal": started(ROW[:2]), r"$\b$": started(ROW[-2:])}
    figure = plot_flight(None, envs["optimal"].scenario, {name: [env.state] for name, env in envs.items()})
    figure.draw_without_rendering()
    above, altitude, score = figure.axes
    assert "x" not in {line.get_marker() for line in above.lines}
    colours = dict(zip(envs, (to_hex(line.get_color()) for line in score.lines), strict=False))
    for axes in (above, altitude):
        named = {
            words: to_hex(text.get_color()) for text in axes.texts for words in text.get_text().split(", ")
        }
        assert named == {f"{name} {drone}": colours[name] for name in envs for drone in (0, 1)}


def test_links_leave_a_town_visible(monkeypatch):
    users = np.random.default_rng(0).uniform(-300, 300, (100, 2))
    env, lines = started([(0, 0, 300)], view="3d", users=users, **TOWN), calls_of("line", monkeypatch)
    env.render()
    for pen in (style.LINK, style.BLOCKED_LINK):
        assert 3 < sum(line[1] == pen for line in lines) < 15


def test_the_altitude_stays_clear_of_the_diamond(monkeypatch):
    settings = TOWN | {"view": "3d", "users": [(0, 200), (0, -200)]}
    best = started([(0, 0, 100)], **settings).optimum().positions[0]
    labels, stamps = calls_of("label", monkeypatch), calls_of("stamp", monkeypatch)
    for west in range(0, 100, 10):
        stamps.clear()
        started([best - (west, west / 3, 0)], **settings).render()
        (diamond,) = next(at for image, at, _ in stamps if image is symbols.diamond(17))
        assert labels[-1][0].endswith(" m") and not labels[-1][-1].colliderect(Rect(*diamond - 8, 17, 17))


@pytest.mark.parametrize("view", style.VIEWS)
@pytest.mark.parametrize("settings", [TOWN, {"scenario": "DroneCellSwarm-v0"}], ids=["city", "swarm"])
def test_a_long_legend_still_has_the_trail(settings, view, monkeypatch):
    texts = calls_of("text", monkeypatch)
    started([(0, 0, 200), (50, 0, 200)], view=view, **settings).render()
    assert "trail" in [words for words, *_ in texts]


def test_covered_ground_has_no_hue_of_water_or_grass():
    frame = started([(0, 0, 300)], view="3d", **TOWN).render()
    colours, counts = np.unique(frame[np.ptp(frame, axis=2) > 30], axis=0, return_counts=True)
    hue, _, _ = colorsys.rgb_to_hsv(*colours[counts.argmax()] / 255)
    assert not 70 < 360 * hue < 240
