"""The paper's path loss in compiled code, which gives the same digits on every processor."""

import math

import numpy as np

from ...kernels import elementary, simd
from ...kernels.compiling import at_most, inline, kernel

Parameters = tuple[float, float, float, float]


@inline
def loss(link: Parameters, h: float, r: float) -> float:
    """Return the path loss in dB by the paper's (3), for its constants (a, b, A, B)."""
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


@kernel
def link_losses(
    drones: np.ndarray,
    users: np.ndarray,
    out: np.ndarray,
    link: Parameters,
    reach: np.ndarray,
    band: float,
    area: float,
    elevations: np.ndarray,
) -> None:
    """Write the same loss for the arguments of `for_each_link`, eight links at a time.

    From the altitude h, users beyond the squared distance area · reach[h ÷ band] get an infinite loss.
    `elevations` is room for one row: in two short loops, the processor overlaps more work than in a long one.
    """
    a, b, los_gain, offset = link
    for group in range(len(users)):
        for row in range(out.shape[1]):
            drone, losses = drones[group * out.shape[1] + row], out[group, row]
            x, y, h = drone[0], drone[1], drone[2]
            farthest = area * reach[np.uint64(at_most(abs(h) / band, len(reach) - 1.0))]
            is_any_near = False
            for i in range(0, len(losses), simd.WIDTH):
                dx = simd.load(users[group, 0], i) - x
                dy = simd.load(users[group, 1], i) - y
                squared, distance_loss = dx * dx + dy * dy, simd.zeros() + math.inf
                if simd.any_of(squared <= farthest):
                    is_any_near = True
                    simd.store(elevations, i, elementary.atan2(simd.zeros() + h, simd.sqrt(squared)))
                    decibels = elementary.log(squared + h * h) * (10 / math.log(10))
                    distance_loss = simd.select(squared <= farthest, decibels, math.inf)
                simd.store(losses, i, distance_loss)
            for i in range(0, len(losses) * is_any_near, simd.WIDTH):
                distance_loss = simd.load(losses, i)
                if simd.any_of(distance_loss <= 1e300):
                    degrees = simd.load(elevations, i) * (180 / math.pi)
                    excess = los_gain / (1 + a * elementary.exp((a - degrees) * b))
                    simd.store(losses, i, distance_loss + excess + offset)
