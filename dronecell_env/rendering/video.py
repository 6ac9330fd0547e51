"""Writes frames to a GIF, an MP4 or a PNG as they come, holding only the last."""

import contextlib
import functools
import itertools
from collections.abc import Callable, Generator, Iterator
from pathlib import Path

import numpy as np
from PIL import GifImagePlugin, Image

from .. import checks
from ..files import PathLike, atomic
from .style import COLOURS, INK, PAPER

FPS = 25  # a GIF counts time in hundredths of a second
_UNCHANGED = 255  # the transparent entry of the GIF's palette

Writer = Generator[None, np.ndarray, None]


def check_video(path: PathLike) -> str:
    """The suffix, if this kind of file can be written."""
    suffix = Path(path).suffix.lower()
    if suffix not in _WRITERS:
        raise ValueError(f"a video's name must end in .gif, .mp4 or .png, not {Path(path).name!r}")
    if suffix == ".mp4":
        checks.import_extra("imageio_ffmpeg", "video")
    return suffix


@contextlib.contextmanager
def recording(path: PathLike) -> Iterator[Callable[[np.ndarray], None]]:
    """Gives the function that takes each frame. The file appears when the block ends without an error."""
    write = _WRITERS[check_video(path)]
    with atomic(path) as scratch:
        scratch.touch()  # a folder that cannot be written to fails now
        with contextlib.closing(write(scratch)) as writer:
            next(writer)
            yield writer.send


def _png(path: Path) -> Writer:
    frame = yield
    try:
        while True:
            frame = yield
    finally:
        Image.fromarray(frame).save(path)


def _mp4(path: Path) -> Writer:
    frame = yield
    encoder = checks.import_extra("imageio_ffmpeg", "video").write_frames(
        str(path.absolute()), frame.shape[1::-1], fps=FPS, quality=7, macro_block_size=2, codec="libx264"
    )
    with contextlib.closing(encoder):
        next(encoder)
        while True:
            encoder.send(frame)
            frame = yield


def _gif(path: Path) -> Writer:
    """Pillow's own writer holds every frame, so its encoder gets them one by one: just what has changed."""
    frame = yield
    screen = Image.new("P", frame.shape[1::-1])
    screen.putpalette(_palette().tobytes().ljust(768, b"\0"))
    shown = ~frame
    with path.open("wb") as file:
        file.writelines(GifImagePlugin.getheader(screen, info={"loop": 0, "optimize": False})[0])
        try:
            while True:
                patch, corner = _changes(shown, frame)
                settings = {"duration": 1000 // FPS, "transparency": _UNCHANGED, "disposal": 1}
                file.writelines(parts := GifImagePlugin.getdata(patch, corner, **settings))
                parts.clear()  # Pillow frees them only at a garbage collection
                shown, frame = frame, (yield)
        finally:
            file.write(b";")


def _changes(shown: np.ndarray, frame: np.ndarray) -> tuple[Image.Image, tuple[int, int]]:
    """The smallest patch that turns `shown` into `frame`, and its corner."""
    differs = shown != frame
    changed = differs[..., 0] | differs[..., 1] | differs[..., 2]
    changed[0, 0] |= not changed.any()  # a GIF's frame cannot be empty
    rows, columns = np.divmod(np.flatnonzero(changed), changed.shape[1])
    pixels = frame[rows, columns]
    _, first, which = np.unique(pixels @ (1 << 16, 1 << 8, 1), return_index=True, return_inverse=True)
    palette = _palette().astype(int)
    nearest = ((palette**2).sum(axis=1) - 2 * (pixels[first] @ palette.T)).argmin(axis=1)
    top, left = int(rows.min()), int(columns.min())
    patch = np.full((rows.max() - top + 1, columns.max() - left + 1), _UNCHANGED, np.uint8)
    patch[rows - top, columns - left] = nearest[which]
    return Image.fromarray(patch), (left, top)


@functools.cache
def _palette() -> np.ndarray:
    """The style's colours, and the blends that smoothing makes of them: most of all with the paper."""
    blends = [
        np.linspace(one, other, 14 if PAPER in (one, other) else 4 if INK in (one, other) else 5)
        for one, other in itertools.combinations(COLOURS, 2)
    ]
    return np.unique(np.vstack(blends).round().astype(np.uint8), axis=0)


_WRITERS = {".gif": _gif, ".mp4": _mp4, ".png": _png}
