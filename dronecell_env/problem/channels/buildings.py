"""The loss among buildings: free space, plus η_LoS where a link is in line of sight, and η_NLoS where not."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from .paper import Channel, free_space_at_one_metre

if TYPE_CHECKING:
    from ...city.polygons import Buildings
    from ...city.skyline import Skyline


@dataclass(frozen=True, eq=False)
class AmongBuildings:
    """`buildings` is None for a scenario that draws a new city in each episode."""

    channel: Channel
    buildings: "Buildings | None"

    @property
    def skyline(self) -> "Skyline":
        if self.buildings is None:
            raise ValueError(
                'with buildings="grid" each episode has a city of its own: call env.unwrapped.optimum(), '
                "or take that episode's scenario with scenario.at(env.unwrapped.state)"
            )
        return self.buildings.skyline

    def loss(self, squared_distance: np.ndarray, clear: np.ndarray) -> np.ndarray:
        _, _, eta_los, eta_nlos = self.channel.parameters
        with np.errstate(divide="ignore"):
            free_space = free_space_at_one_metre(self.channel) + 10 * np.log10(squared_distance)
        return free_space + np.where(clear, eta_los, eta_nlos)

    def reach(self, limit: float) -> float:
        """The length of the longest link whose loss can be within `limit`."""
        return 10 ** ((limit - free_space_at_one_metre(self.channel) - self.channel.parameters[2]) / 20) * (
            1 + 1e-12
        )
