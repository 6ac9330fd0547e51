"""Watching and stopping a run, and its true number of steps."""

import functools
import json
import threading

import gymnasium as gym
import numpy as np
import pytest
from stable_baselines3 import PPO
from stable_baselines3.common.callbacks import (
    BaseCallback,
    CheckpointCallback,
    EvalCallback,
    EveryNTimesteps,
    StopTrainingOnMaxEpisodes,
)
from stable_baselines3.common.monitor import Monitor

from dronecell_agents import make_agent, plot_learning, train
from dronecell_agents.draws.draw import Draw

SMALL = {"steps": 4, "timesteps": 1000, "hyperparameters": {"n_envs": 8, "n_steps": 16, "batch_size": 128}}
SHORT = SMALL | {"timesteps": 384}


class Diary(BaseCallback):
    def __init__(self, last_step=10**9):
        super().__init__()
        self.events, self.last_step = [], last_step

    def _on_training_start(self):
        self.events.append(f"start of {self.locals['total_timesteps']}")

    def _on_rollout_end(self):
        self.events.append(self.num_timesteps)

    def _on_training_end(self):
        self.events.append("end")

    def _on_step(self):
        assert "coverage" in self.locals["infos"][0]
        return self.num_timesteps < self.last_step


def trained_timesteps(folder):
    return json.loads((folder / "run.json").read_text())["trained_timesteps"]


def test_a_callback_sees_one_training_and_the_true_steps_are_recorded(tmp_path):
    diary, saver = Diary(), CheckpointCallback(64, tmp_path / "own")
    training = train(tmp_path / "run", callback=[diary, saver], **SMALL)
    assert diary.events == ["start of 1000", *range(128, 1025, 128), "end"]
    assert len(list((tmp_path / "own").iterdir())) == 2
    assert trained_timesteps(tmp_path / "run") == training.runs[tmp_path / "run"]["trained_timesteps"] == 1024


def test_the_command_prints_the_true_steps(cli):
    printed = cli("train", "--algo", "a2c", "--timesteps", 1000, "--steps", 2)[1]
    assert "1,024" in printed and "more steps than the 1,000 asked for" in printed


def test_a_callback_stops_a_run_which_can_be_resumed(tmp_path):
    diary = Diary(last_step=200)
    training = train(tmp_path, callback=diary, **SMALL)
    assert diary.events == ["start of 1000", 128, "end"]
    assert not training.failures and training.runs[tmp_path]["trained_timesteps"] == 200
    assert train(tmp_path, resume=True).runs[tmp_path]["trained_timesteps"] >= 1000


@pytest.fixture(scope="module")
def unbroken(tmp_path_factory):
    folder = tmp_path_factory.mktemp("unbroken")
    train(folder, **SHORT)
    return folder


def outcome(folder):
    rows = [line.split(",") for line in (folder / "progress.csv").read_text().splitlines()]
    arrays = {name: values.tolist() for name, values in np.load(folder / "agent.npz").items()}
    return [row[:3] + row[4:] for row in rows], arrays


@pytest.mark.parametrize("last_step", [64, 200, 256, 384])
def test_a_run_that_a_callback_stopped_resumes_exactly(tmp_path, unbroken, last_step, caplog):
    """The stops lie in the first stretch, in a later one, at the end of one, and at the end of the run."""
    train(tmp_path, callback=Diary(last_step), **SHORT)
    train(tmp_path, resume=True)
    assert outcome(tmp_path) == outcome(unbroken)
    assert f"stopped between two checkpoints, at step {last_step}" in caplog.text


def test_a_checkpoint_that_is_taken_back_is_no_longer_the_result(tmp_path, monkeypatch):
    finals = iter([0.0, 0.5, 0.9, 0.1, 0.1])
    monkeypatch.setattr(
        "dronecell_agents.learning.validation.Validation.scores",
        lambda *_: dict.fromkeys(["final", "episode", "return"], next(finals)),
    )
    assert train(tmp_path, callback=Diary(200), **SHORT).runs[tmp_path]["timesteps"] == 200
    assert train(tmp_path, resume=True).runs[tmp_path]["timesteps"] == 128
    assert PPO.load(tmp_path / "model.zip").num_timesteps == 128


def test_each_run_of_a_sweep_has_its_own_counters_and_files(tmp_path):
    saver = EveryNTimesteps(128, CheckpointCallback(1, tmp_path / "saved"))
    paths = {"log_path": tmp_path / "logs", "best_model_save_path": tmp_path / "best"}
    evaluation = EvalCallback(Monitor(gym.make("DroneCell-v0", steps=4)), eval_freq=16, verbose=0, **paths)
    callbacks = [StopTrainingOnMaxEpisodes(8), saver, evaluation]
    training = train(tmp_path / "runs", seed=[0, 1], callback=callbacks, **SHORT)
    assert [run["trained_timesteps"] for run in training.runs.values()] == [256, 256]
    for name in ("seed=0", "seed=1"):
        assert len(list((tmp_path / "saved" / name).iterdir())) == 2
        assert np.load(tmp_path / "logs" / name / "evaluations.npz")["timesteps"].tolist() == [128, 256]
        assert PPO.load(tmp_path / "best" / name / "best_model.zip").seed == int(name[-1])


def test_functions_and_what_cannot_be_copied_are_shared(tmp_path, caplog):
    class Counter:
        calls = 0

        def count(self, *_):
            self.calls += 1
            return True

    counter, diary = Counter(), Diary()
    diary.lock = threading.Lock()
    train(tmp_path, seed=[0, 1], callback=[counter.count, diary], **SHORT | {"timesteps": 128})
    assert counter.calls == 32 and diary.events.count("end") == 2
    assert "Diary cannot be copied" in caplog.text and "ConvertCallback" not in caplog.text


def wrapped_fleet(**settings):
    return gym.wrappers.TransformReward(gym.make("DroneCell-v0", n_drones=2, **settings), lambda r: 10 * r)


@pytest.mark.filterwarnings("error::UserWarning")
@pytest.mark.parametrize(
    "given",
    [
        {},
        {"n_drones": 3},
        {"env": wrapped_fleet},
        {"draw": {"n_drones": [1, 3], "max_path_loss": (95, 105)}},
        {"draw": {"n_users": (20, 60)}, "observation": "map"},
    ],
    ids=["one drone", "fleet", "wrapped fleet", "drawn fleets", "drawn maps"],
)
def test_an_evaluation_gives_the_returns_of_whole_episodes(tmp_path, given):
    def evaluation(folder, env):
        paths = {"log_path": folder, "best_model_save_path": folder}
        return EvalCallback(env, n_eval_episodes=5, eval_freq=16, verbose=0, **paths)

    assert not train(tmp_path, make_callback=evaluation, **SHORT | {"timesteps": 128} | given).failures
    returns = []
    for seed in range(3 << 61, (3 << 61) + 5):
        settings = {name: value for name, value in given.items() if name not in ("env", "draw")}
        if "draw" in given:
            settings |= Draw(given["draw"]).settings(np.random.default_rng(seed))
        env = given.get("env", functools.partial(gym.make, "DroneCell-v0"))(steps=4, **settings)
        agent, observation = make_agent(tmp_path / "best_model.zip", env), env.reset(seed=seed)[0]
        returns.append(0.0)
        for _ in range(4):
            observation, reward, *_ = env.step(agent.predict(observation)[0])
            returns[-1] += reward
    assert np.load(tmp_path / "evaluations.npz")["results"] == pytest.approx(np.array([returns]), abs=1e-4)


def test_each_drone_of_a_recurrent_model_keeps_its_memory_in_an_evaluation(tmp_path):
    forgetful_steps = []

    class Watching(EvalCallback):
        def _log_success_callback(self, locals_, globals_):
            if locals_["i"] == 2:  # the last row is the last to meet its quota
                forgetful_steps.append(len(set(locals_["episode_starts"])) > 1)

    def evaluation(episodes):
        return lambda folder, env: Watching(env, n_eval_episodes=episodes, eval_freq=8, log_path=folder)

    given = {"algorithm": "recurrent-ppo", "n_drones": 3, "steps": 4, "timesteps": 24}
    given["hyperparameters"] = {"n_envs": 1, "n_steps": 8, "batch_size": 24}
    with pytest.raises(ValueError, match="must be a multiple of 3, not 5"):
        train(tmp_path, make_callback=evaluation(5), **given)
    train(tmp_path, make_callback=evaluation(6), resume=True)
    assert len(forgetful_steps) == 6 * 4 and not any(forgetful_steps)
    assert np.load(tmp_path / "evaluations.npz")["results"].shape == (1, 6)


def channels_last(**settings):
    env = gym.make("DroneCell-v0", observation="map", **settings)
    space = gym.spaces.Box(0, 255, np.moveaxis(env.observation_space.low, 0, -1).shape, np.uint8)
    return gym.wrappers.TransformObservation(env, lambda image: np.moveaxis(image, 0, -1), space)


def test_an_evaluation_takes_images_with_their_channels_last(tmp_path):
    evaluation = EvalCallback(Monitor(channels_last(steps=4)), n_eval_episodes=1, eval_freq=2)
    train(tmp_path, channels_last, callback=[evaluation, Diary(16)], **SHORT)
    assert np.isfinite(evaluation.last_mean_reward)


def test_an_evaluation_that_does_not_fit_is_refused_before_training(tmp_path):
    evaluation = EvalCallback(gym.make("DroneCell-v0", n_drones=2))
    with pytest.raises(ValueError, match=r"shape \(276,\), but the model needs \(138,\).*make_callback"):
        train(tmp_path / "run", n_drones=2, callback=evaluation, **SHORT)
    assert not (tmp_path / "run").exists()


class Inspector(BaseCallback):
    """Holds that each row has an info, and that `get_attr` gives the state of that row's own flight."""

    def _init_callback(self):
        self.first_steps = [state.step for state in self.training_env.get_attr("state")]
        self.first_episode, self.checked = self.training_env.get_attr("state", 0)[0].episode, 0

    def _on_step(self):
        states = self.training_env.get_attr("state")
        for info, state, done in zip(self.locals["infos"], states, self.locals["dones"], strict=True):
            assert "coverage" in info and ("episode" in info) == done
            if not done and state.episode == self.first_episode:
                assert np.array_equal(np.ravel(info["position"]), state.drones.ravel())
                self.checked += 1
        return True


@pytest.mark.parametrize("given", [{"draw": {"battery": (3000, 6000)}}, {"env": wrapped_fleet}])
def test_a_callback_can_inspect_every_row(tmp_path, given):
    inspector = Inspector()
    train(tmp_path, callback=inspector, **SHORT | given)
    assert set(inspector.first_steps) == {0} and inspector.checked


def test_a_score_stops_one_run_of_several(tmp_path):
    seen = []

    def only_seed_1_goes_on(folder, scores):
        seen.append(scores)
        return folder.name == "seed=1" or scores["timesteps"] < 256

    training = train(tmp_path, seed=[0, 1], on_checkpoint=only_seed_1_goes_on, **SMALL)
    assert [run["trained_timesteps"] for run in training.runs.values()] == [256, 1024]
    assert len(seen) == 10 and all(0 <= scores["final"] <= 1 for scores in seen)


class Pruned(Exception):
    pass


def prune(*_):
    raise Pruned("enough")


def prune_once_begun(done, total, remark):
    if done:
        prune()


@pytest.mark.parametrize(
    "given",
    [{"on_checkpoint": prune}, {"progress": prune_once_begun}, {"callback": prune}, {"make_callback": prune}],
)
def test_an_exception_stops_the_training_and_reaches_the_caller(tmp_path, given):
    with pytest.raises(Pruned, match="enough"):
        train(tmp_path, **SMALL, **given)
    assert trained_timesteps(tmp_path) <= 128


@pytest.mark.slow
@pytest.mark.parametrize("name", ["on_checkpoint", "progress"])
def test_it_does_so_from_other_processes_too(tmp_path, name):
    def stop(first, *_):
        if first:
            raise ZeroDivisionError

    with pytest.raises(ZeroDivisionError):
        train(tmp_path, seed=[0, 1], jobs=2, **SMALL | {"timesteps": 200_000}, **{name: stop})
    assert trained_timesteps(tmp_path / "seed=0") < 200_000


@pytest.mark.parametrize(
    "given", [{"callback": Diary}, {"callback": "wandb"}, {"on_checkpoint": 3}, {"make_callback": 3}]
)
def test_what_is_no_callback_is_refused(tmp_path, given):
    with pytest.raises(ValueError, match="must be"):
        train(tmp_path / "run", **given)
    assert not (tmp_path / "run").exists()


def test_scores_say_on_how_many_episodes_they_rest(cli, tmp_path):
    arguments = "--algo", "a2c", "--timesteps", 3000, "--steps", 2, "--energy-weight", 0.5, "--out", "run"
    printed = cli("train", *arguments)[1]
    drawn = plot_learning(tmp_path / "run")
    for text in (printed, drawn.axes[0].get_ylabel() + drawn.get_suptitle()):
        assert "on 6 unseen episodes" in text and "Fewer than 32" in text and "cost of energy" in text


@pytest.mark.parametrize(("is_stored", "episodes"), [(True, 32), (False, 8)])
def test_a_run_keeps_its_validation_episodes(tmp_path, is_stored, episodes):
    """A run.json without their number is of a run that began with one for each 2,000 steps."""
    train(tmp_path, on_checkpoint=lambda *_: False, **SMALL | {"timesteps": 16_000})
    if not is_stored:
        stored = json.loads((tmp_path / "run.json").read_text())
        del stored["validation_episodes"]
        (tmp_path / "run.json").write_text(json.dumps(stored))
    assert ("Fewer than 32 episodes" in plot_learning(tmp_path).get_suptitle()) != is_stored
    seen = {}
    resumed = train(tmp_path, resume=True, on_checkpoint=lambda _, scores: bool(seen.update(scores)))
    env = gym.make_vec("DroneCell-v0", episodes, steps=4)
    agent = make_agent(tmp_path / f"checkpoints/step-{seen['timesteps']:09d}.zip", env)
    observation, total = env.reset(seed=1 << 62)[0], 0
    for _ in range(4):
        observation, rewards, *_ = env.step(agent.predict(observation)[0])
        total += rewards.mean()
    assert resumed.runs[tmp_path]["validation_episodes"] == episodes
    assert seen["return"] == pytest.approx(total)


def test_a_curve_says_that_it_rests_on_few_drawn_scenarios(tmp_path):
    train(tmp_path, draw={"n_users": (5, 9)}, callback=Diary(8), **SMALL | {"timesteps": 16_000})
    drawn = plot_learning(tmp_path)
    assert "32 unseen episodes" in drawn.axes[0].get_ylabel() and "Only 4 drawn" in drawn.get_suptitle()
