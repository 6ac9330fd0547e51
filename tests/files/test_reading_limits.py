"""Small files that would take much memory, crash a parser or open another file."""

import io
import json
import struct
import sys

import numpy as np
import pyproj
import pytest
import scipy.io
import shapely

from dronecell_env import Scenario, Zones, load_users, load_zones
from dronecell_env.files.reading.formats import limits, matlab
from dronecell_env.files.reading.nesting import check_nesting
from dronecell_env.files.reading.systems import reference_system


@pytest.mark.parametrize(
    "text",
    [
        "NODE_COORD_SECTION\n" + "1 2 3\n" * 300,
        "<gpx>" + "<a/>" * 2000 + "</gpx>",
        "0 1 1 " * 400,
        "POINT(1 2)\n" * 400,
        "ncols 60\nnrows 60\n" + "1 " * 3600,
        "[" + "[]," * 3000 + "[]]",
    ],
    ids=["tsplib", "gpx", "bonnmotion", "wkt", "grid", "json"],
)
def test_values_are_counted_before_any_format_is_parsed(tmp_path, monkeypatch, text):
    monkeypatch.setattr(limits, "MAX_VALUES", 1000)
    (path := tmp_path / "many.txt").write_text(text)
    with pytest.raises(ValueError, match=r"past the limit of [\d,]+ values"):
        load_users(path)


def test_deep_wkt_is_refused_in_a_file_and_in_a_scenario(tmp_path):
    wkt = "GEOMETRYCOLLECTION(" * 200 + "POINT(1 2)" + ")" * 200
    (path := tmp_path / "deep.wkt").write_text(wkt)
    with pytest.raises(ValueError, match="nested more than 100"):
        load_users(path)
    with pytest.raises(ValueError, match="nested more than 100"):
        Scenario.from_dict({"no_fly": {"wkt": [wkt]}})


@pytest.mark.parametrize("kind", [7, 6, 1007, 0x80000007])
@pytest.mark.parametrize("order", "<>")
def test_deep_wkb_is_refused_but_wide_wkb_is_not(order, kind):
    triangle = shapely.force_3d(shapely.Polygon([(0, 0), (1, 0), (0, 1)])).wkb

    def collection(count):
        return struct.pack(f"{order}BII", order == "<", kind, count)

    check_nesting([collection(200) + (collection(1) + triangle) * 200])
    with pytest.raises(ValueError, match="nested more than 100"):
        check_nesting([(collection(2) + triangle) * 200])


def test_a_ring_that_crosses_itself_everywhere_is_not_repaired(tmp_path):
    scribble = shapely.Polygon(np.random.default_rng(0).uniform(0, 500, (3000, 2)))
    (path := tmp_path / "scribble.wkt").write_text(scribble.wkt)
    for load in (lambda: load_zones(path), lambda: Zones([scribble])):
        with pytest.raises(ValueError, match="crosses itself more than 1,000 times"):
            load()
    bow_tie = shapely.segmentize(shapely.LinearRing([(0, 0), (90, 90), (90, 0), (0, 90)]), 0.2)
    assert shapely.area(Zones([shapely.Polygon(bow_tie)]).shapes).sum() == pytest.approx(4050)


def test_a_matlab_variable_past_the_limit_is_not_passed_over(tmp_path, monkeypatch):
    monkeypatch.setattr(matlab, "MAX_CELLS", 50)
    scipy.io.savemat(path := tmp_path / "two.mat", {"crowd": np.ones((40, 2)), "sites": np.ones((3, 2))})
    with pytest.raises(ValueError, match=r"'crowd' is past the limit.*--sheet"):
        load_users(path)
    assert len(load_users(path, sheet="sites")) == 3


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux enforces the limit")
def test_a_matlab_struct_cannot_declare_any_size(tmp_path):
    scipy.io.savemat(file := io.BytesIO(), {"outer": {"inner": np.full((3, 7), 1.0, object)}})
    path = tmp_path / "huge.mat"
    path.write_bytes(file.getvalue().replace(struct.pack("<ii", 3, 7), struct.pack("<ii", 20_000, 10_000)))
    with pytest.raises(ValueError, match="past the limit of 1 GiB"):
        load_users(path)


def test_a_reference_system_names_no_grid_elsewhere_in_any_form(tmp_path):
    bound = pyproj.CRS("+proj=longlat +ellps=GRS80 +nadgrids=own.gsb")
    grid = (tmp_path / "grid.gsb").as_posix()
    forms = [bound.srs, bound.to_wkt(), bound.to_wkt("WKT1_GDAL"), json.dumps(bound.to_json_dict())]
    for form in forms:
        assert reference_system(None, form).is_geographic
        for name in (grid, f"@null,{grid}", "../grid.gsb"):
            with pytest.raises(ValueError, match="names another file"):
                reference_system(None, form.replace("own.gsb", name))
