"""Degrees and map projections become true metres on the ground."""

import json

import numpy as np
import pyproj
import pytest

from dronecell_env.files.reading import load_users
from dronecell_env.users.projection import project, to_degrees

TOWN = np.array([[144.9631, -37.8136], [144.9712, -37.8102], [144.9555, -37.8199]])  # longitude, latitude
WGS84 = pyproj.Geod(ellps="WGS84")


@pytest.fixture
def load(tmp_path):
    def load(header, rows=(), **options):
        path = tmp_path / "users.txt"
        path.write_text("\n".join([header, *(",".join(map(str, row)) for row in rows)]), encoding="utf-8")
        return load_users(path, **options)

    return load


def assert_is_at(crowd, places):
    latitude, longitude = to_degrees(crowd.xy, crowd.crs)
    assert np.max(WGS84.inv(longitude, latitude, *places.T)[2]) < 1e-3
    apart = WGS84.inv(*places[1], *places[2])[2]
    assert np.linalg.norm(crowd.xy[1] - crowd.xy[2]) == pytest.approx(apart, abs=1e-3)


@pytest.mark.parametrize(
    ("header", "order", "options"),
    [
        ("LNG,lat", 1, {}),
        ("Latitude (deg),Longitude (°)", -1, {}),
        ("decimalLatitude,decimalLongitude", -1, {}),
        ("lat,lon", -1, {"columns": "lat,lon"}),
        ("lat,lon", -1, {"columns": "longitude,latitude"}),
        ("x_deg,y_deg", 1, {}),
        ("x,y", 1, {"units": "deg"}),
        ("x,y", 1, {"crs": "EPSG:4326"}),
        ("", 1, {"units": "degrees"}),
        ("", -1, {"units": "degrees", "columns": "2,1"}),
    ],
)
def test_degrees_in_either_order(load, header, order, options):
    oslo = TOWN + np.array([-134, 97])  # Both numbers could be a latitude.
    assert_is_at(load(header, oslo[:, ::order], **options), oslo)


def test_impossible_latitudes_are_swapped_aloud(load, caplog):
    assert_is_at(load("lat,lon", TOWN), TOWN)
    assert "swapped" in caplog.text
    with pytest.raises(ValueError, match=r"line 5: .* no place on the Earth"):
        load("lon,lat", [*TOWN, TOWN[0, ::-1]])


@pytest.mark.parametrize(
    "rows",
    [TOWN, TOWN[:, ::-1], TOWN[:1], [[-0.12, 51.51], [-0.13, 51.52]], [[179.99, -16.8], [-179.99, -16.81]]],
)
@pytest.mark.parametrize("header", ["x,y", ""])
def test_unlabelled_degrees_need_units(load, header, rows):
    with pytest.raises(ValueError, match=r"--units degrees.*--units m"):
        load(header, rows)
    assert np.array_equal(load(header, rows, units="m").xy, rows)


@pytest.mark.parametrize(
    "rows",
    [
        [[10, 20]],
        [[50.5, 50], [51, 51.5]],
        *(np.random.default_rng(0).uniform(0, n, (30, 2)) for n in (1, 15, 90)),
    ],
)
def test_small_metres_need_no_option(load, rows):
    assert np.array_equal(load("x,y", rows).xy, rows)


def test_across_the_180th_meridian(load):
    fiji = np.array([[179.995, -16.8], [179.999, -16.801], [-179.998, -16.799], [-179.99, -16.8]])
    crowd = load("lon,lat", fiji)
    assert_is_at(crowd, fiji)
    assert np.abs(crowd.xy).max() < 1100


def test_a_far_outlier_leaves_the_crowd_true(load, caplog):
    places = np.array([*TOWN, [0, 0], [-74, 40.7]])
    assert_is_at(load("lon,lat", places), places)
    assert "2 over 100 km from the centre (first: line 5)" in caplog.text


@pytest.mark.parametrize(
    ("crs", "shift"), [("EPSG:3857", (0, 0)), ("EPSG:32755", (0, 0)), ("EPSG:2263", (-218.9, 78.5))]
)
def test_map_projections_give_ground_metres(load, crs, shift):
    places = TOWN + shift
    rows = np.transpose(pyproj.Transformer.from_crs(4326, crs, always_xy=True).transform(*places.T))
    assert_is_at(load("easting,northing", rows, crs=crs), places)
    declared = {"type": "name", "properties": {"name": crs}}
    assert_is_at(
        load(json.dumps({"type": "MultiPoint", "crs": declared, "coordinates": rows.tolist()})), places
    )


@pytest.mark.parametrize("crs", ["nonsense", "EPSG:32755", "EPSG:4978"])
def test_a_wrong_crs_is_refused(load, crs):
    with pytest.raises(ValueError, match="--crs"):
        load("lon,lat", TOWN, crs=crs)


def test_geojson_takes_places_from_geometry_and_weights_from_properties(load):
    features = [
        {
            "type": "Feature",
            "properties": {"lat": 0, "lon": 0, "population": n, "price": 2 * n},
            "geometry": {"type": "Point", "coordinates": [*place, 30]},
        }
        for n, place in enumerate(TOWN)
    ]
    document = json.dumps({"type": "FeatureCollection", "features": features})
    assert_is_at(load(document), TOWN)
    assert load(document).weights.tolist() == [0, 1, 2]
    assert load(document, columns="x,y,price").weights.tolist() == [0, 2, 4]


@pytest.mark.parametrize("centre", [(0, 10), (-45, 179.9), (89, 0)])
def test_large_crowds_are_projected_to_within_a_millimetre(centre):
    latitude, longitude = (centre + np.random.default_rng(0).uniform(-0.4, 0.4, (50_000, 2))).T
    xy, crs = project(latitude, longitude)
    assert np.abs(xy.T - pyproj.Proj(crs)(longitude, latitude)).max() < 1e-3


def test_public_samples(samples):
    assert len(load_users(samples / "users-melbcbd-generated.csv")) == 816
    sites = load_users(samples / "site-optus-melbCBD.csv")
    assert sites.weights.sum() == 125
    assert to_degrees(sites.xy[0], sites.crs) == pytest.approx((-37.81517, 144.97476), abs=1e-9)
    with pytest.raises(ValueError, match="--units m"):
        load_users(samples / "baltimore.geojson")
    houses = load_users(samples / "baltimore.geojson", units="m")
    assert (len(houses), houses.xy[0].tolist(), houses.crs) == (211, [907, 534], None)
