"""Writes frames to a GIF, an MP4 or a PNG as they come, holding only the last."""

import contextlib
from collections import deque
from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np
from PIL import GifImagePlugin, Image

from ... import checks
from ...files import PathLike, atomic

FPS = 25  # a GIF counts time in hundredths of a second
_UNCHANGED = 0  # the transparent entry of each palette
_HARMLESS = 400  # a colour's squared error × the root of its number of pixels

_Recorder = Iterator[Callable[[np.ndarray], None]]  # gives the function that takes each frame


def check_video(path: PathLike) -> str:
    """Return the suffix, if this kind of file can be written."""
    suffix = Path(path).suffix.lower()
    if suffix not in _WRITERS:
        raise ValueError(f"a video's name must end in .gif, .mp4 or .png, not {Path(path).name!r}")
    if suffix == ".mp4":
        checks.import_extra("imageio_ffmpeg", "video")
    return suffix


@contextlib.contextmanager
def recording(path: PathLike, size: tuple[int, int]) -> _Recorder:
    """Yield a function that records a frame. The file appears when the block ends without an error."""
    writer = _WRITERS[check_video(path)]
    with atomic(path) as scratch:
        scratch.touch()  # a folder that cannot be written to fails now
        with writer(scratch, size) as record:
            yield record


@contextlib.contextmanager
def _png(path: Path, size: tuple[int, int]) -> _Recorder:
    last: deque[np.ndarray] = deque(maxlen=1)
    yield last.append
    Image.fromarray(last[0]).save(path)


@contextlib.contextmanager
def _mp4(path: Path, size: tuple[int, int]) -> _Recorder:
    encoder = checks.import_extra("imageio_ffmpeg", "video").write_frames(
        str(path.absolute()), size, fps=FPS, quality=7, macro_block_size=2, codec="libx264"
    )
    with contextlib.closing(encoder):
        next(encoder)
        yield encoder.send


@contextlib.contextmanager
def _gif(path: Path, size: tuple[int, int]) -> _Recorder:
    """Yield a function that adds a frame to a GIF.

    Pillow's own writer holds every frame, so its encoder gets them one by one: just what has changed.
    """
    shown = None

    def record(frame: np.ndarray) -> None:
        nonlocal shown
        patch, corner = _changes(~frame if shown is None else shown, frame)  # at first, every pixel differs
        settings = {"duration": 1000 // FPS, "transparency": _UNCHANGED, "disposal": 1}
        parts = GifImagePlugin.getdata(patch, corner, include_color_table=True, **settings)
        file.writelines(parts)
        parts.clear()  # Pillow frees them only at a garbage collection
        shown = frame

    screen = Image.new("P", size)
    screen.putpalette(bytes(6))
    header, _ = GifImagePlugin.getheader(screen, info={"loop": 0, "optimize": False})
    with path.open("wb") as file:
        file.writelines(header)
        yield record
        file.write(b";")


def _changes(shown: np.ndarray, frame: np.ndarray) -> tuple[Image.Image, tuple[int, int]]:
    """Return the smallest patch that turns `shown` into `frame`, with a palette of its own, and its corner."""
    differs = shown != frame
    changed = differs[..., 0] | differs[..., 1] | differs[..., 2]
    if not changed.any():  # a GIF's frame cannot be empty
        changed[0, 0] = True
    rows, columns = np.divmod(np.flatnonzero(changed), changed.shape[1])
    pixels = frame[rows, columns]
    codes = pixels @ (1 << 16, 1 << 8, 1)
    _, first, which, counts = np.unique(codes, return_index=True, return_inverse=True, return_counts=True)
    palette, nearest = _palette(pixels[first], counts)
    top, left = int(rows.min()), int(columns.min())
    patch = np.full((rows.max() - top + 1, columns.max() - left + 1), _UNCHANGED, np.uint8)
    patch[rows - top, columns - left] = nearest[which] + 1
    image = Image.fromarray(patch)
    image.putpalette(bytes(3) + palette.tobytes())
    return image, (left, top)


def _palette(colours: np.ndarray, counts: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Choose a palette from the colours, and return it with the entry for each.

    A common colour must be matched more closely than a rare one.

    It stops as soon as all are matched well enough, since fewer colours make a smaller file.
    """
    channels = colours.T.astype(np.float32, order="C")
    weights = np.sqrt(counts, dtype=np.float32)
    errors = np.full(len(counts), 1e6, np.float32)
    nearest = np.zeros(len(counts), int)
    chosen: list[int] = []
    while len(chosen) < 255 and (harm := errors * weights).max() > _HARMLESS:
        worst = int(harm.argmax())
        distances = np.square(channels - channels[:, [worst]]).sum(axis=0)
        nearest[distances < errors] = len(chosen)
        errors = np.minimum(errors, distances)
        chosen.append(worst)
    return colours[chosen], nearest


_WRITERS = {".gif": _gif, ".mp4": _mp4, ".png": _png}
