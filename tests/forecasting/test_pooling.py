"""Instruments that are computed together get the numbers that each gets alone."""

import numpy as np
import pytest

from batch.domain.series import Side
from batch.forecasting import compute as computing
from batch.forecasting.compute import NUMBERS, Job, ReturnWindows, compute
from batch.forecasting.pooling import compute_together
from batch.models import METHODS, make_model
from batch.models.inputs import RANGE
from batch.pipeline.forecast.tasks import Tasks
from batch.pipeline.workers import Workers

EVERY_SERIES = [(make_model(name), level) for name in METHODS for level in (0.95, 0.99)]
NORMAL = [(make_model("normal"), 0.99)]


def random_work(random):
    returns = 0.01 * random.standard_t(4, random.integers(120, 160))
    if random.random() < 0.3:
        returns[-70:] = 0  # a suspended share has no VaR at the short lookback
    inputs = {RANGE: np.append(np.abs(returns) + 0.005, np.nan)} if random.random() < 0.7 else {}
    jobs = []
    for lookback in random.permutation([50, 100])[: random.integers(3)].tolist():
        positions = np.sort(random.choice(np.arange(100, len(returns) + 1), random.integers(1, 4), False))
        series = EVERY_SERIES if random.random() < 0.8 else EVERY_SERIES[3:9]
        side = Side.SHORT if random.random() < 0.2 else Side.LONG
        rows = random.permutation(len(series)).tolist()
        jobs.append(Job(lookback, side, positions, 19_000 + positions, rows, series, inputs))
    return ReturnWindows(returns), jobs


def assert_equal(found, expected):
    assert [one.rows for one in found] == [one.rows for one in expected]
    for ours, theirs in zip(found, expected, strict=True):
        for name in (*NUMBERS, "status", "days"):
            np.testing.assert_array_equal(getattr(ours, name), getattr(theirs, name), strict=True)
        np.testing.assert_equal(ours.fitted, theirs.fitted)


@pytest.mark.parametrize("seed", range(3))
def test_every_method_gives_the_same_bits_in_company(seed):
    random = np.random.default_rng(seed)
    works = [random_work(random) for _ in range(14)]
    for work, found in zip(works, compute_together(works), strict=True):
        assert_equal(found, compute(*work))


@pytest.fixture
def calls(monkeypatch):
    """The number of windows in each call of the methods. A window that holds a return of 7 is a fault."""
    sizes, real = [], computing.forecast_windows

    def counted(windows, *rest, **options):
        sizes.append(len(windows))
        if (windows == 7).any():
            raise ArithmeticError("seven")
        return real(windows, *rest, **options)

    monkeypatch.setattr(computing, "forecast_windows", counted)
    return sizes


def last_days(seed, days=1):
    returns, positions = np.random.default_rng(seed).normal(0, 0.01, 700), np.arange(701 - days, 701)
    return ReturnWindows(returns), [Job(50, Side.LONG, positions, positions, [0], NORMAL)] if days else []


def test_a_night_shares_its_calls_and_a_backfill_does_not(calls):
    works = [last_days(seed, days) for seed, days in enumerate([1, 2, 0, 1, 600, 3, 1])]
    tasks = Tasks(Workers())
    results = [pending.wait() for pending in [tasks.start(*work, cells=700) for work in works]]
    assert calls == [4, 600, 4]
    for work, found in zip(works, results, strict=True):
        assert_equal(found, compute(*work))


def test_an_instrument_that_comes_after_the_others_were_computed_gets_its_own_numbers():
    tasks = Tasks(Workers())
    for work in (last_days(1), last_days(2, days=0), last_days(3)):
        assert_equal(tasks.start(*work, cells=700).wait(), compute(*work))


def test_long_histories_do_not_wait_for_company(calls):
    tasks = Tasks(Workers())
    started = [tasks.start(*last_days(seed), cells=500 * 20_000) for seed in range(2)]
    assert sum(pending.load for pending in started) > 1
    assert all(pending.wait() for pending in started) and calls == [1, 1]


def test_a_fault_is_only_that_instruments(calls):
    works = [last_days(seed) for seed in range(3)]
    works[1][0].returns[-1] = 7
    tasks = Tasks(Workers())
    first, faulty, last = (tasks.start(*work, cells=700) for work in works)
    assert_equal(first.wait(), compute(*works[0]))
    with pytest.raises(ArithmeticError, match="seven"):
        faulty.wait()
    assert_equal(last.wait(), compute(*works[2]))
