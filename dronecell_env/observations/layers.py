"""observation="layers": a block of probes for each thing that matters in the scenario."""

import functools
from typing import NamedTuple

import numpy as np

from .observation import Knowledge, squashed
from .probes import Layer, Probes
from .scales import PROBE_BLOCK, ground_cells

_NARROW = 0.6  # of the widest radius: rates are best from lower down
_COMPANY = 3.0  # widest radii within which another drone disturbs


class Kind(NamedTuple):
    """What a layer counts."""

    radius: float
    seconds: float = 0.0  # the users are taken where they will be so much later
    soft: bool = False
    served: bool = False  # only those who are served now
    ground: bool = False  # unexplored cells, and not users
    jammed: bool = False  # only those within the drone's reach whom no drone serves
    company: bool = False  # the drones in touch, and not users


class Layers(Probes):
    """Some numbers on the episode so far, and then a block as in Probes for each of `scales.layers`."""

    share_served_anyway = 0.08

    @property
    def size(self) -> int:
        size = 4 + PROBE_BLOCK * len(self.scales.layers)  # the progress, the reward, and the last move
        if self.scenario.sensing is not None:
            size += 2  # the shares found and explored
        if self.scenario.buildings is not None:
            size += 5  # the best reward so far, the distance to its place, and the action that leads there
        return size

    def head(self, known: Knowledge) -> np.ndarray:
        return np.concatenate([self.own_features(known), self.context(known)], axis=2)

    def view(self, known: Knowledge) -> np.ndarray:
        blocks = [self.block(known, self._layer(kind, known)) for kind in self.kinds]
        if "pay" in self.scales.layers:
            users = self._ahead(known, self.scenario.dt) if self.scenario.moving else known.users
            blocks.insert(0, self.pay(known, users))
        return np.concatenate(blocks, axis=2)

    def context(self, known: Knowledge) -> np.ndarray:
        scenario, shape = self.scenario, (*known.drones.shape[:2], 1)

        def for_each_drone(*numbers: np.ndarray) -> list[np.ndarray]:
            return [np.broadcast_to(number[:, None, None], shape) for number in numbers]

        def scaled(reward: np.ndarray) -> np.ndarray:
            scale = scenario.problem.objective.shown_scale
            return squashed(reward) if scale is None else reward * scale

        features = for_each_drone(known.progress, scaled(known.earned))
        features.append(known.moves[..., :2] / (scenario.speed * scenario.dt))
        if scenario.sensing is not None:
            found = (known.worth > 0).sum(axis=1) / max(known.worth.shape[1], 1)
            features += for_each_drone(found, known.explored.mean(axis=(1, 2)))
        if scenario.buildings is not None:
            way = known.best_places - known.drones
            action = way / (scenario.dt * np.array([scenario.speed, scenario.speed, scenario.climb_rate]))
            action[..., :2] /= np.maximum(np.hypot(action[..., :1], action[..., 1:2]), 1)
            distance = np.linalg.norm(way, axis=2, keepdims=True) / self.scales.span
            features += [*for_each_drone(scaled(known.best_earned)), distance, action]
        return np.concatenate(features, axis=2).clip(-1, 1)

    @functools.cached_property
    def kinds(self) -> list[Kind]:
        # A step is paid after the users have moved.
        ahead = self.scenario.dt if self.scenario.moving else 0.0
        kinds = {
            "users": Kind(self._radius, ahead),
            "near": Kind(self._radius * _NARROW, ahead, soft=True),
            "narrow": Kind(self._radius * _NARROW, ahead),
            "soon": Kind(self._radius, 4 * ahead),
            "later": Kind(self._radius, 12 * ahead),
            "served": Kind(self._radius, served=True),
            "jammed": Kind(self._radius * _NARROW, jammed=True),
            "company": Kind(self._radius * _COMPANY, soft=True, company=True),
            "unexplored": Kind(self._radius, ground=True),
        }
        return [kinds[name] for name in self.scales.layers if name != "pay"]

    def _layer(self, kind: Kind, known: Knowledge) -> Layer:
        if kind.ground:
            left = ~known.explored.reshape(len(known.explored), -1)
            return Layer(self.cells, left / left.shape[1], kind.radius)
        if kind.company:
            shares = known.in_touch[:, 0] / max(self.scenario.n_drones - 1, 1)
            return Layer(known.others[:, 0, :, :2], shares, kind.radius, soft=True, shared=False)
        if kind.jammed:
            return Layer(known.users, known.shares * known.jammed, kind.radius, shared=False)
        users = self._ahead(known, kind.seconds) if kind.seconds else known.users
        is_counted = known.serving >= 0 if kind.served else np.logical_not(known.taken)
        return Layer(users, known.shares * is_counted, kind.radius, kind.soft)

    def _ahead(self, known: Knowledge, seconds: float) -> np.ndarray:
        """Where the users will be if they keep their velocity, and bounce off the sides of the area."""
        low, high = self.scenario.airspace.box[:2].T
        places = known.users + known.velocities * seconds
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
    def cells(self) -> np.ndarray:
        return np.stack(np.meshgrid(*ground_cells(self.scenario)), axis=-1).reshape(-1, 2)
