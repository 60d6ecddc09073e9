"""The way in to the compiled optimiser, which needs its memory handed to it."""

from dataclasses import dataclass

import numpy as np

from batch.arrays import Bools, Floats
from batch.models.kernels import layout, optimiser, variance


@dataclass(frozen=True)
class Maxima:
    """Each row's parameters, (D, K), its log-likelihood, and whether a free parameter is on a bound."""

    thetas: Floats
    log_likelihood: Floats
    boundary: Bools


def maximise(family: int, rows: Floats, starts: Floats, bounds: Floats) -> Maxima:
    """Fit each row from `starts`, (S, K) or (D, S, K), within `bounds`, (2, K). Equal bounds fix a value."""
    count, size = bounds.shape[1], layout.MAX_PARAMETERS
    all_starts, all_bounds = np.zeros((len(rows), starts.shape[-2], size)), np.zeros((2, size))
    all_starts[..., :count], all_bounds[:, :count] = starts, bounds
    thetas, heights = np.full((len(rows), size), np.nan), np.empty(len(rows))
    scratch = np.empty((optimiser.VECTORS, size)), np.empty((size, size)), np.empty((size, size + 1))
    rows = np.ascontiguousarray(rows)
    optimiser.maximise_rows(family, rows, all_starts, all_bounds, _work(rows), *scratch, thetas, heights)
    thetas = thetas[:, :count].copy()
    on_bound = ((thetas == bounds[0]) | (thetas == bounds[1])) & (bounds[0] < bounds[1])
    return Maxima(thetas, heights, on_bound.any(axis=1))


def filter_variances(family: int, rows: Floats, thetas: Floats) -> Floats:
    """The variance of each day and of the next, (D, n + 1)."""
    variances = np.empty((len(rows), rows.shape[1] + 1))
    variance.filter_rows(family, np.ascontiguousarray(rows), thetas, _work(rows), variances)
    return variances


def _work(rows: Floats) -> Floats:
    work = np.zeros((layout.ROWS, -(-rows.shape[1] // layout.LANES) * layout.LANES))
    work[layout.VARIANCE] = 1.0  # the padding is computed on, though never summed
    return work
