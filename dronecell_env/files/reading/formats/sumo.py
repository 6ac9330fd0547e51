"""SUMO's floating-car output: every vehicle's and person's place at each time step."""

import re

from ..table import Table
from . import markup
from .source import Source

_GEO = re.compile(r'<fcd-output\.geo value="(true|1|yes|on|x)"', re.IGNORECASE)


def read(source: Source) -> Table:
    times: list[str | None] = []
    ids: list[str | None] = []
    x: list[str | None] = []
    y: list[str | None] = []
    now = None

    def start(tag: str, values: dict[str, str]) -> None:
        nonlocal now
        if tag == "timestep":
            now = values.get("time")
        elif tag in ("vehicle", "person"):
            name = values.get("id")
            times.append(now)
            # The prefix keeps a person apart from a vehicle of the same id, and "7.0" apart from "7".
            ids.append(name and f"{tag} {name}")
            x.append(values.get("x"))
            y.append(values.get("y"))

    markup.scan(source.text, start)
    table = Table.of_columns(["time (s)", "id", "x", "y"], [times, ids, x, y], "sighting", position=(2, 3))
    if "<fcd-output " in source.head:  # SUMO lists its options in a comment.
        table.units = "degrees" if _GEO.search(source.head) else "m"
    return table
