"""Day files give the same prices however they are shared out among runs, transactions and workers."""

import logging
import random
from pathlib import Path
from unittest.mock import Mock

import numpy as np
import pytest

from batch import progress
from batch.domain.calendar import get_calendar
from batch.pipeline.ingest import deriving, files, intake
from batch.store import pending, tallying
from tests.support import assert_sealed, query

HEADER = "Data,Nazwa,ISIN,Waluta,Kurs zamknięcia,Zmiana,Wolumen\n"
DAYS = get_calendar().sessions("2024-01-02", "2024-02-05").tolist()
DB = "varwatch.db"


def write_day(day, *rows):
    """Each row is the name, ISIN, currency, close and Zmiana."""
    Path("days").mkdir(exist_ok=True)
    lines = (f"{day},{','.join(map(str, row))},9\n" for row in rows)
    (path := Path(f"days/{day}.csv")).write_text(HEADER + "".join(lines), encoding="utf-8")
    return path


def write_market(seed, shares=5):
    """Shares are suspended, renamed, split and stale. Gives the files, and the closes by ISIN and day."""
    chance, closes, paths = random.Random(seed), {}, []
    names, prices = [f"S{number}" for number in range(shares)], [50.0] * shares
    for day in DAYS:
        rows = []
        for number in (number for number in range(shares) if chance.random() > 0.1):
            names[number] += "X" * (chance.random() < 0.05)
            change = round(chance.gauss(0, 2), 2) if number or chance.random() < 0.2 else 0
            prices[number] = round(prices[number] * (1 + change / 100) / (1 + (chance.random() < 0.03)), 4)
            closes[isin := f"PLSHARE000{number}0", str(day)] = prices[number]
            rows.append((names[number], isin, "PLN", prices[number], change))
        paths.append(write_day(day, *rows))
    return paths, closes


def stored(url, view, columns="*"):
    frame = query(url, f"SELECT {columns} FROM {view}").astype(str)
    return sorted(map(tuple, frame.values.tolist()), key=str)


def prices_and_flags(url):
    return (
        stored(url, "daily_returns", "symbol, date, close, log_return"),
        stored(url, "data_quality", "symbol, date, kind, detail, suspect"),
    )


@pytest.mark.parametrize("seed", range(2))
def test_nights_and_short_transactions_give_what_one_transaction_gives(varwatch, monkeypatch, seed):
    paths, closes = write_market(seed)
    varwatch("ingest", "days")
    found = query(DB, "SELECT isin, date, close FROM daily_returns JOIN instruments USING (symbol)")
    assert {(isin, date): close for isin, date, close in found.values.tolist()} == closes
    for path in paths:
        varwatch("ingest", path, "--db", "nightly.db")
    monkeypatch.setattr(files, "_ROWS_PER_TRANSACTION", 12)
    varwatch("ingest", "days", "--db", "short.db")
    for url in ("nightly.db", "short.db"):
        assert prices_and_flags(url) == prices_and_flags(DB)
        varwatch("verify", "--all", "--db", url)


def test_workers_give_what_one_process_gives_and_report_a_bad_file_in_its_turn(varwatch, monkeypatch, db):
    paths, _ = write_market(2)
    paths[7].write_text(HEADER + f"{DAYS[7]},S1,PLSHARE00010,PLN,oops,0,9\n", encoding="utf-8")
    Path("days/actions.csv").write_text(f"symbol,date,type,value\nS1,{DAYS[3]},return,1%\n")
    alone = varwatch("ingest", "days", "--db", "alone.db", status=3)
    monkeypatch.setenv("VARWATCH_WORKERS", "2")
    monkeypatch.setattr(intake, "_DERIVED_PER_TASK", 2)
    monkeypatch.setattr(pending, "_MOST_ROWS", 10)
    monkeypatch.setattr(tallying, "_ROWS_WORTH_A_TASK", 1)
    shared = varwatch("ingest", "days", "--db", db, status=3)
    assert f"{paths[7]}, line 2: 'oops' is not a number" in shared.stderr
    assert shared.stdout == alone.stdout
    assert prices_and_flags(db) == prices_and_flags("alone.db")
    assert_sealed(db)


@pytest.mark.parametrize(
    ("rows", "cause"),
    [
        ([("ALFA", "PLALFA000011", "EUR", 10, 0)], "are in EUR, but the stored ones are in PLN"),
        (
            [("ALFA", "PLALFA000011", "PLN", 10, 0), ("BETA", "PLALFA000011", "PLN", 11, 0)],
            "two of its names",
        ),
    ],
)
def test_a_share_that_came_the_same_way_for_days_is_still_checked(varwatch, rows, cause):
    for day in DAYS[:3]:
        write_day(day, ("ALFA", "PLALFA000011", "PLN", 10, 0))
    write_day(DAYS[3], *rows)
    write_day("2099-01-05", ("ALFA", "PLALFA000011", "PLN", 10, 0))
    said = varwatch("ingest", "days", status=3).stderr
    assert cause in said and "2099-01-05, in the future" in said
    assert len(stored(DB, "daily_returns")) == 3


def test_a_later_day_that_changes_the_unit_changes_the_earlier_closes(varwatch):
    for day, currency, close in zip(DAYS, ("GBP", "GBP", "GBX"), (10, 11, 1210), strict=False):
        varwatch("ingest", write_day(day, ("ALFA", "PLALFA000011", currency, close, 10)))
    closes = query(DB, "SELECT close FROM daily_returns ORDER BY date")["close"]
    np.testing.assert_allclose(closes, [1000, 1100, 1210])


def test_a_long_folder_derives_each_share_once(varwatch, monkeypatch):
    for day in get_calendar().sessions("2022-01-03", "2023-03-01").tolist():
        write_day(day, ("ALFA", "PLALFA000011", "PLN", 10, 0), ("BETA", "PLBETA000011", "PLN", 20, 0))
    monkeypatch.setattr(deriving, "derive_prices", spy := Mock(wraps=deriving.derive_prices))
    varwatch("ingest", "days")
    assert spy.call_count == 2


def test_deriving_shows_its_progress_only_when_it_is_slow(varwatch, monkeypatch, caplog):
    write_market(3)
    with caplog.at_level(logging.INFO):
        assert "Deriving prices" not in varwatch("ingest", "days").stderr
        monkeypatch.setattr(progress, "_SLOW_SECONDS", -1)
        said = varwatch("ingest", "days", "--db", "slow.db").stderr
    assert "Deriving prices: 1 of 5" in said and "Deriving prices: 5 of 5" in said
