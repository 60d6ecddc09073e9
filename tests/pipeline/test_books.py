"""Portfolios whose members are stored under other names."""

from pathlib import Path

import numpy as np
import pytest

from tests.support import query, random_closes, write_prices

SHARE, RATE = random_closes(40), random_closes(40, 2)
NAMES = """
[[instruments]]
symbol = "NEW"
aliases = ["OLD"]
[[instruments]]
symbol = "EURPLN"
aliases = ["EUR"]
[[portfolios]]
name = "BOOK"
"""


def run(varwatch, definition, status=0):
    Path("varwatch.toml").write_text(NAMES + definition)
    file = write_prices("p.csv", {"OLD": SHARE, "EUR": RATE})
    return varwatch("run", file, "--methods", "historical", "--windows", 30, "--no-report", status=status)


def last_day():
    return query("varwatch.db", "SELECT * FROM daily_returns WHERE symbol = 'BOOK' ORDER BY date").iloc[-1]


@pytest.mark.parametrize("closing", ["", '{ date = 2021-02-01, symbol = "OLD", shares = 0 }'])
def test_a_holding_under_the_new_name_replaces_that_under_the_old(varwatch, closing):
    run(
        varwatch,
        'holdings = [{ date = 2021-01-04, symbol = "OLD", shares = 100 }, '
        f'{{ date = 2021-02-01, symbol = "NEW", shares = 150 }}, {closing}]',
    )
    assert last_day()["close"] == pytest.approx(150 * SHARE.iloc[-1])


def test_a_rate_named_by_an_alias_is_no_member_of_equal_weights(varwatch):
    run(varwatch, 'value = 100\nweights = "equal"\nfx = { EUR = "EUR" }\ncurrencies = { NEW = "EUR" }')
    assert last_day()["log_return"] == pytest.approx(np.log(SHARE * RATE).diff().iloc[-1])


@pytest.mark.parametrize(
    "weights", ["weights = { OLD = 0.5, NEW = 0.5 }", 'weights = "equal"\nsymbols = ["OLD", "NEW"]']
)
def test_one_share_is_not_weighted_twice(varwatch, weights):
    assert "twice, as OLD and NEW" in run(varwatch, f"value = 100\n{weights}", status=3).stderr
