"""Observing through the NumPy forms in observations/."""

import numpy as np

from ...observations.layers import Layers
from ...observations.observation import Vector
from ...observations.scales import PROBE_BLOCK
from ..compiled.probes import probes, soft_probes
from ..program import program_of
from ..state import EPISODE, WEIGHT, Batch
from ..tables import probe_table
from ..world import World


def observe(world: World, batch: Batch) -> None:
    out = batch.vectors if len(batch.vectors) else batch.images
    out[:] = world.observation.observe(world.knowledge())


def own_features(world: World, batch: Batch) -> None:
    observation = world.observation
    assert isinstance(observation, Vector)
    batch.vectors[:, :, : observation.scales.own_size] = observation.own_features(world.knowledge())


def layers(world: World, batch: Batch) -> None:
    """Each layer is the compiled probes, run on a batch that holds the layer's points in place of the users."""
    observation, known = world.observation, world.knowledge()
    assert isinstance(observation, Layers)
    context = observation.context(known)
    start = observation.scales.own_size + context.shape[2]
    batch.vectors[:, :, observation.scales.own_size : start] = context
    for index, layer in enumerate(observation.layers(known)):
        state, rules = batch.state, batch.tables.rules.copy()
        rules["view_start"], rules["radius"], rules["per_radius"] = (
            start + index * PROBE_BLOCK,
            layer.radius,
            1 / layer.radius,
        )
        if layer.points is not known.users or layer.shares is not None:
            shares = known.shares if layer.shares is None else layer.shares
            rows = np.empty((len(shares), 3, shares.shape[1]))
            rows[:, :WEIGHT], rows[:, WEIGHT] = layer.points.swapaxes(-1, -2), shares
            state = state._replace(known=rows, episodes=np.zeros(len(rows), EPISODE))
            state.episodes["per_worth"] = 1.0
        table = probe_table(observation.offsets / layer.radius)
        own = batch._replace(state=state, tables=batch.tables._replace(rules=rules, probes=table))
        program_of(soft_probes if layer.soft else probes)(world, own, len(batch.scratch))
