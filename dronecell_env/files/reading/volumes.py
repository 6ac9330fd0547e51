"""What the European formats ED-269 and ED-318 say of a zone besides its polygon: a radius, and altitudes."""

import numpy as np
import shapely

from ...city.polygons import NO_CEILING
from .cells import as_text, is_number, number, number_or_nan
from .footprints import Footprints, check_corners
from .headings import METRES

RADIUS, RADIUS_UNIT = "circle radius", "circle radius unit"
_SIDES = 180


def draw_circles(found: Footprints) -> None:
    """Replace each centre, in degrees, with a polygon around its circle, so that none of the circle is lost."""
    import pyproj

    radii = np.array([number_or_nan(cell) for cell in found.cells(RADIUS)])
    in_feet = np.array([as_text(unit).lower() == "ft" for unit in found.cells(RADIUS_UNIT)], bool)
    radii[in_feet] *= METRES["ft"]
    circles = (radii > 0) & (radii < 1e6) & np.isfinite(shapely.get_x(found.shapes))
    if not circles.any():
        return
    check_corners(circles.sum() * _SIDES)
    centres = shapely.get_coordinates(found.shapes[circles])
    if not (np.abs(centres) <= (360, 90)).all():
        raise ValueError("a circle's centre must be a longitude and a latitude")
    reach = radii[circles, None] / np.cos(np.pi / _SIDES)
    bearings = np.arange(_SIDES) * 360 / _SIDES
    x, y, bearings, reach = np.broadcast_arrays(centres[:, :1], centres[:, 1:], bearings, reach)
    x, y, _ = pyproj.Geod(ellps="WGS84").fwd(x.copy(), y.copy(), bearings.copy(), reach.copy())
    found.shapes[circles] = shapely.polygons(np.stack([x, y], axis=-1))
    found.table.notes.append(f"{circles.sum():,} circle(s)")
    if count := np.count_nonzero(in_feet & circles):
        found.table.notes.append(f"{count:,} with the radius in feet, like the altitudes")


def altitudes_of(found: Footprints) -> np.ndarray | None:
    """Return each zone's floor and ceiling above the ground, or None if the file gives none.

    The ground's own height is not known, so a limit above the sea counts as no limit.
    """
    limits = np.tile([0.0, NO_CEILING], (len(found.shapes), 1))
    unusable = np.zeros(len(found.shapes), bool)
    units = [METRES.get(as_text(unit).lower()) for unit in found.cells("uomDimensions")]
    for side, name in enumerate(["lower", "upper"]):
        stated = zip(found.cells(f"{name}Limit"), found.cells(f"{name}VerticalReference"), units, strict=True)
        for index, (limit, reference, unit) in enumerate(stated):
            if is_number(limit) and unit and as_text(reference).upper() == "AGL":
                limits[index, side] = number(limit, ".") * unit
            elif as_text(limit):
                unusable[index] = True
    if unusable.any():
        found.table.notes.append(
            f"{unusable.sum():,} with a limit that is not in m or ft above the ground, and is not used"
        )
    if (upside_down := limits[:, 0] > limits[:, 1]).any():
        raise ValueError(f"{found.place_of_first(upside_down)} has its lower limit above its upper one")
    # An upper limit of 0 more likely stands for "unknown" than for a zone with no inside.
    limits[limits[:, 1] == 0, 1] = NO_CEILING
    return None if (limits == (0, NO_CEILING)).all() else limits
