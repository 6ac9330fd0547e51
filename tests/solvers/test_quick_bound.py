"""The quick bound that a fleet's yardstick takes where every step needs a new one."""

import itertools
from types import SimpleNamespace

import gymnasium as gym
import numpy as np
import pytest

from dronecell_agents import compare
from dronecell_agents.evaluation import duration
from dronecell_env import Yardstick, place_fleet
from dronecell_env.rendering.content.best import best_of

SMALL = {"n_drones": 2, "n_users": 14, "mobility": "groups", "area": ((0, 1800), (0, 1200))}
SETTINGS = {
    "city": {},
    "capacity": {"capacity": 3},
    "sum rate": {"objective": "sum-rate"},
    "limits": {"buildings": None, "max_path_loss": (90, 96)},
}


@pytest.mark.parametrize("name", SETTINGS)
def test_it_holds_and_is_near_the_full_bound(name):
    env, bounds = gym.make("DroneCellCity-v0", **SMALL | SETTINGS[name]).unwrapped, []
    for seed in range(3):
        env.reset(seed=seed)
        state, yardstick = env.state, Yardstick(env.scenario)
        bound, full = yardstick.target(state)[0], place_fleet(state, env.scenario)
        problem = env.scenario.at(state).problem
        places = np.vstack([problem.airspace.random_places(np.random.default_rng(seed), 60), full.positions])
        pairs = np.array(list(itertools.combinations(places[problem.airspace.allows(places)], 2)))
        assert bound >= problem.value(state.replace(drones=pairs)).max() * (1 - 1e-9)
        assert 0.8 * full.revenue <= bound - yardstick.gap(state) <= full.bound * (1 + 1e-9)
        bounds.append((bound, full.bound))
    assert np.divide(*np.sum(bounds, axis=0)) < 1.1


@pytest.mark.parametrize("name", SETTINGS)
def test_it_is_zero_where_nobody_can_be_served(name):
    env = gym.make("DroneCellCity-v0", **SMALL | SETTINGS[name]).unwrapped
    env.reset(seed=0)
    no_users = env.state.take_users(slice(0))
    all_absent = env.state.replace(weights=np.zeros(SMALL["n_users"]))
    radios_off = env.state.with_columns({"active": np.zeros(SMALL["n_drones"], bool)})
    for state in (no_users, all_absent, radios_off):
        yardstick = Yardstick(env.scenario)
        assert yardstick.target(state) == (0, "optimum") and yardstick.gap(state) == 0


def test_the_places_are_the_same_without_a_tight_bound():
    env = gym.make("DroneCellCity-v0", n_drones=3, n_users=60).unwrapped
    env.reset(seed=0)
    tight, loose = (place_fleet(env.state, env.scenario, tighten_bound=choice) for choice in (True, False))
    assert (tight.positions == loose.positions).all() and tight.bound < loose.bound and not loose.optimal


def test_a_picture_calls_it_the_best_only_if_a_placement_earns_it():
    env, names = gym.make("DroneCellCity-v0", **SMALL | {"n_users": 30}).unwrapped, set()
    for seed in range(8):
        env.reset(seed=seed)
        shown = best_of(Yardstick(env.scenario), env.state)
        earned = env.scenario.at(env.state).problem.value(env.state.replace(drones=shown.positions))
        assert shown.name == ("best" if earned == shown.revenue else "bound")
        names.add(shown.name)
    assert names == {"best", "bound"}


def test_the_table_shows_the_gap():
    env = gym.make("DroneCellCity-v0", n_drones=3, n_users=60).unwrapped
    env.reset(seed=0)
    best = env.optimum()
    result = compare("hover", env.scenario, episodes=1, steps=3)
    assert result.summaries[0]["gap"] == pytest.approx(1 - best.revenue / best.bound) != 0
    assert f"The gap is {1 - best.revenue / best.bound:.1%}" in str(result)
    assert compare("hover", episodes=1, steps=2).summaries[0]["gap"] == 0
    jammed = compare("hover", "DroneCellSwarm-v0", episodes=1, steps=2)
    assert jammed.summaries[0]["gap"] is None and "below that bound" not in str(jammed)


def test_no_flight_beats_the_quick_bound_on_fair_service():
    result = compare(
        "optimal",
        "DroneCellCity-v0",
        objective="fair",
        episodes=1,
        steps=3,
        climb_rate=99,
        speed=999,
        **SMALL,
    )
    assert 0.6 < result.agents["optimal"]["episode"] <= 1 and 0 <= result.summaries[0]["gap"] < 0.2


def test_a_long_comparison_says_so_before_it_flies(monkeypatch, caplog):
    def stop(done, total):
        raise KeyboardInterrupt

    compare("hover", episodes=2)
    assert not caplog.records
    # Each of the optimum and the agent is taken to need 3 s for an episode.
    monkeypatch.setattr(duration, "_episode_seconds", lambda *_: 3.0)
    with pytest.raises(KeyboardInterrupt):
        compare("hover", episodes=100, steps=2, progress=stop)
    assert "will take about 10 minutes" in caplog.text


def test_one_slow_agent_does_not_stand_for_the_others(monkeypatch, caplog):
    tasks = [SimpleNamespace(name=name) for name in ("slow", "slow", "quick", "quick", "quick")]
    forecast = duration.Forecast(tasks, jobs=1)
    later = duration.time.monotonic() + 300
    monkeypatch.setattr(duration, "time", SimpleNamespace(monotonic=lambda: later))
    forecast.part_done("slow")
    assert "will take about 10 minutes" in caplog.text


def test_the_trial_scales_its_steps_to_the_episode(monkeypatch):
    ticks = itertools.count()
    monkeypatch.setattr(duration, "time", type("Clock", (), {"perf_counter": lambda: next(ticks)}))
    scenario = gym.make("DroneCell-v0", steps=50).unwrapped.scenario
    assert duration._episode_seconds("hover", scenario, {}) == pytest.approx(51, rel=0.01)
