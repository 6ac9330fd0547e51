"""The end of Probes.pay, which its compiled forms share."""

import numpy as np

from ...kernels.compiling import at_least, inline


@inline
def write_pay(rewards: np.ndarray, block: np.ndarray) -> None:
    """`rewards` are those here and at each probe, and none is negative."""
    here, best = rewards[0], 0.0
    for reward in rewards:
        best = at_least(best, reward)
    block[0], block[1] = here / (1 + best), (best - here) / (1 + best)
    smallest = 1e-6 * best + 1e-300
    for p in range(1, len(rewards)):
        block[1 + p] = (rewards[p] - here) / at_least(best - here if rewards[p] > here else here, smallest)
