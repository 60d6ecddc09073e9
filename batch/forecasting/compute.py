"""What a worker does: windows in, forecasts out. It sees no database."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Protocol

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from batch.arrays import Floats, Ints
from batch.domain.series import Side
from batch.domain.verdicts import FALLBACK, NONE
from batch.models import Forecasts, Model, forecast_windows
from batch.portfolios.book import Book

NUMBERS = ("var", "es", "var_low", "var_high")

_RETURNS_PER_CALL = 200_000  # bounds the memory of long lookbacks


class WindowSource(Protocol):
    def windows(self, positions: Ints, lookback: int) -> Floats:
        """For each position, the `lookback` returns before it, oldest first."""


@dataclass(frozen=True)
class ReturnWindows:
    returns: Floats

    def windows(self, positions: Ints, lookback: int) -> Floats:
        return sliding_window_view(self.returns, lookback)[positions - lookback]


@dataclass(frozen=True)
class Job:
    """Series that need the same windows, so that they share fits."""

    lookback: int
    side: Side
    positions: Ints
    days: Ints
    rows: list[int]  # the caller's number for each series
    series: list[tuple[Model, float]]  # each one's model and level
    inputs: Mapping[str, Floats] = field(default_factory=dict)  # the further ones, by position


@dataclass(frozen=True)
class Computed:
    """Matrices of (series, days)."""

    rows: list[int]
    days: Ints
    var: Floats
    es: Floats
    var_low: Floats
    var_high: Floats
    status: NDArray[np.int8]
    fitted: dict[str, Floats]  # by model name: (days, parameters)


def compute(source: WindowSource, jobs: Sequence[Job]) -> list[Computed]:
    return [_compute(source, job) for job in jobs]


def load_kernels(models: Sequence[Model]) -> None:
    """Forecast one made-up window. A process's first call loads the compiled code, which takes a while."""
    forecast_windows(0.01 * np.sin(np.arange(100.0))[None], np.zeros(1, np.int64), models, [0.99])


def _compute(source: WindowSource, job: Job) -> Computed:
    models = list({model.name: model for model, _ in job.series}.values())
    levels = sorted({level for _, level in job.series})
    step = max(_RETURNS_PER_CALL // job.lookback, 1)
    of_portfolio = isinstance(source, Book)
    parts: list[dict[str, Forecasts]] = []
    for start in range(0, len(job.days), step):
        positions, days = job.positions[start : start + step], job.days[start : start + step]
        further = {
            name: ReturnWindows(job.inputs[name]).windows(positions, job.lookback) for name in job.inputs
        }
        windows = source.windows(positions, job.lookback)
        parts.append(
            forecast_windows(windows, days, models, levels, further, job.side, of_portfolio=of_portfolio)
        )

    first_row = {model.name: number * len(levels) for number, model in enumerate(models)}
    wanted = [first_row[model.name] + levels.index(level) for model, level in job.series]

    def matrix(name: str, dtype: Any = float) -> NDArray[Any]:
        values = np.empty((len(models) * len(levels), len(job.days)), dtype)
        for number, part in enumerate(parts):
            days = values[:, number * step : (number + 1) * step]
            for model, first in first_row.items():
                block = getattr(part[model], name)
                days[first : first + len(levels)] = np.nan if block is None else block.T
        return values[wanted]

    fitted = {model.name: np.concatenate([part[model.name].fitted for part in parts]) for model in models}
    numbers = {name: matrix(name) for name in NUMBERS}
    status = matrix("status", np.int8)
    if isinstance(source, Book):
        status[source.rests_on_stand_ins(job.lookback)[job.positions] & (status != NONE)] = FALLBACK
    result = Computed(job.rows, job.days, **numbers, status=status, fitted=fitted)
    _refuse_nonsense(job, result)
    return result


def _refuse_nonsense(job: Job, result: Computed) -> None:
    """The last check before a number is stored."""
    sound = np.isfinite(result.var) & np.isfinite(result.es) & (result.es >= result.var)
    sound &= ~np.isinf(result.var_low) & ~np.isinf(result.var_high)
    wrong = np.where(result.status == NONE, ~np.isnan(result.var), ~sound)
    if wrong.any():
        row, column = np.argwhere(wrong)[0]
        raise ArithmeticError(
            f"{job.series[row][0].name} at lookback {job.lookback} gave VaR {result.var[row, column]} and "
            f"ES {result.es[row, column]} for {job.days[column].astype('datetime64[D]')}"
        )
