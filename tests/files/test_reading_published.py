"""Times, simulators' files and packings in the forms that programs really write."""

import bz2
import gzip
import json

import numpy as np
import pyproj
import pytest

from dronecell_env import load_buildings, load_trace, load_users, load_zones


def saved(folder, text, name="file.txt"):
    (folder / name).write_text(text, encoding="utf-8")
    return folder / name


@pytest.mark.parametrize(
    "times",
    [
        (
            "Sun Oct 27 2024 02:59:00 GMT+0200 (Central European Summer Time)",
            "Sun Oct 27 2024 02:00:00 GMT+0100",
        ),
        ("3 Nov 2024 01:59\xa0UTC-4", "3 Nov 2024 01:00 UTC-5"),
        ("Sun Nov 3 01:59:00 IST 2024", "Sun Nov 3 02:00:00 IST 2024"),
        ("2024-05-01 09.59.30", "2024-05-01 10.00.30"),
        ("Wed JAN-31 2024 23:59", "Thu FEB-01 2024 00:00"),
        ("30-Apr-24 23:59", "01-May-24 00:00"),
    ],
)
def test_a_minute_under_a_heading_that_is_new(tmp_path, times):
    path = saved(tmp_path, f"tracked_at,x,y\n{times[0]},0,0\n{times[1]},5,0\n")
    assert load_trace(path).duration == 60


def test_ns_2_keeps_arrays_apart_and_reads_each_command_of_a_line(tmp_path):
    text = """$bus(1) set X_ 0; $bus(1) set Y_ 0 ;# the depot
$walker(1) set X_ 70; $walker(1) set Y_ 70
$ns at 0.5 "$bus(1) setdest 10 0 5"; $ns at 6 "$bus(1) setdest 10 20 5"
"""
    trace = load_trace(saved(tmp_path, text))
    assert (len(trace), trace.duration) == (2, 10)
    with pytest.raises(ValueError, match="line 4"):
        load_trace(saved(tmp_path, text + '$ns at 7 "$bus(1) setdest 1 1 1; $walker(1) setdest 2 2 2"'))


def test_a_packed_grid_finds_its_projection(tmp_path):
    grid = b"ncols 2\nnrows 1\nxllcorner 0\nyllcorner 8399738\ncellsize 100\n1 1\n"
    (path := tmp_path / "people.asc.gz").write_bytes(gzip.compress(grid))
    saved(tmp_path, pyproj.CRS(3857).to_wkt(), "people.prj")
    assert np.ptp(load_users(path).xy[:, 0]) == pytest.approx(50.13, abs=0.01)


def test_native_points_of_geoparquet_keep_their_system(tmp_path):
    arrow, parquet = pytest.importorskip("pyarrow"), pytest.importorskip("pyarrow.parquet")
    geo = {
        "primary_column": "at",
        "columns": {"at": {"encoding": "point", "crs": pyproj.CRS(3857).to_json_dict()}},
    }
    points = [{"x": x, "y": 8_399_738.0} for x in (0.0, 100.0)]
    parquet.write_table(
        arrow.table({"at": points}, metadata={"geo": json.dumps(geo)}), path := tmp_path / "p.parquet"
    )
    assert np.ptp(load_users(path).xy[:, 0]) == pytest.approx(50.13, abs=0.01)
    parquet.write_table(arrow.table({"geometry": [b"\x01"]}), path)
    with pytest.raises(ValueError, match="no GeoParquet metadata"):
        load_buildings(path)


def test_bzip2_at_any_level_and_sequences_of_geojson(tmp_path):
    points = "".join(
        "\x1e" + json.dumps({"type": "Point", "coordinates": [x, 50]}, indent=1) + "\n" for x in (7, 7.01)
    )
    (path := tmp_path / "points.bz2").write_bytes(bz2.compress(points.encode(), 3))
    assert len(load_users(path)) == 2


@pytest.mark.parametrize(
    ("text", "name"),
    [
        ('{"fileType": "Plan", "geoFence": {}}', "QGroundControl"),
        ("* a comment\nAC R\nAN Range\nAL GND\n", "OpenAir"),
        ('{"elements": [{"type": "way", "nodes": [1, 2]}]}', "Overpass"),
        ('<additional><poly shape="0,0 1,0 1,1"/></additional>', "SUMO polygons"),
    ],
)
def test_other_formats_of_polygons_are_refused_by_name(tmp_path, text, name):
    with pytest.raises(ValueError, match=f"{name}.*GeoJSON"):
        load_zones(saved(tmp_path, text))
