"""No-fly zones as authorities publish them: circles, altitudes and long edges."""

import json

import numpy as np
import pyproj
import pytest
import shapely

from dronecell_env import Buildings, Crowd, Scenario, Zones, checks, load_zones, place
from dronecell_env.scenario.scenario import in_projection_of

WGS84 = pyproj.Geod(ellps="WGS84")
FIELD = shapely.box(4.99, 51.99, 5.01, 52.01).__geo_interface__
CIRCLE = {"type": "Point", "coordinates": [5, 52], "extent": {"subType": "Circle", "radius": 3500}}
USERS = Crowd.from_crs([(4.999, 52), (5.001, 52.001)])


def layer(lower, upper, unit="m", reference="AGL"):
    references = {"lowerReference": reference, "upperReference": reference}
    return {"layer": {"lower": lower, "upper": upper, "uom": unit} | references}


@pytest.fixture
def zones_of(tmp_path):
    def load(*geometries):
        features = [{"type": "Feature", "geometry": geometry} for geometry in geometries]
        (path := tmp_path / "zones.json").write_text(json.dumps({"features": features}))
        return load_zones(path)

    return load


def covers(zones, longitude, latitude):
    return shapely.contains_xy(shapely.union_all(zones.shapes), *pyproj.Proj(zones.crs)(longitude, latitude))


def test_a_circle_is_covered_whole_and_little_more(zones_of):
    zones, bearings = zones_of(CIRCLE), np.arange(360.0)
    for radius, inside in [(3499.99, True), (3501, False)]:
        ring = WGS84.fwd(np.full(360, 5.0), np.full(360, 52.0), bearings, np.full(360, radius))[:2]
        assert (covers(zones, *ring) == inside).all()


@pytest.mark.parametrize(
    "wrap", [list, lambda zones: {"features": zones}, lambda zones: {"UASZoneList": zones}]
)
def test_ed_269_has_a_zone_for_each_volume(tmp_path, wrap):
    limits = {"lowerVerticalReference": "AGL", "upperVerticalReference": "AGL", "upperLimit": 400}
    circle = {"type": "Circle", "center": [5.1, 52], "radius": 100}
    volumes = [
        limits | {"uomDimensions": "FT", "lowerLimit": 100, "horizontalProjection": FIELD},
        limits | {"uomDimensions": "M", "lowerLimit": 0, "horizontalProjection": circle},
    ]
    (path := tmp_path / "zones.json").write_text(
        json.dumps(wrap([{"restriction": "PROHIBITED", "geometry": volumes}]))
    )
    zones = load_zones(path)
    assert zones.altitudes == pytest.approx(np.array([[30.48, 121.92], [0, 400]]))
    assert zones.shapes[1].area == pytest.approx(np.pi * 100**2, rel=1e-3)


@pytest.mark.parametrize(
    "bad",
    [
        None,
        {"type": "Point", "coordinates": [5, 52]},
        CIRCLE | {"extent": {"subType": "Circle", "radius": "wide"}},
        {"type": "LineString", "coordinates": [[5, 52], [5.1, 52]]},
        {"type": "Polygon", "coordinates": [[[5, 52], [5.1, 52]]]},
        {"type": "GeometryCollection", "geometries": [FIELD, {"type": "Arc"}]},
        FIELD | layer(200, 100),
    ],
)
def test_a_zone_that_cannot_be_read_is_an_error(zones_of, bad):
    with pytest.raises(ValueError, match="feature 2"):
        zones_of(FIELD, bad)


def test_zones_outside_the_altitudes_are_left_out_until_they_matter(zones_of, tmp_path):
    low = Scenario(users=USERS, no_fly=zones_of(FIELD | layer(90, 400)), altitude=(10, 80))
    low.save(tmp_path / "low.toml")
    loaded = Scenario.load(tmp_path / "low.toml")
    assert loaded == low
    assert place(USERS, low).revenue == 2
    for scenario in (low, loaded, in_projection_of(low, Crowd.from_crs([(5, 52.002)]))):
        assert (len(scenario.no_fly), len(scenario.replace(altitude=(10, 90)).no_fly)) == (0, 1)


def test_a_zone_within_the_altitudes_closes_them_all_and_says_so(caplog):
    zones = Zones([shapely.box(0, 0, 9, 9)], altitudes=[(50, 60)])
    assert not Scenario(no_fly=zones, altitude=(11, 77)).airspace.allows(np.array([[5.0, 5, 20]])).any()
    assert "part of the allowed altitudes of 11 to 77 m, but close every altitude" in caplog.text


def test_a_limit_above_the_sea_frees_no_airspace(zones_of):
    assert len(zones_of(FIELD | layer(900, 2000, reference="AMSL")).within((10, 80))) == 1


@pytest.mark.parametrize(("west", "east", "middle"), [(20, 21, 20.5), (179.5, -179.5, 180), (359.5, 0.5, 0)])
def test_a_long_edge_follows_its_parallel(zones_of, west, east, middle):
    zones = zones_of(
        {"type": "Polygon", "coordinates": [[[west, 65], [east, 65], [east, 65.3], [west, 65.3]]]}
    )
    assert covers(zones, [middle] * 2, [65.000005, 64.999995]).tolist() == [True, False]


def test_plain_users_over_a_map_are_mentioned(zones_of, caplog):
    checks.mention.cache_clear()
    field = zones_of(FIELD)
    Scenario(users=[(0, 0)], buildings=Buildings(field.shapes, [5], field.crs))
    assert "the buildings are on a map, but the users are in plain metres" in caplog.text


def test_ed_318_is_in_metres_unless_it_says_otherwise(zones_of):
    assert zones_of(FIELD | layer(150, 400, unit=None)).altitudes.tolist() == [[150, 400]]
    assert zones_of(CIRCLE | layer(0, 400, "ft")).shapes[0].area == pytest.approx(np.pi * 3500**2, rel=1e-3)


def test_an_ed_269_radius_has_the_unit_of_its_altitudes(tmp_path):
    volume = {
        "uomDimensions": "FT",
        "horizontalProjection": {"type": "Circle", "center": [5, 52], "radius": 500},
    }
    (path := tmp_path / "zones.json").write_text(
        json.dumps([{"restriction": "PROHIBITED", "geometry": [volume]}])
    )
    assert load_zones(path).shapes[0].area == pytest.approx(np.pi * 152.4**2, rel=1e-3)
