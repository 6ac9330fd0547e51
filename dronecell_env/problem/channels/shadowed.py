"""The paper's channel with shadowing: the loss that a link stays below with a given probability."""

import functools
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ... import checks
from ...kernels.compiling import kernel
from .formula import Model
from .paper import Channel, free_space_at_one_metre, line_of_sight_odds

# σ = k1·exp(−k2·θ) with line of sight, and g1·exp(−g2·θ) without. These (k1, k2, g1, g2) are for 2 GHz,
# from Al-Hourani's simulator (AkramHourani/NTNChannelSimulator).
_SPREADS = {
    "suburban": (11.246, 0.0604, 32.173, 0.0353),
    "urban": (10.390, 0.0492, 29.601, 0.0356),
    "dense-urban": (8.965, 0.0390, 35.968, 0.0414),
    "high-rise": (7.369, 0.0280, 37.076, 0.0329),
}
_ELEVATIONS = 9001
_ERROR_DB = 1e-4
_FINEST = 1e-10  # degrees


@dataclass(frozen=True)
class Shadowed(Model):
    """Log-normal shadowing around the paper's two means, with line of sight and without.

    Args:
        reliability: a user counts as covered if its link is good enough with this probability, from 0.5 up.
    """

    reliability: float = 0.9

    def __post_init__(self) -> None:
        vars(self).update(reliability=checks.number("reliability", self.reliability, least=0.5, below=1))

    def path_loss(self, h: np.ndarray, r: np.ndarray, channel: Channel) -> np.ndarray:
        excess = _excess_by_elevation(channel, self.reliability)(np.degrees(np.arctan2(h, r)))
        return free_space_at_one_metre(channel) + 10 * np.log10(h * h + r * r) + excess


@functools.lru_cache(maxsize=32)
def _excess_by_elevation(channel: Channel, reliability: float) -> Callable[[np.ndarray], np.ndarray]:
    """Return the loss above free space as a function of the elevation.

    The quantile has no formula, so it is solved at many elevations and joined by a monotone spline.

    It leaps where the odds of a clear link pass the reliability, so elevations are added wherever the spline errs.
    """
    from scipy.interpolate import PchipInterpolator

    if not isinstance(channel.environment, str):
        raise ValueError(f"path_loss=Shadowed needs a named environment: {', '.join(_SPREADS)}")
    elevations = np.linspace(0, 90, _ELEVATIONS)
    excess = _quantile(channel, reliability, elevations)
    starts, width = elevations[:-1], elevations[1]
    while True:
        spline = PchipInterpolator(elevations, excess)
        width /= 2
        is_verified = starts[:, None] + width * np.array([0.5, 1, 1.5])
        true = _quantile(channel, reliability, is_verified)
        errs = abs(spline(is_verified) - true).max(axis=1) > _ERROR_DB
        if not errs.any() or width < _FINEST:
            first_pieces = np.searchsorted(elevations, np.linspace(0, 90, _ELEVATIONS), "right") - 1
            return functools.partial(_spline_at, elevations, np.ascontiguousarray(spline.c.T), first_pieces)
        middles = is_verified[errs, 1]
        starts = np.append(starts[errs], middles)
        elevations, first = np.unique(np.append(elevations, middles), return_index=True)
        excess = np.append(excess, true[errs, 1])[first]


def _spline_at(knots: np.ndarray, cubics: np.ndarray, first_pieces: np.ndarray, at: np.ndarray) -> np.ndarray:
    values = np.array(at, float, order="C")
    _evaluate(knots, cubics, first_pieces, values.reshape(-1))
    return values


@kernel
def _evaluate(knots: np.ndarray, cubics: np.ndarray, first_pieces: np.ndarray, values: np.ndarray) -> None:
    """Replace each elevation by the spline's value there.

    SciPy bisects for each piece, which took half of a step. Here `first_pieces` has the piece at even elevations.
    """
    last, per_degree = len(cubics) - 1, (len(first_pieces) - 1) / 90
    for i in range(len(values)):
        x = values[i]
        piece = min(first_pieces[int(min(x, 90.0) * per_degree) if x > 0 else 0], last)
        while piece < last and knots[piece + 1] <= x:
            piece += 1
        cubic, offset = cubics[piece], x - knots[piece]
        values[i] = ((cubic[0] * offset + cubic[1]) * offset + cubic[2]) * offset + cubic[3]


def _quantile(channel: Channel, reliability: float, elevations: np.ndarray) -> np.ndarray:
    """Return a quantile of the loss above free space, by bisection.

    The loss is a mixture of two normal distributions.
    """
    from scipy.special import ndtr

    k1, k2, g1, g2 = _SPREADS[str(channel.environment)]
    _, _, eta_los, eta_nlos = channel.parameters
    odds = line_of_sight_odds(channel, elevations)
    clear = k1 * np.exp(-k2 * elevations)
    blocked = g1 * np.exp(-g2 * elevations)
    low = np.full(elevations.shape, -500.0)
    high = np.full(elevations.shape, 500.0)
    for _ in range(60):
        middle = (low + high) / 2
        below = odds * ndtr((middle - eta_los) / clear) + (1 - odds) * ndtr((middle - eta_nlos) / blocked)
        low = np.where(below < reliability, middle, low)
        high = np.where(below < reliability, high, middle)
    return high
