"""What the pages say of portfolios: actions, trades, the user's own model, and one meaning of "passes"."""

import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from tests.reports.nightly.market import DATES, DAYS, calm_returns, closes_from, configure, day, seven
from tests.reports.pages import Page
from tests.support import query, random_closes, write_prices

BOOK = '[supervisory]\nsymbols = []\n[[portfolios]]\nname = "BOOK"\nvalue = 1e6\nweights = { AAA = 1 }\n'


def test_an_actual_loss_needs_action_until_it_has_a_comment(varwatch):
    configure(BOOK)
    varwatch("run", write_prices("prices.csv", {"AAA": closes_from(calm_returns())}))
    Path("actual.csv").write_text(f"date,pnl\n{day(-3)},-50000\n{day(-1)},-60000\n")
    varwatch("import-var", "actual.csv", "--name", "BOOK")
    varwatch("report")
    front = Page("reports/index.html")
    assert f"BOOK lost more than its VaR on {day(-1)}: 60,000 actual" in front.text("actions")
    assert day(-3) in front.text("actions") and "No loss exceeded" not in front.text()
    varwatch("comment", "BOOK", day(-3), "--text", "A fee.", "--cause", "other", "--author", "risk")
    varwatch("report")
    front = Page("reports/index.html")
    assert (
        day(-3) not in front.text("actions") and "other" in front.follow("BOOK").table("Exceedances")[day(-3)]
    )


def test_a_limit_that_cannot_be_tested_is_not_passed_over(varwatch):
    configure(BOOK + "var_limit = 1000")
    varwatch("run", write_prices("prices.csv", {"AAA": seven()[:50]}))
    assert "BOOK has not been tested against its VaR limit" in Page("reports/index.html").text("actions")


def test_a_limit_that_only_the_pack_has_tested_still_needs_action(varwatch):
    configure(book := BOOK.replace("symbols = []", "nav = { BOOK = 1e5 }"))
    varwatch("run", write_prices("prices.csv", {"AAA": seven()[:70]}), "--no-report")
    configure(book.replace("[supervisory]", '[supervisory]\nregime = "ucits"'))
    varwatch("report")
    assert "20-day VaR as a share of NAV" in Page("reports/index.html").text("actions")
    varwatch("run")
    actions = Page("reports/index.html").text("actions")
    assert "breaches its UCITS limit" in actions and "20-day VaR as a share of NAV" not in actions


def test_a_split_is_no_trade(varwatch):
    row = '{{ date = {}, symbol = "AAA", shares = {} }}'.format
    holdings = f"{row(day(0), 100)}, {row(day(69), 200)}"
    configure(BOOK.replace("weights = { AAA = 1 }", f"holdings = [{holdings}]"))
    closes = seven()[:70]
    closes.iloc[-1] /= 2
    Path("actions.csv").write_text(f"symbol,date,kind,value\nAAA,{day(69)},split,2\n")
    varwatch("run", write_prices("prices.csv", {"AAA": closes}), "--actions", "actions.csv")
    assert "nothing was traded" in Page("reports/index.html").follow("BOOK").text("change")


def test_a_users_own_var_is_drawn_and_ranked_on_the_same_days(varwatch):
    configure(BOOK)
    varwatch("run", write_prices("prices.csv", {"AAA": seven()}), "--no-report")
    own = pd.DataFrame({"var": 41_500.0}, DATES[-200:])
    own.to_csv("own.csv")
    varwatch("import-var", "own.csv", "--name", "BOOK")
    varwatch("report")
    page = Page("reports/index.html").follow("BOOK")
    losses = -seven().pct_change()[-200:]
    excess = np.log1p(-0.0415) - np.log1p(-losses)
    error = 1e4 * np.mean(np.where(excess > 0, 0.99 * excess, -0.01 * excess))
    row = page.table("Ranking of models")["your imported model"]
    assert (row[1], row[-2]) == (f"{(losses > 0.0415).mean():.2%}", "4.15%")
    assert page.table("Statistics of the ranking")["your imported model"][2] == f"{error:.3f}"
    assert "on the same 200 days" in page.text("own-model") and "minus your imported VaR" in page.text(
        "chart"
    )
    assert len(query("varwatch.db", "SELECT * FROM imported_var")) == 200

    varwatch("withdraw", "--file", "own.csv", "--reason", "Another fund's")
    varwatch("report")
    assert not Page("reports/index.html").follow("BOOK").has("own-model")
    assert len(query("varwatch.db", "SELECT * FROM superseded_imported_var")) == 200


@pytest.mark.parametrize(("column", "size", "message"), [("var", 0.04, "unit"), ("VaR (EUR)", 4e4, "in EUR")])
def test_an_own_var_in_another_unit_is_refused(varwatch, column, size, message):
    configure(BOOK)
    varwatch("run", write_prices("prices.csv", {"AAA": seven()[:80]}), "--no-report")
    pd.DataFrame({column: size}, DATES[:80]).to_csv("own.csv")
    assert message in varwatch("import-var", "own.csv", "--name", "BOOK", status=2).stderr


def test_the_grid_the_ranking_and_the_count_of_passes_agree(front):
    for symbol in ("SEVEN", "WILD", "TICK", "BOOK"):
        page = front.follow(symbol)
        ranked = {
            name.removesuffix(" (official)"): row[0] for name, row in page.table("Ranking of models").items()
        }
        grid = {
            f"{method} {lookback}": re.sub(r" \d+ in \d+$", "", cell)
            for method, row in page.table("Verdicts at 99%, long position").items()
            for lookback, cell in zip((30, 40, 60), row, strict=True)
            if cell
        }
        passing = list(ranked.values()).count("passes")
        assert grid == ranked and f"{passing or 'none'} of {'' if passing else 'the '}5 models" in page.text(
            "ranking"
        )


def test_a_move_is_the_same_percent_on_every_page(front):
    page, fall = front.follow("TICK"), 1 - 0.7 * np.exp(calm_returns()[-5])
    assert (
        page.rows("Exceedances")[0][1]
        == front.table("Earlier exceedances")["TICK ◇ suspect day"][1]
        == f"{fall:.2%}"
    )
    assert f"{fall:.1%}" in page.table("Flags")[day(-5)][1]


def test_the_first_page_of_many_instruments_stays_short(varwatch):
    configure(settings='[official]\nmethod = "normal"\nlookback = 30')
    closes = {f"S{n:02}": random_closes(DAYS, n)[:35] for n in range(31)}
    varwatch(
        "run", write_prices("prices.csv", closes), "--methods", "normal", "--windows", 30, "--levels", 0.99
    )
    front, label = Page("reports/index.html"), "VaR and ES for the next trading day"
    shown, every = front.table(label), front.follow("Every instrument").table(label)
    assert len(every) == 31 and len(shown) == 15
    assert max(every, key=lambda symbol: float(every[symbol][0][:-1])) in shown


def test_an_actual_loss_on_an_empty_book_is_both_listed_and_drawn(varwatch):
    row = '{{ date = {}, symbol = "AAA", shares = {} }}'.format
    holdings = f"holdings = [{row(day(0), 100)}, {row(day(75), 0)}]"
    configure(BOOK.replace("value = 1e6\nweights = { AAA = 1 }", holdings))
    varwatch("run", write_prices("prices.csv", {"AAA": closes_from(calm_returns())[:85]}))
    Path("actual.csv").write_text(f"date,pnl\n{day(80)},-50\n")
    varwatch("import-var", "actual.csv", "--name", "BOOK")
    varwatch("report")
    page = Page("reports/index.html").follow("BOOK")
    assert list(page.table("Exceedances")) == [day(80)]
    (ring,) = page.part("chart").xpath(".//path[@class='exceedance'][@fill='none']/@d")
    assert ring.count("M") == 1
