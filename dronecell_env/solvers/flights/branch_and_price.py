"""Branch and price: an upper bound on every flight, for a concave function U of the users' totals x.

By Lagrangian relaxation, for any multipliers λ ≥ 0, no flight and schedule earns more than

    max over x of (U(x) − λ·x)  +  Σ over drones of the longest path with the rewards  max_k λ_k · amount_k(cell)

With FDMA the rewards are sums over k. Column generation finds λ: each longest path is a column of a small linear
program, whose dual gives the next λ. That program may mix several paths. So a node is split at the step where
they differ most, and each child keeps to its own side. Where few cells are left, they are halved instead.
"""

import heapq
import itertools
import math
from typing import NamedTuple

import numpy as np

from ..effort import Work
from .horizon import Horizon
from .lattice import Patch
from .programs import Entries, UtilityProgram
from .rewards import MOST_LINKS, CellRewards, Lattice, halved, union, weighted

_SMOOTHING = 0.4  # the multipliers move only this share of the way from the best so far
_ENOUGH = 0.1  # a node is split once its bound can fall by no more than this share of its gap
_MOST_ROUNDS, _MOST_INHERITED = 60, 40  # columns of a node
_CHEAP_PASS = 0.65  # units of work; the cells of a node whose longest path costs less are halved


class Column(NamedTuple):
    """One drone's path, and what it delivers with the schedule that was best for its multipliers."""

    drone: int
    cells: np.ndarray  # (steps, 2)
    amounts: np.ndarray  # (users,)


class Node(NamedTuple):
    """The flights that keep within some windows of one lattice."""

    bound: float
    level: int  # how often the cells have been halved
    windows: np.ndarray
    multipliers: np.ndarray
    columns: list[Column]
    is_reversible: bool  # whether it holds, with each good flight, the same flight backwards


class _Priced(NamedTuple):
    """The longest paths for some multipliers."""

    bound: float
    multipliers: np.ndarray
    columns: list[Column]
    rewards: list[list[Patch]]  # by drone and step
    totals: list[list[Patch]]


class BranchAndPrice:
    """Always works on the node with the highest bound, so that it can stop at any time."""

    def __init__(self, horizon: Horizon, rewards: CellRewards, lattice: Lattice, work: Work) -> None:
        self._horizon, self._rewards, self._work = horizon, rewards, work
        self._is_tdma = horizon.problem.shares_airtime and horizon.problem.objective.counts_bits
        self._widest = lattice.windows()  # in the first lattice; those of all nodes lie within
        self._levels: list[tuple[Lattice, list[Patch]]] = []
        self._add_level(lattice)
        most_in_a_step = np.array([table.values.max(axis=(1, 2)) for table in self._levels[0][1]], float)
        most = most_in_a_step.sum(axis=0) * len(self._widest) * (1 + 1e-6)
        self._form = horizon.cumulative.linear_form(horizon.start, most)
        self._unit = float(most_in_a_step.max(initial=0)) or 1.0
        self._order, self._closed = itertools.count(), -math.inf
        self._open: list[tuple[float, int, Node]] = []
        is_reversible = horizon.is_round_trip and len({id(table) for table in self._levels[0][1]}) == 1
        self._push(
            Node(self._first_bound(most), 0, self._widest, self._first_multipliers(most), [], is_reversible)
        )

    def _first_bound(self, most: np.ndarray) -> float:
        """Return the value if every user received the most (users,) that it could."""
        objective, start = self._horizon.cumulative, self._horizon.start
        totals = objective.totals(start) + np.minimum(most, objective.most_amounts(start))
        return float(objective.value_of_totals(totals, start))

    def _first_multipliers(self, most: np.ndarray) -> np.ndarray:
        """Return the multipliers of sharing the airtime without any travel, or zeros if no airtime is shared.

        From zeros, column generation needs about one round for each user before its bound is of any use.
        """
        if not self._horizon.problem.objective.counts_bits:
            return np.zeros(len(most))
        program = UtilityProgram(self._form, self._unit, np.zeros(1), np.ones(1))
        program.add(
            [[(user, -amount / self._unit), (len(most), 1.0)] for user, amount in enumerate(most.tolist())]
        )
        program.solve()
        return program.multipliers()

    @property
    def bound(self) -> float:
        """The most that any flight can earn, as far as is proved by now."""
        return max(self._closed, -self._open[0][0] if self._open else -math.inf)

    @property
    def is_open(self) -> bool:
        """Whether another step could lower the bound."""
        return bool(self._open) and -self._open[0][0] > self._closed

    def step(self, floor: float) -> list[np.ndarray]:
        """Work on one node, and leave out the flights that earn no more than `floor`.

        Returns:
            Paths (steps, drones, 2) in metres that did well there. They may be a little too fast.
        """
        node = heapq.heappop(self._open)[2]
        best, columns, weights = self._generate_columns(node, floor)
        self._closed = max(self._closed, min(best.bound, floor))
        if best.bound <= floor:
            return []
        lattice = self._levels[node.level][0]
        windows = self._narrowed(lattice, best, floor)
        node = node._replace(
            bound=min(node.bound, best.bound), windows=windows, multipliers=best.multipliers, columns=columns
        )
        means, spreads, likeliest = _mixture(columns, weights, len(windows))
        is_mixed = spreads.max() > 1
        if self._should_halve(node, is_mixed):
            self._push(node._replace(level=node.level + 1, windows=halved(windows), columns=[]))
        elif is_mixed:
            drone, step, axis = np.unravel_index(spreads.argmax(), spreads.shape)
            self._split(node, int(drone), int(step), int(axis), int(means[drone, step, axis]))
        else:
            self._closed = max(self._closed, node.bound)
        return [lattice.centres(paths).swapaxes(0, 1) for paths in (likeliest, means)]

    def _split(self, node: Node, drone: int, step: int, axis: int, last_below: int) -> None:
        """Add a child for the flights that are up to a row or column at one step, and one for those beyond it."""
        below, beyond = node.windows.copy(), node.windows.copy()
        below[drone, step, axis + 2], beyond[drone, step, axis] = last_below, last_below + 1
        mirror = self._horizon.steps - 2 - step  # the same step of the flight backwards
        if node.is_reversible:  # a flight that is below at that step is, backwards, in the other child
            beyond[drone, mirror, axis] = max(beyond[drone, mirror, axis], last_below + 1)
        self._push_within(node._replace(is_reversible=node.is_reversible and mirror == step), below)
        self._push_within(node, beyond)

    def _generate_columns(self, node: Node, floor: float) -> tuple[_Priced, list[Column], np.ndarray]:
        """Return the node's best multipliers, and the columns with their weights in the best mixture."""
        drones = len(node.windows)
        program = UtilityProgram(self._form, self._unit, np.ones(drones), np.ones(drones))
        too_far = self._levels[node.level][0].too_far(node.windows)
        best = priced = self._priced(node, too_far, node.multipliers)
        columns: list[Column] = []
        for _ in range(_MOST_ROUNDS):
            new = priced.columns if columns else node.columns + priced.columns
            program.add([self._entries(column) for column in new])
            columns += new
            mixed = program.solve()
            bound = min(best.bound, node.bound)
            self._work.add(0.1)
            if bound <= floor or bound - mixed <= _ENOUGH * (bound - floor) or self._work.is_over:
                break
            share = _SMOOTHING if best.multipliers.any() else 1.0
            multipliers = best.multipliers + share * (program.multipliers() - best.multipliers)
            priced = self._priced(node, too_far, multipliers)
            best = min(best, priced, key=lambda one: one.bound)
        return best, columns, program.solution()

    def _entries(self, column: Column) -> Entries:
        """Return a path's column in the program: what it delivers, and a 1 in its drone's row."""
        return [
            *enumerate((-column.amounts / self._unit).tolist()),
            (len(column.amounts) + column.drone, 1.0),
        ]

    def _priced(self, node: Node, too_far: list[dict[int, np.ndarray]], multipliers: np.ndarray) -> _Priced:
        """Find each drone's longest path. `too_far` is the result of `Lattice.too_far` for the node."""
        lattice, tables = self._levels[node.level]
        of_steps = self._weighted_tables(tables, node.windows, multipliers)
        priced = _Priced(self._form.conjugate(multipliers), multipliers, [], [], [])
        longest = 0.0
        self._work.add(lattice.moves.work(node.windows))
        for drone, windows in enumerate(node.windows.tolist()):
            rewards = [patch.within(window) for patch, window in zip(of_steps, windows, strict=True)]
            for step, penalty in too_far[drone].items():
                rewards[step] = rewards[step]._replace(values=rewards[step].values + penalty)
            totals = lattice.moves.forward(lattice.start(drone), rewards)
            longest += float(totals[-1].values.max())
            if longest == -math.inf:  # no path keeps within the windows
                break
            cells = lattice.moves.longest_path(totals)
            priced.columns.append(Column(drone, cells, self._amounts_along(tables, cells, multipliers)))
            priced.rewards.append(rewards)
            priced.totals.append(totals)
        return priced._replace(bound=priced.bound + longest * (1 + self._rounding))

    def _weighted_tables(
        self, tables: list[Patch], windows: np.ndarray, multipliers: np.ndarray
    ) -> list[Patch]:
        """Return each step's rewards. Steps that share a table share these too."""
        steps_of: dict[int, list[int]] = {}
        for step, table in enumerate(tables):
            steps_of.setdefault(id(table), []).append(step)
        singles = multipliers.astype(np.float32)
        shared = {
            key: weighted(tables[steps[0]], union(windows[:, steps]), singles, self._is_tdma)
            for key, steps in steps_of.items()
        }
        self._work.add(sum(patch.values.size for patch in shared.values()) * len(singles) * 2e-7)
        return [shared[id(table)] for table in tables]

    def _amounts_along(self, tables: list[Patch], cells: np.ndarray, multipliers: np.ndarray) -> np.ndarray:
        """Return what a path delivers to each user. With TDMA, each step goes to its best link."""
        along = zip(tables, cells.tolist(), strict=True)
        amounts = np.array(
            [table.values[:, r - table.row, c - table.column] for table, (r, c) in along], float
        )
        if self._is_tdma:
            amounts *= np.arange(len(multipliers)) == (amounts * multipliers).argmax(axis=1)[:, None]
        return amounts.sum(axis=0)

    @property
    def _rounding(self) -> float:
        """The most by which a path's sum in single precision can be off, as a share of it."""
        return (self._horizon.steps + len(self._form.stock) + 4) * 2.0**-23

    def _narrowed(self, lattice: Lattice, best: _Priced, floor: float) -> np.ndarray:
        """Return windows without the cells through which no flight earns more than `floor`."""
        windows = []
        for rewards, totals in zip(best.rewards, best.totals, strict=True):
            longest = float(totals[-1].values.max())
            needed = longest * (1 - 2 * self._rounding) - (best.bound - floor)
            windows.append(lattice.moves.windows_above(rewards, totals, needed))
        self._work.add(2 * lattice.moves.work(np.array(windows)))
        return np.array(windows)

    def _should_halve(self, node: Node, is_mixed: bool) -> bool:
        """Return whether to go on in a finer lattice, which is made here if it is new."""
        lattice = self._levels[node.level][0]
        if is_mixed and lattice.moves.work(node.windows) > _CHEAP_PASS:
            return False
        if node.level + 1 == len(self._levels):
            finer = self._next_widest()
            if self._rewards.links(finer) > MOST_LINKS or self._rewards.work(finer) > self._work.planned / 8:
                return False
            self._add_level(Lattice(self._horizon, lattice.side / 2))
        return True

    def _next_widest(self) -> np.ndarray:
        """Return the windows that hold every flight, in the next lattice that is to be made."""
        windows = self._widest
        for _ in self._levels:
            windows = halved(windows)
        return windows

    def _add_level(self, lattice: Lattice) -> None:
        windows = self._next_widest()
        self._work.add(self._rewards.work(windows))
        self._levels.append((lattice, [table for (table,) in self._rewards.tables(lattice, windows)]))

    def _push_within(self, node: Node, windows: np.ndarray) -> None:
        """Add the child of a node that keeps within these windows, with the columns that do."""
        reach = self._levels[node.level][0].moves.farthest * np.arange(windows.shape[1])[:, None]
        limits = windows * (1, 1, -1, -1)  # all four are now lower limits
        from_before = np.maximum.accumulate(limits + reach, axis=1) - reach
        from_after = np.maximum.accumulate((limits - reach)[:, ::-1], axis=1)[:, ::-1] + reach
        windows = np.maximum(from_before, from_after) * (1, 1, -1, -1)
        if (windows[..., :2] > windows[..., 2:]).any():
            return
        cells = np.array([one.cells for one in node.columns])
        own = windows[[one.drone for one in node.columns]]
        fits = ((own[..., :2] <= cells) & (cells <= own[..., 2:])).all(axis=(1, 2))
        self._push(
            node._replace(
                windows=windows,
                columns=list(itertools.compress(node.columns, np.ravel(fits)))[-_MOST_INHERITED:],
            )
        )

    def _push(self, node: Node) -> None:
        heapq.heappush(self._open, (-node.bound, next(self._order), node))


def _mixture(
    columns: list[Column], weights: np.ndarray, drones: int
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return each drone's mean path, its standard deviations, and its heaviest path: each (drones, steps, 2)."""
    cells = np.array([one.cells for one in columns])
    own_weights = weights.clip(0) * (np.array([one.drone for one in columns]) == np.arange(drones)[:, None])
    means = np.tensordot(own_weights, cells, 1)
    owners = [one.drone for one in columns]
    deviations = np.sqrt(np.tensordot(own_weights, (cells - means[owners]) ** 2, 1))
    return means, deviations, cells[own_weights.argmax(axis=1)]
