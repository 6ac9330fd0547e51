"""Tables of time, id and position."""

import numpy as np
import pytest

from dronecell_env.files.reading import load_trace
from dronecell_env.users.trace import Trace

WALK = Trace([0, 0, 2], [1, 2, 1], [[0, 0], [50, 60], [10, 0]])


@pytest.fixture
def load(tmp_path):
    def load(header, times, ids=(1, 2, 1), **options):
        rows = [f"{t},{user},{xy}" for t, user, xy in zip(times, ids, ["0,0", "50,60", "10,0"], strict=True)]
        (tmp_path / "trace.csv").write_text("\n".join([header, *rows]))
        return load_trace(tmp_path / "trace.csv", **options)

    return load


def test_every_way_of_telling_time(load):
    assert load("time,id,x,y", [0, 0, 2]) == WALK
    assert load("", [0, 0, 2], ["ann", "bob", "ann"]) == WALK
    assert load("t (ms),User ID,x,y", [0, 0, 2000], ["1", "2", "1.0"]) == WALK
    assert load("frame_id,ped,x,y", [0, 0, 50], frame_rate=25) == WALK
    assert load("a,b,c,d", [0, 0, 2], columns="a,b,c,d") == WALK
    assert load("time,id,x,y", ["09:59:59", "09:59:59", "10:00:01"]) == WALK
    stamps = ["2024-01-31T23:59:59Z", "2024-02-01 00:59:59+01:00", "2024-02-01T00:00:01Z"]
    assert load("timestamp,id,x,y", stamps) == WALK


@pytest.mark.parametrize(
    ("header", "times", "cause"),
    [
        ("frame,id,x,y", [0, 0, 50], "--frame-rate"),
        ("time,id,x,y", [1.7e12, 1.7e12, 1.8e12], "--frame-rate 1000"),
        ("time,id,x,y", [45356.5, 45356.5, 45356.5001], "spreadsheet's days"),
        ("time,id,x,y", [0, "01/02/2024", 2], "line 3"),
        ("time,id,x,y", ["2024-01-01T00:00Z", "2024-01-01T00:00", "2024-01-01T00:01Z"], "line 3.*no zone"),
        ("time,id,x,y", [0, 0, 0], "user 1 is in two places"),
        ("time,colour,x,y", [0, 0, 2], "--columns TIME,ID,X,Y"),
    ],
)
def test_doubtful_traces_are_refused(load, header, times, cause):
    with pytest.raises(ValueError, match=rf"trace\.csv: .*{cause}"):
        load(header, times)


def test_degrees_weights_and_skipped_rows(tmp_path):
    path = tmp_path / "trace.csv"
    path.write_text("lat;lon;id;time;demand\n0;10;a;0;2\n0;10;;1;2\n0;10,001;a;1,5;3\n95;10;b;2;1\n")
    trace = load_trace(path, skip_bad_rows=True)
    assert (len(trace), trace.duration, trace.sightings.weights.tolist()) == (1, 1.5, [2, 3])
    assert np.diff(trace.sightings.xy, axis=0)[0] == pytest.approx([111.319, 0], abs=1e-3)


def test_recorded_pedestrians(samples):
    trace = load_trace(samples / "students003.txt", frame_rate=25)
    assert (len(trace), trace.duration) == (434, 216)
