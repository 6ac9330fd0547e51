"""A channel in which each link has the most gain that the controls could give it. No real setting does better."""

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from ..controls.control import CoreControl
from ..part import CorePart, Shortcut
from ..state import Snapshot
from .model import CoreChannel

if TYPE_CHECKING:
    from ...airspace import Airspace


class BestCase(CoreChannel):
    """A channel with the controls' highest gains. Only solvers use it, for the users (n, 2) of one environment."""

    def __init__(self, channel: CoreChannel, controls: Sequence[CoreControl]) -> None:
        self._channel, self._controls = channel, controls
        self.model, self.places = channel.model, channel.places
        self._parts: list[CorePart] = [channel, *controls]
        self.assumption = ", or that ".join(part.assumption for part in self._parts if part.assumption)

    def allows(self, shortcut: Shortcut, state: Snapshot | None) -> bool:
        return all(part.allows(shortcut, state) for part in self._parts)

    def placed(self, drones: np.ndarray) -> np.ndarray:
        return self._channel.placed(drones)

    def loss(self, drones: np.ndarray, users: np.ndarray, up_to: float = math.inf) -> np.ndarray:
        places = self.placed(drones).reshape(-1, 3)
        gains = self._most_gain(places, places, users.reshape(-1, 2)).reshape(
            *drones.shape[:-1], users.shape[-2]
        )
        return self._channel.loss(drones, users, up_to + gains.max(initial=0)) - gains

    def least_loss(
        self,
        lows: np.ndarray,
        highs: np.ndarray,
        users: np.ndarray,
        needed: np.ndarray | bool = True,
        up_to: float = math.inf,
    ) -> np.ndarray:
        gains = self._most_gain(lows, highs, users)
        return self._channel.least_loss(lows, highs, users, needed, up_to + gains.max(initial=0)) - gains

    def least_losses_by_face(
        self, low: np.ndarray, high: np.ndarray, users: np.ndarray, airspace: "Airspace"
    ) -> tuple[np.ndarray, np.ndarray] | None:
        faces = self._channel.least_losses_by_face(low, high, users, airspace)
        return faces and (faces[0], faces[1] - self._most_gain(low[None], high[None], users))

    def _most_gain(self, lows: np.ndarray, highs: np.ndarray, users: np.ndarray) -> np.ndarray:
        return np.sum([control.most_gain(lows, highs, users) for control in self._controls], axis=0)
