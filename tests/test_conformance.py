"""The one test that every part must pass, alone and beside each other part."""

import itertools

import numpy as np
import parts
import pytest
from age_of_information import Age, Recharging
from beamwidth import Beamwidth
from bits_per_joule import BitsPerJoule
from fading_and_failure import Fading
from hills import Hills
from worst_rate import WorstRate

from dronecell_env import (
    Backhaul,
    Buildings,
    Crowd,
    Masts,
    Objective,
    PowerLaw,
    Process,
    Scenario,
    check_problem,
)
from dronecell_env.ids import IDS
from dronecell_env.scenario import OBSERVATIONS
from dronecell_env.simulation import stages
from dronecell_env.solvers.boxes.bounders import BoxBounder

# Two of one kind do not go together.
KINDS = {
    "channel": {
        "power law": {"path_loss": PowerLaw(2.3)},
        "city": {"buildings": "grid", "altitude": (100, 1000)},
        "hills": {"path_loss": Hills()},
        "radio map": {"path_loss": parts.small_map(), "altitude": (100, 200), "max_path_loss": 92},
        "raised": {"buildings": "grid", "altitude": (100, 1000), "user_height": 1.5},
        "unbounded": {"path_loss": parts.Unbounded()},
    },
    "fleet": {"fleet": {"n_drones": 2}, "interference": {"n_drones": 2, "interference": True}},
    "capacity": {"capacity": {"capacity": 3}},
    "objective": {
        "sum rate": {"objective": "sum-rate"},
        "fair": {"objective": "fair"},
        "worst rate": {"objective": WorstRate(), "max_path_loss": 120},
        "throughput": {"objective": "throughput", "backhaul": 5e6},
        "own sum": {"objective": parts.LogRate()},
        "max-min": {"objective": "max-min", "max_path_loss": 120},
        "collect": {"objective": "collect", "data": (2e7, 9e7)},
        "own episode": {"objective": parts.LogBits()},
        "not monotone": {"objective": BitsPerJoule()},
    },
    "process": {
        "fading": {"processes": [Fading(), parts.Limits()]},
        "failing": {"processes": [parts.Blinking()]},
        "ageing": {"processes": [Age(), Recharging()], "battery": 1e5},
    },
    "network": {
        "limits": {"max_path_loss": (94, 100, 103)},
        "masts": {
            "masts": Masts([(0, 0, 30), (500, 400, 20)], 108, 3e6),
            "backhaul": Backhaul(5e6),
            "demand": (1e6, 3e6),
        },
    },
    "controls": {
        "power": {"controls": ["power"]},
        "beamwidth": {"controls": [Beamwidth()]},
        "schedule": {"access": "tdma", "controls": ["schedule"]},
        "data": {"access": "tdma", "data": (1e6, 4e7)},
    },
    "knowledge": {
        "hidden": {"sensing": 104, "mobility": "groups"},
        "local": {"sensing": 104, "comm_range": 500},
    },
}
PARTS = {name: settings for kind in KINDS.values() for name, settings in kind.items()}
PAIRS = [pair for kinds in itertools.combinations(KINDS.values(), 2) for pair in itertools.product(*kinds)]
REFUSED = [("capacity", "throughput"), ("throughput", "schedule"), ("throughput", "data")]
PAIRS = [pair for pair in PAIRS if pair not in REFUSED]
# The cases take turns at these, so that each part meets each of them.
SHOWN_AS = itertools.cycle(("layers", "users", "probes"))
CASES = [(names, next(SHOWN_AS)) for names in [(name,) for name in PARTS] + PAIRS]
SMALL = {"users": "clustered", "n_users": 9, "area": ((-700, 700), (-600, 600)), "climb_rate": 20, "steps": 3}


def test_each_part_meets_each_observation():
    assert len({(name, observation) for names, observation in CASES for name in names}) == 3 * len(PARTS)


@pytest.mark.parametrize(
    ("names", "observation"), CASES, ids=[f"{' with '.join(names)}, {shown}" for names, shown in CASES]
)
def test_every_part_and_pair(names, observation):
    settings = SMALL | {"observation": observation}
    for name in names:
        settings |= PARTS[name]
    check_problem(Scenario(**settings), time_limit=0.15)


@pytest.mark.parametrize("env_id", IDS)
def test_every_id(env_id):
    check_problem(env_id, time_limit=1)


@pytest.mark.parametrize("observation", OBSERVATIONS)
@pytest.mark.parametrize(
    "settings",
    [
        {"n_drones": 3, "mobility": "groups", "battery": 3e4},
        {"users": Crowd(np.random.default_rng(0).uniform(-900, 900, (13, 2)), np.arange(13) % 4 / 3)},
        {"objective": "sum-rate", "n_drones": 2},
        {"scenario_id": "DroneCellOffload-v0", "n_users": 70, "sinr_threshold": 3, "mobility": "static"},
        {"scenario_id": "DroneCellOffload-v0", "mobility": "groups", "sensing": 104},
        {"path_loss": parts.small_map(), "n_drones": 2, "max_path_loss": 90},
        {"path_loss": parts.small_map(), "buildings": Buildings([[(0, 0), (90, 0), (0, 90)]], [150])},
        {"scenario_id": "DroneCellSwarm-v0", "sinr_threshold": -3, "sensing": 97, "n_users": 130},
        {"objective": "fair", "sensing": 104, "mobility": "gauss-markov"},
        {"buildings": "grid", "environment": "dense-urban", "altitude": (50, 900)},
        {"buildings": "grid", "objective": "fair", "altitude": (100, 150), "n_drones": 2, "n_users": 150},
        {"environment": "high-rise", "n_users": 300, "users": "uniform", "action": "discrete"},
        {"processes": [parts.Crowding(), parts.Blinking()], "n_drones": 2, "n_users": 6},
    ],
)
def test_every_observation(observation, settings):
    changes = {"observation": observation, **settings}
    check_problem(
        Scenario.of(changes.pop("scenario_id", "DroneCellClustered-v0"), **changes), time_limit=0.02
    )


@pytest.mark.parametrize(
    "settings",
    [
        {"sensing": 104, "battery": 1e6},
        {"sensing": 95, "n_drones": 3, "interference": True, "altitude": (10, 300)},
        {"users": Crowd([(0, 0), (300, 0), (0, 900)], [1, 0, 4]), "area": ((-500, 500), (0, 900))},
    ],
)
def test_whole_searches(settings):
    scenario = Scenario.of("DroneCellSearch-v0", **settings)
    check_problem(scenario, steps=60)


def test_it_finds_an_objective_that_mixes_the_rows():
    class OverAllRows(Objective):
        def value(self, links, state):
            return links.rate.sum(axis=-1) - links.rate.mean()

    with pytest.raises(ValueError, match=r"beside other rows.*axis=-1"):
        check_problem(Scenario(**SMALL, objective=OverAllRows()))


def test_it_finds_a_process_with_randomness_of_its_own():
    class Unseeded(Process):
        def reset(self, state, rng):
            return {"extra_loss": np.random.default_rng().normal(size=len(state.users))}

    with pytest.raises(ValueError, match="differ in extra_loss"):
        check_problem(Scenario(**SMALL, processes=[Unseeded()]))


def test_it_finds_a_fused_step_that_does_not_fit_the_problem(monkeypatch):
    monkeypatch.setattr(stages, "can_fuse", lambda scenario: True)
    with pytest.raises(ValueError, match="differ in revenue"):
        check_problem(Scenario(**SMALL, objective="sum-rate"))


def test_it_finds_a_false_bound(monkeypatch):
    monkeypatch.setattr(BoxBounder, "root", lambda bounder: None)
    with pytest.raises(ValueError, match="past the proved bound"):
        check_problem(Scenario(**SMALL, objective=parts.WorstLoss(), max_path_loss=90))
