"""Engle and Manganelli's dynamic quantile statistic for many histories at once.

Exceedances are rare, so the regression's cross products are counted from their days alone. Those among the
lagged exceedances do not depend on the VaR, and serve every series of the same length.
"""

import numpy as np
from scipy import sparse

from batch.arrays import Floats
from batch.backtests.histories import Histories

_COLLINEAR = 1e-9


def hit_products(histories: Histories, lags: int) -> Floats:
    """Sums of I[t - i] I[t - j] over the days t >= lags, with shape (lags + 1, lags + 1, histories)."""
    history = np.repeat(np.arange(len(histories.counts)), histories.counts)
    # One time line for all histories, with room between them.
    moments = history * (histories.days + lags) + histories.hits
    products = np.zeros((lags + 1, lags + 1, len(histories.counts)))
    close = np.flatnonzero(np.diff(moments) <= lags)
    neighbours = moments[close + 1]
    for gap in range(lags + 1):
        pairs = close[np.isin(moments[close] + gap, neighbours)] if gap else slice(None)
        earlier, owner = histories.hits[pairs], history[pairs]
        for lag in range(gap, lags + 1):
            inside = (earlier >= lags - lag) & (earlier < histories.days - lag)
            count = np.bincount(owner[inside], minlength=len(histories.counts))
            products[lag, lag - gap] = products[lag - gap, lag] = count
    return products


def dynamic_quantile_statistic(
    histories: Histories, products: Floats, regressors: Floats, level: float
) -> tuple[Floats, Floats]:
    """DQ = H'X (X'X)^- X'H / (a (1 - a)) with H = I - a, and the rank of X, for each history.

    X holds a constant, the lagged exceedances of `products` and `regressors`, of shape (days, k).
    """
    lags, tail = len(products) - 1, 1 - level
    rows = histories.days - lags
    sums = np.einsum("iis->is", products)
    # Taking out the means deals with the constant. Variable 0 is today's exceedance.
    among_hits = products - sums[:, None] * sums / rows
    standard = _standardised(regressors[lags:])
    mixed = _sums_on_lagged_hits(histories, standard, lags)
    among_regressors = np.repeat((standard.T @ standard)[..., None], sums.shape[1], axis=2)
    gram = np.concatenate(
        [np.hstack([among_hits, mixed]), np.hstack([mixed.transpose(1, 0, 2), among_regressors])]
    )
    explained, rank = _explained(gram)
    return (explained + (sums[0] - rows * tail) ** 2 / rows) / (tail * level), rank + 1


def _standardised(regressors: Floats) -> Floats:
    """Centred columns of unit length, without those that are constant."""
    varying = regressors[:, np.ptp(regressors, axis=0) > _COLLINEAR * np.abs(regressors).max(axis=0)]
    centred = varying - varying.mean(axis=0)
    return centred / np.linalg.norm(centred, axis=0)


def _sums_on_lagged_hits(histories: Histories, regressors: Floats, lags: int) -> Floats:
    """Sums of I[t - lag] x[t], with shape (lags + 1, regressors, histories)."""
    size, width = len(histories.counts), regressors.shape[1]
    padded = np.zeros((histories.days + lags, width))
    padded[lags : histories.days] = regressors
    ahead = np.hstack([padded[lag : lag + histories.days] for lag in range(lags + 1)])
    exceeded = sparse.csr_array(
        (np.ones(len(histories.hits)), histories.hits, histories.bounds), shape=(size, histories.days)
    )
    return (exceeded @ ahead).T.reshape(lags + 1, width, size)


def _explained(gram: Floats) -> tuple[Floats, Floats]:
    """The sum of squares of variable 0 that the others explain, and their rank, by Gaussian elimination."""
    explained, rank = np.zeros((2, gram.shape[2]))
    for last in range(len(gram) - 1, 0, -1):
        independent = gram[last, last] > _COLLINEAR
        column = gram[:last, last]
        slopes = column / np.where(independent, gram[last, last], np.inf)
        explained += slopes[0] * column[0]
        rank += independent
        gram = gram[:last, :last] - slopes[:, None] * column
    return explained, rank
