"""Scripted rules on the probes that learners see: what the observation gives without any learning."""

from typing import Any

import numpy as np

from dronecell_env import Snapshot, probe_offsets

from ..agent import Agent


class BestProbe(Agent):
    """Flies towards the probe that gains most, and stays when none gains."""

    replans = True

    def __init__(self, env: Any) -> None:
        super().__init__(env)
        if self.scenario.observation != "probes":
            raise ValueError(
                f"a rule on probes needs observation='probes', not {self.scenario.observation!r}"
            )
        self.offsets = probe_offsets(self.scenario)

    def target(self, state: Snapshot) -> np.ndarray:
        probes = self.observation()[:, -len(self.offsets) :]
        moves = [self.offsets[row.argmax()] if row.max() > 0 else self.when_none_gains(row) for row in probes]
        return state.drones[:, :2] + moves

    def when_none_gains(self, probes: np.ndarray) -> np.ndarray:
        return np.zeros(2)


class RovingProbe(BestProbe):
    """When no probe gains, it moves to a near one that loses nothing, so that the probes fall on new places."""

    def when_none_gains(self, probes: np.ndarray) -> np.ndarray:
        level = (probes == 0) & (np.hypot(*self.offsets.T) <= self.scenario.speed * self.scenario.dt)
        return self.rng.choice(self.offsets[level]) if level.any() else np.zeros(2)
