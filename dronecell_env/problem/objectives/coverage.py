"""The paper's objective."""

from .objective import CoreObjective


class Coverage(CoreObjective):
    """Each served user is worth its weight, however good its link is."""

    label = "coverage"
    monotone = True
    gap = 0.0
    shortcuts = ("bounds", "sums", "counts", "widest", "disks", "probes")
