"""The interfaces of a process: the public one, and the internal one."""

from collections.abc import Collection, Mapping, Sequence
from typing import Any

import numpy as np

from ..links import Links
from ..part import CorePart, Part, Shortcut
from ..state import Change, Snapshot


class Process(Part):
    """What changes between steps. Write it for one environment, and pass instances as `processes=[...]`.

    Both methods return the columns that change, by name: an array with a value for each user, or for each drone.
    The core reads the users' `weights`, `max_path_loss`, `extra_loss` and `demand`, and the drones' `active` and
    `energy`. Any other column is the process's own, and `reset` must give it its first values.

    Writing into the state's arrays has no effect.

    Each episode has its own `rng`, from which alone it should draw, and its own copy of the process. So a change to
    your object does not reach an episode that has begun, nor an environment that has copied its settings, as one in
    another Python process has. To change a parameter, make a new environment.

    Attributes:
        ignores_drones: whether the columns come out the same wherever the drones fly. Only then is a step's
            optimum a fair yardstick. The claim is tried, and refused if it is false.
        drone_columns: the names of its own columns that have a value for each drone. Its others are then the
            users'. Without this a column goes by its length, which fails with as many users as drones.
    """

    ignores_drones = False
    drone_columns: Collection[str] | None = None

    def reset(self, state: Snapshot, rng: np.random.Generator) -> Mapping[str, Any]:
        """Return the columns at the start of an episode.

        They hold in its first step, and observations show them.

        Args:
            state: the episode's first state.
            rng: this episode's own random generator.
        """
        return {}

    def step(self, state: Snapshot, links: Links, rng: np.random.Generator) -> Mapping[str, Any]:
        """Return the columns that hold from the next step on. It is called after the users are served.

        Args:
            state: the state after the drones have moved.
            links: the links with which the users were served in this step.
            rng: this episode's own random generator.
        """
        return {}


# For each row of a batch, its episode's copy of a process, and its random stream.
Running = Sequence[tuple[Process, np.random.Generator]] | np.ndarray


class CoreProcess(CorePart):
    """The internal interface of a process, which works on a batch of environments at once."""

    # Whether it works on whole arrays. It then keeps nothing for an episode, draws nothing, and needs no copies.
    takes_batches = False
    # Whether a yardstick exists in spite of it.
    keeps_yardstick = False
    # Whether it changes the best placement, other than through an objective that is scored as a whole.
    moves_optimum = True
    # Whether it has been seen to charge or drain a battery during an episode.
    changes_energy = False

    def allows(self, shortcut: Shortcut, state: Snapshot | None) -> bool:
        """Return whether a shortcut holds.

        For a given state it does, since the state holds all that a process did.
        """
        return state is not None or shortcut in self.shortcuts

    def for_an_episode(self) -> Process:
        """Return the copy that one episode keeps, unless it `takes_batches`."""
        raise NotImplementedError

    def reset_batch(self, state: Snapshot, running: Running) -> list[Change]:
        """Return the columns with which these episodes begin."""
        raise NotImplementedError

    def step_batch(self, state: Snapshot, links: Links, running: Running) -> list[Change]:
        """Return the columns that hold from the next step on."""
        raise NotImplementedError
