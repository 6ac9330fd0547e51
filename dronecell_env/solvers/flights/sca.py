"""Successive convex approximation (SCA) of a flight, its schedule and its controls, within a trust region.

User k receives x_k = Σ a_tdk · r_tdk · dt over steps t and drones d, where a are the shares of airtime and the
rates r depend on all drones' places and controls. For a given flight the best shares are a linear program. SCA
linearises x in the places, the controls and the shares together, solves that program, and repeats. It finds a
local optimum, and proves nothing.
"""

from typing import NamedTuple

import numpy as np

from ...problem.state import Columns
from ..effort import Work
from .horizon import Flown, Horizon
from .programs import Entries, UtilityProgram, grouped

# The speed limit is a polygon within its circle. These are its corners, as angles from the present heading.
_HALF_TURN = np.array([0.04, 0.12, 0.3, 0.65, 1.2, 2.1])
_CORNERS = np.concatenate([[-np.pi], -_HALF_TURN[::-1], [0], _HALF_TURN, [np.pi]])
_MOST_LINKS = 4000  # in a program over the shares; of more, it takes only the better ones
_BEST_OF_A_STEP, _BEST_OF_A_USER = 3, 12  # how many links are the better ones
_TIE_BREAK = 1e-6  # airtime that no user needs is still given out, since an environment would do that anyway
_FIRST_RADIUS, _LAST_RADIUS = 0.5, 0.02  # of the trust region, in steps' flights
_MOST_ROUNDS = 80
_PATIENCE = 3  # a search is expected to gain at most so many times what its model promises next


class _Iterate(NamedTuple):
    """A feasible flight with its best shares."""

    value: float
    positions: np.ndarray  # (steps, drones, 3)
    settings: Columns  # of the controls but the schedule
    amounts: np.ndarray  # (steps, drones, users): the bits that each link carries in a whole step
    shares: np.ndarray


class Sca:
    """Improves flights for an objective of the bits delivered."""

    def __init__(self, horizon: Horizon, work: Work) -> None:
        self._horizon, self._work, self._problem = horizon, work, horizon.problem
        scenario, objective = horizon.scenario, horizon.cumulative
        # The programs count bits in a unit of about what a good link carries in a step.
        self._unit = objective.typical_bits / scenario.steps * (len(horizon.start.users) ** 0.5 or 1)
        # No link carries 64 bit/s/Hz, so this limits no user.
        most = np.full(len(horizon.start.users), 64 * scenario.bandwidth * scenario.dt * horizon.steps)
        self._form = objective.linear_form(horizon.start, most)
        # What a trust region of radius 1 allows, for x, y, the altitude and each control.
        climb = min(scenario.climb_rate * scenario.dt, float(np.ptp(scenario.altitude)))
        spans = [control.high - control.low for control in self._problem.gain_controls]
        self._spans = np.array([horizon.stride, horizon.stride, climb, *spans])

    def scheduled(self, targets: np.ndarray) -> Flown:
        """Fly along places (steps, drones, 3) with the best schedule, and the controls' defaults."""
        return self._flown(self._first(targets))

    def estimate(self, targets: np.ndarray) -> float:
        """Return what a flight along places (steps, drones, 3) would earn with the best shares of airtime."""
        return self._first(targets).value

    def improved(self, targets: np.ndarray, to_beat: float = -np.inf, moves: bool = True) -> Flown | None:
        """Return the local optimum that is found from a flight along places (steps, drones, 3).

        Args:
            targets: where the drones head for at first.
            to_beat: it gives up, and returns None, once the flight seems unable to pass this value.
            moves: whether the places may change. Otherwise only the schedule and the controls do.
        """
        spans = self._spans * (moves | (np.arange(len(self._spans)) >= 3))
        present, radius = self._first(targets), _FIRST_RADIUS
        for _ in range(_MOST_ROUNDS if spans.any() else 0):
            if radius < _LAST_RADIUS or self._work.is_over:
                break
            expected, variables = self._linearised(present, spans * radius)
            gain = expected - present.value
            if gain <= 2e-4 * abs(present.value):
                break
            if present.value + gain * _PATIENCE < to_beat:
                return None
            variables = self._horizon.padded(variables)
            settings = {one.name: variables[..., i] for i, one in enumerate(self._problem.gain_controls, 3)}
            positions = np.ascontiguousarray(variables[..., :3])
            if not self._horizon.moves_freely:
                positions = self._horizon.track(positions).positions
            trial = self._iterate(positions, settings)
            achieved = (trial.value - present.value) / gain
            radius *= 0.5 if achieved < 0.3 else 1.0 if achieved < 0.75 else min(1.5, 1 / radius)
            present = trial if achieved > 0 else present
        return self._flown(present)

    def _flown(self, iterate: _Iterate) -> Flown:
        settings = dict(iterate.settings)
        if "schedule" in self._horizon.scenario.controls:
            settings["schedule"] = iterate.shares
        self._work.add(0.1 * len(iterate.shares))
        return self._horizon.flown(self._horizon.track(iterate.positions), settings)

    def _first(self, targets: np.ndarray) -> _Iterate:
        self._work.add(0.04 * len(targets))
        return self._iterate(self._horizon.track(targets).positions, self._horizon.default_settings())

    def _iterate(self, positions: np.ndarray, settings: Columns) -> _Iterate:
        """Solve for the best shares along a feasible flight."""
        settings = {name: values[: len(positions)] for name, values in settings.items()}
        states = self._horizon.states(positions, settings)
        amounts = self._problem.link_rates(states) * self._horizon.scenario.dt
        is_offered = amounts > 0 if amounts.size <= _MOST_LINKS else _better_links(amounts)
        program, links = self._program(amounts, is_offered, np.empty(0))
        value, shares = program.solve(), np.zeros(amounts.shape)
        shares[links] = program.solution()
        self._work.add(0.3 + 0.005 * len(links[0]))
        return _Iterate(value, positions, settings, amounts, shares.clip(0, 1))

    def _program(
        self, amounts: np.ndarray, is_offered: np.ndarray, limits: np.ndarray
    ) -> tuple[UtilityProgram, tuple[np.ndarray, ...]]:
        """Make the program over the shares, and return it with the (step, drone, user) of each.

        With TDMA, only the links in the mask `is_offered` get a share. The rows are the users', then
        further ones with the upper `limits`, then those of the airtime.
        """
        steps, drones, users = amounts.shape
        is_tdma = self._problem.shares_airtime
        links = step, drone, user = np.nonzero((amounts > 0) & (is_offered | (not is_tdma)))
        rows, values = [user], [-amounts[links] / self._unit]
        first = users + len(limits)
        if is_tdma:  # a drone serves one user at a time
            rows.append(first + step * drones + drone)
            limits = np.append(limits, np.ones(steps * drones))
        if is_tdma and drones > 1:  # and a user listens to one drone at a time
            rows.append(first + steps * drones + step * users + user)
            limits = np.append(limits, np.ones(steps * users))
        values += [np.ones(len(user))] * (len(rows) - 1)
        program = UtilityProgram(self._form, self._unit, np.full(len(limits), -np.inf), limits)
        columns = np.tile(np.arange(len(user)), len(rows))
        entries = grouped(np.concatenate(rows), columns, np.concatenate(values), len(user))
        program.add(entries, 0.0, 1.0, -_TIE_BREAK * values[0])
        return program, links

    def _linearised(self, present: _Iterate, radii: np.ndarray) -> tuple[float, np.ndarray]:
        """Return the best value of the linear model, and its places and settings (steps, drones, variables)."""
        controls, box = self._problem.gain_controls, self._problem.airspace.box
        now = np.dstack([present.positions, *(present.settings[one.name] for one in controls)])
        low, high = np.vstack([box, *([one.low, one.high] for one in controls)]).T
        lows, highs = np.maximum(now - radii, low), np.minimum(now + radii, high)
        reachable = [corners[: len(now)] for corners in self._horizon.reachable()]
        lows[..., :3] = np.maximum(lows[..., :3], np.minimum(reachable[0], now[..., :3]))
        highs[..., :3] = np.minimum(highs[..., :3], np.maximum(reachable[1], now[..., :3]))
        units = np.where(radii > 0, radii, 1.0)
        slopes = self._slopes(present, now, (now + lows) / 2, (now + highs) / 2) * units[:, None] / self._unit
        index = np.arange(now.size).reshape(now.shape)
        rows, columns, values, limits = self._limits_of_motion(now, index, radii)
        program, links = self._program(
            present.amounts, _better_links(present.amounts) | (present.shares > 0), limits
        )
        users = program.users
        entries: list[Entries] = grouped(
            np.append(np.tile(np.arange(users), now.size), users + rows),
            np.append(index.repeat(users), columns),
            np.append(-slopes, values),
            now.size,
        )
        program.add(entries, ((lows - now) / units).ravel(), ((highs - now) / units).ravel())
        expected = program.solve()
        self._work.add(0.5 + 0.005 * (len(links[0]) + len(limits) + now.size))
        changes = program.solution()[len(links[0]) :].reshape(now.shape)
        return expected, (now + changes * units).clip(lows, highs)

    def _slopes(self, present: _Iterate, now: np.ndarray, lows: np.ndarray, highs: np.ndarray) -> np.ndarray:
        """Return the change in each user's bits with each variable, (steps, drones, variables, users).

        It is a secant across half of the trust region, which works for any channel, even one with shadows.
        """
        steps, drones, count = now.shape
        is_changed = np.eye(drones * count, dtype=bool).reshape(-1, drones, count)
        trials = np.hstack([np.where(is_changed, ends[:, None], now[:, None]) for ends in (lows, highs)])
        controls = {one.name: trials[..., i] for i, one in enumerate(self._problem.gain_controls, 3)}
        states = self._horizon.batch.take_envs((slice(steps), None)).with_controls(controls)
        rates = self._problem.link_rates(states.replace(drones=np.ascontiguousarray(trials[..., :3])))
        bits = (rates * present.shares[:, None]).sum(axis=2) * self._horizon.scenario.dt
        at_lows, at_highs = (half.reshape(*now.shape, -1) for half in np.split(bits, 2, axis=1))
        return (at_highs - at_lows) / np.where(highs > lows, highs - lows, np.inf)[..., None]

    def _limits_of_motion(
        self, now: np.ndarray, index: np.ndarray, radii: np.ndarray
    ) -> tuple[np.ndarray, ...]:
        """Return the rows, columns and values of the constraints on each move, and their upper limits.

        Each is  normal · (change of this place − change of the one before) ≤ slack, in steps' flights.
        """
        scenario, stride = self._horizon.scenario, self._horizon.stride
        moves = np.diff(now[..., :3], axis=0, prepend=self._horizon.start.drones[None])
        headings = np.arctan2(moves[..., 1], moves[..., 0])
        angles = headings[..., None] + (_CORNERS[1:] + _CORNERS[:-1]) / 2  # of the polygon's sides
        sides = np.stack([np.cos(angles), np.sin(angles), np.zeros(angles.shape)], axis=-1)
        up_and_down = np.broadcast_to([[0, 0, 1], [0, 0, -1]], (*moves.shape[:2], 2, 3))
        normals = np.concatenate([sides, up_and_down], axis=2)
        allowed = np.append(stride * np.cos(np.diff(_CORNERS) / 2), [scenario.climb_rate * scenario.dt] * 2)
        slack = np.maximum(allowed - (normals * moves[:, :, None]).sum(axis=3), 0)
        step, drone, side = np.nonzero(slack < 2 * abs(normals) @ radii[:3])  # the others cannot be met
        values = normals[step, drone, side] * radii[:3] / stride
        rows = np.arange(len(step)).repeat(3)
        return (
            np.tile(rows, 2),
            np.append(index[step, drone, :3], index[step - 1, drone, :3]),
            np.append(values, -values * (step > 0)[:, None]),
            slack[step, drone, side] / stride,
        )


def _better_links(amounts: np.ndarray) -> np.ndarray:
    """Return the mask of the links that are among the best of their drone's step, or of their user's steps."""
    steps, _, users = amounts.shape
    in_user, in_step = ((-amounts).argsort(axis=axis, kind="stable").argsort(axis=axis) for axis in (0, 2))
    return (in_step < _BEST_OF_A_STEP) | (in_user < max(_BEST_OF_A_USER, 2 * steps / max(users, 1)))
