import gymnasium as gym
import numpy as np
import parts
import pytest
from helpers import finish

from dronecell_agents import OptimumInfo, compare, make_agent
from dronecell_env import EpisodeObjective, Process, Scenario, Yardstick

MAX_MIN, COLLECT = "DroneCellMaxMin-v0", "DroneCellCollect-v0"
SHORT = {"steps": 4, "n_users": 3, "area": ((-300, 300), (-300, 300))}


def own(utility, concave=True):
    return type(
        "Own", (EpisodeObjective,), {"utility": lambda _, *given: utility(*given), "concave": concave}
    )()


@pytest.mark.parametrize(
    ("env_id", "settings", "expected"),
    [
        (MAX_MIN, {}, lambda bits: bits.min() / 120 / 1e6),
        (COLLECT, {}, lambda bits: bits.sum() / 1150e6),
        (COLLECT, {"objective": parts.LogBits()}, lambda bits: np.log1p(bits / 1e7).sum()),
    ],
)
def test_the_return_is_the_scaled_value_of_the_bits_that_the_links_carried(env_id, settings, expected):
    env, bits, total = gym.make(env_id, **settings).unwrapped, 0, 0
    env.reset(seed=0)
    env.action_space.seed(0)
    for _ in range(30):
        total += env.step(env.action_space.sample())[1]
        bits += env.links.rate * env.scenario.dt
    assert total == pytest.approx(expected(bits)) and total > 0


def test_an_absent_user_does_not_hold_the_least_rate_down():
    env = gym.make(MAX_MIN, n_users=2, steps=1, end=None).unwrapped
    env.reset(options={"users": [(0, 0), (900, 0)], "weights": [1, 0], "drone": (0, 0, 100)})
    assert env.step(np.zeros(3))[1] == pytest.approx(np.log2(1001))


def test_the_observation_shows_the_time_and_what_each_user_needs():
    env = gym.make(COLLECT, end=None).unwrapped
    env.reset(seed=0)
    for _ in range(12):
        observation = env.step(np.zeros(3))[0]
    left = env.state.columns["data"] - env.state.columns["delivered"]
    assert observation[5] == pytest.approx(18 / 30) and observation[-10:] == pytest.approx(
        left / 200e6, abs=1e-7
    )
    assert (left == 0).any() and (left > 0).any()


@pytest.mark.parametrize(
    "objective", ["max-min", "collect", "fair", parts.LogBits(), own(lambda x, _: x**0.3)]
)
def test_the_linear_form_lies_just_above_the_value(objective):
    env = gym.make(COLLECT, objective=objective, n_users=4).unwrapped
    env.reset(seed=0)
    env.step(np.zeros(3))
    core, state, rng = env.scenario.problem.objective, env.state, np.random.default_rng(0)
    most = np.full(4, 29.0) if objective == "fair" else np.minimum(1e8, core.most_amounts(state))
    form = core.linear_form(state, most)
    amounts = (most * rng.uniform(-0.2, 1.2, (200_000, 4)).clip(0, 1)).round()
    values = core.value_of_totals(core.totals(state) + amounts, state)
    for multipliers in rng.random((10, 4)) * np.ptp(values) / most.sum():
        searched = (values - amounts @ multipliers).max()
        assert (
            searched - 1e-9 * abs(searched) <= form.conjugate(multipliers) <= searched + 0.04 * np.ptp(values)
        )


@pytest.mark.parametrize(
    ("objective", "message"),
    [
        (own(lambda bits, _: (bits / 1e7) ** 2), "bends upwards"),
        (own(lambda bits, _: -bits), "falls"),
        (own(lambda bits, _: np.log(bits)), "is infinite"),
        (own(lambda bits, _: bits.sum(axis=-1)), "must have the shape"),
        (own(lambda bits, _: bits - bits.mean(axis=-1, keepdims=True), False), "other users' bits"),
        (own(lambda bits, state: bits * state.step), "only `weights` and `columns`"),
        (EpisodeObjective(), "no method utility"),
        (parts.LogBits, "instance"),
    ],
)
def test_a_faulty_utility_is_refused(objective, message):
    with pytest.raises(ValueError, match=message):
        gym.make(COLLECT, objective=objective)


def test_a_column_that_the_utility_reads_must_not_change():
    class Priority(Process):
        ignores_drones = True

        def reset(self, state, rng):
            return {"priority": rng.random(len(state.users))}

        def step(self, state, links, rng):
            return {"priority": state.columns["priority"] / 2}

    env = gym.make(
        COLLECT, objective=own(lambda x, state: x * state.columns["priority"]), processes=[Priority()]
    )
    env.reset(seed=0)
    with pytest.raises(ValueError, match="only at a reset"):
        env.step(np.zeros(3, np.float32))


def test_collecting_needs_data_and_the_objectives_are_saved_in_format_4(tmp_path):
    with pytest.raises(ValueError, match="needs `data`"):
        Scenario(objective="collect")
    for scenario in (
        Scenario(objective="max-min"),
        Scenario(objective=parts.LogBits()),
        Scenario.of(COLLECT),
    ):
        scenario.save(tmp_path / "saved.toml")
        assert Scenario.load(tmp_path / "saved.toml") == scenario and scenario.to_dict()["format"] == 4


def test_scores_are_shares_of_the_bound_and_the_table_gives_its_gap():
    result = compare(
        ["optimal", "sca", "tsp", "circle", "hover"], MAX_MIN, episodes=1, flight_bound=True, **SHORT
    )
    env = gym.make(MAX_MIN, **SHORT).unwrapped
    env.reset(seed=0)
    best, scores = env.best_flight(), {name: agent["episode"] for name, agent in result.agents.items()}
    assert scores["optimal"] == pytest.approx(best.value / best.bound) == result.agents["optimal"]["flight"]
    assert scores["optimal"] >= scores["sca"] >= scores["tsp"] > scores["hover"] < scores["circle"]
    assert result.summaries[0]["gap"] == pytest.approx(best.gap) and "proved upper bound" in str(result)


def test_a_utility_that_is_not_concave_is_scored_against_the_best_found():
    result = compare(
        "optimal", COLLECT, episodes=1, objective=own(lambda x, _: (x / 1e7) ** 2, False), **SHORT
    )
    assert result.summaries[0]["yardstick"] == "best found"
    assert result.agents["optimal"]["final"] == pytest.approx(1)


def test_the_bound_stays_that_of_the_start_while_the_drone_flies():
    env = OptimumInfo(gym.make(COLLECT, mobility="groups", **SHORT))
    infos = finish(make_agent("tsp", env), env, seed=0)
    assert len({info["optimum"] for info in infos}) == 1 and infos[0]["regret"] > infos[-1]["regret"] > 0
    with pytest.raises(ValueError, match="give `future`"):
        Yardstick(env.unwrapped.scenario).target(env.unwrapped.state)


def test_collection_among_buildings_needs_only_settings():
    city = {"path_loss": None, "buildings": "grid", "tx_power": -20}
    result = compare(["sca", "hover"], COLLECT, episodes=1, **city | SHORT)
    assert 1 >= result.agents["sca"]["final"] > result.agents["hover"]["final"] > 0
    with pytest.raises(ValueError, match="lowest altitude must be 250 m"):
        Scenario.of(COLLECT, environment="high-rise", **city)


def test_sca_gains_from_power_control_in_a_fleet():
    fleet = {"n_drones": 2, "interference": True, "sinr_threshold": -30, "steps": 12}
    returns = []
    for controls in (["schedule"], ["schedule", "power"]):
        env = gym.make(MAX_MIN, controls=controls, **fleet).unwrapped
        finish(make_agent("sca", env), env, seed=1)
        returns.append(env.state.columns["delivered"].min())
    assert returns[1] > 1.03 * returns[0] > 0
