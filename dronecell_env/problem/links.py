"""The one rule for who is served and what that earns. The reward, the solvers and the pictures all ask here."""

from dataclasses import dataclass, fields

import numpy as np

from .objectives.objective import Objective, spectral_efficiency
from .radio import Radio
from .rules.matching import NOBODY, assign
from .state import Snapshot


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


@dataclass(frozen=True, eq=False)
class Network:
    """A radio and an objective. `worth` is what serving each user is worth; users worth 0 are absent."""

    radio: Radio
    objective: Objective
    bandwidth: float
    capacity: int | None

    @property
    def counts_disks(self) -> bool:
        """Whether a step earns just the worth of the users within the footprints."""
        return not (self.objective.values_links or self.capacity or self.radio.city)

    def worth(self, state: Snapshot) -> np.ndarray:
        """What serving each user is worth in the step after `state`. For coverage it is the weight."""
        return state.weights if state.service is None else self.objective.worth(state.weights, state.service)

    def serve(self, losses: np.ndarray, worth: np.ndarray | None = None) -> tuple[np.ndarray, np.ndarray]:
        """Each user's drone or NOBODY, and its SINR, from the losses (..., drones, users)."""
        losses = self.radio.with_interference(losses)
        alone = losses.shape[-2] == 1
        least = losses[..., 0, :] if alone else losses.min(axis=-2)
        if self.capacity is not None:
            return self._serve_within_capacity(
                losses, least, np.ones(least.shape) if worth is None else worth
            )
        within_reach = least <= self.radio.limit
        if worth is not None:
            within_reach &= worth > 0
        return np.where(within_reach, 0 if alone else losses.argmin(axis=-2), NOBODY), self.radio.sinr(least)

    def _serve_within_capacity(
        self, losses: np.ndarray, least: np.ndarray, worth: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        assert self.capacity is not None
        serving = assign(losses, self.radio.limit, self.offers(least, worth), self.capacity)
        own = np.take_along_axis(losses, serving[..., None, :], axis=-2)[..., 0, :]
        return serving, self.radio.sinr(np.where(serving == NOBODY, least, own))

    def offers(self, losses: np.ndarray, worth: np.ndarray) -> np.ndarray:
        """What each link would add to the value of a step, if its drone had room and met no interference."""
        values = worth * (losses <= self.radio.limit)
        return (
            values * self.objective.link_value(self.radio.sinr(losses))
            if self.objective.values_links
            else values
        )

    def total(self, offers: np.ndarray) -> np.ndarray:
        """The value of one drone's offers (..., users): it takes the best, as far as it has room."""
        if self.capacity is not None and self.capacity < offers.shape[-1]:
            offers = np.partition(offers, -self.capacity, axis=-1)[..., -self.capacity :]
        return offers.sum(axis=-1)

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
        return self.serve(self.radio.losses(drones, users, up_to=self.radio.limit), worth)[0]

    def revenue(self, drones: np.ndarray, users: np.ndarray, worth: np.ndarray) -> np.ndarray:
        """What drones (..., k, 3) earn from users (..., n, 2) in one step."""
        values = self.values(
            *self.serve(self.radio.losses(drones, users, up_to=self.radio.limit), worth), worth
        )
        return values.sum(axis=-1) * self.revenue_unit
