"""What a process must say."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from ..links import Links
from ..part import CorePart, Part, Shortcut
from ..state import Snapshot


class Process(Part):
    """What changes between steps. Write it for one environment, and pass instances as `processes=[...]`.

    Both methods return the columns that change, by name: an array with a value for each user, or for each drone.
    The core reads the users' `weights`, `max_path_loss`, `extra_loss` and `demand`, and the drones' `active` and
    `energy`. Any other column is the process's own, and `reset` must give it its first values.

    Each episode has its own copy of the process, and its own `rng`. Draw only from that.

    Attributes:
        ignores_drones: whether the columns come out the same wherever the drones fly. Only then is a step's
            optimum a fair yardstick. The claim is tried, and refused if it is false.
    """

    ignores_drones = False

    def reset(self, state: Snapshot, rng: np.random.Generator) -> Mapping[str, Any]:
        """The columns at the start of an episode. They hold in its first step, and observations show them."""
        return {}

    def step(self, state: Snapshot, links: Links, rng: np.random.Generator) -> Mapping[str, Any]:
        """It is called after the users are served. What it returns holds from the next step on."""
        return {}


class CoreProcess(Process, CorePart):
    """A process as the core asks it."""

    # Whether it is asked once for a whole batch. It then keeps nothing of its own, and draws nothing.
    takes_batches = False
    # Whether a yardstick exists in spite of it.
    keeps_yardstick = False
    # Whether it changes the best placement, other than through an objective that is scored as a whole.
    moves_optimum = True

    def allows(self, shortcut: Shortcut, state: Snapshot | None) -> bool:
        """A state holds all that a process has done, so the other parts can judge it by themselves."""
        return state is not None or shortcut in self.shortcuts
