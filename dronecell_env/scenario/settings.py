"""Every setting, declared once: its type, its default, its help, its check and its flag."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, fields
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from .. import checks
from ..files import PathLike
from ..power import RotaryWing
from ..problem.channels import Model
from ..problem.channels.formula import LossFunction
from ..problem.channels.model import ChannelModel
from ..problem.channels.paper import Parameters
from ..problem.controls.control import Control
from ..problem.objectives.objective import EpisodeObjective, Objective
from ..problem.processes.process import Process
from ..problem.stations import Backhaul, Masts
from ..users.crowd import MAX_USERS, Area, Crowd
from ..users.layouts import Clustered
from ..users.trace import Trace
from . import setting_checks as check

if TYPE_CHECKING:
    from ..city.polygons import Buildings, Zones

# Each name is a file in observations/.
OBSERVATIONS = ("probes", "users", "nearest", "map", "layers")
ACTIONS = ("velocity", "waypoint", "discrete")
LAYOUTS = ("uniform", "clustered")
PER_USER = ("max_path_loss", "demand", "data")  # the settings that may have a value for each user
MAX_DRONES = 64
MAX_STEPS = 10_000_000

# Called as layout(rng, scenario); returns positions (n_users, 2), or positions and weights.
Layout = Callable[[np.random.Generator, Any], np.ndarray | tuple[np.ndarray, np.ndarray]]
# Called as walk(rng, users, scenario); returns the positions after each step, (steps, n_users, 2).
Walk = Callable[[np.random.Generator, np.ndarray, Any], np.ndarray]


class Flag(NamedTuple):
    """A setting on the command line, where `max_path_loss` is --max-path-loss."""

    panel: str  # its heading in --help
    kind: Any  # the type that the command line reads
    in_solve: bool = False  # whether `dronecell solve` has it too
    help: str = ""  # only if the flag takes other forms than the setting does


def setting(default: Any, help: str, check: check.Check | None, flag: Flag | None) -> Any:
    """Declare a setting. One without a check is checked as the scenario opens it, together with others."""
    return field(default=default, metadata={"help": help, "check": check, "flag": flag})


_RADIO, _OBJECTIVE, _NETWORK, _GROUND = "Radio", "Objective", "The network", "Ground and airspace"
_USERS, _DRONES, _EPISODE = "Users", "Drones", "Episode, observation and action"
_POLYGON_FILE = "then any crs=X units=X layer=X."


@dataclass(frozen=True, kw_only=True)
class Settings:
    """The fields of a Scenario. Editors complete `Scenario(` from here. Their order is that of the file formats."""

    environment: str | Parameters = setting(
        "urban",
        'The kind of city: "suburban", "urban", "dense-urban", "high-rise", or (a, b, η_LoS, η_NLoS).',
        None,
        Flag(_RADIO, str, True, "suburban, urban, dense-urban, high-rise, or a,b,LoS,NLoS."),
    )
    frequency: float = setting(2.5e9, "The carrier frequency, in Hz.", None, Flag(_RADIO, float, True))
    max_path_loss: float | Sequence[float] | str = setting(
        100.0,
        'Users are covered up to this loss, in dB. It may be a list that they take in turn, or "column:NAME" for a '
        "column of their file.",
        check.for_each_user(check.loss_limit),
        Flag(
            _RADIO, str, True, "Users are covered up to this loss, in dB; or 94,100 in turn, or column:NAME."
        ),
    )
    area: Area = setting(
        ((-1450.0, 1450.0), (-1258.0, 1258.0)),
        "Where drones may fly, as ((x_low, x_high), (y_low, y_high)) in metres. A file, a Crowd or a Trace of "
        "users sets it to its extent, unless it is given.",
        check.area,
        Flag(
            _GROUND,
            tuple[float, float, float, float],
            True,
            "XLOW XHIGH YLOW YHIGH in metres; for a file, its extent.",
        ),
    )
    altitude: tuple[float, float] = setting(
        (10.0, 1000.0),
        "The lowest and the highest altitude, in metres.",
        check.altitude,
        Flag(_GROUND, tuple[float, float], True),
    )
    users: str | Clustered | Crowd | Trace | Layout | np.ndarray | PathLike = setting(
        "uniform",
        'Where the users stand: "uniform", "clustered", a Clustered, a function of (rng, scenario), an array, a '
        "file, a Crowd or a Trace. Given users set `n_users`.",
        None,
        Flag(_USERS, str, help="uniform, clustered, a file or module:name."),
    )
    n_users: int = setting(40, "How many users are drawn.", check.whole(0, MAX_USERS), Flag(_USERS, int))
    speed: float = setting(
        20.0, "The highest horizontal speed, in m/s.", check.positive, Flag(_DRONES, float)
    )
    climb_rate: float = setting(
        5.0, "The highest vertical speed, in m/s.", check.positive, Flag(_DRONES, float)
    )
    dt: float = setting(10.0, "The seconds in a step.", check.positive, Flag(_EPISODE, float))
    steps: int = setting(
        60,
        "The steps in an episode. A trace sets it to its length, unless it is given.",
        check.whole(1, MAX_STEPS),
        Flag(_EPISODE, int),
    )
    observation: str = setting(
        "probes",
        "What a drone observes: probes, layers, users, nearest or map.",
        check.one_of(OBSERVATIONS),
        Flag(_EPISODE, str),
    )
    n_nearest: int = setting(
        20, "The users in the observation 'nearest'.", check.whole(1, 1000), Flag(_EPISODE, int)
    )
    action: str = setting(
        "velocity",
        "How a drone is steered: velocity, waypoint or discrete.",
        check.one_of(ACTIONS),
        Flag(_EPISODE, str),
    )
    mobility: str | Walk = setting(
        "static",
        'How users move: "static", "random-waypoint", "gauss-markov", "groups", or a function of (rng, users, '
        "scenario).",
        check.mobility,
        Flag(_USERS, str, help="static, random-waypoint, gauss-markov, groups or module:name."),
    )
    user_speed: float = setting(
        5.0, "The mean speed of moving users, in m/s.", check.positive, Flag(_USERS, float)
    )
    heading_time: float = setting(
        300.0, "The seconds for which moving users keep their heading.", check.positive, Flag(_USERS, float)
    )
    battery: float | None = setting(
        None, "The joules in each drone's battery.", check.optional(check.positive), Flag(_DRONES, float)
    )
    energy_weight: float = setting(
        0.0, "What a step of hovering costs in reward.", check.not_negative, Flag(_OBJECTIVE, float)
    )
    power: RotaryWing = setting(
        RotaryWing(),
        "The constants of the model of propulsion power.",
        check.instance(RotaryWing, "a RotaryWing"),
        None,
    )
    n_drones: int = setting(1, "The number of drones.", check.whole(1, MAX_DRONES), Flag(_DRONES, int, True))
    interference: bool = setting(
        False, "Whether the drones share a channel.", check.true_or_false, Flag(_RADIO, bool, True)
    )
    sinr_threshold: float = setting(
        0.0, "The SINR that a user needs, in dB.", checks.number, Flag(_RADIO, float, True)
    )
    path_loss: Model | ChannelModel | LossFunction | PathLike | None = setting(
        None,
        "The channel, if not the paper's: a PowerLaw, a Shadowed, a function of (h, r), or a ChannelModel. A "
        "RadioMap, or its file, sets `area` and `altitude` to those of its places, unless they are given.",
        check.path_loss,
        Flag(
            _RADIO,
            str,
            True,
            "If not the paper's: 'power-law exponent=3', 'shadowed', a radio map, module:name or none.",
        ),
    )
    objective: str | Objective | EpisodeObjective = setting(
        "coverage",
        'What is earned: "coverage", "sum-rate", "fair", "throughput", "max-min", "collect", an Objective or an '
        "EpisodeObjective.",
        check.objective,
        Flag(_OBJECTIVE, str, True, "coverage, sum-rate, fair, throughput, max-min, collect or module:name."),
    )
    bandwidth: float = setting(
        1e6, "The bandwidth of a link, in Hz.", check.positive, Flag(_OBJECTIVE, float, True)
    )
    capacity: int | None = setting(
        None,
        "The most users that one drone serves.",
        check.optional(check.whole(1)),
        Flag(_OBJECTIVE, int, True),
    )
    buildings: "Buildings | PathLike | None" = setting(
        None,
        'The buildings that block links: "grid", a file, or Buildings.',
        None,
        Flag(_GROUND, str, True, f"grid, or a file of footprints, {_POLYGON_FILE}"),
    )
    no_fly: "Zones | PathLike | Sequence[ArrayLike] | None" = setting(
        None,
        "The zones to keep out of: a file, Zones, or a list of polygons.",
        None,
        Flag(_GROUND, str, True, f"A file of zones to keep out of, {_POLYGON_FILE}"),
    )
    sensing: float | None = setting(
        None,
        "Users are hidden until their loss to a drone is this low, in dB.",
        check.optional(check.loss_limit),
        Flag(_EPISODE, float),
    )
    memory: bool = setting(
        True,
        "Whether the users that were heard, and the ground that was explored, are remembered.",
        check.true_or_false,
        Flag(_EPISODE, bool),
    )
    processes: Sequence[Process] = setting(
        (),
        "A list of Process, which change users and drones during an episode.",
        check.processes,
        Flag(_OBJECTIVE, list[str], help="module:name of what changes between steps. Repeat the flag."),
    )
    demand: float | Sequence[float] | str = setting(
        1e6,
        "The bit/s that each user asks for, in the forms of `max_path_loss`.",
        check.for_each_user(check.amount),
        Flag(_NETWORK, str, True, "Bit/s for each user; or 1e6,4e6 in turn, or column:NAME."),
    )
    masts: Masts | ArrayLike | PathLike | None = setting(
        None,
        "The ground base stations: rows (x, y, height), a file, or Masts.",
        None,
        Flag(
            _NETWORK,
            str,
            True,
            "X,Y,HEIGHT or a file, then any max_path_loss=X throughput=X crs=X height=NAME.",
        ),
    )
    backhaul: Backhaul | float | None = setting(
        None,
        "The bit/s that each drone can carry, or a Backhaul to the nearest mast.",
        check.optional(check.backhaul),
        Flag(_NETWORK, str, True, "Bit/s for each drone, or 'bandwidth=20e6 budget=100'."),
    )
    user_height: float = setting(
        0.0, "The height of the users' antennas, in metres.", check.not_negative, Flag(_RADIO, float, True)
    )
    comm_range: float | None = setting(
        None,
        "Drones see each other, and share what they know, within so many metres. Without it they share all.",
        check.optional(check.not_negative),
        Flag(_EPISODE, float),
    )
    tx_power: float | None = setting(
        None,
        "The full transmit power, in dBm. With `noise_power` it sets max_path_loss = tx_power − noise_power − "
        "sinr_threshold.",
        check.optional(checks.number),
        Flag(
            _RADIO,
            float,
            True,
            "The full transmit power, in dBm. With --noise-power it sets --max-path-loss.",
        ),
    )
    noise_power: float | None = setting(
        None,
        "The noise power in a link's band, in dBm.",
        check.optional(checks.number),
        Flag(_RADIO, float, True),
    )
    controls: Sequence[str | Control] = setting(
        (),
        'What each drone decides beside its motion: a list of "power", "schedule" and Control instances.',
        check.controls,
        Flag(
            _EPISODE,
            list[str],
            True,
            "What a drone decides: power, schedule or module:name. Repeat the flag.",
        ),
    )
    access: str = setting(
        "fdma",
        "With fdma each user has a band of its own. With tdma a drone serves one user at a time.",
        check.one_of(("fdma", "tdma")),
        Flag(_RADIO, str, True),
    )
    data: float | Sequence[float] | str | None = setting(
        None,
        "The bits that each user has to transfer, in the forms of `max_path_loss`.",
        check.optional(check.for_each_user(check.amount)),
        Flag(
            _OBJECTIVE,
            str,
            help="The bits that each user has to transfer; or 5e7,1e8 in turn, or column:NAME.",
        ),
    )

    start: ArrayLike | None = setting(
        None,
        "Where the drones begin: (x, y, altitude) in metres, or a row for each. Without it they begin at random.",
        check.optional(check.places),
        Flag(_EPISODE, str, help="Where the drones begin: X,Y,ALTITUDE, with ; between drones."),
    )
    end: ArrayLike | str | None = setting(
        None,
        'Where they must be after the last step: "start", or places as for `start`. A move that would put the end '
        "out of reach is bent towards it.",
        check.optional(check.end),
        Flag(_EPISODE, str, help="Where they must be after the last step: start, X,Y,ALTITUDE or none."),
    )


SETTINGS = tuple(one.name for one in fields(Settings))
DEFAULTS: dict[str, Any] = {one.name: one.default for one in fields(Settings)}
CHECKS: dict[str, check.Check] = {
    one.name: one.metadata["check"] for one in fields(Settings) if one.metadata["check"]
}
