"""GPX: the points of tracks, or else waypoints or the points of routes."""

from ..table import Table
from . import gdal, markup
from .source import Source

# GDAL's layers, each with its element and with the fields to keep.
_LAYERS = {
    "waypoints": ("wpt", ["name", "time"]),
    "track_points": ("trkpt", ["track_fid", "time"]),
    "route_points": ("rtept", ["name", "time"]),
}


def read(source: Source) -> Table:
    root = markup.tree(source.text)
    filled = [name for name, (tag, _) in _LAYERS.items() if root.find(f".//{tag}") is not None]
    filled.sort(key=lambda name: source.wanted == "trace" and name != "track_points")
    layer = source.choose("layer", filled, filled[:1])
    # GDAL would put a point that it cannot read at (0°, 0°).
    for place, point in enumerate(root.iter(_LAYERS[layer][0]), 1):
        for axis in ("lat", "lon"):
            try:
                float(point.get(axis, ""))
            except ValueError:
                raise ValueError(f"point {place}: {axis} is {point.get(axis)!r:.40}, not a number") from None
    root.attrib = {"version": "1.1"}
    with gdal.copied({".gpx": markup.as_bytes(root)}) as path:
        table = gdal.read_layer(path, "GPX file", layer, _LAYERS[layer][1])
    places, columns = table.whole()
    kept = {
        name.replace("track_fid", "track"): cells
        for name, cells in zip(table.header, columns, strict=True)
        if any(cell is not None for cell in cells)
    }
    table = Table.of_columns(list(kept), list(kept.values()), "point", places)
    table.shapes, table.units = 0, "degrees"
    return table
