"""What the rules work out, and what an objective is given."""

from dataclasses import dataclass

import numpy as np

NOBODY = -1


@dataclass(frozen=True, eq=False)
class Links:
    """The links between drones and users at one step. For a batch, each array has a leading axis.

    Attributes:
        path_loss: (drones, users), in dB, with any `extra_loss`. It is infinite for a drone that is not active.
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
        return Links(*(values[env] for values in vars(self).values()))


def spectral_efficiency(sinr: np.ndarray) -> np.ndarray:
    """Shannon's rate in bit/s/Hz, for an SINR in dB."""
    return np.log2(1 + np.exp(np.minimum(sinr, 3000) * (np.log(10) / 10)))
