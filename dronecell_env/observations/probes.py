"""observation="probes": what the drone would gain or lose at 128 places around it."""

import functools

import numpy as np

from ..arrays import Batch, Stage
from ..kernels.compiling import at_least, at_most, clip, kernel
from . import disk_probes
from .observation import Observed
from .scales import PROBE_BLOCK, probe_offsets
from .vector import Vector


class Probes(Vector):
    """What there is here, the largest gain of any probe, and the probes.

    They count the share under the widest footprint, if that shows the problem. Else they ask what it would pay.
    """

    @property
    def size(self) -> int:
        return PROBE_BLOCK

    def view_stages(self) -> list[Stage]:
        return [disk_probes.probes if self.scenario.problem.allows("probes") else write_rewards]

    @functools.cached_property
    def offsets(self) -> np.ndarray:
        """The way in metres from a drone to its own place and to each probe: (1 + probes, 2)."""
        return np.pad(probe_offsets(self.scenario), ((1, 0), (0, 0)))

    @property
    def first_block(self) -> int:
        """The index in the vector at which the blocks of probes start."""
        return self.scales.own_size

    def rewarding_users(self, users: np.ndarray, velocities: np.ndarray) -> np.ndarray:
        """Return where the users (views, n, 2) are taken to be, given their velocities (views, 2, n)."""
        return users


def write_rewards(world: Observed, batch: Batch) -> None:
    """Write the block of the rewards that a step would earn if one drone stood at a probe, at its altitude."""
    observation: Probes = world.observation
    problem, state = observation.scenario.problem.shown, world.known_states()
    state = state.replace(users=observation.rewarding_users(state.users, batch.state.velocities))
    per_value = problem.objective.reward(
        np.ones(len(state.users)), problem.objective.demands(state).sum(axis=1)
    )
    vectors = batch.vectors.reshape(
        len(state.users), -1, batch.vectors.shape[2]
    )  # (views, their drones, values)
    places = np.empty((len(vectors), len(observation.offsets), 3))
    for drone in range(vectors.shape[1]):
        _place_probes(
            np.ascontiguousarray(state.drones), drone, observation.offsets, problem.airspace.box, places
        )
        values = problem.values_if_moved(state, drone, places, threads=len(batch.scratch))
        _write_blocks(values, per_value, vectors, drone, observation.first_block)


@kernel
def _place_probes(
    drones: np.ndarray, drone: int, offsets: np.ndarray, box: np.ndarray, places: np.ndarray
) -> None:
    """Write the places (views, offsets, 3) around one drone of each view, within the area."""
    for view in range(len(places)):
        for p in range(len(offsets)):
            for axis in range(2):
                places[view, p, axis] = clip(
                    drones[view, drone, axis] + offsets[p, axis], box[axis, 0], box[axis, 1]
                )
            places[view, p, 2] = drones[view, drone, 2]


@kernel
def _write_blocks(
    values: np.ndarray, per_value: np.ndarray, vectors: np.ndarray, drone: int, start: int
) -> None:
    """Turn each row of values, here and at the probes, into a block."""
    for view in range(len(values)):
        row, block = values[view], vectors[view, drone, start:]
        # A reward can have any sign and size, and a block is made of shares.
        lowest, highest = 0.0, row[0]
        for value in row:
            lowest, highest = at_most(value, lowest), at_least(value, highest)
        here = (row[0] - lowest) * per_value[view]
        best = (highest - lowest) * per_value[view]
        block[0] = here / (1 + best)
        block[1] = (best - here) / (1 + best)
        # Gains and losses each have their own scale: near the best place, one more user must still stand out.
        smallest = 1e-6 * best + 1e-300
        gain, loss = at_least(best - here, smallest), at_least(here, smallest)
        for p in range(1, len(row)):
            change = (row[p] - lowest) * per_value[view] - here
            block[1 + p] = change / (gain if change > 0 else loss)
