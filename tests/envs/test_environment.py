import copy
import itertools
import pickle

import gymnasium as gym
import numpy as np
import pytest
import reference
from gymnasium.utils.env_checker import check_env, data_equivalence
from stable_baselines3.common.env_checker import check_env as check_sb3

from dronecell_env import Crowd, RotaryWing, Scenario, Trace, load_trace, probe_offsets
from dronecell_env.ids import IDS
from dronecell_env.scenario import ACTIONS, OBSERVATIONS

STAY = np.zeros(3)


def fly(env, steps, seed=0):
    env.action_space.seed(seed)
    return [env.step(env.action_space.sample()) for _ in range(steps)]


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    ("env_id", "observation", "action"), list(itertools.product(IDS, OBSERVATIONS, ACTIONS))
)
def test_checkers(env_id, observation, action):
    env = gym.make(env_id, observation=observation, action=action).unwrapped
    check_env(env, skip_render_check=True)
    check_sb3(env)


@pytest.mark.parametrize("observation", OBSERVATIONS)
@pytest.mark.parametrize(
    "settings",
    [
        {"n_users": 1, "n_drones": 2},
        {"n_users": 13, "mobility": "gauss-markov", "battery": 9e3},
        {"users": [(0, 0), (1e7, -1e7)]},
        {"users": Crowd([(5e5, 4e6)]), "altitude": (50, 50), "mobility": "random-waypoint"},
        {"users": Crowd([(0, 0), (9, 9)], [0, 0])},
        {"users": "clustered", "area": ((0, 1e-3), (0, 5e4)), "mobility": "groups", "user_speed": 1e4},
        {"max_path_loss": 90, "altitude": (400, 1000)},
        {"max_path_loss": 200, "altitude": (0, 1e5)},
    ],
)
def test_observations_stay_in_their_space(observation, settings):
    env = gym.make("DroneCell-v0", observation=observation, **settings)
    assert env.reset(seed=0)[0] in env.observation_space
    assert all(step[0] in env.observation_space and 0 <= step[1] <= 1 for step in fly(env, 30))


@pytest.mark.parametrize("env_id", IDS)
def test_seeds_copies_and_returned_arrays(env_id):
    env, again = gym.make(env_id, steps=60), gym.make(env_id, steps=60)
    first = env.reset(seed=5)
    assert not np.array_equal(first[0], again.reset(seed=6)[0])
    steps = fly(env, 20)
    kept = copy.deepcopy((first, steps))
    assert data_equivalence((again.reset(seed=5), fly(again, 20)), kept, exact=True)
    twins = [copy.deepcopy(env), pickle.loads(pickle.dumps(env))]
    rest = fly(env, 40), env.reset(), fly(env, 3)
    assert [step[3] for step in rest[0]] == [False] * 39 + [True]
    assert all(
        data_equivalence((fly(twin, 40), twin.reset(), fly(twin, 3)), rest, exact=True) for twin in twins
    )
    assert data_equivalence((first, steps), kept, exact=True)


@pytest.mark.parametrize(
    "settings",
    [
        *({"environment": name} for name in reference.PARAMETERS),
        {"environment": "high-rise", "max_path_loss": 125, "altitude": (10, 120)},
        {"n_drones": 4},
        {"n_drones": 4, "interference": True, "sinr_threshold": -2},
        {"interference": True, "sinr_threshold": 10, "mobility": "gauss-markov"},
    ],
)
def test_the_count_is_the_formulas(settings):
    env = gym.make("DroneCell-v0", n_users=501, **settings).unwrapped
    scenario, rng = env.scenario, np.random.default_rng(0)
    for seed in range(40):
        drones = rng.uniform(*np.array([*scenario.area, scenario.altitude]).T, (scenario.n_drones, 3))
        edge = scenario.channel.footprint(drones[0, 2], scenario.max_path_loss)
        # Many stand within a micrometre of the edge, where no table can decide.
        users = reference.ring(
            501, edge + rng.normal(size=(501, 1)) * 10 ** rng.uniform(-6, 3, (501, 1)), drones[0, :2]
        )
        weights = rng.integers(0, 3, 501) / 7
        infos = [env.reset(seed=seed, options={"users": users, "weights": weights, "drone": drones})[1]]
        for _ in range(3):
            state = env.state
            covered = reference.covered(scenario, state.drones, state.users) & (weights > 0)
            assert infos[-1]["covered"] == covered.sum()
            assert infos[-1]["coverage"] == pytest.approx(weights[covered].sum() / weights.sum())
            if scenario.n_drones > 1:
                nearest = reference.losses(scenario, state.drones, state.users).argmin(axis=0)
                assert (
                    infos[-1]["drone_users"].tolist() == np.bincount(nearest[covered], minlength=4).tolist()
                )
            infos.append(env.step(env.action_space.sample())[4])


@pytest.mark.parametrize(
    ("kind", "start", "action", "end"),
    [
        ("velocity", (0, 0, 100), (0.5, 0, -0.2), (100, 0, 90)),
        ("velocity", (0, 0, 100), (9, np.inf, 7), (141.4214, 141.4214, 150)),
        ("velocity", (1400, -1258, 20), (0.6, -0.8, -1), (1450, -1258, 10)),
        ("waypoint", (0, 0, 100), (1, 0, 1), (200, 0, 150)),
        ("waypoint", (50, 50, 500), (0, 0, 0), (0, 0, 505)),
        ("discrete", (0, 0, 100), 0, (0, 0, 100)),
        ("discrete", (0, 0, 100), 3 + 9, (0, 200, 150)),
        ("discrete", (0, 0, 100), 6 + 18, (-141.4214, -141.4214, 50)),
    ],
)
def test_moves(kind, start, action, end):
    env = gym.make("DroneCell-v0", action=kind)
    env.reset(options={"drone": start})
    assert env.step(action)[4]["position"] == pytest.approx(end, abs=1e-4)


def test_bad_calls_leave_the_state_alone():
    env, untouched = gym.make("DroneCell-v0").unwrapped, gym.make("DroneCell-v0").unwrapped
    with pytest.raises(gym.error.ResetNeeded, match="reset"):
        env.step(STAY)
    env.reset(seed=0), untouched.reset(seed=0)
    for action, message in [
        ([0, np.nan, 0], "NaN"),
        ([0, 0], r"shape \(3,\)"),
        ("up", "numbers"),
        (None, "numbers"),
    ]:
        with pytest.raises(ValueError, match=message):
            env.step(action)
    for options, message in [
        ({"user": [(0, 0)]}, "did you mean 'users'"),
        ({"users": [(0, 0)], "drone": (0, 0, 5000)}, "outside"),
        ({"users": [(0, 0)], "weights": [-1]}, "weight"),
        ({"weights": np.ones(40)}, "needs 'users'"),
    ]:
        with pytest.raises(ValueError, match=message):
            env.reset(seed=9, options=options)
    assert data_equivalence((fly(env, 3), env.reset()), (fly(untouched, 3), untouched.reset()), exact=True)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"n_user": 3}, "did you mean 'n_users'"),
        ({"altitude": (10, np.inf)}, "finite top"),
        ({"n_users": 0}, "at least 1"),
        ({"scenario": "DroneCel-v0"}, "did you mean"),
    ],
)
def test_bad_settings(settings, message):
    with pytest.raises(ValueError, match=message):
        gym.make("DroneCell-v0", **settings)


@pytest.mark.parametrize("action", [27, -1, 1.5])
def test_bad_discrete_actions(action):
    env = gym.make("DroneCell-v0", action="discrete").unwrapped
    env.reset()
    with pytest.raises(ValueError, match="from 0 to 26"):
        env.step(action)


def test_options_may_change_the_count_for_one_episode():
    env = gym.make("DroneCell-v0")
    assert (
        env.reset(options={"users": [(0, 0), (900, 0)], "weights": [3, 1], "drone": (0, 0, 100)})[1][
            "coverage"
        ]
        == 0.75
    )
    assert env.reset(options={"users": []})[1]["coverage"] == 0
    env.reset()
    assert env.unwrapped.state.users.shape == (40, 2)
    with pytest.raises(ValueError, match="n_users is 40"):
        gym.make("DroneCell-v0", observation="users").reset(options={"users": [(0, 0)]})


def test_starts_in_a_fresh_process_without_the_heavy_libraries(python):
    done = python("""
import sys, gymnasium as gym
env = gym.make("dronecell_env:DroneCell-v0")
env.reset(seed=0), env.step(env.action_space.sample())
heavy = ("torch", "pygame", "pyscipopt", "matplotlib", "pyproj", "dronecell_agents")
print([name for name in heavy if name in sys.modules])
""")
    assert (done.stdout, done.stderr) == ("[]\n", "")


@pytest.mark.parametrize("drones", [1, 3])
def test_probes_are_the_change_in_covered_weight(drones):
    rng = np.random.default_rng(0)
    scenario = Scenario(users=Crowd(reference.uniform_users(rng, 37), rng.random(37)), n_drones=drones)
    env = gym.make("DroneCell-v0", scenario=scenario).unwrapped
    for seed in range(10):
        seen, state = env.reset(seed=seed)[0].reshape(drones, -1)[0], env.state
        places = np.vstack([state.drones[:, :2], state.drones[0, :2] + probe_offsets(scenario)])
        under = np.linalg.norm(places[:, None] - state.users, axis=2) <= scenario.widest.radius
        shares = under @ (state.weights * ~under[1:drones].any(axis=0)) / state.weights.sum()
        here, gain, probes = seen[-130], seen[-129], seen[-128:]
        assert here == pytest.approx(shares[0], abs=1e-6)
        assert probes * np.where(probes > 0, gain, here) == pytest.approx(
            shares[drones:] - shares[0], abs=1e-6
        )


def test_the_other_observations():
    case = {"users": [(1000, 0), (0, -290), (5, 5), (-580, 0)], "weights": [4, 2, 0, 1], "drone": (0, 0, 505)}

    def seen(**settings):
        return gym.make("DroneCell-v0", n_users=4, **settings).reset(options=case)[0]

    users = seen(observation="users")
    assert users[:5] == pytest.approx([0, 0, 0, 1, 2 / 7], abs=1e-3)
    assert users[5:] == pytest.approx([1000 / 2900, 0, 0, -0.2, 0, -0.1, 0, 0, 1, 0.5, 0, 0.25])
    assert seen(observation="nearest", n_nearest=2)[5:] == pytest.approx([0, -0.2, -0.1, 0, 0.5, 0.25])
    assert seen(observation="nearest", n_nearest=4)[5:].reshape(3, 4)[:, 3].tolist() == [0, 0, 0]
    heat, footprint, ground = seen(observation="map")  # a pixel is 80 m
    assert {(row, column): heat[row, column] for row, column in np.argwhere(heat).tolist()} == {
        (24, 36): 255,
        (27, 24): 128,
        (24, 16): 64,
    }
    assert np.count_nonzero(footprint) == pytest.approx(np.pi * (565 / 80) ** 2, rel=0.05)
    assert ground[24, 24] == 255 and ground[0, 0] == 0


def crowds(env_id, count, **settings):
    batch = gym.make_vec(env_id, count, **settings)
    batch.reset(seed=0)
    return batch, lambda: batch.state.users.swapaxes(1, 2)


def test_layouts():
    batch, users = crowds("DroneCell-v0", 2000)
    assert users().std(axis=(0, 2)) == pytest.approx(np.array([2900, 2516]) / 12**0.5, rel=0.01)
    assert batch.state.drones[:, 0].std(axis=0) == pytest.approx([837, 726, 0], rel=0.04)
    batch, users = crowds("DroneCellClustered-v0", 500)
    state = batch.simulation.world.state
    centres = np.take_along_axis(state.groups[:, :, :2], state.member[:, :, None].astype(int), axis=1)
    assert (users().transpose(0, 2, 1) - centres).std() == pytest.approx(150, rel=0.02)
    assert np.abs(centres).max(axis=(0, 1)) == pytest.approx([0.85 * 1450, 0.85 * 1258], rel=0.01)
    assert (np.abs(users()).max(axis=(0, 2)) < [1450, 1258]).all()


@pytest.mark.parametrize("mobility", ["random-waypoint", "gauss-markov", "groups"])
def test_users_move_at_their_speed_inside_the_area(mobility):
    batch, users = crowds("DroneCellClustered-v0", 200, mobility=mobility, n_users=21)
    path = [users()]
    for _ in range(60):
        batch.step(np.zeros((200, 3)))
        path.append(users())
    assert (np.abs(path).max(axis=(0, 1, 3)) <= [1450, 1258]).all()
    moves = np.diff(path, axis=0)
    assert np.linalg.norm(moves, axis=2).mean() == pytest.approx(50, rel=0.1)
    assert 0.85 < np.corrcoef(moves[:-1].ravel(), moves[1:].ravel())[0, 1] < 0.98
    together = np.corrcoef(moves[..., :-1].ravel(), moves[..., 1:].ravel())[0, 1]
    assert together == pytest.approx(
        0.25 if mobility == "groups" else 0, abs=0.07
    )  # one pair in four shares a group


@pytest.mark.parametrize("heading_time", [15, 60])
@pytest.mark.parametrize("mobility", ["gauss-markov", "groups"])
def test_users_forget_their_heading_over_heading_time(mobility, heading_time):
    wide = ((-1e6, 1e6), (-1e6, 1e6))
    batch, users = crowds(
        "DroneCellClustered-v0", 300, mobility=mobility, heading_time=heading_time, area=wide
    )
    path = [users()]
    for _ in range(20):
        batch.step(np.zeros((300, 3)))
        path.append(users())
    moves = np.diff(path, axis=0)
    kept = np.corrcoef(moves[:-1].ravel(), moves[1:].ravel())[0, 1]
    assert kept == pytest.approx(np.exp(-10 / heading_time), abs=0.02)


def test_a_trace_is_interpolated_and_the_absent_count_for_nothing():
    trace = Trace([100, 140, 115, 135], ["a", "a", "b", "b"], [(0, 0), (40, 0), (5000, 0), (5000, 20)])
    env = gym.make("DroneCell-v0", users=trace, steps=5).unwrapped
    env.reset(options={"drone": (0, 0, 100)})
    steps = [(env.step(STAY)[4], env.state) for _ in range(5)]
    assert [(info["covered"], info["coverage"]) for info, _ in steps] == [
        (1, 1),
        (1, 0.5),
        (1, 0.5),
        (1, 1),
        (0, 0),
    ]
    assert steps[1][1].users.tolist() == [[20, 0], [5000, 5]]


def test_real_pedestrians_play(samples):
    rows = np.loadtxt(samples / "students003.txt")
    env = gym.make(
        "DroneCell-v0",
        users=load_trace(samples / "students003.txt", frame_rate=25),
        dt=0.4,
        max_path_loss=56,
        altitude=(1, 10),
    ).unwrapped
    env.reset(seed=0)
    fly(env, 100)
    assert env.scenario.steps == 540
    assert env.state.users[env.state.weights > 0] == pytest.approx(rows[rows[:, 0] == 1000, 2:])


def test_energy_battery_and_its_price():
    env = gym.make("DroneCell-v0", battery=5000, energy_weight=0.5, power=RotaryWing(weight=10))
    env.reset(seed=0, options={"drone": (0, 0, 100)})
    steps = [env.step(action) for action in ([1, 0, 0], [0, 0.5, 1], [0, 0, -1])]
    spent = np.array([1783.0, 1260.3 + 500, 1684.9])
    assert [step[4]["energy"] for step in steps] == pytest.approx(spent.cumsum(), abs=0.2)
    assert [step[4]["coverage"] - step[1] for step in steps] == pytest.approx(0.5 * spent / 1684.9, abs=1e-4)
    assert [step[0][5] for step in steps] == pytest.approx(np.maximum(1 - spent.cumsum() / 5000, 0), abs=1e-4)
    assert [step[2:4] for step in steps] == [(False, False), (False, False), (True, False)]
