"""What OpenStreetMap's and Overture's tags say of a building besides its height."""

import re

import numpy as np
import shapely

from .cells import as_text
from .footprints import Footprints
from .heights import key_and_unit

_PACKED_TAGS = ("height", "building:levels", "building", "building:part", "location")
_NO = ("", "no", "false", "0", "0.0", "nan")
_SLIVER = 0.25  # metres; half the width of what is left where parts are drawn a little off their outline


def unpack_other_tags(found: Footprints) -> None:
    """Make columns of the tags that ogr2ogr puts into one text, such as "height"=>"21"."""
    if "other_tags" not in found.table.header:
        return
    texts = list(map(as_text, found.columns[found.table.header.index("other_tags")]))
    for tag in _PACKED_TAGS:
        pair = re.compile(f'(?:^|,)"{tag}"=>"([^"]*)"')
        found.table.header.append(f"other_tags.{tag}")
        found.columns.append([value[1] if value else None for value in map(pair.search, texts)])


def is_tagged(found: Footprints, key: str, value: str | None = None) -> np.ndarray:
    """Return which shapes have a tag with this value, or else with any that does not say no."""
    tagged = np.zeros(len(found.rows), bool)
    for name in found.table.header:
        if key_and_unit(name)[0] == key:
            texts = [as_text(cell).lower() for cell in found.cells(name)]
            tagged |= [text == value if value else text not in _NO for text in texts]
    return tagged


def is_underground(found: Footprints) -> np.ndarray:
    # A shapefile cuts is_underground to ten letters.
    flags = [is_tagged(found, key) for key in ("isunderground", "isundergr")]
    return np.any([*flags, is_tagged(found, "location", "underground")], axis=0)


def may_be_building(found: Footprints) -> np.ndarray:
    """Return which shapes may be buildings. A file that tags its buildings as such may hold parks and roads too."""
    tagged = is_tagged(found, "building")
    return tagged if tagged.any() else ~tagged


def cut_parts_from_outlines(found: Footprints) -> None:
    """Cut a building's parts out of its outline.

    An outline has the height of its tallest part, so it stands only where no part does.
    """
    is_part = is_tagged(found, "buildingpart")
    parts = found.shapes[is_part]
    outlines = np.flatnonzero(~is_part)
    inner, outer = shapely.STRtree(found.shapes[outlines]).query(shapely.point_on_surface(parts), "within")
    for outline in np.unique(outer):
        index = outlines[outline]
        rest = shapely.difference(found.shapes[index], shapely.union_all(parts[inner[outer == outline]]))
        found.shapes[index] = rest.buffer(-_SLIVER, join_style="mitre").buffer(_SLIVER, join_style="mitre")
    found.keep(~shapely.is_empty(found.shapes), "outline(s) that their parts replace")
    if len(outer):
        found.table.notes.append(f"parts have their own heights in {len(np.unique(outer)):,} building(s)")
