"""The window and the keyboard: on SDL's dummy driver, and for real under Xvfb."""

import os
import pickle
import shutil
import subprocess

import gymnasium
import numpy as np
import pytest
from PIL import Image

from dronecell_env.envs.single import DroneCellEnv
from dronecell_env.rendering.frames.canvas import pygame
from dronecell_env.rendering.output import keyboard
from dronecell_env.rendering.output.show import show
from dronecell_env.rendering.output.window import Window


@pytest.fixture(autouse=True)
def dummy_display(monkeypatch):
    monkeypatch.setenv("SDL_VIDEODRIVER", "dummy")
    yield
    pygame.display.quit()


@pytest.fixture
def xdotool(monkeypatch):
    if not (shutil.which("Xvfb") and shutil.which("xdotool")):
        pytest.skip("needs Xvfb and xdotool")
    command = ["Xvfb", "-displayfd", "1", "-screen", "0", "1280x900x24", "-nolisten", "tcp", "-noreset"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, text=True) as server:
        try:
            monkeypatch.setenv("DISPLAY", f":{server.stdout.readline().strip()}")
            monkeypatch.setenv("SDL_VIDEODRIVER", "x11")
            yield lambda words: subprocess.run(["xdotool", *words.split()], check=True, env=os.environ)
        finally:
            pygame.display.quit()
            server.terminate()


def on_screen():
    return pygame.surfarray.array3d(pygame.display.get_surface()).swapaxes(0, 1)


def at_frames(monkeypatch, script):
    """Call `script[n]` after the window's nth frame."""
    show_frame, frames = Window.show, iter(range(300))

    def scripted(window, frame, fps):
        keys = show_frame(window, frame, fps)
        script.get(next(frames), lambda: None)()
        return keys

    monkeypatch.setattr(Window, "show", scripted)


def close_window():
    pygame.event.post(pygame.event.Event(pygame.QUIT))


def test_two_environments_share_the_window_until_the_last_closes():
    one, other = (DroneCellEnv(render_mode="human") for _ in range(2))
    one.reset(seed=0)
    alone = on_screen()
    other.reset(seed=1)
    assert on_screen().shape[1] / on_screen().shape[0] == pytest.approx(2 * 960 / 600, rel=0.01)
    assert pickle.loads(pickle.dumps(one)).state.step == 0
    one.close()
    one.close()
    other.step([1, 0, 0])
    assert other.render() is None and on_screen().shape == alone.shape and (on_screen() != alone).any()
    other.close()
    assert not pygame.display.get_init()


def test_an_episode_outlives_its_window(caplog):
    env = DroneCellEnv(render_mode="human")
    env.reset(seed=0)
    close_window()
    assert [env.step([1, 0, 0])[2:4] for _ in range(2)] == [(False, False)] * 2
    assert not pygame.display.get_init() and caplog.text.count("window was closed") == 1


def test_human_rendering_wrapper():
    env = gymnasium.wrappers.HumanRendering(gymnasium.make("DroneCell-v0", render_mode="rgb_array"))
    env.reset(seed=0)
    assert np.array_equal(on_screen(), env.unwrapped.render())
    env.close()


def test_closing_the_window_ends_the_flight_and_keeps_the_video(tmp_path, monkeypatch):
    env = DroneCellEnv()

    def flight():
        env.reset(seed=0)
        while True:
            yield env.state
            env.step([1, 0, 0])

    at_frames(monkeypatch, {4: close_window})
    assert not show(env.scenario, {"east": flight()}, window=True, video=tmp_path / "a.gif")
    with Image.open(tmp_path / "a.gif") as gif:
        assert (gif.n_frames, env.state.step) == (6, 2)


def test_play_waits_for_a_key_and_returns_what_was_flown(monkeypatch):
    env = DroneCellEnv()
    env.reset(seed=0)
    at_frames(monkeypatch, {14: close_window})
    assert [snapshot.step for snapshot in keyboard.fly_by_keyboard(env)] == [0]
    with pytest.raises(ValueError, match="action='discrete'"):
        keyboard.fly_by_keyboard(DroneCellEnv(action="discrete"))


def test_a_fleet_is_flown_with_a_real_keyboard(xdotool, monkeypatch):
    env = DroneCellEnv(n_drones=2, steps=3)
    env.reset(seed=0, options={"drone": [(0, 0, 100), (0, 0, 100)]})
    keys = {
        0: "mousemove 640 450",
        4: "keydown Right keydown w",
        16: "keyup Right keyup w",
        20: "key Tab",
        24: "keydown Down",
        32: "keyup Down",
        55: "key Return",
    }
    at_frames(monkeypatch, {frame: lambda words=words: xdotool(words) for frame, words in keys.items()})
    snapshots = keyboard.fly_by_keyboard(env)
    assert [snapshot.step for snapshot in snapshots] == [0, 1, 2, 3]
    first, second = snapshots[-1].drones - snapshots[0].drones
    assert np.sign(first).tolist() == [1, 0, 1] and np.sign(second).tolist() == [0, -1, 0]
