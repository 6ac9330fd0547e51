"""Where users stand when an episode begins."""

from dataclasses import dataclass

from .. import checks


@dataclass(frozen=True)
class Clustered:
    """Users in Gaussian clusters. Those who fall outside the area are drawn again.

    Args:
        clusters: how many there are.
        sigma: a cluster's standard deviation on each axis, in metres.
    """

    clusters: int = 4
    sigma: float = 150.0

    def __post_init__(self) -> None:
        vars(self).update(
            clusters=checks.integer("clusters", self.clusters, 1, 1000),
            sigma=checks.number("sigma", self.sigma, least=0),
        )
