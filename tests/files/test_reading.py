"""Every way of saving a crowd gives the same crowd; what is bad or ambiguous is refused by name."""

import io
import json
import subprocess
import sys
import zipfile

import numpy as np
import openpyxl
import pytest

from dronecell_env.files.reading import load_users, read_text, text
from dronecell_env.users.crowd import MAX_USERS, Crowd

ROWS = [[-1234.5, 20.25, 3], [400.75, -60.5, 1500], [7.125, 890.0, 0]]
CROWD = Crowd([row[:2] for row in ROWS], [row[2] for row in ROWS])
BODY = "-1234.5,20.25,3\n400.75,-60.5,1500\n7.125,890.0,0\n"
CLEAN = "x,y,weight\n" + BODY
NAMED = "name,x,y,weight\nCafé Noël,-1234.5,20.25,3\nB,400.75,-60.5,1500\nC,7.125,890,0\n"


def saved(folder, content, name="users.csv"):
    path = folder / name
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return path


def workbook(**sheets):
    book, file = openpyxl.Workbook(), io.BytesIO()
    for name, rows in sheets.items():
        page = book.create_sheet(name)
        for row in rows:
            page.append(row)
    book.save(file)
    return file.getvalue()


def npy(array):
    file = io.BytesIO()
    np.save(file, array)
    return file.getvalue()


FORMS = {
    "clean": CLEAN,
    "no header": BODY,
    **{name: NAMED.encode(name) for name in ["utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252"]},
    "cp1251": NAMED.replace("Café Noël", "Москва").encode("cp1251"),
    "CRLF": CLEAN.replace("\n", "\r\n"),
    "CR": CLEAN.replace("\n", "\r"),
    "tabs": CLEAN.replace(",", "\t"),
    "spaces": "  x (m)   y (m)  demand\n" + BODY.replace(",", " \t "),
    "decimal commas": CLEAN.replace(",", ";").replace(".", ","),
    "decimal commas between spaces": BODY.replace(",", " ").replace(".", ","),
    "thousands points": "x;y;weight\n-1.234,5;20,25;3\n400,75;-60,5;1.500\n7,125;890;0\n",
    "thousands commas": CLEAN.replace("-1234.5", '"-1,234.5"').replace("1500", '"1,500"'),
    "quoted": "".join('"' + line.replace(",", '", "') + '"\n' for line in CLEAN.splitlines()),
    "exponents": CLEAN.replace("-1234.5", "-1.2345E+03"),
    "trailing separators": "x,y,weight\n" + BODY.replace("\n", ",\n"),
    "typographic minus": CLEAN.replace("-", "−"),
    "title": "Survey, day 3\nexported,2024,5,1\n\n" + CLEAN,
    "title as wide as the table": "A small survey\n" + BODY.replace(",", " "),
    "title with commas": "Survey, Melbourne, March\n" + BODY,
    "count": "3\n" + BODY,
    "count of rows and columns": "3 3\n" + BODY.replace(",", " "),
    "comments": '# a 5" x, y survey\n' + CLEAN.replace("\n400", "\n# 1,2,3\n400") + "# end",
    "savetxt header": "# weight y x\n" + "".join(f"{w} {y} {x}\n" for x, y, w in ROWS),
    "empty rows": CLEAN.replace("\n", "\n\n,,\n  \n"),
    "units row": "x,y,weight\nm,m,-\n" + BODY,
    "index": ",x,y,weight\n" + "".join(f"{n},{row}\n" for n, row in enumerate(BODY.split())),
    "index, no header": "".join(f"{n},{row}\n" for n, row in enumerate(BODY.split(), 1)),
    "index with no heading": "x,y,weight\n"
    + "".join(f'"{n}",{row}\n' for n, row in enumerate(BODY.split(), 1)),
    "pandas default header": "0,1,2\n" + BODY,
    "years as headings": "x,y,weight,2019,2020\n" + BODY.replace("\n", ",5,6\n"),
    "line break in a cell": NAMED.replace("Café Noël", '"two\nlines, quoted"'),
    "spellings": "Population,NORTHING,x_m\n" + "".join(f"{w},{y},{x}\n" for x, y, w in ROWS),
    "kilometres": "X [km],Y [km],w\n" + "".join(f"{x / 1000},{y / 1000},{w}\n" for x, y, w in ROWS),
    "pairs": json.dumps(ROWS),
    "records": json.dumps({"users": [{"Y": y, "X": x, "demand": w} for x, y, w in ROWS]}),
    "nested records": json.dumps([{"position": {"x": x, "y": y}, "weight": w} for x, y, w in ROWS]),
    "JSON Lines": "\n".join(json.dumps({"x": x, "y": y, "weight": w}) for x, y, w in ROWS),
    "JSON columns": json.dumps(dict(zip(["x", "y", "weight"], zip(*ROWS, strict=True), strict=True))),
    "npy": npy(np.array(ROWS)),
    "npy with fields": npy(np.rec.fromrecords(ROWS, names="x,y,weight")),
    "xlsx": workbook(notes=[["Read me"]], data=[["Survey"], [], ["x", "y", "weight"], *ROWS]),
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_same_crowd(tmp_path, form):
    crowd = load_users(saved(tmp_path, FORMS[form]))
    np.testing.assert_allclose(crowd.xy, CROWD.xy, rtol=1e-15)
    assert crowd.weights.tolist() == [3, 1500, 0]
    assert crowd.crs is None


REFUSED = {
    "empty": ("\n \n", "empty"),
    "header only": ("x,y\n", "no row of data"),
    "missing": ("Title\nx,y\n1,2\n\n3,\n", "line 5: 'y' is missing; --skip-bad-rows"),
    "word": ("x,y\n1,2\nthree,4\n", "line 3: 'x' is 'three'"),
    "nan": ("x,y\n1,2\nnan,4\n", "line 3"),
    "spreadsheet error": ("x,y\n1,2\n#N/A,4\n", "line 3"),
    "bad first row": ("n/a,2\n3,4\n5,6\n", "line 1"),
    "negative weight": ("x,y,weight\n1,2,1\n3,4,-1\n", "line 3: .*negative"),
    "too far": ("x,y\n1,2\n1e300,4\n", "line 3: .*beyond"),
    "bare decimal commas": ("x,y\n1,5,2,5\n3,5,4,5\n", "line 2: 4 cells"),
    "short row": ("x y n\n1 2 3\n1 2 3\n4 5\n", "line 4: 2 cells"),
    "totals": ("name,x,y\na,1,2\nb,3,4\nTotal,4,6\n", "line 4: a row of totals"),
    "open quote": ('x,y,name\n1,2,"a\n3,4,b\n', "line 2: a quotation mark"),
    "comma either way": ("x\ty\n1,234\t2,345\n", "decimals or thousands"),
    "unknown header": ("a,b,c\n1,2,3\n", "'a', 'b', 'c'.*--columns"),
    "two weights": ("x,y,demand,population\n1,2,3,4\n", "'demand' and 'population'.*--columns"),
    "two positions": ("start_lat,start_lon,end_lat,end_lon\n1,2,3,4\n", "--columns"),
    "four bare columns": ("5,2,3,4\n", "--columns"),
    "id first": ("17,1.5,2.5\n23,3.5,4.5\n31,5.5,6.5\n", "--columns"),
    "junk": (np.random.default_rng(0).bytes(3000), "binary"),
    "old Excel": (b"\xd0\xcf\x11\xe0" + bytes(100), r"save it as \.xlsx"),
    "cut xlsx": (FORMS["xlsx"][:900], r"not a readable \.xlsx"),
    "two sheets": (workbook(a=ROWS, b=ROWS), "'a', 'b'.*--sheet"),
    "xlsx cell": (workbook(a=[["x", "y"], [1, 2], [], [True, 4]]), "row 4"),
    "cut npy": (FORMS["npy"][:-9], r"not a readable \.npy"),
    "pickle": (npy(np.array([{}, {}])), r"not a readable \.npy"),
    "npy cube": (npy(np.zeros((2, 2, 2))), "shape"),
    "npy nan": (npy(np.array([[1, 2], [3, np.nan]])), "row 2"),
    "cut JSON": ('[{"x": 1,\n', "line 2.*not valid JSON"),
    "deep JSON": ("[" * 100_000, "nested too deeply"),
    "null": ('[{"x": 1, "y": 2}, {"x": 1, "y": null}]', "record 2: 'y' is missing"),
    "lines": ('{"type": "LineString", "coordinates": [[0, 0], [1, 1]]}', "LineString"),
}


@pytest.mark.parametrize("case", REFUSED)
def test_bad_and_ambiguous_files_are_refused_in_one_line(tmp_path, case):
    content, cause = REFUSED[case]
    with pytest.raises(ValueError, match=rf"users\.csv: .*{cause}") as refusal:
        load_users(saved(tmp_path, content))
    assert "\n" not in str(refusal.value)


def test_what_is_no_file_is_refused(tmp_path):
    with pytest.raises(OSError, match="is a folder"):
        load_users(tmp_path)
    with pytest.raises(OSError, match="no such file"):
        load_users(tmp_path / "absent.csv")


def test_size_limits(tmp_path):
    with pytest.raises(ValueError, match="limit of 5,000,000"):
        load_users(saved(tmp_path, "1,2\n" * (MAX_USERS + 1000)))
    with saved(tmp_path, "").open("wb") as file:
        file.truncate(text.MAX_BYTES + 1)
    with pytest.raises(ValueError, match="limit of 256 MiB"):
        load_users(tmp_path / "users.csv")
    with zipfile.ZipFile(tmp_path / "bomb.xlsx", "w") as archive:
        archive.writestr("xl/sharedStrings.xml", "")
        archive.infolist()[0].file_size = 2**30
    with pytest.raises(ValueError, match=r"unpacked workbook.*limit"):
        load_users(tmp_path / "bomb.xlsx")


def test_one_line_says_what_was_taken_and_skipped(tmp_path, caplog):
    path = saved(tmp_path, "x_m,y_m,demand\n" + BODY + "1,,1\n1,1,-2\n")
    assert load_users(path, skip_bad_rows=True) == CROWD
    assert caplog.messages == [
        f"{path}: 3 users; x 'x_m', y 'y_m', in m; spread over 1.6 km by 950 m; weight 'demand'; "
        "'demand' counts as a number of users; if it is a data rate, give --demand column:demand; "
        "skipped 2 bad row(s) (line 5: 'y_m' is missing)"
    ]
    with pytest.raises(ValueError, match="every row is bad"):
        load_users(saved(tmp_path, "x,y,weight\n1,2,-1\n"), skip_bad_rows=True)


def test_options_choose_columns_units_and_sheet(tmp_path):
    path = saved(tmp_path, "a,b,c\n" + BODY)
    for columns in ["a, B,c", "1,2,3", [1, "b", 3]]:
        assert load_users(path, columns=columns) == CROWD
    assert load_users(path, columns="b,a", units="Feet") == Crowd(CROWD.xy[:, ::-1] * 0.3048)
    for options in [
        {"columns": "a"},
        {"columns": "a,a"},
        {"columns": "0,1"},
        {"units": "rods"},
        {"sheet": 1},
    ]:
        with pytest.raises(ValueError, match=f"--{next(iter(options))}"):
            load_users(path, **options)
    book = saved(tmp_path, workbook(other=[[1, 2]], crowd=ROWS))
    assert load_users(book, sheet="Crowd") == load_users(book, sheet=3) == CROWD


@pytest.mark.parametrize(("separator", "mark"), [(",", "."), (";", ","), (" ", ".")])
def test_long_files_keep_every_row_and_its_line(tmp_path, separator, mark):
    xy = np.random.default_rng(0).uniform(-900, 900, (12_000, 2)).round(3)
    lines = ["name|x|y", *(f"u|{x}|{y}".replace(".", mark) for x, y in xy)]
    lines[5000] += "\n#u|1|2\n"

    def load():
        return load_users(saved(tmp_path, "\n".join(lines).replace("|", separator)))

    assert load() == Crowd(xy)
    for bad in ["u|1|inf", "u|1|2|3"]:
        lines[9000] = bad
        with pytest.raises(ValueError, match="line 9003"):
            load()


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252"])
def test_read_text(tmp_path, encoding):
    path = saved(tmp_path, "# Café in Zürich\r\nsteps = 5\rdt = 1\n".encode(encoding))
    assert read_text(path) == "# Café in Zürich\nsteps = 5\ndt = 1\n"


def test_a_stray_byte_leaves_the_rest_of_utf8_alone(tmp_path):
    assert read_text(saved(tmp_path, "Zoë Zoë Zoë ".encode() + b"Zo\xeb")) == "Zoë Zoë Zoë Zoë"


def test_a_plain_table_needs_no_heavy_library(tmp_path):
    script = (
        "import sys; from dronecell_env.files.reading import load_users; load_users(sys.argv[1]); "
        "print({'pyproj', 'openpyxl'} & set(sys.modules))"
    )
    run = subprocess.run(
        [sys.executable, "-c", script, saved(tmp_path, CLEAN)], capture_output=True, text=True
    )
    assert run.stdout == "set()\n"
    assert "3 users" in run.stderr
