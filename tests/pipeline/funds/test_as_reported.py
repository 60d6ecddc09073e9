"""A pack as it was reported does not depend on what is withdrawn later."""

import re
from pathlib import Path

import numpy as np
import pytest

from batch.config import load_settings
from batch.pipeline.positions import load_positions
from batch.pipeline.securities import SecurityMaster
from batch.store.access import reading
from batch.store.database import Database
from batch.store.history import HistoryReader
from batch.store.price_history import actions_as_of
from tests.pipeline.funds.site import AAA, BBB, DAYS, DB, configure, prices, run, write


@pytest.mark.parametrize(
    "portfolio",
    [
        'weights = "equal"\nvalue = 1e6',
        'weights = "equal"\nsymbols = ["AAA", "BBB"]\nvalue = 1e6',
        "weights = { AAA = 0.7, BBB = 0.3 }\nvalue = 1e6",
        'file = "held.csv"',
    ],
)
def test_withdrawing_all_of_a_members_prices_leaves_the_reported_pack_alone(varwatch, portfolio):
    def reported():
        written = varwatch("report", "--supervisory", "--as-reported", "--symbols", "BOOK").stdout.split()
        return Path(next(name for name in written if name.endswith(".html"))).read_text(encoding="utf-8")

    def figures(page):
        return re.findall(r">(−?[\d,.]+%?)<", page)

    prices("AAA", AAA)
    prices("BBB", BBB)
    write("held.csv", f"date,symbol,quantity\n{DAYS[0]},AAA,100\n{DAYS[0]},BBB,50\n")
    configure(portfolio, more='[supervisory]\nregime = "ucits"')
    run(varwatch)
    before = reported()
    varwatch("withdraw", "--file", "BBB.csv", "--reason", "Wrong share", status=(0, 3))
    after = reported()
    assert len(figures(before)) > 30 and figures(after) == figures(before)
    assert "do not reproduce" not in after


JOINED = '[[instruments]]\nsymbol = "AAA"\naliases = ["LATER"]'


def book_as_of(run_id):
    """The book behind the returns as they stood then. It is None unless it gives those returns."""
    settings = load_settings()
    with reading(Database(DB)) as connection:
        securities = SecurityMaster(connection, settings)
        reader = HistoryReader(connection, securities.find("BOOK"), [])
        return load_positions(
            connection, securities, reader, np.array(DAYS[-20:], "datetime64[D]"), run_id
        ).book


def test_a_past_book_has_the_actions_of_the_instruments_that_were_joined_to_a_member_then(varwatch):
    prices("AAA", AAA[:20])
    prices("LATER", AAA[20:40])
    prices("BBB", BBB)
    write("prices/actions.csv", f"symbol,date,type,value\nLATER,{DAYS[40]},return,-50%\n")
    write("held.csv", f"date,symbol,quantity\n{DAYS[0]},AAA,100\n{DAYS[0]},BBB,50\n")
    configure('file = "held.csv"')
    varwatch("ingest", "prices")
    configure('file = "held.csv"', more=JOINED)
    run(varwatch)
    before, delisted = 100 * AAA.iloc[39] + 50 * BBB.iloc[39], 50 * AAA.iloc[39] + 50 * BBB.iloc[40]
    assert book_as_of(2).returns[-5] == pytest.approx(np.log(delisted / before))


def test_past_actions_follow_the_joins_of_their_time(varwatch):
    prices("AAA", AAA)
    write("prices/splits.csv", f"symbol,date,type,value\nLATER,{DAYS[30]},split,2\n")
    # A join lasts until an entry for the instrument leaves the name out.
    for settings in ("", JOINED, '[[instruments]]\nsymbol = "AAA"', JOINED, ""):
        write("varwatch.toml", settings)
        varwatch("ingest", "prices")
    with reading(Database(DB)) as connection:
        member = SecurityMaster(connection, load_settings()).find("AAA")
        assert [len(actions_as_of(connection, member, run_id)) for run_id in range(1, 6)] == [0, 1, 0, 1, 1]
