# The public names. Type checkers read this file, and lazy_loader imports each name from it at first use.

from .city.polygons import Buildings as Buildings
from .city.polygons import Zones as Zones
from .envs.fleet import parallel_env as parallel_env
from .envs.single import DroneCellEnv as DroneCellEnv
from .envs.spaces import action_space as action_space
from .envs.spaces import observation_space as observation_space
from .envs.vector import DroneCellVectorEnv as DroneCellVectorEnv
from .files.reading import load_trace as load_trace
from .files.reading import load_users as load_users
from .placement.export import write_placement as write_placement
from .placement.fleet import FleetPlacement as FleetPlacement
from .placement.fleet import place_fleet as place_fleet
from .placement.single import Placement as Placement
from .placement.single import place as place
from .placement.yardstick import Yardstick as Yardstick
from .power import RotaryWing as RotaryWing
from .radio.channel import Channel as Channel
from .rendering.figure import plot_placement as plot_placement
from .rendering.show import show as show
from .scenario import Scenario as Scenario
from .simulation.observations import probe_offsets as probe_offsets
from .simulation.state import Snapshot as Snapshot
from .users.crowd import Crowd as Crowd
from .users.layouts import Clustered as Clustered
from .users.trace import Trace as Trace
