"""A user's own ChannelModel, as the core asks it."""

import math
from typing import TYPE_CHECKING

import numpy as np

from ..part import call_own, checked_array, read_only
from ..state import Snapshot
from .model import ChannelModel, CoreChannel
from .paper import Channel

if TYPE_CHECKING:
    from ..problem import Problem

# Boxes in which a least loss is tried: at first, and before each later proof.
_FIRST_BOXES, _LATER_BOXES = 256, 8
_PLACES_IN_A_BOX, _MOST_USERS = 8, 100


class OwnChannel(CoreChannel):
    """Gives `own` drones and users with the same leading axes, and checks its answers."""

    def __init__(self, own: ChannelModel, scale: Channel) -> None:
        self.own, self.name, self.model = own, f"the channel {type(own).__name__}", scale
        if type(own).loss is ChannelModel.loss:
            raise ValueError(f"{self.name} has no method loss(drones, users)")
        has_least_loss = type(own).least_loss is not ChannelModel.least_loss
        self.shortcuts = ("bounds", "sums", "counts") if has_least_loss else ("sums", "counts")
        self._boxes = _FIRST_BOXES

    def loss(self, drones: np.ndarray, users: np.ndarray, up_to: float = math.inf) -> np.ndarray:
        leading = np.broadcast_shapes(drones.shape[:-2], users.shape[:-2])
        drones, users = (read_only(points, (*leading, *points.shape[-2:])) for points in (drones, users))
        answer = call_own(self.name, self.own.loss, drones, users)
        return checked_array(f"the loss of {self.name}", answer, (*drones.shape[:-1], users.shape[-2]))

    def least_loss(
        self,
        lows: np.ndarray,
        highs: np.ndarray,
        users: np.ndarray,
        asked: np.ndarray | bool = True,
        up_to: float = math.inf,
    ) -> np.ndarray:
        answer = call_own(self.name, self.own.least_loss, *map(read_only, (lows, highs, users)))
        return checked_array(f"the least_loss of {self.name}", answer, (len(lows), len(users)))

    def check_claims(self, problem: "Problem", state: Snapshot) -> None:
        rng, users = np.random.default_rng(0), state.users[:_MOST_USERS]
        low, high = problem.airspace.box.T
        sizes = (
            (high - low) * 10 ** rng.uniform(-3, 0, (self._boxes, 1)) * rng.uniform(0.3, 1, (self._boxes, 3))
        )
        lows = low + rng.random(sizes.shape) * (high - low - sizes)
        # Half of all coordinates lie on a side of their box, where the least loss mostly is.
        shares = rng.uniform(-0.5, 1.5, (self._boxes, _PLACES_IN_A_BOX, 3)).clip(0, 1)
        places = lows[:, None] + shares * sizes[:, None]
        losses = self.loss(places, users)
        if not np.allclose(losses[:4, :, ::-1], self.loss(places[:4], users[::-1]), rtol=0, atol=1e-6):
            raise ValueError(
                f"{self.name} gives two losses for one link, so it is random or depends on the users' order. "
                "Put that into a Process, as the column extra_loss"
            )
        if "bounds" in self.shortcuts:
            least = self.least_loss(lows, lows + sizes, users)
            if (too_high := least[:, None] > losses + 1e-9).any():
                box, place, user = np.argwhere(too_high)[0]
                raise ValueError(
                    f"the least_loss of {self.name} is too high: it is {least[box, user]:.6g} dB from the box "
                    f"{lows[box].round(2)} to {(lows + sizes)[box].round(2)} for the user at "
                    f"{users[user].round(2)}, but from {places[box, place].round(2)} the loss is "
                    f"{losses[box, place, user]:.6g} dB"
                )
        self._boxes = _LATER_BOXES
