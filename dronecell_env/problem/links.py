"""What the rules work out, and what an objective is given."""

import dataclasses
import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from types import MappingProxyType
from typing import Any

import numpy as np

from .lazy import lazy

NOBODY = -1
# Users are covered up to this far past the limit, so that rounding cannot lose one on the very edge.
TOLERANCE_DB = 1e-9
HIGHEST_SINR = 3000  # dB; as a ratio, much more would overflow
DB_TO_LOG = math.log(10) / 10  # turns decibels into the natural logarithm of their ratio


@dataclass(frozen=True, eq=False)
class Links:
    """The links between drones and users at one step. For a batch, each array has a leading axis.

    Attributes:
        path_loss: (drones, users), in dB, with any `extra_loss`. It is infinite for a drone that is not active.
        sinr: (users,), the signal ÷ (interference + noise) in dB, from the user's drone or else the strongest.
        rate: (users,), in bit/s, as the mean over the step; 0 for a user who is not served.
        serving: (users,), the number of the user's drone, or -1.
        received: (users,), the bit/s of its demand that each user gets, from masts and drones together. This and
            the next three are None unless there are masts, a backhaul or the objective "throughput".
        mast: (users,), the number of the strongest mast that reaches the user, or -1.
        backhaul: (drones,), the most bit/s that each drone can carry.
        load: (drones,), the bit/s that each carries. Their sum is what the drones add to the masts.
        airtime: (drones, users), the share of the step that each link has. It is None unless `access` is "tdma".
    """

    path_loss: np.ndarray
    sinr: np.ndarray
    rate: np.ndarray
    serving: np.ndarray
    received: np.ndarray | None = None
    mast: np.ndarray | None = None
    backhaul: np.ndarray | None = None
    load: np.ndarray | None = None
    airtime: np.ndarray | None = None

    @property
    def batch_shape(self) -> tuple[int, ...]:
        """The shape of the leading axes; () for one environment."""
        return self.serving.shape[:-1]

    @property
    def served(self) -> np.ndarray:
        """Whether a drone serves each user: (users,)."""
        return self.serving != NOBODY

    @property
    def offloaded(self) -> np.ndarray | None:
        """The bit/s that the drones add to what the masts deliver, which is the sum of `load`."""
        return None if self.load is None else self.load.sum(axis=-1)

    def each(self, change: Callable[[np.ndarray], np.ndarray]) -> "Links":
        """Return a copy with `change` applied to each array."""
        return Links(**{name: change(values) for name, values in vars(self).items() if values is not None})

    def __getitem__(self, env: int) -> "Links":
        """Return the links of one environment of a batch."""
        self._require_batch()
        return self.each(lambda values: values[env])

    def __iter__(self) -> "Iterator[Links]":
        """Yield the links of each environment of a batch, faster than indexing would."""
        self._require_batch()
        fields = {name: values for name in FIELDS if (values := getattr(self, name)) is not None}
        for row in zip(*fields.values(), strict=True):
            links = object.__new__(Links)
            links.__dict__.update(zip(fields, row))  # noqa: B905
            yield links

    def _require_batch(self) -> None:
        if self.serving.ndim == 1:
            raise TypeError("these are the links of a single environment; read their fields by name")


# Computes one array of the Links that it is given, and may read their other arrays.
Recipe = Callable[[Links], Any]
FIELDS = tuple(field.name for field in dataclasses.fields(Links))


def _on_demand(name: str) -> Any:
    """Make the attribute that follows the recipe of this name, or else is what it is in Links."""

    def compute(links: "LazyLinks") -> Any:
        if name in links.recipes:
            return links.recipes[name](links)
        return getattr(super(LazyLinks, links), name)

    return lazy(compute)


class LazyLinks(Links):
    """Links whose arrays are computed when they are first read. An objective then pays only for what it reads."""

    recipes: Mapping[str, Recipe] = MappingProxyType({})

    path_loss = _on_demand("path_loss")
    sinr = _on_demand("sinr")
    rate = _on_demand("rate")
    serving = _on_demand("serving")
    received = _on_demand("received")
    mast = _on_demand("mast")
    backhaul = _on_demand("backhaul")
    load = _on_demand("load")
    airtime = _on_demand("airtime")
    batch_shape = _on_demand("batch_shape")
    served = _on_demand("served")
    offloaded = _on_demand("offloaded")

    @staticmethod
    def of(recipes: Mapping[str, Recipe]) -> "LazyLinks":
        """Make links from a recipe for each array that they have."""
        links = object.__new__(LazyLinks)
        vars(links)["recipes"] = recipes
        return links

    def each(self, change: Callable[[np.ndarray], np.ndarray]) -> "LazyLinks":
        def recipe(name: str) -> Recipe:
            return lambda _: change(getattr(self, name))

        names = self.recipes.keys() - {"batch_shape"} or [
            name for name in FIELDS if getattr(self, name) is not None
        ]
        return LazyLinks.of({name: recipe(name) for name in names})

    def computed(self) -> Links:
        """Return plain Links with every array, which stay right when the state's arrays change."""
        return Links(*(getattr(self, name) for name in FIELDS))
