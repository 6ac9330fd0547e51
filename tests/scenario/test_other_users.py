"""A scenario follows other users in the same way, whether it was made, changed or loaded."""

import numpy as np
import pytest

from dronecell_agents.sweeps import cases_of
from dronecell_env import Buildings, Crowd, Scenario, Trace, load_users, place

FAR_CROWD = Crowd([(5000, 5000), (5050, 5000), (5000, 5050)])


@pytest.fixture(autouse=True)
def two_files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "a.csv").write_text("x,y,limit,demand\n0,0,110,1e6\n900,0,112,1e6\n")
    (tmp_path / "b.csv").write_text("x,y,limit,demand\n0,0,90,2e6\n900,0,91,3e6\n1800,0,92,4e6\n")


COLUMNS = {"max_path_loss": "column:limit", "demand": "column:demand"}


def test_columns_are_read_from_the_new_file(tmp_path, caplog):
    right = Scenario(users="b.csv", **COLUMNS)
    assert (right.max_path_loss, right.demand) == ((90, 91, 92), (2e6, 3e6, 4e6))
    lines = [f'{name} = "{value}"' for name, value in COLUMNS.items()]
    (tmp_path / "sub").mkdir()
    (tmp_path / "sub/s.toml").write_text("\n".join([*lines, "[users]", 'file = "../a.csv"']))
    for first in (
        Scenario(users="a.csv", **COLUMNS),
        Scenario().replace(users="a.csv", **COLUMNS).replace(speed=20),
        Scenario.load("sub/s.toml"),
    ):
        assert first.replace(users="b.csv") == first.replace(users={"file": "b.csv", "units": "m"}) == right
        assert first.replace(max_path_loss=95).replace(users="b.csv").max_path_loss == 95
    cases = cases_of(None, {"users": "a.csv", **COLUMNS}, {"users": ["a.csv", "b.csv"]})
    assert cases[1].scenario == right and "take in turn" not in caplog.text


def test_a_new_file_without_the_column_is_refused(tmp_path):
    (tmp_path / "c.csv").write_text("x,y\n0,0\n")
    with pytest.raises(ValueError, match="'limit' is no column's name"):
        Scenario(users="a.csv", max_path_loss="column:limit").replace(users="c.csv")


@pytest.mark.parametrize(
    "use",
    [
        lambda scenario: scenario.replace(users=load_users("b.csv")),
        lambda scenario: scenario.replace(users="uniform"),
        lambda scenario: place(load_users("b.csv"), scenario),
        lambda scenario: Scenario.from_dict(scenario.to_dict()).replace(users="b.csv"),
    ],
)
def test_values_that_cannot_be_read_anew_are_pointed_out(use, caplog):
    scenario = Scenario(users="a.csv", max_path_loss="column:limit")
    place(scenario.users, scenario)
    assert "own 2 users" not in caplog.text
    use(scenario)
    assert "max_path_loss holds the values of the scenario's own 2 users" in caplog.text


@pytest.mark.parametrize(
    ("settings", "revenue"),
    [
        ({}, 3),
        ({"users": "a.csv"}, 3),
        ({"users": [(0, 0), (5, 5)]}, 3),
        ({"users": Trace([0, 50], [0, 0], [(0, 0), (9, 9)])}, 3),
        ({"buildings": Buildings([[(4900, 4900), (4910, 4900), (4900, 4910)]], [5])}, 3),
        ({"area": Scenario().area}, 0),
        ({"users": "a.csv", "area": ((0, 900), (0, 0)), "steps": 60}, 0),
    ],
)
def test_a_loaded_scenario_acts_like_the_original(settings, revenue):
    original = Scenario(**settings)
    original.save("s.toml")
    loaded = Scenario.load("s.toml")
    assert loaded == original
    assert place(FAR_CROWD, loaded).revenue == place(FAR_CROWD, original).revenue == revenue
    walk = Trace([0, 200], [0, 0], [(4000, 4000), (4100, 4100)])
    for change in ({"users": FAR_CROWD}, {"users": walk}, {"users": "uniform"}, {"dt": 5}):
        assert loaded.replace(**change) == original.replace(**change)


def test_users_outside_a_stored_area_are_pointed_out(caplog):
    assert place(FAR_CROWD, Scenario.from_dict(Scenario().to_dict())).revenue == 0
    assert "3 of 3 users stand outside the area" in caplog.text


@pytest.mark.parametrize(
    "table",
    [
        {"users": {"x": [0], "y": [0]}},
        {"users": {"file": "a.csv"}},
        {"users": {"trace": "a.csv"}},
        {"masts": {"places": [[0, 0]]}},
        {"masts": {"file": "a.csv"}},
        {"no_fly": {"wkt": ["POLYGON ((0 0, 1 0, 0 1, 0 0))"]}},
        {"buildings": {"wkt": ["POLYGON ((0 0, 1 0, 0 1, 0 0))"], "heights": [5]}},
    ],
)
def test_a_stored_reference_system_opens_no_other_file(table, tmp_path):
    ((name, keys),) = table.items()
    grid = tmp_path / "grid.gsb"
    for crs in (f"+proj=utm +zone=32 +nadgrids={grid}", {"proj": "utm", "zone": 32, "nadgrids": str(grid)}):
        with pytest.raises(ValueError, match="names another file"):
            Scenario.from_dict({name: keys | {"crs": crs}})


def test_a_move_too_long_to_compute_is_refused():
    for settings in ({"speed": 1e300}, {"dt": 1e300}):
        with pytest.raises(ValueError, match="speed × dt"):
            Scenario(**settings)
    assert Scenario(speed=1e150).speed == 1e150 and Scenario(speed=1e300, action="waypoint").speed == 1e300


def test_no_users_survive_saving():
    Scenario(users=np.empty((0, 2))).save("s.toml")
    assert Scenario.load("s.toml").n_users == 0
