"""What an error or a warning advises must work on the command line."""

import json

import numpy as np
import pytest
import shapely

from dronecell_agents.cli.options import Flags
from dronecell_env import load_trace

UTM_HOUSE = shapely.box(500_000, 5_500_000, 500_020, 5_500_010)


def scenario(**flags):
    return Flags(flags).scenario()


def geojson(path, **properties):
    path.write_text(
        json.dumps({"type": "Feature", "geometry": UTM_HOUSE.__geo_interface__, "properties": properties})
    )
    return path


@pytest.mark.parametrize("name", ["buildings", "no_fly"])
@pytest.mark.parametrize(("option", "on_map"), [("crs=EPSG:32632", True), ("units=m", False)])
def test_coordinates_that_are_not_degrees(tmp_path, name, option, on_map):
    path = geojson(tmp_path / "my town.geojson", height=7)
    with pytest.raises(ValueError, match=rf"units=m .* crs= .*--{name.replace('_', '-')} 'FILE crs="):
        scenario(**{name: str(path)})
    polygons = getattr(scenario(**{name: f"{path} {option}"}), name)
    assert (polygons.shapes[0].area, bool(polygons.crs)) == (pytest.approx(200, rel=1e-3), on_map)


def test_several_layers(tmp_path):
    raw, path = pytest.importorskip("pyogrio.raw"), tmp_path / "town.gpkg"
    for layer, height in [("sheds", 3.0), ("towers", 80.0)]:
        columns = shapely.to_wkb([UTM_HOUSE]), [np.array([height])], ["height"]
        raw.write(path, *columns, crs="EPSG:32632", geometry_type="Polygon", layer=layer)
    with pytest.raises(ValueError, match="--buildings 'FILE layer="):
        scenario(buildings=str(path))
    assert scenario(buildings=f"{path} layer=towers").buildings.heights.tolist() == [80]


def test_heights_that_are_not_found(tmp_path, caplog):
    file = f"{geojson(tmp_path / 'town.geojson', piani=4)} units=m"
    with pytest.raises(ValueError, match=r"'piani'.*--height-column.*--default-height"):
        scenario(buildings=file)
    assert scenario(buildings=file, default_height=9).buildings.heights.tolist() == [9]
    assert scenario(buildings=file, height_column="piani").buildings.heights.tolist() == [4]
    assert "--height-column 'piani (storeys)'" in caplog.text
    assert scenario(buildings=file, height_column="piani (storeys)").buildings.heights.tolist() == [12]


def test_a_path_may_hold_an_equals_sign(tmp_path):
    (path := tmp_path / "zones theme=air.wkt").write_text(UTM_HOUSE.wkt)
    assert scenario(no_fly=str(path)).no_fly.shapes[0].area == 200


def test_masts_with_unknown_headings(tmp_path):
    (path := tmp_path / "masts.csv").write_text("a,b,c\n100,200,25\n300,400,35\n")
    with pytest.raises(ValueError, match=r"columns=X,Y\[,HEIGHT\].*--masts 'FILE columns="):
        scenario(masts=str(path))
    assert scenario(masts=f"{path} columns=a,b,c").masts.places.tolist() == [[100, 200, 25], [300, 400, 35]]


@pytest.mark.parametrize(
    ("times", "advice", "followed", "options"),
    [
        (
            ["Sun Oct 27 02:59:00 CEST 2024", "Sun Oct 27 02:00:00 CET 2024"],
            "offset",
            {"CEST": "+0200", "CET": "+0100"},
            {},
        ),
        (["2024-05-01 09.59", "2024-05-01 10.00"], "h:mm", {".": ":"}, {}),
        (["23-May-01 23:59", "23-May-02 00:00"], "--date-order ymd", {}, {"date_order": "ymd"}),
    ],
)
def test_ambiguous_times(tmp_path, times, advice, followed, options):
    text = "time,x,y\n" + "".join(f"{time},{x},0\n" for x, time in enumerate(times))
    (path := tmp_path / "walk.csv").write_text(text)
    with pytest.raises(ValueError, match=advice):
        load_trace(path)
    for old, new in followed.items():
        text = text.replace(old, new)
    path.write_text(text)
    assert load_trace(path, **options).duration == 60
