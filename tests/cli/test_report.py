import json
from pathlib import Path

import pytest

from tests.reports.nightly.market import configure, day
from tests.reports.pages import Page
from tests.support import query, random_closes, write_prices


@pytest.fixture
def filled(varwatch):
    configure('[[portfolios]]\nname = "BOOK"\nvalue = 1e6\nweights = "equal"')
    varwatch(
        "run", write_prices("prices.csv", {"A": random_closes(90), "B": random_closes(90, 2)}), "--no-report"
    )


def test_the_report_needs_neither_the_files_nor_the_settings(varwatch, filled):
    varwatch("report", "--out", "with")
    Path("prices.csv").unlink()
    Path("varwatch.toml").unlink()
    result = json.loads(varwatch("report", "--json").stdout)
    assert (result["status"], result["forecasts_added"]) == ("ok", 0)
    front, expected = Page(result["report"]), Page("with/index.html")
    assert front.text("tomorrow") == expected.text("tomorrow")
    assert front.follow("BOOK").text("positions") == expected.follow("BOOK").text("positions")


def test_supervisory_packs_are_written_into_the_folder(varwatch, filled):
    flags = ("--supervisory", "--as-of", day(80), "--regime", "ucits", "--lang", "pl", "--symbols", "a, book")
    paths = varwatch("report", *flags, "--out", "packs").stdout.splitlines()
    stems = [f"packs/pack-{symbol}-{day(80)}-ucits-pl" for symbol in ("A", "BOOK")]
    assert paths == [stem + suffix for stem in stems for suffix in (".html", ".xlsx")]
    assert sorted(map(str, Path("packs").iterdir())) == paths
    packs = json.loads(varwatch("report", "--supervisory", "--as-reported", "--json").stdout)["packs"]
    assert packs[0] == f"reports/pack-BOOK-{day(89)}-crr-en-as-reported.html"


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--start", "1/2/2021"], "--start: '1/2/2021' is not a date"),
        (["--start", day(80), "--end", day(70)], "is after the end"),
        (["--start", "2030-01-01"], f"The backtests run from {day(31)} to {day(89)}"),
        (["--end", "2001-01-01"], "nothing to rank"),
        (["--lang", "pl"], "Add --supervisory"),
        (["--supervisory", "--end", day(70)], "A pack takes --as-of"),
        (["--supervisory", "--as-of", "soon"], "--as-of: 'soon' is not a date"),
        (["--db", "missing.db"], "There is no varwatch data"),
    ],
)
def test_bad_usage_changes_nothing(varwatch, filled, flags, message):
    assert message in varwatch("report", *flags, status=2).stderr
    assert not Path("reports").exists() and not Path("missing.db").exists()
    assert len(query("varwatch.db", "SELECT * FROM runs")) == 1
