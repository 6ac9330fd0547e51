"""What a frame shows, and the render modes of the environments."""

import itertools
import os
import pickle
import subprocess
import sys
import warnings

import gymnasium
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env

from dronecell_env import Buildings, Crowd, Trace
from dronecell_env.envs.single import DroneCellEnv
from dronecell_env.ids import IDS
from dronecell_env.rendering import style
from dronecell_env.rendering.content.history import STRIP_POINTS, History
from dronecell_env.rendering.content.scores import covered_words, score_of
from dronecell_env.rendering.frames import heading
from dronecell_env.rendering.frames.canvas import Canvas, Rect, pygame
from dronecell_env.rendering.frames.painter import Painter
from dronecell_env.solvers.yardstick import Yardstick

RNG = np.random.default_rng(0)
WEIGHTED = Crowd(RNG.uniform(0, 3000, (50, 2)), RNG.lognormal(size=50))
CASES = {
    "default": {},
    "one user": {"n_users": 1},
    "10,000 users": {"n_users": 10_000, "users": "clustered"},
    "high-rise": {"environment": "high-rise"},
    "footprint past the map": {"max_path_loss": 200},
    "wide": {"area": ((0, 50_000), (0, 300))},
    "tall": {"area": ((0, 0), (0, 50_000))},
    "a point": {"users": Crowd([(5e5, 4e6)])},
    "users off the map": {"users": [(0, 0), (1e7, 0)]},
    "nobody coverable": {"max_path_loss": 90, "altitude": (400, 1000)},
    "15 m": {"area": ((0, 15), (0, 14)), "max_path_loss": 56, "altitude": (1, 10), "dt": 0.1},
    "long episode": {"steps": 10_000_000, "altitude": (10, 30_000), "max_path_loss": 140},
    "moving": {"scenario": "DroneCellMoving-v0", "battery": 3000},
    "everything": {"users": WEIGHTED, "n_drones": 3, "interference": True, "battery": 1e5},
    "rate": {"scenario": "DroneCellRate-v0", "bandwidth": 2e7},
    "fair": {"scenario": "DroneCellFair-v0"},
    "city": {"scenario": "DroneCellCity-v0", "area": ((0, 700), (0, 500)), "n_users": 12},
    "empty city": {"buildings": Buildings([], []), "n_users": 5},
    "city out of reach": {"buildings": "grid", "area": ((0, 90), (0, 90)), "max_path_loss": 60},
    "the longest legend": {
        "users": Crowd(RNG.uniform(0, 600, (6, 2)), np.arange(1, 7)),
        "buildings": Buildings([[(0, 0), (50, 0), (0, 50)]], [900]),
        "no_fly": [[(200, 200), (300, 200), (200, 300)]],
        "objective": "sum-rate",
        "capacity": 2,
        "sensing": 90,
        "battery": 1e5,
    },
}


def flown(env, steps, **reset):
    """The History of a random flight, and each step's info."""
    infos = [env.reset(seed=1, **reset)[1]]
    env.action_space.seed(1)
    history = History(env.state, Yardstick(env.scenario))
    for _ in range(steps):
        infos.append(env.step(env.action_space.sample())[-1])
        history.add(env.state)
    return history, infos


def best_words(moment):
    return heading.score_words(moment, score_of(moment.scenario))[1]


def painted(scenario, moment):
    """The frame, and a function from metres to the colours drawn there."""
    painter = Painter(scenario)
    frame, (view,) = painter.paint([moment]).pixels(), painter.views([moment])
    return frame, lambda *xy: tuple(frame[tuple(view.pixels(np.array(xy)).round().astype(int)[::-1])])


@pytest.mark.parametrize("view", style.VIEWS)
@pytest.mark.parametrize("panels", [1, 2])
@pytest.mark.parametrize("case", CASES)
def test_text_stays_inside_the_frame_and_apart(case, panels, view, monkeypatch):
    written, write = [], Canvas.text

    def text(canvas, words, *args, **kwargs):
        box = write(canvas, words, *args, **kwargs)
        written.append((words, box.inflate(0, -2)))
        return box

    monkeypatch.setattr(Canvas, "text", text)
    env = DroneCellEnv(**CASES[case])
    painter = Painter(env.scenario, ["runs/a-long-name/" * 2000] * panels, view)
    frame = painter.paint([flown(env, 3)[0].moment()] * panels).pixels()
    assert frame.shape[1::-1] == painter.size and painter.size[0] % 2 == painter.size[1] % 2 == 0
    assert len(written) > (20 if view == "flat" else 10)
    for words, box in written:
        assert Rect((0, 0), painter.size).contains(box), words
    for (one, box), (other, other_box) in itertools.combinations(written, 2):
        assert not box.colliderect(other_box), (one, other)


def test_users_and_the_footprint_are_drawn_where_they_are():
    env = DroneCellEnv()
    options = {"users": [(300, 0), (-1000, 900), (0, -300), (0, 300)], "weights": [1, 1, 1, 0]}
    moment = flown(env, 0, options=options | {"drone": (0, 0, 500)})[0].moment()
    _, colour_at = painted(env.scenario, moment)
    assert colour_at(300, 0) == colour_at(0, -300) == style.COVERED
    assert colour_at(-1000, 900) == pytest.approx(style.UNCOVERED, abs=12)
    assert colour_at(0, 300) == style.FOOTPRINT  # the absent user
    radius = env.scenario.channel.footprint(500)
    assert (colour_at(15 - radius, 0), colour_at(-15 - radius, 0)) == (style.FOOTPRINT, style.PAPER)
    assert covered_words(moment.covered, moment.weights) == "covered 2 of 3"
    assert best_words(moment) == "best 2"


def test_heavier_users_are_larger():
    light, middling, heavy = style.marker_sizes(np.array([1.0, 4.0, 16.0]))
    assert light < middling < heavy


def test_the_best_is_a_bound_under_interference():
    moment = flown(DroneCellEnv(n_drones=2, interference=True), 0)[0].moment()
    assert best_words(moment).startswith("bound ")


@pytest.mark.parametrize("case", ["default", "moving", "everything"])
def test_the_strip_is_the_environments_coverage(case):
    history, infos = flown(DroneCellEnv(**CASES[case]), 8)
    moment = history.moment()
    steps, shares, best = moment.strip.T
    assert steps.tolist() == list(range(9))
    assert shares == pytest.approx([info["coverage"] for info in infos])
    assert (shares <= best + 1e-12).all() and moment.covered.sum() == infos[-1]["covered"]


def test_a_long_episode_keeps_a_bounded_history():
    moment = flown(DroneCellEnv(steps=3000), 3000)[0].moment()
    assert len(moment.strip) <= STRIP_POINTS + 1 and len(moment.trail) < 3000 and moment.strip[-1, 0] == 3000


def test_motion_between_steps_is_even():
    history, infos = flown(DroneCellEnv("DroneCellMoving-v0"), 1)
    start, middle, end = (history.moment(progress) for progress in (0, 0.5, 1))
    assert middle.drones[0] == pytest.approx((infos[0]["position"] + infos[1]["position"]) / 2)
    assert middle.users == pytest.approx((start.users + end.users) / 2) and (start.users != end.users).any()


def test_a_trace_can_have_nobody_present():
    env = DroneCellEnv(users=Trace([0, 10, 30, 40], [1, 1, 2, 2], [(0, 0), (9, 9), (50, 0), (0, 50)]))
    moment = flown(env, 2)[0].moment()
    assert len(moment.users) == 0 and best_words(moment) == "best 0"
    assert painted(env.scenario, moment)[0].shape == (600, 960, 3)


@pytest.mark.parametrize("view", style.VIEWS)
@pytest.mark.parametrize("env_id", IDS)
def test_rendering_changes_no_episode_and_may_wait_until_the_last_step(env_id, view):
    envs = [DroneCellEnv(env_id, mode, view=view) for mode in (None, "rgb_array", "rgb_array")]
    for env in envs:
        env.reset(seed=5)
    for action in np.random.default_rng(0).uniform(-1, 1, (6, *envs[0].action_space.shape)):
        plain, always, _ = (env.step(action) for env in envs)
        frame = envs[1].render()
        assert np.array_equal(plain[0], always[0]) and plain[1] == always[1]
    assert frame.shape == (600, 960, 3) and np.array_equal(frame, envs[2].render())
    assert np.array_equal(envs[0].reset()[0], envs[1].reset()[0])


def test_a_reset_forgets_the_last_episode():
    env = DroneCellEnv(render_mode="rgb_array")
    env.reset(seed=1)
    first = env.render()
    env.reset(seed=2)
    env.step([1, 1, 1])
    assert not np.array_equal(env.render(), first)
    env.reset(seed=1)
    assert np.array_equal(env.render(), first)


@pytest.mark.parametrize(("case", "view"), [("default", "flat"), ("city", "3d")])
def test_pickling_closing_twice_and_pygame_quit_harm_nothing(case, view):
    env = DroneCellEnv(render_mode="rgb_array", view=view, **CASES[case])
    env.reset(seed=1)
    env.step([1, 0, 1])
    frame = env.render()
    twin = pickle.loads(pickle.dumps(env))
    env.close()
    env.close()
    pygame.quit()
    assert np.array_equal(twin.render(), frame)
    twin.step([0, 0.37, 0.61])
    assert not np.array_equal(twin.render(), frame)


@pytest.mark.parametrize("autoreset", ["NextStep", "SameStep"])
@pytest.mark.parametrize("settings", [{}, CASES["city"] | {"view": "3d"}], ids=["flat", "city"])
def test_a_batch_renders_as_single_environments_do(autoreset, settings):
    batches = [
        gymnasium.make_vec("DroneCell-v0", 2, mode, render_mode="rgb_array", steps=2, **settings, **more)
        for mode, more in [
            ("vector_entry_point", {"autoreset_mode": autoreset}),
            ("sync", {"vector_kwargs": {"autoreset_mode": autoreset}}),
        ]
    ]
    for batch in batches:
        batch.reset(seed=3)
    for actions in RNG.uniform(-1, 1, (4, 2, 3)):
        ours, theirs = ((batch.step(actions), batch.render())[1] for batch in batches)
        assert isinstance(ours, tuple) and np.array_equal(ours, theirs)


def test_misuse_is_named():
    with pytest.raises(ValueError, match="did you mean 'rgb_array'"):
        DroneCellEnv(render_mode="rgb-array")
    with pytest.raises(ValueError, match="view '3-D'"):
        DroneCellEnv(render_mode="rgb_array", view="3-D")
    with pytest.raises(gymnasium.error.ResetNeeded):
        DroneCellEnv(render_mode="rgb_array").render()
    with pytest.warns(UserWarning, match="render_mode"):
        assert DroneCellEnv().render() is None


@pytest.mark.skipif(sys.platform != "linux", reason="other systems always have a display")
@pytest.mark.parametrize("driver", ["", "dummy"])
def test_the_checker_passes_without_a_display(driver, monkeypatch, caplog):
    for name in ("DISPLAY", "WAYLAND_DISPLAY"):
        monkeypatch.delenv(name, raising=False)
    monkeypatch.setenv("SDL_VIDEODRIVER", driver)
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        check_env(gymnasium.make("DroneCell-v0").unwrapped)
    assert caplog.text.count('use render_mode="rgb_array"') == (0 if driver else 1)


def test_libraries_load_only_for_a_frame_and_in_silence():
    script = """
import sys, gymnasium, dronecell_env
env = gymnasium.make("DroneCell-v0", render_mode="rgb_array")
env.reset(); env.step(env.action_space.sample())
assert not {"pygame", "matplotlib", "pyscipopt", "dronecell_env.placement.fleet"} & set(sys.modules)
assert env.render().shape == (600, 960, 3) and "matplotlib" not in sys.modules
"""
    bare = {
        key: value for key, value in os.environ.items() if not key.startswith(("SDL", "PYGAME", "DISPLAY"))
    }
    result = subprocess.run([sys.executable, "-c", script], env=bare, capture_output=True, text=True)
    assert (result.returncode, result.stdout, result.stderr) == (0, "", "")
