"""EWMA and GARCH(1,1) fits to one series of returns."""

from dataclasses import dataclass, field

from numpy.typing import ArrayLike

from batch.arrays import Floats
from batch.errors import InputError
from batch.models.estimators.checks import as_sample, ordered_bounds, require_variation
from batch.models.extremes import Bounds
from batch.models.forecasts import STATUSES
from batch.models.parameters import Choice, Number
from batch.models.volatility import (
    EWMA_FAMILIES,
    GARCH_FAMILIES,
    LAMBDA_BOUNDS,
    NU_RANGES,
    VolatilityFits,
    fit_ewma_rows,
    fit_garch_rows,
)
from batch.models.windows import Sample

_LEVEL = Number(0.99, 0.5, 0.999999)


@dataclass(frozen=True, eq=False)
class VolatilityFit:
    """A fitted volatility model, in the returns' own units.

    `parameters` holds `mu`, then `lambda` or `omega`, `alpha` and `beta`, then the distribution's shape.
    `residuals` are (return - mu) / sigma, and `next_sigma` is for the day after the series.
    """

    distribution: str
    parameters: dict[str, float]
    log_likelihood: float
    status: str
    next_sigma: float
    sigmas: Floats = field(repr=False)
    residuals: Floats = field(repr=False)
    _fits: VolatilityFits = field(repr=False)

    def var(self, level: float) -> float:
        """The next day's VaR, as a positive loss."""
        return self._fits.tail((_LEVEL.check("level", level),))[0].item()

    def es(self, level: float) -> float:
        """The next day's expected shortfall."""
        return self._fits.tail((_LEVEL.check("level", level),))[1].item()


def fit_ewma(
    returns: ArrayLike,
    distribution: str = "normal",
    *,
    bounds: Bounds = LAMBDA_BOUNDS,
    nu_min: float | None = None,
) -> VolatilityFit:
    """Fit an EWMA variance, with lambda within `bounds`, under `normal`, `t`, `ged` or `mixture` shocks."""
    distribution = Choice("normal", tuple(EWMA_FAMILIES)).check("distribution", distribution)
    bounds = ordered_bounds(bounds, 0.5, 1)
    return _single(fit_ewma_rows(_losses(returns), distribution, bounds, _nu_min(distribution, nu_min)))


def fit_garch(
    returns: ArrayLike, distribution: str = "normal", *, nu_min: float | None = None
) -> VolatilityFit:
    """Fit a stationary GARCH(1,1) with a constant mean, under `normal` or `t` shocks."""
    distribution = Choice("normal", tuple(GARCH_FAMILIES)).check("distribution", distribution)
    return _single(fit_garch_rows(_losses(returns), distribution, _nu_min(distribution, nu_min)))


def _nu_min(distribution: str, value: float | None) -> float | None:
    if value is None:
        return None
    if distribution not in NU_RANGES:
        raise InputError(f"nu_min does not apply to {distribution} shocks")
    return NU_RANGES[distribution].check("nu_min", value)


def _losses(returns: ArrayLike) -> Sample:
    sample = as_sample(returns, 10, "returns")
    require_variation(sample, "returns")
    if not 1e-100 < abs(sample.values).max() < 1e100:
        raise InputError("the returns are too large or too small to square: rescale them")
    return Sample(0.0 - sample.values)


def _single(fits: VolatilityFits) -> VolatilityFit:
    return VolatilityFit(
        distribution=fits.distribution,
        parameters={name: column.item() for name, column in fits.parameters.items()},
        log_likelihood=fits.log_likelihood.item(),
        status=STATUSES[fits.boundary.item()],
        next_sigma=float(fits.sigmas[0, -1]),
        sigmas=fits.sigmas[0, :-1],
        residuals=-fits.residual_losses.values[0],
        _fits=fits,
    )
