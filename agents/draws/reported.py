"""Drawn settings in a form that Gymnasium's vector environments gather without loss.

They make an array of the type of the first environment's value, so 12 followed by 12.5 would give [12, 12].
For a type that they do not know, they make an array of objects.
"""

from collections import UserDict, defaultdict
from collections.abc import Hashable, Iterable, Mapping
from typing import Any

import numpy as np

from dronecell_env import checks


class _Int(int):
    pass


class _Float(float):
    pass


_DISGUISES: dict[type, type] = {int: _Int, float: _Float, bool: np.bool_, dict: UserDict}


class ReportedSettings:
    """Disguises the type of each setting whose type differs between the `samples`."""

    def __init__(self, samples: Iterable[Mapping[str, Any]]) -> None:
        self._kinds: dict[str, set[Hashable]] = defaultdict(set)
        for settings in samples:
            for name, value in settings.items():
                self._kinds[name].add(_kind(value))

    def __call__(self, settings: Mapping[str, Any]) -> dict[str, Any]:
        """Return the settings for `info`, with the same values."""
        reported = {}
        for name, value in settings.items():
            kinds = self._kinds[name]
            if len(kinds) == 1 and _kind(value) not in kinds:
                checks.mention(
                    f"draw gave {name} another type than in its first draws, and a vector environment may convert "
                    "it in info['settings']; give every value of it the same type"
                )
            reported[name] = _disguised(value) if len(kinds) > 1 else value
        return reported


def _kind(value: Any) -> Hashable:
    """Return what decides the array in which Gymnasium gathers such values."""
    if isinstance(value, dict):
        return frozenset((key, _kind(inner)) for key, inner in value.items())
    if isinstance(value, np.ndarray):
        return value.dtype, value.shape
    return type(value).__qualname__


def _disguised(value: Any) -> Any:
    if isinstance(value, np.ndarray | np.number):
        value = value.tolist()
    disguise = _DISGUISES.get(type(value))
    return value if disguise is None else disguise(value)
