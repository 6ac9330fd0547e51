"""One's own metrics: a number for each step, from a function of the step or from a key of `info`."""

import math
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from dronecell_env import DroneCellEnv, Links, Snapshot
from dronecell_env.code_names import import_named, is_code_name, short_name

Metric = str | Callable[[Links, Snapshot], Any]
Metrics = dict[str, Metric]  # by the name under which each is reported
MetricsLike = Metric | Sequence[Metric] | Mapping[str, Metric] | None
# What is kept of a metric for each episode: its mean over the steps, their sum, and the last step's value.
SUMMARIES = ("mean", "total", "last")


def metrics_by_name(given: MetricsLike) -> Metrics:
    """Return the metrics under their names, with each "module:function" imported."""
    if isinstance(given, Mapping):
        named = list(given.items())
    else:
        listed = [given] if isinstance(given, str) or callable(given) else list(given or ())
        named = [(_name_of(metric), metric) for metric in listed]
    metrics: Metrics = {}
    for name, metric in named:
        if isinstance(metric, str) and is_code_name(metric):
            metric = import_named("metric", metric)
        if not isinstance(name, str) or not (isinstance(metric, str) or callable(metric)):
            raise ValueError(f"a metric is a function of (links, state) or a key of info, not {metric!r:.60}")
        if name in metrics:
            raise ValueError(f"two metrics are called {name}; name them in a dictionary")
        metrics[name] = metric
    return metrics


def _name_of(metric: Metric) -> str:
    return (metric if isinstance(metric, str) else short_name(metric)).rpartition(":")[2]


class MetricLog:
    """Measures every step of one episode."""

    def __init__(self, metrics: Metrics) -> None:
        self._metrics = metrics
        self._values: dict[str, list[float]] = {name: [] for name in metrics}

    def add(self, env: DroneCellEnv, info: Mapping[str, Any]) -> None:
        """Measure the step that `env` has just made, and that returned `info`."""
        for name, metric in self._metrics.items():
            if callable(metric):
                value = _called(name, metric, env)
            elif metric in info:
                value = info[metric]
            else:
                raise ValueError(
                    f"the metric {name} needs info[{metric!r}] at every step, but that of step {env.state.step} "
                    f"has only: {', '.join(map(str, info))}"
                )
            self._values[name].append(_one_number(name, value))

    def summaries(self) -> dict[str, dict[str, float]]:
        """Return the SUMMARIES of each metric."""
        return {
            name: {"mean": math.fsum(values) / len(values), "total": math.fsum(values), "last": values[-1]}
            for name, values in self._values.items()
        }


def _called(name: str, metric: Callable[[Links, Snapshot], Any], env: DroneCellEnv) -> Any:
    links, state = env.links, env.state.as_served()
    try:
        return metric(links, state)
    except Exception as error:
        raise ValueError(f"the metric {name} raised {type(error).__name__}: {error}") from error


def _one_number(name: str, value: Any) -> float:
    array = np.asarray(value)
    if array.size != 1 or array.dtype.kind not in "biuf" or not np.isfinite(array).all():
        raise ValueError(f"the metric {name} must give one finite number for a step, not {value!r:.60}")
    return float(array.item())
