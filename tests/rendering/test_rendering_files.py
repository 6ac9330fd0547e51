"""Videos and figures."""

import gc
import sys
import tracemalloc

import gymnasium
import matplotlib
import numpy as np
import pytest
from PIL import Image

from dronecell_env import Crowd, Scenario, place_fleet
from dronecell_env.checks import MissingExtra
from dronecell_env.envs.single import DroneCellEnv
from dronecell_env.rendering import style
from dronecell_env.rendering.output.show import show
from dronecell_env.rendering.output.video import FPS, recording
from dronecell_env.rendering.plots.placement import plot_placement

SCENARIO = Scenario(users="clustered")


def flight(steps):
    env = DroneCellEnv(SCENARIO)
    env.reset(seed=0)
    env.action_space.seed(0)
    yield env.state
    for _ in range(steps):
        env.step(env.action_space.sample())
        yield env.state


def never_flown():
    pytest.fail("the flight began")
    yield


def last_frame(path):
    with Image.open(path) as image:
        image.seek(image.n_frames - 1)
        return np.asarray(image.convert("RGB"), int)


@pytest.mark.parametrize("view", style.VIEWS)
def test_a_gif_ends_on_the_png_of_flights_of_unequal_length(view, tmp_path):
    for name in ("a.gif", "a.PNG"):
        assert show(SCENARIO, {"short": flight(1), "long": flight(3)}, video=tmp_path / name, view=view)
    error = np.abs(last_frame(tmp_path / "a.gif") - last_frame(tmp_path / "a.PNG"))
    assert error.mean() < 0.3 and error.max() < 60
    with Image.open(tmp_path / "a.gif") as gif:
        assert (gif.n_frames, gif.info["duration"], gif.info["loop"]) == (1 + 3 * 4 + 2 * FPS, 40, 0)
    assert sorted(path.name for path in tmp_path.iterdir()) == ["a.PNG", "a.gif"]


def test_a_whole_episode_is_a_gif_under_2_mb(tmp_path):
    show(SCENARIO, {"random": flight(60)}, video=tmp_path / "a.gif")
    assert 50_000 < (tmp_path / "a.gif").stat().st_size < 2_000_000


def test_an_mp4_has_every_frame(tmp_path):
    ffmpeg = pytest.importorskip("imageio_ffmpeg")
    show(SCENARIO, {"random": flight(2)}, video=tmp_path / "a.mp4", frames_per_step=2)
    about, *frames = ffmpeg.read_frames(str(tmp_path / "a.mp4"))
    assert about["size"] == (960, 600) and len(frames) == 1 + 2 * 2 + 2 * FPS


def test_a_gif_is_streamed(tmp_path):
    colours = np.array(
        [style.PAPER, style.INK, style.COVERED, style.BEST, style.REACH, style.COVERED_GROUND], np.uint8
    )
    noise = np.random.default_rng(0).choice(colours, (2, 70, 70))
    with recording(tmp_path / "a.gif", (70, 70)) as record:
        record(noise[0])
        tracemalloc.start()
        for k in range(200):
            record(noise[k % 2].copy())
        gc.collect()
        held, _ = tracemalloc.get_traced_memory()
        tracemalloc.stop()
        (scratch,) = tmp_path.iterdir()
        assert held < scratch.stat().st_size / 3
    assert np.array_equal(last_frame(tmp_path / "a.gif"), noise[1])


@pytest.mark.parametrize("name", ["a.gif", "a.png", "a.mp4"])
def test_a_failed_flight_leaves_the_old_file(name, tmp_path):
    if name == "a.mp4":
        pytest.importorskip("imageio_ffmpeg")

    def failing():
        yield from flight(1)
        raise RuntimeError("crash")

    (tmp_path / name).write_text("old")
    with pytest.raises(RuntimeError, match="crash"):
        show(SCENARIO, {"a": failing()}, video=tmp_path / name)
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]


def test_what_cannot_be_shown_is_refused_before_flying(tmp_path, monkeypatch):
    with pytest.raises(ValueError, match=r"\.gif, \.mp4 or \.png"):
        show(SCENARIO, {"a": never_flown()}, video=tmp_path / "a.avi")
    monkeypatch.setitem(sys.modules, "imageio_ffmpeg", None)
    with pytest.raises(MissingExtra, match=r"\[video\]"):
        show(SCENARIO, {"a": never_flown()}, video=tmp_path / "a.mp4")
    monkeypatch.setenv("SDL_VIDEODRIVER", "no-such-driver")
    with pytest.raises(ValueError, match=r"no display.*--video"):
        show(SCENARIO, {"a": never_flown()}, window=True, video=tmp_path / "a.gif")
    with pytest.raises(ValueError, match="is empty"):
        show(SCENARIO, {"a": []}, video=tmp_path / "a.gif")
    assert not list(tmp_path.iterdir())


def test_record_video(tmp_path):
    pytest.importorskip("moviepy")
    env = gymnasium.wrappers.RecordVideo(
        gymnasium.make("DroneCell-v0", render_mode="rgb_array"), str(tmp_path / "v")
    )
    env.reset(seed=0)
    env.step(env.action_space.sample())
    env.close()
    assert [path.stat().st_size > 5000 for path in tmp_path.glob("v/*.mp4")] == [True]


def test_vec_video_recorder(tmp_path):
    pytest.importorskip("moviepy")
    vec_env = pytest.importorskip("stable_baselines3.common.vec_env")
    batch = vec_env.DummyVecEnv([lambda: gymnasium.make("DroneCell-v0", render_mode="rgb_array")] * 2)
    env = vec_env.VecVideoRecorder(batch, str(tmp_path), lambda step: step == 0, video_length=2)
    env.reset()
    env.step(np.ones((2, 3)))
    env.close()
    assert [path.stat().st_size > 5000 for path in tmp_path.glob("*.mp4")] == [True]


@pytest.mark.parametrize(("suffix", "start"), [(".svg", b"<?xml"), (".pdf", b"%PDF")])
def test_a_figure_has_the_format_of_its_name(suffix, start, tmp_path):
    crowd, scenario = Crowd([(0, 0), (3000, 0)]), Scenario(n_drones=2)
    plot_placement(tmp_path / f"a{suffix}", crowd, place_fleet(crowd, scenario).positions, scenario)
    assert (tmp_path / f"a{suffix}").read_bytes().startswith(start)
    with pytest.raises(ValueError, match=r"\.png, \.svg or \.pdf"):
        plot_placement(tmp_path / "a.jpg", crowd, (0, 0, 100), scenario)


def test_a_saved_figure_keeps_its_layout_whatever_the_users_settings(tmp_path):
    scenario, drones = Scenario(objective="sum-rate", n_drones=2), [(0, 0, 100), (40, 0, 100)]
    with matplotlib.rc_context({"figure.autolayout": True}):
        figure = plot_placement(tmp_path / "a.png", [(0, 0), (900, 0)], drones, scenario)
    size = figure.axes[0].bbox.size  # for which the labels were placed
    figure.draw_without_rendering()
    assert figure.get_constrained_layout() and figure.axes[0].bbox.size == pytest.approx(size, rel=0.01)


def test_a_far_outlier_does_not_shrink_a_figure(tmp_path):
    centre = np.array([5e5, 4.4e6])
    crowd = Crowd([*np.random.default_rng(0).uniform(-700, 700, (50, 2)) + centre, (0, 0)])
    plot_placement(tmp_path / "a.png", crowd, (*centre, 500), Scenario())
    left_half = last_frame(tmp_path / "a.png")[:, :1000]
    assert (left_half == style.FOOTPRINT).all(axis=2).mean() > 0.1
