"""Log-densities of residuals, given their variances.

Each reads the scratch rows RESIDUAL and VARIANCE, and fills TERM, BY_MEAN, BY_VARIANCE and the score rows
of its own shape parameters. The shapes of t and GED are fitted as 1 / nu, in which the likelihood is
nearly quadratic.
"""

import math

from batch.models.kernels.elementary import digamma, exp, log
from batch.models.kernels.jit import helper
from batch.models.kernels.lanes import LaneArray, Lanes, where
from batch.models.kernels.layout import BY_MEAN, BY_VARIANCE, RESIDUAL, TERM, VARIANCE

NORMAL, STUDENT, GED, MIXTURE, SKEWED_STUDENT = range(5)

_LOG_NORMAL_PEAK = -0.5 * math.log(2 * math.pi)
_LEAST_SQUARE = 1e-12  # rounds off the Laplace density's corner


@helper
def evaluate(density: int, theta: LaneArray, first: int, work: LaneArray) -> None:
    """Evaluate the density that has this code. Its shapes, and their score rows, start at `first`."""
    if density == NORMAL:
        normal(work)
    elif density == STUDENT:
        student(theta[first], work[first], work)
    elif density == GED:
        ged(theta[first], work[first], work)
    elif density == MIXTURE:
        mixture(theta, first, work)
    elif density == SKEWED_STUDENT:
        skewed_student(theta[first], theta[first + 1], work[first], work[first + 1], work)


@helper
def normal(work: LaneArray) -> None:
    """The density is exp(-z^2 / 2) / sqrt(2 pi)."""
    for t in range(work.shape[1]):
        e, h = work[RESIDUAL, t], work[VARIANCE, t]
        precision = 1 / h
        z2 = e * e * precision
        work[TERM, t] = _LOG_NORMAL_PEAK - 0.5 * (log(h) + z2)
        work[BY_MEAN, t] = e * precision
        work[BY_VARIANCE, t] = 0.5 * (z2 - 1) * precision


@helper
def student(inverse_nu: Lanes, scores: LaneArray, work: LaneArray) -> None:
    """The density is proportional to (1 + z^2 / (nu - 2))^(-(nu + 1) / 2), which has unit variance."""
    nu = 1 / inverse_nu
    power, inverse_spread = (nu + 1) / 2, 1 / (nu - 2)
    peak = math.lgamma(power) - math.lgamma(nu / 2) - 0.5 * math.log(math.pi * (nu - 2))
    peak_by_nu = 0.5 * (digamma(power) - digamma(nu / 2) - inverse_spread)
    for t in range(work.shape[1]):
        e, h = work[RESIDUAL, t], work[VARIANCE, t]
        precision = 1 / h
        q = e * e * precision * inverse_spread
        log_base, weight = log(1 + q), power / (1 + q)
        work[TERM, t] = peak - 0.5 * log(h) - power * log_base
        work[BY_MEAN, t] = 2 * inverse_spread * weight * e * precision
        work[BY_VARIANCE, t] = (weight * q - 0.5) * precision
        scores[t] = -nu * nu * (peak_by_nu - 0.5 * log_base + weight * q * inverse_spread)


@helper
def skewed_student(
    inverse_nu: Lanes, skew: Lanes, nu_scores: LaneArray, skew_scores: LaneArray, work: LaneArray
) -> None:
    """Hansen's (1994) density: b times that of `student` at y = (b z + a) / (1 + skew sign(b z + a)).

    a and b give it a mean of 0 and a variance of 1.
    """
    nu = 1 / inverse_nu
    power, inverse_spread = (nu + 1) / 2, 1 / (nu - 2)
    log_c = math.lgamma(power) - math.lgamma(nu / 2) - 0.5 * math.log(math.pi * (nu - 2))
    log_c_by_nu = 0.5 * (digamma(power) - digamma(nu / 2) - inverse_spread)
    a_by_skew = 4 * math.exp(log_c) * (nu - 2) / (nu - 1)
    a = skew * a_by_skew
    a_by_nu = a * (log_c_by_nu + inverse_spread - 1 / (nu - 1))
    b = math.sqrt(1 + 3 * skew * skew - a * a)
    b_by_nu, b_by_skew = -a * a_by_nu / b, (3 * skew - a * a_by_skew) / b
    peak, peak_by_nu, peak_by_skew = log_c + math.log(b), log_c_by_nu + b_by_nu / b, b_by_skew / b
    left, right = -1 / (1 - skew), 1 / (1 + skew)
    for t in range(work.shape[1]):
        inverse_sigma = 1 / math.sqrt(work[VARIANCE, t])
        centred = b * work[RESIDUAL, t] * inverse_sigma + a
        y = centred * where(centred < 0, left, right)
        log_base = log(1 + y * y * inverse_spread)
        work[TERM, t] = peak + log(inverse_sigma) - power * log_base
        work[BY_VARIANCE, t], nu_scores[t] = inverse_sigma, log_base
    for t in range(work.shape[1]):
        inverse_sigma = work[BY_VARIANCE, t]
        z = work[RESIDUAL, t] * inverse_sigma
        centred = b * z + a
        stretch = where(centred < 0, left, right)
        slope = stretch * stretch * inverse_spread * centred
        pull = 2 * power * slope / (1 + slope * centred)  # minus the term's derivative by `centred`
        work[BY_MEAN, t] = pull * b * inverse_sigma
        work[BY_VARIANCE, t] = 0.5 * (pull * b * z - 1) * inverse_sigma * inverse_sigma
        through_shift = z * b_by_nu + a_by_nu - 0.5 * centred * inverse_spread
        nu_scores[t] = -nu * nu * (peak_by_nu - 0.5 * nu_scores[t] - pull * through_shift)
        skew_scores[t] = peak_by_skew - pull * (z * b_by_skew + a_by_skew - centred * stretch)


@helper
def ged(inverse_nu: Lanes, scores: LaneArray, work: LaneArray) -> None:
    """The density is nu exp(-|z / s|^nu) / (2 s Gamma(1 / nu)), where s gives unit variance."""
    nu, log_gamma, psi = 1 / inverse_nu, math.lgamma(inverse_nu), digamma(inverse_nu)
    log_scale = 0.5 * (log_gamma - math.lgamma(3 * inverse_nu))
    log_scale_slope = 0.5 * (psi - 3 * digamma(3 * inverse_nu))
    peak, peak_slope = math.log(nu / 2) - log_scale - log_gamma, -nu - log_scale_slope - psi
    # Two short loops keep more days in flight than one long one.
    for t in range(work.shape[1]):
        e, h = work[RESIDUAL, t], work[VARIANCE, t]
        half_log_h = 0.5 * log(h)
        work[TERM, t] = peak - half_log_h
        scores[t] = nu * (0.5 * log(e * e + _LEAST_SQUARE) - half_log_h - log_scale)
    for t in range(work.shape[1]):
        e, log_power = work[RESIDUAL, t], scores[t]
        power = exp(log_power)
        work[TERM, t] -= power
        work[BY_MEAN, t] = nu * power * e / (e * e + _LEAST_SQUARE)
        work[BY_VARIANCE, t] = 0.5 * (nu * power - 1) / work[VARIANCE, t]
        scores[t] = peak_slope + nu * power * (log_power + log_scale_slope)


@helper
def mixture(theta: LaneArray, first: int, work: LaneArray) -> None:
    """N(mu1, sigma1^2) with probability p, else N(0, 1), with shapes (p, mu1, sigma1). It takes mu as 0."""
    p, mu1, inverse_sigma1 = theta[first], theta[first + 1], 1 / theta[first + 2]
    log_prior_odds = math.log(p * inverse_sigma1 / (1 - p))
    peak, p_precision = _LOG_NORMAL_PEAK + math.log(1 - p), 1 / (p * (1 - p))
    for t in range(work.shape[1]):
        inverse_sigma = 1 / math.sqrt(work[VARIANCE, t])
        z = work[RESIDUAL, t] * inverse_sigma
        z1 = (z - mu1) * inverse_sigma1
        log_odds = log_prior_odds + 0.5 * (z * z - z1 * z1)
        work[BY_VARIANCE, t], work[TERM, t], work[first, t] = inverse_sigma, log_odds, exp(-abs(log_odds))
    for t in range(work.shape[1]):
        inverse_sigma, log_odds, lesser = work[BY_VARIANCE, t], work[TERM, t], work[first, t]
        z = work[RESIDUAL, t] * inverse_sigma
        z1 = (z - mu1) * inverse_sigma1
        posterior = where(log_odds > 0, 1.0, lesser) / (1 + lesser)
        greater = where(log_odds > 0, log_prior_odds - 0.5 * z1 * z1, -0.5 * z * z)
        pull = posterior * z1 * inverse_sigma1
        work[TERM, t] = peak + greater + log((1 + lesser) * inverse_sigma)
        work[BY_VARIANCE, t] = 0.5 * (z * (pull + (1 - posterior) * z) - 1) * inverse_sigma * inverse_sigma
        work[first, t] = (posterior - p) * p_precision
        work[first + 1, t] = pull
        work[first + 2, t] = pull * z1 - posterior * inverse_sigma1
