"""Scripted rules on the probes that learners see: what the observation gives without any learning."""

from typing import Any

import numpy as np

from dronecell_env import Scenario, Snapshot, observation_scales, observation_space, probe_offsets

from ..agent import Agent, is_pettingzoo, single_space

_HEIGHTS = {"sum-rate": 0.4, "throughput": 0.5}
_PROBES_START = 2  # in a block, after the share here and the largest gain


def _keeps_the_form(env: Any, scenario: Scenario) -> bool:
    if is_pettingzoo(env):
        space = env.observation_space(env.possible_agents[0])
    else:
        space = single_space(env, "observation")
    return space.shape in [observation_space(scenario, drones).shape for drones in (1, scenario.n_drones)]


class BestProbe(Agent):
    """Flies towards the probe that gains most, and stays when none gains. Of several layers it reads the first.

    Args:
        height: its altitude, as a share of that of the widest footprint. By default it suits the objective.
    """

    replans = True
    sees = "the observation"

    def __init__(self, env: Any, height: float | None = None) -> None:
        super().__init__(env)
        scenario = self.scenario
        if scenario.observation not in ("probes", "layers"):
            raise ValueError(
                f"a rule on probes needs observation='probes' or 'layers', not {scenario.observation!r}"
            )
        # Where a wrapper has given the observation another form, it reads the bare one, and tables say so.
        self.reads_given = _keeps_the_form(env, scenario)
        self.sees = "the observation" if self.reads_given else "the unwrapped observation"
        if scenario.has_zones:
            self.sees += " and the zones"  # it flies round them
        self.offsets = probe_offsets(scenario)
        self.distances = np.hypot(*self.offsets.T)
        self.layers = len(observation_scales(scenario).layers) if scenario.observation == "layers" else 1
        if height is None:  # rates are higher from lower down
            height = _HEIGHTS.get(str(scenario.objective), 1.0)
        self.altitude = max(height * self.altitude, scenario.altitude[0])

    def blocks(self) -> np.ndarray:
        """Return each drone's block of probes: the share here, the largest gain, and the probes' values."""
        size = _PROBES_START + len(self.offsets)
        seen = self._own_rows(*self._given) if self.reads_given else self.observation()
        start = seen.shape[1] - self.layers * size
        return seen[:, start : start + size]

    def target(self, state: Snapshot) -> np.ndarray:
        return state.drones[:, :2] + [self.move(block[_PROBES_START:]) for block in self.blocks()]

    def move(self, probes: np.ndarray) -> np.ndarray:
        return self.offsets[probes.argmax()] if probes.max() > 0 else np.zeros(2)


class RovingProbe(BestProbe):
    """When no probe gains, it moves to a near one that loses nothing, so that the probes fall on new places."""

    def move(self, probes: np.ndarray) -> np.ndarray:
        level = (probes == 0) & (self.distances <= self.scenario.speed * self.scenario.dt)
        if probes.max() > 0 or not level.any():
            return super().move(probes)
        return self.rng.choice(self.offsets[level])


class NearProbe(BestProbe):
    """Flies towards the probe that holds most, after a discount for the way there.

    Args:
        discount: for each step on the way.
        passing: how much it also counts what it passes over in its first step.
        momentum: how much it prefers to keep its heading.
    """

    def __init__(self, env: Any, discount: float = 0.9, passing: float = 0.2, momentum: float = 0.12) -> None:
        super().__init__(env)
        stride = self.scenario.speed * self.scenario.dt
        self.places = np.vstack([(0, 0), self.offsets])
        steps = np.maximum(np.hypot(*self.places.T) / stride, 1)
        self.discounts = discount**steps
        self.moves = self.places / (stride * steps[:, None])  # the first step towards each place, in strides
        self.passed = np.linalg.norm(self.moves[:, None] * stride - self.places, axis=2).argmin(axis=1)
        self.passing, self.momentum = passing, momentum

    def begin(self, state: Snapshot) -> None:
        self.last_moves = np.zeros((len(state.drones), 2))

    def target(self, state: Snapshot) -> np.ndarray:
        blocks = self.blocks()
        here = blocks[:, :1]
        gain = blocks[:, 1:2]
        probes = blocks[:, _PROBES_START:]
        held = np.hstack([here, here + probes * np.where(probes > 0, gain, here)])
        values = held * self.discounts + self.passing * held[:, self.passed]
        onward = 1 + self.momentum * self.last_moves @ self.moves.T
        best = (values * onward).argmax(axis=1)
        self.last_moves = self.moves[best]
        return state.drones[:, :2] + self.places[best]
