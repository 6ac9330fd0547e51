"""Observing through the NumPy forms in observations/."""

import numpy as np

from ..observations.observation import Vector
from ..observations.scales import FOOTPRINT, ZONE_RAYS
from .batch import Batch
from .local_views import local_knowledge
from .world import World


def observe(world: World, batch: Batch) -> None:
    out = batch.vectors if len(batch.vectors) else batch.images
    known = world.knowledge() if world.local is None else local_knowledge(world)
    out[:] = world.observation.observe(known).reshape(out.shape)


def head(world: World, batch: Batch) -> None:
    """The single numbers with which a vector starts."""
    observation = world.observation
    assert isinstance(observation, Vector)
    values = observation.head(world.knowledge())
    batch.vectors[:, :, : values.shape[2]] = values


def zone_features(world: World, batch: Batch) -> None:
    """What the compiled own features lack among zones. Their footprint differs a little at the top altitude."""
    observation, drones = world.observation, world.state.drones
    assert isinstance(observation, Vector)
    own = batch.vectors[:, :, : observation.scales.own_size]
    at_top = drones[..., 2] == world.scenario.altitude[1]
    footprints = observation.footprints(drones[at_top]) / observation.scales.radius
    own[at_top, FOOTPRINT] = np.minimum(footprints, 1)
    own[..., -ZONE_RAYS:] = observation.clearances(drones, world.skyline)
