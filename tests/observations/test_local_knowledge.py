"""comm_range: twin episodes that differ only out of a drone's range, and the rule of one hop."""

import gymnasium as gym
import numpy as np
import parts
import pytest
import reference
import torch
from pettingzoo.test import parallel_api_test

from dronecell_agents import compare, make_agent, run
from dronecell_agents.registry import AGENTS
from dronecell_env import parallel_env
from dronecell_env.rendering import style
from dronecell_env.scenario import OBSERVATIONS

NEAR = [(-1100, -900), (-1000, -950), (-800, -700), (-1200, -600)]
SMALL = {"n_drones": 3, "n_users": 7, "interference": False, "speed": 3}


def twins(make=gym.make, **settings):
    """Drones 0 and 1 are in touch. The third drone, and the users that only it hears, differ."""
    for far, drone in (
        ([(1200, 900), (1300, 800), (900, 0)], (1200, 900, 400)),
        ([(1000, -1000)] * 3, (900, -900, 300)),
    ):
        env = make("DroneCellSwarm-v0", **SMALL | settings)
        options = {"users": NEAR + far, "weights": [1, 2, 1, 3, *np.abs(far)[:, 1] / 300 + 1]}
        yield (
            env,
            env.reset(seed=0, options=options | {"drone": [(-1100, -900, 300), (-700, -600, 350), drone]})[0],
        )


@pytest.mark.parametrize("observation", OBSERVATIONS)
@pytest.mark.parametrize(
    "settings",
    [
        {},
        {"objective": "fair", "memory": False, "battery": 1e5},
        {"buildings": "grid", "altitude": (200, 999), "objective": "sum-rate", "max_path_loss": 104},
        {"objective": parts.LogRate(), "mobility": lambda rng, users, _: users + np.ones((60, 1, 1))},
    ],
)
def test_nothing_out_of_range_changes_what_a_drone_sees(observation, settings):
    (one, first), (other, second) = twins(observation=observation, **settings)
    for step in range(4):
        first, second = np.split(first, 3), np.split(second, 3)
        assert np.array_equal(first[:2], second[:2]) and not np.array_equal(first[2], second[2])
        own = [0.3, np.sin(step), 0.1] * 2
        first, second = one.step([*own, 1, 0, 0])[0], other.step([*own, 0, -1, 1])[0]


@pytest.mark.parametrize("name", sorted(set(AGENTS) - {"minlp", "hindsight", "sca", "tsp", "circle"}))
def test_honest_planners_choose_from_what_their_drone_knows(name):
    flights = []
    for env, observation in twins(steps=3):
        agent, actions = make_agent(name, env), []
        for _ in range(3):
            actions.append(agent.predict(observation)[0])
            observation = env.step(actions[-1])[0]
        flights.append(np.array(actions)[:, :6])
    assert np.array_equal(*flights) == (name != "optimal")


@pytest.mark.parametrize("settings", [{}, {"observation": "users"}, {"mobility": "gauss-markov"}])
def test_knowledge_makes_one_hop_in_a_step(settings):
    env, rng = gym.make("DroneCellSwarm-v0", **settings).unwrapped, np.random.default_rng(0)
    env.reset(seed=1)
    knowledge, relayed = (
        [{} for _ in range(6)],
        0,
    )  # for each drone and user, when and where it was last heard
    for step in range(25):
        state = env.state
        for own, losses in zip(
            knowledge, reference.losses(env.scenario, state.drones, state.users), strict=True
        ):
            own |= {user: (step, *state.users[user]) for user in np.flatnonzero(losses <= 100)}
        touch, before = (
            np.linalg.norm(state.drones[:, None] - state.drones, axis=2) <= 1000,
            [*map(dict, knowledge)],
        )
        env.observe()  # which must not share again
        for k, (own, local) in enumerate(zip(knowledge, env.local_states, strict=True)):
            for other in np.flatnonzero(touch[k]):
                own |= {user: max(heard, own.get(user, heard)) for user, heard in before[other].items()}
            relayed += len(own) - len(before[k])
            assert np.flatnonzero(local.known).tolist() == sorted(own) and np.array_equal(
                local.active, touch[k]
            )
            assert local.users[local.known].tolist() == [list(own[user][1:]) for user in sorted(own)]
            assert not local.users[~local.known].any() and (local.drones[~touch[k]] == state.drones[k]).all()
        assert set(np.flatnonzero(state.known)) == set().union(*knowledge)
        env.step(rng.uniform((-1, -1, -0.3), 1, (6, 3)).ravel())
    assert relayed > 20


def test_a_drone_measures_how_many_of_its_users_are_jammed():
    env = gym.make("DroneCellSwarm-v0", n_drones=2, n_users=2, comm_range=10)
    users = [(0, 0), (-300, 0)]
    for other, jammed in ((1400, 0), (200, 0.5)):
        observation = env.reset(options={"users": users, "drone": [(-200, 0, 400), (other, 0, 400)]})[0]
        assert observation[5:10].tolist() == [0, 0, 0, 0, jammed]


def test_the_critics_state_is_the_whole_world():
    (one, first), (other, second) = twins(parallel_env)
    assert np.array_equal(first["drone_0"], second["drone_0"]) and one.state_space.contains(one.state())
    users = other.state()[1 + 5 * 3 :].reshape(-1, 5)
    assert users[:, :2] * (1450, 1258) == pytest.approx(other.joint.state.users, abs=1e-3)
    assert one.state()[11:14] == pytest.approx([1200 / 1450, 900 / 1258, (400 - 505) / 495])
    parallel_api_test(parallel_env("DroneCellSwarm-v0", steps=5), num_cycles=10)


def climbs(observation):
    return [0, 0, 1.0 * (observation[2] < -0.3)]


def team(observations):
    return {name: climbs(seen) for name, seen in observations.items()}


class Climbs(torch.nn.Module):
    def forward(self, x):
        return torch.tensor([climbs(x)], requires_grad=True)


@pytest.mark.parametrize(
    "policy",
    [
        team,
        lambda agent, obs: climbs(obs) if agent.startswith("drone_") else None,
        {f"drone_{k}": climbs for k in range(6)},
        {f"drone_{k}": Climbs() for k in range(6)},
    ],
)
def test_policies_fly_as_they_do_in_pettingzoo(policy):
    env, total = parallel_env("DroneCellSwarm-v0", steps=8, n_users=12), 0
    observations = env.reset(seed=0)[0]
    while env.agents:
        observations, rewards, *_ = env.step(team(observations))
        total += rewards["drone_0"]
    settings = {"env": "DroneCellSwarm-v0", "steps": 8, "n_users": 12}
    compared = compare({"mine": policy, "same": climbs}, episodes=1, **settings).agents
    (flown,) = run(policy, **settings).values()
    assert (
        0
        < compared["mine"]["return"]
        == compared["same"]["return"]
        == flown["return"]
        == pytest.approx(total)
    )


def test_policies_for_the_wrong_drones_are_refused():
    with pytest.raises(ValueError, match="a policy for each of"):
        run({"drone_0": climbs}, "DroneCellFleet-v0")


@pytest.mark.parametrize("view", ["flat", "3d"])
def test_pictures_show_who_is_in_touch_and_who_jams(view):
    def pixels(colour, apart, **settings):
        env = gym.make(
            "DroneCellSwarm-v0", n_drones=2, n_users=1, render_mode="rgb_array", view=view, **settings
        )
        env.reset(options={"users": [(0, 0)], "drone": [(-300, 0, 450), (apart - 300, 0, 450)]})
        picture = env.render()[60:530, : 550 if view == "flat" else 960]
        return np.count_nonzero(abs(picture - np.array(colour)).max(axis=2) < 50)

    assert pixels(style.CONTACT, 900) > 30 + pixels(style.CONTACT, 900, comm_range=800)
    assert pixels(style.JAM, 600) > 60 + pixels(style.JAM, 600, interference=False)
