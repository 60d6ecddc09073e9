"""A database that moves to another machine, whose exp and log differ in the last bit, restates nothing."""

import json
import sys

import numpy as np
import pandas as pd
import pytest

from tests.pipeline.funds.site import DB, configure, prices, run, write
from tests.support import assert_sealed, query, random_closes

AAA, BBB, USD = (random_closes(70, seed) for seed in (1, 2, 3))
DAYS = [f"{day:%Y-%m-%d}" for day in AAA.index]
PACKAGES = ("batch.prices.", "batch.portfolios.", "batch.pipeline.", "batch.readers.")
PAST = (
    "superseded_price",
    "superseded_outcome",
    "superseded_forecasts",
    "position_day WHERE replaced_by_run IS NOT NULL",
)


class OtherNumpy:
    """Two results in three are a neighbouring double. Exact ones stay, as on any processor."""

    def __getattr__(self, name):
        function = getattr(np, name)
        if name not in ("exp", "expm1", "log", "log1p"):
            return function

        def nudged(values):
            results = np.asarray(function(values), float)
            bits = results.view(np.int64)
            inexact = np.isfinite(results) & (results != 0) & (results != 1)
            return (bits + (bits % 3 - 1) * inexact).view(float)[()]

        return nudged


@pytest.fixture
def move(monkeypatch):
    def to_another_processor():
        for name, module in list(sys.modules.items()):
            if name.startswith(PACKAGES) and getattr(module, "np", None) is np:
                monkeypatch.setattr(module, "np", OtherNumpy())

    return to_another_processor


def deliver(days, scale=1):
    """A leveraged fund with a dollar share, a split, and a history that its vendor rescales."""
    split = AAA.where(AAA.index < DAYS[20], AAA / 2)[:days]
    prices("AAA", split, high=split * 1.01, low=split * 0.98)
    rescaled = (BBB[:days] * scale).round(6)
    prices("BBB", rescaled, high=rescaled * 1.02, low=rescaled * 0.99)
    prices("USDPLN", USD[:days] / 25)
    write("actions.csv", f"symbol,date,type,value\nAAA,{DAYS[20]},split,2\nAAA,{DAYS[40]},dividend,0.5\n")
    write("positions.csv", f"date,symbol,quantity\n{DAYS[32]},AAA,9000\n{DAYS[32]},BBB,-1000\n")
    write("nav.csv", "date,nav\n" + "".join(f"{day},{100_000 + n}\n" for n, day in enumerate(DAYS[:days])))
    configure(
        'file = "positions.csv"\nnav = "nav.csv"\ncurrencies = { BBB = "USD" }\nfx = { USD = "USDPLN" }',
        top='actions = "actions.csv"',
    )


def past():
    return {rows: query(DB, f"SELECT count(*) AS n FROM {rows}")["n"][0] for rows in PAST}


@pytest.fixture
def stored(varwatch):
    for days, scale in ((60, 1), (61, 0.97)):
        deliver(days, scale)
        run(varwatch)
    return query(DB, "SELECT * FROM daily_returns ORDER BY symbol, date")


def test_the_next_night_only_adds_its_day(varwatch, stored, move):
    before = past()
    move()
    deliver(62, 0.97)
    result = json.loads(run(varwatch, "--json").stdout)
    assert (result["prices_added"], result["prices_corrected"], result["forecasts_restated"]) == (3, 0, 0)
    assert past() == before
    now = query(DB, f"SELECT * FROM daily_returns WHERE date < '{DAYS[61]}' ORDER BY symbol, date")
    columns = ["symbol", "date", "close", "log_return", "run_id"]
    pd.testing.assert_frame_equal(now[columns], stored[columns], check_exact=True)
    assert_sealed(DB)


def test_a_validator_recomputes_every_forecast(varwatch, stored, move):
    at_home = varwatch("verify", "--all").stdout
    move()
    finished = varwatch("verify", "--all")
    assert finished.stdout == at_home and "0 differences" in at_home
    assert "WARNING" not in finished.stderr
