"""observation="layers": a block of probes for each thing that matters in the scenario."""

import functools

import numpy as np

from .observation import Knowledge
from .probes import Layer, Probes
from .scales import PROBE_BLOCK, ground_cells

_NARROW = 0.6  # of the widest radius: rates are best from lower down
_AHEAD = {"soon": 4, "later": 12}  # steps


class Layers(Probes):
    """Some numbers on the episode so far, and then a block as in Probes for each of `scales.layers`."""

    patience = 0.08

    @property
    def size(self) -> int:
        scenario = self.scenario
        context = 4 + 5 * (scenario.buildings is not None) + 2 * (scenario.sensing is not None)
        return context + PROBE_BLOCK * len(self.scales.layers)

    def view(self, known: Knowledge) -> np.ndarray:
        return np.concatenate(
            [self.context(known), *(self.block(known, one) for one in self.layers(known))], axis=2
        )

    def context(self, known: Knowledge) -> np.ndarray:
        scenario, shape = self.scenario, (*known.drones.shape[:2], 1)

        def for_each_drone(*numbers: np.ndarray) -> list[np.ndarray]:
            return [np.broadcast_to(number[:, None, None], shape) for number in numbers]

        scale = 0.1 if scenario.network.objective.values_links else 1.0
        features = for_each_drone(known.progress, known.earned * scale)
        features.append(known.moves[..., :2] / (scenario.speed * scenario.dt))
        if scenario.sensing is not None:
            found = (known.worth > 0).sum(axis=1) / max(known.worth.shape[1], 1)
            features += for_each_drone(found, known.explored.mean(axis=(1, 2)))
        if scenario.buildings is not None:
            way = known.best_places - known.drones
            action = way / (scenario.dt * np.array([scenario.speed, scenario.speed, scenario.climb_rate]))
            action[..., :2] /= np.maximum(np.hypot(action[..., :1], action[..., 1:2]), 1)
            distance = np.linalg.norm(way, axis=2, keepdims=True) / self.scales.span
            features += [*for_each_drone(known.best_earned * scale), distance, action]
        return np.concatenate(features, axis=2).clip(-1, 1)

    def layers(self, known: Knowledge) -> list[Layer]:
        return [self._layer(name, known) for name in self.scales.layers]

    def _layer(self, name: str, known: Knowledge) -> Layer:
        radius = self._radius
        # A step is paid after the users have moved.
        users = (
            self._ahead(known, _AHEAD.get(name, 1))
            if self.scenario.moving and name != "served"
            else known.users
        )
        if name in ("near", "narrow"):
            return Layer(users, None, radius * _NARROW, soft=name == "near")
        if name == "served":
            return Layer(known.users, known.shares * (known.serving >= 0), radius)
        if name == "unexplored":
            left = ~known.explored.reshape(len(known.explored), -1)
            return Layer(self._cells, left / left.shape[1], radius)
        return Layer(users, None, radius)

    def _ahead(self, known: Knowledge, steps: int) -> np.ndarray:
        """Where the users will be if they keep their velocity, and bounce off the sides of the area."""
        low, high = self.scenario.airspace.box[:2].T
        places = known.users + known.velocities * (steps * self.scenario.dt)
        low, high = np.minimum(low, known.users), np.maximum(high, known.users)
        return (2 * places.clip(low, high) - places).clip(low, high)

    @functools.cached_property
    def _radius(self) -> float:
        """Among buildings, a drone reaches as far as a clear link does."""
        radio = self.scenario.radio
        if radio.city is None or radio.widest is None:
            return self.scales.radius
        return max(radio.farthest(radio.widest.altitude, radio.widest.altitude), self.scales.radius)

    @functools.cached_property
    def _cells(self) -> np.ndarray:
        return np.stack(np.meshgrid(*ground_cells(self.scenario)), axis=-1).reshape(-1, 2)
