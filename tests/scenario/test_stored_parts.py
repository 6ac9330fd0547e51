"""One's own parts in TOML."""

import numpy as np
import parts
import pytest
from fading_and_failure import Fading
from hills import Hills
from worst_rate import WorstRate

from dronecell_env import Scenario

GENTLE = Fading(sigma=1)


def test_parts_come_back_with_their_arguments(tmp_path):
    peaks = np.array([(0, 0, 300.5)])
    scenario = Scenario(
        objective=WorstRate(), path_loss=Hills(peaks, 2), processes=[Fading(6), parts.Limits([90])]
    )
    scenario.save(tmp_path / "own.toml")
    again = Scenario.load(tmp_path / "own.toml")
    assert again == scenario != scenario.replace(processes=[Fading(5), parts.Limits([90])])
    assert hash(again) == hash(scenario) and scenario.to_dict()["format"] == 3
    assert again.processes[0].sigma == 6 and (again.path_loss.peaks == peaks).all()


def test_a_part_is_named_by_its_class_or_by_an_instance(tmp_path):
    (tmp_path / "short.toml").write_text("""
objective = "worst_rate:WorstRate"
path_loss = "hills:Hills"
processes = ["parts:Limits", "test_stored_parts:GENTLE", {class = "parts:Limits", arguments = {limits = [99]}}]
""")
    processes = [parts.Limits(), GENTLE, parts.Limits([99])]
    assert Scenario.load(tmp_path / "short.toml") == Scenario(
        objective=WorstRate(), path_loss=Hills(), processes=processes
    )


def changed():
    objective = WorstRate()
    objective.gap = 0.05
    return objective


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"objective": changed()}, "it has another gap"),
        (
            {"objective": type("Local", (WorstRate,), {"__qualname__": "f.<locals>.Local"})()},
            "top of a module",
        ),
        ({"processes": [Fading(sigma=len)]}, "arguments must be numbers"),
        ({"processes": [Fading(sigma=None)]}, "it has another sigma"),
    ],
)
def test_what_would_not_come_back_is_not_saved(settings, message, tmp_path):
    with pytest.raises(ValueError, match=f"cannot be saved: .*{message}"):
        Scenario(**settings).save(tmp_path / "own.toml")
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('objective = "os:getcwd"', "must name a subclass of"),
        ('objective = "hills:Hills"', "objective must be an Objective"),
        ('objective = "nowhere:Thing"', "cannot import"),
        (
            'objective = {class = "worst_rate:WorstRate", arguments = {gap = 1}}',
            "cannot make worst_rate:WorstRate",
        ),
        ('processes = ["Fading"]', "processes must be a list of Process"),
        ("processes = [{sigma = 3}]", "unknown key in"),
    ],
)
def test_a_wrong_name_is_refused(text, message, tmp_path):
    (tmp_path / "bad.toml").write_text(text)
    with pytest.raises(ValueError, match=message):
        Scenario.load(tmp_path / "bad.toml")
