"""The pairs of settings that do not work together, each refused with its reason."""

import math

import numpy as np

from .. import checks
from ..problem.channels.formula import Formula
from ..problem.channels.raised import Raised
from ..problem.problem import Problem
from ..problem.stations import Backhaul
from ..users.trace import Trace
from .missions import check_mission
from .settings import DEFAULTS, Settings


def check_combination(settings: Settings, problem: Problem) -> None:
    named = f"objective={settings.objective!r}"
    radio = problem.radio
    if radio.channel.places is not None:
        if settings.buildings == "grid":
            raise ValueError(
                'a radio map is that of one city, and buildings="grid" draws another in each episode'
            )
        if settings.user_height:
            raise ValueError(
                "user_height and a radio map do not go together: the table has its points' own height"
            )
    elif settings.path_loss is not None and settings.buildings is not None:
        raise ValueError(
            "path_loss and buildings do not go together: among buildings, line of sight sets the loss"
        )
    if settings.buildings == "grid" and not isinstance(settings.environment, str):
        raise ValueError('buildings="grid" needs a named environment, whose statistics it is drawn from')
    if problem.objective.cumulative and isinstance(settings.users, Trace):
        raise ValueError(f"{named} needs users who keep their weights, and those of a trace come and go")
    lowest, highest = (altitude - settings.user_height for altitude in settings.altitude)
    if lowest < 0:
        raise ValueError(
            f"the lowest altitude must not be below user_height, which is {settings.user_height:g} m"
        )
    is_about_rates = settings.objective in ("sum-rate", "max-min")
    if is_about_rates and lowest == 0 and radio.channel.places is None:
        raise ValueError(
            f"{named} needs a lowest altitude above {settings.user_height:g}: "
            "on top of a user, its rate has no limit"
        )
    if problem.objective.delivers and settings.capacity is not None:
        raise ValueError(f"{named} and capacity do not go together; limit a drone by its backhaul instead")
    if isinstance(settings.backhaul, Backhaul) and settings.masts is None:
        raise ValueError("a Backhaul leads to the nearest mast, so give masts; or give the backhaul in bit/s")
    if isinstance(settings.objective, str) and not problem.objective.delivers:
        unread = [name for name in ("demand", "backhaul") if getattr(settings, name) != DEFAULTS[name]]
        if unread:
            checks.mention(f"{named} takes no account of {' or '.join(unread)}; objective='throughput' does")
    _check_scheduling(settings, problem)
    check_mission(settings, problem.airspace)
    if not settings.memory and settings.sensing is None:
        raise ValueError("memory=False goes with sensing; without it, every user is always known")
    model = radio.model.model if isinstance(radio.model, Raised) else radio.model
    if isinstance(model, Formula):
        above_users = lowest, highest
        diagonal = max(math.hypot(*np.ptp(settings.area, axis=1)), 1.0)
        model.require_disks(above_users, diagonal)
        reach = radio.farthest(*settings.altitude)
        if 2 * reach > diagonal:
            model.require_disks(above_users, 2 * reach)
        if settings.objective == "sum-rate" and not model.favours_steep_links(above_users, reach):
            raise ValueError(
                f"{named} cannot be proved with this {model.name}. It needs a loss that grows with the "
                "distance at each elevation, and that does not grow with the elevation at one distance"
            )


def _check_scheduling(settings: Settings, problem: Problem) -> None:
    if "schedule" in settings.controls and settings.access != "tdma":
        raise ValueError(
            'the control "schedule" shares the time of a drone among users, so it needs access="tdma"'
        )
    given = " or ".join(name for name in ("access", "data") if getattr(settings, name) != DEFAULTS[name])
    if given and problem.objective.delivers:
        raise ValueError(
            f'objective="throughput" shares each band by a maximum flow, and cannot go with {given}'
        )
    if given and not problem.objective.reads_rates:
        checks.mention(
            f"objective={settings.objective!r} does not read the rates, so it takes no account of {given}"
        )
