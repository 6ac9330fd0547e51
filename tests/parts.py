"""Parts of one's own, beside those of the examples. At the top of a module, they can be saved."""

import itertools
from dataclasses import dataclass

import numpy as np
from hills import Hills
from worst_rate import WorstRate

from dronecell_env import ChannelModel, EpisodeObjective, Objective, Process, RadioMap, SumOverUsers


class Count(Objective):
    """The built-in coverage, written as if it were no sum."""

    monotone = True

    def value(self, links, state):
        return (state.weights * (links.serving >= 0)).sum(axis=-1)


class Unclaimed(Count):
    monotone = False


class LogRate(SumOverUsers):
    label, monotone, gap, scale = "log rate", True, 0.01, 50

    def link_value(self, sinr, state):
        return state.weights * np.log1p(np.log2(1 + 10 ** (sinr / 10)))


class WorstLoss(Objective):
    """Always negative."""

    label, unit, monotone, scale = "worst gain", "dB", True, 100

    def value(self, links, state):
        return -links.path_loss.min(axis=-2).max(axis=-1)


class MeanRate(WorstRate):
    """Of the served users only, so it pays to lose a slow one. It inherits a claim that is false."""

    def value(self, links, state):
        return links.rate.sum(axis=-1) / np.maximum((links.serving >= 0).sum(axis=-1), 1)


class RushHour(Objective):
    """Reads the clock: only the west counts at even steps, and only the east at odd ones."""

    monotone = True

    def value(self, links, state):
        counts = (state.users[..., 0] > 0) == (state.step % 2 == 1)[:, None]
        return (counts & (links.serving >= 0)).sum(axis=-1)


class Unbounded(ChannelModel):
    def loss(self, drones, users):
        return Hills().loss(drones, users)


@dataclass
class Limits(Process):
    """The users take these limits in turn."""

    limits: tuple = (94, 100)
    ignores_drones = True

    def reset(self, state, rng):
        return {"max_path_loss": np.resize(self.limits, len(state.users))}


class Crowding(Process):
    ignores_drones = True

    def step(self, state, links, rng):
        return {"weights": rng.integers(4, size=len(state.users))}


class Blinking(Process):
    """Each drone is off in every third step, and counts its steps."""

    ignores_drones = True

    def reset(self, state, rng):
        return {"active": np.ones(len(state.drones), bool), "clock": np.arange(len(state.drones))}

    def step(self, state, links, rng):
        clock = state.drone_columns["clock"] + 1
        return {"active": clock % 3 > 0, "clock": clock}


def small_map():
    """Free space with random shadows, on lattices of 200 m and 100 m. The southernmost points have no signal."""
    rng = np.random.default_rng(0)
    places = np.array(
        list(itertools.product(range(-600, 601, 200), range(-400, 401, 200), (100, 200))), float
    )
    points = np.array(list(itertools.product(range(-600, 601, 100), range(-400, 401, 100), [1.5])))
    losses = 40.4 + 20 * np.log10(np.linalg.norm(points[:, None] - places, axis=2))
    losses += rng.choice([0, 0, 8, 25, np.inf], losses.shape)
    losses[points[:, 1] == -400] = np.inf
    return RadioMap(places, points, losses.astype(np.float32))


class LogBits(EpisodeObjective):
    """Proportional fairness over the episode."""

    concave = True

    def utility(self, delivered, state):
        return state.weights * np.log1p(delivered / 1e7)
