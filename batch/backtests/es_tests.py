"""The tests of an ES. Both are one-sided: they reject an ES that is too small.

Losses, VaR and ES are all positive for a loss. Days on which one of them is NaN are left out.
"""

from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from batch.arrays import Floats
from batch.backtests.coverage import TIE_TOLERANCE, binomial_probabilities
from batch.backtests.inputs import aligned, check_draws, check_level
from batch.backtests.result import SEED, SIGNIFICANCE, SIMULATIONS, TestResult

_NO_DAYS = TestResult(note="needs an ES")


def acerbi_szekely(losses: ArrayLike, var: ArrayLike, es: ArrayLike, level: float) -> TestResult:
    """Acerbi and Szekely's (2014) Z2 = 1 - sum(loss / ES on exceeded days) / (n a). Negative is bad.

    Its distribution depends on the model's whole tail, which VaR and ES do not fix. The p-value and the
    critical value are exact for this length under a reference tail: exponential beyond the VaR, with the
    forecasts' own mean ratio of VaR to ES.
    """
    level = check_level(level)
    losses, var, es = _complete_days(losses=losses, var=var, es=es)
    if not len(losses):
        return _NO_DAYS
    exceeded, positive = losses > var, es > 0
    if not positive[exceeded].all() or not positive.any():
        return TestResult(note="needs a positive ES on every exceeded day")
    days, tail = len(losses), 1 - level
    total = float(np.sum(losses[exceeded] / es[exceeded]))
    z2 = 1 - total / (days * tail)
    # Two decimals move no p-value visibly, and let series share a critical value.
    ratio = round(float(np.clip(var[positive] / es[positive], 0, 0.99).mean()), 2)
    deviation = np.sqrt((level + (1 - ratio) ** 2) / (days * tail))
    return TestResult(
        z2,
        float(special.ndtr(z2 / deviation)),
        _reference_survival(total, days, tail, ratio),
        "reference tail",
        critical_value=_critical_z2(days, tail, ratio),
    )


def mcneil_frey(
    losses: ArrayLike,
    var: ArrayLike,
    es: ArrayLike,
    scale: ArrayLike | None = None,
    *,
    simulations: int = SIMULATIONS,
    seed: int = SEED,
) -> TestResult:
    """McNeil and Frey's (2000) test that (loss - ES) / scale has mean zero on exceeded days. Positive is bad.

    The statistic is Student's t, and the p-value comes from resampling the centred residuals. `scale` is
    the forecast volatility in the paper. By default the ES stands in for it; 1 gives raw residuals.
    """
    check_draws(simulations, seed)
    losses, var, es, scale = _complete_days(
        losses=losses, var=var, es=es, scale=es if scale is None else scale
    )
    if not len(losses):
        return _NO_DAYS
    exceeded = losses > var
    if (scale[exceeded] <= 0).any():
        return TestResult(note="needs a positive ES or scale on every exceeded day")
    residuals = (losses - es)[exceeded] / scale[exceeded]
    count = len(residuals)
    if count < 2 or np.ptp(residuals) <= TIE_TOLERANCE * np.abs(residuals).max():
        return TestResult(note="needs two exceedances of different sizes")
    t = float(_t_statistics(residuals[None])[0])
    draws = np.random.default_rng(seed).integers(count, size=(simulations, count))
    resampled = _t_statistics((residuals - residuals.mean())[draws])
    p = (1 + np.count_nonzero(resampled >= t - TIE_TOLERANCE)) / (1 + simulations)
    return TestResult(t, float(special.ndtr(-t)), float(p), "bootstrap")


def _complete_days(**series: ArrayLike) -> list[Floats]:
    table = np.array(aligned(**series))
    return list(table[:, ~np.isnan(table).any(axis=0)])


def _t_statistics(samples: Floats) -> Floats:
    """Student's t of each row. A row that repeats one value is huge or infinite, by its sign."""
    count = samples.shape[1]
    mean = np.einsum("ij->i", samples) / count
    variance = np.maximum(np.einsum("ij,ij->i", samples, samples) / count - mean**2, 0)
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.where(mean == 0, 0, mean / np.sqrt(variance / (count - 1)))


def _reference_survival(total: float, days: int, tail: float, ratio: float) -> float:
    """P(sum of loss / ES >= total). Given x exceedances the sum is ratio x + (1 - ratio) Gamma(x)."""
    if total <= 0:
        return 1.0
    counts, weights = binomial_probabilities(days, 1 - tail)
    beyond = special.gammaincc(counts, np.maximum(total - ratio * counts, 0) / (1 - ratio))
    return min(float(weights @ beyond), 1.0)


@lru_cache(maxsize=4096)
def _critical_z2(days: int, tail: float, ratio: float) -> float:
    # By Markov's inequality the critical total is at most the expected one over the significance.
    low, high = 0.0, 1 / SIGNIFICANCE
    while high - low > 1e-5:
        middle = (low + high) / 2
        if _reference_survival(middle * days * tail, days, tail, ratio) < SIGNIFICANCE:
            high = middle
        else:
            low = middle
    return 1 - high
