"""Shapefiles: shapes in the .shp file, and their index, fields and projection beside it."""

from ..table import Table
from . import gdal
from .source import Source


def read(source: Source) -> Table:
    if source.suffix == ".shx":
        raise ValueError("this is a shapefile's index; give the .shp file beside it")
    beside = {suffix: data for suffix in (".shx", ".dbf", ".prj", ".cpg") if (data := source.beside(suffix))}
    if ".shx" not in beside:
        raise ValueError("a shapefile needs its .shx file beside it, and its .dbf and .prj files too")
    source.notes += [f"no {suffix} file beside it" for suffix in (".dbf", ".prj") if suffix not in beside]
    with gdal.copied({".shp": source.data} | beside) as path:
        return gdal.read_layer(path, "shapefile")
