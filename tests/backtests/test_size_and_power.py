"""A short run of benchmarks/size_and_power.py."""

import pytest

from benchmarks.size_and_power import rejection_rates


def test_no_test_rejects_a_true_model_much_more_than_it_should():
    rates = rejection_rates("true", days=250, level=0.99, paths=300)
    # 5% plus three standard errors
    assert {name: rate for name, (rate, _) in rates.items() if rate > 0.088} == {}


@pytest.mark.parametrize(
    ("model", "tests"),
    [
        ("too low", ["binomial", "kupiec", "conditional_coverage", "acerbi_szekely"]),
        ("static", ["christoffersen", "time_between_failures", "weibull_duration", "dynamic_quantile"]),
        ("thin tail", ["mcneil_frey"]),
    ],
)
def test_each_wrong_model_is_caught_by_the_tests_meant_for_it(model, tests):
    rates = rejection_rates(model, days=1000, level=0.975, paths=60)
    assert [name for name in tests if rates[name][0] < 0.2] == []
