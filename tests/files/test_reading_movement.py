"""Tracks and simulators' files, the ways of writing time, and what is said when a reading is in doubt."""

import gzip
import re
from datetime import datetime, time, timedelta

import numpy as np
import pytest
from test_reading import saved, workbook

from dronecell_env import Trace
from dronecell_env.files.reading import load_trace, load_users

WALKS = Trace([0, 10, 30, 0, 30], [0, 0, 0, 1, 1], [(0, 0), (30, 40), (30, 0), (7, 8), (7, 8)])
FCD = """<?xml version="1.0"?><!-- <fcd-output value="a.xml"/> --><fcd-export>
<timestep time="0.00"><vehicle id="7" x="7" y="8"/><person id="7" x="0" y="0"/></timestep><timestep time="5.00"/>
<timestep time="10.00"><person id="7" x="30" y="40"/></timestep>
<timestep time="30.00"><vehicle id="7" x="7" y="8"/><person id="7" x="30" y="0"/></timestep></fcd-export>"""
MOVEMENT = {
    "BonnMotion": "0.0 0 0 10.0 30 40 30.0 30 0\n0.0 7 8\n",
    "BonnMotion in 3-D": gzip.compress(b"#3D\n0 0 0 5 10 30 40 5 30 30 0 5\n0 7 8 5\n"),
    "ns-2": "# nodes: 2\n$node_(0) set X_ 0\n$node_(0) set Y_ 0\n$node_(0) set Z_ 0\n$god_ set-dist 0 1 1\n"
    '$ns_ at 10.0 "$node_(0) setdest 30 0 2"\n$ns_ at 0 "$node_(0) setdest 300 400 5"\n'
    '$node_(1) set X_ 7\n$node_(1) set Y_ 8\n$ns_ at 99 "$god_ set-dist 0 1 2"\n',
    "SUMO": FCD,
    "SUMO's CSV": "timestep_time;vehicle_id;vehicle_x;vehicle_y;vehicle_speed\n"
    "0;a;0;0;1\n0;b;7;8;0\n10;a;30;40;1\n30;a;30;0;1\n30;b;7;8;0\n",
    "numbered rows": "id,trajectory_id,t,x,y\n1,1,0,0,0\n2,1,10,30,40\n3,1,30,30,0\n4,2,0,7,8\n5,2,30,7,8\n",
    "a speed beside the time": "t,id,x,y,speed (m/s)\n"
    "0,a,0,0,5\n10,a,30,40,2\n30,a,30,0,0\n0,b,7,8,0\n30,b,7,8,0\n",
    "id before time": "1,9:00:00,0,0\n1,9:00:10,30,40\n1,9:00:30,30,0\n2,9:00:00,7,8\n2,9:00:30,7,8\n",
}


@pytest.mark.parametrize("form", MOVEMENT)
def test_every_format_gives_the_same_walks_and_their_starts(tmp_path, caplog, form):
    path = saved(tmp_path, MOVEMENT[form])
    assert load_trace(path) == WALKS
    assert len(caplog.messages) == 1
    if form != "id before time":
        assert sorted(load_users(path).xy.tolist()) == [[0, 0], [7, 8]]
        assert "5 sightings of 2 users" in caplog.messages[-1]
        assert len(load_users(path, columns="x,y")) == 5


@pytest.mark.parametrize("seed", range(3))
def test_ns2_agrees_with_a_simulation_in_small_steps(tmp_path, seed):
    rng = np.random.default_rng(seed)
    commands = {int(t): (rng.uniform(0, 99, 2), rng.choice([0, 2, 30])) for t in rng.choice(60, 12)}
    lines = [f'$ns_ at {t} "$node_(0) setdest {x} {y} {v}"' for t, ((x, y), v) in commands.items()]
    jump = ['$ns_ at 30 "$node_(0) set X_ 1"', '$ns_ at 30 "$node_(0) set Y_ 2"']
    trace = load_trace(
        saved(tmp_path, "\n".join(["$node_(0) set X_ 5", "$node_(0) set Y_ 6", *jump, *lines]))
    )
    here, target, speed = np.array([5.0, 6.0]), np.zeros(2), 0
    for now, frame in enumerate(trace.replay(1.0, 70)):
        if now == 30:
            here, speed = np.array([1.0, 2.0]), 0
        assert frame[:2, 0] == pytest.approx(here)
        target, speed = commands.get(now, (target, speed))
        here = here + (target - here) * min(1, speed / max(np.linalg.norm(target - here), 1e-12))


def test_an_ns2_script_is_not_half_read(tmp_path):
    with pytest.raises(ValueError, match=r"line 2: .*Tcl is not run"):
        load_trace(saved(tmp_path, "$node_(0) set X_ 1\n$node_($i) set Y_ [expr rand()]\n"))


def test_a_table_whose_rows_begin_with_zero_is_not_bonnmotion(tmp_path):
    assert len(load_users(saved(tmp_path, "0 1 50 60 1 1\n0 2 70 80 1 1\n"), columns="3,4")) == 2


TRACK = [(0, 35.0, 129.0), (20, 35.001, 129.0), (40, 35.002, 129.0)]
TRACKS = {
    "no id": "time,lat,lon\n" + "".join(f"{t},{lat},{lon}\n" for t, lat, lon in TRACK),
    "PLT": "A track\nWGS 84\nAltitude is in Feet\nReserved 3\n0,2,255,Mine,0,0,2,8421376\n0\n"
    + "".join(
        f"{lat},{lon},0,-777,{44000 + t / 86400:.10f},2020-06-18,00:00:{t:02}\n" for t, lat, lon in TRACK
    ),
    "GPX": '<gpx xmlns="http://www.topografix.com/GPX/1/0"><wpt lat="1" lon="2"/><trk>'
    + "".join(
        f'<trkseg><trkpt lat="{lat}" lon="{lon}">'
        f"<time>2020-06-18T0{t // 20}:00:{t:02}+0{t // 20}:00</time></trkpt></trkseg>"
        for t, lat, lon in TRACK
    )
    + "</trk></gpx>",
    "SUMO in degrees": '<!-- <fcd-output value="a"/> <fcd-output.geo value="true"/> --><fcd-export>'
    + "".join(
        f'<timestep time="{t}"><vehicle id="a" x="{lon}" y="{lat}"/></timestep>' for t, lat, lon in TRACK
    )
    + "</fcd-export>",
}


@pytest.mark.parametrize("form", TRACKS)
def test_a_single_track(tmp_path, form):
    if form == "GPX":
        pytest.importorskip("pyogrio")
    trace = load_trace(saved(tmp_path, TRACKS[form]))
    latitude, longitude = trace.sightings.to_degrees(trace.sightings.xy)
    assert len(trace) == 1
    np.testing.assert_allclose(np.c_[trace.times, latitude, longitude], TRACK, atol=1e-9)


def test_a_cab_with_its_columns_named(tmp_path):
    path = saved(
        tmp_path, "".join(f"{lat} {lon - 250} {t > 0:d} {1.2e9 + t:.0f}\n" for t, lat, lon in TRACK[::-1])
    )
    with pytest.raises(ValueError, match="TIME,X,Y for one track"):
        load_trace(path)
    trace = load_trace(path, columns="4,2,1", units="degrees", from_time="2008-01-10T21:20:10Z")
    assert (len(trace), trace.duration) == (1, 30)


def two_times(tmp_path, first, second, header="time", **options):
    return load_trace(saved(tmp_path, f"{header};x;y\n{first};0;0\n{second};1;1\n"), **options)


@pytest.mark.parametrize(
    ("first", "second", "seconds"),
    [
        ("30/06/2022 23:59", "01/07/2022 00:01", 120),
        ("6/30/2022 11:59:00 PM", "7/1/2022 12:01:00 AM", 120),
        ("30.06.2022 23:59:59,5", "1.7.2022 0:00:01", 1.5),
        ("01/02/2024 10:00", "01/02/2024 10:01", 60),
        ("2022/6/30 9:00", "2022/6/30 10:00", 3600),
        ("2022-06-30 09:00:00 UTC", "2022-06-30 09:00:00 -0130", 5400),
        ("Tue Apr 03 18:00:09 +0000 2012", "Tue Apr 03 19:00:10 +0100 2012", 1),
        ("30-Jun-2022 23:59:00", "01-Jul-2022 00:01:00", 120),
        ("20220630235900", "20220701000100", 120),
        ("0:00:05", "26:00:05", 93_600),
        ("0 days 00:00:05", "1 days 02:00:05.5", 93_600.5),
        ("00:05.5", "61:00.0", 3654.5),
    ],
)
def test_ways_of_writing_time(tmp_path, first, second, seconds):
    assert two_times(tmp_path, first, second).times.tolist() == [0, seconds]


def test_dates_that_fit_two_orders_need_one(tmp_path):
    dates = "01/02/2023", "01/03/2023"
    with pytest.raises(ValueError, match=r"--date-order dmy.*--date-order mdy"):
        two_times(tmp_path, *dates)
    assert two_times(tmp_path, *dates, date_order="dmy").duration == 28 * 86_400
    assert two_times(tmp_path, *dates, date_order="mdy").duration == 86_400


def test_date_and_time_in_two_columns(tmp_path):
    moments = "30/06/2022;23:59:00", "01/07/2022;00:01:00"
    assert two_times(tmp_path, *moments, "Date;Time").duration == 120
    assert two_times(tmp_path, "44742;23:59", "44743;0:01", "Date;Time").duration == 120
    assert two_times(tmp_path, *moments, "a;b", columns="a+b,x,y").duration == 120


@pytest.mark.parametrize(
    "cells",
    [
        [[timedelta(hours=23)], [timedelta(hours=25)]],
        [[time(23)], [datetime(1900, 1, 1, 1)]],
        [[time(23), datetime(2022, 6, 30)], [time(1), datetime(2022, 7, 1)]],
    ],
)
def test_a_spreadsheets_durations_and_dates(tmp_path, cells):
    rows = [["x", "y", "time", "date"][: 2 + len(cells[0])], *([n, n, *row] for n, row in enumerate(cells))]
    assert load_trace(saved(tmp_path, workbook(a=rows))).duration == 7200


def test_a_window_in_seconds_or_timestamps(tmp_path, cli):
    moments = "2022-06-30 10:00", "2022-06-30 11:40"
    for window in [(600, 1200), ("2022-06-30T10:10", "2022-06-30 10:20")]:
        trace = two_times(tmp_path, *moments, from_time=window[0], to_time=window[1])
        assert (trace.duration, trace.sightings.xy[:, 0].tolist()) == (600, [0.1, 0.2])
    status, output, _ = cli("run", "hover", "--trace", "users.csv", "--from-time", 600, "--to-time", 650)
    assert not status
    assert "after 5 steps" in output


def test_long_tables_keep_their_users_across_blocks(tmp_path):
    ids, xy = np.arange(9000) % 300, np.random.default_rng(0).uniform(0, 900, (9000, 2)).round(2)
    rows = [f"{n // 300 * 60}, {user},{x},{y}" for n, (user, (x, y)) in enumerate(zip(ids, xy, strict=True))]
    path = saved(tmp_path, "\n".join(["time,id,x,y", *rows]))
    assert load_trace(path) == Trace(np.arange(9000) // 300 * 60, ids, xy)
    assert np.array_equal(load_users(path).xy, xy[:300])


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("id,t,x,y\n1,0,0,0\n2,1,5,5\n3,2,9,9\n", "'id' has another value in nearly every row"),
        ("t,bird_id,x,y\n0,1,0,0\n1,2,5,5\n2,1,9,9\n", "'bird_id' may be the user's id"),
        ("t,user,device,x,y\n0,1,a,0,0\n1,1,a,5,5\n", "'user' and 'device' could each be the id"),
    ],
)
def test_a_doubtful_id_is_refused(tmp_path, content, cause):
    with pytest.raises(ValueError, match=f"{cause}.*--columns"):
        load_trace(saved(tmp_path, content))


def test_a_second_place_at_one_time_is_a_bad_row(tmp_path):
    path = saved(tmp_path, "t,id,x,y\n0,a,0,0\n1,a,1,1\n1,a,2,2\n2,a,3,3\n")
    with pytest.raises(ValueError, match=r"line 4: user a is in two places at the time of line 3; --skip"):
        load_trace(path)
    assert load_trace(path, skip_bad_rows=True).sightings.xy[:, 0].tolist() == [0, 1, 3]


@pytest.mark.parametrize(
    ("load", "content", "options", "said"),
    [
        (
            load_users,
            "42.35 -71.10\n42.36 -71.11\n",
            {"units": "deg"},
            "Antarctica.*--columns 2,1 gives 42.3.*N",
        ),
        (load_users, "52.51 13.41\n52.52 13.42\n", {"units": "deg"}, "around 13.4.*N.*2,1 gives 52.5.*N"),
        (load_users, "lat,lon\n0.1,0.2\n0.9,0.7\n", {}, "55.7 km by 88.5 km.*open sea.*--units"),
        (load_users, "0.1,0.2\n0.9,0.7\n0.5,0.5\n", {}, "within 2 m.*--units"),
        (load_users, "x,y,name,price\n1,2,a,3\n", {}, "numeric columns not used: 'price'$"),
        (load_users, "x,y,POP2000,POP2010\n1,2,3,4\n", {}, "'POP2000', 'POP2010' may be weights"),
        (load_users, "x;y\n950;1\n1.015;2\n", {}, "points in 'x' are taken to mark decimals"),
        (load_users, "10,20,0\n30,40,0\n", {}, "every weight in column 3 is 0"),
        (load_users, "user,device,t,x,y\n1,ios,0,0,0\n2,ios,1,5,5\n", {}, ": 2 users.*each row is a user"),
        (load_users, "x,y\n1,2\n3,\n4,\n", {"skip_bad_rows": True}, "only 1 of 3 rows"),
        (load_trace, "t,x,y\n0,0,0\n0.001,5,5\n", {}, "7,071 m/s"),
        (load_trace, "t,x,y\n0,0,0\n20,5,5\n10,9,9\n", {}, "back and forth"),
        (load_trace, "t,id,x,y\n23:59,a,0,0\n00:01,a,5,5\n", {}, "pass midnight"),
    ],
)
def test_what_is_unlikely_or_unused_is_said(tmp_path, caplog, load, content, options, said):
    load(saved(tmp_path, content), **options)
    assert re.search(said, " ".join(caplog.messages))


def test_skipping_is_advised_only_where_little_is_lost(tmp_path):
    with pytest.raises(ValueError, match="3 of 6 rows are bad") as refusal:
        load_users(saved(tmp_path, "x,y\n1,2\n3,4\n5,6\nDEMANDS\n7\n8\n"))
    assert "--skip-bad-rows" not in str(refusal.value)


def test_a_unit_with_a_scale(tmp_path):
    path = saved(tmp_path, "x,y\n3,4\n")
    assert (
        load_users(path, units="100m").xy.tolist()
        == load_users(path, units="0.1 km").xy.tolist()
        == [[300, 400]]
    )
    for wrong in "0m", "-1m", "2degrees", "100":
        with pytest.raises(ValueError, match="--units"):
            load_users(path, units=wrong)
