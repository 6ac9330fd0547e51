import itertools
import json
import math

import gymnasium as gym
import numpy as np
import parts
import pytest
from beamwidth import Beamwidth
from bits_per_joule import BitsPerJoule
from hills import Hills
from scipy.optimize import linprog
from worst_rate import WorstRate

from dronecell_env import Scenario, best_flight, discrete_moves, flight_bound, refine_flight

MAX_MIN, COLLECT = "DroneCellMaxMin-v0", "DroneCellCollect-v0"
SMALL = {"steps": 6, "n_users": 5, "area": ((-600, 600), (-500, 500))}
IN_A_CITY = {"path_loss": None, "buildings": "grid", "tx_power": -20}
ZONE = [[(-200, -200), (200, -200), (200, 200), (-200, 200)]]
RADIO_MAP = {"path_loss": parts.small_map(), "altitude": (100, 200)}
CASES = {
    "max-min": (MAX_MIN, {}),
    "default scheduler": (MAX_MIN, {"controls": ()}),
    "fdma": (MAX_MIN, {"controls": (), "access": "fdma", "tx_power": 0, "sinr_threshold": -20}),
    "power": (MAX_MIN, {"n_drones": 2, "interference": True, "controls": ["power", "schedule"]}),
    "discrete schedule": (MAX_MIN, {"action": "discrete"}),
    "collect": (COLLECT, {}),
    "another end": (COLLECT, {"start": (-300, 0, 100), "end": (400, 100, 100)}),
    "moving": (COLLECT, {"mobility": "gauss-markov", "action": "waypoint", "altitude": (50, 200)}),
    "city": (COLLECT, IN_A_CITY),
    "zones": (COLLECT, {"end": None, "no_fly": ZONE}),
    "battery": (COLLECT, {"end": None, "battery": 5e3}),
    "radio map": (COLLECT, RADIO_MAP | {"tx_power": -25}),
    "own episode": (COLLECT, {"objective": parts.LogBits(), "data": None}),
    "own control": (COLLECT, {"controls": [Beamwidth()]}),
    "coverage": ("DroneCellMoving-v0", {}),
    "discrete": ("DroneCell-v0", {"action": "discrete"}),
    "coverage with an end": ("DroneCell-v0", {"end": "start"}),
    "coverage by a map": ("DroneCell-v0", RADIO_MAP | {"max_path_loss": 92}),
    "coverage in a city": ("DroneCellCity-v0", {}),
    "hills": ("DroneCell-v0", {"path_loss": Hills()}),
    "sum rate": ("DroneCellRate-v0", {"mobility": "groups"}),
    "sum rate with data": ("DroneCellRate-v0", {"access": "tdma", "data": 1e8}),
    "worst rate": ("DroneCell-v0", {"objective": WorstRate(), "max_path_loss": 120}),
    "worst rate of a fleet": (
        "DroneCell-v0",
        {"objective": WorstRate(), "max_path_loss": 120, "n_drones": 2},
    ),
    "fair": ("DroneCellFair-v0", {}),
    "offload": ("DroneCellOffload-v0", {"n_drones": 2}),
    "jamming": ("DroneCellRate-v0", {"n_drones": 2, "interference": True, "controls": ["power"]}),
    "failing": ("DroneCell-v0", {"n_drones": 2, "processes": [parts.Blinking()]}),
}


def started(env_id, seed=0, **settings):
    env = gym.make(env_id, **settings).unwrapped
    env.reset(seed=seed)
    return env


def earned(env, actions):
    """Fly, and return the value with the places after each step."""
    total, places = 0.0, []
    for action in actions:
        *_, terminated, _, _ = env.step(action)
        total += env.revenue
        places.append(env.state.drones)
        if terminated:
            break
    return total, np.array(places)


@pytest.mark.parametrize("name", CASES)
def test_the_actions_earn_the_value_and_no_random_flight_passes_the_bound(name):
    env_id, settings = CASES[name]
    env = started(env_id, **SMALL | settings)
    best = env.best_flight(work=150)
    assert all(env.action_space.contains(action) for action in best.actions)
    value, places = earned(env, best.actions)
    assert value == pytest.approx(best.value, rel=1e-9) and np.array_equal(places, best.positions)
    assert 0 <= best.value <= best.bound < math.inf and best.optimal == (best.gap <= 1e-3)
    env.action_space.seed(0)
    values = []
    for _ in range(20):
        env.reset(seed=0)
        values.append(earned(env, [env.action_space.sample() for _ in range(6)])[0])
    assert max(values) <= best.bound and np.median(values) <= best.value and best.bound > 0


def rates_along(scenario, users, places):
    """By the paper's formula, (..., steps, users) in bit/s."""
    squared = ((places[..., None, :] - users) ** 2).sum(axis=-1) + 100**2
    return 1e6 * np.log2(1 + 10 ** ((scenario.tx_power + 110 - 60) / 10) / squared)


def with_the_best_schedule(scenario, rates):
    """A linear program over the shares and each user's amount, written out for HiGHS."""
    steps, users = rates.shape
    delivers = np.hstack([np.diag(row) for row in rates * scenario.dt / 1e6])
    is_max_min = scenario.objective == "max-min"
    counted = np.full((users, 1), steps * scenario.dt) if is_max_min else np.eye(users)
    limits = [None] if is_max_min else np.resize(scenario.data, users) / 1e6
    airtime = np.kron(np.eye(steps), np.ones(users))
    solved = linprog(
        np.append(np.zeros(steps * users), -np.ones(len(limits))),
        np.block([[-delivers, counted], [airtime, np.zeros((steps, len(limits)))]]),
        np.append(np.zeros(users), np.ones(steps)),
        bounds=[(0, 1)] * (steps * users) + [(0, limit) for limit in limits],
    )
    return -solved.fun * 1e6


@pytest.mark.parametrize("end", ["start", None])
@pytest.mark.parametrize("env_id", [MAX_MIN, COLLECT])
def test_against_an_exhaustive_search(env_id, end):
    tiny = {"steps": 3 if end else 2, "n_users": 3, "area": ((-300, 300), (-300, 300)), "end": end}
    tiny |= {"controls": ["schedule"]} | ({"data": (1e7, 2e7, 4e7)} if env_id == COLLECT else {})
    moves = 200 * np.vstack([discrete_moves()[:9, :2], discrete_moves()[1:9:2, :2] / 2])
    for seed in range(2):
        env = started(env_id, seed, **tiny)
        start, best = env.state.drones[0, :2], env.best_flight(work=400)
        flights = (start + np.cumsum(list(itertools.product(moves, repeat=2)), axis=1)).clip(-300, 300)
        if end:
            flights = flights[np.linalg.norm(flights[:, -1] - start, axis=1) <= 200 + 1e-9]
            flights = np.hstack([flights, np.broadcast_to(start, (len(flights), 1, 2))])
        rates = rates_along(env.scenario, env.state.users, flights)
        searched = max(with_the_best_schedule(env.scenario, one) for one in rates)
        assert 0.995 * searched <= best.value <= best.bound <= 1.05 * best.value and searched <= best.bound


def test_a_sum_over_steps_against_every_discrete_flight():
    env = started("DroneCellRate-v0", steps=3, n_users=6, mobility="groups", area=((-500, 500), (-500, 500)))
    scenario, future = env.scenario, list(env.future())
    places, totals = env.state.drones, np.zeros(1)
    for state in future:
        places = scenario.airspace.clip((places[:, None] + discrete_moves() * (200, 200, 50)).reshape(-1, 3))
        totals = totals.repeat(27) + scenario.problem.values_if_moved(state, 0, places)
    best = env.best_flight()
    assert 0.99 * totals.max() <= best.value <= best.bound <= 1.1 * best.value and totals.max() <= best.bound


@pytest.mark.slow
def test_the_reference_flights(samples):
    for flight in json.loads((samples / "flights.json").read_text()):
        env = gym.make(flight["id"]).unwrapped
        env.reset(options={"users": flight["users"], "drone": flight["start"]})
        best = env.best_flight()
        assert best.bound >= flight["value"] and best.value >= 0.975 * flight["value"]


def test_the_bound_never_passes_that_of_wu_and_meets_it_where_no_travel_is_needed():
    wus_bound = 1e6 * math.log2(1001) / 6
    assert started(MAX_MIN).best_flight(work=100).bound < wus_bound
    env = gym.make(MAX_MIN).unwrapped
    env.reset(options={"users": np.zeros((6, 2)), "drone": (0, 0, 100)})
    best = env.best_flight(work=100)
    assert best.optimal and best.value == pytest.approx(wus_bound) == pytest.approx(best.bound, rel=2e-5)


def test_a_count_of_work_repeats_and_more_of_it_tightens_the_bound():
    env = started(COLLECT, steps=14)
    one, again, longer = (env.best_flight(work=work) for work in (60, 60, 400))
    assert (one.value, one.bound) == (again.value, again.bound) and np.array_equal(one.actions, again.actions)
    assert one.value <= longer.bound < one.bound
    assert longer.value <= env.best_flight(time_limit=0.05).bound < math.inf


def test_from_a_later_state_the_value_is_that_of_the_whole_episode():
    env = started(MAX_MIN, **SMALL)
    so_far = earned(env, np.zeros((2, 8), np.float32))[0]
    best = best_flight(env.scenario, env.state, env.future(), work=100)
    assert len(best.actions) == 4 and so_far > 0
    assert so_far + earned(env, best.actions)[0] == pytest.approx(best.value)
    over = env.best_flight()
    assert not len(over.actions) and over.value == over.bound == pytest.approx(best.value) and over.optimal


def test_without_a_premise_there_is_a_flight_but_no_bound():
    for settings in ({"objective": BitsPerJoule()}, {"path_loss": parts.Unbounded()}):
        env = started("DroneCell-v0", **SMALL | {"steps": 3} | settings)
        best = env.best_flight(work=50)
        assert best.value > 0 and best.bound == math.inf and not best.optimal and math.isnan(best.gap)
        with pytest.raises(ValueError, match="needs a monotone or concave objective"):
            flight_bound(env.scenario, env.state, env.future())


def test_refining_keeps_a_path_if_asked_and_else_improves_it():
    env = started(MAX_MIN, steps=12)
    given = env.scenario, env.state, list(env.future())
    still = np.tile(env.state.drones, (12, 1, 1))
    kept, moved = refine_flight(*given, still, keep_path=True), refine_flight(*given, still)
    rates = rates_along(env.scenario, env.state.users, still[:, 0, :2])
    assert kept.value == pytest.approx(with_the_best_schedule(env.scenario, rates), rel=1e-5)
    assert (
        np.array_equal(kept.positions, still) and moved.value > 1.1 * kept.value and moved.bound == math.inf
    )


def test_bad_input():
    env = started(MAX_MIN, **SMALL)
    with pytest.raises(ValueError, match="not both"):
        env.best_flight(1, work=5)
    with pytest.raises(ValueError, match="time_limit"):
        env.best_flight(0)
    with pytest.raises(ValueError, match=r"shape \(6, 1, 3\)"):
        refine_flight(env.scenario, env.state, env.future(), np.zeros((6, 2)))
    with pytest.raises(ValueError, match="2 drone"):
        best_flight(Scenario.of(MAX_MIN, n_drones=2), env.state, env.future())


def test_a_radio_maps_least_loss_holds_for_every_place_in_a_box():
    scenario, rng = Scenario(**RADIO_MAP), np.random.default_rng(0)
    channel, users = scenario.problem.channel, rng.uniform(-500, 500, (7, 2))
    lows, sizes = scenario.airspace.random_places(rng, 200), 10 ** rng.uniform(-1, 2.5, (200, 3))
    losses = channel.loss(
        lows[:, None] + sizes[:, None] * rng.uniform(-0.3, 1.3, (200, 300, 3)).clip(0, 1), users
    )
    least = channel.least_loss(lows, lows + sizes, users)
    assert (least <= losses.min(axis=1)).all() and (least == losses.min(axis=1)).mean() > 0.9
