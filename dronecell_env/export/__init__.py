"""Placements as files."""
