"""comm_range: what each drone knows by itself. It hears users, and shares over one hop with the drones in touch."""

import numpy as np

from ..observations.scales import explored_shape
from ..problem.links import NOBODY
from ..problem.state import Snapshot
from ..scenario import Scenario

NEVER = -1
# A report of a user is step × this, plus 1 + the number of the drone that heard it if that drone also served it.
# So the larger of two reports is the later, and of two at one step the one from the user's own drone.
REPORTS_IN_A_STEP = 128
# They are remembered beside the columns, so they have names that no process would choose.
_AXES, VELOCITY = ("(x)", "(y)"), ("(vx)", "(vy)")


def in_touch(state: Snapshot, comm_range: float) -> np.ndarray:
    """(..., drones, drones): who sees whom. Each sees itself, and one whose radio is off sees no other."""
    drones, active = state.drones, state.active
    near = ((drones[..., None, :, :] - drones[..., None, :]) ** 2).sum(axis=-1) <= comm_range**2
    return (near & active[..., None] & active[..., None, :]) | np.eye(drones.shape[-2], dtype=bool)


class LocalKnowledge:
    """Each array is (envs, drones, ...). A *view* is the world as one drone knows it: row env × drones + drone."""

    def __init__(self, scenario: Scenario, envs: int, users: int) -> None:
        assert scenario.comm_range is not None
        self.scenario, self.comm_range = scenario, scenario.comm_range
        shape = (envs, scenario.n_drones)
        self.reports = np.full((*shape, users), NEVER, np.int32)  # the latest report of each user
        self.reaches = np.zeros((*shape, users), bool)  # whether it could serve each now, if it were alone
        # What was heard then. What never changes is read from the state instead.
        self.remembered: dict[str, np.ndarray] = {}
        self.explored = np.zeros((*shape, *explored_shape(scenario)), bool)
        self.best_earned, self.best_places = np.zeros(shape), np.zeros((*shape, 3))

    def hear(
        self, envs: np.ndarray, state: Snapshot, heard: np.ndarray, changing: dict[str, np.ndarray]
    ) -> None:
        """For the masks `envs` and `heard` (envs, drones, users). Each of `changing` is (envs, users)."""
        assert state.serving is not None
        heard = heard & envs[:, None, None]
        drones = np.arange(heard.shape[1])[:, None]
        as_server = np.where(state.serving[:, None] == drones, 1 + drones, 0)
        reports = REPORTS_IN_A_STEP * np.reshape(state.step, (-1, 1, 1)) + as_server
        np.copyto(self.reports, reports, where=heard, casting="unsafe")
        for name, values in changing.items():
            kept = self.remembered.get(name, np.zeros(heard.shape, values.dtype))
            self.remembered[name] = np.where(heard, values[:, None], kept)

    def share(self, envs: np.ndarray, touch: np.ndarray) -> None:
        """Of each user, a drone takes the latest that it or any drone in touch has heard."""
        touch = touch[envs]
        source = np.where(touch[..., None], self.reports[envs][:, None], NEVER - 1).argmax(axis=2)
        for values in (self.reports, *self.remembered.values()):
            values[envs] = np.take_along_axis(values[envs], source, axis=1)
        self.explored[envs] = (touch[..., None, None] & self.explored[envs][:, None]).any(axis=2)

    def known(self, name: str, truth: np.ndarray) -> np.ndarray:
        """A quantity (envs, users) as each drone knows it, with 0 for the unknown: (views, users)."""
        latest = self.remembered.get(name, truth[:, None])
        return np.where(self.reports != NEVER, latest, truth.dtype.type(0)).reshape(-1, truth.shape[-1])

    def views(self, state: Snapshot, own_first: bool = False) -> Snapshot:
        """From the state of a batch. A drone that is out of touch is inactive, and at the viewer's own place."""
        count, touch = self.scenario.n_drones, in_touch(state, self.comm_range)
        viewers = np.arange(count)[:, None]
        first = viewers if own_first else np.zeros_like(viewers)  # the drone that each view lists first
        order = (first + np.arange(count)) % count  # (viewers, drones)
        seen = touch[:, viewers, order]

        def of_drones(values: np.ndarray) -> np.ndarray:
            return np.where(seen, values[:, order], values.dtype.type(0)).reshape(-1, count)

        drones = np.where(seen[..., None], state.drones[:, order], state.drones[:, :, None])
        is_known = self.reports != NEVER
        server = self._believed_servers(state, touch)
        serving = np.where(is_known & (server != NOBODY), (server - first) % count, NOBODY)
        x_and_y = [self.known(name, state.users[..., axis]) for axis, name in enumerate(_AXES)]
        columns = {name: self.known(name, values) for name, values in state.columns.items()}
        drone_columns = {name: of_drones(values) for name, values in state.drone_columns.items()}
        has_hidden = self.scenario.sensing is not None
        return Snapshot(
            users=np.stack(x_and_y, axis=-1),
            weights=columns.pop("weights"),
            drones=by_view(drones),
            energy=drone_columns.pop("energy"),
            step=np.repeat(state.step, count),  # type: ignore[arg-type]
            seed=np.repeat(state.seed, count),  # type: ignore[arg-type]
            episode=np.repeat(state.episode, count),  # type: ignore[arg-type]
            service=columns.pop("service", None),
            serving=by_view(serving),
            buildings=state.buildings and tuple(city for city in state.buildings for _ in range(count)),  # type: ignore[arg-type, attr-defined]
            known=by_view(is_known) if has_hidden else None,
            explored=by_view(self.explored).copy() if has_hidden else None,
            extra_columns=columns or None,
            extra_drone_columns=drone_columns | {"active": of_drones(state.active)},
        )

    def _believed_servers(self, state: Snapshot, touch: np.ndarray) -> np.ndarray:
        """(envs, drones, users). A drone in touch tells whom it serves. Of any other, the last report stands."""
        assert state.serving is not None
        server = state.serving[:, None].astype(int).repeat(self.scenario.n_drones, axis=1)
        is_told = np.take_along_axis(touch, server, axis=2) & (server != NOBODY)
        reported = np.where(self.reports == NEVER, NOBODY, self.reports % REPORTS_IN_A_STEP - 1)
        is_outdated = np.take_along_axis(touch, reported, axis=2)
        return np.where(is_told, server, np.where(is_outdated, NOBODY, reported))

    def pooled(self, rows: int | slice, users: np.ndarray) -> np.ndarray:
        """The latest that any drone has heard, in the form of the rows x, y and weight of `users`."""
        reports, pooled = self.reports[rows], users.copy()
        latest = reports.argmax(axis=-2)[..., None, :]
        for row, name in enumerate((*_AXES, "weights")):
            if name in self.remembered:
                values = np.take_along_axis(self.remembered[name][rows], latest, axis=-2)
                pooled[..., row, :] = values[..., 0, :]
        return pooled * (reports != NEVER).any(axis=-2, keepdims=True)


def by_view(values: np.ndarray) -> np.ndarray:
    """From (envs, drones, ...) to (views, ...)."""
    envs, drones, *rest = values.shape
    return values.reshape(envs * drones, *rest)


def changing(scenario: Scenario, state: Snapshot, motion: np.ndarray) -> dict[str, np.ndarray]:
    """What a drone must remember of a user, since it may be otherwise by now."""
    found = dict(state.columns) if scenario.problem.processes or scenario.moving else {}
    if scenario.moving:
        found |= {name: state.users[..., axis] for axis, name in enumerate(_AXES)}
        found |= {name: motion[:, axis] for axis, name in enumerate(VELOCITY)}
    return found
