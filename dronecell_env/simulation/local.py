"""comm_range: what each drone knows by itself. It hears users, and shares over one hop with the drones in touch."""

import numpy as np

from ..observations.scales import ground_cells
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
        self.scenario, self.comm_range, shape = scenario, scenario.comm_range, (envs, scenario.n_drones)
        self.reports = np.full((*shape, users), NEVER, np.int32)  # the latest report of each user
        self.reaches = np.zeros((*shape, users), bool)  # whether it could serve each now, if it were alone
        # What was heard then. What never changes is read from the state instead.
        self.remembered: dict[str, np.ndarray] = {}
        cells = (len(axis) * (scenario.sensing is not None) for axis in ground_cells(scenario)[::-1])
        self.explored = np.zeros((*shape, *cells), bool)
        self.best_earned, self.best_places = np.zeros(shape), np.zeros((*shape, 3))

    def hear(
        self, envs: np.ndarray, state: Snapshot, heard: np.ndarray, changing: dict[str, np.ndarray]
    ) -> None:
        """For the masks `envs` and `heard` (envs, drones, users). Each of `changing` is (envs, users)."""
        assert state.serving is not None
        heard, drones = heard & envs[:, None, None], np.arange(heard.shape[1])[:, None]
        reports = REPORTS_IN_A_STEP * np.reshape(state.step, (-1, 1, 1)) + (1 + drones) * (
            state.serving[:, None] == drones
        )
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
        values = np.where(
            self.reports != NEVER, self.remembered.get(name, truth[:, None]), truth.dtype.type(0)
        )
        return values.reshape(-1, truth.shape[-1])

    def views(self, state: Snapshot, own_first: bool = False) -> Snapshot:
        """From the state of a batch. A drone that is out of touch is inactive, and at the viewer's own place."""
        assert state.serving is not None
        count, touch = self.scenario.n_drones, in_touch(state, self.comm_range)
        order = (np.arange(count) + own_first * np.arange(count)[:, None]) % count  # (viewers, drones)
        seen = touch[:, np.arange(count)[:, None], order]

        def of_drones(values: np.ndarray) -> np.ndarray:
            return np.where(seen, values[:, order], values.dtype.type(0)).reshape(-1, count)

        drones = np.where(seen[..., None], state.drones[:, order], state.drones[:, :, None]).reshape(
            -1, count, 3
        )
        is_known = (self.reports != NEVER).reshape(len(drones), -1)
        server = state.serving[:, None].astype(int)
        told = np.take_along_axis(touch, server.repeat(count, axis=1), axis=2) & (server != NOBODY)
        reported = np.where(self.reports == NEVER, NOBODY, self.reports % REPORTS_IN_A_STEP - 1)
        # Of a drone that is out of touch, the last report stands.
        server = np.where(
            told, server, np.where(np.take_along_axis(touch, reported, axis=2), NOBODY, reported)
        )
        serving = np.where(server == NOBODY, NOBODY, (server - own_first * np.arange(count)[:, None]) % count)
        columns = {name: self.known(name, values) for name, values in state.columns.items()}
        drone_columns = {name: of_drones(values) for name, values in state.drone_columns.items()}
        return Snapshot(
            users=np.stack(
                [self.known(name, state.users[..., axis]) for axis, name in enumerate(_AXES)], axis=-1
            ),
            weights=columns.pop("weights"),
            drones=drones,
            energy=drone_columns.pop("energy"),
            step=np.repeat(state.step, count),  # type: ignore[arg-type]
            seed=np.repeat(state.seed, count),  # type: ignore[arg-type]
            episode=np.repeat(state.episode, count),  # type: ignore[arg-type]
            service=columns.pop("service", None),
            serving=np.where(is_known, serving.reshape(is_known.shape), NOBODY),
            buildings=state.buildings and tuple(city for city in state.buildings for _ in range(count)),  # type: ignore[arg-type, attr-defined]
            known=is_known if self.explored.size else None,
            explored=self.explored.reshape(len(drones), *self.explored.shape[2:]).copy()
            if self.explored.size
            else None,
            extra_columns=columns or None,
            extra_drone_columns=drone_columns | {"active": of_drones(state.active)},
        )

    def pooled(self, rows: int | slice, users: np.ndarray) -> np.ndarray:
        """The latest that any drone has heard, in the form of the rows x, y and weight of `users`."""
        reports, pooled = self.reports[rows], users.copy()
        latest = reports.argmax(axis=-2)[..., None, :]
        for row, name in enumerate((*_AXES, "weights")):
            if name in self.remembered:
                pooled[..., row, :] = np.take_along_axis(self.remembered[name][rows], latest, axis=-2)[
                    ..., 0, :
                ]
        return pooled * (reports != NEVER).any(axis=-2, keepdims=True)


def changing(scenario: Scenario, state: Snapshot, motion: np.ndarray) -> dict[str, np.ndarray]:
    """What a drone must remember of a user, since it may be otherwise by now."""
    found = dict(state.columns) if scenario.problem.processes or scenario.moving else {}
    if scenario.moving:
        found |= {name: state.users[..., axis] for axis, name in enumerate(_AXES)}
        found |= {name: motion[:, axis] for axis, name in enumerate(VELOCITY)}
    return found
