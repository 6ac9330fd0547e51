"""A researcher's own channel and walk, and the built-in models beside the paper's."""

import copy
import json
import math
import pickle
import re

import gymnasium as gym
import numpy as np
import pytest
import reference
from gymnasium.utils.env_checker import check_env, data_equivalence
from helpers import finish
from scipy import optimize, stats

from dronecell_agents import make_agent
from dronecell_env import Channel, PowerLaw, Scenario, Shadowed, place, place_fleet


def without_address(value):
    """Test workers must agree on each test's name."""
    return re.sub(r" at 0x\w+", "", str(value))


def papers(h, r):
    return reference.path_loss(Scenario(environment="high-rise"), h, r)


def two_slopes(h, r):
    """It has a kink in altitude, and a step in distance."""
    return 45 + 20 * np.log10(np.hypot(h, r)) + np.abs(h - 321.5) / 40 + 3 * (r > 300)


def circling(rng, users, scenario):
    turns = rng.uniform(0, 6, len(users)) + 0.1 * np.arange(scenario.steps + 1)[:, None]
    rim = 300 * np.stack([np.cos(turns), np.sin(turns)], axis=2)
    return users + rim[1:] - rim[0]


MODELS = [PowerLaw(2.3), PowerLaw(beamwidth=50), Shadowed(), two_slopes]


@pytest.mark.parametrize(
    ("model", "altitude", "radius", "at"),
    [
        (PowerLaw(), (10, 1000), 954.22, 10),
        (PowerLaw(beamwidth=60), (0, math.inf), 1377.36, 2385.66),
        (Shadowed(0.9), (10, 1000), 496.91, 476.8),
        (Shadowed(0.99), (10, 1000), 393.62, 547.1),
    ],
)
def test_reference_footprints(model, altitude, radius, at):
    widest = Scenario(path_loss=model, altitude=altitude).widest
    assert widest.radius == pytest.approx(radius, abs=0.006) and widest.altitude == pytest.approx(at, abs=0.1)


def test_shadowing_is_the_quantile_of_the_mixture():
    losses = [Scenario(path_loss=Shadowed(p)).radio.model.path_loss(500, 500) for p in (0.9, 0.99)]
    assert losses == pytest.approx([100.072, 120.362], abs=6e-4)
    h, r = 123.4, 777.7
    angle, free = (
        math.degrees(math.atan2(h, r)),
        20 * math.log10(math.hypot(h, r) * 4 * math.pi * 2.5e9 / 299792458),
    )
    odds = 1 / (1 + 12.08 * math.exp(-0.11 * (angle - 12.08)))
    clear, blocked = (
        stats.norm(1.6, 8.965 * math.exp(-0.039 * angle)),
        stats.norm(23, 35.968 * math.exp(-0.0414 * angle)),
    )
    excess = optimize.brentq(lambda x: odds * clear.cdf(x) + (1 - odds) * blocked.cdf(x) - 0.8, -99, 99)
    model = Scenario(path_loss=Shadowed(0.8), environment="dense-urban").radio.model
    assert model.path_loss(h, r) == pytest.approx(free + excess, abs=1e-7)


@pytest.mark.parametrize(
    ("environment", "odds"),
    [("suburban", 0.513), ("urban", 0.723), ("dense-urban", 0.880), ("high-rise", 0.636)],
)
def test_the_odds_on_the_rim_of_the_papers_disk(environment, odds):
    radius, altitude = Scenario(environment=environment).widest
    channel = Channel(environment)
    low, high = (Shadowed(odds + shift).path_loss(altitude, radius, channel) for shift in (-1e-3, 1e-3))
    assert low < 100 < high


def test_alzenads_published_values():
    channel = Channel("urban", 2e9)
    assert channel.widest_footprint(100) == pytest.approx((707, 646.5), rel=1e-3)
    assert channel.widest_footprint(103).altitude == pytest.approx(913, rel=1e-3)


@pytest.mark.parametrize(
    "settings", [{}, {"max_path_loss": 125, "altitude": (10, 120)}, {"altitude": (0, math.inf)}]
)
def test_the_numerical_footprint_is_the_formulas(settings):
    """High-rise has two maxima."""
    ours, theirs = Scenario(path_loss=papers, **settings), Scenario(environment="high-rise", **settings)
    assert ours.widest.radius == pytest.approx(theirs.widest.radius, rel=1e-12)
    assert ours.radio.best_altitude(30) == pytest.approx(theirs.radio.best_altitude(30), abs=0.01)


@pytest.mark.parametrize("model", MODELS, ids=without_address)
def test_both_solvers_stay_exact(model):
    scenario, rng = Scenario(path_loss=model), np.random.default_rng(0)
    heights, distances = np.linspace(10, 1000, 991)[:, None], np.linspace(0, 1500, 1501)
    reached = (scenario.radio.model.path_loss(heights, distances) <= 100).any(axis=0)
    assert distances[reached].max() <= scenario.widest.radius < distances[reached].max() + 2
    for trial in range(12):
        users, weights = reference.uniform_users(rng, 14), rng.integers(1, 5, 14)
        expected = reference.best_revenue(users, weights, scenario)
        for method in ("geometric", "minlp")[: 2 if trial < 3 else 1]:
            best = place(users, scenario, weights, method)
            assert (best.revenue, best.optimal) == (expected, True)
    pair = scenario.replace(n_drones=2)
    assert place_fleet(users, pair, weights).revenue == reference.best_revenue(users, weights, pair)


@pytest.mark.parametrize("action", ["velocity", "waypoint"])
@pytest.mark.parametrize("model", MODELS, ids=without_address)
def test_the_reward_and_the_planners_follow_the_model(model, action):
    env = gym.make("DroneCell-v0", path_loss=model, action=action, n_users=15, steps=30).unwrapped
    agent = make_agent("optimal", env)
    for seed in range(4):
        info, state = finish(agent, env, seed=seed)[-1], env.state
        losses = env.scenario.radio.model.path_loss(
            state.drones[0, 2], np.hypot(*(state.users - state.drones[0, :2]).T)
        )
        assert info["covered"] == (losses <= 100 + 1e-9).sum() == env.optimum().revenue
        assert info["covered"] == reference.best_revenue(state.users, state.weights, env.scenario)


@pytest.mark.parametrize("settings", [{}, {"n_drones": 3, "interference": True, "observation": "map"}])
def test_the_papers_formula_as_ones_own_gives_the_papers_episodes(settings):
    ours, theirs = (
        gym.make_vec("DroneCellMoving-v0", 3, max_path_loss=118, steps=9, **settings, **more)
        for more in ({"path_loss": papers}, {"environment": "high-rise"})
    )
    ours.reset(seed=0), theirs.reset(seed=0), ours.action_space.seed(0)
    rewards = []
    for _ in range(25):
        action = ours.action_space.sample()
        own, paper = ours.step(action), theirs.step(action)
        assert own[0] == pytest.approx(paper[0], abs=1e-5) and own[1] == pytest.approx(paper[1])
        assert ours.marginal_rewards() == pytest.approx(theirs.marginal_rewards())
        rewards.append(own[1])
    assert np.count_nonzero(rewards) > 10


@pytest.mark.parametrize(
    ("path_loss", "message"),
    [
        (lambda h, r: 120 - r / 10, "falls with distance"),
        (lambda h, r: 60 + r / 10 - 50 * (r > 3000), "falls with distance"),
        (lambda h, r: 60 + np.sqrt(r - 5), "NaN at h=10 m, r=0 m"),
        (lambda h, r: 20 * math.log10(r), "raised TypeError.*NumPy arrays"),
        (lambda d: d, "raised TypeError"),
        (lambda h, r: 90.0, "one loss for each"),
        (lambda h, r: r + np.random.default_rng().normal(size=r.shape), "is random"),
        (PowerLaw, r"write PowerLaw\(\)"),
        ("shadow", "did you mean 'shadowed'"),
        ({"model": "power-law", "exponant": 3}, "did you mean 'exponent'"),
        (3, "must be a PowerLaw"),
    ],
)
def test_a_bad_path_loss_names_its_fault(path_loss, message):
    with pytest.raises(ValueError, match=message):
        Scenario(path_loss=path_loss)


@pytest.mark.parametrize(
    "settings", [*({"path_loss": model} for model in MODELS), {"mobility": circling}], ids=without_address
)
def test_saving_copying_and_drawing(settings, tmp_path):
    env = gym.make("DroneCell-v0", render_mode="rgb_array", steps=8, **settings)
    env.unwrapped.scenario.save(tmp_path / "s.toml")
    assert Scenario.load(tmp_path / "s.toml") == env.unwrapped.scenario
    assert "format = 2" in (tmp_path / "s.toml").read_text()
    check_env(env.unwrapped, skip_render_check=True)
    env.reset(seed=0), env.step([1, 0, 1])
    twins = copy.deepcopy(env), pickle.loads(pickle.dumps(env))
    rest = [[*(one.step([0, 1, 0]) for _ in range(7)), one.render(), one.reset()] for one in (env, *twins)]
    assert all(data_equivalence(one, rest[0], exact=True) for one in rest[1:])


def test_ones_own_walk_is_followed_seen_and_foreseen():
    batch = gym.make_vec("DroneCell-v0", 2, mobility=circling, steps=12, n_users=1, max_path_loss=130)
    single = gym.make("DroneCell-v0", mobility=circling, steps=12, n_users=1, max_path_loss=130).unwrapped
    batch.reset(seed=4), single.reset(seed=5)
    for foreseen in list(single.future()):
        before = single.state.users
        observation = single.step([0, 0, 0])[0]
        assert np.array_equal(batch.step(np.zeros((2, 3)))[0][1], observation)
        assert np.array_equal(foreseen.users, single.state.users) and foreseen.step == single.state.step
        assert np.hypot(*(foreseen.users - before)[0]) == pytest.approx(600 * math.sin(0.05))
        assert observation[5:7] == pytest.approx((foreseen.users - before)[0] / 200)
    env = gym.make("DroneCellClustered-v0", mobility=circling)
    totals = {
        name: sum(
            info["covered"] for seed in range(3) for info in finish(make_agent(name, env), env, seed=seed)
        )
        for name in ("optimal", "hindsight")
    }
    assert totals["hindsight"] > totals["optimal"]


@pytest.mark.parametrize(
    ("walk", "message"),
    [
        (lambda rng, users, scenario: users, r"\(60, 40, 2\)"),
        (lambda *_: np.full((60, 40, 2), np.nan), "finite"),
    ],
)
def test_a_bad_walk_names_its_fault(walk, message):
    env = gym.make("DroneCell-v0", mobility=walk).unwrapped
    with pytest.raises(ValueError, match=message):
        env.reset()
    with pytest.raises(gym.error.ResetNeeded):
        env.step([0, 0, 0])


def test_models_and_functions_as_flags(cli, tmp_path):
    (tmp_path / "users.csv").write_text("x,y\n0,0\n1800,0\n")
    covered = [
        json.loads(cli("solve", "users.csv", "--json", "--path-loss", model)[1])["covered"]
        for model in ("power-law", "power-law exponent=2.1", "test_own_problem:two_slopes")
    ]
    assert covered == [2, 1, 1]
    assert "NAME=VALUE" in cli("solve", "users.csv", "--path-loss", "power-law 3 beamwidth=5")[2]
    assert cli("run", "hindsight", "--mobility", "test_own_problem:circling", "--steps", 3)[0] == 0


@pytest.mark.parametrize("settings", [{}, {"n_drones": 3, "interference": True, "sinr_threshold": -3}])
def test_links_follow_the_link_budget(settings):
    batch = gym.make_vec("DroneCellClustered-v0", 6, **settings)
    batch.reset(seed=0)
    for _ in range(9):
        info = batch.step(np.tile([0.1, 0, 1], (6, batch.n_drones)))[4]
    for env in range(6):
        state, links = batch.state[env], batch.links[env]
        losses = reference.losses(batch.scenario, state.drones, state.users)
        received = np.sort(10 ** ((100 + batch.sinr_threshold - losses) / 10), axis=0)
        sinr = received[-1] / (1 + received[:-1].sum(axis=0))
        covered = reference.covered(batch.scenario, state.drones, state.users)
        assert links.path_loss == pytest.approx(losses) and links.sinr == pytest.approx(10 * np.log10(sinr))
        assert links.rate == pytest.approx(1e6 * np.log2(1 + sinr) * covered)
        assert links.serving.tolist() == np.where(covered, losses.argmin(axis=0), -1).tolist()
        assert batch.revenue[env] == info["covered"][env] == covered.sum()
    assert info["covered"].sum() > 10


def test_the_optimum_follows_the_environments_settings():
    env = gym.make("DroneCell-v0", environment="dense-urban", n_users=100).unwrapped
    env.reset(seed=0)
    assert env.optimum().revenue == reference.best_revenue(env.state.users, np.ones(100), env.scenario) == 14
    fleet = gym.make_vec("DroneCell-v0", 2, n_drones=2, n_users=12)
    fleet.reset(seed=0)
    assert [best.revenue for best in fleet.optimum()] == [
        reference.best_revenue(users, np.ones(12), fleet.scenario) for users in fleet.state.users
    ]
