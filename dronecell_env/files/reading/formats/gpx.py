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
    if source.wanted == "trace":
        filled.sort(key=lambda name: name != "track_points")
    layer = source.choose("layer", filled, filled[:1])
    tag, fields = _LAYERS[layer]
    # GDAL would put a point that it cannot read at (0°, 0°).
    for place, point in enumerate(root.iter(tag), 1):
        for axis in ("lat", "lon"):
            try:
                float(point.get(axis, ""))
            except ValueError:
                raise ValueError(f"point {place}: {axis} is {point.get(axis)!r:.40}, not a number") from None
    root.attrib = {"version": "1.1"}
    with gdal.copied({".gpx": markup.as_bytes(root)}) as path:
        table = gdal.read_layer(path, "GPX file", layer, fields)
    places, columns = table.whole()
    kept = {
        name.replace("track_fid", "track"): cells
        for name, cells in zip(table.header, columns, strict=True)
        if any(cell is not None for cell in cells)
    }
    return Table.of_named(kept, "point", places, shapes=0, units="degrees")
