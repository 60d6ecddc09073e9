"""The way in to the compiled optimiser, which needs its memory handed to it."""

from dataclasses import dataclass

import numpy as np

from batch.arrays import Bools, Floats
from batch.models.kernels import layout, optimiser, variance
from batch.models.kernels.lanes import LANES, allocate

Bounds = tuple[float, float]


@dataclass(frozen=True)
class Maxima:
    """Each row's parameters, (D, K), its log-likelihood, and whether a free parameter is on a bound."""

    thetas: Floats
    log_likelihood: Floats
    boundary: Bools


def maximise(family: layout.Family, rows: Floats, starts: Floats, bounds: Floats) -> Maxima:
    """Fit each row from `starts`, (S, K) or (D, S, K), within `bounds`, (2, K). Equal bounds fix a value."""
    count = bounds.shape[1]
    size = max(count, layout.LEAST_SLOTS)
    all_starts, all_bounds = np.zeros((len(rows), starts.shape[-2], size)), np.zeros((2, size))
    all_starts[..., :count], all_bounds[:, :count] = starts, bounds
    thetas, heights = np.full((len(rows), size), np.nan), np.full(len(rows), -np.inf)
    rows, slots, places = np.ascontiguousarray(rows), tuple(range(size)), np.empty((LANES, 2), np.int64)
    scratch = _work(rows, size), allocate(optimiser.VECTORS, size), allocate(2, size, size + 1), places
    optimiser.maximise_rows(family, slots, rows, all_starts, all_bounds, *scratch, thetas, heights)
    thetas = thetas[:, :count].copy()
    on_bound = ((thetas == bounds[0]) | (thetas == bounds[1])) & (bounds[0] < bounds[1])
    return Maxima(thetas, heights, on_bound.any(axis=1))


def filter_variances(recursion: int, rows: Floats, thetas: Floats) -> Floats:
    """The variance of each day and of the next, (D, n + 1)."""
    variances = np.empty((len(rows), rows.shape[1] + 1))
    scratch = allocate(thetas.shape[1]), _work(rows, thetas.shape[1])
    variance.filter_rows(recursion, np.ascontiguousarray(rows), thetas, *scratch, variances)
    return variances


def _work(rows: Floats, parameters: int) -> Floats:
    return allocate(parameters + layout.NAMED_ROWS, rows.shape[1])
