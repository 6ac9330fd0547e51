"""A loss that grows as a power of the distance, with an optional beam that points down."""

import math
from dataclasses import dataclass

import numpy as np

from ... import checks
from .formula import Model
from .paper import Channel, free_space_at_one_metre

_GAIN = 2.2846  # within a half-angle of Θ radians, the antenna gains this ÷ Θ²
_EDGE = 1 + 1e-10  # so that rounding cannot lose a user on the very edge of the beam


@dataclass(frozen=True)
class PowerLaw(Model):
    """The loss at 1 m, plus 10 · exponent · log10(distance).

    Args:
        exponent: 2 in free space, and more where the signal fades faster.
        beamwidth: the full angle of a beam that points down, in degrees. Nothing is sent outside it.
            None is an antenna that sends equally in all directions.
        reference_loss: the loss at 1 m, in dB. By default it is that of free space at the scenario's frequency.
    """

    exponent: float = 2.0
    beamwidth: float | None = None
    reference_loss: float | None = None

    def __post_init__(self) -> None:
        vars(self).update(exponent=checks.number("exponent", self.exponent, above=0))
        if self.beamwidth is not None:
            vars(self).update(beamwidth=checks.number("beamwidth", self.beamwidth, above=0, below=180))
        if self.reference_loss is not None:
            if checks.number("reference_loss", self.reference_loss, below=200) < 0:
                raise ValueError(
                    f"reference_loss is a loss; for a gain of {self.reference_loss} dB, change the sign"
                )
            vars(self).update(reference_loss=float(self.reference_loss))

    def path_loss(self, h: np.ndarray, r: np.ndarray, channel: Channel) -> np.ndarray:
        at_one_metre = (
            free_space_at_one_metre(channel) if self.reference_loss is None else self.reference_loss
        )
        loss = at_one_metre + 5 * self.exponent * np.log10(h * h + r * r)
        if self.beamwidth is None:
            return loss
        half = math.radians(self.beamwidth / 2)
        return np.where(r <= h * math.tan(half) * _EDGE, loss - 10 * math.log10(_GAIN / half**2), np.inf)
