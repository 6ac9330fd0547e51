"""Reference systems, windows and replays of users that are given in Python."""

import numpy as np
import pyproj
import pytest

from dronecell_env import Crowd, Trace

NEW_YORK = np.array([[-73.99, 40.73], [-73.98, 40.74]])
APART = pyproj.Geod(ellps="WGS84").inv(*NEW_YORK.ravel())[2]


def in_system(crs):
    return np.transpose(pyproj.Transformer.from_crs(4326, crs, always_xy=True).transform(*NEW_YORK.T))


@pytest.mark.parametrize(
    ("crs", "cause"),
    [
        ("EPSG:2263", "foot"),
        ("EPSG:4326", "degree"),
        ("EPSG:3857", "0.75. m on the ground"),  # the cosine of the latitude
        ("EPSG:6933", "m on the ground"),  # It keeps areas, but not lengths.
        ("EPSG:32614", "m on the ground"),  # a UTM zone far from here
        ("+proj=aeqd +lat_0=40 +lon_0=-74 +datum=WGS84 +units=km", "kilometre"),
    ],
)
def test_what_is_not_ground_metres_is_refused_and_the_remedy_works(crs, cause):
    xy = in_system(crs)
    with pytest.raises(ValueError, match=f"{cause}.*Crowd.from_crs"):
        Crowd(xy, crs=crs)
    with pytest.raises(ValueError, match=f"{cause}.*Trace.from_crs"):
        Trace([0, 1], [0, 0], xy, crs=crs)
    for crowd in Crowd.from_crs(xy, [1, 2], crs), Trace.from_crs([0, 1], [0, 0], xy, [1, 2], crs).sightings:
        assert np.linalg.norm(crowd.xy[0] - crowd.xy[1]) == pytest.approx(APART, abs=1e-3)
        assert crowd.to_degrees(crowd.xy[0]) == pytest.approx(NEW_YORK[0, ::-1], abs=1e-7)
        assert crowd.weights.tolist() == [1, 2]


@pytest.mark.parametrize("crs", ["EPSG:32618", "EPSG:32118"])
def test_ground_metres_stay_as_they_are(crs):
    crowd = Crowd(in_system(crs), crs=crs)
    assert (crowd.crs, crowd.xy.tolist()) == (crs, in_system(crs).tolist())


@pytest.mark.parametrize(
    ("crs", "cause"), [("nonsense", "unknown"), ("EPSG:4978", "not a map"), ("EPSG:32618", "no place")]
)
def test_other_systems_are_refused(crs, cause):
    with pytest.raises(ValueError, match=cause):
        Crowd([(9e7, 0)], crs=crs)


def random_trace(seed):
    rng = np.random.default_rng(seed)
    ids = np.r_[0, 0, rng.integers(1, 40, 100)]
    return Trace(
        np.r_[0, 60, rng.uniform(0, 60, 100)] + 500, ids, rng.normal(0, 99, (102, 2)), rng.random(102)
    )


@pytest.mark.parametrize("seed", range(3))
def test_replay_agrees_with_a_plain_walk(seed):
    trace = random_trace(seed)
    frames = trace.replay(2.0, 35)
    for user in range(len(trace)):
        own = trace.ids == user
        times, rows = trace.times[own] - 500, np.c_[trace.sightings.xy, trace.sightings.weights][own]
        for step, now in enumerate(np.arange(36) * 2.0):
            if now < times[0] or now > times[-1]:
                expected = rows[0 if now < times[0] else -1] * [1, 1, 0]
            else:
                leg = max(1, sum(times < now))
                share = (now - times[leg - 1]) / (times[leg] - times[leg - 1])
                expected = (1 - share) * rows[leg - 1] + share * rows[leg]
            assert np.allclose(frames[step, :, user], expected)


@pytest.mark.parametrize("seed", range(3))
def test_a_window_replays_as_that_part_of_the_whole(seed):
    trace = random_trace(seed)
    part = trace.window(20, 30)
    assert part.duration == 10
    for whole, cut in zip(trace.replay(1.0, 30)[20:], part.replay(1.0, 10), strict=True):
        np.testing.assert_allclose(cut[:, cut[2] > 0], whole[:, whole[2] > 0])


def test_an_empty_window_says_where_to_look():
    trace = Trace([0, 5, 900], [0, 0, 1], np.zeros((3, 2)))
    with pytest.raises(ValueError, match="next sighting is at 900 s"):
        trace.window(10, 20)
    with pytest.raises(ValueError, match="ends at 900 s"):
        trace.window(1000)


def test_a_long_trace_says_its_steps_and_the_options(caplog):
    trace = Trace([0, 86_400], [0, 1], np.zeros((2, 2)))
    assert (trace.steps(600), caplog.text) == (144, "")
    assert trace.steps(0.5) == 172_800
    assert "172,800 steps" in caplog.text
    for too_many in (lambda: trace.steps(1, 1000), lambda: trace.steps(1e-3), lambda: trace.replay(1, 10**8)):
        with pytest.raises(ValueError, match=r"past the limit.*--from-time.*--steps.*--dt"):
            too_many()
