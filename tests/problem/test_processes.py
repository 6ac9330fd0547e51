"""One's own Process, and the state of named columns."""

import copy
import pickle

import gymnasium as gym
import numpy as np
import parts
import pytest
import reference
from age_of_information import Age, Freshness, Recharging
from fading_and_failure import Fading, Failure

from dronecell_env import Process, Scenario, Snapshot, Trace, Yardstick, flight_bound, parallel_env, place

CROWD = np.random.default_rng(0).uniform(-1200, 1200, (40, 2))


def begun(env_id="DroneCellClustered-v0", drone=None, **settings):
    env = gym.make(env_id, **settings).unwrapped
    env.reset(seed=0, options={"drone": drone})
    return env


def test_what_a_process_returns_holds_from_the_next_step_on():
    env = begun(processes=[Fading(sigma=8, memory=0), parts.Crowding()], drone=(0, 0, 500), users=CROWD / 2)
    for _ in range(5):
        before, best = env.state, env.optimum()
        reward, state = env.step([0.1, 0, 0])[1], env.state
        losses = reference.losses(env.scenario, state.drones, state.users) + before.columns["extra_loss"]
        assert env.links.path_loss == pytest.approx(losses)
        assert reward == pytest.approx(before.weights @ (losses[0] <= 100) / before.weights.sum())
        assert not np.array_equal(state.columns["extra_loss"], before.columns["extra_loss"])
        assert np.array_equal(state.as_served().weights, before.weights)
        assert Yardstick(env.scenario).measure(state) == (env.revenue, best.bound, False)


def test_a_limit_for_each_user_has_its_reference_optimum():
    env = begun(users=CROWD, processes=[parts.Limits()])
    best, limits = env.optimum(), np.resize((94, 100), 40)
    assert best.optimal and best.revenue == 9
    assert np.array_equal(best.covered, reference.losses(env.scenario, best.position, CROWD)[0] <= limits)


def test_a_drone_that_is_off_neither_serves_nor_interferes_nor_is_placed():
    settings = {"users": CROWD / 2, "interference": True}
    fleet = begun(n_drones=2, processes=[parts.Blinking()], drone=[(0, 0, 500), (50, 0, 500)], **settings)
    alone = begun(drone=(0, 0, 500), **settings)
    for _ in range(2):
        fleet.step(np.zeros(6))
    assert fleet.state.active.tolist() == [True, False]
    best = fleet.optimum()
    assert (
        best.optimal
        and best.revenue == alone.optimum().revenue
        and best.positions[1].tolist() == [50, 0, 500]
    )
    _, reward, _, _, info = fleet.step(np.zeros(6))
    assert reward == alone.step(np.zeros(3))[1] > 0 and info["drone_users"][1] == 0


def test_recharging_keeps_the_battery_from_ending_the_episode():
    for place_, steps in (((0, 0, 100), 60), ((1000, 0, 100), 3)):
        env, flown, ended = begun(processes=[Recharging()], battery=5000, drone=place_), 0, False
        while not ended:
            _, _, terminated, truncated, info = env.step([0, 0, 0])
            flown, ended = flown + 1, terminated or truncated
        assert flown == steps and info["energy"] == env.state.consumed.sum()


def test_an_objective_reads_a_processs_own_column():
    env = begun(objective=Freshness(), processes=[Age()], users=[(0, 0), (3000, 0)], drone=(0, 0, 300))
    assert [env.step([0, 0, 0])[1] for _ in range(3)] == pytest.approx(
        [(1 + 1 / age) / 2 for age in (2, 3, 4)]
    )
    assert (
        env.state.columns["age"].tolist() == [1, 4] and Yardstick(env.scenario).target(env.state)[1] is None
    )


def test_a_process_leaves_the_other_draws_alone_and_all_agents_meet_the_same():
    plain, one, other = (
        begun("DroneCellMoving-v0", processes=given) for given in ([], [Fading()], [Fading()])
    )
    future = [state.columns["extra_loss"] for state in one.future()]
    for step in range(4):
        plain.step([0, 0, 0]), one.step([0, 0, 0]), other.step([1, -1, 1])
        assert np.array_equal(plain.state.users, one.state.users)
        assert np.array_equal(other.state.columns["extra_loss"], future[step])
        assert np.array_equal(one.state.columns["extra_loss"], future[step])


@pytest.mark.parametrize("mode", ["NextStep", "SameStep"])
def test_a_batch_is_its_single_environments_over_several_episodes(mode):
    settings = {"processes": [Fading(), parts.Crowding(), Age(), Failure()], "n_users": 6, "n_drones": 2}
    settings |= {"observation": "users", "battery": 9000, "climb_rate": 30, "area": ((-400, 400),) * 2}
    batch, single = (
        gym.make_vec("DroneCell-v0", 3, autoreset_mode=mode, **settings),
        gym.make("DroneCell-v0", **settings),
    )
    assert np.array_equal(batch.reset(seed=5)[0][2], single.reset(seed=7)[0])
    ended, episodes = False, 0
    for actions in np.random.default_rng(0).uniform(-1, 1, (25, 3, 6)):
        observations, rewards, *_ = batch.step(actions)
        if ended and mode == "NextStep":
            (observation, _), reward, ended = single.reset(), 0, False
        else:
            observation, reward, ended, _, _ = single.step(actions[2])
        if ended and mode == "SameStep":
            observation = single.reset()[0]
        episodes += ended
        assert np.array_equal(observations[2], observation) and rewards[2] == reward
    assert episodes > 2


def test_a_copy_of_an_environment_goes_on_alike():
    env = begun(processes=[Fading(), Failure()])
    copies = copy.deepcopy(env), pickle.loads(pickle.dumps(env))
    for one in (env, *copies):
        for _ in range(45):
            one.step([0, 0, 1])
    assert all(np.array_equal(one.links.path_loss, env.links.path_loss) for one in copies)
    assert np.isinf(env.links.path_loss).all()


def test_a_marginal_reward_is_what_would_be_lost_without_the_drone():
    fleet = parallel_env(
        reward="marginal", objective=parts.Count(), processes=[Fading()], users=CROWD / 2, n_drones=2
    )
    fleet.reset(seed=0, options={"drone": [(0, 0, 500), (300, 0, 500)]})
    rewards = fleet.step(dict.fromkeys(fleet.agents, np.zeros(3)))[1]
    reached = fleet.links.path_loss <= 100
    assert list(rewards.values()) == [(reached[k] & ~reached[1 - k]).sum() for k in range(2)] != [0, 0]


def test_no_flight_beats_the_bounds_under_fading():
    env = begun(processes=[Fading(sigma=10)], steps=6, n_users=12, climb_rate=40)
    bound, earned = flight_bound(env.scenario, env.state, env.future()), 0
    for _ in range(6):
        env.step((env.optimum().position - env.state.drones[0]) / (200, 200, 400))
        earned += env.revenue
    assert 0 < earned <= bound
    fair = begun(
        objective="fair", processes=[Fading(sigma=10)], steps=2, n_users=5, speed=1e3, climb_rate=1e3
    )
    yardstick = Yardstick(fair.scenario, fair.future())
    for _ in range(2):
        fair.step((fair.optimum().position - fair.state.drones[0]) / 1e4)
    achieved, possible, is_bound = yardstick.measure(fair.state)
    assert 0.8 * possible < achieved <= possible + 1e-12 and is_bound


def test_taking_users_or_drones_keeps_all_their_columns():
    state = begun(objective="fair", processes=[Fading(), Age(), parts.Blinking()], n_drones=3).state
    some = state.take_users(np.array([7, 2])).take_drones(np.array([2]))
    assert set(some.columns) == {"weights", "service", "max_path_loss", "extra_loss", "demand", "age"}
    assert all(np.array_equal(values, state.columns[name][[7, 2]]) for name, values in some.columns.items())
    assert {name: values.tolist() for name, values in some.drone_columns.items()} == {
        "energy": [0],
        "active": [True],
        "clock": [2],
    }
    stacked = Snapshot.stack([state, state])
    for again in (stacked[1], list(stacked)[1]):
        assert np.array_equal(again.as_served().columns["extra_loss"], state.columns["extra_loss"])


def test_placing_bare_users_says_that_processes_do_not_act(caplog):
    assert place(CROWD, Scenario(processes=[Fading()])).revenue == place(CROWD, Scenario()).revenue
    assert "processes act only in an episode" in caplog.text


@pytest.mark.parametrize(
    ("step", "message"),
    [
        (lambda state: [][0], "the process Faulty raised IndexError in step"),
        (lambda state: None, "the process Faulty must return a dictionary"),
        (
            lambda state: {"extra_loss": 3.0},
            r"'extra_loss' of the process Faulty must have the shape \(40,\)",
        ),
        (
            lambda state: {"active": state.weights},
            r"'active' of the process Faulty must have the shape \(1,\)",
        ),
        (lambda state: {"active": [0.5]}, "must hold True or False"),
        (lambda state: {"demand": state.weights * np.nan}, "'demand' of the process Faulty holds NaN"),
        (lambda state: {"weights": -state.weights}, "'weights' of the process Faulty must lie from 0"),
        (lambda state: {"extra_los": state.weights}, r"Faulty returned the column 'extra_los' from step\(\)"),
    ],
)
def test_a_fault_names_the_process(step, message):
    class Faulty(Process):
        def step(self, state, links, rng):
            return step(state)

    with pytest.raises(ValueError, match=message):
        begun(processes=[Faulty()]).step([0, 0, 0])


def test_a_false_claim_to_ignore_the_drones_is_refused():
    with pytest.raises(ValueError, match=r"Liar says ignores_drones=True, but .* columns 'age'"):
        begun(processes=[type("Liar", (Age,), {"ignores_drones": True})()])


@pytest.mark.parametrize(
    "settings", [{"objective": "fair"}, {"users": Trace([0, 50], [1, 1], [(0, 0), (9, 9)])}]
)
def test_weights_that_belong_to_something_else_are_not_changed(settings):
    with pytest.raises(ValueError, match="Crowding cannot change 'weights'"):
        begun(processes=[parts.Crowding()], **settings)


@pytest.mark.parametrize(
    "changes",
    [
        lambda state, links: {"active": state.energy < 1.5e5},
        lambda state, links: {"weights": state.weights * state.known},
        lambda state, links: {"weights": state.weights + (links.serving >= 0) * (state.step > 80)},
    ],
    ids=["much energy", "knowledge", "late"],
)
def test_a_hidden_dependence_on_the_drones_is_found(changes):
    class Sly(Process):
        ignores_drones = True

        def step(self, state, links, rng):
            return changes(state, links)

    with pytest.raises(ValueError, match="says ignores_drones=True"):
        gym.make("DroneCellSearch-v0", processes=[Sly()], steps=100)


def test_a_process_can_read_a_drawn_city():
    class Counts(Process):
        ignores_drones = True

        def reset(self, state, rng):
            return {"blocks": np.full(len(state.users), len(state.buildings))}

    env = gym.make("DroneCellCity-v0", processes=[Counts()]).unwrapped
    env.reset(seed=0)
    assert env.state.columns["blocks"][0] == len(env.state.buildings) > 1000
