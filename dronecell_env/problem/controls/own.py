"""A user's own control, behind the internal interface."""

import numpy as np

from ... import checks
from ..part import call_own, checked_array, read_only
from .control import Control, CoreControl


class OwnControl(CoreControl):
    """Wraps a user's ChannelModel: gives it equal leading axes and heights above the users, and checks answers."""

    is_verified = False

    def __init__(self, own: Control, user_height: float) -> None:
        self.own, self._down = own, np.array([0, 0, user_height])
        self.name = type(own).__name__.lower()
        self.title = f"the control {type(own).__name__}"
        if type(own).gain is Control.gain:
            raise ValueError(f"{self.title} has no method gain(setting, drones, users)")
        self.low, self.high, self.default = (
            checks.number(f"`{name}` of {self.title}", getattr(own, name, None))
            for name in ("low", "high", "default")
        )
        if not self.low <= self.default <= self.high or self.low == self.high:
            raise ValueError(f"{self.title} needs low < high, and a default from low to high")
        self.levels = checks.integer(f"`levels` of {self.title}", own.levels, 2, 1000)
        self.unit = str(own.unit)
        self.assumption = f"the most_gain of {self.title} is too low somewhere"
        self.shortcuts = ("sums", "diminishing", "counts")
        if type(own).most_gain is not Control.most_gain:
            self.shortcuts += ("bounds",)

    def gain(self, setting: np.ndarray, drones: np.ndarray, users: np.ndarray) -> np.ndarray:
        leading = np.broadcast_shapes(setting.shape[:-1], drones.shape[:-2], users.shape[:-2])
        drones = read_only(drones - self._down, (*leading, *drones.shape[-2:]))
        setting = read_only(setting, drones.shape[:-1])
        users = read_only(users, (*leading, *users.shape[-2:]))
        answer = call_own(self.title, self.own.gain, setting, drones, users)
        return self._checked("gain", answer, (*setting.shape, users.shape[-2]))

    def most_gain(self, lows: np.ndarray, highs: np.ndarray, users: np.ndarray) -> np.ndarray:
        lows, highs = read_only(lows - self._down), read_only(highs - self._down)
        answer = call_own(self.title, self.own.most_gain, lows, highs, read_only(users))
        return self._checked("most_gain", answer, (len(lows), len(users)))

    def _checked(self, method: str, answer: object, shape: tuple[int, ...]) -> np.ndarray:
        gains = checked_array(f"the {method} of {self.title}", answer, shape)
        if gains.max(initial=0) > 1000:
            raise ValueError(f"the {method} of {self.title} is in dB, and reaches {gains.max():g}")
        return gains
