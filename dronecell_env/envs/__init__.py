"""Thin adapters over the simulation: Gymnasium, its vector API, and PettingZoo."""
