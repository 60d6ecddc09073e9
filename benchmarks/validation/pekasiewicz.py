"""Pekasiewicz's Table 1: the 95% intervals for the 0.99 quantile, from samples of 1,000."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import special

from batch.arrays import Floats
from batch.models import estimators as e
from batch.models.quantiles import order_statistics
from batch.models.windows import Sample
from benchmarks.validation.checks import Check, mean_error, share_error, simulated

SIZE, LEVEL = 1000, 0.99
RANKS = (985, 998)  # the paper's exact interval, which is not the pair that `exact_interval` would choose

Quantile = Callable[[Floats], Floats]


@dataclass(frozen=True)
class Row:
    """A distribution, and the paper's mean width and coverage for each interval."""

    quantile: Quantile
    percentile: tuple[str, str]
    semiparametric: tuple[str, str]
    exact_width: str


def _student(degrees: int) -> Quantile:
    return lambda p: special.stdtrit(degrees, p)


def _pareto(least: float, shape: float) -> Quantile:
    return lambda p: least * (1 - p) ** (-1 / shape)


def _log_gamma(shape: float, scale: float, least: float) -> Quantile:
    """The paper does not define it. This reading gives the mean of 3 that the paper states."""
    return lambda p: least + np.expm1(scale * special.gammaincinv(shape, p))


ROWS = {
    "t(3)": Row(_student(3), ("2.1148", "0.940"), ("1.9098", "0.955"), "3.7491"),
    "t(2)": Row(_student(2), ("4.5764", "0.910"), ("4.0748", "0.960"), "9.2162"),
    "t(1)": Row(_student(1), ("40.6448", "0.931"), ("29.0684", "0.892"), "137.9481"),
    "Pareto(2, 3)": Row(_pareto(2, 3), ("3.8876", "0.937"), ("3.4622", "0.949"), "6.9966"),
    "Pareto(1.5, 2)": Row(_pareto(1.5, 2), ("9.4868", "0.924"), ("8.1446", "0.935"), "19.3847"),
    # The paper prints 41.2171. Its formula 11 has a closed form here, and gives 43.2171.
    "Pareto(1, 1.5)": Row(_pareto(1, 1.5), ("19.0926", "0.929"), ("15.0672", "0.944"), "43.2171"),
    "LG(1, 0.5, 2)": Row(_log_gamma(1, 0.5, 2), ("6.4478", "0.931"), ("5.5168", "0.952"), "12.9231"),
    "LG(2, 0.5, 0)": Row(_log_gamma(2, 0.5, 0), ("19.8290", "0.921"), ("17.3168", "0.939"), "42.8796"),
    "LG(1, 0.75, 0)": Row(_log_gamma(1, 0.75, 0), ("31.6229", "0.924"), ("23.6356", "0.902"), "77.5623"),
}


def study(name: str, samples: int, seed: int) -> list[Check]:
    row = ROWS[name]
    generator = np.random.default_rng([seed, list(ROWS).index(name)])
    draws = row.quantile(generator.random((samples, SIZE)))
    true = row.quantile(np.array(LEVEL))
    checks = []
    for method, estimator, (width, coverage) in (
        ("percentile", e.bootstrap_interval, row.percentile),
        ("semiparametric", e.semiparametric_interval, row.semiparametric),
    ):
        low, high = _ends([estimator(values, LEVEL) for values in draws])
        covered, error = float(np.mean((low <= true) & (true <= high))), share_error(float(coverage), samples)
        checks += [
            simulated(f"{name}: {method} width", width, np.mean(high - low), mean_error(high - low), samples),
            simulated(f"{name}: {method} coverage", coverage, covered, error, samples),
        ]
    widths = _exact_widths(row.quantile, 20 * samples, generator)
    # The paper integrates this width, so the only simulation error is ours, and more samples shrink it.
    return [*checks, simulated(f"{name}: exact width", row.exact_width, widths.mean(), mean_error(widths), 0)]


def _exact_widths(quantile: Quantile, samples: int, generator: np.random.Generator) -> Floats:
    """A quantile function keeps the order, so only the two chosen uniforms need to pass through it."""
    ends = order_statistics(Sample(generator.random((samples, SIZE))).descending, list(RANKS))
    return np.diff(quantile(ends))[:, 0]


def _ends(intervals: list[e.Interval]) -> Floats:
    """A missing end becomes NaN, which fails the check."""
    return np.array([(interval.low, interval.high) for interval in intervals], float).T
