"""The third stage of the link pipeline: rates, and sums over the served users."""

import math
from typing import Any

import numpy as np

from ..kernels import elementary, simd
from ..kernels.compiling import kernel
from ..kernels.rows import as_rows, group_of
from .links import DB_TO_LOG, HIGHEST_SINR


def shannon_rates(bandwidth: float, losses: np.ndarray, no_loss_sinr: Any, limits: Any) -> np.ndarray:
    """Return the rate in bit/s of each link (..., users), and 0 where its loss is past the limit.

    The SINR in dB is `no_loss_sinr` − the loss. That and the `limits` are broadcast to the losses.
    """
    rates = np.empty(losses.shape)
    if rates.size:
        leading, users = losses.shape[:-1], losses.shape[-1]
        rows = [as_rows(array, leading, users) for array in (losses, no_loss_sinr, limits)]
        _shannon_rates(bandwidth / math.log(2), rows[0], rows[1], rows[2], rates.reshape(-1, users))
    return rates


@kernel
def _shannon_rates(
    scale: float, all_losses: np.ndarray, all_sinr: np.ndarray, all_limits: np.ndarray, rates: np.ndarray
) -> None:
    rows = len(rates)
    for row in range(rows):
        losses, limits = all_losses[row], all_limits[group_of(row, rows, all_limits)]
        no_loss_sinr = all_sinr[group_of(row, rows, all_sinr)]
        for i in range(0, len(losses), simd.WIDTH):
            loss, rate = simd.load(losses, i), simd.zeros()
            is_used = loss <= simd.load(limits, i)
            if simd.any_of(is_used):
                sinr = simd.smaller(simd.load(no_loss_sinr, i) - loss, HIGHEST_SINR)
                rate = simd.where(is_used, elementary.log(1 + elementary.exp(sinr * DB_TO_LOG)) * scale)
            simd.store(rates[row], i, rate)


def weighted_sums(values: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """Return Σ value · weight along the last axis. The values may be a mask, and the weights are broadcast."""
    leading, users = values.shape[:-1], values.shape[-1]
    sums = np.zeros(leading)
    if values.size:
        rows = as_rows(values, leading, users, dtype=values.dtype)
        _weighted_sums(rows, as_rows(weights, leading, users), sums.reshape(-1))
    return sums[()]


@kernel
def _weighted_sums(values: np.ndarray, all_weights: np.ndarray, sums: np.ndarray) -> None:
    for row in range(len(sums)):
        weights, total = all_weights[group_of(row, len(sums), all_weights)], simd.zeros()
        for i in range(0, len(weights), simd.WIDTH):
            total += simd.load(values[row], i) * simd.load(weights, i)
        sums[row] = simd.total(total)
