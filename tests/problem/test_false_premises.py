"""Ordinary slips in one's own parts give an error or a warning, and never a wrong number."""

import gymnasium as gym
import numpy as np
import parts
import pytest
from age_of_information import Recharging

from dronecell_agents import OptimumInfo, compare, run
from dronecell_env import (
    Objective,
    Process,
    RotaryWing,
    Scenario,
    SumOverUsers,
    Yardstick,
    check_problem,
    place,
    place_fleet,
)
from dronecell_env.problem.claims import require_unbeaten
from dronecell_env.solvers import placing
from dronecell_env.solvers.choosing import Solution

USERS = np.random.default_rng(0).uniform(-900, 900, (12, 2))


class ForgottenAxis(Objective):
    monotone = True

    def value(self, links, state):
        return (links.rate * state.weights).sum(axis=-1) / state.weights.sum()


class FirstRowsUsers(SumOverUsers):
    def link_value(self, sinr, state):
        return np.broadcast_to(abs(state.users[0, :, 0]), sinr.shape)


def test_a_forgotten_axis_is_refused_wherever_there_are_rows():
    scenario = Scenario(objective=ForgottenAxis())
    for use in (
        lambda: place(USERS, scenario),
        lambda: gym.make("DroneCell-v0", scenario=scenario).reset(seed=0),
        lambda: gym.make_vec("DroneCell-v0", 9, objective=FirstRowsUsers(), observation="users").reset(
            seed=0
        ),
    ):
        with pytest.raises(ValueError, match=r"by itself, and .* beside other rows"):
            use()


def test_one_row_at_a_time_still_flies_but_gets_no_score():
    env = gym.make("DroneCell-v0", objective=ForgottenAxis(), observation="users", users=USERS).unwrapped
    env.reset(options={"drone": (0, 0, 400)})
    assert env.revenue == pytest.approx(env.links.rate.mean())
    with pytest.raises(ValueError, match="axis=-1"):
        env.optimum()


class WhileFresh(Objective):
    def __init__(self, from_step=0):
        self.from_step = from_step

    def value(self, links, state):
        count = links.served.sum(axis=-1)
        return count * (state.energy.sum(axis=-1) < 3000) if state.step.max() >= self.from_step else count


@pytest.mark.parametrize("from_step", [0, 2])
def test_reading_the_energy_rules_out_a_yardstick(from_step):
    result = compare("random", objective=WhileFresh(from_step), steps=4, episodes=2, n_users=6)
    assert (result.agents["random"]["episode"], result.agents["random"]["yardstick"]) == (None, None)


def test_reading_another_of_the_drones_columns_keeps_it():
    class OnTheClock(Objective):
        def value(self, links, state):
            return links.served.sum(axis=-1) + state.drone_columns["clock"].sum(axis=-1)

    env = gym.make("DroneCell-v0", objective=OnTheClock(), processes=[parts.Blinking()], n_users=6).unwrapped
    env.reset(seed=0)
    assert Yardstick(env.scenario).target(env.state)[1] == "best found"


class PerActiveDrone(SumOverUsers):
    monotone = True

    def link_value(self, sinr, state):
        return state.weights * state.active.sum(axis=-1, keepdims=True)


def test_a_sum_that_reads_the_drones_gets_no_fleet_bound():
    fleet = place_fleet(USERS, Scenario(objective=PerActiveDrone(), n_drones=2))
    assert not fleet.optimal and fleet.bound == np.inf
    assert fleet.revenue == 2 * place_fleet(USERS, Scenario(n_drones=2)).revenue
    assert place(USERS, Scenario(objective=PerActiveDrone())).bound == pytest.approx(
        place(USERS).revenue, rel=1e-3
    )


def test_a_beaten_bound_is_an_error(monkeypatch):
    scenario = Scenario(objective=parts.Count())
    require_unbeaten(scenario.problem, -3.0, -3.0)
    monkeypatch.setattr(placing, "solve", lambda *_: Solution(np.array([[0.0, 0.0, 500.0]]), 0.5))
    with pytest.raises(
        ValueError, match=r"more than the proved bound of 0\.5\. It may be that .*Count is not monotone"
    ):
        place(USERS, scenario)


def test_a_flight_that_beats_the_yardstick_is_an_error(monkeypatch):
    monkeypatch.setattr(placing, "solve", lambda *_: Solution(np.array([[9e3, 0.0, 10.0]]), 0.0))
    env = OptimumInfo(gym.make("DroneCell-v0", objective=parts.Count(), users=USERS))
    with pytest.raises(ValueError, match="more than the proved bound"):
        env.reset(options={"drone": (0, 0, 500)})


class Sated(Process):
    """A user leaves once it has been served for so many steps in a row."""

    ignores_drones = True

    def __init__(self, streak, only_at=None):
        self.streak, self.only_at = streak, only_at

    def reset(self, state, rng):
        self.served = np.zeros(len(state.users))
        return {}

    def step(self, state, links, rng):
        self.served = (self.served + 1) * (links.serving >= 0)
        reacts = self.only_at is None or (state.users == self.only_at).all(axis=1)
        return {"weights": state.weights * ~(reacts & (self.served >= self.streak))}


@pytest.mark.parametrize("process", [Sated(5), Sated(40), Sated(5, USERS[0])])
def test_a_claim_to_ignore_the_drones_is_tried_on_flights_that_stay(process):
    with pytest.raises(ValueError, match=r"ignores_drones=True.*'weights' at step"):
        check_problem(Scenario(processes=[process], users=USERS))


def test_a_write_that_is_not_returned_is_warned_of(caplog):
    class InPlace(Process):
        def step(self, state, links, rng):
            state.weights[0] = 5
            state.columns["extra_loss"][:] += 1
            return {"extra_loss": state.columns["extra_loss"]}

    env = gym.make("DroneCell-v0", processes=[InPlace()]).unwrapped
    env.reset(seed=0), env.step([0, 0, 0]), env.step([0, 0, 0])
    assert (env.state.weights[0], env.state.columns["extra_loss"][0]) == (1, 2)
    (message,) = caplog.messages
    assert "InPlace wrote into the state's weights, which has no effect" in message


class Counters(Process):
    def reset(self, state, rng):
        return {"heat": np.arange(len(state.drones)), "queue": np.ones(len(state.users))}


class Declared(Counters):
    drone_columns = ("heat",)


def test_declared_columns_keep_their_owner_with_as_many_users_as_drones(caplog):
    env = gym.make(
        "DroneCell-v0", n_users=3, n_drones=3, observation="users", processes=[Declared()]
    ).unwrapped
    env.reset(seed=0), env.step(np.zeros(9))
    assert "heat" in env.state.drone_columns and "heat" not in env.state.columns
    assert "queue" in env.state.columns and "queue" not in env.state.drone_columns
    assert env.observation_space.shape == (3 * (5 + 6 + 1 + 4 * 3),) and not caplog.messages
    gym.make("DroneCell-v0", n_users=3, n_drones=3, processes=[Counters()])
    assert "as many users as drones, so the column 'heat'" in caplog.text
    with pytest.raises(ValueError, match=r"'heat'.*must have the shape \(40,\)"):
        gym.make("DroneCell-v0", processes=[type("Wrong", (Counters,), {"drone_columns": []})()])


def test_recharging_leaves_the_energy_that_was_used():
    class HalfEmpty(Recharging):
        def reset(self, state, rng):
            return {"energy": np.full(1, 4e4)}

    settings = {"processes": [HalfEmpty()], "area": ((-100, 100), (-100, 100)), "steps": 12}
    used = 12 * 10 * RotaryWing().watts(0)
    assert run("hover", **settings)["hover"]["energy"] == pytest.approx(used)
    env = gym.make("DroneCell-v0", **settings).unwrapped
    assert env.reset(seed=0)[1]["energy"] == 0
    info = [env.step([0, 0, 0])[-1] for _ in range(12)][-1]
    assert info["energy"] == pytest.approx(used) and env.state.energy == 0
