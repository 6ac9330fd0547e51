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
    if ".dbf" not in beside:
        table.notes.append("no .dbf file beside it")
    if not table.crs:
        table.notes.append("no .prj file beside it")
    return table
