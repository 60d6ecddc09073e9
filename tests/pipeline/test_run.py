"""A run from files to views, against plain calculations."""

import hashlib
import json
import math
from itertools import pairwise

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from tests.support import assert_same_results, query, random_closes, write_prices

SMALL = ("--methods", "historical,normal", "--windows", "50,100", "--no-report")
ONE = "method = 'historical' AND lookback = 50 AND level = 0.95"


def plain_forecasts(closes, lookback, rank, sign=1):
    """Historical simulation by sorting: the rank-th largest loss of the days before."""
    losses = [-sign * math.log(b / a) for a, b in pairwise(closes)]
    rows = [
        (f"{closes.index[i + 1]:%Y-%m-%d}", sorted(losses[i - lookback : i])[-rank], losses[i])
        for i in range(lookback, len(losses))
    ]
    return pd.DataFrame(rows, columns=["date", "var", "loss"])


def plain_backtest(hits, tail):
    n, x = len(hits), sum(hits)
    ratio = 2 * (stats.binom.logpmf(x, n, x / n) - stats.binom.logpmf(x, n, tail))
    table = np.zeros((2, 2))
    for before, after in pairwise(hits):
        table[int(before), int(after)] += 1
    independence = stats.chi2_contingency(table, correction=False, lambda_="log-likelihood").pvalue
    cumulative = stats.binom.cdf(x, n, tail)
    zone = "green" if cumulative < 0.95 else "yellow" if cumulative < 0.9999 else "red"
    return [n, x, x / n, ratio, stats.chi2.sf(ratio, 1), independence], zone


@pytest.mark.parametrize(("side", "sign"), [("long", 1), ("short", -1)])
def test_views_match_a_plain_calculation(varwatch, db, side, sign):
    closes = random_closes(620)
    varwatch("run", write_prices("p.csv", {"AAA": closes}), *SMALL, "--sides", "long,short", "--db", db)
    expected, chosen = plain_forecasts(closes, 50, 3, sign), f"{ONE} AND side = '{side}'"

    stored = query(db, f"SELECT date, var, loss, exceeded FROM forecasts WHERE {chosen} ORDER BY date")
    pd.testing.assert_frame_equal(stored.iloc[:-1, :3], expected, rtol=1e-12)
    expected["hit"] = expected["loss"] > expected["var"]
    assert stored["exceeded"][:-1].tolist() == expected["hit"].tolist()

    listed = query(db, f"SELECT date, excess FROM exceedances WHERE {chosen} ORDER BY date")
    hits = expected[expected["hit"]]
    assert listed["date"].tolist() == hits["date"].tolist()
    assert listed["excess"].tolist() == pytest.approx((hits["loss"] - hits["var"]).tolist())

    periods = {
        "all": expected,
        "last250": expected.tail(250),
        **dict(list(expected.groupby(expected["date"].str[:4]))),
    }
    tested = query(db, f"SELECT * FROM backtests WHERE {chosen}").set_index("period")
    assert set(tested.index) == set(periods) == {"all", "last250", "2021", "2022", "2023"}
    for period, days in periods.items():
        numbers, zone = plain_backtest(days["hit"].tolist(), 0.05)
        row = tested.loc[period]
        names = ["observations", "exceedances", "rate", "kupiec_lr", "kupiec_p", "christoffersen_p"]
        assert row[names].tolist() == pytest.approx(numbers)
        assert (row["zone"], row["first_date"], row["last_date"]) == (
            zone,
            days["date"].min(),
            days["date"].max(),
        )


def test_the_next_trading_day_has_a_forecast_and_no_loss(varwatch, db):
    closes = random_closes(300, start="2020-06-01")[:"2020-12-23"]
    varwatch("run", write_prices("p.csv", {"AAA": closes}), *SMALL, "--db", db)
    row = query(db, f"SELECT * FROM forecasts WHERE {ONE} AND loss IS NULL").squeeze()
    assert row["date"] == "2020-12-28"  # GPW is closed from Christmas Eve, and then it is the weekend
    assert row["var"] == pytest.approx(sorted(-np.diff(np.log(closes))[-50:])[-3])
    assert np.isnan(row["exceeded"])


def test_both_databases_and_any_number_of_workers_give_the_same_numbers(varwatch, postgres_url):
    file = write_prices("p.csv", {"AAA": random_closes(130), "BBB": random_closes(90, 2)})
    flags = (file, "--windows", "50,75", "--no-report")
    varwatch("run", *flags, "--db", "one.db")
    varwatch("run", *flags, "--db", postgres_url, "--workers", 2)
    assert_same_results("one.db", postgres_url)
    assert query("one.db", "SELECT count(DISTINCT method) AS n FROM forecasts")["n"][0] >= 20


def test_a_second_run_changes_nothing(varwatch, db):
    file = write_prices("p.csv", {"AAA": random_closes(150)})
    varwatch("run", file, *SMALL, "--db", db)
    second = json.loads(varwatch("run", file, *SMALL, "--db", db, "--again", "--json").stdout)
    assert (second["files_read"], second["prices_added"], second["forecasts_added"]) == (1, 0, 0)
    assert query(db, "SELECT DISTINCT run_id FROM forecasts")["run_id"].tolist() == [1]
    assert query(db, "SELECT * FROM superseded_forecasts").empty


def test_a_grid_grown_piece_by_piece_equals_one_run(varwatch, db):
    file = write_prices("p.csv", {"AAA": random_closes(320)})
    common = ("run", file, "--no-report", "--db", db)
    varwatch(
        *common,
        "--methods",
        "ewma_t",
        "--windows",
        50,
        "--levels",
        0.99,
        "--start",
        "2021-06-01",
        "--end",
        "2021-09-30",
    )
    varwatch(*common, "--methods", "ewma_t", "--windows", 50, "--levels", 0.95, "--start", "2021-08-01")
    whole = ("--methods", "ewma_t,gpd", "--windows", "50,100", "--levels", "0.95,0.99")
    varwatch(*common, *whole)
    varwatch("run", file, "--no-report", "--db", "fresh.db", *whole)
    assert_same_results(db, "fresh.db")
    assert query(db, "SELECT * FROM superseded_forecasts").empty


def test_start_and_end_bound_the_forecasts_but_not_the_windows(varwatch):
    closes = random_closes(300)
    varwatch(
        "run", write_prices("p.csv", {"AAA": closes}), *SMALL, "--start", "2021-06-01", "--end", "2021-06-30"
    )
    stored = query("varwatch.db", f"SELECT date, var FROM forecasts WHERE {ONE} ORDER BY date")
    expected = plain_forecasts(closes, 50, 3).query("'2021-06-01' <= date <= '2021-06-30'")
    assert stored["date"].tolist() == expected["date"].tolist()
    assert stored["var"].tolist() == pytest.approx(expected["var"].tolist())


def test_the_official_model_is_computed_beside_any_grid(varwatch, tmp_path):
    (tmp_path / "varwatch.toml").write_text('[official]\nmethod = "riskmetrics"\nlookback = 60')
    varwatch("run", write_prices("p.csv", {"AAA": random_closes(120)}), *SMALL, "--levels", 0.95)
    stored = query("varwatch.db", "SELECT DISTINCT method, lookback, level FROM forecasts WHERE level = 0.99")
    assert stored.values.tolist() == [["riskmetrics", 60, 0.99]]


def test_one_method_runs_twice_under_two_names(varwatch, tmp_path):
    (tmp_path / "varwatch.toml").write_text('[methods.slow]\nmethod = "riskmetrics"\nlambda = 0.97')
    file = write_prices("p.csv", {"AAA": random_closes(60)})
    varwatch("run", file, "--methods", "slow,riskmetrics", "--windows", 50, "--levels", 0.99, "--no-report")
    models = query("varwatch.db", "SELECT method, base_method, parameters FROM models").set_index("method")
    assert json.loads(models["parameters"]["slow"])["lambda"] == 0.97
    assert json.loads(models["parameters"]["riskmetrics"])["lambda"] == 0.94
    var = query("varwatch.db", "SELECT method, var FROM forecasts WHERE loss IS NULL").set_index("method")[
        "var"
    ]
    assert var["slow"] != var["riskmetrics"]


def test_a_flat_share_has_status_none_and_stops_no_other(varwatch, db):
    flat = random_closes(200, 3)
    flat.iloc[60:160] = flat.iloc[60]
    file = write_prices("p.csv", {"AAA": random_closes(200), "BBB": random_closes(200, 2), "FLAT": flat})
    varwatch("run", file, *SMALL, "--db", db)
    none = query(db, f"SELECT symbol, var, exceeded FROM forecasts WHERE status = 'none' AND {ONE}")
    assert none["symbol"].tolist() == ["FLAT"] * 50  # 99 zero returns hold 50 windows of 50
    assert none[["var", "exceeded"]].isna().all(axis=None)
    tested = query(
        db, f"SELECT symbol, observations, none_days FROM backtests WHERE {ONE} AND period = 'all'"
    )
    assert sorted(tested.values.tolist()) == [["AAA", 149, 0], ["BBB", 149, 0], ["FLAT", 99, 50]]


def test_a_loss_equal_to_the_var_is_no_exceedance(varwatch, db):
    closes = random_closes(60) * 0 + [10.0, 9.9] * 30
    varwatch("run", write_prices("p.csv", {"TICK": closes}), *SMALL, "--db", db)
    assert len(query(db, f"SELECT * FROM forecasts WHERE {ONE} AND loss = var AND exceeded = 0")) == 5
    assert query(db, f"SELECT * FROM exceedances WHERE {ONE}").empty


def test_fitted_parameters_are_queryable(varwatch, db):
    closes = random_closes(101)
    varwatch(
        "run",
        write_prices("p.csv", {"AAA": closes}),
        "--methods",
        "gpd_hill",
        "--windows",
        100,
        "--no-report",
        "--db",
        db,
    )
    top = np.sort(-np.diff(np.log(closes)))[::-1][:11]
    stored = query(db, "SELECT value FROM fitted_parameters WHERE parameter = 'xi'")
    assert stored["value"].tolist() == pytest.approx([np.mean(np.log(top[:10] / top[10]))], abs=1e-9)


def test_a_run_records_its_inputs_and_counts(varwatch, db):
    file = write_prices("p.csv", {"AAA": random_closes(60)})
    varwatch("run", file, *SMALL, "--db", db)
    run = query(db, "SELECT * FROM runs").squeeze()
    assert (run["status"], run["prices_added"], run["forecasts_added"]) == ("ok", 60, 10 * 2 * 3)
    assert json.loads(run["config"])["grid"]["windows"] == [50, 100]
    assert json.loads(run["timings"])["writing"] > 0
    assert (
        query(db, "SELECT sha256 FROM run_inputs")["sha256"][0]
        == hashlib.sha256(file.read_bytes()).hexdigest()
    )


def test_a_forecast_issued_before_its_day_is_not_backfilled(varwatch, db):
    closes = random_closes(60)
    closes.index = pd.date_range(end=pd.Timestamp.today().normalize(), periods=60)
    varwatch("run", write_prices("p.csv", {"AAA": closes}), *SMALL, "--db", db)
    stored = query(db, f"SELECT backfilled FROM forecasts WHERE {ONE} ORDER BY date")
    assert stored["backfilled"].tolist() == [1] * 9 + [0]
