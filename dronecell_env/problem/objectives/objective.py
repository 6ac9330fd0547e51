"""What an objective must say. The value of a step is the sum, over the served users, of worth × link value."""

import numpy as np


class Objective:
    """The defaults describe coverage, so a subclass changes only what differs."""

    # Whether `link_value` depends on the link. It must then be convex in the SINR in dB, and never fall.
    values_links = False
    # Whether `worth` depends on the service so far. The score is then that of the episode as a whole.
    remembers = False
    # A placement is called optimal once no other can be better by more than this share.
    gap = 0.0

    def worth(self, weights: np.ndarray, service: np.ndarray) -> np.ndarray:
        """What it is worth to serve each user in the next step, after `service` steps of being served."""
        return weights

    def gains(self, steps: int) -> np.ndarray:
        """What a user of weight 1 gains from its first step of service, its second, and so on."""
        return self.worth(np.ones(steps), np.arange(steps))

    def utility(self, weights: np.ndarray, service: np.ndarray) -> np.ndarray:
        """The sum of all the worth that has been earned from the users (..., users) by their `service`."""
        gains = self.gains(service.max(initial=0))
        return (weights * np.append(0, gains.cumsum())[service]).sum(axis=-1)

    def link_value(self, sinr: np.ndarray) -> np.ndarray:
        """The factor for a served user's link, from its SINR in dB."""
        return np.ones(np.shape(sinr))

    def revenue_unit(self, bandwidth: float) -> float:
        """What turns a value into the `revenue` that people read."""
        return 1.0


def spectral_efficiency(sinr: np.ndarray) -> np.ndarray:
    """Shannon's rate in bit/s/Hz, for an SINR in dB."""
    return np.log2(1 + np.exp(np.minimum(sinr, 3000) * (np.log(10) / 10)))
