"""The compiled forms of throughput, and of what it would pay at each probe, for one drone and one mast.

With two stations a maximum flow is the least of four cuts: each station is cut either at its limit or at its links.
"""

import functools
import math
from typing import NamedTuple

import numpy as np

from ...kernels.compiling import Record, at_least, at_most, clip, inline, stage
from ...observations.scales import N_PROBES, PROBE_BLOCK
from ...problem.links import NOBODY, TOLERANCE_DB
from ...problem.rules.delivery import Delivery
from ...problem.stations import Backhaul
from ...scenario import Scenario
from ..batch import WEIGHT, Batch, X, Y
from ..world import World
from .counting import band_at
from .pay import write_pay
from .snr import snr_at, snr_by_slope

_NETWORK = np.dtype(
    [("mast", "f8", (3,))]
    + [(name, "f8") for name in ("mast_reach", "mast_limit", "backhaul_band", "backhaul_snr", "edge_snr")],
    align=True,
)


class Offload(NamedTuple):
    batch: Batch
    network: np.ndarray  # (1,) of _NETWORK; the reach is squared, and the backhaul's SNR is that at 1 m
    demand: np.ndarray  # (users,)
    by_slope: np.ndarray  # see snr.py
    offsets: np.ndarray  # (2, 1 + probes): the drone's own place, and the probes
    from_mast: np.ndarray  # (threads, users): room for the rates of the mast's links
    at_probes: np.ndarray  # (threads, 4, 1 + probes): room for their x and y, and two sums
    near: np.ndarray  # (threads, 1 + probes): room for a list of them

    @staticmethod
    def of(world: World, batch: Batch) -> "Offload":
        threads, users = len(batch.scratch), world.weights.shape[1]
        demand = world.scenario.problem.budget.first_columns(users, ["demand"])["demand"]
        network, by_slope = _tables(world.scenario)
        return Offload(
            batch,
            network,
            demand,
            by_slope,
            world.pay_offsets,
            from_mast=np.empty((threads, users)),
            at_probes=np.empty((threads, 4, 1 + N_PROBES)),
            near=np.empty((threads, 1 + N_PROBES), np.uint64),
        )


@functools.lru_cache(maxsize=8)
def _tables(scenario: Scenario) -> tuple[np.ndarray, np.ndarray]:
    delivery = scenario.problem.rules[-1]
    assert isinstance(delivery, Delivery)
    masts, backhaul = delivery.masts, delivery.backhaul
    assert masts is not None and isinstance(backhaul, Backhaul)
    network = np.zeros(1, _NETWORK)
    network["mast"] = masts.places[0]
    # A mast's loss is 128.1 + 37.6 log₁₀(km) dB, so its SNR falls with the squared distance to the power 1.88.
    network["mast_reach"] = 1e6 * 10 ** ((masts.max_path_loss + TOLERANCE_DB - 128.1) / 18.8)
    network["mast_limit"] = math.inf if masts.throughput is None else masts.throughput
    network["backhaul_band"] = backhaul.bandwidth
    network["backhaul_snr"] = 10 ** ((backhaul.budget - delivery.loss_at_one_metre) / 10)
    network["edge_snr"] = 10 ** ((scenario.sinr_threshold - TOLERANCE_DB) / 10)
    return network, snr_by_slope(scenario.channel, scenario.radio.max_path_loss + scenario.sinr_threshold)


@inline
def _squared_to_mast(network: Record, x: float, y: float, h: float) -> float:
    return (x - network.mast[0]) ** 2 + (y - network.mast[1]) ** 2 + (h - network.mast[2]) ** 2


@inline
def _serve_from_mast(given: Offload, users: np.ndarray, rates: np.ndarray) -> tuple[float, float]:
    """Fill in the rates, as far as users ask. Returns their weighted sum, and that of the demands."""
    network, bandwidth = given.network[0], given.batch.tables.rules[0].bandwidth
    offered = asked = 0.0
    for i in range(len(rates)):
        squared = _squared_to_mast(network, users[X, i], users[Y, i], 0.0)
        rates[i] = 0.0
        if squared <= network.mast_reach:
            snr = network.edge_snr * (network.mast_reach / squared) ** 1.88
            rates[i] = at_most(bandwidth * math.log2(1 + snr), given.demand[i])
        offered += users[WEIGHT, i] * rates[i]
        asked += users[WEIGHT, i] * given.demand[i]
    return offered, asked


@inline
def _added(
    network: Record, x: float, y: float, h: float, by_mast: float, by_drone: float, more: float
) -> float:
    """Alone, the stations' links could carry `by_mast` and `by_drone`. The drone's add `more` to the mast's."""
    if by_drone == 0:
        return 0.0
    squared = _squared_to_mast(network, x, y, h)
    backhaul = network.backhaul_band * math.log2(1 + network.backhaul_snr / at_least(squared, 1.0))
    waiting = at_least(by_mast - network.mast_limit, 0.0)  # what the mast's links could carry, but it cannot
    return at_most(at_most(backhaul, by_drone), waiting + more)


@stage
def throughput(given: Offload, first: int, last: int, thread: int) -> None:
    """After `find_servers`."""
    state, bandwidth = given.batch.state, given.batch.tables.rules[0].bandwidth
    from_mast = given.from_mast[thread]
    for env in range(first, last):
        users, drone, episode = state.users[env], state.drones[env, 0], state.episodes[env]
        by_mast, asked = _serve_from_mast(given, users, from_mast)
        by_drone = more = 0.0
        for i in range(len(from_mast)):
            if state.serving[env, i] != NOBODY:
                rate = bandwidth * math.log2(1 + 10 ** (at_most(state.sinr[env, i], 3000.0) / 10))
                by_drone += users[WEIGHT, i] * at_most(rate, given.demand[i])
                more += users[WEIGHT, i] * at_most(rate, given.demand[i] - from_mast[i])
        episode.value = _added(given.network[0], drone[0], drone[1], drone[2], by_mast, by_drone, more)
        episode.earned = episode.value / asked if asked > 0 else 0.0


@stage
def pay(given: Offload, first: int, last: int, thread: int) -> None:
    """The compiled form of Probes.pay, as the only block of an observation."""
    batch, network, from_mast = given.batch, given.network[0], given.from_mast[thread]
    state, rules, room = batch.state, batch.tables.rules[0], given.at_probes[thread]
    xs, ys, by_drone, more = room[0], room[1], room[2], room[3]
    near = given.near[thread]
    edge_rate = rules.bandwidth * math.log2(1 + network.edge_snr) * (1 + 1e-9)
    for env in range(first, last):
        users, drone = state.users[env], state.drones[env, 0]
        by_mast, asked = _serve_from_mast(given, users, from_mast)
        h, band = drone[2], band_at(rules, batch.tables.bands, drone[2])
        for p in range(len(xs)):
            xs[p] = clip(drone[0] + given.offsets[0, p], rules.box[0, 0], rules.box[0, 1])
            ys[p] = clip(drone[1] + given.offsets[1, p], rules.box[1, 0], rules.box[1, 1])
            by_drone[p] = more[p] = 0.0
        for i in range(len(from_mast)):
            x, y, weight, demand = users[X, i], users[Y, i], users[WEIGHT, i], given.demand[i]
            count = 0
            for p in range(len(xs)):  # without a branch, since most probes are out of reach
                near[count] = p
                count += (xs[p] - x) ** 2 + (ys[p] - y) ** 2 <= band.possible
            for p in near[:count]:
                squared = (xs[p] - x) ** 2 + (ys[p] - y) ** 2
                if demand <= edge_rate and squared <= band.sure:  # any link meets it
                    rate = demand
                else:
                    snr = snr_at(given.by_slope, h, squared)
                    rate = rules.bandwidth * math.log2(1 + snr) * (snr >= network.edge_snr)
                by_drone[p] += weight * at_most(rate, demand)
                more[p] += weight * at_most(rate, demand - from_mast[i])
        rewards = more
        for p in range(len(xs)):
            added = _added(network, xs[p], ys[p], h, by_mast, by_drone[p], more[p])
            rewards[p] = added / at_least(asked, 1e-300)
        write_pay(rewards, batch.vectors[env, 0, -PROBE_BLOCK:])
