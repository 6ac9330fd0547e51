"""Observations that are vectors."""

import numpy as np
from gymnasium import spaces

from ..actions import MOVES
from ..arrays import Batch, Stage
from . import features
from .observation import Knowledge, Observation, Observed, mission_features
from .scales import ZONE_RAYS


class Vector(Observation):
    """The drone's own features, then `size` more values. All lie in [-1, 1].

    A subclass gives `view` in NumPy, or else compiled `view_stages`.
    """

    @property
    def size(self) -> int:
        """The number of values after the drone's own features."""
        raise NotImplementedError

    def view(self, known: Knowledge) -> np.ndarray:
        """Return those values: (envs, drones, size)."""
        raise NotImplementedError

    def view_stages(self) -> list[Stage]:
        """List the stages that write those values."""
        return [_write_view]

    @property
    def space(self) -> spaces.Box:
        return spaces.Box(-1.0, 1.0, (self.scales.own_size + self.size,), np.float32)

    def stages(self) -> list[Stage]:
        scenario = self.scenario
        stages: list[Stage] = [features.basic_features]
        if (
            scenario.battery is not None
            or scenario.moving
            or scenario.n_drones > 1
            or scenario.comm_range is not None
        ):
            stages.append(features.extra_features)
        stages += self.view_stages()
        if scenario.problem.shown_columns[1] or scenario.controls or scenario.has_mission:
            stages.append(_write_drone_columns)
        return [*stages, _write_clearances] if scenario.has_zones else stages


def _write_view(world: Observed, batch: Batch) -> None:
    observation: Vector = world.observation
    batch.vectors[:, :, observation.scales.own_size :] = observation.view(world.knowledge).clip(-1, 1)


def _write_drone_columns(world: Observed, batch: Batch) -> None:
    """Write the columns that processes give each drone, its mission, and the settings of its controls."""
    scenario, state = world.observation.scenario, world.view()
    columns = [_squashed(state.drone_columns[name])[..., None] for name in scenario.problem.shown_columns[1]]
    if scenario.has_mission:
        columns.append(mission_features(world))
    for control in scenario.problem.controls:
        settings = state.schedule if control.is_per_user else (state.controls or {})[control.name][..., None]
        columns.append(control.actions_for(settings))
    values = np.concatenate(columns, axis=2)
    end = world.observation.scales.own_size - ZONE_RAYS * scenario.has_zones
    batch.vectors[:, :, end - values.shape[2] : end] = values


def _squashed(values: np.ndarray) -> np.ndarray:
    """Bring numbers of unknown size between -1 and 1, in the same order. A mask stays as it is."""
    finite = values.astype(float).clip(-1e100, 1e100)
    return finite if values.dtype == bool else finite / (1 + abs(finite))


def _write_clearances(world: Observed, batch: Batch) -> None:
    """Write how far each drone could fly to each point of the compass before a zone, in shares of three steps."""
    scenario, end = world.observation.scenario, world.observation.scales.own_size
    out = batch.vectors[:, :, end - ZONE_RAYS : end]
    drones = batch.state.drones
    skyline = world.skyline
    if scenario.airspace.is_open(skyline):
        out[:] = 1
        return
    compass = MOVES[1 : 1 + ZONE_RAYS, :2]
    rays = np.tile(compass, (drones.shape[1], 1)) * 3 * scenario.speed * scenario.dt
    starts = drones[..., :2].repeat(ZONE_RAYS, axis=1)
    out[:] = scenario.airspace.free_share(starts, rays, skyline).reshape(out.shape)
