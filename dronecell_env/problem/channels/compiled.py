"""The paper's path loss in compiled code, which gives the same digits on every processor."""

import math

import numpy as np

from ...kernels.compiling import inline, kernel

Parameters = tuple[float, float, float, float]


@inline
def loss(link: Parameters, h: float, r: float) -> float:
    """The paper's (3), for its constants (a, b, A, B)."""
    a, b, los_gain, offset = link
    elevation = math.degrees(math.atan2(h, r))
    return 10 * math.log10(h * h + r * r) + los_gain / (1 + a * math.exp(-b * (elevation - a))) + offset


@kernel
def one_loss(link: Parameters, h: float, r: float) -> float:
    return loss(link, h, r)


@kernel
def losses(link: Parameters, h: np.ndarray, r: np.ndarray, out: np.ndarray) -> None:
    for i in range(len(out)):
        out[i] = loss(link, h[i], r[i])


@kernel
def radii(link: Parameters, h: np.ndarray, limit: np.ndarray, out: np.ndarray) -> None:
    _, _, los_gain, offset = link
    for i in range(len(out)):
        # No link reaches farther than one that is all line of sight.
        inside, outside = 0.0, 10 ** ((limit[i] - los_gain - offset) / 20)
        for _ in range(64):
            middle = (inside + outside) / 2
            if loss(link, h[i], middle) <= limit[i]:
                inside = middle
            else:
                outside = middle
        out[i] = inside
