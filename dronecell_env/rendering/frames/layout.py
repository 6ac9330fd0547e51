"""Where the parts of each flight's panel stand in a frame."""

import math
from typing import NamedTuple

from .canvas import Rect

MARGIN = 18
_GAP = 20
_WIDTH, _HEIGHT = 960, 560  # of one flight
_COLUMN, _MOST_COLUMNS = 480, 4  # for several
_NOWHERE = Rect(0, 0, 0, 0)


class Panel(NamedTuple):
    """The 3-D view stands in the place of the map. It has no side view, and if it is alone, no strip."""

    heading: Rect
    map: Rect
    side: Rect
    strip: Rect

    @property
    def view(self) -> Rect:
        """The map without the row for its scale bar."""
        return Rect(self.map.topleft, (self.map.width, self.map.height - 22))


def one_panel(aspect: float, is_3d: bool) -> Panel:
    """Lay out the panel of one flight. The charts stand beside the map, or below that of a long area."""
    heading = Rect(MARGIN, 14, _WIDTH - 2 * MARGIN, 58)
    body = Rect(MARGIN, heading.bottom, heading.width, _HEIGHT - heading.bottom)
    if is_3d:
        return Panel(heading, body, _NOWHERE, _NOWHERE)
    if aspect > 2.4:
        map_box = Rect(body.topleft, (body.width, min(round(900 / aspect) + 150, 280)))
        side = Rect(body.left, map_box.bottom + 8, (body.width - _GAP) // 2, body.height - map_box.height - 8)
        return Panel(heading, map_box, side, side.move(side.width + _GAP, 0))
    map_box = Rect(body.topleft, (min(max(round(438 * aspect) + 28, 340), 560), body.height))
    side = Rect(map_box.right + _GAP, body.top, body.width - map_box.width - _GAP, 292)
    return Panel(heading, map_box, side, Rect(side.left, side.bottom + 16, side.width, body.height - 308))


def columns_of_panels(count: int, aspect: float, is_3d: bool) -> list[Panel]:
    heading = Rect(MARGIN, 14, _COLUMN - 2 * MARGIN, 80)
    flat_height = 2 * round(min(max(208 / aspect + 25, 80), 205))  # even, as MP4 needs
    map_box = Rect(heading.bottomleft, (heading.width, 380 if is_3d else flat_height))
    side = _NOWHERE if is_3d else Rect(MARGIN, map_box.bottom + 6, heading.width, 180)
    strip = Rect(MARGIN, max(map_box.bottom, side.bottom) + 8, heading.width, 112)
    rows = math.ceil(count / _MOST_COLUMNS)
    places = [divmod(k, math.ceil(count / rows)) for k in range(count)]
    shifts = [(column * _COLUMN, row * (strip.bottom + 10)) for row, column in places]
    return [Panel(*(box.move(shift) for box in (heading, map_box, side, strip))) for shift in shifts]
