"""Each figure says what it is of."""

import csv
import json

import gymnasium as gym
import numpy as np
import pytest

from dronecell_agents import compare, run
from dronecell_env import Crowd, Objective, Process

# All three are in reach. The first has 1 Mbit to send, the second 3, and the third none.
USERS = Crowd([(0, 0), (10, 0), (0, 10)])


class Queues(Process):
    def reset(self, state, rng):
        return {"queue": np.array([1.0, 3.0, 0.0])}

    def step(self, state, links, rng):
        return {"queue": state.columns["queue"] - np.minimum(state.columns["queue"], links.rate > 0)}


class Collected(Objective):
    label, unit = "data collected", "Mbit"

    def value(self, links, state):
        return np.minimum(state.columns["queue"], links.rate > 0).sum(axis=-1)


class CollectedFromEach(Collected):
    def delivered_per_user(self, links, state):
        return np.minimum(state.columns["queue"], links.rate > 0)


SETTINGS = {"users": USERS, "processes": [Queues()], "max_path_loss": 160, "steps": 4}


def wrapped(**settings):
    return gym.Wrapper(gym.make("DroneCell-v0", **settings))


@pytest.mark.parametrize("env", ["DroneCell-v0", wrapped])
def test_jain_is_of_what_the_objective_says_that_it_delivers(env):
    result = compare("hover", env, episodes=2, objective=CollectedFromEach(), **SETTINGS)
    flight = run("hover", env, objective=CollectedFromEach(), **SETTINGS)["hover"]
    assert [result.agents["hover"]["jain"], flight["jain"]] == pytest.approx([4**2 / (3 * (1 + 9))] * 2)
    assert result.summaries[0]["jain_of"] == flight["jain_of"] == "delivered_per_user"


def test_otherwise_the_reports_say_that_it_is_of_the_rates_and_name_the_value(tmp_path):
    result = compare("hover", episodes=1, objective=Collected(), out=tmp_path, **SETTINGS)
    notes = " ".join(result.tables()[-1].notes)
    assert "each user's total link rate" in notes and "delivered_per_user" in notes
    (row,) = csv.DictReader((tmp_path / "episodes.csv").read_text().splitlines())
    assert float(row["total_value"]) == float(row["total_covered"]) == 4
    meanings = {"value_label": "data collected", "value_unit": "Mbit", "jain_of": "link rate"}
    assert meanings.items() <= row.items() and meanings.items() <= json.loads(result.to_json()).items()


@pytest.mark.parametrize(
    ("answer", "cause"), [(lambda rate: rate.sum(axis=-1), "must have the shape"), (np.negative, "0 or more")]
)
def test_a_wrong_answer_is_refused(answer, cause):
    class Wrong(Collected):
        def delivered_per_user(self, links, state):
            return answer(links.rate)

    with pytest.raises(ValueError, match=f"delivered_per_user of the objective Wrong.*{cause}"):
        run("hover", objective=Wrong(), **SETTINGS)


def test_scores_say_that_they_leave_out_the_cost_of_energy():
    result = compare("hover", episodes=2, steps=2, vary={"energy_weight": [0, 0.5]})
    free, costly = result.tables(details=False)
    note = "Shares are of the scenario's objective (coverage), without the cost of energy."
    assert note not in free.notes and note in costly.notes and costly.header[1] == "return"
    assert note in json.loads(result.to_json())["notes"]
    assert run("hover", steps=2, energy_weight=0.5)["hover"]["note"] == note
