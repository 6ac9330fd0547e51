"""Watching and stopping a run, and its true number of steps."""

import json

import pytest
from stable_baselines3.common.callbacks import BaseCallback, CheckpointCallback

from dronecell_agents import train

SMALL = {"steps": 4, "timesteps": 1000, "hyperparameters": {"n_envs": 8, "n_steps": 16, "batch_size": 128}}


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
    "given", [{"on_checkpoint": prune}, {"progress": prune_once_begun}, {"callback": prune}]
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


@pytest.mark.parametrize("given", [{"callback": Diary}, {"callback": "wandb"}, {"on_checkpoint": 3}])
def test_what_is_no_callback_is_refused(tmp_path, given):
    with pytest.raises(ValueError, match="must be"):
        train(tmp_path / "run", **given)
    assert not (tmp_path / "run").exists()
