"""People's own files: text tables, workbooks, GeoJSON, JSON and arrays, as crowds and traces."""

from .loading import load_trace, load_users
from .text import read_text

__all__ = ["load_trace", "load_users", "read_text"]
