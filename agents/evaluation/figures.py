"""The look that the plots share. Matplotlib is imported only when one is drawn, and needs no display."""

import itertools
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

from dronecell_env.files import atomic

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# Okabe and Ito's colours, which colour-blind readers can tell apart.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9")
_STYLE: dict[Any, Any] = {
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.grid": True,
    "axes.axisbelow": True,
    "grid.color": "#E6E6E6",
    "legend.frameon": False,
    "text.parse_math": False,  # a dollar sign in an agent's name stays one
    "axes.formatter.use_mathtext": False,
    "pdf.fonttype": 42,
}


def line_styles() -> Iterator[dict[str, Any]]:
    """Yield keywords for `plot`, for curves that differ by more than their colour."""
    dashes = ("-", "--", "-.", ":", (0, (5, 1, 1, 1, 1, 1)))
    for colour, dash, marker in zip(*map(itertools.cycle, (COLOURS, dashes, "osD^vPX"))):  # noqa: B905 (all are endless)
        yield {"color": colour, "linestyle": dash, "marker": marker}


def legend_text(name: str) -> str:
    """Return a name as a legend's label.

    Matplotlib leaves a label that starts with an underscore out of the legend.
    """
    name = name[-40:]
    return f" {name}" if name.startswith("_") else name


@contextmanager
def figure(*paths: Path, size: tuple[float, float]) -> Iterator["Figure"]:
    """Yield a Figure to draw on, and save it to each path at the end."""
    import matplotlib
    from matplotlib.figure import Figure

    with matplotlib.rc_context(_STYLE):
        drawn = Figure(figsize=size, layout="constrained")
        yield drawn
        for path in paths:
            with atomic(path) as scratch:
                drawn.savefig(scratch, dpi=150)
