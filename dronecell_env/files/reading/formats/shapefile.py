"""Shapefiles: shapes in the .shp file, and their index, fields and projection beside it."""

from ..table import Table
from . import gdal
from .source import Source


def read(source: Source) -> Table:
    beside = {suffix: data for suffix in (".shx", ".dbf", ".cpg") if (data := source.beside(suffix))}
    if ".shx" not in beside:
        raise ValueError("a shapefile needs its .shx file beside it, and its .dbf and .prj files too")
    with gdal.copied({".shp": source.data} | beside) as path:
        table = gdal.read_layer(path, "shapefile")
    table.crs = source.projection()
    found = {".dbf": ".dbf" in beside, ".prj": table.crs}
    table.notes += [f"no {suffix} file beside it" for suffix in found if not found[suffix]]
    return table
