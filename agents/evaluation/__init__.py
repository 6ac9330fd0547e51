"""Scoring agents against the optimum, and reporting it."""
