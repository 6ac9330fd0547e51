"""People's own files, as crowds, traces, buildings and no-fly zones."""

from .city import load_buildings, load_zones
from .text import read_text
from .traces import load_trace
from .users import load_users

__all__ = ["load_buildings", "load_trace", "load_users", "load_zones", "read_text"]
