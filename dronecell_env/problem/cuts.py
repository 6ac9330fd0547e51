"""What one more station adds to a maximum flow, by trying every cut.

A maximum flow equals the least cut. A cut takes a set S of stations at their limits, and each user at its demand
or at its links from the other stations, whichever is less:

    cut(S) = Σ (s in S) limit(s) + Σ (users u) weight(u) · min(demand(u), Σ (s not in S) rate(s, u))

So a new station adds min(its limit, min over S of (cut(S) − the least cut + what it can send to the demand that S
leaves)). For a few stations this is many times as fast as flow.py, but it does not say who receives what.
"""

import math

import numpy as np

from ..kernels import simd
from ..kernels.compiling import at_most, inline, kernel
from ..kernels.rows import as_rows, common_shape

MOST_STATIONS = 8  # each further one doubles the work


def added_flow(
    rates: np.ndarray,
    limits: np.ndarray,
    new_rates: np.ndarray,
    new_limit: np.ndarray,
    demand: np.ndarray,
    weights: np.ndarray,
) -> np.ndarray:
    """Return the bit/s that a new station adds to what some stations deliver. Leading axes are broadcast.

    Args:
        rates: (..., stations, users), the most bit/s that each link carries for a weight of 1.
        limits: (..., stations), the most bit/s that each station carries.
        new_rates: (..., users), the same for the new station.
        new_limit: (...).
        demand: (..., users), in bit/s for a weight of 1.
        weights: (..., users).
    """
    stations, users = rates.shape[-2:]
    leading = common_shape(rates.shape[:-2], limits.shape[:-1], new_rates.shape[:-1], new_limit.shape)
    # One array holds all that the cuts depend on, so that they are listed once for the rows that share it.
    shared = common_shape(rates.shape[:-2], limits.shape[:-1], demand.shape[:-1], weights.shape[:-1])
    table = np.zeros((*shared, stations + 2, users + 1))
    table[..., :stations, :users] = rates
    table[..., :stations, users] = limits
    table[..., -2, :users] = demand
    table[..., -1, :users] = weights
    added = np.empty(leading)
    added[...] = new_limit
    new_rates = as_rows(new_rates, (), *leading, users).reshape(added.size, users)
    unmet = np.empty((1 << stations, users))
    slack = np.empty(1 << stations)
    _add(as_rows(table, leading, stations + 2, users + 1), new_rates, unmet, slack, added.reshape(-1))
    return added


@kernel
def _add(
    tables: np.ndarray, new_rates: np.ndarray, unmet: np.ndarray, slack: np.ndarray, added: np.ndarray
) -> None:
    """Write what a new station adds to the maximum flow. `added` comes in with the new station's limits."""
    for group in range(len(tables)):
        _list_cuts(tables[group], unmet, slack)
        weights, rows = tables[group, -1], len(added) // len(tables)
        for row in range(group * rows, (group + 1) * rows):
            least = added[row]
            for cut in range(len(slack)):
                if slack[cut] < least:
                    least = at_most(
                        least, slack[cut] + _weighted_minimum(weights, unmet[cut], new_rates[row])
                    )
            added[row] = least


@inline
def _list_cuts(table: np.ndarray, unmet: np.ndarray, slack: np.ndarray) -> None:
    """Write the demand that each cut leaves, and how far it lies above the least. Bit s says that s is in S."""
    demand, weights, users = table[-2], table[-1], unmet.shape[1]
    least = math.inf
    for cut in range(len(slack)):
        offered, size = unmet[cut], 0.0
        for user in range(users):
            offered[user] = 0.0
        for station in range(len(table) - 2):
            if cut >> station & 1:
                size += table[station, users]
            else:
                for user in range(users):
                    offered[user] += table[station, user]
        slack[cut] = size + _weighted_minimum(weights, offered, demand)
        least = at_most(least, slack[cut])
        for user in range(users):
            unmet[cut, user] = demand[user] - at_most(offered[user], demand[user])
    for cut in range(len(slack)):
        slack[cut] -= least


@inline
def _weighted_minimum(weights: np.ndarray, first: np.ndarray, second: np.ndarray) -> float:
    """Return Σ weight · min(first, second), over the length of `first`."""
    total = simd.zeros()
    for i in range(0, len(first), simd.WIDTH):
        total += simd.load(weights, i) * simd.smaller(simd.load(first, i), simd.load(second, i))
    return simd.total(total)
