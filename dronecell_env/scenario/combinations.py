"""The pairs of settings that do not work together. docs/environments.md has the same table."""

import math

import numpy as np

from .. import checks
from ..problem.channels.formula import Formula
from ..problem.problem import Problem
from ..problem.stations import Backhaul
from ..users.trace import Trace
from .settings import DEFAULTS, Settings


def check_combination(settings: Settings, problem: Problem) -> None:
    named, radio = f"objective={settings.objective!r}", problem.radio
    if settings.path_loss is not None and settings.buildings is not None:
        raise ValueError(
            "path_loss and buildings do not go together: among buildings, line of sight sets the loss"
        )
    if settings.buildings == "grid" and not isinstance(settings.environment, str):
        raise ValueError('buildings="grid" needs a named environment, whose statistics it is drawn from')
    if problem.objective.cumulative and isinstance(settings.users, Trace):
        raise ValueError(f"{named} needs users who keep their weights, and those of a trace come and go")
    if settings.objective == "sum-rate" and settings.altitude[0] == 0:
        raise ValueError(f"{named} needs a lowest altitude above 0: on top of a user, its rate has no limit")
    if problem.objective.delivers and settings.capacity is not None:
        raise ValueError(f"{named} and capacity do not go together; limit a drone by its backhaul instead")
    if isinstance(settings.backhaul, Backhaul) and settings.masts is None:
        raise ValueError("a Backhaul leads to the nearest mast, so give masts; or give the backhaul in bit/s")
    if isinstance(settings.objective, str) and not problem.objective.delivers:
        unread = [name for name in ("demand", "backhaul") if getattr(settings, name) != DEFAULTS[name]]
        if unread:
            checks.mention(f"{named} takes no account of {' or '.join(unread)}; objective='throughput' does")
    if not settings.memory and settings.sensing is None:
        raise ValueError("memory=False goes with sensing; without it, every user is always known")
    if isinstance(radio.model, Formula):
        diagonal = max(math.hypot(*np.ptp(settings.area, axis=1)), 1.0)
        radio.model.require_disks(settings.altitude, diagonal)
        reach = radio.farthest(*settings.altitude)
        if 2 * reach > diagonal:
            radio.model.require_disks(settings.altitude, 2 * reach)
        if settings.objective == "sum-rate" and not radio.model.favours_steep_links(settings.altitude, reach):
            raise ValueError(
                f"{named} cannot be proved with this {radio.model.name}. It needs a loss that grows with the "
                "distance at each elevation, and that does not grow with the elevation at one distance"
            )
