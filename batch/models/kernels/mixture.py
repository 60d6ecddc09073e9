"""VaR and ES of a mixture of two normal distributions, which has no quantile in closed form."""

import math

from batch.arrays import Floats
from batch.models.kernels.jit import helper, kernel

_SQRT_HALF, _NORMAL_PEAK = math.sqrt(0.5), 1 / math.sqrt(2 * math.pi)


@kernel
def mixture_tail_rows(shapes: Floats, tails: Floats, var: Floats, es: Floats) -> None:
    """Fill `var` and `es`, (D, L), for rows of (p, mu1, sigma1) and the tail probabilities."""
    for row in range(len(shapes)):
        p, mu1, sigma1 = shapes[row, 0], shapes[row, 1], shapes[row, 2]
        for column in range(len(tails)):
            z = _quantile(p, mu1, sigma1, tails[column])
            z1 = (z - mu1) / sigma1
            var[row, column] = -z
            es[row, column] = (p * (sigma1 * _pdf(z1) - mu1 * _cdf(z1)) + (1 - p) * _pdf(z)) / tails[column]


@helper
def _quantile(p: float, mu1: float, sigma1: float, tail: float) -> float:
    """Newton's method, with bisection wherever it leaves the bracket."""
    low, high, z = -100.0, 100.0, -2.0
    for _ in range(100):
        z1 = (z - mu1) / sigma1
        excess = p * _cdf(z1) + (1 - p) * _cdf(z) - tail
        step = excess / (p * _pdf(z1) / sigma1 + (1 - p) * _pdf(z))
        if abs(step) < 1e-10:
            return z - step
        low, high = (low, z) if excess > 0 else (z, high)
        z = z - step if low < z - step < high else (low + high) / 2
    return z


@helper
def _cdf(z: float) -> float:
    return 0.5 * math.erfc(-z * _SQRT_HALF)


@helper
def _pdf(z: float) -> float:
    return _NORMAL_PEAK * math.exp(-0.5 * z * z)
