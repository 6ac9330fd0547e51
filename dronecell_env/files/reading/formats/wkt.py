"""Well-known text: one shape after another."""

import re

from ..cells import WKT_START
from ..table import Table
from .source import Source

_NEXT = re.compile(rf"^(?=[ \t\"]*{WKT_START})", re.IGNORECASE | re.MULTILINE)
_ALONE = re.compile(
    rf"(\s*#.*\n)*[\s\"]*{WKT_START}([-+.,\d\s()e]*\))?\"?[ ,;]*$", re.IGNORECASE | re.MULTILINE
)
_COMMENT = re.compile(r"^\s*#.*", re.MULTILINE)


def recognises(source: Source) -> bool:
    """Shapes with other cells beside them are a text table."""
    return bool(_ALONE.match(source.head))


def read(source: Source) -> Table:
    shapes = [text.strip('\n\t ,;"') for text in _NEXT.split(_COMMENT.sub("", source.text))[1:]]
    return Table.of_columns(["geometry"], [shapes], "shape")
