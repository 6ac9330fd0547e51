"""What the rules work out, and what an objective is given."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

NOBODY = -1
HIGHEST_SINR = 3000  # dB; as a ratio, much more would overflow


@dataclass(frozen=True, eq=False)
class Links:
    """The links between drones and users at one step. For a batch, each array has a leading axis.

    Attributes:
        path_loss: (drones, users), in dB, with any `extra_loss`. It is infinite for a drone that is not active.
        sinr: (users,), the signal ÷ (interference + noise) in dB, from the user's drone or else the strongest.
        rate: (users,), in bit/s; 0 for a user who is not served.
        serving: (users,), the number of the user's drone, or -1.
        received: (users,), the bit/s of its demand that each user gets, from masts and drones together. This and
            the next three are None unless there are masts, a backhaul or the objective "throughput".
        mast: (users,), the number of the strongest mast that reaches the user, or -1.
        backhaul: (drones,), the most bit/s that each drone can carry.
        load: (drones,), the bit/s that each carries. Their sum is what the drones add to the masts.
    """

    path_loss: np.ndarray
    sinr: np.ndarray
    rate: np.ndarray
    serving: np.ndarray
    received: np.ndarray | None = None
    mast: np.ndarray | None = None
    backhaul: np.ndarray | None = None
    load: np.ndarray | None = None

    def each(self, change: Callable[[np.ndarray], np.ndarray]) -> "Links":
        """A copy with `change` applied to each array."""
        return Links(**{name: change(values) for name, values in vars(self).items() if values is not None})

    def __getitem__(self, env: int) -> "Links":
        """The links of one environment of a batch."""
        if self.serving.ndim == 1:
            raise TypeError("these are the links of a single environment; read their fields by name")
        return self.each(lambda values: values[env])


def spectral_efficiency(sinr: np.ndarray) -> np.ndarray:
    """Shannon's rate in bit/s/Hz, for an SINR in dB."""
    return np.log2(1 + np.exp(np.minimum(sinr, HIGHEST_SINR) * (np.log(10) / 10)))
