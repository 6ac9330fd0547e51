"""What every format is given: a file's bytes, and what is asked of them."""

import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Literal

from .... import checks
from ..text import decode, read_bytes

Wanted = Literal["users", "trace", "buildings", "zones"]
POLYGONS = ("buildings", "zones")
PACKED = (".gz", ".bz2", ".xz")


@dataclass
class Source:
    data: bytes
    name: str
    beside: Callable[[str], bytes | None]  # the file of the same name with another suffix
    wanted: Wanted
    part: str | int | None  # the sheet, layer or variable that was asked for, until a format takes it
    notes: list[str] = field(default_factory=list)

    @cached_property
    def text(self) -> str:
        text, code_page = decode(self.data)
        if not text or text.isspace():
            raise ValueError("the file is empty")
        if code_page:
            self.notes.append(f"encoding taken to be {code_page}")
        return text

    @property
    def head(self) -> str:
        """Enough of the text to tell its format."""
        return self.text[: 2**16]

    @property
    def suffix(self) -> str:
        return Path(self.name).suffix.lower()

    def projection(self) -> str | None:
        """Return what the .prj file beside it says."""
        return decode(self.beside(".prj") or b"")[0].strip() or None

    @property
    def part_option(self) -> str:
        return "layer=" if self.wanted in POLYGONS else "--sheet"

    def choose(self, kind: str, names: Sequence[str], likely: Sequence[str]) -> str:
        """Return the part that was asked for, by name or number, or else the only likely one."""
        asked, self.part = self.part, None
        if asked is not None:
            by_key = {str(number): name for number, name in enumerate(names, 1)}
            by_key |= {name.casefold(): name for name in names} | {name: name for name in names}
            found = by_key.get(str(asked), by_key.get(str(asked).casefold()))
            if found is None:
                raise ValueError(checks.unknown(self.part_option, asked, names))
            likely = [found]
        if len(likely) > 1:
            raise ValueError(f"{kind}s {listed(likely)} all hold data; choose with {self.part_option}")
        if not likely:
            held = "polygons" if self.wanted in POLYGONS else "a table of positions"
            raise ValueError(f"no {kind} holds {held}" + (f"; it has {listed(names)}" if names else ""))
        self.notes.append(f"{kind} {likely[0]!r}")
        return likely[0]


def listed(names: Sequence[str]) -> str:
    return ", ".join(repr(name[:40]) for name in names[:20]) + (", …" if len(names) > 20 else "")


def read_beside(path: Path, suffix: str) -> bytes | None:
    names = [path, path.with_suffix("")] if path.suffix.lower() in PACKED else [path]
    for sibling in (name.with_suffix(ending) for name in names for ending in (suffix, suffix.upper())):
        if sibling.is_file():
            if sibling.resolve().parent not in (path.parent.resolve(), path.resolve().parent):
                raise ValueError(f"{sibling.name} is a link out of the file's folder; copy it there")
            return read_bytes(sibling)
    return None


@contextmanager
def parsing(kind: str) -> Iterator[None]:
    """Turn any exception of a parser into a ValueError, and hide its warnings.

    Parsers meet damaged bytes with exceptions of every type, and warn of styles that we never read.
    """
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    except Exception as error:
        raise ValueError(f"not a readable {kind} ({' '.join(str(error).split()):.120})") from None
