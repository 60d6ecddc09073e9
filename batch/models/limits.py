"""Limits on what a fitted model may conclude from one window.

A run of unchanged prices drives a filtered variance to nothing, and a crash on the last day is counted
twice, as a residual and as volatility. The limits scale with the window and do not depend on the level,
so VaR stays proportional to the returns and never falls as the level rises.
"""

from dataclasses import replace

import numpy as np

from batch.arrays import Floats
from batch.models.forecasts import BOUNDARY, FALLBACK, OK, Forecasts
from batch.models.windows import Windows, row_sums

VAR_FLOOR = 0.2  # times the mean absolute return
VAR_CAP = 4.0  # times the largest absolute return
ES_CAP = 10.0  # likewise


def limited(windows: Windows, forecasts: Forecasts, *, keep_fallbacks: bool = False) -> Forecasts:
    """Hold VaR and ES within the limits, flagging each change. An upper bound beyond them is no bound.

    `keep_fallbacks` is for methods whose fallback is an observed loss, which needs no limit.
    """
    floor, largest = windows.shared(_scales, lambda: _scales(windows))
    if keep_fallbacks:
        floor = np.where((forecasts.status == FALLBACK).all(axis=1, keepdims=True), -np.inf, floor)
    var = np.minimum(np.maximum(forecasts.var, floor), VAR_CAP * largest)
    es = np.minimum(np.maximum(forecasts.es, var), ES_CAP * largest)
    changed = (var != forecasts.var) | (es != forecasts.es)
    status = np.maximum(forecasts.status, np.where(changed, BOUNDARY, OK).astype(np.int8))
    low, high = forecasts.var_low, forecasts.var_high
    if low is not None and high is not None:
        low, high = np.minimum(low, var), np.where(high > ES_CAP * largest, np.nan, np.maximum(high, var))
    return replace(forecasts, var=var, es=es, status=status, var_low=low, var_high=high)


def _scales(windows: Windows) -> tuple[Floats, Floats]:
    """The floor and the largest absolute return, as columns."""
    losses = windows.losses
    sizes = np.abs(losses.values)
    # A series that gains on nine days in ten, like a money-market fund, can truly have a negative VaR.
    can_lose = losses.descending[:, losses.size // 10] >= 0
    floor = np.where(can_lose, VAR_FLOOR * row_sums(sizes) / losses.size, -np.inf)
    return floor[:, None], sizes.max(axis=1, keepdims=True)
