import math

import numpy as np
import pytest

from benchmarks.validation import checks


@pytest.mark.parametrize(
    ("judge", "inside", "outside"),
    [
        (lambda ours: checks.as_printed("x", "0.9610", ours), 0.96104, 0.96106),
        (lambda ours: checks.near("x", "-2", ours, 0.03), -2.029, -2.031),
        (lambda ours: checks.relative("x", "-200", ours, 1e-4), -199.981, -199.979),
        # 3.5 standard errors of a difference, 0.1 sqrt(2), and half a digit: 0.50.
        (lambda ours: checks.simulated("x", "1.00", ours, 0.1, 1000), 1.49, 1.51),
    ],
)
def test_a_check_holds_only_within_its_tolerance(judge, inside, outside):
    assert [judge(ours).holds for ours in (inside, outside, math.nan)] == [True, False, False]
    assert "differs" in checks.check_table([judge(outside)])


def test_standard_errors_are_those_of_normal_theory():
    draws = np.random.default_rng(0).standard_normal(250_000)
    assert checks.mean_error(draws) == pytest.approx(1 / 500, rel=0.01)
    # The error of the median rests on 1,000 spacings, so it is itself uncertain by 3%.
    assert checks.median_error(draws) == pytest.approx(math.sqrt(math.pi / 2) / 500, rel=0.1)
