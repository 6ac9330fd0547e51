"""Flights as an animation that a notebook shows."""

import base64
import html
import tempfile
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from pathlib import Path

from ..problem.state import Snapshot
from ..scenario import Scenario
from ..solvers.yardstick import Yardstick
from .show import show


@dataclass(frozen=True)
class Animation:
    titles: tuple[str, ...]
    gif: bytes = field(repr=False)

    def _repr_html_(self) -> str:
        words, data = html.escape(", ".join(self.titles)), base64.b64encode(self.gif).decode()
        return f'<img alt="{words}" style="max-width: 100%" src="data:image/gif;base64,{data}">'


def animate(
    scenario: Scenario,
    flights: Mapping[str, Iterable[Snapshot]],
    *,
    frames_per_step: int = 2,
    view: str = "flat",
    yardstick: Yardstick | None = None,
    note: str = "",
) -> Animation:
    """Make an animation of flights side by side, for a notebook.

    Args:
        scenario: the settings that they were flown with.
        flights: up to 12, by title. A flight is its Snapshots, from the reset on.
        frames_per_step: there are 25 frames in a second.
        view: "flat" or "3d".
        yardstick: what the flights are measured against. It is needed only for fair service to users who move.
        note: a line of text for the foot of every frame.

    Returns:
        An object that a notebook shows when it ends a cell. Its `gif` holds the bytes of the GIF.
    """
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "flights.gif"
        show(
            scenario,
            flights,
            video=path,
            frames_per_step=frames_per_step,
            view=view,
            yardstick=yardstick,
            note=note,
        )
        return Animation(tuple(flights), path.read_bytes())
