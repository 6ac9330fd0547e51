"""One limit for the formats that are parsed whole. A parsed value takes up to a hundred times its bytes."""

import numpy as np

MAX_VALUES = 10_000_000
# Grids and JSON are parsed in C, and take less room. Tables and SUMO's output are read piece by piece.
_SCALES = {"esri_grid": 2.5, "records": 2.5, "sumo": 5, "delimited": None}
_CHUNK = 2**22
# For each byte, whether it parts two values, and whether it opens a line, a tag or a list.
_SEPARATES = np.isin(np.arange(256), list(b" \t\n\v\f,;"))
_OPENS = np.isin(np.arange(256), list(b"\n<[{("))


def check_values(text: str, format_name: str) -> None:
    """Refuse a text with too many words, numbers, lines, tags and brackets, before any is parsed."""
    scale = _SCALES.get(format_name, 1)
    if scale is None or len(text) <= (limit := int(scale * MAX_VALUES)):
        return
    count = 0
    for start in range(0, len(text), _CHUNK):
        codes = np.frombuffer(text[start : start + _CHUNK + 1].encode("ascii", "replace"), np.uint8)
        # Other spaces than ASCII's became "?", and str.split cuts at control characters too.
        gaps = _SEPARATES[codes] | (codes == ord("?")) | (codes < ord(" "))
        count += int(np.count_nonzero(_OPENS[codes[1:]] | (gaps[:-1] & ~gaps[1:])))
        if count > limit:
            raise ValueError(
                f"the file is past the limit of {limit:,} values, lines and tags for its format; "
                "save a part of it, or save it as CSV or a GeoPackage"
            )
