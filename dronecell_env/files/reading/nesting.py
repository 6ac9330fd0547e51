"""How deep collections of shapes may go. GEOS reads them by recursion, and a deep one crashes the process."""

import struct
from collections.abc import Iterable

import numpy as np

_DEEPEST = 100
_HEADER = 9  # bytes that a level of WKB takes at least
_POINT, _POLYGON, _LINES = 1, 3, (2, 8)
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
    at, order, unread = 0, "<", [1]  # how many shapes are still to come on each level

    def take() -> int:
        nonlocal at
        at += 4
        return int(struct.unpack_from(f"{order}I", wkb, at - 4)[0])

    try:
        while unread and len(unread) <= _DEEPEST:
            if not unread[-1]:
                unread.pop()
                continue
            unread[-1] -= 1
            order, at = {0: ">", 1: "<"}.get(wkb[at], order), at + 1
            code = take()
            iso, kind = divmod(code & 0xFFFF, 1000)
            corner = 8 * (2 + bool(code & _HAS_Z or iso in (1, 3)) + bool(code & _HAS_M or iso in (2, 3)))
            at += 4 * bool(code & _HAS_SRID)
            if kind == _POINT:
                at += corner
            elif kind == _POLYGON or kind in _LINES:
                for _ in range(take() if kind == _POLYGON else 1):
                    corners = take()
                    at += corners * corner
            else:
                unread.append(take())
    except (IndexError, struct.error):  # It is cut short, which GEOS finds at the same place.
        return False
    return bool(unread)
