"""The best places for drones, and how much of that is proved. placing.py chooses among the solvers."""
