"""The kernels of the link pipeline, against the plain formulas and against each other."""

import time

import gymnasium as gym
import numpy as np
import parts
import pytest
import reference
from fading_and_failure import Fading
from worst_rate import WorstRate

from dronecell_env import Backhaul, Masts, Objective, PowerLaw, Scenario, probe_offsets
from dronecell_env.problem import links as links_module
from dronecell_env.problem.state import state_of

MASTS = Masts([(0, 0, 30), (500, 400, 20)], 112, 3e6)
MANY_MASTS = Masts(np.random.default_rng(0).uniform(-900, 900, (12, 2)), 110, 1e6)
SCENARIOS = {
    "limits": {"max_path_loss": (94, 100), "n_drones": 2},
    "interference": {"n_drones": 3, "interference": True, "objective": "sum-rate", "masts": MASTS},
    "capacity": {"n_drones": 3, "capacity": 3, "objective": parts.LogRate(), "interference": True},
    "few masts": {"n_drones": 2, "objective": "throughput", "masts": MASTS, "backhaul": Backhaul(1e6)},
    "many masts": {"n_drones": 2, "objective": "throughput", "masts": MANY_MASTS, "backhaul": 3e6},
    "fading": {"processes": [Fading(8), parts.Blinking()], "n_drones": 2, "path_loss": PowerLaw(2.2)},
    "worst rate": {"objective": WorstRate(), "max_path_loss": 125, "user_height": 1.5},
}


@pytest.mark.parametrize("environment", reference.PARAMETERS)
def test_losses_are_the_formulas_up_to_any_limit(environment):
    scenario, rng = Scenario(environment=environment), np.random.default_rng(0)
    drones, users = rng.uniform((-999, -999, 0), (999, 999, 1500), (300, 3)), rng.uniform(-999, 999, (43, 2))
    true = reference.losses(scenario, drones, users)
    np.testing.assert_allclose(scenario.radio.losses(drones, users), true, rtol=0, atol=1e-11)
    for up_to in (85, 100, 117):
        losses = scenario.radio.losses(drones, users, up_to=up_to)
        assert (losses >= true - 1e-11).all()
        np.testing.assert_allclose(losses[true <= up_to], true[true <= up_to], rtol=0, atol=1e-11)


def test_interference_is_the_formulas():
    scenario, rng = Scenario(n_drones=4, interference=True, sinr_threshold=-3), np.random.default_rng(0)
    drones, users = rng.uniform((-600, -600, 50), (600, 600, 500), (4, 3)), rng.uniform(-999, 999, (203, 2))
    links = scenario.problem.links(state_of(users, np.ones(203), drones))
    snr = 10 ** ((97 - reference.losses(scenario, drones, users)) / 10)
    assert links.sinr == pytest.approx(10 * np.log10(snr.max(0) / (1 + snr.sum(0) - snr.max(0))), abs=1e-8)
    assert np.array_equal(
        links.serving, np.where(reference.covered(scenario, drones, users), snr.argmax(0), -1)
    )


def flown(name, envs=3, **more):
    batch = gym.make_vec("DroneCellClustered-v0", envs, n_users=21, climb_rate=15, **SCENARIOS[name], **more)
    batch.reset(seed=0)
    for _ in range(2):
        observations = batch.step(np.full(batch.action_space.shape, 0.7))[0]
    return batch, observations.reshape(envs, batch.scenario.n_drones, -1)


@pytest.mark.parametrize("name", SCENARIOS)
def test_probes_are_what_whole_steps_would_pay(name):
    batch, observations = flown(name)
    scenario, problem = batch.scenario, batch.scenario.problem
    for state, seen in zip(batch.state, observations, strict=True):
        for drone, block in enumerate(seen[:, -130:]):
            fleets = np.tile(state.drones, (129, 1, 1))
            fleets[1:, drone, :2] += probe_offsets(scenario)
            moved = [state.replace(drones=fleet) for fleet in scenario.airspace.clip(fleets)]
            values = [problem.objective.value(problem.links(one), one) for one in moved]
            here, *probes = problem.objective.reward(np.array(values), problem.objective.demands(state).sum())
            best = max(here, *probes)
            scale = np.maximum(np.where(np.array(probes) > here, best - here, here), 1e-6 * best + 1e-300)
            assert block == pytest.approx(
                [here / (1 + best), (best - here) / (1 + best), *(probes - here) / scale], abs=1e-5
            )


def test_threads_change_no_probe_and_never_enter_an_objective_together():
    class Jealous(WorstRate):
        inside = 0

        def value(self, links, state):
            Jealous.inside += 1
            time.sleep(0.002)
            assert Jealous.inside == 1
            Jealous.inside -= 1
            return super().value(links, state)

    batches = [
        gym.make_vec("DroneCell-v0", 128, objective=Jealous(), max_path_loss=125, threads=n) for n in (1, 2)
    ]
    assert batches[1].simulation.threads == 2
    assert np.array_equal(*(batch.reset(seed=0)[0] for batch in batches))


def test_only_what_an_objective_reads_is_computed(monkeypatch):
    made, of = [], links_module.LazyLinks.of
    monkeypatch.setattr(links_module.LazyLinks, "of", lambda recipes: made.append(of(recipes)) or made[-1])
    scenario = Scenario(objective=WorstRate(), masts=MASTS, backhaul=1e6, n_drones=2)
    state = state_of(np.zeros((5, 2)), np.ones(5), np.full((2, 3), 100.0))
    scenario.problem.values_if_moved(state, 0, np.full((9, 3), 200.0))
    assert {name for links in made for name in vars(links)} & set(links_module.FIELDS) == {"rate"}


def test_an_objective_may_loop_over_its_rows_and_copy_them():
    class RowByRow(Objective):
        def value(self, links, state):
            rows = zip(links, state, strict=True)
            return np.array(
                [one.rate @ row.replace(step=0).take_users(slice(None)).weights for one, row in rows]
            )

    state, places = state_of(np.zeros((2, 2)), np.array([1.0, 3.0]), np.zeros((1, 3))), np.full((4, 3), 90.0)
    own, built_in = (Scenario(objective=one).problem for one in (RowByRow(), "sum-rate"))
    assert own.values_if_moved(state, 0, places) == pytest.approx(built_in.values_if_moved(state, 0, places))


def test_masts_that_reach_nobody_change_nothing():
    far = np.random.default_rng(0).uniform(5e4, 9e5, (20_000, 2))
    near = MASTS.places[:, :2]
    envs = [
        gym.make("DroneCellOffload-v0", masts=Masts(places, 115, 3e6)).unwrapped
        for places in (near, [*near, *far])
    ]
    for env in envs:
        env.reset(seed=1, options={"drone": (300, 0, 400), "users": np.linspace((-900, 0), (900, 90), 40)})
    assert envs[1].revenue == pytest.approx(envs[0].revenue) and envs[0].revenue > 0
    assert envs[1].observe() == pytest.approx(envs[0].observe(), abs=1e-5)
    assert envs[1].optimum().revenue == pytest.approx(envs[0].optimum().revenue, rel=2e-3)
