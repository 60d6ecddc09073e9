"""Variance recursions on returns scaled to unit variance.

Each fills the scratch rows RESIDUAL and VARIANCE, leaves the variance's derivatives in the score rows,
and returns the next day's variance.
"""

from batch.arrays import Floats
from batch.models.kernels.jit import helper, kernel
from batch.models.kernels.lanes import LANES, LaneArray, Lanes, as_lanes, where
from batch.models.kernels.layout import OBSERVED, RESIDUAL, VARIANCE

EWMA, GARCH, GJR = range(3)

MAX_PERSISTENCE = 1 - 1e-6
_LEAST_SHOCK = 1e-12  # keeps the variance positive through any run of unchanged prices


@helper
def recur(recursion: int, x: LaneArray, theta: LaneArray, work: LaneArray) -> Lanes:
    """Run the recursion that has this code."""
    if recursion == EWMA:
        return ewma(x, theta, work)
    if recursion == GARCH:
        return garch(x, theta, work)
    return gjr(x, theta, work)


@helper
def ewma(x: LaneArray, theta: LaneArray, work: LaneArray) -> Lanes:
    """h[t] = lambda h[t-1] + (1 - lambda) e[t-1]^2 from h[1] = 1, with theta = (mu, lambda, ...)."""
    mu, decay = theta[0], theta[1]
    weight = 1 - decay
    h, by_mu, by_decay = 1.0, 0.0, 0.0
    for t in range(len(x)):
        e = x[t] - mu
        work[RESIDUAL, t], work[VARIANCE, t], work[0, t], work[1, t] = e, h, by_mu, by_decay
        shock = e * e + _LEAST_SHOCK
        by_mu = decay * by_mu - 2 * weight * e
        by_decay = decay * by_decay + (h - shock)
        h = decay * h + weight * shock
    return h


@helper
def garch(x: LaneArray, theta: LaneArray, work: LaneArray) -> Lanes:
    """h[t] = omega + alpha e[t-1]^2 + beta h[t-1] for centred x, with theta = (mu, omega, alpha, b, ...).

    beta = b (MAX_PERSISTENCE - alpha), which turns stationarity into bounds on alpha and b.
    The variance and the squared residual before the sample are both the mean squared residual.
    """
    mu, omega, alpha, share = theta[0], theta[1], theta[2], theta[3]
    room = MAX_PERSISTENCE - alpha
    beta, before = share * room, 1 + mu * mu
    h = omega + (alpha + beta) * before
    by_mu, by_omega, by_alpha, by_share = 2 * mu * (alpha + beta), 1.0, (1 - share) * before, room * before
    for t in range(len(x)):
        e = x[t] - mu
        work[RESIDUAL, t], work[VARIANCE, t] = e, h
        work[0, t], work[1, t], work[2, t], work[3, t] = by_mu, by_omega, by_alpha, by_share
        by_mu = beta * by_mu - 2 * alpha * e
        by_omega = beta * by_omega + 1
        by_alpha = beta * by_alpha + (e * e - share * h)
        by_share = beta * by_share + room * h
        h = beta * h + (omega + alpha * (e * e))
    return h


@helper
def gjr(x: LaneArray, theta: LaneArray, work: LaneArray) -> Lanes:
    """As `garch`, with a weight of its own on a negative e, and theta = (mu, omega, alpha, d, b, ...).

    That weight is alpha + gamma = d (2 MAX_PERSISTENCE - alpha), and beta is the share b of the room that the
    mean of the two weights leaves. The residual before the sample is as likely to be negative as positive.
    """
    mu, omega, alpha, down_share, share = theta[0], theta[1], theta[2], theta[3], theta[4]
    down_room = 2 * MAX_PERSISTENCE - alpha
    down, room = down_share * down_room, 0.5 * (1 - down_share) * down_room
    beta, before = share * room, 1 + mu * mu
    persistence = 0.5 * (alpha + down) + beta
    h = omega + persistence * before
    # by_up and by_down are by the two weights, with b fixed.
    by_mu, by_omega, by_share = 2 * mu * persistence, 1.0, room * before
    by_up = by_down = 0.5 * (1 - share) * before
    for t in range(len(x)):
        e = x[t] - mu
        rise, fall, displaced = where(e > 0, e, 0.0), where(e < 0, e, 0.0), 0.5 * share * h
        weighted = alpha * rise + down * fall
        work[RESIDUAL, t], work[VARIANCE, t], work[0, t], work[1, t] = e, h, by_mu, by_omega
        work[2, t], work[3, t], work[4, t] = by_up - down_share * by_down, down_room * by_down, by_share
        by_mu = beta * by_mu - 2 * weighted
        by_omega = beta * by_omega + 1
        by_up = beta * by_up + (rise * rise - displaced)
        by_down = beta * by_down + (fall * fall - displaced)
        by_share = beta * by_share + room * h
        h = beta * h + (omega + weighted * e)
    return h


@kernel
def filter_rows(
    recursion: int, rows: Floats, thetas: Floats, theta: Floats, work: Floats, variances: Floats
) -> None:
    """Fill `variances`, (D, n + 1), with each row's variances and then the next day's."""
    size = rows.shape[1]
    for first in range(0, len(rows), LANES):
        taken = min(LANES, len(rows) - first)
        for lane in range(taken):
            for i in range(len(theta)):
                theta[i, lane] = thetas[first + lane, i]
            for t in range(size):
                work[OBSERVED, t, lane] = rows[first + lane, t]
        following = recur(recursion, as_lanes(work[OBSERVED]), as_lanes(theta), as_lanes(work))
        for lane in range(taken):
            for t in range(size):
                variances[first + lane, t] = work[VARIANCE, t, lane]
            variances[first + lane, size] = following[lane]
