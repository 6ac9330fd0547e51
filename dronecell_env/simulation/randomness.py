"""Random numbers inside kernels: a SplitMix64 stream in each episode's `random` field.

Each episode has its own stream, so neither threads nor earlier episodes can change it.
"""

import math
from typing import Any

import numpy as np

from ..kernels.compiling import Record, inline

GOLDEN = np.uint64(0x9E3779B97F4A7C15)


@inline
def scramble(bits: Any) -> Any:
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return bits ^ (bits >> np.uint64(31))


@inline
def stream_of(episode: Record) -> Any:
    """Return the first state of an episode's random stream."""
    return scramble(scramble(episode.seed + GOLDEN) + np.uint64(episode.number) * GOLDEN)


@inline
def branch_stream(episode: Record, purpose: int, branch: Record) -> None:
    """Start a stream in `branch` that is this episode's own, and leaves its other draws as they are."""
    branch.random = scramble(stream_of(episode) ^ scramble(np.uint64(purpose) * GOLDEN))


@inline
def draw_bits(episode: Record) -> Any:
    episode.random += GOLDEN
    return scramble(episode.random)


@inline
def uniform(episode: Record, low: float, high: float) -> float:
    return low + (high - low) * (float(draw_bits(episode) >> np.uint64(11)) * 2.0**-53)


@inline
def normal(episode: Record) -> float:
    length = math.sqrt(-2 * math.log(1 - uniform(episode, 0.0, 1.0)))
    return length * math.cos(uniform(episode, 0.0, 2 * math.pi))
