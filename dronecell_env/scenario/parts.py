"""From flat settings to the parts of a Problem."""

import dataclasses
import math
from typing import Any, cast

import numpy as np

from ..airspace import Airspace
from ..problem.budget import LinkBudget
from ..problem.channels.buildings import AmongBuildings
from ..problem.channels.by_distance import ByDistance, PapersChannel
from ..problem.channels.formula import Formula
from ..problem.channels.model import ChannelModel, CoreChannel
from ..problem.channels.own import OwnChannel
from ..problem.channels.paper import Channel, free_space_at_one_metre
from ..problem.channels.radio_map import RadioMap
from ..problem.channels.raised import Raised, RaisedPapersChannel
from ..problem.channels.table import Table
from ..problem.controls.built_in import CONTROLS
from ..problem.controls.control import CoreControl
from ..problem.controls.own import OwnControl
from ..problem.objectives.fair import Fair
from ..problem.objectives.missions import Collect, MaxMin
from ..problem.objectives.objective import CoreObjective, EpisodeObjective, Objective
from ..problem.objectives.own import OwnObjective
from ..problem.objectives.own_episode import OwnEpisodeObjective
from ..problem.objectives.per_step import Coverage, SumRate, Throughput
from ..problem.problem import Problem
from ..problem.processes.own import OwnProcess
from ..problem.processes.totals import Transfer
from ..problem.radio import Radio
from ..problem.rules.capacity import Capacity
from ..problem.rules.delivery import Delivery
from ..problem.rules.interference import Interference
from ..problem.rules.rule import Reach, Rule
from ..problem.rules.scheduling import Scheduling
from ..users.trace import Trace
from .settings import Settings


def problem_of(settings: Settings, paper: Channel, airspace: Airspace) -> Problem:
    defaults: Any = {"max_path_loss": settings.max_path_loss, "extra_loss": 0.0, "demand": settings.demand}
    if settings.data is not None:
        defaults["data"] = settings.data
    budget = LinkBudget(defaults, settings.sinr_threshold, settings.bandwidth, settings.user_height)
    highest_limit = float(np.max(settings.max_path_loss))
    channel = _channel(settings, paper, airspace, highest_limit)
    controls = tuple(
        CONTROLS[control]() if isinstance(control, str) else OwnControl(control, settings.user_height)
        for control in settings.controls
    )
    objective = _objective(settings, budget, channel, controls)
    if not objective.delivers:
        budget = dataclasses.replace(budget, masts=cast(Any, settings.masts))
    fixed = _fixed_columns(settings, objective)
    transfer = [Transfer(budget, settings.dt)] if _counts_bits(settings, objective) else []
    return Problem(
        radio=Radio(channel, highest_limit, settings.altitude),
        rules=_rules(settings, paper, channel, budget, objective),
        objective=objective,
        processes=(
            *objective.processes,
            *transfer,
            *(OwnProcess(process, fixed) for process in settings.processes),
        ),
        airspace=airspace,
        budget=budget,
        n_users=settings.n_users,
        n_drones=settings.n_drones,
        controls=controls,
    )


def _objective(
    settings: Settings, budget: LinkBudget, channel: CoreChannel, controls: tuple[CoreControl, ...]
) -> CoreObjective:
    duration = settings.steps * settings.dt
    match settings.objective:
        case "coverage":
            return Coverage()
        case "sum-rate":
            return SumRate(budget.bandwidth)
        case "fair":
            return Fair()
        case "throughput":
            return Throughput(budget)
        case "max-min":
            return MaxMin(budget, settings.dt, _rate_from_overhead(settings, channel) * duration, duration)
        case "collect":
            return Collect(budget, settings.dt)
        case EpisodeObjective() as own:
            typical_bits = _rate_from_overhead(settings, channel) * duration
            return OwnEpisodeObjective(own, budget, settings.dt, typical_bits)
        case own:
            return OwnObjective(cast(Objective, own), budget, channel.placed, controls)


def _rate_from_overhead(settings: Settings, channel: CoreChannel) -> float:
    """Return the mean bit/s that each user would get if a drone were low above it whenever it is served."""
    loss = channel.model.path_loss(max(settings.altitude[0], settings.user_height + 1), 0.0)
    sinr = max(np.max(settings.max_path_loss) - float(loss), 0) + settings.sinr_threshold
    airtime = min(settings.n_drones / max(settings.n_users, 1), 1) if settings.access == "tdma" else 1
    return airtime * settings.bandwidth * float(np.logaddexp2(0, sinr / 10 * math.log2(10)))


def _counts_bits(settings: Settings, objective: CoreObjective) -> bool:
    return settings.access == "tdma" or settings.data is not None or objective.counts_bits


def _channel(settings: Settings, paper: Channel, airspace: Airspace, limit: float) -> CoreChannel:
    given: Any = settings.path_loss
    height = settings.user_height
    if isinstance(given, RadioMap) and type(given).loss is RadioMap.loss:
        return Table(given, airspace, paper)
    if settings.buildings is not None:
        return AmongBuildings(paper, airspace.buildings, height)
    if given is None:
        return RaisedPapersChannel(paper, height) if height else PapersChannel(paper)
    if isinstance(given, ChannelModel):
        return OwnChannel(given, paper, height)
    # Links beyond the reach matter if a process can move the limit, or if unserved users may count.
    reach_suffices = isinstance(settings.objective, str) and not (settings.processes or settings.controls)
    farther = 0.0 if reach_suffices else math.hypot(*np.ptp(settings.area, axis=1))
    model = Raised(Formula(given, paper), height) if height else Formula(given, paper)
    return ByDistance(model, limit, settings.altitude, farther)


def _rules(
    settings: Settings, paper: Channel, channel: CoreChannel, budget: LinkBudget, objective: CoreObjective
) -> tuple[Rule, ...]:
    rules: list[Rule] = [Interference(budget)] if settings.interference else []
    rules.append(Reach(budget))
    if settings.capacity is not None:
        rules.append(Capacity(budget, objective, settings.capacity))
    if objective.delivers or settings.masts is not None or settings.backhaul is not None:
        masts = cast(Any, settings.masts)
        rules.append(Delivery(budget, masts, settings.backhaul, channel, free_space_at_one_metre(paper)))
    if _counts_bits(settings, objective):
        rules.append(Scheduling(budget, objective, settings.access == "tdma", settings.dt))
    return tuple(rules)


def _fixed_columns(settings: Settings, objective: CoreObjective) -> dict[str, str]:
    """Return the columns that no process of one's own may change, each with the reason."""
    fixed = (
        {"delivered": "it counts the bits that the links carry"} if _counts_bits(settings, objective) else {}
    )
    if settings.data is not None:
        fixed["data"] = "it is what each user has to transfer in the whole episode"
    if isinstance(settings.users, Trace):
        return fixed | {"weights": "a trace brings its own"}
    if objective.cumulative:
        return fixed | dict.fromkeys(("weights", "service"), "the utility of the whole episode rests on it")
    return fixed
