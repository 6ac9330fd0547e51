"""Problem: the parts together. The step, the solvers, the planners, the scores and the pictures all ask here."""

import dataclasses
import functools
import itertools
import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..airspace import Airspace
from ..kernels.threads import for_each
from .budget import LinkBudget
from .channels.best_case import BestCase
from .channels.model import CoreChannel
from .channels.nearest import Sites
from .controls.control import CoreControl
from .links import TOLERANCE_DB, LazyLinks, Links, Recipe
from .losses import Losses, raised_by
from .objectives.objective import CoreObjective
from .part import CorePart, Shortcut
from .processes.process import CoreProcess
from .processes.totals import Transfer
from .radio import Radio
from .rates import shannon_rates
from .rules.rule import Association, Rule
from .state import Columns, Snapshot, state_of

NEED = "what is still needed"  # the name of an observation's column; no process would choose it
# Threads need long operations, or they mostly wait for their turn at the interpreter.
_FEWEST_LINKS_IN_A_BLOCK, _MOST_LINKS_IN_A_BLOCK = 1 << 17, 1 << 20


@dataclass(frozen=True, eq=False)
class Problem:
    """Controls, a channel, rules, an objective and processes, and the airspace in which drones may be.

    A state may have leading axes, on all its arrays or only on `drones`. Losses are (..., drones, users), in dB.
    """

    radio: Radio
    rules: tuple[Rule, ...]
    objective: CoreObjective
    processes: tuple[CoreProcess, ...]
    airspace: Airspace
    budget: LinkBudget
    n_users: int
    n_drones: int
    controls: tuple[CoreControl, ...] = ()

    # What holds for it

    @property
    def channel(self) -> CoreChannel:
        return self.radio.channel

    @functools.cached_property
    def parts(self) -> tuple[CorePart, ...]:
        return self.objective, *self.rules, *self.processes, *self.controls, self.channel

    def allows(self, shortcut: Shortcut, state: Snapshot | None = None) -> bool:
        """Return whether every part says that the shortcut holds: for this state, or with None for every state."""
        return all(part.allows(shortcut, state) for part in self.parts)

    @functools.cached_property
    def relaxed(self) -> "Problem":
        """The problem without interference. For one drone it is the same, and a fleet earns no less."""
        rules = tuple(rule for rule in self.rules if not rule.between_drones)
        return self if rules == self.rules else dataclasses.replace(self, rules=rules)

    @functools.cached_property
    def best_case(self) -> "Problem | None":
        """A problem with no decisions but the places, whose optimum is no lower; or None if none is known."""
        rules = [rule.best_case() for rule in self.rules]
        if not self.controls and rules == [(rule,) for rule in self.rules]:
            return self
        if None in rules or not self.objective.monotone or self.at_best_gains is None:
            return None
        return dataclasses.replace(
            self.at_best_gains, rules=tuple(rule for some in rules for rule in some or ())
        )

    @functools.cached_property
    def at_best_gains(self) -> "Problem | None":
        """A problem without controls, in which each link has the most gain that they give; or None if unknown."""
        with_gains = [control for control in self.gain_controls if not control.is_best_by_default]
        if not all(control.allows("bounds", None) for control in with_gains):
            return None
        problem = dataclasses.replace(self, controls=())
        return problem.with_channel(BestCase(self.channel, with_gains)) if with_gains else problem

    @functools.cached_property
    def gain_controls(self) -> tuple[CoreControl, ...]:
        """The controls that change the gains of links."""
        return tuple(control for control in self.controls if not control.is_per_user)

    @property
    def shares_airtime(self) -> bool:
        """Whether a drone serves one user at a time."""
        return any(rule.shares_airtime for rule in self.rules)

    @functools.cached_property
    def counts_bits(self) -> bool:
        """Whether the column "delivered" is the core's."""
        return any(isinstance(process, Transfer) for process in self.processes)

    @functools.cached_property
    def unlimited(self) -> "Problem":
        """The problem without any limit on the bit/s that one drone carries."""
        rules = tuple(rule.unlimited() for rule in self.rules)
        return self if rules == self.rules else dataclasses.replace(self, rules=rules)

    @functools.cached_property
    def shown(self) -> "Problem":
        """The problem as observations show it, which hides the buildings' shadows."""
        return dataclasses.replace(self.with_channel(self.channel.shown), objective=self.objective.shown)

    def with_channel(self, channel: CoreChannel) -> "Problem":
        return dataclasses.replace(self, radio=dataclasses.replace(self.radio, channel=channel))

    def without_masts(self, state: Snapshot) -> tuple["Problem", Snapshot]:
        """Return an equal problem and state without masts.

        In a sum, users whom masts serve may as well weigh nothing, which allows the disk solvers again.
        """
        if self.budget.masts is None or not self.objective.is_sum:
            return self, state
        budget = dataclasses.replace(self.budget, masts=None)
        rules = tuple(rule.with_budget(budget) for rule in self.rules)
        weights = state.weights * ~self.budget.left_to_masts(state)
        return dataclasses.replace(self, budget=budget, rules=rules), state.replace(weights=weights)

    @functools.cached_property
    def backhaul_stations(self) -> Sites | None:
        """The places near which a drone does better, whatever its links to the users, if there are any."""
        return next(
            (rule.backhaul_stations for rule in self.rules if rule.backhaul_stations is not None), None
        )

    @functools.cached_property
    def capacity(self) -> int | None:
        """The most users that one drone serves, if there is a limit."""
        return min((rule.capacity for rule in self.rules if rule.capacity), default=None)

    @property
    def has_yardstick(self) -> bool:
        """Whether scores can be shares of an optimum. They cannot if the agent could lower it to inflate them."""
        if self.objective.counts_bits and self.changes_energy:  # a mission's yardstick needs a planned flight
            return False
        return self.has_fixed_future and (self.objective.cumulative or not self._rests_on_delivered)

    @property
    def has_fixed_future(self) -> bool:
        """Whether the drones change nothing that a later step's value depends on, but the users' totals."""
        watched = {"energy"} if self.objective.cumulative else {"energy", "delivered"}
        return not watched & self.objective.reads and all(one.keeps_yardstick for one in self.processes)

    @property
    def _rests_on_delivered(self) -> bool:
        has_limits = "data" in self.budget.defaults and self.objective.reads_rates
        return self.counts_bits and (has_limits or "delivered" in self.objective.reads)

    @functools.cached_property
    def changes_columns(self) -> bool:
        """Whether a process may change the columns on which the optimum depends."""
        return any(process.moves_optimum for process in self.processes)

    @property
    def changes_energy(self) -> bool:
        """Whether a process charges or drains the batteries."""
        return any(process.changes_energy for process in self.processes)

    @property
    def changes(self) -> bool:
        """Whether a step's optimum can change while the users stand still."""
        if self.objective.cumulative:  # which has no optimum for a step
            return self.changes_columns
        return self.changes_columns or bool(self.objective.reads) or self._rests_on_delivered

    def keys(self, states: Snapshot) -> list[int]:
        """Return a hash for each state of a batch. States with the same hash have the same optimum."""
        columns = states.columns
        if self.counts_bits and not self._rests_on_delivered:
            columns.pop("delivered", None)
        arrays = [states.users, *columns.values(), *(states.extra_drone_columns or {}).values()]
        arrays += [getattr(states, field) for field in sorted(self.objective.reads - {"delivered"})]
        rows = np.concatenate([np.reshape(array, (len(states.users), -1)) for array in arrays], axis=1)
        return [hash(row.tobytes()) for row in rows]

    # Its columns

    def farthest_radio(self, state: Snapshot) -> Radio:
        """Return the radio with the one limit that reaches as far as any user can be reached."""
        if self.budget.is_shared(state):
            return self.radio
        limits = self.budget.column(state, "max_path_loss") - self.budget.column(state, "extra_loss")
        return dataclasses.replace(self.radio, max_path_loss=float(np.max(limits, initial=0)))

    def first_columns(self, users: int, drones: int) -> dict[str, np.ndarray]:
        """Return the core's columns as an episode begins, before the processes that may change them."""
        if not self.changes_columns:
            return self.budget.first_columns(users, self.budget.unequal)
        return self.budget.first_columns(users) | {"active": np.ones(drones, bool)}

    @functools.cached_property
    def shown_columns(self) -> tuple[list[str], list[str]]:
        """The names of the users' columns and of the drones' that observations add: those set at a reset."""
        of_users = {*self.budget.unequal, *["delivered"] * self.counts_bits}
        of_drones = set[str]()
        if self.changes_columns:
            state, names = self.sample(self.processes)
            of_users = (of_users | names) & (state.extra_columns or {}).keys()
            of_drones = names & (state.extra_drone_columns or {}).keys()
        if (
            self.objective.counts_bits
        ):  # one column stands for these two, on a scale that is the same at every step
            return [NEED, *sorted(of_users - {"data", "delivered"})], sorted(of_drones)
        return sorted(of_users), sorted(of_drones)

    def sample(self, processes: tuple[CoreProcess, ...]) -> tuple[Snapshot, set[str]]:
        """Draw users and drones, reset these processes, and return the state and the columns they set."""
        rng = np.random.default_rng(0)
        users = self.airspace.random_places(rng, self.n_users)[:, :2]
        state = state_of(users, np.ones(self.n_users), self.airspace.random_places(rng, self.n_drones))
        if self.radio.city or self.airspace.buildings:
            from ..city.polygons import Buildings

            drawn = Buildings([[(0, 0), (9, 0), (9, 9)]], [9])  # stands for those that an episode would draw
            state = state.replace(buildings=self.airspace.buildings or drawn)
        state = state.with_columns(self.first_columns(self.n_users, self.n_drones))
        batch, names = Snapshot.stack([state]), set[str]()
        for process in processes:
            changes = process.reset_batch(
                batch, [] if process.takes_batches else [(process.for_an_episode(), rng)]
            )
            batch = batch.with_changes(changes)
            names.update(change.name for change in changes)
        return batch[0], names

    # The link pipeline: losses, association, rates, and the objective's value

    def losses(self, state: Snapshot, up_to: float = math.inf) -> np.ndarray:
        """Return the path losses in dB, (..., drones, users). Values above `up_to` may be overestimated.

        Args:
            state: one environment or a batch.
            up_to: losses above it, in dB, may be overestimated.
        """
        extra, gains = self._extra_loss(state), self.gains(state)
        up_to += (0 if gains is None else gains.max(initial=0)) - (
            0 if extra is None else extra.min(initial=0)
        )
        losses = self.channel.loss(state.drones, state.users, up_to)
        if extra is not None:
            losses = raised_by(losses, extra[..., None, :])
        if gains is not None:
            losses = raised_by(losses, -gains)
        if state.extra_drone_columns and not state.active.all():
            losses = np.where(state.active[..., None], losses, np.inf)
        return losses

    def gains(self, state: Snapshot) -> np.ndarray | None:
        """Return the dB that the controls add to each link, at the state's settings or else at their defaults."""
        total, settings = None, state.controls or {}
        for control in self.gain_controls:
            if control.name in settings or not control.is_best_by_default:
                setting = np.atleast_1d(settings.get(control.name, control.default))
                gains = control.gain(setting, self.channel.placed(state.drones), state.users)
                total = gains if total is None else total + gains
        return total

    def _extra_loss(self, state: Snapshot) -> np.ndarray | None:
        extra = (state.extra_columns or {}).get("extra_loss")
        return extra if extra is not None and extra.any() else None

    def losses_from(self, places: np.ndarray, alone: Snapshot, up_to: float = math.inf) -> np.ndarray:
        """Return the losses (..., places, users), with the state's only drone at each of the places (..., 3).

        Args:
            places: (..., n, 3): x, y and altitude, in metres.
            alone: a state with one drone.
            up_to: losses above it, in dB, may be overestimated.
        """
        return self.losses(alone.replace(drones=places), up_to)

    def least_losses(
        self,
        lows: np.ndarray,
        highs: np.ndarray,
        alone: Snapshot,
        needed: Any = True,
        up_to: float = math.inf,
    ) -> np.ndarray:
        """Return no more than the loss to each user, with the state's only drone anywhere in each box.

        A problem with controls must be taken at its `best_case` first.

        Args:
            lows: (boxes, 3), the lower corners in metres.
            highs: (boxes, 3).
            alone: one environment with one drone.
            needed: (boxes, users), the pairs that matter. The others may be overestimated.
            up_to: losses above it may be overestimated too.

        Returns:
            An array (boxes, users), in dB.
        """
        extra = self.budget.column(alone, "extra_loss")
        return (
            self.channel.least_loss(lows, highs, alone.users, needed, up_to - np.min(extra, initial=0))
            + extra
        )

    def highest_useful_loss(self, state: Snapshot) -> float:
        """Return a loss in dB above which a link changes neither who is served nor what that earns."""
        interferes = state.drones.shape[-2] > 1 and self.relaxed is not self
        if interferes or not self.objective.ignores_far_links:
            return math.inf
        return float(np.max(self.budget.column(state, "max_path_loss"), initial=0)) + TOLERANCE_DB

    def losses_that_matter(self, state: Snapshot) -> np.ndarray:
        """Return the losses, which may be overestimated above `highest_useful_loss`."""
        return self.losses(state, self.highest_useful_loss(state))

    def associate(self, state: Snapshot, losses: np.ndarray | Losses | None = None) -> Association:
        """Decide which drone serves each user, from the state's own losses unless others are given.

        Args:
            state: one environment or a batch.
            losses: (..., drones, users), in dB.
        """
        association = Association(Losses.of(self.losses_that_matter(state) if losses is None else losses))
        for rule in self.rules:
            association = rule.apply(association, state)
        return association

    def lazy_links(self, state: Snapshot, losses: np.ndarray | Losses) -> LazyLinks:
        """Return links whose arrays are computed when they are read. The state must not change until then.

        Args:
            state: one environment or a batch.
            losses: (..., drones, users), in dB.
        """
        clear, budget = Losses.of(losses), self.budget
        association = self.associate(state, clear)
        recipes: dict[str, Recipe] = {
            "batch_shape": lambda _: clear.shape[:-1],
            "path_loss": lambda _: clear.stacked,
            "served": lambda _: association.served,
            "serving": lambda _: association.serving,
            "sinr": lambda _: budget.sinr(association.own_loss, state),
            "rate": lambda _: shannon_rates(
                budget.bandwidth, association.own_loss, budget.sinr(0.0, state), association.limits
            ),
        }
        for rule in self.rules:
            recipes |= rule.recipes(association, state)
        return LazyLinks.of(recipes)

    def links(self, state: Snapshot, losses: np.ndarray | None = None) -> Links:
        """Return the links with all their arrays.

        Args:
            state: one environment or a batch.
            losses: (..., drones, users), in dB.
        """
        return self.lazy_links(state, self.losses(state) if losses is None else losses).computed()

    def link_rates(self, state: Snapshot) -> np.ndarray:
        """Return the bit/s of each link (..., drones, users) while it has the air, whatever data is left.

        With FDMA, only the link from each user's own drone has a rate.

        Args:
            state: one environment or a batch.
        """
        association = self.associate(state)
        sinr, limits = (
            np.atleast_1d(one)[..., None, :] for one in (self.budget.sinr(0.0, state), association.limits)
        )
        rates = shannon_rates(self.budget.bandwidth, association.losses.stacked, sinr, limits)
        if self.shares_airtime:
            return rates
        return rates * (association.serving[..., None, :] == np.arange(rates.shape[-2])[:, None])

    def within_reach(self, state: Snapshot, losses: np.ndarray) -> np.ndarray:
        """Return the mask of the users whom some drone could serve, if it had room.

        Args:
            state: one environment or a batch.
            losses: (..., drones, users), in dB.
        """
        return self.associate(state, losses).losses.least <= self.budget.limits(state)

    def with_the_absent(self, state: Snapshot, links: Links) -> Links:
        """Return the links of a placement. Where a drone has no capacity limit, it covers users of weight 0 too."""
        if self.capacity is not None or self.shares_airtime or state.weights.all():
            return links
        all_present = self.links(state.replace(weights=np.ones(state.weights.shape)), links.path_loss)
        return dataclasses.replace(
            links, rate=all_present.rate, serving=all_present.serving, mast=all_present.mast
        )

    def value(self, state: Snapshot, losses: np.ndarray | Losses | None = None) -> np.ndarray:
        """Return what a step in this state earns, in the objective's unit.

        Args:
            state: one environment or a batch.
            losses: (..., drones, users), in dB.
        """
        losses = self.losses_that_matter(state) if losses is None else losses
        return self.objective.value(self.lazy_links(state, losses), state)

    def values_if_moved(
        self,
        state: Snapshot,
        drone: int,
        places: np.ndarray,
        threads: int = 1,
        settings: Columns | None = None,
    ) -> np.ndarray:
        """Return what a step would earn with one drone at each of some places, and the others where they are.

        Args:
            state: one environment, or a batch.
            drone: the number of the drone that is moved.
            places: (n, 3) for one environment, or (envs, n, 3) for a batch.
            threads: the most threads to use.
            settings: for a batch, the drone's setting (envs, n) of each control at each place, if not its present.

        Returns:
            An array (n,) or (envs, n), in the objective's unit.
        """
        if places.ndim == 2:
            return self.values_if_moved(state.take_envs(None), drone, places[None])[0]
        envs, count, _ = places.shape
        # The fewest blocks that fit in memory, and keep every thread busy.
        links = envs * count * state.weights.shape[-1]
        wanted = (
            math.ceil(links * math.sqrt(state.drones.shape[1]) / _MOST_LINKS_IN_A_BLOCK / threads) * threads
        )
        wanted = max(min(wanted, links // _FEWEST_LINKS_IN_A_BLOCK), 1)
        blocks = [*itertools.product(_slices(envs, wanted), _slices(count, math.ceil(wanted / envs)))]
        values = np.empty((envs, count))

        def evaluate(block: tuple[slice, slice]) -> None:
            some, own_places = state.take_envs(block[0]), places[block]
            alone = some.take_drones(slice(drone, drone + 1))
            if settings:
                alone = alone.replace(controls={name: column[block] for name, column in settings.items()})
            moved = self.losses_from(own_places, alone, self.highest_useful_loss(some))
            values[block] = self.values_with_losses(
                some, drone, own_places, moved, alone.controls if settings else None
            )

        for_each(evaluate, blocks, threads)
        return values

    def values_with_losses(
        self,
        state: Snapshot,
        drone: int,
        places: np.ndarray,
        moved: np.ndarray,
        settings: Columns | None = None,
    ) -> np.ndarray:
        """Return the values (envs, n) of a batch, if a drone at places (envs, n, 3) had losses (envs, n, users).

        Args:
            state: a batch.
            drone: the number of the drone that is moved.
            places: (envs, n, 3), in metres.
            moved: (envs, n, users), its losses from there in dB.
            settings: its setting (envs, n) of each control, if not its present one.
        """
        envs, drones, _ = state.drones.shape
        others = np.empty((envs, 0, moved.shape[-1]))
        fleets = places[:, :, None]
        if drones > 1:
            others = self.losses(
                state.take_drones(np.arange(drones) != drone), self.highest_useful_loss(state)
            )
            fleets = state.drones[:, None].repeat(places.shape[1], axis=1)
            fleets[:, :, drone] = places
        at_each_place = state.take_envs((slice(None), None)).replace(drones=fleets)
        if settings and at_each_place.controls:
            is_moved, present = np.arange(drones) == drone, at_each_place.controls
            controls = {
                name: np.where(is_moved, settings[name][..., None], present[name]) for name in present
            }
            at_each_place = at_each_place.replace(controls=controls)
        return self.value(at_each_place, Losses(moved, others[:, None], drone))

    def link_utilities(self, losses: np.ndarray, state: Snapshot) -> np.ndarray:
        """Return each link's utility (..., users), if its drone had capacity to spare and met no interference.

        Args:
            losses: (..., users), from one drone, in dB.
            state: the users and their columns.
        """
        return self.objective.link_utilities(losses, state, self.budget)

    def total(self, utilities: np.ndarray) -> np.ndarray:
        """Sum one drone's link utilities (..., users). With a capacity, only the best count."""
        if self.capacity is not None and self.capacity < utilities.shape[-1]:
            utilities = np.partition(utilities, -self.capacity, axis=-1)[..., -self.capacity :]
        return utilities.sum(axis=-1)

    def user_values(self, state: Snapshot) -> np.ndarray:
        """Return what each user adds to an objective that is a sum: (..., users)."""
        association = self.associate(state)
        return association.served * self.link_utilities(association.own_loss, state)


def _slices(length: int, count: int) -> list[slice]:
    """Cut a range into at most so many slices of about equal lengths."""
    count = min(count, length)
    return [slice(length * i // count, length * (i + 1) // count) for i in range(count)]
