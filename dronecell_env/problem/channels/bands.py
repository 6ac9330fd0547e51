"""The paper's footprints, tabled for thin bands of altitude. Most links are then settled without the formula."""

import functools

import numpy as np

from .paper import Channel, turning_altitudes

BANDS = 2048
# From anywhere in a band, users within the squared radius `sure` are covered, and users beyond `possible` are not.
BAND = np.dtype([("sure", "f8"), ("possible", "f8"), ("radius", "f8")], align=True)


def band_edges(altitude: tuple[float, float], count: int = BANDS) -> np.ndarray:
    """Return the edges of so many bands, of which the last begins at the top altitude."""
    low, high = altitude
    return low + max(high - low, 1e-9) / (count - 1) * np.arange(count + 1)


@functools.lru_cache(maxsize=64)
def channel_bands(
    channel: Channel, limit: float, altitude: tuple[float, float], count: int = BANDS
) -> np.ndarray:
    """Return an array (count,) of BAND, for a limit of loss in dB."""
    edges = band_edges(altitude, count)
    radii = channel.footprint(edges, limit)
    inner = np.minimum(radii[:-1], radii[1:])
    outer = np.maximum(radii[:-1], radii[1:])
    for turn in turning_altitudes(channel, limit):
        band = (edges[:-1] <= turn) & (turn <= edges[1:])
        radius = channel.footprint(turn, limit)
        inner[band] = np.minimum(inner[band], radius)
        outer[band] = np.maximum(outer[band], radius)
    rounding = 1e-6 * (outer.max() + 1)
    bands = np.zeros(len(inner), BAND)
    bands["sure"] = np.where(inner > rounding, (inner - rounding) ** 2, -1.0)
    bands["possible"] = (outer + rounding) ** 2
    bands["radius"] = (inner + outer) / 2
    return bands
