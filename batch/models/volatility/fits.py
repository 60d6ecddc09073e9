"""A volatility process and a distribution, fitted together by maximum likelihood to rows of returns."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import special

from batch.arrays import Bools, Floats
from batch.models.distributions.distribution import Distribution
from batch.models.fitting import filter_variances, maximise
from batch.models.forecasts import Levels
from batch.models.volatility.process import VolatilityProcess
from batch.models.windows import Sample

_MU_BOUNDS = (-10.0, 10.0)  # in standard deviations from the window's mean
_GRID = 2.0**32


@dataclass(frozen=True)
class VolatilityFits:
    """One fit per row, in the returns' own units."""

    distribution: Distribution
    returns: Floats
    mu: Floats
    dynamics: dict[str, Floats]
    shapes: Floats
    scale: Floats  # each window's standard deviation
    variances: Floats  # (D, n + 1), as multiples of the window's variance
    log_likelihood: Floats
    boundary: Bools

    @property
    def parameters(self) -> dict[str, Floats]:
        """mu, the dynamics and the shapes by name, each (D,)."""
        shapes = dict(zip(self.distribution.shape_names, self.shapes.T, strict=True))
        return {"mu": self.mu, **self.dynamics, **shapes}

    @cached_property
    def sigmas(self) -> Floats:
        """The volatility of each day and then of the next, (D, n + 1)."""
        return self.scale[:, None] * np.sqrt(self.variances)

    @cached_property
    def residual_losses(self) -> Sample:
        """(mu - r) / sigma for each day of the windows, which is positive for a loss."""
        return Sample((self.mu[:, None] - self.returns) / self.sigmas[:, :-1])

    def rescale(self, residual_losses: Floats) -> Floats:
        """Turn standardised losses x, (D, L) or (L,), into the next day's: sigma x - mu."""
        next_sigma = self.scale[:, None] * np.sqrt(self.variances[:, -1:])
        return next_sigma * residual_losses - self.mu[:, None]

    def risk(self, levels: Levels) -> tuple[Floats, Floats]:
        """The next day's VaR and ES under the fitted distribution, (D, L), positive for a loss."""
        var, es = self.distribution.risk(self.shapes, levels)
        return self.rescale(var), self.rescale(es)


def fit_volatility(losses: Sample, process: VolatilityProcess, distribution: Distribution) -> VolatilityFits:
    """Fit r = mu + sigma z to the returns -`losses`, whose rows must be finite and not constant.

    The log-likelihood is the sum over days of ln f((r - mu) / sigma) - ln sigma, for the density f of z.
    """
    returns, centre, scale, scaled = losses.shared(
        (_standardised, distribution.fits_mu), lambda: _standardised(losses, centred=distribution.fits_mu)
    )
    bounds = [_MU_BOUNDS if distribution.fits_mu else (0.0, 0.0), *process.bounds(), *distribution.bounds()]
    first_shape = 1 + len(process.dynamics_names)
    maxima = maximise(
        (process.recursion, distribution.density, first_shape),
        scaled,
        np.array(process.starts(distribution), np.float64),
        np.array(bounds, np.float64).T,
    )
    thetas = maxima.thetas
    dynamics = process.dynamics(thetas[:, 1:first_shape], losses.variance)
    return VolatilityFits(
        distribution=distribution,
        returns=returns,
        mu=centre + scale * thetas[:, 0],
        dynamics=dict(zip(process.dynamics_names, dynamics, strict=True)),
        shapes=distribution.shapes(thetas[:, first_shape:]),
        scale=scale,
        variances=filter_variances(process.recursion, scaled, thetas),
        log_likelihood=maxima.log_likelihood - special.xlogy(losses.size, scale),
        boundary=maxima.boundary,
    )


def _standardised(losses: Sample, *, centred: bool) -> tuple[Floats, Floats, Floats, Floats]:
    """The returns r, each row's centre and scale, and (r - centre) / scale."""
    returns, scale = -losses.values, np.sqrt(losses.variance)
    centre = -losses.mean if centred else np.zeros(len(returns))
    # On a flat ridge the last bit can decide where a climb ends. Rounding makes units irrelevant.
    return returns, centre, scale, np.rint((returns - centre[:, None]) / scale[:, None] * _GRID) / _GRID
