"""The paper's channel as a table of SNRs, for stages that need very many links. It is right to about 10⁻⁷."""

import functools
import math

import numpy as np

from ...kernels.compiling import at_least, inline
from ...problem.channels.paper import Channel

_SLOPES = 1 << 14


@functools.lru_cache(maxsize=8)
def snr_by_slope(channel: Channel, sinr_at_no_loss: float) -> np.ndarray:
    """The SNR at a distance of 1 m, by h ÷ (h + r)."""
    h = np.append(np.linspace(0, 1, _SLOPES + 1), 1)
    length = np.hypot(h, 1 - h)
    return 10 ** ((sinr_at_no_loss - channel.path_loss(h / length, (1 - h) / length)) / 10)


@inline
def snr_at(by_slope: np.ndarray, h: float, squared_radius: float) -> float:
    at = _SLOPES * h / at_least(h + math.sqrt(squared_radius), 1e-300)
    entry = np.uint64(np.int64(at))
    below, above = by_slope[entry], by_slope[entry + np.uint64(1)]
    return (below + (at - np.int64(entry)) * (above - below)) / at_least(squared_radius + h * h, 1e-200)
