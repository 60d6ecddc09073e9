"""Run models over many windows at once."""

from collections.abc import Iterable, Mapping

import numpy as np

from batch.arrays import Floats, Ints, as_slice
from batch.domain.series import MAX_LEVEL, MIN_LEVEL, MIN_LOOKBACK, Side
from batch.errors import InputError
from batch.models.forecasts import NONE, Forecasts, Levels
from batch.models.method import Method
from batch.models.registry import METHODS, Model
from batch.models.windows import Windows

_CHUNK_RETURNS = 100_000  # bounds the memory of sorts and residuals


def forecast_windows(
    windows: Floats,
    days: Ints,
    models: Iterable[Model],
    levels: Iterable[float],
    inputs: Mapping[str, Floats] | None = None,
    side: Side = Side.LONG,
    *,
    of_portfolio: bool = False,
) -> dict[str, Forecasts]:
    """Forecast the day after each window, with each model and at each level.

    `windows` is (D, lookback) log returns, oldest first. `days` is (D,): each forecast's date in days
    since 1970, used only to seed simulations. A flat window, or one with a NaN or an infinity, gets the
    status `none`. A row's numbers do not depend on the other rows, levels or models in the call.
    `inputs` has the further figures that the methods declare, each shaped like `windows`. One that is
    left out is missing on every day. The returns are the instrument's, whatever the `side`.
    """
    windows, days = np.asarray(windows, np.float64), np.asarray(days, np.int64)
    models, wanted = list(models), tuple(float(level) for level in levels)
    _check(windows, days, models, wanted)
    results = {model.name: _blank(METHODS[model.method], len(windows), len(wanted)) for model in models}
    usable = _usable_rows(windows)
    declared = {name for model in models for name in model.inputs}
    step = max(1, _CHUNK_RETURNS // windows.shape[1])
    for start in range(0, len(usable), step):
        rows = usable[start : start + step]
        returns = np.ascontiguousarray(side.returns(windows[rows]))
        further = {
            n: inputs[n][rows] if inputs and n in inputs else np.full_like(returns, np.nan) for n in declared
        }
        chunk = Windows(returns, days[rows], wanted, further, side, of_portfolio)
        for model in models:
            results[model.name].put(as_slice(rows), METHODS[model.method].forecast(chunk, model.parameters))
    return results


def _check(windows: Floats, days: Ints, models: list[Model], levels: Levels) -> None:
    if windows.ndim != 2 or days.shape != windows.shape[:1]:
        raise InputError(f"windows must be (D, lookback) and days (D,), not {windows.shape} and {days.shape}")
    if windows.shape[1] < MIN_LOOKBACK:
        raise InputError(f"a lookback must be at least {MIN_LOOKBACK} days, not {windows.shape[1]}")
    if not levels or not all(MIN_LEVEL <= level <= MAX_LEVEL for level in levels):
        raise InputError(f"levels must be from {MIN_LEVEL} to {MAX_LEVEL}, not {list(levels)}")
    names = [model.name for model in models]
    if len(set(names)) < len(names):
        raise InputError(f"two models are named {max(names, key=names.count)!r}: give each its own name")


def _usable_rows(windows: Floats) -> Ints:
    """The rows that are finite and vary by more than the rounding of a log return."""
    highest, lowest = windows.max(axis=1), windows.min(axis=1)
    largest = np.maximum(highest, -lowest)
    rows = np.flatnonzero(largest < 1e100)  # false for NaN too, and leaves room to square
    return rows[highest[rows] - lowest[rows] > 1e-14 + 1e-9 * largest[rows]]


def _blank(method: Method, rows: int, levels: int) -> Forecasts:
    var, es, *interval = np.full((4 if method.interval else 2, rows, levels), np.nan)
    fitted = np.full((rows, len(method.fitted)), np.nan)
    return Forecasts(var, es, np.full((rows, levels), NONE, np.int8), fitted, *interval)
