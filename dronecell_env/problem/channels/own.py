"""A user's own ChannelModel, behind the internal interface."""

import math

import numpy as np

from ..part import call_own, checked_array, read_only
from .model import ChannelModel, CoreChannel
from .paper import Channel


class OwnChannel(CoreChannel):
    """Wraps a user's ChannelModel: gives it equal leading axes and heights above the users, and checks answers."""

    is_verified = False

    def __init__(self, own: ChannelModel, scale: Channel, user_height: float) -> None:
        self._down = np.array([0, 0, user_height])
        self.own, self.model = own, scale
        self.name = f"the channel {type(own).__name__}"
        if type(own).loss is ChannelModel.loss:
            raise ValueError(f"{self.name} has no method loss(drones, users)")
        self.assumption = f"the least_loss of {self.name} is too high somewhere"
        self.shortcuts = ("sums", "diminishing", "counts")
        if type(own).least_loss is not ChannelModel.least_loss:
            self.shortcuts += ("bounds",)

    def loss(self, drones: np.ndarray, users: np.ndarray, up_to: float = math.inf) -> np.ndarray:
        leading = np.broadcast_shapes(drones.shape[:-2], users.shape[:-2])
        drones = read_only(drones - self._down, (*leading, *drones.shape[-2:]))
        users = read_only(users, (*leading, *users.shape[-2:]))
        answer = call_own(self.name, self.own.loss, drones, users)
        return checked_array(f"the loss of {self.name}", answer, (*drones.shape[:-1], users.shape[-2]))

    def least_loss(
        self,
        lows: np.ndarray,
        highs: np.ndarray,
        users: np.ndarray,
        needed: np.ndarray | bool = True,
        up_to: float = math.inf,
    ) -> np.ndarray:
        lows, highs = read_only(lows - self._down), read_only(highs - self._down)
        answer = call_own(self.name, self.own.least_loss, lows, highs, read_only(users))
        return checked_array(f"the least_loss of {self.name}", answer, (len(lows), len(users)))
