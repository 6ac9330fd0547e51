"""Snapshots in, frames out. pygame and matplotlib are imported only when something is drawn."""
