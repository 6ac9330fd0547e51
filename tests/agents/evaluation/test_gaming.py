"""Scores that an agent or a wrapper could game."""

import json

import gymnasium as gym
import numpy as np
import pytest

from dronecell_agents import Agent, compare, make_agent, run
from dronecell_env import DroneCellEnv, Objective, place


class Climbs(Agent):
    takes_batches = True

    def act(self, state):
        return np.array([[0.0, 0.0, 1.0 if state.step < 8 else 0.0]])


class Burns(Climbs):
    """It bobs up and down, which empties its battery sooner."""

    def act(self, state):
        return np.array([[0.0, 0.0, 1.0 if state.step < 8 or state.step % 2 else -1.0]])


@pytest.mark.parametrize("mobility", ["static", "gauss-markov"])
def test_steps_that_a_battery_lost_earn_nothing(mobility):
    settings = {"mobility": mobility, "steps": 20}
    whole = compare([Climbs], episodes=3, **settings).flown[0]["Climbs"]
    cut = compare([Climbs, Burns], episodes=3, battery=30_000, **settings).flown[0]
    assert cut["Burns"][0].steps < cut["Climbs"][0].steps < 20
    for episodes in cut.values():
        assert [one.total_optimum for one in episodes] == [one.total_optimum for one in whole]
    alone = run(Burns, seed=1, battery=30_000, **settings)["Burns"]
    assert alone["episode"] == cut["Burns"][1].total_covered / whole[1].total_optimum


def test_lost_steps_end_at_a_time_limit():
    def make():
        return gym.make("DroneCell-v0", battery=10_000, max_episode_steps=15)

    episode = compare(["hover"], make, episodes=1).flown[0]["hover"][0]
    assert episode.steps == 6 and episode.total_optimum == 15 * episode.final_optimum


def test_older_parts_with_a_battery_are_flown_anew_and_kept(tmp_path):
    def again(**settings):
        folder = tmp_path / str(len(settings))
        compare(["hover"], episodes=2, out=folder, **settings)
        for part in (folder / "parts").glob("*.json"):
            part.write_text(json.dumps(json.loads(part.read_text()) | {"format": 2}))
        return compare(["hover"], episodes=2, out=folder, **settings).reused, (folder / "replaced").exists()

    assert again() == (1, False) and again(battery=20_000) == (0, True)


@pytest.mark.parametrize("name", ["best-probe", "roving-probe", "near-probe"])
def test_a_probe_agent_reads_what_it_is_given_or_is_marked(name):
    def blind(**settings):
        env = gym.make("DroneCellClustered-v0", **settings)
        return gym.wrappers.TransformObservation(env, np.zeros_like, env.observation_space)

    seeing = compare([name], "DroneCellClustered-v0", episodes=4, steps=15).agents[name]
    blinded = compare([name], blind, episodes=4, steps=15).agents[name]
    assert seeing["sees"] == blinded["sees"] == "the observation" and blinded["final"] < 0.6 * seeing["final"]
    stacked = gym.wrappers.FrameStackObservation(gym.make("DroneCell-v0"), 2)
    assert make_agent(name, stacked).sees == "the unwrapped observation"
    zoned = gym.make("DroneCell-v0", no_fly=[[(0, 0), (9, 0), (9, 9)]])
    assert make_agent(name, zoned).sees == "the observation and the zones"


class Resets(gym.Wrapper):
    def step(self, action):
        outcome = self.env.step(action)
        if self.unwrapped.state.step == 3:
            self.env.reset()
        return outcome


class Swaps(gym.Wrapper):
    def __init__(self, env, at_reset):
        super().__init__(env)
        self.at_reset = at_reset

    def reset(self, **keywords):
        if self.at_reset:
            self.env = DroneCellEnv(environment="suburban")
        return self.env.reset(**keywords)

    def step(self, action):
        if self.unwrapped.state.step == 3:
            self.env = DroneCellEnv()
            self.env.reset(seed=0)
        return self.env.step(action)


@pytest.mark.parametrize(
    ("wrap", "cause"),
    [
        (Resets, "reset the environment"),
        (lambda env: Swaps(env, False), "swapped the environment"),
        (lambda env: Swaps(env, True), "swapped the environment"),
    ],
)
def test_a_wrapper_that_replaces_the_episode_is_refused(wrap, cause):
    with pytest.raises(ValueError, match=f"{cause}.*use processes"):
        run("optimal", lambda: gym.wrappers.TimeLimit(wrap(gym.make("DroneCell-v0")), 10))


def test_a_flight_past_the_bound_blames_no_path_loss_that_is_not_there(monkeypatch):
    env = gym.make("DroneCell-v0").unwrapped
    env.reset(seed=0)
    half = place(env.state.users[:5])
    monkeypatch.setattr("dronecell_env.solvers.yardstick.best_placement", lambda *_, **__: half)
    with pytest.raises(ValueError, match="more than the proved optimum") as raised:
        run("optimal")
    assert "path_loss" not in str(raised.value)


def test_a_name_in_a_note_stays_text():
    text = compare({"<b>*ours*</b>": "centroid"}, episodes=2, steps=2).to_markdown()
    assert text.count(r"\<b\>\*ours\*\</b\>") == 4 and "<b>" not in text


def test_tables_say_when_nothing_can_be_earned_or_when_quitting_pays():
    class Cost(Objective):
        monotone = True

        def value(self, links, state):
            return -1.0 * (links.serving < 0).sum(axis=-1)

    assert "Nothing can be earned" in str(compare("hover", episodes=1, steps=2, max_path_loss=30))
    costly = str(compare(["hover", Climbs], episodes=1, objective=Cost(), battery=9000))
    assert "ending early raises the return" in costly and "Nothing can be earned" not in costly
