"""The interfaces of an objective: the public ones, and the internal one."""

import numpy as np

from ..budget import LinkBudget
from ..links import Links
from ..part import CorePart, Part
from ..processes.process import CoreProcess
from ..rates import weighted_sums
from ..state import Snapshot


class Objective(Part):
    """The value of a step. Write `value`, and pass an instance as `objective=`.

    Attributes:
        label: what tables and pictures call the value.
        unit: that of the value, such as "bit/s".
        scale: the reward is the value ÷ this. Learners do best with rewards of about 1.
        monotone: whether the value never gains from more path loss, and sees the drones only through `links`.
            One drone's optimum is then proved. The claim is tried, and refused with a counter-example.
        gap: a placement is called optimal once no other can be better by more than this share.
    """

    label = "value"
    unit = ""
    scale = 1.0
    monotone = False
    gap = 1e-3

    def value(self, links: Links, state: Snapshot) -> np.ndarray:
        """Return the step's value for each row of `links` and `state`: (rows,).

        Every array has a leading axis, which runs over environments or over the places that a solver tries.
        So reduce over the users with `axis=-1`.

        Args:
            links: `path_loss` is (rows, drones, users) in dB, `sinr` is (rows, users) in dB, and `rate` in bit/s.
            state: the users, the drones and the columns, with the same rows.
        """
        raise NotImplementedError

    def delivered_per_user(self, links: Links, state: Snapshot) -> np.ndarray:
        """Return what each user gets in this step, (rows, users), 0 or more and in any unit.

        The score `jain` is Jain's index of its sums over an episode. The default is `links.rate`.

        Args:
            links: as for `value`.
            state: as for `value`.
        """
        return links.rate


class SumOverUsers(Objective):
    """An objective that adds up what each served user earns. Write `link_value`.

    If it is monotone, a fleet gets a proved bound too.
    """

    def link_value(self, sinr: np.ndarray, state: Snapshot) -> np.ndarray:
        """Return what each user earns, 0 or more, if it is served at this SINR in dB.

        `state` may hold only some users.

        Args:
            sinr: (rows, users), in dB.
            state: the users and their columns, with the same rows.
        """
        raise NotImplementedError

    def value(self, links: Links, state: Snapshot) -> np.ndarray:
        """Return the sum of `link_value` over the users who are served."""
        return np.where(links.served, self.link_value(links.sinr, state), 0.0).sum(axis=-1)


class EpisodeObjective(Part):
    """The value of a whole episode: the sum over users of a utility of the bits that each has received.

    Write `utility`, and pass an instance as `objective=`. A step's reward is the increase in that sum ÷ `scale`.

    Attributes:
        label: what tables and pictures call the value.
        unit: that of the value.
        scale: what the increase is divided by.
        concave: whether each utility is concave and never falls. Scores are then shares of a proved bound on
            every flight. The claim is tested, and refused with a counter-example.
    """

    label = "utility"
    unit = ""
    scale = 1.0
    concave = False

    def utility(self, delivered: np.ndarray, state: Snapshot) -> np.ndarray:
        """Return each user's utility, (rows, users).

        Args:
            delivered: (rows, users), the bits that each user has received in this episode.
            state: only its `weights` and `columns` can be read, each (rows, users). No process may change a column
                that is read here once the episode has begun.
        """
        raise NotImplementedError


class CoreObjective(SumOverUsers, CorePart):
    """The internal interface of an objective."""

    # Whether `link_value` is convex in the SINR in dB, which gives small boxes a tighter bound.
    convex = False
    # Whether the score is that of the episode as a whole: see cumulative.py.
    cumulative = False
    # Whether that score is a function of the bits delivered. Its yardstick is then the bound on every flight.
    counts_bits = False
    # If so, the bits that a user is expected to receive in an episode. It is the scale of the users' needs.
    typical_bits = 1.0
    # The columns that must stay the same throughout an episode, since that score rests on them.
    fixed_columns: frozenset[str] = frozenset()
    # Whether it is about what is delivered. A drone can then help a user whom a mast reaches.
    delivers = False
    # Whether it depends on the rates, and so on a schedule and on the data that users have left.
    reads_rates = False
    # What brings its reward below 1 in an observation, or None if a reward can have any size.
    shown_scale: float | None = 1.0
    # Those that keep the columns which it reads.
    processes: tuple[CoreProcess, ...] = ()
    # The fields of the state that it is known to read, besides the users, the drones and the columns.
    reads: frozenset[str] = frozenset()

    @property
    def shown(self) -> "CoreObjective":
        """The objective as probes show it."""
        return self

    @property
    def counts(self) -> bool:
        """Whether a served user adds its marginal utility, however good its link is."""
        return "counts" in self.shortcuts

    @property
    def is_sum(self) -> bool:
        """Whether its value is the sum of `link_value`, and that never falls as a link gets better."""
        return "sums" in self.shortcuts

    @property
    def values_link_quality(self) -> bool:
        """Whether `link_value` depends on the SINR."""
        return type(self).link_value is not CoreObjective.link_value

    @property
    def ignores_far_links(self) -> bool:
        """Whether the value is the same, however far beyond its user's limit a loss lies."""
        return self.is_sum

    def value(self, links: Links, state: Snapshot) -> np.ndarray:
        utilities = (
            self.link_value(links.sinr, state) if self.values_link_quality else self.marginal_utility(state)
        )
        return weighted_sums(links.served, utilities)

    def link_utilities(self, losses: np.ndarray, state: Snapshot, budget: LinkBudget) -> np.ndarray:
        """Return each link's utility (..., users), if its drone had capacity to spare and met no interference."""
        if not self.values_link_quality:
            return budget.reaches(losses, state) * self.marginal_utility(state)
        return budget.reaches(losses, state) * self.link_value(budget.sinr(losses, state), state)

    def label_for(self, weights: np.ndarray) -> str:
        return self.label

    def marginal_utility(self, state: Snapshot) -> np.ndarray:
        """Return what serving each user adds in the next step: (..., users).

        Observations show it, and a drone at its capacity chooses users by it.
        """
        return state.weights

    def link_value(self, sinr: np.ndarray, state: Snapshot) -> np.ndarray:
        return self.marginal_utility(state)

    def episode_value(self, state: Snapshot) -> np.ndarray:
        """Return the value of the episode so far. Only a cumulative objective has one."""
        raise NotImplementedError

    def amounts(self, links: Links) -> np.ndarray:
        """Return the bit/s that each user gets, for pictures and for Jain's index."""
        return links.rate

    def demands(self, state: Snapshot) -> np.ndarray:
        """Return each user's demand (..., users). The reward is a share of their sum."""
        return state.weights

    def satisfied(self, links: Links, state: Snapshot) -> np.ndarray:
        """Return how much of its demand each user gets, from masts and drones.

        Only an objective that can be satisfied in full has this.
        """
        raise NotImplementedError

    def reward(self, value: np.ndarray, total_demand: np.ndarray) -> np.ndarray:
        """Return the reward for a value: its share of the total demand, ÷ `scale`."""
        return value / np.where(total_demand > 0, self.scale * total_demand, np.inf)
