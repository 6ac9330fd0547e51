"""Span: the values that drawn settings have taken, and whether another scenario lies among them."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from dronecell_env import Scenario

from ..sources import differing_settings

_NUMBER = re.compile(r"(?<![\w.])-?\d+\.?\d*(?:e[-+]?\d+)?")


@dataclass(frozen=True)
class Span:
    """A value is its printed form with the numbers taken out, such as "Clustered(#, #)", and those numbers.

    `limits[setting][form]` holds the lowest and the highest of each number. So one rule serves counts, pairs of
    limits, names and one's own parts.
    """

    limits: dict[str, dict[str, list[list[float]]]] = field(default_factory=dict)

    @staticmethod
    def of(samples: Sequence[Scenario]) -> "Span":
        limits = {}
        for setting in sorted({name for one in samples for name in differing_settings(samples[0], one)}):
            by_form: dict[str, list[list[float]]] = {}
            for sample in samples:
                form, numbers = _taken_apart(getattr(sample, setting))
                by_form.setdefault(form, []).append(numbers)
            limits[setting] = {
                form: [np.min(rows, axis=0).tolist(), np.max(rows, axis=0).tolist()]
                for form, rows in by_form.items()
            }
        return Span(limits)

    def holds(self, setting: str, scenario: Scenario) -> bool:
        form, numbers = _taken_apart(getattr(scenario, setting))
        if form not in self.limits.get(setting, {}):
            return False
        lows, highs = self.limits[setting][form]
        return all(low <= number <= high for low, number, high in zip(lows, numbers, highs, strict=True))

    def shown(self, setting: str) -> str:
        """Describe a setting's range, such as "20..80" or "'urban' or 'suburban'"."""
        texts = []
        for text, (lows, highs) in self.limits[setting].items():
            for low, high in zip(lows, highs, strict=True):
                text = text.replace("#", f"{low:.4g}" if low == high else f"{low:.4g}..{high:.4g}", 1)
            texts.append(text)
        return " or ".join(texts)


def _taken_apart(value: object) -> tuple[str, list[float]]:
    text = re.sub(r" at 0x\w+", "", getattr(value, "__qualname__", None) or repr(value))
    return _NUMBER.sub("#", text), [float(number) for number in _NUMBER.findall(text)]
