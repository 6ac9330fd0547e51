"""People's own files, as crowds, traces, buildings and no-fly zones."""

from .city import load_buildings, load_zones
from .loading import load_users
from .text import read_text
from .tracing import load_trace

__all__ = ["load_buildings", "load_trace", "load_users", "load_zones", "read_text"]
