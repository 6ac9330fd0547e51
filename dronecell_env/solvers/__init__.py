"""The best places for drones, and how much of that is proved. choosing.py picks the solver."""
