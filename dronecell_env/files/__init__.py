"""Reading people's files, and writing ours. The helpers for writing are public."""

from .writing import PathLike, atomic, write_csv, write_text

__all__ = ["PathLike", "atomic", "write_csv", "write_text"]
