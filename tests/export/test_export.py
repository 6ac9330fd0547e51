"""What `solve --out` writes."""

import csv
import json

import numpy as np
import pyproj
import pytest

from dronecell_env.export.placement import write_placement
from dronecell_env.files.reading import load_users
from dronecell_env.scenario import Scenario
from dronecell_env.users.crowd import Crowd

SCENARIO = Scenario()
XY, WEIGHTS = [[0, 0], [100, 50], [3000, 0], [-5000, 0]], [1, 2, 4, 8]
DRONES = [[0, 0, 300], [3000, 100, 300]]
RADIUS = SCENARIO.channel.footprint(300, SCENARIO.max_path_loss)


def around(latitude, longitude):
    return f"+proj=aeqd +lat_0={latitude} +lon_0={longitude} +datum=WGS84 +units=m"


def features(path, crs, drones=DRONES):
    write_placement(path, Crowd(XY, WEIGHTS, crs), drones, SCENARIO)
    return json.loads(path.read_text())["features"]


def test_other_suffixes_are_refused(tmp_path):
    with pytest.raises(ValueError, match=r"\.geojson.*\.csv"):
        write_placement(tmp_path / "placement.kml", [(0, 0)], (0, 0, 100), Scenario())


@pytest.mark.parametrize("crs", [None, around(-37.8, 144.9)])
def test_csv_lists_the_users_and_reads_back(tmp_path, crs):
    path = tmp_path / "users.CSV"
    write_placement(path, Crowd(XY, WEIGHTS, crs), DRONES, SCENARIO)
    rows = list(csv.DictReader(path.read_text().splitlines()))
    assert [(row["covered"], row["drone"]) for row in rows] == [("1", "0"), ("1", "0"), ("1", "1"), ("0", "")]
    assert float(rows[2]["path_loss_db"]) == pytest.approx(SCENARIO.channel.path_loss(300, 100))
    back = load_users(path)
    assert (back.crs is None, back.weights.tolist()) == (crs is None, WEIGHTS)
    np.testing.assert_allclose(back.xy - back.xy[0], XY, atol=0.05)
    assert load_users(path, units="m") == Crowd(XY, WEIGHTS)


def test_geojson_has_each_drone_and_its_footprint(tmp_path):
    drone, footprint, second, _ = features(tmp_path / "cell.geojson", around(-37.8, 144.9))
    assert drone["geometry"] == {"type": "Point", "coordinates": [144.9, -37.8]}
    assert (drone["properties"]["covered"], drone["properties"]["revenue"]) == (2, 3)
    assert (second["properties"]["drone"], second["properties"]["revenue"]) == (1, 4)
    assert footprint["properties"]["radius_m"] == pytest.approx(RADIUS)


@pytest.mark.parametrize(
    ("latitude", "longitude", "parts"),
    [(-37.8, 144.9, 1), (-16.8, 179.999, 2), (5, -180, 2), (89.999, 20, 1)],
)
def test_footprints_are_closed_anticlockwise_and_cut_at_the_180th_meridian(
    tmp_path, latitude, longitude, parts
):
    shape = features(tmp_path / "cell.json", around(latitude, longitude))[1]["geometry"]
    rings = [np.array(ring) for (ring,) in (shape["coordinates"] if parts > 1 else [shape["coordinates"]])]
    assert len(rings) == parts
    for ring in rings:
        assert ring[0].tolist() == ring[-1].tolist()
        assert np.abs(ring[:, 0]).max() <= 180
        assert (np.abs(np.diff(ring[:, 0])) < 90)[np.abs(ring[1:, 1]) < 90].all()
    area = sum(pyproj.Geod(ellps="WGS84").polygon_area_perimeter(*ring.T)[0] for ring in rings)
    assert area == pytest.approx(np.pi * RADIUS**2, rel=1e-4)


def test_an_empty_footprint_leaves_only_the_drone(tmp_path):
    (drone,) = features(tmp_path / "cell.geojson", None, [[5, 6, 1e5]])
    assert (drone["geometry"]["coordinates"], drone["properties"]["radius_m"]) == ([5, 6], 0)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(("crs", "system"), [(None, "Local plane"), (around(5, 180), "EPSG:4326")])
def test_gdal_opens_it_in_the_right_system(tmp_path, crs, system):
    import pyogrio

    features(tmp_path / "cell.geojson", crs)
    opened = pyogrio.read_info(tmp_path / "cell.geojson")
    assert opened["features"] == 4 and system in opened["crs"]
