"""Renders every page of the report, on the workers, and puts it in place."""

import logging
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import partial
from itertools import chain
from pathlib import Path

from batch.config import Settings
from batch.domain.instruments import Instrument, Kind
from batch.league.rates import Counts, RateKey, RateStudy, count_series
from batch.league.table import ScorePool, Scores
from batch.pipeline.freshness import PriceMonitor
from batch.pipeline.pack.write import write_packs
from batch.pipeline.record import Run
from batch.pipeline.report import archive, context
from batch.pipeline.report.current import report_basis, still_stands
from batch.pipeline.report.instrument import load_results
from batch.pipeline.workers import Workers
from batch.progress import progress
from batch.reports.formats import page_name
from batch.reports.nightly.facts import Listing, PackLink, ReportContext, UniverseResults
from batch.reports.nightly.instrument import instrument_page
from batch.reports.nightly.overview import Overview
from batch.reports.nightly.summary import Summary
from batch.reports.nightly.universe import for_overview, issues_page, universe_pages
from batch.store.access import snapshot
from batch.store.database import Connection, Database
from batch.supervisory.assessment import Assessment

log = logging.getLogger(__name__)

_TASKS_PER_WORKER, _MOST_PAGES_PER_TASK = 4, 8


def render_report(run: Run, workers: Workers, period: context.Period) -> Path:
    """Render and publish the report, and give the path of its first page. `period` bounds the ranking."""
    out = run.settings.out
    earlier = archive.list_issues(out)
    with run.transaction():
        shown_run, monitor = context.find_shown_run(run), PriceMonitor(run.connection, run.settings)
        # Rendering a night again must not hide that night's restatements.
        previous = next((issue.run_id for issue in earlier if issue.run_id < shown_run), 0)
        report = context.load_context(run, monitor, period, previous)
        listings = context.load_listings(run, monitor, shown_run, report.issued_at)
        if earlier and still_stands(run, earlier[0], report, listings.values()):
            log.info("Nothing has changed, so the report of run %d stands.", earlier[0].run_id)
            return out / archive.INDEX
        basis = report_basis(run, run.id, report, listings.values())
        descriptions = context.describe_models(run.connection)
    with archive.drafting(out, report) as draft:
        packs = _write_packs(run, draft.folder)
        written = _write_instruments(
            run, workers, _Job(run.database, run.settings, report, packs, draft.folder), listings
        )
        summaries, universe = _pooled(written, report, descriptions)
        with run.transaction():
            health = context.load_health(run, shown_run)
        overview = Overview(report, list(listings.values()), summaries)
        pages, front = universe_pages(
            overview, universe, health, packs, f"{archive.ISSUED}/{draft.issue.name}/"
        )
        for name, page in pages.items():
            archive.write_page(draft.folder / name, page)
        keep_days = run.settings.reports.keep_days
        expired = [
            issue for issue in earlier if keep_days and (report.issued_at - issue.issued_at).days >= keep_days
        ]
        kept = [draft.issue, *(issue for issue in earlier if issue not in expired)]
        index = draft.publish(front, partial(issues_page, report, kept, keep_days), basis)
        draft.discard(expired)
    return index


@dataclass(frozen=True)
class _Written:
    """What the universe's pages need from an instrument whose own page is done."""

    summary: Summary
    counts: dict[RateKey, Counts]
    scores: Scores | None


def _pooled(
    written: Iterable[_Written], report: ReportContext, descriptions: dict[str, tuple[str, str]]
) -> tuple[list[Summary], UniverseResults]:
    """Takes in each instrument as it arrives, and keeps only what the universe's pages show."""
    summaries, study, pool = [], RateStudy(), ScorePool()
    for one in written:
        summaries.append(one.summary)
        # A portfolio would count its members a second time.
        if one.summary.listing.kind is Kind.PRICE:
            study.add(one.counts)
            if one.scores:
                pool.add(one.scores)
    league, lookbacks = pool.rank(report.official) or (None, {})
    panels = study.panels(report.official.level)
    return summaries, UniverseResults(
        study.instruments, panels, study.troubles(), league, lookbacks, descriptions
    )


@dataclass(frozen=True)
class _Job:
    database: Database
    settings: Settings
    report: ReportContext
    packs: dict[str, PackLink]
    folder: Path


def _write_instruments(
    run: Run, workers: Workers, job: _Job, listings: dict[Instrument, Listing]
) -> Iterator[_Written]:
    items = list(listings.items())
    step = min(len(items) // (_TASKS_PER_WORKER * workers.size), _MOST_PAGES_PER_TASK) or 1
    tasks = (items[start : start + step] for start in range(0, len(items), step))
    results = chain.from_iterable(workers.map(partial(_write_several, job), tasks))
    with progress("Reporting", len(listings)) as advance:
        for instrument, result in zip(listings, results, strict=True):
            if isinstance(result, _Written):
                yield result
            elif isinstance(result, OSError):
                raise result
            else:
                with run.isolated(f"The page of {instrument.symbol}"):
                    raise result
            advance()


def _write_several(job: _Job, items: list[tuple[Instrument, Listing]]) -> list[_Written | Exception]:
    """They share a connection, since a new one must first learn the schema and prepare its statements.

    An error is returned, since raising it would end the other instruments' tasks too.
    """
    written: list[_Written | Exception] = []
    while len(written) < len(items):
        try:
            with snapshot(job.database) as connection:
                for item in items[len(written) :]:
                    written.append(_write_instrument(connection, job, *item))
        except Exception as error:
            written.append(error)
    return written[: len(items)]


def _write_instrument(
    connection: Connection, job: _Job, instrument: Instrument, listing: Listing
) -> _Written:
    results, scores = load_results(connection, job.settings, job.report, instrument, listing)
    page, summary = instrument_page(results, job.report, job.packs.get(listing.symbol))
    counts = count_series(results.backtests, results.table)
    archive.write_page(job.folder / page_name(listing.symbol), page)
    return _Written(for_overview(summary, job.report), counts, scores)


def _write_packs(run: Run, folder: Path) -> dict[str, PackLink]:
    links = {}

    def link(assessment: Assessment, page: Path) -> None:
        from batch.reports.pack.contents import broken_conditions  # only a night with a pack waits for it

        links[assessment.inputs.symbol] = PackLink(
            assessment.inputs.symbol, page.stem, broken_conditions(assessment)
        )

    with run.isolated("The supervisory pack"):
        write_packs(run.database, run.settings, folder, nightly=True, on_skip=run.notice, on_written=link)
    return links
