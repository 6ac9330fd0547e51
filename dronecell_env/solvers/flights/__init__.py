"""Whole flights: plans for them, and bounds on them."""
