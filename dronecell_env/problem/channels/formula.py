"""A path loss that is given as a formula: one of the built-in models, or a user's own function."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ..part import one_at_a_time
from .disks import DiskModel, Floats, altitude_samples, falls
from .paper import Channel

# Called as f(h, r) with two arrays of one shape, in metres; returns the losses in dB.
LossFunction = Callable[[np.ndarray, np.ndarray], np.ndarray]


class Model:
    """The base of the built-in models. Each is a frozen dataclass, named in `MODELS`."""

    def path_loss(self, h: np.ndarray, r: np.ndarray, channel: Channel) -> np.ndarray:
        """Return the loss in dB.

        Args:
            h: the altitude above the user, in metres.
            r: the ground distance, in metres.
            channel: holds the scenario's frequency and environment.
        """
        raise NotImplementedError


@dataclass(frozen=True, eq=False)
class Formula(DiskModel):
    """Checks each answer of `source`, since a NaN would silently count as not covered."""

    source: Model | LossFunction
    channel: Channel
    assumption = "the path_loss has a peak or a dip between the points at which it was checked"

    @property
    def name(self) -> str:
        return f"path_loss={getattr(self.source, '__name__', self.source)}"

    def path_loss(self, h: ArrayLike, r: ArrayLike) -> Floats:
        shape = np.broadcast(h, r).shape
        # Flat copies, so that a function may index them or write to them.
        heights, distances = (np.broadcast_to(values, shape).astype(float).ravel() for values in (h, r))
        with np.errstate(all="ignore"):
            losses = self._ask(heights, distances)
        if losses.shape != heights.shape:
            raise ValueError(
                f"{self.name} must return one loss for each h and r, not the shape {losses.shape}"
            )
        if (unusable := np.isnan(losses)).any():
            h, r = (np.broadcast_to(values, shape).flat[unusable.argmax()] for values in (h, r))
            raise ValueError(f"{self.name} returned NaN at h={h:g} m, r={r:g} m; use inf for no signal")
        return losses.reshape(shape)[()]

    def _ask(self, h: np.ndarray, r: np.ndarray) -> np.ndarray:
        if isinstance(self.source, Model):
            return self.source.path_loss(h, r, self.channel)
        try:
            with one_at_a_time:
                return np.asarray(self.source(h, r), float)
        except Exception as error:
            raise ValueError(
                f"{self.name} raised {type(error).__name__}: {error}. It is called as f(h, r) with two NumPy "
                "arrays in metres, and must return the losses in dB"
            ) from error

    def require_disks(self, altitude: tuple[float, float], farthest: float) -> None:
        """Refuse a loss that is random, or that falls with ground distance up to `farthest`."""
        h = altitude_samples(*altitude, 24)[:, None]
        r = np.unique(np.append(np.linspace(0, farthest, 512), np.geomspace(1e-4, 1, 128) * farthest))
        losses = self.path_loss(h, r)
        if not np.array_equal(losses, self.path_loss(h, r)):
            raise ValueError(f"{self.name} is random; give the loss that is not exceeded, as Shadowed does")
        if (falling := falls(losses)).any():
            row, far = np.argwhere(falling)[0]
            near = losses[row, :far].argmax()
            raise ValueError(
                f"{self.name} falls with distance: from {h[row, 0]:g} m up it is {losses[row, near]:.6g} dB at "
                f"r={r[near]:g} m, and {losses[row, far]:.6g} dB at r={r[far]:g} m. The exact optimum needs "
                "a loss that never falls as r grows"
            )
