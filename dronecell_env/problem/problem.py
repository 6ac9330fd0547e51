"""Problem: the parts together. The step, the solvers, the planners, the scores and the pictures all ask here."""

import copy
import dataclasses
import functools
import math
from dataclasses import dataclass

import numpy as np

from ..airspace import Airspace
from .budget import LinkBudget
from .channels.model import CoreChannel
from .links import NOBODY, Links
from .objectives.objective import CoreObjective
from .part import CorePart, Shortcut
from .processes.process import CoreProcess
from .radio import Radio
from .rules.rule import Assignment, Rule
from .state import Snapshot, state_of

_LINKS_AT_A_TIME = 1 << 16  # more would no longer fit in the processor's cache


@dataclass(frozen=True, eq=False)
class Problem:
    """A channel, rules, an objective and processes, and the airspace in which drones may be.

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

    # What holds for it

    @property
    def channel(self) -> CoreChannel:
        return self.radio.channel

    @functools.cached_property
    def parts(self) -> tuple[CorePart, ...]:
        return self.objective, *self.rules, *self.processes, self.channel

    def allows(self, shortcut: Shortcut, state: Snapshot | None = None) -> bool:
        """Whether every part says that the shortcut holds: for this state, or with None for every state."""
        if state is not None and state.extra_columns:
            return all(part.allows(shortcut, state) for part in self.parts)
        asked = shortcut, state is None
        if asked not in self._answers:
            self._answers[asked] = all(part.allows(shortcut, state) for part in self.parts)
        return self._answers[asked]

    @functools.cached_property
    def _answers(self) -> dict[tuple[Shortcut, bool], bool]:
        """All states without further columns get the same ones, and a solve asks many times."""
        return {}

    @functools.cached_property
    def relaxed(self) -> "Problem":
        """Without the rules that act between drones. For one drone it is the same, and a fleet earns no less."""
        rules = tuple(rule for rule in self.rules if not rule.between_drones)
        return self if rules == self.rules else dataclasses.replace(self, rules=rules)

    @functools.cached_property
    def unlimited(self) -> "Problem":
        """Without any limit on what one drone carries."""
        rules = tuple(rule.unlimited() for rule in self.rules)
        return self if rules == self.rules else dataclasses.replace(self, rules=rules)

    @functools.cached_property
    def shown(self) -> "Problem":
        """As observations may show it."""
        return self.with_channel(self.channel.shown)

    def with_channel(self, channel: CoreChannel) -> "Problem":
        return dataclasses.replace(self, radio=dataclasses.replace(self.radio, channel=channel))

    def without_masts(self, state: Snapshot) -> tuple["Problem", Snapshot]:
        """In a sum, users who are left to the masts may as well weigh nothing, which allows disks again."""
        if self.budget.masts is None or not self.objective.is_sum:
            return self, state
        budget = dataclasses.replace(self.budget, masts=None)
        rules = tuple(rule.with_budget(budget) for rule in self.rules)
        weights = state.weights * ~self.budget.left_to_masts(state)
        return dataclasses.replace(self, budget=budget, rules=rules), state.replace(weights=weights)

    @functools.cached_property
    def anchors(self) -> np.ndarray:
        """The places (n, 3) near which a drone does better, whatever its links to the users."""
        return np.concatenate([rule.anchors for rule in self.rules])

    @functools.cached_property
    def capacity(self) -> int | None:
        """The most users that one drone serves, if there is a limit."""
        return min((rule.capacity for rule in self.rules if rule.capacity), default=None)

    @property
    def has_yardstick(self) -> bool:
        """It has none if a step's optimum would reward spoiling the state."""
        return all(process.keeps_yardstick for process in self.processes)

    @functools.cached_property
    def changes_columns(self) -> bool:
        """Whether a process may change the columns on which the optimum depends."""
        return any(process.moves_optimum for process in self.processes)

    @property
    def changes(self) -> bool:
        """Whether a step's optimum can change while the users stand still."""
        return self.changes_columns or bool(self.objective.reads)

    def keys(self, states: Snapshot) -> list[int]:
        """For each state of a batch, a number that is the same for states that have the same optimum."""
        arrays = [states.users, *states.columns.values(), *(states.extra_drone_columns or {}).values()]
        arrays += [getattr(states, field) for field in sorted(self.objective.reads)]
        rows = np.concatenate([np.reshape(array, (len(states.users), -1)) for array in arrays], axis=1)
        return [hash(row.tobytes()) for row in rows]

    # Its columns

    def farthest_radio(self, state: Snapshot) -> Radio:
        """The radio with the one limit that reaches as far as any user can be reached."""
        if self.budget.is_shared(state):
            return self.radio
        limits = self.budget.column(state, "max_path_loss") - self.budget.column(state, "extra_loss")
        return dataclasses.replace(self.radio, max_path_loss=float(np.max(limits, initial=0)))

    def first_columns(self, users: int, drones: int) -> dict[str, np.ndarray]:
        """The core's columns as an episode begins, before the processes that may change them."""
        if not self.changes_columns:
            return self.budget.first_columns(users, self.budget.unequal)
        return self.budget.first_columns(users) | {"active": np.ones(drones, bool)}

    @functools.cached_property
    def shown_columns(self) -> tuple[list[str], list[str]]:
        """The names of the users' columns and of the drones' that observations add: those set at a reset."""
        if not self.changes_columns:
            return sorted(self.budget.unequal), []
        state, names = self.sample(self.processes)
        names |= set(self.budget.unequal)
        of_users, of_drones = state.extra_columns or {}, state.extra_drone_columns or {}
        return sorted(names & of_users.keys()), sorted(names & of_drones.keys())

    def sample(self, processes: tuple[CoreProcess, ...]) -> tuple[Snapshot, set[str]]:
        """Random users and drones after these processes have been reset, and the columns that they set."""
        rng = np.random.default_rng(0)
        users = self.airspace.random_places(rng, self.n_users)[:, :2]
        state = state_of(users, np.ones(self.n_users), self.airspace.random_places(rng, self.n_drones))
        if self.radio.city or self.airspace.buildings:
            from ..city.polygons import Buildings

            drawn = Buildings([[(0, 0), (9, 0), (9, 9)]], [9])  # stands for those that an episode would draw
            state = state.replace(buildings=self.airspace.buildings or drawn)
        state = state.with_columns(self.first_columns(self.n_users, self.n_drones))
        names: set[str] = set()
        for process in processes:
            columns = copy.deepcopy(process).reset(copy.deepcopy(state), rng)
            state = state.with_columns(columns)
            names.update(columns)
        return state, names

    # Who is served

    def losses(self, state: Snapshot, up_to: float = math.inf) -> np.ndarray:
        """Those above `up_to` may come out too high."""
        if state.extra_columns and up_to < math.inf:
            up_to -= np.min(self.budget.column(state, "extra_loss"), initial=0)
        losses = self.channel.loss(state.drones, state.users, up_to)
        if state.extra_columns:
            losses = losses + np.atleast_1d(self.budget.column(state, "extra_loss"))[..., None, :]
        if state.extra_drone_columns:
            losses = np.where(state.active[..., None], losses, np.inf)
        return losses

    def losses_from(self, places: np.ndarray, alone: Snapshot) -> np.ndarray:
        """(places, users), with the state's only drone at each of the places (n, 3)."""
        return self.losses(alone.replace(drones=places[:, None]))[:, 0]

    def losses_that_matter(self, state: Snapshot) -> np.ndarray:
        """Losses may come out too high where that changes neither who is served nor what it is worth."""
        problem = self.relaxed if state.drones.shape[-2] == 1 else self
        if not problem.allows("sums", state):
            return self.losses(state)
        return self.losses(state, np.max(self.budget.limits(state), initial=0))

    def assign(self, state: Snapshot, losses: np.ndarray | None = None) -> Assignment:
        """The one rule for who is served."""
        assignment = Assignment.to_strongest(self.losses_that_matter(state) if losses is None else losses)
        for rule in self.rules:
            assignment = rule.apply(assignment, state)
        return assignment

    def links(self, state: Snapshot, losses: np.ndarray | None = None) -> Links:
        losses = self.losses(state) if losses is None else losses
        assignment = self.assign(state, losses)
        sinr = self.budget.sinr(assignment.own_loss, state)
        rate = self.budget.rates(sinr, assignment.serving != NOBODY)
        links = Links(losses, sinr, rate, assignment.serving)
        for rule in self.rules:
            links = rule.complete(links, assignment, state)
        return links

    def within_reach(self, state: Snapshot, losses: np.ndarray) -> np.ndarray:
        """The mask of the users whom some drone could serve, if it had room."""
        return self.assign(state, losses).losses.min(axis=-2) <= self.budget.limits(state)

    def with_the_absent(self, state: Snapshot, links: Links) -> Links:
        """The links of a placement: where there is room for all, it covers those who weigh 0 too."""
        if self.capacity is not None or state.weights.all():
            return links
        all_present = self.links(state.replace(weights=np.ones(state.weights.shape)), links.path_loss)
        return dataclasses.replace(
            links, rate=all_present.rate, serving=all_present.serving, mast=all_present.mast
        )

    # What that is worth

    def value(self, state: Snapshot, losses: np.ndarray | None = None) -> np.ndarray:
        """What a step in this state earns."""
        losses = self.losses_that_matter(state) if losses is None else losses
        return self.objective.value(self.links(state, losses), state)

    def values_if_moved(self, state: Snapshot, drone: int, places: np.ndarray) -> np.ndarray:
        """What a step would earn with one drone at each of the places (n, 3), and the others where they are."""
        alone = state.take_drones(slice(drone, drone + 1))
        present = self.losses(state) if len(state.drones) > 1 else None
        values = []
        count = max(_LINKS_AT_A_TIME // max(len(state.drones) * len(state.users), 1), 1)
        for first in range(0, len(places), count):
            some = places[first : first + count]
            fleets = np.repeat(state.drones[None], len(some), axis=0)
            fleets[:, drone] = some
            if present is None:
                values.append(self.value(state.replace(drones=fleets)))
            else:
                losses = np.repeat(present[None], len(some), axis=0)
                losses[:, drone] = self.losses_from(some, alone)
                values.append(self.value(state.replace(drones=fleets), losses))
        return np.concatenate(values)

    def offers(self, losses: np.ndarray, state: Snapshot) -> np.ndarray:
        """What each link (..., users) would add to a sum, if its drone had room and met no interference."""
        return self.objective.offers(losses, state, self.budget)

    def total(self, offers: np.ndarray) -> np.ndarray:
        """The sum of one drone's offers (..., users): it takes the best, as far as it has room."""
        if self.capacity is not None and self.capacity < offers.shape[-1]:
            offers = np.partition(offers, -self.capacity, axis=-1)[..., -self.capacity :]
        return offers.sum(axis=-1)

    def earnings(self, state: Snapshot) -> np.ndarray:
        """What each user adds to a sum."""
        _, serving, own_loss = self.assign(state)
        return (serving != NOBODY) * self.offers(own_loss, state)
