"""Exponentially weighted variance with a fitted decay, under four distributions."""

from functools import partial

from batch.models.fallback import unless_thin
from batch.models.forecasts import Forecasts
from batch.models.method import Method
from batch.models.parameters import Number, Parameters
from batch.models.volatility import LAMBDA_BOUNDS, SHAPE_NAMES, fit_ewma_rows, shape_parameters
from batch.models.windows import Windows

LAMBDA_MIN, LAMBDA_MAX = (Number(bound, 0.5, 1.0) for bound in LAMBDA_BOUNDS)


def _ewma(distribution: str, fitted: tuple[str, ...], windows: Windows, parameters: Parameters) -> Forecasts:
    bounds = parameters["lambda_min"], parameters["lambda_max"]
    fits = fit_ewma_rows(windows.losses, distribution, bounds, parameters.get("nu_min"))
    return unless_thin(windows, fits.forecasts(windows.levels, fitted))


def _method(distribution: str, title: str, shocks: str) -> Method:
    fitted = (*(() if distribution == "mixture" else ("mu",)), "lambda", *SHAPE_NAMES[distribution])
    return Method(
        title,
        f"Weights recent days most, with the decay fitted to each window and {shocks}.",
        partial(_ewma, distribution, fitted),
        {"lambda_min": LAMBDA_MIN, "lambda_max": LAMBDA_MAX, **shape_parameters(distribution)},
        fitted,
    )


EWMA_NORMAL = _method("normal", "EWMA, normal", "normal shocks")
EWMA_T = _method("t", "EWMA, Student's t", "fat-tailed shocks from Student's t")
EWMA_GED = _method("ged", "EWMA, GED", "shocks from the generalised error distribution")
EWMA_MIXTURE = _method("mixture", "EWMA, normal mixture", "shocks from a mixture of two normals")
