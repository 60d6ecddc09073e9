"""Files into the store: names, actions, refusals, and the real vendors' files."""

import datetime as dt
import json
import math

import pytest

from batch.pipeline.ingest import files, reading
from tests.sources.server import gpw_workbook
from tests.support import assert_same_results, query, random_closes, write_prices

SMALL = ("--methods", "historical", "--windows", 50, "--no-report")


def symbols(url="varwatch.db"):
    return sorted(query(url, "SELECT DISTINCT symbol FROM daily_returns")["symbol"])


def log_return(symbol, day, url="varwatch.db"):
    sql = "SELECT log_return FROM daily_returns WHERE symbol = :symbol AND date = :day"
    return query(url, sql, symbol=symbol, day=day)["log_return"].item()


def gpw_day(folder, day, *shares):
    (path := folder / f"{day}.xlsx").write_bytes(gpw_workbook(day, shares))
    return path


def test_a_bad_file_stops_no_other_and_leaves_nothing_of_itself(varwatch, db, tmp_path):
    write_prices("in/good.csv", {"AAA": random_closes(60)})
    (tmp_path / "in/bad.csv").write_text("symbol,date,close\nBBB,2021-01-04,5\nCCC,2021-01-04,0\n")
    finished = varwatch("run", "in", *SMALL, "--db", db, status=3)
    assert "bad.csv" in finished.stderr and "line 3" in finished.stderr
    assert symbols(db) == ["AAA"]
    assert query(db, "SELECT status FROM runs")["status"][0] == "partial"
    assert "line 3" in query(db, "SELECT message FROM run_problems")["message"][0]


def test_too_little_history_fails_the_run_that_brings_it_and_keeps_the_prices(varwatch):
    file = write_prices("p.csv", {"AAA": random_closes(60), "NEW": random_closes(10)})
    assert "NEW has too little history: 9 returns" in varwatch("run", file, *SMALL, status=3).stderr
    assert symbols() == ["AAA", "NEW"]
    assert "NEW has too little history" in varwatch("run", *SMALL).stderr
    next_night = write_prices("next.csv", {"NEW": random_closes(11)[10:]})
    assert "NEW has too little history: 10 returns" in varwatch("run", next_night, *SMALL).stderr


def test_a_run_for_unknown_symbols_alone_changes_nothing(varwatch):
    varwatch("ingest", write_prices("p.csv", {"AAA": random_closes(60)}))
    assert "no instrument ZZZ" in varwatch("run", "--symbols", "ZZZ", *SMALL, status=2).stderr
    assert len(query("varwatch.db", "SELECT * FROM runs")) == 1
    varwatch("run", "--symbols", "ZZZ,AAA", *SMALL, status=3)


@pytest.mark.parametrize("first", [0, 5])
def test_a_year_mistyped_into_the_future_is_refused(varwatch, first):
    closes, typo = random_closes(6), f"{dt.date.today().year + 2}-01-12"
    varwatch("ingest", write_prices("p.csv", {"AAA": closes[:5]}))
    mistyped = closes.rename({closes.index[5]: dt.datetime.fromisoformat(typo)})
    refused = varwatch("ingest", write_prices("typo.csv", {"AAA": mistyped[first:]}), status=3)
    assert f"typo.csv: AAA has a price for {typo}, in the future" in refused.stderr
    assert len(query("varwatch.db", "SELECT * FROM daily_returns")) == 5


def test_a_dry_run_shows_the_reading_and_makes_no_database(varwatch, tmp_path):
    (tmp_path / "pko_d.csv").write_text("Data;Zamknięcie\n14.01.2021;10,5\n15.01.2021;11,25\n", "cp1250")
    (shown,) = json.loads(varwatch("ingest", "pko_d.csv", "--dry-run", "--json").stdout)
    assert [(one["symbol"], one["last_date"], one["last_close"]) for one in shown["series"]] == [
        ("PKO", "2021-01-15", 11.25)
    ]
    assert "11.25" in varwatch("ingest", "pko_d.csv", "--dry-run").stdout
    assert not (tmp_path / "varwatch.db").exists()


def test_every_configured_name_reaches_one_instrument(varwatch, tmp_path):
    closes = random_closes(9)
    varwatch("ingest", write_prices("old.csv", {"CCC": closes[:3]}))
    varwatch("init", "--universe", "wig20")
    varwatch(
        "ingest",
        write_prices("yahoo.csv", {"MDV.WA": closes[3:6]}),
        write_prices("isin.csv", {"PLCCC0000016": closes[6:]}),
    )
    stored = query("varwatch.db", "SELECT symbol, log_return FROM daily_returns")
    assert stored["symbol"].tolist() == ["MDV"] * 9
    assert stored["log_return"].sum() == pytest.approx(math.log(closes.iloc[-1] / closes.iloc[0]))


def test_one_instrument_under_two_names_must_agree_with_itself(varwatch):
    varwatch("init", "--universe", "wig20")
    file = write_prices("p.csv", {"PKO": random_closes(5), "PKOBP": random_closes(5, 2)})
    assert "two of its names" in varwatch("ingest", file, status=3).stderr
    assert symbols() == []


@pytest.mark.parametrize("order", [1, -1])
def test_the_isin_follows_a_rename_and_tells_namesakes_apart(varwatch, tmp_path, order):
    days = [
        gpw_day(tmp_path, "2026-03-02", ("ACME", "PLACME000012", 40, 0)),
        gpw_day(tmp_path, "2026-03-03", ("ACME", "PLOTHER00011", 7, 0), ("NEWCO", "PLACME000012", 41, 2.5)),
    ]
    for day in days[::order]:
        varwatch("ingest", day)
    assert log_return("NEWCO", "2026-03-03") == pytest.approx(math.log(41 / 40))
    assert len(query("varwatch.db", "SELECT * FROM instruments")) == 2


def test_a_split_is_flagged_then_mended_then_withdrawn(varwatch, db, tmp_path):
    closes = random_closes(90)
    raw, day = closes.copy(), f"{closes.index[70]:%Y-%m-%d}"
    raw.iloc[70:] /= 10
    varwatch("run", write_prices("in/p.csv", {"AAA": raw}), *SMALL, "--db", db)
    on_the_day = "SELECT DISTINCT suspect FROM exceedances WHERE date = :day AND loss > 1"
    assert query(db, on_the_day, day=day)["suspect"].tolist() == [1]

    (tmp_path / "in/actions.csv").write_text(f"symbol,date,type,value\nAAA,{day},split,10\n")
    varwatch("run", "in", *SMALL, "--db", db)
    assert log_return("AAA", day, db) == pytest.approx(math.log(closes.iloc[70] / closes.iloc[69]))
    assert query(db, on_the_day, day=day).empty
    assert query(db, "SELECT close FROM daily_returns ORDER BY date")["close"].tolist() == raw.tolist()
    assert "actions.csv" in query(db, "SELECT reason FROM superseded_forecasts")["reason"][0]

    (tmp_path / "in/actions.csv").write_text("symbol,date,type,value\nZZZ,2021-01-05,split,2\n")
    varwatch("ingest", "--actions", "in/actions.csv", "--db", db)
    assert log_return("AAA", day, db) < -2


def test_an_adjusted_file_that_confirms_an_action_restates_nothing(varwatch, tmp_path):
    closes = random_closes(62)
    raw = closes[:60].copy()
    raw.iloc[:55] = (3 * raw.iloc[:55]).round(2)
    (tmp_path / "actions.csv").write_text(f"symbol,date,type,value\nAAA,{raw.index[55]:%Y-%m-%d},split,3\n")
    varwatch("run", write_prices("raw.csv", {"AAA": raw}), "actions.csv", *SMALL)
    for days in (61, 62):
        varwatch("run", write_prices("adjusted.csv", {"AAA": closes[:days]}), *SMALL)
    assert query("varwatch.db", "SELECT * FROM superseded_forecasts").empty
    sql = "SELECT count(*) AS n FROM superseded_prices s JOIN daily_returns USING (symbol, date)"
    assert (
        query("varwatch.db", f"{sql} WHERE replaced_by_run > 1 AND s.log_return != daily_returns.log_return")[
            "n"
        ][0]
        == 0
    )
    varwatch("verify", "--all")


def test_a_member_is_forecast_only_between_its_dates(varwatch, tmp_path):
    (tmp_path / "varwatch.toml").write_text(
        '[[instruments]]\nsymbol = "AAA"\nsince = 2021-04-01\nuntil = 2021-04-30'
    )
    finished = varwatch("run", write_prices("p.csv", {"AAA": random_closes(90)[:"2021-04-30"]}), *SMALL)
    assert query("varwatch.db", "SELECT min(date), max(date) FROM forecasts").values.tolist() == [
        ["2021-04-01", "2021-04-30"]
    ]
    assert "WARNING" not in finished.stderr


def test_yields_may_be_negative_and_get_no_forecast(varwatch):
    file = write_prices("y.csv", {"RATE": (random_closes(80) - 100) / 10})
    varwatch("ingest", file, status=2)
    varwatch("ingest", file, "--yields")
    varwatch("run", write_prices("p.csv", {"AAA": random_closes(60)}), *SMALL)
    assert query("varwatch.db", "SELECT DISTINCT symbol FROM forecasts")["symbol"].tolist() == ["AAA"]
    assert query("varwatch.db", "SELECT min(close) AS low FROM daily_returns")["low"][0] < 0


def test_prices_taken_for_yields_by_mistake_can_be_prices_again(varwatch, tmp_path):
    closes = random_closes(60)
    wrong = closes.drop(closes.index[20])[:55]
    wrong.iloc[10] *= 1.1
    varwatch("run", write_prices("old.csv", {"AAA": wrong}), *SMALL)
    file = write_prices("p.csv", {"AAA": closes})
    assert "is now a yield" in varwatch("run", file, "--yields", *SMALL).stderr
    assert query("varwatch.db", "SELECT * FROM daily_returns WHERE log_return IS NOT NULL").empty

    (tmp_path / "varwatch.toml").write_text('[[instruments]]\nsymbol = "AAA"\nkind = "price"')
    varwatch("run", *SMALL)
    varwatch("run", file, *SMALL, "--db", "fresh.db")
    assert_same_results("varwatch.db", "fresh.db")


def test_symbols_stay_text(varwatch, db):
    names = ["<script>", "../x", "=1+1", "O'Neil", "50%", ":day", "ŻABKA"]
    varwatch("run", write_prices("p.csv", dict.fromkeys(names, random_closes(60))), *SMALL, "--db", db)
    assert sorted(query(db, "SELECT DISTINCT symbol FROM backtests")["symbol"]) == sorted(
        map(str.upper, names)
    )


def test_gpw_days_give_adjusted_returns_and_none_across_the_years(varwatch, market_data):
    varwatch("ingest", market_data / "gpw-days")
    # GPW's own Zmiana, across KGHM's dividend and PZU's split.
    assert log_return("KGHM", "2012-07-12") == pytest.approx(math.log(1.0034))
    assert log_return("PZU", "2015-11-30") == pytest.approx(math.log(1.0089))
    # After the years between the files, a return is that day's Zmiana and not the move since the last close.
    sql = "SELECT r.log_return, change FROM daily_returns r JOIN delivered_prices USING (symbol, date)"
    after_gaps = query("varwatch.db", f"{sql} WHERE date IN ('2015-11-26', '2026-08-06')").dropna()
    assert len(after_gaps) > 600 and after_gaps["log_return"].tolist() == pytest.approx(
        after_gaps["change"].map(math.log1p).tolist()
    )
    assert len(query("varwatch.db", "SELECT * FROM daily_returns WHERE symbol = 'MBANK'")) == 10


@pytest.mark.parametrize("order", [1, -1])
def test_a_rescaled_history_restates_nothing(varwatch, market_data, order):
    for file in ["formats/good/stooq-2018/pko_d.csv", "wig20-2026/pko.txt"][::order]:
        varwatch("run", market_data / file, *SMALL)
    assert query("varwatch.db", "SELECT * FROM superseded_forecasts").empty
    assert query("varwatch.db", "SELECT max(abs(log_return)) AS most FROM daily_returns")["most"][0] < 0.2


def test_our_own_report_is_never_read_as_prices(varwatch, tmp_path):
    (tmp_path / "varwatch.toml").write_text('[[portfolios]]\nname = "BOOK"\nvalue = 1e6\nweights = "equal"')
    write_prices("p.csv", {"AAA": random_closes(300)})
    varwatch("run", ".", *SMALL[:-1])
    assert list(tmp_path.glob("reports/latest/*.xlsx"))
    assert json.loads(varwatch("ingest", ".", "--json").stdout)["files_read"] == 0
    assert "own report" in varwatch("ingest", "reports/index.html", status=2).stderr


def test_a_users_own_index_page_is_not_replaced(varwatch, tmp_path):
    (tmp_path / "index.html").write_text("mine")
    file = write_prices("p.csv", {"AAA": random_closes(60)})
    assert "did not write" in varwatch("run", file, "--out", ".", status=2).stderr
    assert (tmp_path / "index.html").read_text() == "mine"


def test_progress_starts_before_the_files_of_a_folder_are_opened(varwatch, tmp_path, monkeypatch):
    events = []
    for module, name in ((files, "progress"), (files, "is_actions_file"), (reading, "is_actions_file")):
        real = getattr(module, name)
        monkeypatch.setattr(
            module, name, lambda *given, real=real, name=name: events.append(name) or real(*given)
        )
    (tmp_path / "days").mkdir()
    for day in (4, 5, 6):
        (tmp_path / f"days/{day}.csv").write_text(f"symbol,date,close\nAAA,2024-03-0{day},1{day}\n")
    varwatch("ingest", "days")
    # One file is tried before the database is opened.
    assert events == ["is_actions_file", "progress", *["is_actions_file"] * 3]
