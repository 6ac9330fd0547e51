"""The solvers for the paper's problem, in which a drone earns the weight under a disk."""
