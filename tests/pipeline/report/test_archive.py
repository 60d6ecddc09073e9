"""A report appears whole or not at all, and is kept as issued."""

import datetime as dt
import errno
import json
import os
import shutil
import stat
from contextlib import suppress
from pathlib import Path

import pytest
from sqlalchemy.exc import DBAPIError

from batch.pipeline.report import archive, context, render
from batch.store.access import writing
from batch.store.database import Database
from tests.reports.nightly.market import configure, day
from tests.reports.pages import Page
from tests.support import query, random_closes, write_prices

OUT = Path("reports")
BOOK = '[[portfolios]]\nname = "BOOK"\nvalue = 1e6\nweights = "equal"'


@pytest.fixture
def prices(varwatch):
    configure()
    return write_prices("prices.csv", {"A": random_closes(70), "B": random_closes(70, seed=2)})


def contents(folder=OUT):
    return {path: path.is_file() and path.read_bytes() for path in folder.rglob("*")}


def issued():
    return sorted(path.name for path in (OUT / "issued").iterdir() if path.is_dir())


def name(run):
    return f"{day(69)}-run{run}"


def age(run, days):
    path = OUT / "issued" / name(run) / "issue.json"
    then = dt.datetime.now(dt.UTC) - dt.timedelta(days)
    path.write_text(json.dumps({**json.loads(path.read_text()), "issued_at": then.isoformat()}))


def test_each_report_is_kept_as_issued_and_the_users_files_are_left_alone(varwatch, prices):
    (OUT / "issued" / "mine").mkdir(parents=True)
    (OUT / "notes.txt").write_text("mine")
    assert f"Report: {OUT / 'index.html'}" in varwatch("run", prices).stdout
    first = contents(OUT / "issued" / name(1))
    varwatch("report")
    assert contents(OUT / "issued" / name(1)) == first
    assert sorted(path.name for path in OUT.iterdir()) == [
        "earlier.html",
        "index.html",
        "issued",
        "latest",
        "notes.txt",
    ]
    assert issued() == [name(1), name(2), "mine"]
    assert (OUT / "latest").readlink() == Path("issued", name(2))
    assert (OUT / "index.html").read_text().replace(f"issued/{name(2)}/", "") == (
        OUT / "latest/index.html"
    ).read_text()
    for start in ("index.html", "latest/rates.html", f"issued/{name(1)}/index.html"):
        earlier = Page(OUT / start).follow("Earlier reports")
        assert [row[1] for row in earlier.rows("Reports")] == ["2", "1"]
        assert "run 2" in earlier.follow(day(69)).text()


def test_a_run_that_changes_nothing_adds_nothing(varwatch, prices, db):
    configure(BOOK)
    varwatch("run", prices, "--db", db)
    before = contents()
    for arguments in ([prices], []):
        finished = varwatch("run", *arguments, "--db", db)
        assert "the report of run 1 stands" in finished.stderr and "Report: " in finished.stdout
    assert contents() == before


def test_whatever_a_report_shows_is_a_reason_for_a_new_one(varwatch, prices, monkeypatch):
    def next_week(now, settings, day_before=context.day_before):
        return day_before(now, settings) + dt.timedelta(7)

    more = write_prices("more.csv", {"A": random_closes(71)})
    changes = {
        "prices": lambda: varwatch("run", more, "--no-report"),
        "a withdrawal": lambda: varwatch("withdraw", "--file", more, "--reason", "Wrong."),
        "a comment": lambda: varwatch("comment", "A", day(69), "--text", "Seen.", "--author", "Desk"),
        "the settings": lambda: configure("[reports]\nranking_days = 200"),
        "the version": lambda: monkeypatch.setattr(context, "__version__", "99"),
        "later prices": lambda: monkeypatch.setattr(context, "day_before", next_week),
        "a lost page": (OUT / "latest/rates.html").unlink,
        "a lost first page": (OUT / "index.html").unlink,
    }
    varwatch("run", prices)
    for change, make in changes.items():
        make()
        count = len(issued())
        varwatch("run")
        varwatch("run")
        assert len(issued()) == count + 1, change


def test_a_problem_is_reported_once_and_so_is_its_end(varwatch, prices):
    Path("bad.csv").write_text("nothing to read")
    varwatch("run", prices)
    for _ in range(2):
        varwatch("run", prices, "bad.csv", status=3)
    varwatch("run", prices)
    assert issued() == [name(1), name(2), name(4)]


def test_the_report_is_staged_in_a_folder_as_open_as_any_other(varwatch, prices, monkeypatch):
    """On Windows a folder made with mode 0o700 gets an owner-only list, which its files keep."""
    modes, mkdir = {}, os.mkdir
    monkeypatch.setattr(
        os, "mkdir", lambda path, mode=0o777: modes.update({str(path): mode}) or mkdir(path, mode)
    )
    varwatch("run", prices)
    assert {mode for path, mode in modes.items() if "staging" in path} == {0o777}


def test_a_users_own_latest_is_not_replaced(varwatch, prices):
    OUT.mkdir()
    (OUT / "latest").write_text("mine")
    varwatch("run", prices)
    assert (OUT / "latest").read_text() == "mine"


def test_a_new_database_does_not_overwrite_an_old_ones_report(varwatch, prices):
    varwatch("run", prices)
    varwatch("run", prices, "--db", "other.db")
    assert issued() == [name(1), f"{name(1)}-2"]


def test_another_user_can_read_the_report_whatever_the_umask(varwatch, prices):
    configure(BOOK)
    before = os.umask(0o077)
    try:
        varwatch("run", prices, "--out", "www/reports")
    finally:
        os.umask(before)
    paths = [Path("www"), *Path("www").rglob("*")]
    assert any(path.suffix == ".xlsx" for path in paths)
    assert all(stat.S_IMODE(path.stat().st_mode) == (0o755 if path.is_dir() else 0o644) for path in paths)


@pytest.mark.parametrize("last_straw", ["instrument-B.html", "list"])
def test_a_full_disk_leaves_the_last_report_whole(varwatch, prices, monkeypatch, last_straw):
    varwatch("run", prices)
    before, write_page = contents(), archive.write_page

    def write_until_full(path, text):
        write_page(path, text[:100] if path.name == last_straw else text)
        if path.name == last_straw:
            raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    with monkeypatch.context() as patch:
        patch.setattr(archive, "write_page", write_until_full)
        assert "No space left on device. The last report is unchanged" in varwatch("report", status=1).stderr
    assert contents() == before
    varwatch("run")
    assert "No space left" in Page(OUT / "index.html").text("health")


def test_a_failed_render_leaves_the_last_report_whole(varwatch, prices, monkeypatch):
    varwatch("run", prices)
    before = contents()
    monkeypatch.setattr(render, "issues_page", lambda *_: 1 / 0)
    assert "The last report is unchanged" in varwatch("report", status=1).stderr
    assert contents() == before


def test_one_failed_page_or_pack_stops_no_other(varwatch, prices, monkeypatch):
    real = render.instrument_page
    monkeypatch.setattr(
        render, "instrument_page", lambda s, *rest: 1 / 0 if s.listing.symbol == "A" else real(s, *rest)
    )
    monkeypatch.setattr(render, "write_packs", lambda *_, **__: [][0])
    varwatch("run", prices, status=3)
    front = Page(OUT / "index.html")
    assert "The page of A failed" in front.text("health") and "The supervisory pack failed" in front.text(
        "health"
    )
    assert list(front.table("VaR and ES for the next trading day")) == ["B"]


def test_a_failed_query_spoils_no_page_that_shares_its_connection(varwatch, db, monkeypatch):
    real, symbols, failing = (
        render.load_results,
        [f"S{n:02}" for n in range(13)],
        ["S01", "S02", "S06", "S12"],
    )

    def load(connection, settings, report, instrument, listing):
        if instrument.symbol in failing:
            with suppress(DBAPIError):  # PostgreSQL then refuses the rest of the transaction
                connection.exec_driver_sql("SELECT nonsense")
            raise ArithmeticError
        return real(connection, settings, report, instrument, listing)

    configure()
    monkeypatch.setattr(render, "load_results", load)
    closes = {symbol: random_closes(70, seed) for seed, symbol in enumerate(symbols)}
    done = varwatch("run", write_prices("p.csv", closes), "--db", db, "--workers", 1, "--json", status=3)
    assert [problem.split()[3] for problem in json.loads(done.stdout)["problems"]] == failing
    shown = Page(OUT / "index.html").table("VaR and ES for the next trading day")
    assert sorted(shown) == [symbol for symbol in symbols if symbol not in failing]


def test_staging_left_by_a_killed_run_is_cleared(varwatch, prices):
    (left := OUT / ".varwatch-staging-abc" / "report").mkdir(parents=True)
    (left / "index.html").write_text("half")
    varwatch("run", prices)
    assert not left.parent.exists()


def test_reports_are_pruned_by_when_they_were_issued(varwatch, prices):
    configure("[reports]\nkeep_days = 0")
    varwatch("run", prices)
    age(1, 31)
    varwatch("report")
    age(2, 29)
    assert issued() == [name(1), name(2)]
    shutil.copytree(OUT / "issued" / name(1), OUT / "issued" / "for the auditor")
    configure("[reports]\nkeep_days = 30")
    varwatch("report")
    assert issued() == [name(2), name(3), "for the auditor"]
    assert [row[1] for row in Page(OUT / "issued/earlier.html").rows("Reports")] == ["3", "2"]


@pytest.mark.parametrize("out", ["prices.csv", "prices.csv/below"])
def test_a_file_in_the_folders_place_is_refused_before_anything_changes(varwatch, prices, out):
    assert "prices.csv is not a folder" in varwatch("run", prices, "--out", out, status=2).stderr
    assert not Path("varwatch.db").exists()


def test_a_folder_that_cannot_be_written_is_refused(varwatch, prices, monkeypatch):
    monkeypatch.setattr(archive.os, "access", lambda _, mode: not mode & os.W_OK)  # no mode keeps root out
    assert "cannot be written" in varwatch("run", prices, status=2).stderr
    assert not OUT.exists()


def test_an_empty_database_renders(varwatch, db):

    with writing(Database(db)):
        pass
    varwatch("report", "--db", db)
    front = Page(OUT / "index.html")
    assert "Nothing to report yet" in front.text() and "No run yet" in front.text("run-status")
    assert "nothing to rank" in front.follow("Which model").text()
    assert query(db, "SELECT command, status FROM runs").values.tolist() == [["report", "ok"]]


def test_a_skipped_pack_is_named_on_the_first_page(varwatch, prices):
    configure('[supervisory]\nsymbols = ["YOUNG"]')
    varwatch("run", write_prices("young.csv", {"YOUNG": random_closes(50)}))
    assert "No supervisory pack: YOUNG has no" in Page(OUT / "index.html").text("health")
