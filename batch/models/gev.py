"""Block maxima, with the generalised extreme value distribution."""

from functools import partial

import numpy as np

from batch.arrays import Floats
from batch.models.extremes import fit_gev_rows, gev_risk
from batch.models.fallback import has_spread, on_losses, or_historical
from batch.models.forecasts import Forecasts, Levels, assemble, flag_boundary
from batch.models.gpd import XI_MAX, XI_MIN
from batch.models.method import Method
from batch.models.parameters import Integer, Parameters
from batch.models.windows import Sample

_MIN_BLOCKS = 10


def block_maxima_rows(rows: Floats, block: int) -> Floats:
    """The maxima of whole blocks that end on the latest day, oldest first."""
    blocks, spare = divmod(rows.shape[1], block)
    return rows[:, spare:].reshape(len(rows), blocks, block).max(axis=2)


def gev_tail(sample: Sample, levels: Levels, parameters: Parameters) -> Forecasts:
    block = min(parameters["block"], sample.size // _MIN_BLOCKS)
    maxima = Sample(block_maxima_rows(sample.values, block)).descending
    applies = has_spread(maxima - maxima[:, -1:])
    fits = fit_gev_rows(maxima[applies], (parameters["xi_min"], parameters["xi_max"]))
    status = flag_boundary(fits.boundary)
    fitted = np.column_stack((fits.xi, fits.location, fits.scale))
    return or_historical(sample, levels, applies, assemble(*gev_risk(fits, block, levels), status, fitted))


GEV = Method(
    "Block maxima",
    "Fits a generalised extreme value distribution to the worst loss in each block of days.",
    partial(on_losses, gev_tail),
    {"block": Integer(20, 2, 250), "xi_min": XI_MIN, "xi_max": XI_MAX},
    ("xi", "mu", "sigma"),
)
