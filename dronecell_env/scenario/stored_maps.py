"""Radio maps in files: by themselves, and as the [path_loss] of a scenario."""

import base64
import io
import math
import zipfile
import zlib
from pathlib import Path
from typing import IO, Any

import numpy as np

from .. import checks
from ..files import PathLike
from ..problem.channels.radio_map import FORMAT, MAX_LOSSES, RadioMap

_ARRAYS = ("places", "points", "loss_db")
# What zipfile raises for an archive that is damaged, encrypted or packed in a rare way.
_UNREADABLE = (zipfile.BadZipFile, zlib.error, EOFError, KeyError, OSError, NotImplementedError, RuntimeError)


def load_radio_map(path: PathLike) -> RadioMap:
    """Read a .npz file with the arrays `places`, `points` and `loss_db`, as `RadioMap.save` writes it.

    Args:
        path: the file. No pickle in it is ever loaded.

    Returns:
        The map.
    """
    with Path(path).open("rb") as file:
        try:
            return _read(file)
        except ValueError as error:
            raise ValueError(f"{path}: {error}") from None


def _read(file: IO[bytes]) -> RadioMap:
    try:
        with zipfile.ZipFile(file) as archive:
            names = [name.removesuffix(".npy") for name in archive.namelist()]
            if "format" in names:
                version = _array(archive, "format")
                checks.file_format("radio map", version.item() if version.size == 1 else None, FORMAT)
            if missing := [name for name in _ARRAYS if name not in names]:
                advice = (
                    "; for gains, use RadioMap.from_gains" if any("gain" in name for name in names) else ""
                )
                raise ValueError(
                    f"a radio map needs the array {missing[0]}, and this holds {names!r:.80}{advice}"
                )
            arrays = [_array(archive, name) for name in _ARRAYS]
    except _UNREADABLE as error:
        raise ValueError(f"it is not a whole .npz file ({error})") from None
    return RadioMap(*arrays)


def _array(archive: zipfile.ZipFile, name: str) -> np.ndarray:
    """Read one array of an .npz file.

    Its header is checked first, so that a small file cannot ask for vast memory.
    """
    npy = np.lib.format
    with archive.open(f"{name}.npy") as member:
        version = npy.read_magic(member)
        read_header = npy.read_array_header_1_0 if version == (1, 0) else npy.read_array_header_2_0
        shape, _, kind = read_header(member)
        if kind.kind not in "iuf":
            raise ValueError(f"{name} must hold real numbers, not {kind}. No pickle is ever loaded")
        if math.prod(shape) > MAX_LOSSES:
            raise ValueError(f"{name} holds {math.prod(shape):,} numbers, past the limit of {MAX_LOSSES:,}")
        member.seek(0)
        return np.asarray(npy.read_array(member, allow_pickle=False))


def map_as_table(radio_map: RadioMap) -> dict[str, Any]:
    """Return a radio map as a TOML table, with its whole file in it as text."""
    return {"digest": radio_map._digest, "npz": base64.b64encode(radio_map._as_file).decode()}


def map_beside(toml: Path, radio_map: RadioMap) -> dict[str, Any]:
    """Write the map next to a scenario's file, under a name that no other map has."""
    path = toml.with_name(f"radio-map-{radio_map._digest}.npz")
    radio_map.save(path)
    return {"digest": radio_map._digest, "file": path.name}


def map_from_table(table: dict[str, Any], folder: Path) -> RadioMap:
    checks.keywords("key in [path_loss]", table, ["file", "npz", "digest"])
    if "file" in table:
        radio_map = load_radio_map(folder / table["file"])
    else:
        radio_map = _read(io.BytesIO(base64.b64decode(table["npz"])))
    if table.get("digest", radio_map._digest) != radio_map._digest:
        raise ValueError(
            "the radio map is not the one that this scenario was saved with; to take it, delete `digest`"
        )
    return radio_map
