"""EWMA and GARCH(1,1) fitted by maximum likelihood to rows of returns."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import special

from batch.arrays import Bools, Floats
from batch.models.fitting import filter_variances, maximise
from batch.models.forecasts import Forecasts, Levels, assemble, flag_boundary
from batch.models.innovations import ged_tail, mixture_tail, normal_tail, t_tail
from batch.models.kernels import layout
from batch.models.kernels.variance import MAX_PERSISTENCE
from batch.models.parameters import Number, Parameter
from batch.models.windows import Sample

Rows = Sequence[Sequence[float]]

LAMBDA_BOUNDS = (0.7, 1.0)
# The default lower bound of nu, and its range. Below 1 the GED's likelihood has a peak at every return.
NU_RANGES = {"t": Number(2.05, 2.05, 500.0), "ged": Number(1.01, 0.3, 10.0)}
OMEGA_BOUNDS = (1e-8, 10.0)  # times the window's variance

SHAPE_NAMES = {"normal": (), "t": ("nu",), "ged": ("nu",), "mixture": ("p", "mu1", "sigma1")}
EWMA_FAMILIES = {
    "normal": layout.EWMA_NORMAL,
    "t": layout.EWMA_T,
    "ged": layout.EWMA_GED,
    "mixture": layout.EWMA_MIXTURE,
}
GARCH_FAMILIES = {"normal": layout.GARCH_NORMAL, "t": layout.GARCH_T}

# Bounds and starts are in the kernels' terms: returns of unit variance, and 1 / nu for nu.
_MU_BOUNDS = (-10.0, 10.0)
_MIXTURE_BOUNDS = [(0.01, 0.5), (-3.0, 3.0), (0.5, 5.0)]
_GRID = 2.0**32
_BEST = np.nan  # the value at the best maximum so far
# Short windows often have several maxima: at constant variance, and at slow and at fast decay.
_EWMA_STARTS: dict[str, Rows] = {
    "normal": [(0, 0.93), (0, 1), (0, 0.97), (0, 0.75)],
    "t": [(0, 0.93, 0.15), (_BEST, 1, _BEST), (_BEST, 0.97, _BEST)],
    "ged": [(0, 0.93, 0.7), (_BEST, 1, _BEST), (_BEST, 0.97, _BEST)],
    "mixture": [(0, 0.96, 0.1, 0, 2), (0, _BEST, 0.3, 0, 0.5), (0, 1, 0.04, 2.5, 0.6), (0, 0.85, 0.1, 0, 2)],
}
# After the usual GARCH come a plain trend in the variance, pure ARCH, and a short memory.
_GARCH_STARTS: dict[str, Rows] = {
    "normal": [(0, 0.1, 0.1, 0.88), (_BEST, 1e-4, 0, 1), (_BEST, 0.7, 0.3, 0), (_BEST, 0.38, 0.05, 0.6)],
    "t": [
        (0, 0.1, 0.1, 0.88, 0.15),
        (_BEST, 1e-4, 0, 1, _BEST),
        (_BEST, 0.7, 0.3, 0, _BEST),
        (_BEST, 0.1, 0, 0.9, _BEST),
    ],
}


@dataclass(frozen=True)
class VolatilityFits:
    """One fit per row, in the returns' own units. `sigmas` is (D, n + 1) and ends with the next day's."""

    distribution: str
    returns: Floats
    mu: Floats
    dynamics: dict[str, Floats]
    shapes: Floats
    sigmas: Floats
    log_likelihood: Floats
    boundary: Bools

    @property
    def parameters(self) -> dict[str, Floats]:
        shapes = dict(zip(SHAPE_NAMES[self.distribution], self.shapes.T, strict=True))
        return {"mu": self.mu, **self.dynamics, **shapes}

    @cached_property
    def residual_losses(self) -> Sample:
        return Sample((self.mu[:, None] - self.returns) / self.sigmas[:, :-1])

    def rescale(self, residual_losses: Floats) -> Floats:
        """Turn standardised losses, (D, L) or (L,), into the next day's."""
        return self.sigmas[:, -1:] * residual_losses - self.mu[:, None]

    def tail(self, levels: Levels) -> tuple[Floats, Floats]:
        """The next day's VaR and ES."""
        if self.distribution == "normal":
            var, es = normal_tail(levels)
        elif self.distribution == "mixture":
            var, es = mixture_tail(self.shapes, levels)
        else:
            var, es = (t_tail if self.distribution == "t" else ged_tail)(self.shapes[:, 0], levels)
        return self.rescale(var), self.rescale(es)

    def forecasts(self, levels: Levels, fitted: tuple[str, ...]) -> Forecasts:
        parameters = self.parameters
        columns = np.column_stack([parameters[name] for name in fitted])
        return assemble(*self.tail(levels), flag_boundary(self.boundary), columns)


def fit_ewma_rows(
    losses: Sample, distribution: str, lambda_bounds: tuple[float, float], nu_min: float | None = None
) -> VolatilityFits:
    mu_bounds = (0.0, 0.0) if distribution == "mixture" else _MU_BOUNDS
    bounds = [mu_bounds, lambda_bounds, *_shape_bounds(distribution, nu_min)]
    return _fit(losses, distribution, EWMA_FAMILIES[distribution], _EWMA_STARTS[distribution], bounds)


def fit_garch_rows(losses: Sample, distribution: str, nu_min: float | None = None) -> VolatilityFits:
    bounds = [
        _MU_BOUNDS,
        OMEGA_BOUNDS,
        (0.0, MAX_PERSISTENCE),
        (0.0, 1.0),
        *_shape_bounds(distribution, nu_min),
    ]
    return _fit(losses, distribution, GARCH_FAMILIES[distribution], _GARCH_STARTS[distribution], bounds)


def shape_parameters(distribution: str) -> dict[str, Parameter]:
    """What a user can set of a distribution's shape."""
    return {"nu_min": NU_RANGES[distribution]} if distribution in NU_RANGES else {}


def _shape_bounds(distribution: str, nu_min: float | None) -> Rows:
    if nu := NU_RANGES.get(distribution):
        return [(1 / nu.high, 1 / (nu_min or nu.default))]
    return _MIXTURE_BOUNDS if distribution == "mixture" else []


def _fit(losses: Sample, distribution: str, family: int, starts: Rows, bounds: Rows) -> VolatilityFits:
    returns, scale = -losses.values, np.sqrt(losses.variance)
    centre = np.zeros(len(returns)) if distribution == "mixture" else -losses.mean
    # On a flat ridge the last bit can decide where a climb ends. Rounding makes units irrelevant.
    scaled = np.rint((returns - centre[:, None]) / scale[:, None] * _GRID) / _GRID
    maxima = maximise(family, scaled, np.array(starts, np.float64), np.array(bounds, np.float64).T)
    thetas = maxima.thetas
    shapes = thetas[:, len(bounds) - len(SHAPE_NAMES[distribution]) :]
    return VolatilityFits(
        distribution=distribution,
        returns=returns,
        mu=centre + scale * thetas[:, 0],
        dynamics=_dynamics(family, thetas, losses.variance),
        shapes=shapes if distribution == "mixture" else 1 / shapes,
        sigmas=scale[:, None] * np.sqrt(filter_variances(family, scaled, thetas)),
        log_likelihood=maxima.log_likelihood - special.xlogy(losses.size, scale),
        boundary=maxima.boundary,
    )


def _dynamics(family: int, thetas: Floats, variance: Floats) -> dict[str, Floats]:
    if family in EWMA_FAMILIES.values():
        return {"lambda": thetas[:, 1]}
    alpha = thetas[:, 2]
    return {
        "omega": thetas[:, 1] * variance,
        "alpha": alpha,
        "beta": thetas[:, 3] * (MAX_PERSISTENCE - alpha),
    }
