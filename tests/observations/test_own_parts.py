"""Observations follow the problem."""

import gymnasium as gym
import numpy as np
import parts
import pytest
import reference
from age_of_information import Age, Freshness
from fading_and_failure import Fading

from dronecell_env import observation_scales, probe_offsets


@pytest.mark.parametrize("observation", ["probes", "layers"])
@pytest.mark.parametrize("objective", [parts.Count(), parts.WorstLoss()])
def test_probes_show_what_the_objective_would_pay(observation, objective):
    env = gym.make(
        "DroneCell-v0", objective=objective, processes=[Fading()], observation=observation
    ).unwrapped
    seen = env.reset(seed=0, options={"drone": (300, -200, 400)})[0]
    scenario, state = env.scenario, env.state
    places = scenario.airspace.clip(state.drones + np.pad(probe_offsets(scenario), ((1, 0), (0, 1))))
    losses = reference.losses(scenario, places, state.users) + state.columns["extra_loss"]
    pay = (losses <= 100).sum(axis=1) if isinstance(objective, parts.Count) else -losses.max(axis=1) / 100
    pay = pay - min(pay.min(), 0)
    here, gain, probes = seen[-130], seen[-129], seen[-128:]
    shown = np.append(here, here + probes * np.where(probes > 0, gain, here))
    assert shown == pytest.approx(pay / (1 + pay.max()), abs=1e-5) and gain > 0
    assert env.observation_space.contains(seen) and observation_scales(scenario).layers == ("pay",)


def test_a_citys_shadows_stay_hidden():
    city, open_ = (
        gym.make("DroneCellCity-v0", objective=parts.Count(), buildings=buildings, users=[(0, 0), (400, 300)])
        for buildings in ("grid", None)
    )
    seen = [env.reset(seed=0, options={"drone": (0, 0, 300)})[0] for env in (city, open_)]
    assert np.array_equal(seen[0][-260:-130], seen[1][-130:])


@pytest.mark.parametrize("observation", ["users", "nearest"])
def test_users_show_their_columns_and_drones_theirs(observation):
    settings = {"users": [(10, 0), (20, 0), (5000, 0)], "n_nearest": 3, "observation": observation}
    env = gym.make("DroneCell-v0", processes=[Age(), Fading(), parts.Blinking()], **settings).unwrapped
    env.reset(seed=0, options={"drone": (0, 0, 300)})
    for _ in range(3):
        seen = env.step([0, 0, 0])[0]
    extra = env.state.columns["extra_loss"]
    assert seen.shape == (7 + 5 * 3,) and seen[5:7].tolist() == [0, 0.75]  # active, and the clock of 3
    assert seen[-6:] == pytest.approx([0.25, 0.25, 1, *extra / abs(extra).max()])


@pytest.mark.parametrize("observation", ["users", "layers"])
def test_no_column_of_an_unheard_user_is_shown(observation):
    class Secret(Age):
        def __init__(self, age):
            self.age = age

        def reset(self, state, rng):
            return {"age": np.array([1, self.age]), "weights": np.array([1, self.age])}

    seen = []
    for age, x in ((3, 1400), (50, -1300)):
        settings = {"users": [(0, 0), (x, 0)], "sensing": 100, "observation": observation}
        env = gym.make("DroneCell-v0", objective=Freshness(), processes=[Secret(age)], **settings).unwrapped
        env.reset(seed=0, options={"drone": (0, 0, 300)})
        seen.append(env.step([0, 0, 0])[0])
        known = env.known_state
        assert all(
            values[1] == 0 for state in (known, known.as_served()) for values in state.columns.values()
        )
    assert np.array_equal(*seen)
