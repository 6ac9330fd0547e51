"""GeoPackages: SQLite databases of layers."""

import re
import sqlite3
from contextlib import closing

from ..systems import check_before_parsing
from ..table import Table
from . import gdal
from .source import POLYGONS, Source, parsing

_INDEX = re.compile(r'CREATE VIRTUAL TABLE ("[^"]+"|\w+) USING rtree\s*\(', re.IGNORECASE)
_UNDEFINED_SYSTEMS = (-1, 0, 99999)
_SYSTEMS = "SELECT * FROM gpkg_spatial_ref_sys"
_LAYERS = "SELECT table_name, upper(geometry_type_name), srs_id FROM gpkg_geometry_columns"


def read(source: Source) -> Table:
    with gdal.copied({".gpkg": source.data}) as path:
        with parsing("GeoPackage"), closing(sqlite3.connect(path)) as database:
            schema = database.execute("SELECT name, type, rootpage, sql FROM sqlite_master").fetchall()
            # A view is a query, which may never end. Only stored tables are read.
            stored = {name for name, kind, page, _ in schema if kind == "table" and page}
            found = database.execute(_LAYERS).fetchall() if "gpkg_geometry_columns" in stored else []
            systems = database.execute(_SYSTEMS).fetchall() if "gpkg_spatial_ref_sys" in stored else []
        for system in systems:
            check_before_parsing(" ".join(map(str, system)))
        layers = {name: (str(shape), system) for name, shape, system in found if name in stored}
        if not layers:
            raise ValueError("this SQLite database has no GeoPackage layer of features; export one, or CSV")
        for name, kind, page, sql in schema:
            virtual = kind == "table" and not page and not _INDEX.match(str(sql))
            if virtual or (kind == "view" and name.lower().startswith("gpkg")):
                raise ValueError(f"the table {name!r:.40} is not stored in the file; export the layer alone")
        words = ("GEOMETRY", "POLYGON", "SURFACE") if source.wanted in POLYGONS else ("GEOMETRY", "POINT")
        likely = [name for name, (shape, _) in layers.items() if any(word in shape for word in words)]
        name = source.choose("layer", list(layers), likely)
        table = gdal.read_layer(path, "GeoPackage", name)
    _, system = layers[name]
    if system in _UNDEFINED_SYSTEMS:
        table.crs = None
    return table
