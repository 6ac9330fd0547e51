"""Buildings and no-fly zones, from every format that holds polygons."""

import json

import numpy as np
import pyproj
import pytest
import shapely

from dronecell_env.files.reading import load_buildings, load_zones

WGS84 = pyproj.Geod(ellps="WGS84")
COURTYARD = shapely.box(0, 0, 40, 30).difference(shapely.box(10, 10, 20, 20))
PAIR = shapely.MultiPolygon([shapely.box(40, 0, 50, 10), shapely.box(100, 0, 120, 10)])
BLOCK = [COURTYARD, PAIR, shapely.box(30, 20, 60, 50)]  # They touch and overlap.
HEIGHTS = [12.5, 30.0, 7.0]
LOCAL = "+proj=aeqd +lat_0=40.7 +lon_0=-74 +datum=WGS84"


def moved(shapes, source, target):
    project = pyproj.Transformer.from_crs(source, target, always_xy=True).transform
    return shapely.transform(shapes, lambda xy: np.column_stack(project(*xy.T)))


def geojson(path, shapes, properties, crs=None):
    features = [
        {"type": "Feature", "geometry": getattr(shape, "__geo_interface__", shape), "properties": values}
        for shape, values in zip(shapes, properties, strict=True)
    ]
    declared = {"crs": {"type": "name", "properties": {"name": crs}}} if crs else {}
    path.write_text(json.dumps({"type": "FeatureCollection", "features": features} | declared))
    return path


def through_gdal(path, shapes, crs, **options):
    raw = pytest.importorskip("pyogrio.raw")
    wkb = shapely.to_wkb([shapely.multipolygons(shapely.get_parts(shape)) for shape in shapes])
    raw.write(path, wkb, [np.array(HEIGHTS)], ["height"], crs=crs, geometry_type="MultiPolygon", **options)


def saved(path, crs):
    shapes = moved(BLOCK, LOCAL, crs)
    if path.suffix == ".geojson":
        geojson(path, shapely.force_3d(shapes, 55), [{"height": height} for height in HEIGHTS], crs)
    elif path.suffix == ".csv":
        rows = (
            f'{height},"SRID={crs[5:]};{shape.wkt}"\n' for shape, height in zip(shapes, HEIGHTS, strict=True)
        )
        path.write_text("height,outline\n" + "".join(rows))
    else:
        through_gdal(path, shapes, crs, driver="KML" if path.suffix == ".kml" else None)
    return path


@pytest.mark.parametrize("crs", ["EPSG:4326", "EPSG:3857", "EPSG:2263"])
@pytest.mark.parametrize("suffix", [".geojson", ".csv", ".shp", ".gpkg", ".kml"])
def test_every_format_and_system_gives_the_same_block(tmp_path, caplog, suffix, crs):
    path = saved(tmp_path / f"block{suffix}", crs)
    city = load_buildings(path)
    assert len(caplog.messages) == 1
    assert city.heights.tolist() == [12.5, 30, 30, 7]
    assert shapely.area(city.shapes) == pytest.approx([1100, 100, 200, 900], rel=1e-4)
    assert shapely.hausdorff_distance(city.on_plane(LOCAL).shapes, shapely.get_parts(BLOCK)).max() < 1e-3
    assert shapely.equals(load_zones(path).shapes, city.shapes).all()


def test_a_file_of_wkt_is_a_plain_plane_or_degrees(tmp_path):
    path = tmp_path / "zones.wkt"
    path.write_text("# zones\n" + "\n".join(shape.wkt.replace("), ", "),\n") for shape in BLOCK))
    zones = load_zones(path, units="10m")
    assert (zones.crs, shapely.area(zones.shapes).tolist()) == (None, [110_000, 10_000, 20_000, 90_000])
    path.write_text("\n".join(shape.wkt for shape in moved(BLOCK, LOCAL, 4326)))
    assert shapely.area(load_zones(path).shapes) == pytest.approx([1100, 100, 200, 900], rel=1e-4)


@pytest.mark.parametrize(
    ("properties", "asked", "metres"),
    [
        ({"HAUTEUR": 12}, None, 12),
        ({"measuredHeight": "12,5"}, None, 12.5),
        ({"height": "12 m", "building:levels": "9", "roof:height": 2, "min_height": 1}, None, 12),
        ({"height": "40'"}, None, 12.192),
        ({"height": "7'6\""}, None, 2.286),
        ({"height": "40 ft"}, None, 12.192),
        ({"Height_ft": 40}, None, 12.192),
        ({"tags": {"height": "12m"}}, None, 12),
        ({"height": -9999, "building:levels": "4"}, None, 12),
        ({"height": 5, "roof": 40}, "ROOF", 40),
        ({"height": 40}, "height (ft)", 12.192),
        ({"height": 5, "floors": 4}, "floors", 12),
        ({"NUM_STORIES": 4}, "num_stories", 12),
        ({"piani": 4}, "piani (storeys)", 12),
        ({"floors_height": 20}, "floors_height", 20),
        ({"height": "1,250 ft"}, None, 381),
        ({"height": "1,250'"}, None, 381),
        ({"height_ft": "1,250"}, None, 381),
        ({"height": "12,500"}, None, 12.5),
        ({"building:levels": "3;7;5"}, None, 21),
        ({"roof": {"height": 2}, "levels": 5}, None, 15),
        ({"porch": {"height": 2}, "height": 9}, None, 9),
        ({"other_tags": '"roof:height"=>"2","height"=>"17"'}, None, 17),
    ],
)
def test_heights_however_they_are_written(tmp_path, properties, asked, metres):
    path = geojson(tmp_path / "one.geojson", [COURTYARD], [properties])
    assert load_buildings(path, asked, units="m").heights == pytest.approx([metres])


def test_one_line_says_what_was_guessed_and_skipped(tmp_path, caplog):
    def ring(*corners):
        return {"type": "Polygon", "coordinates": [corners]}

    features = [
        (ring((0, 0), (10, 10), (10, 0), (0, 10), (0, 0)), {"height": 5}),  # a bow tie
        (ring((0, 0), (10, 0, 3), (0, 10)), {"building:levels": 2}),  # left open
        (ring((0, 0), (5, 5), (10, 10), (0, 0)), {"height": 5}),
        (ring((0, 0), (5, 5)), {"height": 5}),
        (shapely.Point(1, 1), {"height": 5}),
        (None, None),
        (COURTYARD, {"height": "tall"}),
    ]
    city = load_buildings(geojson(tmp_path / "odd.geojson", *zip(*features, strict=True)), units="m")
    assert (shapely.area(city.shapes).tolist(), city.heights.tolist()) == ([25, 25, 50], [5, 5, 6])
    line, warning = caplog.messages
    assert "1 of 3 buildings have no height" in warning
    for part in [
        "3 buildings",
        "1 from 'building:levels' at 3 m a storey",
        "repaired 1",
        "2 with no area (first: feature 3)",
        "1 that are not polygons (first: feature 5)",
        "1 with no readable shape (first: feature 6)",
        "1 with no height (first: feature 7)",
    ]:
        assert part in line


@pytest.mark.parametrize(
    ("shape", "properties", "asked", "cause"),
    [
        (
            PAIR,
            {"name": "a", "z": 3, "year": "1900"},
            None,
            "named as a height.*are 'z', 'year'.*--height-column",
        ),
        (PAIR, {"name": "a"}, None, "no property holds numbers"),
        (PAIR, {"height": 0, "z": 3}, None, "'height' holds no height above 0.*'z'"),
        (PAIR, {"z": 3}, "top", "no property is named 'top'.*'z'"),
        (shapely.Point(1, 1), {"height": 3}, None, "no polygon.*1 that are not polygons"),
        ({"type": "Polygon", "coordinates": [[[None, 0], [1, 0], [1, 1]]]}, {"height": 3}, None, "feature 1"),
    ],
)
def test_a_file_with_no_height_or_polygon_is_refused(tmp_path, shape, properties, asked, cause):
    with pytest.raises(ValueError, match=rf"city\.geojson: .*{cause}"):
        load_buildings(geojson(tmp_path / "city.geojson", [shape], [properties]), asked, units="m")


def test_buildings_with_no_height_take_the_default_but_parks_do_not(tmp_path):
    tags = [{"building": "yes", "height": 4}, {"building": "house"}, {"leisure": "park"}]
    path = geojson(tmp_path / "town.geojson", [COURTYARD] * 3, tags)
    assert load_buildings(path, units="m", default_height=9).heights.tolist() == [4, 9]


def test_underground_buildings_are_left_out(tmp_path):
    tags = [{"is_underground": False}, {"is_underground": True}, {"location": "underground"}]
    path = geojson(tmp_path / "town.geojson", BLOCK, [tag | {"height": 5 + n} for n, tag in enumerate(tags)])
    assert load_buildings(path, units="m").heights.tolist() == [5]


def test_parts_replace_their_outline_where_they_stand(tmp_path):
    shapes = [shapely.box(0, 0, 30, 10), shapely.box(0, 0.1, 20, 10)]
    tags = [{"building": "yes", "height": 90}, {"building:part": "yes", "height": 8}]
    city = load_buildings(geojson(tmp_path / "town.geojson", shapes, tags), units="m")
    assert (shapely.area(city.shapes), city.heights.tolist()) == (pytest.approx([100, 198]), [90, 8])


def test_closed_lines_are_buildings_but_fences_and_copies_are_not(tmp_path):
    house, shed, fence = (shapely.box(0, 0, side, side) for side in (10, 5, 50))
    tags = [{"building": "yes", "height": 6}] * 3 + [{"barrier": "fence", "height": 2}]
    path = geojson(tmp_path / "town.geojson", [house, *shapely.boundary([house, shed, fence])], tags)
    assert shapely.area(load_buildings(path, units="m").shapes).tolist() == [100, 25]


def test_each_polygon_of_a_placemark_has_its_own_height(tmp_path):
    pytest.importorskip("pyogrio")
    polygons = "".join(
        f"<Polygon><extrude>{extrude}</extrude><altitudeMode>relativeToGround</altitudeMode><outerBoundaryIs>"
        f"<LinearRing><coordinates>7,50,{z} 7.001,50,{z} 7,50.001,{z} 7,50,{z}</coordinates></LinearRing>"
        "</outerBoundaryIs></Polygon>"
        for extrude, z in [("1", 15), ("true", 70)]
    )
    path = tmp_path / "tower.kml"
    path.write_text(f"<kml><Placemark><MultiGeometry>{polygons}</MultiGeometry></Placemark></kml>")
    assert load_buildings(path).heights.tolist() == [15, 70]


def test_heights_follow_the_vertical_unit(tmp_path):
    shape = shapely.box(580_000, 4_500_000, 580_020, 4_500_020)
    path = geojson(tmp_path / "feet.geojson", [shape], [{"height": 50}], "EPSG:26918+6360")
    assert load_buildings(path).heights == pytest.approx([15.24])


def test_a_geopackage_of_several_layers_needs_one_named(tmp_path):
    path = tmp_path / "city.gpkg"
    for layer, scale in [("houses", 1), ("parks", 2)]:
        through_gdal(path, shapely.transform(BLOCK, lambda xy, k=scale: xy * k), LOCAL, layer=layer)
    with pytest.raises(ValueError, match=r"'houses', 'parks'.*layer="):
        load_zones(path)
    assert shapely.area(load_zones(path, layer="parks").shapes[0]) == pytest.approx(4400, rel=1e-4)


@pytest.mark.parametrize(
    ("name", "count", "tallest"),
    [("tokyo-otemachi", 3489, 235), ("nantes-centre", 1786, 107), ("montpellier-pas-du-loup", 717, 24)],
)
def test_public_cities_keep_their_area_on_the_ellipsoid(samples, name, count, tallest):
    path = samples / f"{name}.geojson"
    city = load_buildings(path)
    shapes = shapely.orient_polygons(shapely.get_parts(shapely.from_geojson(path.read_text())))
    area = sum(WGS84.geometry_area_perimeter(shape)[0] for shape in shapes)
    assert shapely.area(city.shapes).sum() == pytest.approx(area, rel=1e-5)
    assert (len(city), city.heights.max()) == (count, pytest.approx(tallest, abs=1))


@pytest.mark.parametrize(
    ("name", "heights"),
    [
        ("number_of_stories", [20, 6]),
        ("floor_count", [20, 6]),
        ("NUM_FLOORS_AG", [20, 6]),
        ("roof:levels", [20]),
        ("floors_underground", [20]),
        ("history", [20]),
    ],
)
def test_storeys_stand_in_for_a_height_under_any_usual_name(tmp_path, name, heights):
    square = '"POLYGON ((0 0, 20 0, 20 20, 0 20, 0 0))"'
    (path := tmp_path / "city.csv").write_text(f"wkt,height,{name}\n{square},20,5\n{square},,2\n")
    assert load_buildings(path).heights.tolist() == heights
