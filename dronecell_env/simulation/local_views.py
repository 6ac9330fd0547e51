"""comm_range: each drone's own knowledge, in the form that observations read."""

import numpy as np

from ..observations.observation import Knowledge
from ..problem.links import NOBODY
from .local import NEVER, VELOCITY
from .world import World


def local_knowledge(world: World) -> Knowledge:
    """With a row for each drone's view, in which that drone is the first and the only one that observes."""
    scenario, state, local = world.scenario, world.state, world.local
    assert local is not None
    count, truth = scenario.n_drones, world.view().replace(serving=state.serving)
    views, step = local.views(truth, own_first=True), state.episodes["step"].repeat(count)
    assert views.serving is not None
    worth, weights = world.worth_in(views), views.weights
    # The unknown are taken to weigh what the known do.
    known_share = (local.reports != NEVER).mean(axis=2).ravel()
    per_weight = np.divide(
        known_share, weights.sum(axis=1), out=np.zeros(len(step)), where=weights.any(axis=1)
    )
    jammed = (local.reaches & (state.serving == NOBODY)[:, None]).reshape(weights.shape) * (weights > 0)
    velocities = [
        local.known(name, state.motion[:, axis]) for axis, name in enumerate(VELOCITY) if scenario.moving
    ]
    is_told = np.take_along_axis(views.active, views.serving, axis=1) & (views.serving != NOBODY)
    skyline = world.skyline
    return Knowledge(
        state=views,
        users=views.users,
        worth=worth,
        velocities=np.stack(velocities, axis=-1) if velocities else np.empty(0),
        serving=np.where(is_told, views.serving, NOBODY),
        drones=views.drones[:, :1],
        moves=(state.drones - world.before).reshape(-1, 1, 3) * (step > 0)[:, None, None],
        served=((views.serving == 0) * weights).sum(axis=1, keepdims=True) * per_weight[:, None],
        charge=np.maximum(1 - views.energy[:, :1] / (scenario.battery or np.inf), 0),
        progress=step / scenario.steps,
        earned=(is_told * weights).sum(axis=1) * per_weight,
        best_earned=local.best_earned.ravel(),
        best_places=local.best_places.reshape(-1, 1, 3),
        explored=local.explored.reshape(len(step), *local.explored.shape[2:]),
        skyline=skyline and skyline.of(skyline.walls, skyline.heights.repeat(count, axis=0)),
        in_touch=views.active[:, None, 1:],
        jammed=jammed,
        taken=(views.serving != NOBODY) & ~is_told,
    )
