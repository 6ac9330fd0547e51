"""How deep collections of shapes may go. GEOS reads them by recursion, and a deep one crashes the process."""

import struct
from collections.abc import Iterable

import numpy as np

_DEEPEST = 100
_HEADER = 9  # bytes that a level of WKB takes at least
_BYTE_ORDERS = {0: ">", 1: "<"}
_POINT, _POLYGON = 1, 3
_LINES = (2, 8)  # straight and circular
_HAS_Z, _HAS_M, _HAS_SRID = 0x80000000, 0x40000000, 0x20000000


def check_nesting(shapes: Iterable[object]) -> None:
    """Refuse WKT or WKB that is nested too deeply."""
    for shape in shapes:
        if isinstance(shape, str) and shape.count("(") > _DEEPEST:
            codes = np.frombuffer(shape.encode("ascii", "ignore"), np.uint8)
            brackets = codes[(codes == ord("(")) | (codes == ord(")"))]
            too_deep = np.cumsum(np.where(brackets == ord("("), 1, -1)).max() > _DEEPEST
        else:
            too_deep = isinstance(shape, bytes) and len(shape) > _DEEPEST * _HEADER and _is_deep(shape)
        if too_deep:
            raise ValueError(
                f"a shape is nested more than {_DEEPEST} deep; save it as plain polygons or points"
            )


def _is_deep(wkb: bytes) -> bool:
    at = 0
    order = "<"
    unread = [1]  # how many shapes are still to come on each level

    def next_integer() -> int:
        nonlocal at
        at += 4
        return int(struct.unpack_from(f"{order}I", wkb, at - 4)[0])

    try:
        while unread and len(unread) <= _DEEPEST:
            if not unread[-1]:
                unread.pop()
                continue
            unread[-1] -= 1
            order = _BYTE_ORDERS.get(wkb[at], order)
            at += 1
            code = next_integer()
            # ISO's form adds 1000 to the kind for z, 2000 for m, and 3000 for both.
            iso, kind = divmod(code & 0xFFFF, 1000)
            corner = 16  # bytes
            if code & _HAS_Z or iso in (1, 3):
                corner += 8
            if code & _HAS_M or iso in (2, 3):
                corner += 8
            if code & _HAS_SRID:
                at += 4
            if kind == _POINT:
                at += corner
            elif kind == _POLYGON or kind in _LINES:
                lines = next_integer() if kind == _POLYGON else 1
                for _ in range(lines):
                    corners = next_integer()
                    at += corners * corner
            else:
                unread.append(next_integer())
    except (IndexError, struct.error):  # It is cut short, which GEOS finds at the same place.
        return False
    return bool(unread)
