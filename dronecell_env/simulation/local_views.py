"""comm_range: each drone's own knowledge, in the form that observations read."""

import numpy as np

from ..observations.observation import Knowledge, divided
from ..problem.links import NOBODY
from .local import NEVER, VELOCITY, by_view
from .world import World


def local_knowledge(world: World) -> Knowledge:
    """With a row for each drone's view, in which that drone is the first and the only one that observes."""
    scenario, state, local = world.scenario, world.state, world.local
    assert local is not None
    count = scenario.n_drones
    views = local.views(world.view().replace(serving=state.serving), own_first=True)
    step = state.episodes["step"].repeat(count)
    assert views.serving is not None
    worth, weights = world.worth_in(views), views.weights
    # The unknown are taken to weigh what the known do.
    known_share = (local.reports != NEVER).mean(axis=2).ravel()
    per_weight = divided(known_share, weights.sum(axis=1))
    jammed = by_view(local.reaches & (state.serving == NOBODY)[:, None]) & (weights > 0)
    velocities = np.empty(0)
    if scenario.moving:
        known = [local.known(name, state.motion[:, axis]) for axis, name in enumerate(VELOCITY)]
        velocities = np.stack(known, axis=-1)
    is_told = np.take_along_axis(views.active, views.serving, axis=1) & (views.serving != NOBODY)
    skyline = world.skyline
    return Knowledge(
        state=views,
        users=views.users,
        worth=worth,
        velocities=velocities,
        serving=np.where(is_told, views.serving, NOBODY),
        drones=views.drones[:, :1],
        moves=(state.drones - world.before).reshape(-1, 1, 3) * (step > 0)[:, None, None],
        served=((views.serving == 0) * weights).sum(axis=1, keepdims=True) * per_weight[:, None],
        charge=np.maximum(1 - views.energy[:, :1] / (scenario.battery or np.inf), 0),
        progress=step / scenario.steps,
        earned=(is_told * weights).sum(axis=1) * per_weight,
        best_earned=local.best_earned.ravel(),
        best_places=local.best_places.reshape(-1, 1, 3),
        explored=by_view(local.explored),
        skyline=skyline and skyline.of(skyline.walls, skyline.heights.repeat(count, axis=0)),
        in_touch=views.active[:, None, 1:],
        jammed=jammed,
        taken=(views.serving != NOBODY) & ~is_told,
    )
