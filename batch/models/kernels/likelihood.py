"""The log-likelihood of each family, with its gradient and each observation's scores."""

import math

from batch.arrays import Floats
from batch.models.kernels import densities, variance
from batch.models.kernels.elementary import total
from batch.models.kernels.jit import helper
from batch.models.kernels.lanes import LaneArray, Lanes, where
from batch.models.kernels.layout import BY_MEAN, BY_VARIANCE, GEV, GPD, OBSERVED, TERM, Family


@helper
def log_likelihood(
    family: Family, theta: LaneArray, bounds: Floats, gradient: LaneArray, work: LaneArray
) -> Lanes:
    """The log-likelihood of the row OBSERVED, or minus infinity if an observation is outside the support."""
    x = work[OBSERVED]
    if family[0] in (GPD, GEV):
        _extreme_terms(family[0] == GEV, x, theta, work)
    else:
        _volatility_terms(family, x, theta, work)
    for j in range(len(theta)):
        gradient[j] = total(work[j], len(x)) if bounds[0, j] < bounds[1, j] else 0.0
    return total(work[TERM], len(x))


@helper
def _volatility_terms(family: Family, x: LaneArray, theta: LaneArray, work: LaneArray) -> None:
    """The scores of mu and the dynamics follow by the chain rule, through each day's variance."""
    recursion, density, first_shape = family
    variance.recur(recursion, x, theta, work)
    densities.evaluate(density, theta, first_shape, work)
    for t in range(work.shape[1]):
        work[0, t] = work[0, t] * work[BY_VARIANCE, t] + work[BY_MEAN, t]
    for j in range(1, first_shape):
        for t in range(work.shape[1]):
            work[j, t] *= work[BY_VARIANCE, t]


@helper
def _extreme_terms(maxima: bool, x: LaneArray, theta: LaneArray, work: LaneArray) -> None:
    """GEV with theta = (xi, ln scale, location). The GPD is the same without the double exponential."""
    xi, log_scale, location = theta[0], theta[1], theta[2]
    inverse_scale = math.exp(-log_scale)
    for t in range(len(x)):
        y = (x[t] - location) * inverse_scale
        u = xi * y
        reduced = math.log1p(u) / xi
        reduced_by_xi = (y / (1 + u) - reduced) / xi
        near_zero = abs(u) < 1e-5  # where those cancel, and their series take over
        reduced = where(near_zero, y * (1 - u / 2 + u * u / 3), reduced)
        reduced_by_xi = where(near_zero, y * y * (2 * u / 3 - 0.5), reduced_by_xi)
        intensity = math.exp(-reduced) if maxima else 0.0
        slope = 1 + xi - intensity
        work[TERM, t] = where(u > -1, -log_scale - (1 + xi) * reduced - intensity, -math.inf)
        work[0, t] = -reduced - slope * reduced_by_xi
        work[1, t] = slope * y / (1 + u) - 1
        work[2, t] = slope * inverse_scale / (1 + u)
