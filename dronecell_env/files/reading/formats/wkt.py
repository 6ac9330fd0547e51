"""Well-known text: one shape after another."""

import re

from ..cells import WKT_START
from ..table import Table
from .source import Source

_NEXT = re.compile(rf"^(?=[ \t\"]*{WKT_START})", re.IGNORECASE | re.MULTILINE)
_COMMENT = re.compile(r"^\s*#.*", re.MULTILINE)


def recognises(source: Source) -> bool:
    """Return whether a text holds shapes alone. Shapes with other cells beside them are a text table."""
    line = _COMMENT.sub("", source.head).lstrip().partition("\n")[0]
    alone = line.count("(") > line.count(")") or not line.rpartition(")")[2].strip('\t ,;"')
    return bool(_NEXT.match(line)) and alone


def read(source: Source) -> Table:
    shapes = [text.strip('\n\t ,;"') for text in _NEXT.split(_COMMENT.sub("", source.text))[1:]]
    return Table.of_columns(["geometry"], [shapes], "shape")
