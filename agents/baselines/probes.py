"""Scripted rules on the probes that learners see: what the observation gives without any learning."""

from typing import Any

import numpy as np

from dronecell_env import Snapshot, observation_scales, probe_offsets

from ..agent import Agent


class BestProbe(Agent):
    """Flies towards the probe that gains most, and stays when none gains. Of several layers it reads the first."""

    replans = True
    sees = "the observation"

    def __init__(self, env: Any) -> None:
        super().__init__(env)
        scenario = self.scenario
        if scenario.observation not in ("probes", "layers"):
            raise ValueError(
                f"a rule on probes needs observation='probes' or 'layers', not {scenario.observation!r}"
            )
        self.offsets = probe_offsets(scenario)
        self.distances = np.hypot(*self.offsets.T)
        self.layers = len(observation_scales(scenario).layers) if scenario.observation == "layers" else 1
        if scenario.network.objective.values_links:  # nearer users have higher rates
            self.altitude = max(0.4 * self.altitude, scenario.altitude[0])

    def target(self, state: Snapshot) -> np.ndarray:
        size = 2 + len(self.offsets)
        blocks = self.observation()[:, -self.layers * size :][:, :size]
        return state.drones[:, :2] + [self.move(block[0], block[1], block[2:]) for block in blocks]

    def move(self, here: float, gain: float, probes: np.ndarray) -> np.ndarray:
        return self.offsets[probes.argmax()] if probes.max() > 0 else np.zeros(2)


class RovingProbe(BestProbe):
    """When no probe gains, it moves to a near one that loses nothing, so that the probes fall on new places."""

    def move(self, here: float, gain: float, probes: np.ndarray) -> np.ndarray:
        level = (probes == 0) & (self.distances <= self.scenario.speed * self.scenario.dt)
        if probes.max() > 0 or not level.any():
            return super().move(here, gain, probes)
        return self.rng.choice(self.offsets[level])


class NearProbe(BestProbe):
    """Flies towards the probe that holds most, after a `discount` for each step on the way there."""

    def __init__(self, env: Any, discount: float = 0.9) -> None:
        super().__init__(env)
        self.factors = discount ** (self.distances / (self.scenario.speed * self.scenario.dt))

    def move(self, here: float, gain: float, probes: np.ndarray) -> np.ndarray:
        held = (here + probes * np.where(probes > 0, gain, here)) * self.factors
        return self.offsets[held.argmax()] if held.max() > here else np.zeros(2)
