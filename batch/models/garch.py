"""GARCH(1,1), with its own distribution or with a tail estimator on its residuals."""

from functools import partial

import numpy as np

from batch.models import gev, gpd
from batch.models.fallback import Tail, unless_thin
from batch.models.forecasts import Forecasts, Levels, assemble, flag_boundary
from batch.models.historical import QUANTILE, historical_tail
from batch.models.method import Method
from batch.models.parameters import Parameters
from batch.models.volatility import SHAPE_NAMES, VolatilityFits, fit_garch_rows, shape_parameters
from batch.models.windows import Sample, Windows


def _fits(windows: Windows, distribution: str, nu_min: float | None = None) -> VolatilityFits:
    key = ("garch", distribution, nu_min)
    return windows.shared(key, lambda: fit_garch_rows(windows.losses, distribution, nu_min))


def _garch(distribution: str, fitted: tuple[str, ...], windows: Windows, parameters: Parameters) -> Forecasts:
    fits = _fits(windows, distribution, parameters.get("nu_min"))
    return unless_thin(windows, fits.forecasts(windows.levels, fitted))


def _parametric(distribution: str, title: str, shocks: str) -> Method:
    fitted = ("mu", "omega", "alpha", "beta", *SHAPE_NAMES[distribution])
    return Method(
        title,
        f"Fits a variance that clusters and reverts to its mean, with {shocks}.",
        partial(_garch, distribution, fitted),
        shape_parameters(distribution),
        fitted,
    )


def _filtered(tail: Tail, windows: Windows, parameters: Parameters) -> Forecasts:
    """Apply `tail` to the residuals of the normal GARCH, and rescale by the next day's sigma."""
    fits = _fits(windows, "normal")
    shocks = tail(fits.residual_losses, windows.levels, parameters)
    status = np.maximum(shocks.status, flag_boundary(fits.boundary))
    return unless_thin(
        windows, assemble(fits.rescale(shocks.var), fits.rescale(shocks.es), status, shocks.fitted)
    )


def _empirical(sample: Sample, levels: Levels, parameters: Parameters) -> Forecasts:
    return assemble(*historical_tail(sample, levels, parameters["quantile"]))


GARCH_NORMAL = _parametric("normal", "GARCH, normal", "normal shocks")
GARCH_T = _parametric("t", "GARCH, Student's t", "fat-tailed shocks from Student's t")
FILTERED_HISTORICAL = Method(
    "Filtered historical simulation",
    "Reads the VaR from the window's worst losses, each rescaled by GARCH to the next day's volatility.",
    partial(_filtered, _empirical),
    {"quantile": QUANTILE},
)
GARCH_GPD = Method(
    "GARCH with a Pareto tail",
    "Fits a generalised Pareto tail to the GARCH residuals, and rescales it to the next day's volatility.",
    partial(_filtered, gpd.gpd_tail),
    gpd.GPD.parameters,
    gpd.GPD.fitted,
)
GARCH_GEV = Method(
    "GARCH with block maxima",
    "Fits block maxima of the GARCH residuals, and rescales them to the next day's volatility.",
    partial(_filtered, gev.gev_tail),
    gev.GEV.parameters,
    gev.GEV.fitted,
)
