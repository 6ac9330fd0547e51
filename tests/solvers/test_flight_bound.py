import gymnasium as gym
import numpy as np
import pytest
import reference
from helpers import finish

from dronecell_agents import make_agent
from dronecell_env import Crowd, flight_bound
from dronecell_env.solvers.flights.lattice import Moves, Patch


def totals(scenario, start, future, actions):
    """The covered weight of flights (flights, steps, 3), flown by plain arithmetic."""
    drones, total = np.tile(start.drones[0], (len(actions), 1)), 0
    for state, action in zip(future, actions.swapaxes(0, 1), strict=True):
        action = action.clip(-1, 1)
        action[:, :2] /= np.maximum(np.hypot(action[:, 0], action[:, 1]), 1)[:, None]
        drones = (drones + action * (200, 200, 50)).clip(*np.transpose([*scenario.area, scenario.altitude]))
        total = (
            total
            + (reference.losses(scenario, drones, state.users) <= scenario.max_path_loss) @ state.weights
        )
    return total


@pytest.mark.parametrize(
    "settings",
    [
        {"mobility": "gauss-markov", "user_speed": 15},
        {"environment": "high-rise", "max_path_loss": 112, "mobility": "random-waypoint"},
        {
            "users": Crowd(
                np.random.default_rng(0).uniform(-600, 600, (8, 2)), np.random.default_rng(1).random(8)
            )
        },
    ],
)
def test_no_random_or_searched_flight_passes_the_bound(settings):
    env = gym.make("DroneCell-v0", n_users=8, steps=4, area=((-700, 700), (-600, 600)), **settings).unwrapped
    rng, figures = np.random.default_rng(0), []
    for seed in range(5):
        env.reset(seed=seed)
        start, future = env.state, list(env.future())
        actions = rng.normal(0, 1.5, (4000, 4, 3))
        for width in np.geomspace(1, 0.02, 25):
            elite = actions[np.argsort(-totals(env.scenario, start, future, actions))[:40]].clip(-2, 2)
            actions = np.vstack([elite, elite.repeat(20, axis=0) + rng.normal(0, width, (800, 4, 3))])
        figures.append(
            (totals(env.scenario, start, future, actions).max(), flight_bound(env.scenario, start, future))
        )
    searched, bounds = np.transpose(figures)
    # In high-rise the footprint is wide both low down and high up, and the bound lets a drone have either.
    near = 0.8 if "environment" in settings else 0.95
    assert (searched <= bounds + 1e-9).all() and searched.sum() >= near * bounds.sum() > 0


def test_a_flight_at_the_very_limit_of_its_speed_is_within_the_bound():
    env = gym.make("DroneCell-v0", steps=5, n_users=1, altitude=(400, 400)).unwrapped
    reach = env.scenario.widest.radius + 1000
    for distance, bound in ((reach, 1), (reach + 30, 0)):
        user = np.array([-700, -700]) + distance * np.array([0.6, 0.8])
        env.reset(options={"users": [user], "drone": (-700, -700, 400)})
        assert flight_bound(env.scenario, env.state, env.future()) == bound


def test_hindsight_comes_near_the_bound_and_lookahead_beats_optimal():
    env, sums = (
        gym.make("DroneCellMoving-v0").unwrapped,
        dict.fromkeys(("optimal", "lookahead", "hindsight"), 0),
    )
    bound = 0
    for seed in range(3):
        env.reset(seed=seed)
        bound += flight_bound(env.scenario, env.state, env.future())
        for name in sums:
            sums[name] += sum(info["covered"] for info in finish(make_agent(name, env), env, seed=seed))
    assert sums["optimal"] < sums["lookahead"] < sums["hindsight"] <= bound <= 1.01 * sums["hindsight"]


@pytest.mark.parametrize("optimistic", [False, True])
def test_the_best_within_reach_against_every_pair(optimistic):
    rng = np.random.default_rng(0)
    for reach in rng.choice([0.4, 1, 2.5, 5, 30], 200):
        source, target = (
            Patch(
                *rng.integers(0, 12, 2).tolist(), rng.normal(size=rng.integers(1, 14, 2)).astype(np.float32)
            )
            for _ in range(2)
        )
        here, there = (np.argwhere(np.isfinite(one.values)) + one[:2] for one in (source, target))
        gaps = np.linalg.norm((abs(there[:, None] - here) - optimistic).clip(0), axis=2)
        expected = np.where(gaps <= reach, source.values.ravel(), -np.inf).max(axis=1)
        assert np.array_equal(Moves(reach, optimistic).best_within_reach(source, target).ravel(), expected)


@pytest.mark.parametrize(("task", "released"), [("", 510), ("Moving", 1176), ("City", 1080)])
def test_the_released_ids_keep_their_bound(task, released):
    env = gym.make(f"DroneCell{task}-v0").unwrapped
    env.reset(seed=0)
    assert flight_bound(env.scenario, env.state, env.future()) == released
