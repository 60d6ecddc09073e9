"""Four estimates of the tail index xi, and what they say together about xi > 0."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np
from scipy import special

from batch.arrays import Floats, Ints
from batch.backtests.result import SIGNIFICANCE
from batch.errors import InputError
from batch.models.estimators import hill, moment_estimator, record_estimator
from batch.models.extremes import XI_BOUNDS
from batch.reports.study.fits import LEAST_POINTS, fit_above, tail_size

_PATH_POINTS = 40
_NEEDS_LOSSES = "It needs a positive threshold and unequal losses above it."

_BY_COUNT: dict[str, Callable[[Floats, int], float]] = {
    "likelihood": lambda losses, count: fit_above(losses, count).xi,
    "hill": hill,
    "moments": moment_estimator,
}
_PROBLEMS = {
    "likelihood": "Too many of the largest losses are equal.",
    "hill": _NEEDS_LOSSES,
    "moments": _NEEDS_LOSSES,
    "records": "The series has too few k-th records.",
}
# Hill's estimate is a mean of positive logarithms, so its sign is no evidence.
_WITNESSES = ("likelihood", "moments", "records")


@dataclass(frozen=True)
class Estimate:
    """With no `xi`, `problem` says why."""

    xi: float | None
    xi_filtered: float | None  # from the GARCH residuals
    on_bound: bool
    problem: str | None
    path: Floats = field(repr=False)  # xi at each of the index's `counts`; empty for records


@dataclass(frozen=True)
class TailIndex:
    """`verdict` is `heavy`, `likely heavy`, `undecided`, `not heavy` or `unknown`."""

    count: int
    estimates: dict[str, Estimate]
    critical_xi: float  # the likelihood's xi that an exponential tail passes one time in twenty
    verdict: str
    counts: Ints = field(repr=False)


def tail_index(losses: Floats, filtered: Floats) -> TailIndex:
    count = max(LEAST_POINTS, tail_size(len(losses), 10))
    counts = np.unique(np.linspace(LEAST_POINTS, 3 * count // 2, _PATH_POINTS).astype(np.int64))
    estimates = {}
    for name, problem in _PROBLEMS.items():
        xi = _estimate(name, losses, count)
        path = np.array([_estimate(name, losses, n) for n in counts.tolist() if name in _BY_COUNT], float)
        on_bound = name == "likelihood" and xi is not None and np.isclose(xi, XI_BOUNDS).any().item()
        estimates[name] = Estimate(
            xi, _estimate(name, filtered, count), on_bound, problem if xi is None else None, path
        )
    # At xi = 0 the likelihood's estimate has the variance 1 / count.
    critical = float(special.ndtri(1 - SIGNIFICANCE)) / math.sqrt(count)
    verdict = judge({name: estimates[name].xi for name in _WITNESSES}, critical)
    return TailIndex(count, estimates, critical, verdict, counts)


def judge(witnesses: dict[str, float | None], critical: float) -> str:
    positive = [xi > 0 for xi in witnesses.values() if xi is not None]
    if len(positive) < 2:
        return "unknown"
    if all(positive):
        return "heavy" if (witnesses["likelihood"] or 0) > critical else "likely heavy"
    return "undecided" if any(positive) else "not heavy"


def _estimate(name: str, losses: Floats, count: int) -> float | None:
    try:
        return record_estimator(losses) if name == "records" else _BY_COUNT[name](losses, count)
    except InputError:
        return None
