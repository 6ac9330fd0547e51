"""Hidden users."""

import gymnasium as gym
import numpy as np
import pytest
import reference
from helpers import finish

from dronecell_agents import Agent, make_agent
from dronecell_agents.registry import AGENTS
from dronecell_env import Crowd, Scenario
from dronecell_env.scenario import OBSERVATIONS

NEAR = np.array([(-900.0, 0), (-1000, 150), (-700, -200), (-800, 100)])


def walking(rng, users, scenario):
    """Those in the east move in a way that depends on where they stand."""
    steps = np.arange(1, scenario.steps + 1)[:, None, None]
    return users + steps * np.where(users[:, :1] > 0, users[:, ::-1] / 100, 3)


def two_worlds(**settings):
    """They differ in where the users stand who are never heard, and in what those weigh."""
    for far, weights in (([(1200, 900), (1300, 0)], [1, 1]), ([(1400, -1100), (1100, 300)], [7, 2])):
        env = gym.make("DroneCellSearch-v0", n_users=6, steps=6, **settings)
        options = {"users": [*NEAR, *far], "weights": [1, 2, 1, 3, *weights]}
        yield (
            env,
            env.reset(seed=0, options=options | {"drone": [(-900, 0, 300)] * env.unwrapped.n_drones})[0],
        )


@pytest.mark.parametrize("observation", OBSERVATIONS)
@pytest.mark.parametrize(
    "settings",
    [
        {},
        {"mobility": walking, "n_drones": 2},
        {"objective": "fair", "memory": False},
        {"buildings": "grid", "altitude": (100, 999), "objective": "sum-rate"},
    ],
)
def test_moving_an_unheard_user_changes_no_observation(observation, settings):
    (one, first), (other, second) = two_worlds(observation=observation, **settings)
    assert np.array_equal(first, second)
    for step in range(6):
        action = np.tile([0.3, np.sin(step), 0.5], one.unwrapped.n_drones)
        assert np.array_equal(one.step(action)[0], other.step(action)[0])
    assert one.unwrapped.state.known[:4].any() and not one.unwrapped.state.known[4:].any()


@pytest.mark.parametrize("seed", range(12))
def test_users_who_are_served_but_never_heard_change_no_observation(seed):
    rng = np.random.default_rng(seed)
    settings = {
        "observation": ("layers", "layers", "probes", "users", "map", "nearest")[seed % 6],
        "objective": ("coverage", "sum-rate")[seed // 6],
        "n_drones": int(rng.integers(1, 3)),
        "capacity": (None, 2, 3)[rng.integers(3) if seed % 6 else 1],
        "buildings": "grid" if seed % 6 < 2 else None,
        "memory": bool(rng.integers(2)),
    }
    near, start = rng.normal(0, 30, (4, 2)), [(0, 0, 300)] * settings["n_drones"]
    twins = []
    for hidden, weight in (
        (rng.normal((0, 1100), 30, (3, 2)), 9),
        (rng.normal((1400, -1200), 10, (3, 2)), 1),
    ):
        env = gym.make(
            "DroneCellSearch-v0", n_users=7, altitude=(250, 350), max_path_loss=122, sensing=97, **settings
        )
        options = {"users": [*near, *hidden], "weights": [1, 2, 1, 3, *[weight] * 3], "drone": start}
        seen, actions = [env.reset(seed=seed, options=options)[0]], np.random.default_rng(seed)
        core = env.unwrapped
        for _ in range(5):
            seen.append(env.step(0.3 * actions.uniform(-1, 1, env.action_space.shape))[0])
        assert not core.state.known[4:].any()
        twins.append((seen, core.known_state.serving, core.state.serving[4:]))
    (seen, known_serving, hidden_serving), other = twins
    assert np.array_equal(seen, other[0]) and np.array_equal(known_serving, other[1])
    assert (hidden_serving >= 0).any() or settings["objective"] == "sum-rate"


def test_an_area_that_gives_the_hidden_users_away_is_mentioned(caplog):
    Scenario(users=Crowd(NEAR), sensing=100, area=((-1500, 0), (-500, 500)))
    assert "gives the hidden users away" not in caplog.text
    Scenario(users=Crowd(NEAR), sensing=100)
    assert "gives the hidden users away" in caplog.text


@pytest.mark.parametrize("name", sorted(AGENTS))
def test_only_agents_that_say_so_see_the_hidden(name):
    flights = []
    for env, observation in two_worlds(speed=4):
        agent, actions = make_agent(name, env), []
        for _ in range(5):
            actions.append(agent.predict(observation)[0])
            observation = env.step(actions[-1])[0]
        flights.append(actions)
    sees_all = name in ("optimal", "minlp", "hindsight", "sca", "tsp", "circle")
    assert (agent.sees in ("everything", "the future")) == sees_all
    assert np.array_equal(*flights) != sees_all or name in ("hindsight", "circle")


@pytest.mark.parametrize("memory", [True, False])
def test_a_user_is_known_as_it_was_last_heard(memory):
    env = gym.make(
        "DroneCellSearch-v0", sensing=103, mobility="gauss-markov", memory=memory, users="uniform"
    ).unwrapped
    env.reset(seed=0)
    known, places = np.zeros(40, bool), np.zeros((40, 2))
    for step in range(30):
        state = env.state
        heard = reference.losses(env.scenario, state.drones, state.users)[0] <= 103
        known = heard | (known & memory)
        places = np.where(heard[:, None], state.users, places * memory)
        assert np.array_equal(state.known, known) and np.array_equal(env.known_state.weights, known)
        assert np.array_equal(env.known_state.users, places)
        env.step([np.cos(step / 4), np.sin(step / 4), 0.3])
    assert (known.sum() > heard.sum() + 3) == memory and heard.any()
    env.reset()
    heard = reference.losses(env.scenario, env.state.drones, env.state.users)[0] <= 103
    assert np.array_equal(env.state.known, heard) and not np.array_equal(heard, known)


def test_explored_ground_is_what_the_drone_could_have_heard():
    env = gym.make("DroneCellSearch-v0").unwrapped
    env.reset(options={"drone": (-800, 0, 517)})
    for _ in range(8):
        observation = env.step([1, 0, 0])[0]
    swept = 1600 * 2 * 565 + np.pi * 565**2
    assert (
        env.state.explored.mean()
        == pytest.approx(observation[10])
        == pytest.approx(swept / 2900 / 2516, abs=0.02)
    )
    assert (
        observation[-130] == 0 < observation[-129]
    )  # no unexplored ground is under the drone, but some is near


def test_ones_own_planner_gets_only_what_is_known():
    class Counting(Agent):
        def target(self, state):
            counts.append(np.count_nonzero(state.weights))
            return (1200, 900)

    counts, (env, _) = [], next(two_worlds(speed=99))
    finish(Counting(env), env, options={"users": [*NEAR, (1200, 900), (0, -1200)], "drone": (-900, 0, 300)})
    assert counts[0] == 4 and counts[-1] == 5
