"""Power, schedules and one's own controls, against formulas that are written out here."""

import tomllib

import gymnasium
import numpy as np
import pytest
from beamwidth import Beamwidth

from dronecell_agents import compare, make_agent
from dronecell_env import (
    Control,
    DroneCellEnv,
    DroneCellVectorEnv,
    PowerLaw,
    Scenario,
    check_problem,
    flight_bound,
    parallel_env,
    place,
    place_fleet,
    with_controls,
)

# The link budget of Wu, Zeng and Zhang 2018.
WU = Scenario(
    n_users=5,
    altitude=(100, 100),
    path_loss=PowerLaw(2, reference_loss=60),
    tx_power=20,
    noise_power=-110,
    sinr_threshold=-30,
    objective="sum-rate",
    observation="users",
)


def received_watts(state, power=1.0):
    squared = ((state.drones[:, None, :2] - state.users) ** 2).sum(axis=2) + 100**2
    return np.reshape(power, (-1, 1)) * 0.1 * 1e-6 / squared


def link_rates(scenario, state, power=1.0):
    watts = received_watts(state, power)
    others = watts.sum(axis=0) - watts if scenario.interference else 0
    sinr = watts / (1e-14 + others)
    return np.where(sinr >= 1e-3, scenario.bandwidth * np.log2(1 + sinr), 0)


def stepped(scenario, seed=0, **settings):
    env = DroneCellEnv(scenario)
    env.reset(seed=seed)
    env.step(with_controls(scenario, np.zeros((scenario.n_drones, 3)), settings).ravel())
    return env


def test_a_link_budget_in_dbm_sets_the_limit():
    assert WU.max_path_loss == 160
    overhead = place(np.zeros((1, 2)), WU.replace(n_users=1))
    assert overhead.revenue / WU.bandwidth == pytest.approx(np.log2(1001), rel=2e-3)
    with pytest.raises(ValueError, match="noise_power"):
        Scenario(tx_power=20)


@pytest.mark.parametrize("interference", [False, True])
def test_power_acts_in_the_same_step(interference):
    scenario, power = WU.replace(n_drones=3, controls=["power"], interference=interference), [0.2, 1.0, 0.0]
    env = stepped(scenario, power=power)
    assert env.links.rate == pytest.approx(link_rates(scenario, env.state, power).max(axis=0))
    assert (env.links.serving == received_watts(env.state, power).argmax(axis=0)).all()


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize(("drones", "interference"), [(1, False), (2, False), (2, True)])
def test_the_default_scheduler_serves_the_strongest_link_and_passes_time_on(seed, drones, interference):
    scenario = WU.replace(access="tdma", data=4e5, n_drones=drones, interference=interference)
    env = stepped(scenario, seed)
    rates, expected = link_rates(scenario, env.state), np.zeros(5)
    for drone, own in enumerate(rates):
        seconds = scenario.dt
        for user in np.argsort(-own):
            if rates[:, user].argmax() == drone and own[user] > 0:
                expected[user] = min(4e5, own[user] * seconds)
                seconds -= expected[user] / own[user]
    assert env.state.columns["delivered"] == pytest.approx(expected, abs=1e-3)
    assert env.links.rate * scenario.dt == pytest.approx(expected, abs=1e-3)


def test_a_schedule_shares_the_step_in_proportion():
    scenario, wanted = WU.replace(access="tdma", controls=["schedule"]), np.array([1, 0, 0.5, 0.5, 0])
    env = stepped(scenario, schedule=wanted)
    assert env.links.rate == pytest.approx(link_rates(scenario, env.state)[0] * wanted / 2)
    by_default = stepped(scenario)
    assert by_default.links.rate.sum() == pytest.approx(link_rates(scenario, by_default.state).max())


@pytest.mark.parametrize("action", ["velocity", "discrete"])
def test_a_batch_and_pettingzoo_step_as_one_environment_does(action):
    scenario = WU.replace(n_drones=2, access="tdma", controls=["power", "schedule"], action=action)
    env, batch, fleet = DroneCellEnv(scenario), DroneCellVectorEnv(3, scenario), parallel_env(scenario)
    assert isinstance(env.action_space, gymnasium.spaces.MultiDiscrete) == (action == "discrete")
    for one in (env, batch, fleet):
        one.reset(seed=0)
    batch.action_space.seed(0)
    for _ in range(4):
        actions = batch.action_space.sample()
        seen, reward, *_ = env.step(actions[0])
        all_seen, rewards, *_ = batch.step(actions)
        assert rewards[0] == pytest.approx(reward) and all_seen[0] == pytest.approx(seen, abs=1e-6)
        own = fleet.step(dict(zip(fleet.agents, actions[0].reshape(2, -1), strict=True)))[0]
        assert np.ravel(list(own.values())) == pytest.approx(seen.ravel(), abs=1e-6)


@pytest.mark.parametrize("observation", ["probes", "layers", "users", "nearest", "map"])
def test_observations_show_the_setting(observation):
    scenario = Scenario(controls=[Beamwidth()], observation=observation)
    narrow, wide = (stepped(scenario, beamwidth=width).observe() for width in (30, 31))
    assert not np.array_equal(narrow, wide) or observation == "map"
    assert not np.array_equal(narrow, stepped(scenario, beamwidth=150).observe())


def test_an_own_control_has_the_right_step_and_optimum():
    scenario = Scenario(users="clustered", n_users=15, max_path_loss=90, controls=[Beamwidth()])
    check_problem(scenario)
    env, plain = stepped(scenario, beamwidth=120), scenario.replace(controls=()).problem

    def covered(places, widths):
        distances = np.linalg.norm(places[:, None, :2] - env.state.users, axis=2)
        gains = 10 * np.log10(2 / (1 - np.cos(np.radians(widths / 2))))
        losses = plain.channel.loss(places, env.state.users) - gains
        return ((distances <= places[:, 2:] * np.tan(np.radians(widths / 2))) & (losses <= 90)).sum(axis=1)

    assert env.revenue == covered(env.state.drones, np.array([[120.0]]))[0]
    rng, best = np.random.default_rng(0), place(env.state.users, scenario)
    places, widths = scenario.airspace.random_places(rng, 50_000), rng.uniform(30, 150, (50_000, 1))
    assert 0 < covered(places, widths).max() <= best.revenue <= best.bound
    assert covered(best.positions, best.controls["beamwidth"][:, None])[0] == best.revenue


@pytest.mark.parametrize(
    "settings", [{"controls": ["power"]}, {"controls": [Beamwidth()], "max_path_loss": 90}]
)
def test_no_bound_depends_on_what_the_agent_chose(settings):
    scenario = Scenario(users="clustered", n_users=12, steps=12, **settings)
    control = scenario.problem.controls[0]
    envs = [stepped(scenario, **{control.name: value}) for value in (control.low, control.high)]
    assert len({env.optimum().bound for env in envs}) == 1
    (bound,) = {flight_bound(scenario, env.state, env.future()) for env in envs}
    env, agent, earned = envs[0], make_agent("optimal", envs[0]), 0.0
    for _ in range(11):
        env.step(agent.predict(env.observe())[0])
        earned += env.revenue
    assert 0 < earned <= bound


def test_a_control_without_a_best_case_proves_nothing():
    class Unbounded(Beamwidth):
        most_gain = Control.most_gain

    scenario = Scenario(n_users=10, controls=[Unbounded()])
    assert place(stepped(scenario).state.users, scenario).yardstick == "best found"


def test_a_false_best_case_is_refused():
    class Modest(Beamwidth):
        def most_gain(self, lows, highs, users):
            return super().most_gain(lows, highs, users) - 1

    with pytest.raises(ValueError, match="most_gain"):
        check_problem(Scenario(controls=[Modest()]))


@pytest.mark.parametrize("action", ["velocity", "waypoint", "discrete"])
def test_agents_that_only_fly_use_the_defaults(action):
    agents, quick = (
        ["random", "hover", "centroid", "greedy", "pso"],
        {"episodes": 2, "steps": 8, "action": action},
    )
    plain, controlled = (compare(agents, controls=controls, **quick).agents for controls in ((), ["power"]))
    for name in agents:
        assert controlled[name]["episode"] == pytest.approx(plain[name]["episode"])


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(
    "settings",
    [{"sinr_threshold": 10}, {"objective": "sum-rate"}, {"objective": "sum-rate", "controls": ["power"]}],
)
def test_the_search_under_interference_is_no_worse_than_random_search(settings, seed):
    scenario = Scenario(users="clustered", n_users=20, n_drones=3, interference=True, **settings)
    state, rng = stepped(scenario, seed).state, np.random.default_rng(seed)
    fleets = scenario.airspace.random_places(rng, 60_000).reshape(-1, 3, 3)
    powers = {"power": rng.random((len(fleets), 3))} if scenario.controls else None
    found = scenario.problem.value(state.with_controls(powers).replace(drones=fleets)).max()
    assert place_fleet(state.users, scenario).revenue >= found


def test_the_new_settings_are_stored(tmp_path):
    scenario = WU.replace(access="tdma", data=(1e6, 2e6), controls=["power", "schedule"])
    scenario.save(tmp_path / "s.toml")
    assert Scenario.load(tmp_path / "s.toml") == scenario
    assert tomllib.loads((tmp_path / "s.toml").read_text())["format"] == 4
