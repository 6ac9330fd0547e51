"""XML, parsed so that no entity is expanded and nothing outside the file is opened."""

import re
from collections.abc import Callable
from xml.etree import ElementTree
from xml.parsers import expat

ENTITIES = "its XML declares entities, which are never expanded; remove the DOCTYPE, or save it again"

_PROLOGUE = re.compile(
    r"(?:\s|<\?.*?\?>|<!--.*?-->)*+<(?:!DOCTYPE\s+)?(?:[\w.-]+:)?([A-Za-z][\w.-]*)", re.DOTALL
)


def root_name(text: str) -> str | None:
    """Return the name of the outermost element, or None if the text is not XML."""
    found = _PROLOGUE.match(text)
    # Some plain tables are headed <time> <id> <x> <y>.
    return found[1] if found and ("</" in text or "/>" in text or "<?xml" in found[0]) else None


def scan(
    text: str,
    start: Callable[[str, dict[str, str]], object],
    end: Callable[[str], object] | None = None,
    characters: Callable[[str], object] | None = None,
) -> None:
    def refuse(*_: object) -> None:
        raise ValueError(ENTITIES)

    parser = expat.ParserCreate()
    parser.buffer_text = True
    parser.EntityDeclHandler = refuse
    parser.StartElementHandler = start
    parser.EndElementHandler = end
    parser.CharacterDataHandler = characters
    try:
        parser.Parse(text.lstrip(), True)
    except expat.ExpatError as error:
        raise ValueError(f"not valid XML ({error})") from None


def tree(text: str) -> ElementTree.Element:
    builder = ElementTree.TreeBuilder()
    scan(text, builder.start, builder.end, builder.data)
    return builder.close()


def as_bytes(root: ElementTree.Element) -> bytes:
    """Write a document as plain UTF-8 with no DOCTYPE or comment, so that GDAL sees only what was checked here."""
    try:
        return b'<?xml version="1.0" encoding="UTF-8"?>\n' + ElementTree.tostring(root, "unicode").encode()
    except RecursionError:
        raise ValueError("the XML is nested too deeply") from None
