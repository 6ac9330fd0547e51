"""`start` and `end`: every flight arrives, within its limits, and pays for the moves that it really made."""

import numpy as np
import pytest

from dronecell_agents import compare
from dronecell_env import Buildings, DroneCellEnv, DroneCellVectorEnv, Scenario, check_problem

MISSION = Scenario(
    area=((-1450, 1450), (-1258, 1258)), n_users=5, steps=12, start=(-900, 0, 100), end=(900, 300, 400)
)


@pytest.mark.parametrize("action", ["velocity", "waypoint", "discrete"])
@pytest.mark.parametrize(
    "settings",
    [
        {},
        {"start": None, "end": "start"},
        {"n_drones": 2, "end": [(1450, 0, 10), (0, 0, 700)]},
        {"end": (1450, 0, 100)},
    ],
)
def test_every_flight_arrives_within_its_limits(settings, action):
    scenario = MISSION.replace(action=action, **settings)
    batch = DroneCellVectorEnv(64, scenario)
    batch.reset(seed=0), batch.action_space.seed(0)
    for _ in range(2):
        states, held = [batch.state], batch.action_space.sample()
        for _ in range(scenario.steps):
            actions = batch.action_space.sample()
            actions[::2] = held[::2]  # these fly as far away as they can
            batch.step(actions)
            states.append(batch.state)
        moves = np.diff([state.drones for state in states], axis=0)
        speeds, climbs = np.linalg.norm(moves[..., :2], axis=-1) / scenario.dt, moves[..., 2] / scenario.dt
        assert speeds.max() <= scenario.speed + 1e-6 and abs(climbs).max() <= scenario.climb_rate + 1e-6
        assert all(scenario.airspace.allows(state.drones).all() for state in states)
        assert (states[-1].drones == (states[0].drones if scenario.end == "start" else scenario.end)).all()
        assert (states[0].end == states[-1].drones).all()
        assert scenario.start is None or (states[0].drones == scenario.start).all()
        assert states[-1].energy == pytest.approx(
            scenario.dt * np.vectorize(scenario.power.watts)(speeds, climbs).sum(axis=0)
        )
        batch.step(held)  # begins the next episodes


def test_a_move_that_leaves_the_end_in_reach_is_flown_as_asked():
    envs = DroneCellEnv(MISSION), DroneCellEnv(MISSION.replace(end=None))
    for env in envs:
        env.reset(seed=0)
        env.step([0.3, 1, -0.2])
    assert np.array_equal(envs[0].state.drones, envs[1].state.drones)


def test_a_start_leaves_the_users_as_they_were():
    envs = DroneCellEnv(start=(0, 0, 50)), DroneCellEnv()
    for env in envs:
        env.reset(seed=3)
    assert np.array_equal(envs[0].state.users, envs[1].state.users)


def test_observations_show_the_time_left_and_the_way():
    env = DroneCellEnv(MISSION)
    env.reset(seed=0)
    assert env.step([0, 0, 0])[0][5:9] == pytest.approx([11 / 12, 1800 / 2900, 300 / 2900, 300 / 990])


@pytest.mark.parametrize("observation", ["probes", "layers", "users", "nearest", "map"])
@pytest.mark.parametrize(
    "settings", [{}, {"n_drones": 2, "sensing": 104, "comm_range": 300, "controls": ["power"]}]
)
def test_a_mission_conforms(observation, settings):
    check_problem(MISSION.replace(observation=observation, **settings), time_limit=0.02)


def test_agents_fly_a_mission_and_its_settings_are_stored(tmp_path):
    MISSION.save(tmp_path / "s.toml")
    assert Scenario.load(tmp_path / "s.toml") == MISSION
    (flown,) = compare(["optimal", "ppo", "hover"], tmp_path / "s.toml", episodes=2).flown
    assert [episodes[0].last_position for episodes in flown.values()] == [[900, 300, 400]] * 3


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"steps": 9}, "cannot be reached from the start.*`speed`"),
        ({"end": (0, 0, 800)}, "`climb_rate`"),
        ({"start": None}, "a random start"),
        ({"battery": 1e6}, "battery"),
        ({"buildings": "grid"}, "block the way"),
        ({"buildings": Buildings([[(0, 0), (90, 0), (0, 90)]], [50])}, "block the way"),
        ({"start": (0, 0, 5)}, "must lie within"),
        ({"start": [(0, 0, 50)] * 2}, "2 places"),
        ({"start": (0, 0)}, "x, y, altitude"),
        ({"end": "home"}, "x, y, altitude"),
    ],
)
def test_a_mission_that_may_fail_is_refused(settings, message):
    with pytest.raises(ValueError, match=message):
        MISSION.replace(**settings)


def test_a_reset_too_far_from_the_end_is_refused():
    with pytest.raises(ValueError, match="cannot be reached"):
        DroneCellEnv(MISSION).reset(options={"drone": (-1450, -1200, 100)})
