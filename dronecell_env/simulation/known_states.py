"""The state as the drones know it: all of them together, or each by itself."""

from typing import Any

import numpy as np

from ..problem.links import NOBODY
from ..problem.state import Columns, Snapshot
from .memory import AXES, NEVER, Memory, in_touch


def pooled_state(memory: Memory, state: Snapshot, rows: Any = slice(None)) -> Snapshot:
    """Return the `state` of some environments, with each user where any drone last heard it.

    Users who were never heard have 0 in every column.
    """
    weights = memory.pooled("weights", state.weights, rows)
    x_and_y = [memory.pooled(name, state.users[..., axis], rows) for axis, name in enumerate(AXES)]
    of_users = state.columns.keys() - {"weights"}

    def masked(columns: Columns) -> dict[str, np.ndarray]:
        known = {
            name: np.where(weights > 0, columns[name], columns[name].dtype.type(0))
            for name in of_users & {*columns}
        }
        return {**columns, **known, **({"weights": weights} if "weights" in columns else {})}

    users = np.stack(x_and_y, axis=-2).swapaxes(-1, -2)
    return state.with_columns(masked(state.columns)).replace(
        users=users, held=state.held and masked(state.held)
    )


def local_states(memory: Memory, state: Snapshot, serving: np.ndarray, own_first: bool = False) -> Snapshot:
    """Return a batch with a row for each drone's view: row env × drones + drone.

    A drone that is out of touch is inactive there, and at the viewer's own place.

    Args:
        memory: that of a scenario with `comm_range`.
        state: the true state of the batch.
        serving: (views, users), each user's drone as the viewer believes it.
        own_first: whether the drones are numbered from the viewer.
    """
    scenario = memory.scenario
    assert scenario.comm_range is not None
    count, touch = scenario.n_drones, in_touch(state, scenario.comm_range)
    viewers = np.arange(count)[:, None]
    first = viewers if own_first else np.zeros_like(viewers)  # the drone that each view lists first
    order = (first + np.arange(count)) % count  # (viewers, drones)
    seen = touch[:, viewers, order]

    def by_view(values: np.ndarray) -> np.ndarray:
        return values.reshape(len(serving), *values.shape[2:])

    def of_drones(values: np.ndarray) -> np.ndarray:
        return by_view(np.where(seen, values[:, order], values.dtype.type(0)))

    def for_each_viewer(values: Any) -> Any:
        return np.repeat(values, count)

    x_and_y = [by_view(memory.known(name, state.users[..., axis])) for axis, name in enumerate(AXES)]
    columns = {name: by_view(memory.known(name, values)) for name, values in state.columns.items()}
    drone_columns = {name: of_drones(values) for name, values in state.drone_columns.items()}
    believed, cities = serving.reshape(memory.reports.shape), state.buildings
    has_hidden = scenario.sensing is not None
    return Snapshot(
        users=np.stack(x_and_y, axis=-1),
        weights=columns.pop("weights"),
        drones=by_view(np.where(seen[..., None], state.drones[:, order], state.drones[:, :, None])),
        energy=drone_columns.pop("energy"),
        step=for_each_viewer(state.step),
        seed=for_each_viewer(state.seed),
        episode=for_each_viewer(state.episode),
        service=columns.pop("service", None),
        serving=by_view(np.where(believed != NOBODY, (believed - first) % count, NOBODY)),
        buildings=cities and tuple(city for city in cities for _ in range(count)),  # type: ignore[arg-type, attr-defined]
        known=by_view(memory.reports != NEVER) if has_hidden else None,
        explored=by_view(memory.ground).copy() if has_hidden else None,
        controls=state.controls and {name: of_drones(values) for name, values in state.controls.items()},
        end=None if state.end is None else by_view(state.end[:, order] * seen[..., None]),
        schedule=None if state.schedule is None else by_view(state.schedule[:, order] * seen[..., None]),
        extra_columns=columns or None,
        extra_drone_columns=drone_columns | {"active": of_drones(state.active)},
    )
