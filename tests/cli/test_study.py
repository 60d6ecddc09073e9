import json
from pathlib import Path

import numpy as np
import pytest

from tests.support import query, random_closes, write_prices

CLOSES = random_closes(120)


@pytest.fixture
def stored(varwatch):
    varwatch(
        "ingest", write_prices("prices.csv", {"ABC": CLOSES, "NEW": CLOSES[:30], "FLAT": CLOSES * 0 + 5})
    )


@pytest.fixture
def no_charts(monkeypatch):
    """Charts take most of a page's time, and have their own tests."""
    monkeypatch.setattr("batch.reports.study.page.svg_chart", lambda *_: "")


def test_the_forecasts_are_those_that_a_run_stores_and_nothing_is_written(varwatch, db, no_charts):
    Path("varwatch.toml").write_text('[methods.slow]\nmethod = "riskmetrics"\nlambda = 0.97\n')
    first, last, following = (f"{day:%Y-%m-%d}" for day in CLOSES.index[[40, 99, 100]])
    grid = "--windows", 60, "--levels", 0.95, "--sides", "short", "--start", following, "--end", following
    varwatch("run", write_prices("p.csv", {"ABC": CLOSES}), "--db", db, "--no-report", *grid)

    flags = "--start", first, "--end", last, "--levels", 0.95, "--side", "short"
    study = json.loads(varwatch("study", "abc", "--db", db, "--json", *flags).stdout)

    rows = query(db, "SELECT * FROM forecasts WHERE lookback = 60").set_index("method")
    forecasts = study["comparison"]["forecasts"]
    assert {one["method"] for one in forecasts} == set(rows.index) > {"slow", "monte_carlo"}
    for one in forecasts:
        row = rows.loc[one["method"]]
        np.testing.assert_array_equal(
            np.array([*one["loss"].values()], float), row[[*one["loss"]]].astype(float)
        )
        assert one["status"] == row["status"]
    assert (study["observations"], study["close"]) == (60, CLOSES.iloc[99])
    assert study["comparison"]["forecast_date"] == following
    assert len(query(db, "SELECT * FROM runs")) == 1


def test_the_nightly_grid_narrows_neither_the_range_nor_the_methods(varwatch, stored, no_charts):
    Path("varwatch.toml").write_text('out = "site"\n[grid]\nmethods = ["normal"]\nstart = 2030-01-01\n')
    study = json.loads(varwatch("study", "ABC", "--end", "2025-01-01", "--json").stdout)
    assert study["observations"] == 119
    assert "garch_gev" in {one["method"] for one in study["comparison"]["forecasts"]}
    assert list(Path("site").resolve().rglob("*.*")) == [Path(study["page"])]
    assert Path(study["page"]).parent.name == "studies"


def test_out_is_a_folder_or_a_page(varwatch, stored, no_charts):
    assert "Study: new/one.HTML" in varwatch("study", "ABC", "--out", "new/one.HTML").stdout
    assert "Tail study of ABC" in Path("new/one.HTML").read_text(encoding="utf-8")
    varwatch("study", "ABC", "--out", "v1.2")
    assert [path.name for path in Path("v1.2").iterdir()] == [
        f"study-ABC-2021-01-05-{CLOSES.index[-1]:%Y-%m-%d}-long.html"
    ]
    assert "prices.csv is a file" in varwatch("study", "ABC", "--out", "prices.csv", status=2).stderr
    assert "Cannot write" in varwatch("study", "ABC", "--out", "prices.csv/a.html", status=1).stderr


def test_symbols_that_look_like_paths_get_their_own_files_in_the_folder(varwatch, no_charts):
    symbols = ("../A/B", "A:B", "A_B")
    varwatch("ingest", write_prices("prices.csv", dict.fromkeys(symbols, CLOSES)))
    for symbol in symbols:
        varwatch("study", symbol, "--out", "out")
    assert [page.parent for page in Path().rglob("*.html")] == [Path("out")] * 3


def test_suspect_days_are_named_if_they_are_in_the_range(varwatch, no_charts):
    split = CLOSES.copy()
    split.iloc[80:] /= 10
    varwatch("ingest", write_prices("prices.csv", {"ABC": split}))
    before, day = (f"{date:%Y-%m-%d}" for date in CLOSES.index[79:81])
    (suspect,) = json.loads(varwatch("study", "ABC", "--json").stdout)["suspect_days"]
    assert suspect["date"] == day and "split" in suspect["reason"]
    assert json.loads(varwatch("study", "ABC", "--json", "--end", before).stdout)["suspect_days"] == []


def test_a_portfolio_has_returns_but_no_price(varwatch, no_charts):
    Path("varwatch.toml").write_text('[[portfolios]]\nname = "BOOK"\nvalue = 1000\nweights = { ABC = 0.5 }\n')
    varwatch(
        "run", write_prices("p.csv", {"ABC": CLOSES}), "--methods", "normal", "--windows", 50, "--no-report"
    )
    study = json.loads(varwatch("study", "BOOK", "--json").stdout)
    assert study["returns"]["lowest"] == pytest.approx(np.log1p(CLOSES.pct_change().min() / 2))
    assert {one["price"] for one in study["comparison"]["forecasts"]} == {None}


def test_bad_requests_say_why_and_write_nothing(varwatch, stored):
    varwatch("ingest", "--yields", write_prices("rates.csv", {"WIBOR": CLOSES / 20}))
    for arguments, cause in [
        (["XYZ"], "There is no instrument XYZ. The database has: ABC"),
        (["NEW"], "NEW has 29 returns, and a study needs 30"),
        (["ABC", "--start", "2030-01-01"], "0 returns in that range"),
        (["ABC", "--start", "2021-03-01", "--end", "2021-02-01"], "is after the end"),
        (["ABC", "--end", "2021"], "YYYY-MM-DD"),
        (["ABC", "--levels", "99"], "--levels"),
        (["ABC", "--side", "both"], "--side"),
        (["FLAT"], "all equal"),
        (["WIBOR"], "a series of yields"),
        (["ABC", "--db", "absent.db"], "no varwatch data"),
    ]:
        assert cause in varwatch("study", *arguments, status=2).stderr
    assert not Path("reports").exists() and not Path("absent.db").exists()
