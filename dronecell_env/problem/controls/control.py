"""The interfaces of a control: the public one, and the internal one."""

import functools

import numpy as np

from ..part import CorePart, Part


class Control(Part):
    """One number that each drone decides beside its motion, and that changes the gain of its links.

    Set `low`, `high` and `default`, write `gain`, and pass an instance in `controls=[...]`. The action
    is mapped linearly onto the range. Its setting is `state.controls[name]`, under the class's name in lower case.

    Attributes:
        low: the lowest setting.
        high: the highest.
        default: the setting at the start of an episode, and that of agents which only fly.
        levels: with discrete actions, the number of evenly spaced settings. The default replaces the nearest.
        unit: that of the setting, for pictures.
    """

    low: float
    high: float
    default: float
    levels = 5
    unit = ""

    def gain(self, setting: np.ndarray, drones: np.ndarray, users: np.ndarray) -> np.ndarray:
        """Return the gain in dB of each link, (..., k, n), with -inf for no signal.

        Args:
            setting: (..., k), that of each drone.
            drones: (..., k, 3), in metres, with the altitude above the users' antennas.
            users: (..., n, 2), in metres.
        """
        raise NotImplementedError

    def most_gain(self, lows: np.ndarray, highs: np.ndarray, users: np.ndarray) -> np.ndarray:
        """Return no less than the gain at any setting and from any place in each box: (boxes, n), in dB.

        This is optional, and with it scores are shares of a proved bound. It is tried against sampled places.

        Args:
            lows: (boxes, 3), the lower corners of the boxes. A box may be a single place.
            highs: (boxes, 3), their upper corners.
            users: (n, 2).
        """
        raise NotImplementedError


class CoreControl(Control, CorePart):
    """The internal interface of a control. Its shortcuts are those that hold at its best case."""

    name: str
    # Whether it has a number for each user, and not just one. It then sets the schedule, and has no gain.
    is_per_user = False
    # Whether no setting gives any link more than 0 dB, which the default gives to all.
    is_best_by_default = False
    # Whether it gives all links of a drone the same gain, so that a footprint stays a disk.
    is_isotropic = False

    def settings_for(self, actions: np.ndarray) -> np.ndarray:
        """Map actions from [-1, 1] onto the range."""
        share = (actions.clip(-1, 1) + 1) / 2
        return (1 - share) * self.low + share * self.high

    def actions_for(self, settings: np.ndarray) -> np.ndarray:
        """Map settings onto [-1, 1]."""
        return 2 * (settings - self.low) / (self.high - self.low) - 1

    @functools.cached_property
    def level_settings(self) -> np.ndarray:
        """The setting for each discrete action."""
        settings = np.linspace(self.low, self.high, self.levels)
        settings[abs(settings - self.default).argmin()] = self.default
        return settings
