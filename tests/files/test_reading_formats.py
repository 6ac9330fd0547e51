"""The formats beyond plain tables: each gives the same crowd, or is refused by name."""

import bz2
import gzip
import io
import json
import lzma
import sqlite3
import sys
import zipfile

import numpy as np
import pytest
import scipy.io
import shapely
from test_reading import BODY, CLEAN, CROWD, FORMS, ROWS, saved
from test_reading_places import TOWN, assert_is_at

from dronecell_env import checks
from dronecell_env.files.reading import load_trace, load_users, load_zones, text

X, Y, W = np.transpose(ROWS)


def mat(variables, **options):
    file = io.BytesIO()
    scipy.io.savemat(file, variables, **options)
    return file.getvalue()


def zipped(files):
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return file.getvalue()


def parquet(columns, metadata=None):
    arrow, file = pytest.importorskip("pyarrow"), io.BytesIO()
    pytest.importorskip("pyarrow.parquet").write_table(arrow.table(columns, metadata=metadata), file)
    return file.getvalue()


SAME = {
    "gzip": gzip.compress(CLEAN.encode()),
    "bzip2": bz2.compress(CLEAN.encode()),
    "xz": lzma.compress(FORMS["npy"]),
    "zip": zipped({"a/users.csv": CLEAN, "__MACOSX/a/._users.csv": "x"}),
    "MATLAB matrix": mat({"K": 3, "ue": ROWS, "name": "a"}, do_compression=True),
    "MATLAB 4": mat({"ue": np.array(ROWS)}, format="4"),
    "MATLAB 2×n and weights": mat({"pos": [X, Y], "demand": W}),
    "MATLAB complex": mat({"pos": X + 1j * Y, "w": W}),
    "MATLAB vectors": mat({"x_user": X, "y_user": Y, "weights": W, "snr": [1, 2], "rate": [3, 4]}),
    "MATLAB struct": mat({"users": {"x": X, "y": Y}, "weight": W}),
    "MATLAB struct array": mat({"ue": np.rec.fromrecords(ROWS, names="x,y,weight")}),
    "WKT column": "name;geom;demand\n" + "".join(f"a;POINT Z ({x} {y} 9);{w}\n" for x, y, w in ROWS),
    "wide count line": "3\t500\tk\tR\n" + BODY.replace(",", "\t").replace("\n", "\t\n"),
    "count line with a point": "3.0 500 k R\n" + BODY.replace(",", " "),
    "WKT with hard spaces": "geom,w\n" + "".join(f"POINT\xa0({x}\xa0{y}),{w}\n" for x, y, w in ROWS),
    "narrow count line": "3 500\n" + BODY.replace(",", " "),
    "population of a year": CLEAN.replace("weight", "POP2020"),
    "CVRPLIB": "NAME : \ta\t\nDIMENSION: 3\nNODE_COORD_SECTION\t\n"
    + "".join(f" {n} {x} {y}\n" for n, (x, y, _) in enumerate(ROWS, 1))
    + "DEMAND_SECTION\n3 0\n1 3\n2 1500\nDEPOT_SECTION\n 3\n -1\nEOF\n",
    "TSPLIB with no numbers": f"NODE_COORD_SECTION\n{X[0]} {Y[0]}\n{X[1]} {Y[1]}\n{X[2]} {Y[2]}\n"
    "DEMAND_SECTION\n3\n1500\n0\n",
}


@pytest.mark.parametrize("form", SAME)
def test_every_format_gives_the_same_crowd(tmp_path, form):
    assert load_users(saved(tmp_path, SAME[form], "users.mat")) == CROWD


def test_parquet(tmp_path):
    assert load_users(saved(tmp_path, parquet({"tags": [[1], [], [2]], "y": Y, "x": X, "w": W}))) == CROWD
    geo = {"geo": json.dumps({"primary_column": "at", "columns": {"at": {"encoding": "WKB"}}})}
    assert_is_at(
        load_users(saved(tmp_path, parquet({"at": shapely.to_wkb(shapely.points(TOWN))}, geo))), TOWN
    )
    for times in np.array([0, 1500, 9000], "datetime64[ms]"), np.array([0, 1500, 9000], "timedelta64[ms]"):
        trace = load_trace(saved(tmp_path, parquet({"t": times, "id": list("aba"), "x": X, "y": Y})))
        assert trace.times.tolist() == [0, 9, 1.5]


def points(path, **options):
    wkb = shapely.to_wkb(shapely.points(TOWN))
    pytest.importorskip("pyogrio.raw").write(
        path, wkb, [W], ["pop"], geometry_type="Point", crs="EPSG:4326", **options
    )
    return path


@pytest.mark.parametrize(
    ("suffix", "driver"), [("shp", None), ("gpkg", None), ("kml", "KML"), ("shp.zip", "ESRI Shapefile")]
)
def test_map_files_of_users(tmp_path, suffix, driver):
    crowd = load_users(points(tmp_path / f"users.{suffix}", driver=driver))
    assert_is_at(crowd, TOWN)
    assert crowd.weights.tolist() == W.tolist()


def kml(extra=""):
    marks = (
        f"<Folder><Placemark><Point><coordinates>{x},{y},0</coordinates></Point></Placemark></Folder>"
        for x, y in TOWN
    )
    return f'<kml xmlns="http://www.opengis.net/kml/2.2"><Document>{"".join(marks)}{extra}</Document></kml>'


def test_places_in_kmz_gpx_and_wkt(tmp_path):
    pytest.importorskip("pyogrio")
    for content in [
        zipped({"doc.kml": kml(), "files/pin.png": "x"}),
        "<gpx>" + "".join(f'<wpt lat="{y}" lon="{x}"/>' for x, y in TOWN) + "</gpx>",
        "\n\n".join(point.wkt for point in shapely.points(TOWN)),
        shapely.multipoints(TOWN).wkt.replace(", ", ",\n"),
    ]:
        assert_is_at(load_users(saved(tmp_path, content)), TOWN)


def test_a_damaged_first_shape_is_a_bad_row_and_not_a_header(tmp_path):
    with pytest.raises(ValueError, match="line 2: 'geometry' is 'unknown'"):
        load_users(saved(tmp_path, "name,geometry\na,unknown\nb,POINT (1 2)\n"))


def test_a_space_after_each_comma_makes_no_decimal_comma(tmp_path):
    crowd = load_users(saved(tmp_path, "name, x, y, w\na, 7.101, 1.201, 5\nb, 9.102, 3.202, 6\n"), units="m")
    assert crowd.xy.tolist() == [[7.101, 1.201], [9.102, 3.202]]


def test_a_column_of_wkt_can_be_named(tmp_path):
    path = saved(tmp_path, "from,to,n\n" + "".join(f"POINT (0 0),POINT ({x} {y}),{w}\n" for x, y, w in ROWS))
    assert load_users(path, columns="to,n") == load_users(path, columns="2,3") == CROWD
    with pytest.raises(ValueError, match="'from', 'to' all hold shapes"):
        load_users(path)


@pytest.mark.parametrize("origin", ["xllcorner 100\nyllcorner 200", "XLLCENTER 105\nYLLCENTER 205"])
def test_an_esri_grid_has_a_user_at_the_centre_of_each_filled_cell(tmp_path, origin):
    crowd = load_users(
        saved(tmp_path, f"ncols 3\nnrows 2\n{origin}\ncellsize 10\nNODATA_value -1\n4 -1 0\n0 6 7.5\n")
    )
    assert (crowd.xy.tolist(), crowd.weights.tolist()) == ([[105, 215], [115, 205], [125, 205]], [4, 6, 7.5])


def test_tsplib_geo_is_degrees_and_minutes_with_the_latitude_first(tmp_path):
    crowd = load_users(saved(tmp_path, "EDGE_WEIGHT_TYPE: GEO\nNODE_COORD_SECTION\n1 38.24 -20.45\nEOF"))
    assert crowd.to_degrees(crowd.xy[0]) == pytest.approx((38.4, -20.75))


def test_one_of_several_matlab_variables_is_chosen_by_name(tmp_path):
    path = saved(tmp_path, mat({"stations": np.ones((4, 2)), "ue": ROWS}))
    with pytest.raises(ValueError, match=r"'stations', 'ue'.*--sheet"):
        load_users(path)
    assert load_users(path, sheet="ue") == CROWD


ENTITY = '<!DOCTYPE {0} [<!ENTITY a "1">]><{0}>&a;</{0}>'
REFUSED = {
    "HDF5": (b"\x89HDF\r\n\x1a\n" + bytes(99), "HDF5.*npy"),
    "MATLAB 7.3": (b"MATLAB 7.3 MAT-file" + bytes(999), "-v7"),
    "MATLAB cube": (mat({"H": np.ones((4, 2, 9))}), "H \\(4×2×9\\)"),
    "cut MATLAB": (SAME["MATLAB matrix"][:200], "not a readable MATLAB"),
    "MATLAB with an unknown type": (
        SAME["MATLAB vectors"].replace(b"\x09\0\0\0\x18", b"\x63\0\0\0\x18"),
        "not a readable MATLAB",
    ),
    "Octave": ("# name: a\n# type: matrix\n 1 2\n\n# name: b\n# type: matrix\n 3 4\n", "Octave"),
    "GeoTIFF": (b"II*\0" + bytes(99), "AAIGrid"),
    "pickle": (b"\x80\x04" + bytes(99), "pickle"),
    "OSM": ('<?xml version="1.0"?>\n<!-- <kml> -->\n<osm><node lat="1" lon="2"/></osm>', "OpenStreetMap"),
    "other XML": ("<users><u x='1' y='2'/></users>", "XML of the kind <users>"),
    "TopoJSON": ('{"type": "Topology", "arcs": [[[0, 0], [1, 1]]]}', "TopoJSON"),
    "cut gzip": (SAME["gzip"][:-9], "not a readable gzip"),
    "packed thrice": (gzip.compress(gzip.compress(SAME["gzip"])), "more than twice"),
    "two packed files": (zipped({"a.csv": CLEAN, "b.csv": CLEAN}), "'a.csv', 'b.csv'.*--sheet"),
    "distances only": ("EDGE_WEIGHT_SECTION\n0 1 2\n1 0 3\n2 3 0\n", "no NODE_COORD_SECTION"),
    "short demands": ("NODE_COORD_SECTION\n1 2\n3 4\nDEMAND_SECTION\n5\n", "one demand for each"),
    "cut grid": ("ncols 3\nnrows 2\nxllcorner 0\nyllcorner 0\ncellsize 1\n1 2 3\n", "3 cells, not 2 rows"),
    "GPX with no number": ('<gpx><wpt lat="x" lon="2"/></gpx>', "point 1: lat"),
    **{f"entity in {root}": (ENTITY.format(root), "entities") for root in ("kml", "gpx", "fcd-export")},
    "entity in xlsx": (zipped({"xl/workbook.xml": ENTITY.format("a").encode("utf-16")}), "entities"),
}


@pytest.mark.parametrize("case", REFUSED)
def test_other_files_are_refused_by_name(tmp_path, case):
    content, cause = REFUSED[case]
    with pytest.raises(ValueError, match=cause) as refusal:
        load_users(saved(tmp_path, content))
    assert "--skip-bad-rows" not in str(refusal.value)


@pytest.mark.parametrize(
    "pack",
    [
        lambda data: gzip.compress(data),
        lambda data: gzip.compress(gzip.compress(data)),
        lambda data: lzma.compress(data),
        lambda data: zipped({"a.csv": data}),
        lambda data: mat({"a": np.frombuffer(data, "u1")}, do_compression=True),
        lambda data: parquet({"a": [data.decode()]}),
    ],
)
def test_the_limit_on_size_holds_after_unpacking(tmp_path, monkeypatch, pack):
    monkeypatch.setattr(text, "MAX_BYTES", 2**20)
    path = saved(tmp_path, pack(b"1,2\n" * 2**19))
    assert path.stat().st_size < 2**20
    with pytest.raises(ValueError, match=r"unpacked.*limit of 1 MiB"):
        load_users(path)


def test_no_reference_to_another_file_is_followed(tmp_path, caplog):
    pytest.importorskip("pyogrio")
    (folder := tmp_path / "given").mkdir()
    other = points(tmp_path / "other.kml", driver="KML")
    link = f"<NetworkLink><Link><href>{other}</href></Link></NetworkLink>"
    vrt = f"<OGRVRTDataSource><OGRVRTLayer name='other'><SrcDataSource>{other}</SrcDataSource>"
    vrt += "</OGRVRTLayer></OGRVRTDataSource>"
    assert len(load_users(saved(folder, kml(f"{link}<!-- {vrt} -->")))) == 3
    assert "1 network link(s) not followed" in caplog.text
    with pytest.raises(ValueError, match="not followed"):
        load_users(saved(folder, f"<kml>{link}</kml>"))
    for name in "a.vrt", "a.shp", "a.gpkg", "a.kml":
        with pytest.raises(ValueError, match="VRT"):
            load_zones(saved(folder, vrt, name))
    with pytest.raises(OSError, match="no such file"):
        load_users(f"/vsizip/{saved(tmp_path, zipped({'a.kml': kml()}), 'a.zip')}/a.kml")
    crs = {"properties": {"name": f"+proj=longlat +ellps=GRS80 +nadgrids={other}"}}
    with pytest.raises(ValueError, match="names another file"):
        load_users(saved(folder, json.dumps({"type": "Point", "coordinates": [9, 50], "crs": crs})))
    points(folder / "users.shp")
    (folder / "users.dbf").rename(tmp_path / "users.dbf")
    (folder / "users.dbf").symlink_to(tmp_path / "users.dbf")
    with pytest.raises(ValueError, match="link out of the file's folder"):
        load_users(folder / "users.shp")


def test_a_geopackage_may_not_hold_a_table_of_another_file(tmp_path):
    path = points(tmp_path / "users.gpkg")
    database = sqlite3.connect(path)
    sql = f"CREATE VIRTUAL TABLE far USING VirtualOGR('{points(tmp_path / 'other.shp')}')"
    database.execute("PRAGMA writable_schema = ON")
    database.execute("INSERT INTO sqlite_master VALUES ('table', 'far', 'far', 0, ?)", [sql])
    database.commit()
    database.close()
    with pytest.raises(ValueError, match="'far' is not stored in the file"):
        load_users(path)


@pytest.mark.parametrize("content", [b"PAR1", kml()])
def test_a_missing_library_names_its_extra(tmp_path, monkeypatch, content):
    for module in "pyarrow", "pyogrio", "pyogrio.raw":
        monkeypatch.setitem(sys.modules, module, None)
    with pytest.raises(checks.MissingExtra, match=r"\[files\]"):
        load_users(saved(tmp_path, content))
