"""VaR and ES of standardised shocks, (D, L). All but the mixture have mean 0 and variance 1."""

import numpy as np
from scipy import special

from batch.arrays import Floats
from batch.models.forecasts import Levels
from batch.models.kernels.mixture import mixture_tail_rows
from batch.models.quantiles import tail_probabilities


def normal_tail(levels: Levels) -> tuple[Floats, Floats]:
    """z and phi(z) / a, as (L,)."""
    tail = tail_probabilities(levels)
    var = -special.ndtri(tail)
    return var, _exp(-0.5 * var * var) / np.sqrt(2 * np.pi) / tail


def t_tail(nu: Floats, levels: Levels) -> tuple[Floats, Floats]:
    """Student's t with nu > 2 degrees of freedom."""
    nu, tail = nu[:, None], tail_probabilities(levels)
    quantile = -special.stdtrit(nu, tail)
    squared = quantile * quantile
    density = _exp(-special.xlog1py((nu + 1) / 2, squared / nu) - special.betaln(nu / 2, 0.5)) / np.sqrt(nu)
    scale = np.sqrt((nu - 2) / nu)
    return scale * quantile, scale * density * (nu + squared) / ((nu - 1) * tail)


def ged_tail(nu: Floats, levels: Levels) -> tuple[Floats, Floats]:
    """The generalised error distribution: shape 1 is Laplace's, and 2 the normal."""
    power, tail = 1 / nu[:, None], tail_probabilities(levels)
    scale = np.sqrt(special.gamma(power) / special.gamma(3 * power))
    gamma_quantile = special.gammainccinv(power, 2 * tail)
    beyond = special.gammaincc(2 * power, gamma_quantile) * special.gamma(2 * power) / special.gamma(power)
    return scale * _exp(special.xlogy(power, gamma_quantile)), scale * beyond / (2 * tail)


def mixture_tail(shapes: Floats, levels: Levels) -> tuple[Floats, Floats]:
    """Returns that are N(mu1, sigma1^2) with probability p, else N(0, 1), for rows of (p, mu1, sigma1)."""
    var, es = np.empty((2, len(shapes), len(levels)))
    mixture_tail_rows(np.ascontiguousarray(shapes), tail_probabilities(levels), var, es)
    return var, es


def _exp(values: Floats) -> Floats:
    """An exponential that rounds alike for every array layout."""
    return special.inv_boxcox(values, 0.0)
