"""Whole flights with a wrong `future`, an empty or recharged battery, many users, and negative utilities."""

import gymnasium as gym
import numpy as np
import parts
import pytest

import dronecell_env
from dronecell_env import best_flight, flight_bound, refine_flight
from dronecell_env.solvers.flights.service_bound import service_bound

MAX_MIN, COLLECT = "DroneCellMaxMin-v0", "DroneCellCollect-v0"
SMALL = {"steps": 6, "n_users": 5}


def started(env_id, **settings):
    env = gym.make(env_id, **settings).unwrapped
    env.reset(seed=0)
    return env


@pytest.mark.parametrize("solver", [best_flight, refine_flight, flight_bound])
@pytest.mark.parametrize("env_id", [MAX_MIN, "DroneCell-v0"])
def test_a_future_that_was_read_before_is_refused(solver, env_id):
    env = started(env_id, steps=4)
    future = env.future()
    list(future)
    with pytest.raises(ValueError, match="future has 0 states, but 4 steps are left"):
        solver(env.scenario, env.state, future)


def test_a_future_from_an_earlier_step_is_refused():
    env = started("DroneCell-v0", steps=4)
    future = list(env.future())
    env.step([0, 0, 0])
    with pytest.raises(ValueError, match="future has 4 states, but 3 steps are left"):
        best_flight(env.scenario, env.state, future)


class Recharging(dronecell_env.Process):
    ignores_drones = True

    def step(self, state, links, rng):
        return {"energy": np.maximum(state.energy - 500, 0)}


def test_a_recharged_battery_gets_a_bound_but_no_plan():
    env = started(COLLECT, **SMALL, data=1e8, end=None, battery=6000, processes=[Recharging()])
    with pytest.raises(ValueError, match="changes the battery's energy"):
        env.best_flight(work=50)
    assert dronecell_env.Yardstick(env.scenario, env.future()).target(env.state)[1] is None
    bound = flight_bound(env.scenario, env.state, env.future())
    while not any(env.step(np.zeros(env.action_space.shape))[2:4]):
        pass
    assert 0 < env.state.columns["delivered"].sum() <= bound


def test_nothing_is_left_to_earn_with_an_empty_battery():
    env = started("DroneCell-v0", battery=3000, processes=[parts.Limits()])
    while not env.step([0, 0, 0])[2]:
        pass
    best = env.best_flight(work=50)
    assert (best.value, best.bound, len(best.actions)) == (0, 0, 0)


def test_a_path_has_a_row_for_each_step_even_if_the_battery_ends_sooner():
    env = started("DroneCell-v0", battery=3000)
    hovering = np.tile(env.state.drones, (env.scenario.steps, 1, 1))
    plan = refine_flight(env.scenario, env.state, env.future(), hovering, keep_path=True)
    assert [env.step(action)[2] for action in plan.actions] == [False] * (len(plan.actions) - 1) + [True]


class AlphaFairness(dronecell_env.EpisodeObjective):
    concave = True

    def utility(self, delivered, state):
        return -1 / (delivered / 1e6 + 1e-3)


def test_a_negative_utility_has_a_negative_bound():
    best = started(MAX_MIN, **SMALL, objective=AlphaFairness()).best_flight(work=100)
    assert best.value <= best.bound < 0


def test_with_many_users_the_bound_is_no_worse_than_that_without_travel():
    best = started(MAX_MIN, n_users=80, steps=10).best_flight(work=100)
    assert best.value <= best.bound <= 1e6 * np.log2(1001) / 80 * 1.001


def test_a_yardstick_plans_again_when_only_the_weights_change():
    env = started(MAX_MIN, steps=3, n_users=3)
    yardstick = dronecell_env.Yardstick(env.scenario)
    for weights in ([1, 1, 1], [1, 0, 0]):
        env.reset(seed=0, options={"users": [[0, 0], [500, 500], [-700, 100]], "weights": weights})
        assert yardstick.target(env.state)[0] == env.best_flight().bound


def test_the_bound_on_fair_service_is_true_when_its_time_is_over():
    env = started("DroneCellFair-v0", steps=6)
    stopped = service_bound(env.scenario, [env.state], deadline=0).bound
    assert stopped == pytest.approx(40 * np.log(7))  # everybody is served in every step
    assert service_bound(env.scenario, [env.state]).bound < stopped
