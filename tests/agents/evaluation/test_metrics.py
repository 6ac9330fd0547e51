"""One's own metrics, and what compare says when something fails."""

import csv
import json

import gymnasium
import numpy as np
import pytest

from dronecell_agents import compare, make_agent
from dronecell_agents.cli.parsing import varied
from dronecell_env import DroneCellEnv, PowerLaw, Scenario

QUICK = {"episodes": 3, "steps": 5}


class Cost(gymnasium.Wrapper):
    def step(self, action):
        *outcome, info = self.env.step(action)
        return *outcome, info | {"cost": self.unwrapped.state.step}


def with_cost(**settings):
    return Cost(DroneCellEnv(**settings))


def best_rate(links, state):
    return links.rate.max()  # with no axis, which would mix the episodes of a batch


def test_metrics_are_those_of_a_flight_by_hand(tmp_path):
    result = compare(["centroid"], "DroneCellRate-v0", metrics=[best_rate], out=tmp_path, **QUICK)
    env, rates, values = DroneCellEnv("DroneCellRate-v0", steps=5), np.zeros((3, 5)), np.zeros((3, 5))
    for seed in range(3):
        seen, agent = env.reset(seed=seed)[0], make_agent("centroid", env)
        for step in range(5):
            seen = env.step(agent.predict(seen)[0])[0]
            rates[seed, step], values[seed, step] = env.links.rate.max(), env.revenue
    figures = result.agents["centroid"]
    for own, by_hand in ((figures["metrics"]["best_rate"], rates), (figures["value"], values)):
        for name, each in {"mean": by_hand.mean(1), "total": by_hand.sum(1), "last": by_hand[:, -1]}.items():
            assert own[name] == pytest.approx(each.mean())
            assert own[f"{name}_interval"] == pytest.approx([each.min(), each.max()])  # 1 in 27 draws each
    with (tmp_path / "episodes.csv").open(encoding="utf-8-sig") as file:
        assert [float(row["best_rate (last)"]) for row in csv.DictReader(file)] == pytest.approx(rates[:, -1])
    stored = json.loads((tmp_path / "results.json").read_text())
    assert stored["agents"]["centroid"]["metrics"] == figures["metrics"]
    assert f"{values.mean() / 1e6:.4g} [" in result.to_markdown() and "Mbit/s" in result.to_markdown()


def test_a_sweep_shows_a_key_of_info_and_the_objective():
    result = compare(
        ["hover"], with_cost, metrics="cost", vary={"steps": [2, 4]}, episodes=2, objective="sum-rate"
    )
    assert [one["agents"]["hover"]["metrics"]["cost"]["total"] for one in result.summaries] == [3, 10]
    panels = {axes.get_title(): axes for axes in result.plot().axes}
    assert list(panels["mean cost"].lines[0].get_ydata()) == [1.5, 2.5]
    assert any("Mbit/s" in title for title in panels) and "Mbit/s" in repr(result)


def test_stored_parts_are_reused_only_with_the_same_metrics(tmp_path):
    def again(metrics):
        return compare(["hover"], with_cost, metrics=metrics, out=tmp_path, **QUICK)

    assert [again(metrics).reused for metrics in (None, "cost", "cost", {"cost": best_rate})] == [0, 0, 1, 0]


@pytest.mark.parametrize(
    ("metric", "reason"),
    [
        ("price", "needs info"),
        (lambda links, state: links.rate, "one finite number"),
        (lambda: 0, "TypeError"),
    ],
)
def test_a_failure_gives_its_reason(metric, reason):
    with pytest.warns(RuntimeWarning, match=f"hover is left out.*{reason}"):
        result = compare(["hover"], metrics={"mine": metric}, **QUICK)
    with pytest.raises(KeyError, match=reason):
        result.agents["hover"]


def test_a_vector_reward_is_refused():
    def make():
        return gymnasium.wrappers.TransformReward(DroneCellEnv(), lambda reward: np.array([reward, 1.0]))

    with pytest.raises(ValueError, match="the reward has 2 numbers"):
        compare(["hover"], make, episodes=1)


def test_a_varied_channel_is_written_as_after_its_flag():
    vary = varied(["path_loss=power-law exponent=2,reference_loss=40,power-law exponent=3,none"])
    channels = [case.scenario.path_loss for case in compare(["hover"], Scenario(), vary=vary, **QUICK).cases]
    assert channels == [PowerLaw(2, reference_loss=40), PowerLaw(3), None]
