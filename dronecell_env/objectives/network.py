"""The one rule for who is served and what that earns. The reward, the solvers and the pictures all ask here."""

from dataclasses import dataclass, fields

import numpy as np

from ..radio.radio import Radio
from .objective import Objective

NOBODY = -1


@dataclass(frozen=True, eq=False)
class Links:
    """The links between drones and users at one step. For a batch, each array has a leading axis.

    Attributes:
        path_loss: (drones, users), in dB.
        sinr: (users,), the signal ÷ (interference + noise) in dB, from the user's drone or else the strongest.
        rate: (users,), in bit/s; 0 for a user who is not served.
        serving: (users,), the number of the user's drone, or -1.
    """

    path_loss: np.ndarray
    sinr: np.ndarray
    rate: np.ndarray
    serving: np.ndarray

    def __getitem__(self, env: int) -> "Links":
        """The links of one environment of a batch."""
        if self.serving.ndim == 1:
            raise TypeError("these are the links of a single environment; read their fields by name")
        return Links(*(getattr(self, field.name)[env] for field in fields(self)))


def spectral_efficiency(sinr: np.ndarray) -> np.ndarray:
    """Shannon's rate in bit/s/Hz, for an SINR in dB."""
    return np.log2(1 + np.exp(np.minimum(sinr, 3000) * (np.log(10) / 10)))


@dataclass(frozen=True, eq=False)
class Network:
    """A radio and an objective. `worth` is what serving each user is worth; users worth 0 are absent."""

    radio: Radio
    objective: Objective
    bandwidth: float = 1e6

    def serve(self, losses: np.ndarray, worth: np.ndarray | None = None) -> tuple[np.ndarray, np.ndarray]:
        """Each user's drone or NOBODY, and its SINR, from the losses (..., drones, users)."""
        losses = self.radio.with_interference(losses)
        alone = losses.shape[-2] == 1
        least = losses[..., 0, :] if alone else losses.min(axis=-2)
        within_reach = least <= self.radio.limit
        if worth is not None:
            within_reach &= worth > 0
        return np.where(within_reach, 0 if alone else losses.argmin(axis=-2), NOBODY), self.radio.sinr(least)

    def links(self, losses: np.ndarray, worth: np.ndarray | None = None) -> Links:
        serving, sinr = self.serve(losses, worth)
        rate = np.where(serving != NOBODY, self.bandwidth * spectral_efficiency(sinr), 0.0)
        return Links(losses, sinr, rate, serving)

    def values(self, serving: np.ndarray, sinr: np.ndarray, worth: np.ndarray) -> np.ndarray:
        """What each user adds to the value of a step."""
        served = serving != NOBODY
        values = worth * served
        if self.objective.values_links:
            values[served] *= self.objective.link_value(sinr[served])
        return values

    @property
    def revenue_unit(self) -> float:
        return self.objective.revenue_unit(self.bandwidth)

    def serving(self, drones: np.ndarray, users: np.ndarray, worth: np.ndarray | None = None) -> np.ndarray:
        """For each of the `users` (n, 2), which of the `drones` (k, 3) serves it, or NOBODY."""
        return self.serve(self.radio.losses(drones, users), worth)[0]

    def revenue(self, drones: np.ndarray, users: np.ndarray, worth: np.ndarray) -> np.ndarray:
        """What drones (..., k, 3) earn from users (..., n, 2) in one step."""
        values = self.values(*self.serve(self.radio.losses(drones, users), worth), worth)
        return values.sum(axis=-1) * self.revenue_unit
