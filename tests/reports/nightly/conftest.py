import numpy as np
import pandas as pd
import pytest

from batch.config import load_settings
from batch.pipeline.imports import VarImport, import_var
from batch.pipeline.ingest.files import Inputs
from batch.pipeline.run import run_all
from tests.reports.nightly.market import (
    DATES,
    DAYS,
    SETTINGS,
    calm_returns,
    closes_from,
    configure,
    day,
    seven,
)
from tests.reports.pages import Page
from tests.support import random_closes, write_prices

EXTRA = f"""
[[instruments]]
symbol = "GONE"
until = {day(199)}

[[portfolios]]
name = "BOOK"
value = 2_000_000
weights = {{ SEVEN = 0.75, WILD = 0.25 }}
"""


@pytest.fixture(scope="session")
def site(tmp_path_factory):
    """A folder with a database and a report that has one of everything."""
    folder = tmp_path_factory.mktemp("site")
    ticked = closes_from(calm_returns())
    ticked.iloc[-5] *= 0.7
    closes = {
        "SEVEN": seven(),
        "WILD": random_closes(DAYS, seed=2),
        "TICK": ticked,
        "LATE": random_closes(DAYS - 3, seed=3),
        "GONE": random_closes(200, seed=4),
        "YOUNG": random_closes(DAYS, seed=5)[-50:],
        "FLAT": pd.Series(10.0, DATES[-100:]),
    }
    both_sides = SETTINGS.replace("[0.99]", '[0.975, 0.99]\nsides = "both"')
    flags = {"database_url": str(folder / "site.db"), "out": folder / "reports", "workers": 1}
    settings = load_settings(configure(EXTRA, both_sides, folder), flags, environment={})
    pnl = np.where(np.arange(DAYS) % 50 == 49, -1500.0, 200.0)
    pd.DataFrame({"var": 1000.0, "pnl": pnl}, DATES).to_csv(folder / "desk.csv")
    import_var(settings, VarImport(folder / "desk.csv", "DESK", currency="EUR"))
    assert not run_all(settings, Inputs([write_prices(folder / "prices.csv", closes)])).run.problems
    return folder


@pytest.fixture
def front(site):
    return Page(site / "reports" / "index.html")
