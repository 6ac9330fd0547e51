"""What all plots share: the figure with its legend, lines, and the drones' labels."""

import io
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib import rc_context
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties
from matplotlib.layout_engine import ConstrainedLayoutEngine
from matplotlib.textpath import text_to_path
from matplotlib.transforms import Affine2D

from ...files import PathLike, atomic
from .. import style
from ..content.labels import Label, free_spots

_POINTS_PER_PIXEL = 0.75
_NO_LAYOUT: dict[Any, bool] = {"figure.autolayout": False, "figure.constrained_layout.use": False}
_FONT = FontProperties(size=9, weight="bold")
_PLATE = {"boxstyle": "round,pad=0.08", "color": "white", "alpha": 0.85, "linewidth": 0}


class NotebookFigure(Figure):
    """A Figure that a notebook shows, though pyplot does not know of it."""

    def _repr_png_(self) -> bytes:
        self.savefig(buffer := io.BytesIO(), format="png", dpi=100)
        return buffer.getvalue()


def new_figure(path: PathLike | None) -> Figure:
    """Make a figure. `path` is where it will be saved, and is checked now."""
    if path is not None and Path(path).suffix.lower() not in (".png", ".svg", ".pdf"):
        raise ValueError(f"a plot's name must end in .png, .svg or .pdf, not {Path(path).name!r}")
    return NotebookFigure((10, 6), dpi=200, layout=ConstrainedLayoutEngine(w_pad=0.1, h_pad=0.08))


def finish(figure: Figure, path: PathLike | None, labels: dict[Axes, list[Label]]) -> Figure:
    """Add one legend for all the axes and the drones' labels, and save."""
    handles = {}
    for axes in figure.axes:
        for handle, words in zip(*axes.get_legend_handles_labels(), strict=True):
            handles[plain(words)] = handle
    columns = min(max(130 // (max(map(len, handles)) + 7), 1), 6)
    figure.legend(handles.values(), handles.keys(), loc="outside lower center", ncols=columns, frameon=False)
    layout = figure.get_layout_engine()
    assert layout is not None
    layout.execute(figure)  # the labels' free spots depend on the axes' size
    for axes, own in labels.items():
        _draw_labels(axes, own)
    if path is not None:
        with rc_context(_NO_LAYOUT), atomic(path) as scratch:
            figure.set_layout_engine(None)  # or saving would lay it out again
            figure.savefig(scratch)
        figure.set_layout_engine(layout)
    return figure


def plain(words: str) -> str:
    """Escape dollar signs, between which matplotlib would read a formula."""
    return words.replace("$", r"\$")


def colour(rgb: style.Colour) -> str:
    return f"#{bytes(rgb).hex()}"


def line_look(pen: style.Pen) -> dict[str, Any]:
    width, dashes = pen.width * _POINTS_PER_PIXEL, "--" if pen.dashed else "-"
    return {"color": colour(pen.colour), "linewidth": width, "linestyle": dashes, "label": pen.words}


def draw_lines(axes: Axes, lines: Iterable[np.ndarray], pen: style.Pen) -> None:
    """Draw lines as one line with gaps, which is far quicker than drawing many."""
    pieces = [np.vstack([line[:, :2], (np.nan, np.nan)]) for line in lines]
    if pieces:
        axes.plot(*np.vstack(pieces).T, zorder=1.5, **line_look(pen))


def draw_marks(
    axes: Axes, points: np.ndarray, marker: str, size: float, rgb: style.Colour, **look: Any
) -> None:
    """Draw markers over the users."""
    axes.plot(points[:, 0], points[:, 1], marker, markersize=size, color=colour(rgb), zorder=5, **look)


def _size_of(label: Label) -> tuple[float, float]:
    width, _, _ = text_to_path.get_text_width_height_descent(label.words, _FONT, ismath=False)
    return width + 3, 11


def _draw_labels(axes: Axes, labels: list[Label]) -> None:
    """Draw labels in free spots. Their anchors are in the axes' units. The free spots are found in points."""
    axes.apply_aspect()
    to_points = axes.transData + Affine2D().scale(72 / axes.figure.dpi)
    labels = [label._replace(anchor=to_points.transform(label.anchor)) for label in labels]
    bounds = axes.bbox.get_points() * 72 / axes.figure.dpi
    for (anchor, words, rgb), centre, is_far in free_spots(labels, _size_of, (12, 12), bounds):
        leader = {"arrowstyle": "-", "color": colour(rgb), "linewidth": 0.6, "shrinkA": 0} if is_far else None
        place, offset = tuple(to_points.inverted().transform(anchor)), tuple(centre - anchor)
        text = axes.annotate(words, place, offset, textcoords="offset points", arrowprops=leader, bbox=_PLATE)
        text.set(font=_FONT, color=colour(rgb), ha="center", va="center", zorder=6)
        text.set(in_layout=False, parse_math=False)
