"""Points in one cell, records keyed by id, and columns of demands."""

import json

import numpy as np
import pytest

from dronecell_env import Scenario, load_trace, load_users


@pytest.fixture
def file(tmp_path):
    def write(content):
        (path := tmp_path / "users.txt").write_text(
            content if isinstance(content, str) else json.dumps(content)
        )
        return path

    return write


@pytest.mark.parametrize(
    "content",
    [
        [{"position": [10, 30], "users": 2}, {"position": [90, 60], "users": 3}],
        [{"loc": [10, 30, 1.5], "users": 2}, {"loc": [90, 60, 1.5], "users": 3}],
        [
            {"ue": {"at": {"pos": 0}, "pos": {"y": y, "x": x}}, "w": w}
            for x, y, w in [(10, 30, 2), (90, 60, 3)]
        ],
        {"7": {"x": 10, "y": 30, "w": 2}, "8": {"x": 90, "y": 60, "w": 3}},
        {"title": "t", "users": {"a": {"pos": [10, 30], "w": 2}, "b": {"pos": [90, 60], "w": 3}}},
        'position,users\n"(10, 30)",2\n"(90, 60)",3\n',
        "id\tposition\tusers\n1\t10, 30\t2\n2\t90, 60\t3\n",
        "position (km);users\n[0.01 0.03];2\n[0.09 0.06];3\n",
        "point;users\n{'y': 30, 'x': 10};2\n{'x': 90, 'y': 60};3\n",
    ],
)
def test_a_point_may_stand_in_one_cell(file, content):
    crowd = load_users(file(content))
    assert crowd.xy == pytest.approx(np.array([[10, 30], [90, 60]])) and crowd.weights.tolist() == [2, 3]


@pytest.mark.parametrize(
    ("heading", "cell", "options"),
    [
        ("geo_point_2d", "{lat}, {lon}", {}),
        ("LatLng", "({lat},{lon})", {}),
        ("lon_lat", "{lon} {lat}", {}),
        ("location", '{{"lat": {lat}, "lon": {lon}}}', {}),
        ("geo", '{{"type": "Point", "coordinates": [{lon}, {lat}]}}', {}),
        ("position", "{lon}, {lat}", {"units": "degrees"}),
        ("position", "{lat}, {lon}", {"units": "degrees", "columns": "3,2"}),
    ],
)
@pytest.mark.parametrize("separator", ";\t")
def test_degrees_in_one_cell_keep_their_order(file, heading, cell, options, separator):
    rows = [f"{n}{separator}{cell.format(lat=lat, lon=7.25)}" for n, lat in enumerate((46.01, 46.02))]
    crowd = load_users(file("\n".join([f"site{separator}{heading}", *rows])), **options)
    assert crowd.to_degrees(crowd.xy[1]) == pytest.approx((46.02, 7.25))


def test_a_pair_whose_meaning_is_open_is_not_guessed(file):
    with pytest.raises(ValueError, match=r"look like degrees.*--columns 3,2"):
        load_users(file("site;position\nA;46.01, 7.25\nB;46.02, 7.26\n"))
    path = file([{"velocity": [1, 2], "home": [10, 30], "n": 4}])
    with pytest.raises(ValueError, match="no columns are headed x and y"):
        load_users(path)
    crowd = load_users(path, columns="home,n")
    assert (crowd.xy.tolist(), crowd.weights.tolist()) == ([[10, 30]], [4])
    with pytest.raises(ValueError, match="'start_pos', 'end_pos' all hold points"):
        load_users(file([{"start_pos": [1, 2], "end_pos": [10, 30]}]))


def test_a_cell_with_no_point_is_a_bad_row(file):
    path = file("site;pos\nA;(1, 2)\nB;unknown\nC;(30, 40)\n")
    with pytest.raises(ValueError, match="line 3: 'x' is 'unknown'"):
        load_users(path)
    assert load_users(path, skip_bad_rows=True, columns="x,y").xy.tolist() == [[1, 2], [30, 40]]


def test_a_trace_may_have_its_points_in_one_cell(file):
    trace = load_trace(file([{"t": t, "id": "a", "pos": [t, 5]} for t in (0, 10)]))
    assert trace.sightings.xy.tolist() == [[0, 5], [10, 5]] and trace.duration == 10


@pytest.mark.parametrize(
    ("heading", "name", "unit"),
    [
        ("demand_mbps", "demand_mbps", 1e6),
        ("DEMAND_MBPS", "demand_mbps", 1e6),
        ("demandMbps", "demandMbps", 1e6),
        ("demand (Mbit/s)", "demand (Mbit/s)", 1e6),
        ("demand (Mbit/s)", "demand", 1e6),
        ("rate [kb/s]", "rate", 1e3),
        ("rate (MB/s)", "rate", 8e6),
        ("gigabits per second", "3", 1e9),
        ("demand_bit_s", "demand_bit_s", 1),
        ("demand\nm,m,Mbit/s", "demand", 1e6),
        ("demand", "demand (kbit/s)", 1e3),
    ],
)
def test_a_demand_is_read_in_its_unit(file, heading, name, unit, caplog):
    path = file(f"x,y,{heading}\n0,0,2\n100,50,4.5\n")
    scenario = Scenario(users=path, demand=f"column:{name}", objective="throughput")
    assert scenario.demand == (2 * unit, 4.5 * unit) and scenario.users.weights.tolist() == [1, 1]
    assert "warning" not in caplog.text


def test_a_demand_in_an_unknown_unit_is_doubted(file, caplog):
    assert Scenario(users=file("x,y,load\n0,0,2\n9,9,4\n"), demand="column:load").demand == (2, 4)
    assert "tiny as bit/s; state their unit, as in --demand 'column:load (Mbit/s)'" in caplog.text
    with pytest.raises(ValueError, match="is in MB, but a demand is a rate"):
        Scenario(users=file("x,y,load (MB)\n0,0,2000\n"), demand="column:load")


def test_demands_that_act_as_weights_are_pointed_out(file, caplog):
    path = file("x,y,demand\n0,0,2e6\n9,9,4e6\n")
    assert (
        load_users(path, columns="x,y,demand").weights.tolist() == [2e6, 4e6] and "warning" not in caplog.text
    )
    load_users(path)
    assert "warning: 'demand' counts as a number of users" in caplog.text and "column:demand" in caplog.text
    Scenario(users={"file": path, "columns": "x,y,demand"}, demand="column:demand")
    assert "warning: 'demand' is both the weight and the demand" in caplog.text


@pytest.mark.parametrize(
    ("heading", "cell"), [("demand_id", "a1"), ("demand_id", 17), ("demand_level", "low")]
)
def test_a_label_is_no_weight(file, heading, cell):
    assert load_users(file([{heading: cell, "x": 0, "y": 0, "users": 3}])).weights.tolist() == [3]


def test_the_weights_are_found_beside_the_demands(file):
    scenario = Scenario(users=file("x,y,users,demand\n0,0,3,2e6\n9,9,4,1e6\n"), demand="column:demand")
    assert (scenario.users.weights.tolist(), scenario.demand) == ([3, 4], (2e6, 1e6))
