"""Limits, demand, masts and the fewest drones, from files and on the command line."""

import csv
import json

import numpy as np
import pytest

from dronecell_agents.cli import make_app
from dronecell_env import Scenario, load_masts, place

CROWD = np.random.default_rng(0).uniform(-1200, 1200, (40, 2))


@pytest.fixture
def command(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    rows = (f"{x},{y},{(94, 100)[i % 2]},{(1e6, 4e6)[i % 2]}" for i, (x, y) in enumerate(CROWD))
    (tmp_path / "users.csv").write_text("x,y,limit,demand\n" + "\n".join(rows))

    def call(line, *more):
        make_app()([*line.split(), *more], standalone_mode=False)
        printed = capsys.readouterr().out
        return json.loads(printed) if "--json" in line else printed

    return call


def test_limits_come_from_a_list_or_a_column(command):
    for limits in ("94,100", "column:limit"):
        assert command(f"solve users.csv --columns x,y --max-path-loss {limits} --json")["revenue"] == 9
    flown = command("run optimal --users users.csv --columns x,y --max-path-loss column:limit --json")
    assert flown["optimum"] == 9
    with pytest.raises(ValueError, match="'limits' is no column's name"):
        Scenario(users="users.csv", max_path_loss="column:limits")


def test_a_column_of_demands_is_not_taken_for_weights_too(command, tmp_path):
    network = "--masts", "0,0,30 throughput=20e6", "--backhaul", "bandwidth=20e6 budget=100"
    solved = command(
        "solve users.csv --objective throughput --demand column:demand --json --out out.csv", *network
    )
    assert solved["revenue"] == pytest.approx(12.811e6, rel=1e-3)
    rows = list(csv.DictReader((tmp_path / "out.csv").read_text().splitlines()))
    assert all(float(row["received_bit_s"]) <= 1.000001 * float(row["demand_bit_s"]) for row in rows)
    assert {row["mast"] for row in rows} == {"", "0"}
    assert solved["reached_by_masts"] == sum(row["mast"] == "0" for row in rows)
    (tmp_path / "own.toml").write_text(
        'users = "users.csv"\ndemand = "column:demand"\nobjective = "throughput"\n'
    )
    assert Scenario.load("own.toml").demand == (1e6, 4e6) * 20


def test_masts_from_a_map_come_onto_the_users_plane(command, tmp_path):
    (tmp_path / "people.csv").write_text("latitude,longitude\n48.10,11.50\n48.13,11.50\n")
    (tmp_path / "masts.csv").write_text(
        "lon,lat,altitude,height (ft)\n11.50,48.131,520,100\n11.9,48.3,500,50\n"
    )
    scenario = Scenario(users="people.csv", masts="masts.csv")
    assert scenario.masts.places[0] == pytest.approx([*(scenario.users.xy[1] + (0, 111.2)), 30.48], abs=0.1)
    assert place(scenario.users, Scenario(masts=load_masts("masts.csv"))).covered.tolist() == [True, False]
    assert command("solve people.csv --masts masts.csv --fewest --json")["count"] == 1
    with pytest.raises(ValueError, match="masts are on a map, but the users are in plain metres"):
        Scenario(users="users.csv", masts="masts.csv")


@pytest.mark.parametrize(
    ("text", "height"), [("5 6 20\n7 8 20", 20), ("x,y\n5,6", 30), ("x;y;weight\n5;6;2", 30)]
)
def test_a_masts_height_is_its_own_or_30_m(text, height, tmp_path):
    (tmp_path / "masts.csv").write_text(text)
    assert load_masts(tmp_path / "masts.csv").places[0].tolist() == [5, 6, height]


def test_solve_finds_the_fewest_and_says_when_fewer_would_do(command):
    fewest = command("solve users.csv --columns x,y --fewest --json --plot fewest.png")
    assert fewest["count"] == fewest["lower_bound"] == len(fewest["drones"]) and fewest["covered"] == 40
    assert command("solve users.csv --columns x,y --fewest --share 0.5 --json")["count"] < fewest["count"]
    said = command("solve users.csv --columns x,y --n-drones 12")
    assert f"{fewest['count']} of these 12 drones would be enough" in said
    assert "enough" not in command(f"solve users.csv --columns x,y --n-drones {fewest['count']}")
    assert "no drone can serve" in command("solve users.csv --columns x,y --fewest --area 0 100 0 100")


def test_skip_bad_rows_reaches_the_masts(command, tmp_path):
    (tmp_path / "masts.csv").write_text("name,x,y,top\nfolder,,,\nA,0,0,25\nB,900,900,60\n")
    masts = "--masts", "masts.csv height=top", "--skip-bad-rows"
    distances = [np.hypot(np.hypot(*(CROWD - at).T), height) for at, height in [(0, 25), (900, 60)]]
    reached = (128.1 + 37.6 * np.log10(np.min(distances, axis=0) / 1000) <= 120).sum()
    assert command("solve users.csv --columns x,y --json", *masts)["reached_by_masts"] == reached > 0
    same = command("run hover --steps 2 --json --masts 0,0,25;900,900,60")["optimum"]
    assert command("run hover --steps 2 --json", *masts)["optimum"] == same


def test_a_scenarios_column_is_read_from_the_file_that_a_flag_gives(command, tmp_path):
    (tmp_path / "first.csv").write_text("x,y,limit\n0,0,130\n")
    (tmp_path / "s.toml").write_text('users = "first.csv"\nmax_path_loss = "column:limit"\n')
    assert command("run optimal --scenario s.toml --users users.csv --columns x,y --json")["optimum"] == 9
