"""One's own Objective: its optimum against brute force, and its claims."""

import math

import gymnasium as gym
import numpy as np
import parts
import pytest
import reference
from bits_per_joule import BitsPerJoule
from worst_rate import WorstRate

from dronecell_env import Buildings, Objective, Scenario, SumOverUsers, Yardstick, place, place_fleet

CROWD = np.random.default_rng(0).uniform(-1200, 1200, (40, 2))


def rates(scenario, losses):
    snr = 10 ** ((scenario.max_path_loss - losses) / 10)
    return scenario.bandwidth * np.log2(1 + snr) * (losses <= scenario.max_path_loss)


def test_the_worst_rate_of_the_reference_crowd():
    best = place(CROWD, Scenario(objective=WorstRate(), max_path_loss=125))
    assert best.optimal and best.yardstick == "bound" and best.revenue <= best.bound <= 1.001 * best.revenue
    assert best.revenue == pytest.approx(4.6165e6, rel=1e-3) and best.covered.all()


@pytest.mark.parametrize(
    ("objective", "limit", "value"),
    [
        (WorstRate(), 118, lambda scenario, losses: rates(scenario, losses).min(axis=1)),
        (parts.LogRate(), 105, lambda scenario, losses: np.log1p(rates(scenario, losses) / 1e6).sum(axis=1)),
        (parts.WorstLoss(), 100, lambda scenario, losses: -losses.max(axis=1)),
    ],
)
@pytest.mark.parametrize("in_a_city", [False, True])
def test_no_dense_search_beats_the_bound(objective, limit, value, in_a_city):
    rng, block = np.random.default_rng(1), np.array([(0, 0), (90, 0), (90, 70), (0, 70)])
    for _ in range(3):
        users, corners = rng.normal(0, 250, (12, 2)), rng.uniform(-400, 400, (8, 1, 2))
        city = Buildings(list(corners + block), rng.uniform(30, 95, 8)) if in_a_city else None
        scenario = Scenario(
            objective=objective,
            max_path_loss=limit,
            buildings=city,
            altitude=(100, 700),
            area=((-500, 500),) * 2,
        )

        def earned(places, scenario=scenario, users=users, city=city):
            if city is None:
                return value(scenario, reference.losses(scenario, places, users))
            return value(scenario, reference.city_losses(scenario, reference.walls_of(city), places, users))

        best, searched = (
            place(users, scenario),
            reference.dense_search(earned, scenario.airspace.box, rng, 3000),
        )
        assert best.optimal and best.revenue == pytest.approx(earned(best.positions)[0])
        assert searched <= best.bound + 1e-9 <= best.revenue + objective.gap * abs(best.revenue) + 2e-9


def test_a_count_gets_the_disk_solvers_optimum_with_a_proof_and_mostly_without():
    rng, found = np.random.default_rng(2), []
    for _ in range(6):
        users, weights = reference.uniform_users(rng, 25), rng.integers(1, 5, 25)
        exact = place(users, Scenario(), weights).revenue
        proved = place(users, Scenario(objective=parts.Count()), weights)
        assert (proved.revenue, proved.bound, proved.optimal, proved.yardstick) == (
            exact,
            exact,
            True,
            "optimum",
        )
        searched = place(users, Scenario(objective=parts.Unclaimed()), weights)
        assert (searched.bound, searched.optimal, searched.yardstick) == (math.inf, False, "best found")
        found.append(searched.revenue / exact)
    assert max(found) == 1 and np.mean(found) > 0.97


def test_the_best_found_is_no_worse_than_a_dense_search():
    scenario, users = Scenario(objective=BitsPerJoule()), CROWD / 2

    def earned(places):
        each = rates(scenario, reference.losses(scenario, places, users))
        return each.sum(axis=1) / (168.49 + 10 * (each > 0).sum(axis=1))

    best = place(users, scenario)
    assert best.revenue == pytest.approx(earned(best.positions)[0])
    assert best.revenue > 0.995 * reference.dense_search(
        earned, scenario.airspace.box, np.random.default_rng(0)
    )


def test_a_fleet_has_a_bound_only_for_a_sum():
    users = CROWD[:15]
    exact = place_fleet(users, Scenario(n_drones=2)).revenue

    class Served(SumOverUsers):
        monotone = True

        def link_value(self, sinr, state):
            return np.ones(sinr.shape)

    summed, other = (
        place_fleet(users, Scenario(objective=one, n_drones=2)) for one in (Served(), parts.Count())
    )
    assert summed.revenue == exact <= summed.bound < 1.3 * exact
    assert (other.revenue, other.bound, other.optimal) == (exact, math.inf, False)


def test_a_loss_that_does_not_favour_steep_links_gets_no_proof():
    def flat_is_better(h, r):
        return 40 + 20 * np.log10(np.hypot(h, r)) + h / 50

    assert place(CROWD, Scenario(objective=WorstRate(), path_loss=flat_is_better)).yardstick == "best found"


class LowFlyer(parts.Count):
    def value(self, links, state):
        return super().value(links, state) - state.drones[..., 0, 2] / 100


class RateSum(WorstRate):
    def value(self, links, state):
        return links.rate.sum(axis=-1)


@pytest.mark.parametrize(
    ("objective", "message"),
    [
        (parts.MeanRate(), r"MeanRate says monotone=True.* rises from .* the loss of user \d+ rises from"),
        (LowFlyer(), "LowFlyer says monotone=True, so it may see the drones only through `links`"),
    ],
)
def test_a_false_claim_is_refused_with_a_counter_example(objective, message):
    with pytest.raises(ValueError, match=message):
        place(CROWD, Scenario(objective=objective))
    with pytest.raises(ValueError, match=message):
        gym.make("DroneCell-v0", objective=objective)


def test_a_capacity_can_break_the_claim():
    scenario = Scenario(objective=RateSum(), capacity=3)
    assert place(CROWD[:12], scenario).optimal
    with pytest.raises(ValueError, match="push another out"):
        place(CROWD[:12], scenario, weights=np.arange(12))


def test_a_claim_that_fails_only_for_this_crowd_is_refused_by_the_search():
    class Bumped(WorstRate):
        def value(self, links, state):
            worst = links.rate.min(axis=-1)
            is_the_crowd = np.ptp(links.sinr, axis=-1) == 0  # no random losses are all equal
            return np.where(is_the_crowd & (worst > 3e6) & (worst < 6e6), 1e9, worst)

    with pytest.raises(ValueError, match="the least losses from a box around it earn only"):
        place(
            [(0, 0), (0, 0)],
            Scenario(objective=Bumped(), no_fly=[[(-9, -9), (9, -9), (0, 9)]]),
            time_limit=30,
        )


@pytest.mark.parametrize(
    ("value", "message"),
    [
        (lambda links: 1 / 0, "the objective Faulty raised ZeroDivisionError in value"),
        (lambda links: links.rate.sum(axis=-1) * np.nan, "the value of the objective Faulty holds NaN"),
        (lambda links: np.log(links.rate.min(axis=-1)), "the value of the objective Faulty is infinite"),
        (lambda links: links.rate.min(), r"the value of the objective Faulty must have the shape"),
        (lambda links: links.rate, r"the value of the objective Faulty must have the shape"),
        (lambda links: None, "the value of the objective Faulty must be an array of numbers"),
        (lambda links: links.rate.sort(), "the objective Faulty raised ValueError.*read-only"),
    ],
)
def test_a_fault_names_the_objective(value, message):
    class Faulty(Objective):
        def value(self, links, state):
            return value(links)

    with pytest.raises(ValueError, match=message):
        gym.make("DroneCell-v0", objective=Faulty())
    with pytest.raises(ValueError, match=message):
        place(CROWD, Scenario(objective=Faulty()))


@pytest.mark.parametrize(
    ("objective", "message"),
    [
        (WorstRate, r"write WorstRate\(\)"),
        (Objective(), "has no method value"),
        (type("Bad", (WorstRate,), {"scale": 0})(), "the scale of the objective Bad must be above 0"),
        (type("Bad", (WorstRate,), {"monotone": "yes"})(), "must set monotone to True or False"),
        (len, "objective must be an Objective"),
    ],
)
def test_what_is_no_objective_is_refused(objective, message):
    with pytest.raises(ValueError, match=message):
        Scenario(objective=objective)


def test_a_subclass_of_a_built_in_objective_takes_none_of_its_shortcuts():
    class Squared(type(Scenario().problem.objective)):
        def link_value(self, sinr, state):
            return sinr.clip(0) ** 2

    scenario = Scenario(objective=Squared())
    best = place(CROWD[:5], scenario, time_limit=0.5)
    assert best.position[2] == pytest.approx(10, abs=0.5) and best.revenue > 1000


def test_the_reward_is_the_value_over_the_scale():
    env = gym.make("DroneCell-v0", objective=WorstRate(), max_path_loss=125, energy_weight=0.5).unwrapped
    env.reset(seed=0, options={"drone": (0, 0, 600)})
    reward, state = env.step([0, 0, 0])[1], env.state
    worst = rates(env.scenario, reference.losses(env.scenario, state.drones, state.users)).min()
    assert env.revenue == pytest.approx(worst) and reward == pytest.approx(worst / 1e7 - 0.5) and worst > 0


def test_an_objective_that_reads_the_clock_is_solved_at_each_step():
    users = [(-500, 0)] * 2 + [(900, 0)] * 5
    env = gym.make("DroneCell-v0", users=users, objective=parts.RushHour()).unwrapped
    env.reset(seed=0)
    yardstick, possible = Yardstick(env.scenario), []
    for _ in range(4):
        env.step([0, 0, 0])
        possible.append(yardstick.possible(env.state)[0])
    assert possible == [5, 2, 5, 2] and env.scenario.problem.changes
    assert not gym.make("DroneCell-v0", objective=WorstRate()).unwrapped.scenario.problem.changes


@pytest.mark.parametrize(
    "worth",
    [
        lambda state: np.resize([1, 5], state.weights.shape[-1]),
        lambda state: np.linalg.norm(state.users - state.users.mean(axis=-2, keepdims=True), axis=-1),
        lambda state: np.arange(40),
    ],
    ids=["by index", "by the others", "by a fixed array"],
)
def test_a_sum_that_looks_past_its_own_user_is_refused(worth):
    class Sum(SumOverUsers):
        monotone = True

        def link_value(self, sinr, state):
            return np.ones(sinr.shape) * worth(state)

    with pytest.raises(ValueError, match="by its own link and columns"):
        gym.make("DroneCell-v0", objective=Sum())


def test_the_best_found_for_a_fleet_beats_drones_over_the_quarters():
    scenario = Scenario(objective=WorstRate(), max_path_loss=125, n_drones=4)
    quarters = np.array([(x, y, 600.0) for x in (-600, 600) for y in (-600, 600)])
    assert place_fleet(CROWD, scenario).revenue > scenario.network.revenue(quarters, CROWD, np.ones(40)) > 5e6
