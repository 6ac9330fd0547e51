"""Flights on the map."""

import csv
import json

import numpy as np
import pyproj
import pytest

from dronecell_agents import run
from dronecell_env import Buildings, Crowd, Scenario, Trace, write_flight


def test_a_drone_over_a_user_has_that_users_degrees(cli, tmp_path):
    (tmp_path / "users.csv").write_text(
        "latitude,longitude,weight\n48.1,11.5,5\n48.11,11.52,1\n48.12,11.55,1\n"
    )
    files = "--steps-out", "steps.csv", "--flight-out", "flight.geojson"
    status, printed, _ = cli("run", "optimal", "hover", "--users", "users.csv", "--max-path-loss", 90, *files)
    assert status == 0 and "+proj=aeqd" in printed
    rows = [row for row in csv.DictReader((tmp_path / "steps.csv").open()) if row["agent"] == "optimal"]
    table = np.array([[row[name] for name in ("longitude", "latitude", "altitude")] for row in rows], float)
    assert table[-1, :2] == pytest.approx((11.5, 48.1), abs=1e-6)
    collection = json.loads((tmp_path / "flight.geojson").read_text())
    assert [line["properties"]["agent"] for line in collection["features"]] == ["optimal", "hover"]
    assert "crs" not in collection and collection["features"][0]["geometry"]["type"] == "LineString"
    assert collection["features"][0]["geometry"]["coordinates"] == pytest.approx(table)
    assert "already exists" in cli("run", "hover", "--flight-out", "flight.geojson")[2]


@pytest.mark.parametrize("what", ["trace", "buildings"])
def test_a_trace_or_the_buildings_give_the_map_too(what):
    square = np.array([(0, 0), (90, 0), (90, 90), (0, 90)]) + np.array([320_000, 5_812_000])
    settings = {
        "trace": {"users": Trace([0, 10, 20, 30], [1] * 4, square, crs="EPSG:32755")},
        "buildings": {"buildings": Buildings([square, square + 500], [9, 9], "EPSG:32755"), "steps": 2},
    }
    flights = run("random", **settings[what])
    last = flights.records()[-1]
    expected = pyproj.Transformer.from_crs("EPSG:32755", "EPSG:4326").transform(last["x"], last["y"])
    assert (last["latitude"], last["longitude"]) == pytest.approx(expected, abs=1e-8)
    assert flights["random"]["crs"] == "EPSG:32755"


def test_without_a_map_a_fleets_lines_are_in_metres(tmp_path):
    flights = run("random", "DroneCellFleet-v0", steps=2)
    flights.write_geojson(tmp_path / "flight.geojson")
    collection = json.loads((tmp_path / "flight.geojson").read_text())
    assert "Local plane" in collection["crs"]["properties"]["name"] and "latitude" not in flights.records()[0]
    assert [line["geometry"]["coordinates"][-1] for line in collection["features"]] == flights["random"][
        "position"
    ]


def test_a_line_is_cut_at_the_antimeridian(tmp_path):
    scenario = Scenario(users=Crowd.from_crs([(179.999, -17), (-179.999, -17)]))
    write_flight(tmp_path / "flight.json", scenario, {"a": [(-90, 0, 100), (90, 0, 200)]})
    west, east = json.loads((tmp_path / "flight.json").read_text())["features"][0]["geometry"]["coordinates"]
    assert west[-1] == pytest.approx([180, -17, 150], abs=0.01) and east[0] == [-180, *west[-1][1:]]
