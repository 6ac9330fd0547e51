import dataclasses
import math
import pickle
from pathlib import Path

import numpy as np
import pytest
from helpers import diagonal

from dronecell_env import Clustered, Crowd, RotaryWing, Scenario, Trace


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"enviroment": "urban"}, "did you mean 'environment'"),
        ({"num_users": 3}, "did you mean 'n_users'"),
        ({"environment": "dense_urban"}, "did you mean 'dense-urban'"),
        ({"environment": (9, 0.1, 20, 1)}, "η_NLoS must be at least"),
        ({"environment": (1, 2)}, "four numbers"),
        ({"users": "clusterd"}, "did you mean 'clustered'"),
        ({"frequency": 2.5}, "looks like GHz: write 2.5e9"),
        ({"frequency": 900}, "looks like MHz"),
        ({"altitude": (1000, 10)}, "reversed"),
        ({"altitude": (-1, 10)}, "at least 0"),
        ({"area": ((1, 0), (0, 1))}, "x limits are reversed"),
        ({"area": (0, 1)}, "area must be"),
        ({"speed": math.nan}, "speed must be a finite number"),
        ({"dt": 0}, "dt must be above 0"),
        ({"steps": 1.5}, "whole number"),
        ({"n_users": 10**9}, "past the limit"),
        ({"n_drones": True}, "whole number"),
        ({"interference": "no"}, "True or False"),
        ({"users": [(0, 0)], "n_users": 2}, "1 users were given"),
        ({"users": [(0, math.nan)]}, "user 0"),
        ({"users": [1, 2, 3]}, r"shape \(n, 2\)"),
        ({"users": Trace([0], [0], [(0, 0)]), "mobility": "groups"}, "own movement"),
    ],
)
def test_bad_settings_name_their_cause(settings, message):
    with pytest.raises(ValueError, match=message):
        Scenario(**settings)


def test_frozen_and_hashable():
    scenario = Scenario(area=[[0, 1], [0, 2]], users=np.zeros((3, 2)))
    with pytest.raises(dataclasses.FrozenInstanceError):
        scenario.speed = 1
    assert {scenario: 1}[pickle.loads(pickle.dumps(scenario))] == 1
    assert dataclasses.replace(Scenario(), speed=3) == Scenario(speed=3)


def test_what_follows_from_the_users(tmp_path):
    (tmp_path / "users.csv").write_text("x,y\n100,200\n700,900\n")
    from_file = Scenario(n_users=100).replace(users=tmp_path / "users.csv")
    assert (from_file.n_users, from_file.area) == (2, ((100, 700), (200, 900)))
    assert from_file.replace(speed=1).area == from_file.area
    assert from_file.replace(users="uniform") == Scenario()
    assert Scenario(users=[(1, 2)]).replace(speed=1).area == Scenario().area
    assert Scenario(users=Trace([0, 50], [0, 0], [(0, 0), (9, 9)])).replace(dt=5).steps == 10


@pytest.mark.parametrize(
    "settings",
    [
        {},
        {
            "environment": (9, 0.2, 1, 21),
            "altitude": (0, math.inf),
            "battery": 5e4,
            "power": RotaryWing(weight=30),
        },
        {"users": Clustered(3, 20), "mobility": "groups", "n_drones": 2, "interference": True},
        {"users": Crowd([(0.1, 2), (3, 4)], [1, 2.5], "EPSG:32755")},
        {"users": Trace([0, 20, 5], ["a", "a", "b"], [(0, 0), (1, 1), (2, 2)])},
        {"users": diagonal},
    ],
)
def test_toml_round_trip(settings, tmp_path):
    Scenario(**settings).save(tmp_path / "s.toml")
    assert Scenario.load(tmp_path / "s.toml") == Scenario(**settings)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_toml_as_editors_save_it(encoding, tmp_path):
    (tmp_path / "café.csv").write_text("x,y\n100,200\n700,900\n")
    (tmp_path / "s.toml").write_bytes(
        '# près du café\r\nspeed = 7\r\nusers = "café.csv"\r\n'.encode(encoding)
    )
    scenario = Scenario.load(tmp_path / "s.toml")
    assert (scenario.speed, scenario.n_users) == (7, 2)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("max_pathloss = 1", "did you mean 'max_path_loss'"),
        ("[users]\nsigmaa = 1", "did you mean 'sigma'"),
        ("[users]\nsigma = 1\nspeed = 2", "move it above"),
        ("[power]\nwieght = 1", "did you mean 'weight'"),
        ("speed = ", "not valid TOML"),
        ("\n", "is empty"),
        pytest.param("area = " + "[" * 5000 + "]" * 5000, "nested too deeply", id="nested"),
        pytest.param("[" + "area." * 5000 + "x]", "area|nested too deeply", id="nested tables"),
        ("speed = 'fast'", "speed must be"),
        ("format = 5", "newer dronecell"),
        ("[users]\nx = 3\ny = 4", "s.toml"),
    ],
)
def test_bad_toml(text, message, tmp_path):
    (tmp_path / "s.toml").write_text(text)
    with pytest.raises(ValueError, match=message):
        Scenario.load(tmp_path / "s.toml")


def test_a_failed_save_keeps_the_old_file(tmp_path, monkeypatch):
    def fill_the_disk(path, text, **_):
        path.write_bytes(text[:40].encode())
        raise OSError("no space left")

    Scenario().save(tmp_path / "s.toml")
    with pytest.raises(ValueError, match="cannot be saved"):
        Scenario(users=lambda rng, scenario: []).save(tmp_path / "s.toml")
    monkeypatch.setattr(Path, "write_text", fill_the_disk)
    with pytest.raises(OSError, match="no space"):
        Scenario(speed=3).save(tmp_path / "s.toml")
    assert Scenario.load(tmp_path / "s.toml") == Scenario() and len(list(tmp_path.iterdir())) == 1
