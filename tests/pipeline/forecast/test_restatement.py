"""Corrections restate what they touch, keep what was reported, and end where a fresh run does."""

import numpy as np
import pytest

from tests.support import FORECAST_KEYS, assert_same_results, query, random_closes, write_prices

GRID = (
    "--methods",
    "historical,ewma_t,monte_carlo",
    "--windows",
    "30,50",
    "--sides",
    "long,short",
    "--no-report",
)
ONE = "symbol = 'AAA' AND method = 'historical' AND lookback = 50 AND level = 0.99 AND side = 'long'"


def fresh_run(varwatch, prices, *flags):
    varwatch("run", write_prices("fresh.csv", prices), *GRID, *flags, "--db", "fresh.db")
    return "fresh.db"


def dates(closes, first, last):
    return closes.index[first : last + 1].strftime("%Y-%m-%d").tolist()


def test_thirty_nights_with_a_missed_one_and_a_correction_equal_one_run(varwatch, db, tmp_path):
    (tmp_path / "varwatch.toml").write_text('[[portfolios]]\nname = "BOOK"\nvalue = 1e6\nweights = "equal"')
    truth = {"AAA": random_closes(280, start="2020-12-01"), "BBB": random_closes(280, 2, "2020-12-01")}
    truth["BBB"] = truth["BBB"].drop(truth["BBB"].index[262])  # suspended for a day
    sent = {symbol: closes.copy() for symbol, closes in truth.items()}
    sent["AAA"].iloc[255] *= 0.9
    days, last = truth["AAA"].index, None
    for night in range(250, 280):  # the year turns on the way
        if night == 258:
            continue
        new = {
            s: c[(c.index > last) & (c.index <= days[night])] if last else c[: days[night]]
            for s, c in sent.items()
        }
        write_prices(f"inbox/{night}.csv", new)
        if night == 270:
            write_prices("inbox/270-correction.csv", {"AAA": truth["AAA"].iloc[[255]]})
        varwatch("run", "inbox", *GRID, "--db", db)
        last = days[night]
    assert_same_results(db, fresh_run(varwatch, truth))
    assert "0 differences" in varwatch("verify", "--all", "--db", db).stdout


def test_a_correction_restates_exactly_the_windows_that_hold_it(varwatch, db):
    closes = random_closes(200)
    wrong = closes.copy()
    wrong.iloc[100] *= 0.8
    varwatch("run", write_prices("p.csv", {"AAA": wrong, "BBB": closes}), *GRID, "--db", db)
    before = query(db, f"SELECT date, var, es, exceeded, run_id FROM forecasts WHERE {ONE} ORDER BY date")
    # Other flags than before: what is stored is restated all the same.
    fix = write_prices("fix.csv", {"AAA": closes.iloc[[100]]})
    varwatch("run", fix, *GRID, "--methods", "historical", "--windows", 50, "--end", "2021-02-01", "--db", db)

    # The returns of days 100 and 101 change, and they are in the windows of days 101 to 151.
    restated = query(db, f"SELECT date FROM forecasts WHERE {ONE} AND run_id = 2 ORDER BY date")
    assert restated["date"].tolist() == dates(closes, 101, 151)
    # Day 100 keeps its VaR, but is no longer an exceedance.
    kept = query(db, f"SELECT * FROM superseded_forecasts WHERE {ONE} ORDER BY date")
    reported = before[before["date"].isin(dates(closes, 100, 151))]
    assert kept[before.columns].values.tolist() == reported.values.tolist()
    assert kept["exceeded"][0] == 1
    assert set(kept["replaced_by_run"]) == {2}
    assert dates(closes, 100, 100)[0] in kept["reason"][0] and "fix.csv" in kept["reason"][0]
    assert query(db, "SELECT * FROM superseded_forecasts WHERE symbol = 'BBB'").empty

    old = query(
        db, "SELECT close, source, run_id, replaced_by_run FROM superseded_prices ORDER BY date"
    ).iloc[0]
    assert (old["close"], old["source"][-5:], old["run_id"], old["replaced_by_run"]) == (
        wrong.iloc[100],
        "p.csv",
        1,
        2,
    )
    assert_same_results(db, fresh_run(varwatch, {"AAA": closes, "BBB": closes}))


def test_an_old_file_left_in_place_does_not_undo_a_correction(varwatch):
    closes = random_closes(80)
    write_prices("prices/b.csv", {"AAA": closes})
    varwatch("ingest", "prices")
    write_prices("prices/a.csv", {"AAA": closes.iloc[[40]] * 1.1})
    for _ in range(2):
        varwatch("ingest", "prices")
    assert (
        query("varwatch.db", "SELECT close FROM daily_returns ORDER BY date")["close"][40]
        == closes.iloc[40] * 1.1
    )
    varwatch("ingest", "prices/b.csv", "--again")
    assert (
        query("varwatch.db", "SELECT close FROM daily_returns ORDER BY date")["close"][40] == closes.iloc[40]
    )


def test_a_crash_changes_no_forecast_up_to_its_own_day(varwatch):
    closes = random_closes(120)
    crashed = closes.copy()
    crashed.iloc[90:] *= 0.8 * closes.iloc[89] / closes.iloc[90]
    varwatch("run", write_prices("p.csv", {"CALM": closes, "CRASH": crashed}), "--windows", 50, "--no-report")
    day = dates(closes, 90, 90)[0]
    sql = "SELECT var, es FROM forecasts WHERE symbol = :symbol AND date <= :day ORDER BY " + FORECAST_KEYS
    assert query("varwatch.db", sql, symbol="CRASH", day=day).equals(
        query("varwatch.db", sql, symbol="CALM", day=day)
    )
    verdicts = query(
        "varwatch.db", "SELECT exceeded FROM forecasts WHERE symbol = 'CRASH' AND date = :day", day=day
    )
    assert len(verdicts) >= 60 and verdicts["exceeded"].all()


def test_a_changed_parameter_restates_that_method_alone(varwatch, db, tmp_path):
    file, flags = write_prices("p.csv", {"AAA": random_closes(70)}), ("--windows", 50, "--no-report")
    varwatch("run", file, "--methods", "riskmetrics,normal", *flags, "--db", db)
    (tmp_path / "varwatch.toml").write_text("[methods.riskmetrics]\nlambda = 0.97")
    for url in (db, "fresh.db"):
        varwatch("run", file, "--methods", "riskmetrics,normal", *flags, "--db", url)
    kept = query(db, "SELECT method, parameters, reason FROM superseded_forecasts")
    assert len(kept) == 20 * 3 and set(kept["method"]) == {"riskmetrics"}
    assert "lambda 0.94 to 0.97" in kept["reason"][0] and "0.94" in kept["parameters"][0]
    assert_same_results(db, "fresh.db")


def test_a_forecast_for_a_day_that_never_traded_is_kept_as_superseded(varwatch):
    closes = random_closes(70)
    varwatch("run", write_prices("p.csv", {"AAA": closes[:60]}), *GRID)
    varwatch("run", write_prices("p.csv", {"AAA": closes.drop(closes.index[60])}), *GRID)
    kept = query("varwatch.db", f"SELECT date, var, reason FROM superseded_forecasts WHERE {ONE}").squeeze()
    moved = query(
        "varwatch.db", f"SELECT var FROM forecasts WHERE {ONE} AND date = :day", day=dates(closes, 61, 61)[0]
    )
    assert (kept["date"], kept["var"]) == (dates(closes, 60, 60)[0], moved["var"][0])
    assert "no return" in kept["reason"]


@pytest.mark.parametrize("seed", range(4))
def test_any_order_of_pieces_and_corrections_equals_one_run(varwatch, seed):
    random, closes = np.random.default_rng(seed), random_closes(160, seed)
    sent = closes.copy()
    wrong = random.choice(np.arange(5, 155, 6), 3, replace=False)
    sent.iloc[wrong] *= 1.07
    late = random.choice(np.arange(8, 150, 6), 2, replace=False)
    on_time = sent.drop(sent.index[late])
    pieces = [on_time[:50], on_time[50:110], on_time[110:], *(closes.iloc[[row]] for row in late)]
    pieces = [pieces[i] for i in random.permutation(len(pieces))] + [closes.iloc[[row]] for row in wrong]
    for number, piece in enumerate(pieces):
        varwatch("ingest", write_prices(f"{number}.csv", {"AAA": piece}))
        if len(query("varwatch.db", "SELECT * FROM daily_returns")) > 40:
            varwatch("run", *GRID)
    assert_same_results("varwatch.db", fresh_run(varwatch, {"AAA": closes}))
