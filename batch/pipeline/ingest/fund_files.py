"""Takes in files of positions and of NAV: the portfolios' own, and any that arrive among prices."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterable
from contextlib import suppress
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np

from batch.config import Settings
from batch.domain.instruments import Instrument, Kind
from batch.domain.symbols import normalise_symbol
from batch.errors import InputError
from batch.pipeline.books import configured_files
from batch.pipeline.ingest.known_files import checksum, delivery_name
from batch.pipeline.record import Run
from batch.pipeline.securities import SecurityMaster
from batch.portfolios.rows import ALWAYS, PositionRows
from batch.portfolios.settings import PortfolioSettings
from batch.prices.ledger import DeliveryTerms
from batch.progress import watched
from batch.readers import ReadOptions
from batch.readers.fund_files import fund_file_kind
from batch.readers.nav import NavFile, read_nav
from batch.readers.positions import PositionsFile, read_positions
from batch.readers.words import fold
from batch.store import deliveries, positions
from batch.store.withdrawals import withdrawing_run
from batch.text import counted, name_days

FundFile = PositionsFile | NavFile
_NAV_NAME = re.compile(r"(navs?|wan)[ \d]*")


def with_files_read(settings: Settings) -> Settings:
    """Puts the files' checksums and yield series on the run's record. A bad file is reported later."""
    portfolios = []
    for portfolio in settings.portfolios:
        checksums, series = {}, set[str]()
        for kind, path in configured_files(portfolio).items():
            checksums[kind] = checksum(path) or ""
            with suppress(InputError):
                if kind == "positions":
                    series = _yield_series(_read(kind, path, as_statement=not portfolio.value))
        portfolios.append(
            portfolio.model_copy(update={"checksums": checksums, "yield_series": tuple(sorted(series))})
        )
    return settings.model_copy(update={"portfolios": tuple(portfolios)})


def sort_out(settings: Settings, paths: Iterable[Path]) -> tuple[list[Path], list[tuple[str, Path]]]:
    """The other files, and those of positions or NAV with their kind. The configured ones are in neither."""
    configured = {path.resolve() for one in settings.portfolios for path in configured_files(one).values()}
    others: list[Path] = []
    found: list[tuple[str, Path]] = []
    for path in watched("Looking for positions and NAV", list(paths)):
        if not settings.portfolios:
            others.append(path)
        elif path.resolve() not in configured:
            kind = fund_file_kind(path, named_for_portfolio=bool(_named_in(settings, path.stem)))
            if kind and (kind == "positions" or _is_our_nav(settings, path)):
                found.append((kind, path))
            else:
                others.append(path)
    return others, found


def take_configured_files(run: Run, *, again: bool) -> None:
    readers: dict[tuple[str, Path], list[PortfolioSettings]] = defaultdict(list)
    for portfolio in run.settings.portfolios:
        for kind, path in configured_files(portfolio).items():
            readers[kind, path.resolve()].append(portfolio)
    for (kind, path), portfolios in readers.items():
        with run.isolated(str(path)), run.transaction() as counts:
            file = _read(kind, path, as_statement=not all(one.value for one in portfolios))
            owned = {one.name: key for one in portfolios for key in file.portfolios if _is_for(key, one)}
            for portfolio in (one for one in portfolios if one.name not in owned):
                run.problem(portfolio.name, f"{path} has no rows for the portfolio {portfolio.name}.")
            _take(run, counts, kind, path, file, owned, configured=True, again=again)


def take_fund_files(run: Run, files: Iterable[tuple[str, Path]], *, again: bool) -> None:
    for kind, path in files:
        with run.isolated(str(path)), run.transaction() as counts:
            if not again and _was_taken(run, kind, path):
                continue
            file = _read(kind, path)
            _take(
                run, counts, kind, path, file, _owners(run, kind, path, file), configured=False, again=again
            )


def describe_fund_file(kind: str, path: Path, options: ReadOptions) -> dict[str, Any]:
    """For a dry run. The options are those of prices, and do not apply."""
    file = _read(kind, path)
    count = sum(
        len(part.rows if isinstance(part, PositionRows) else part) for part in file.portfolios.values()
    )
    return {"notes": (f"read as {counted(count, 'row')} of {kind}", *file.notes), "series": []}


def _read(kind: str, path: Path, *, as_statement: bool = True) -> FundFile:
    return _read_version(kind, path.resolve(), checksum(path), as_statement)


@lru_cache(maxsize=4)
def _read_version(kind: str, path: Path, sha256: str | None, as_statement: bool) -> FundFile:
    return read_positions(path, as_statement=as_statement) if kind == "positions" else read_nav(path)


def _yield_series(file: FundFile) -> set[str]:
    parts = (rows for rows in file.portfolios.values() if isinstance(rows, PositionRows))
    return {name for rows in parts for name in rows.yield_series()}


def _is_for(key: str | None, portfolio: PortfolioSettings) -> bool:
    return key is None or normalise_symbol(key) == portfolio.name


def _named_in(settings: Settings, *texts: str) -> list[str]:
    """The portfolios with the longest name among the words of the first text that has any."""
    for text in texts:
        if names := [one.name for one in settings.portfolios if f" {fold(one.name)} " in f" {fold(text)} "]:
            return [name for name in names if len(name) == max(map(len, names))]
    return []


def _is_our_nav(settings: Settings, path: Path) -> bool:
    """Otherwise it holds the prices of some fund's units."""
    if _NAV_NAME.fullmatch(fold(path.stem)) or _named_in(settings, path.stem):
        return True
    with suppress(InputError):
        return any(
            key and _is_for(key, one) for key in _read("nav", path).portfolios for one in settings.portfolios
        )
    return False


def _owners(run: Run, kind: str, path: Path, file: FundFile) -> dict[str, str | None]:
    """By its column, its name, or being the only portfolio that can take it."""
    portfolios = run.settings.portfolios
    if None not in file.portfolios:
        owned = {one.name: key for one in portfolios for key in file.portfolios if _is_for(key, one)}
        strangers = ", ".join(str(key) for key in file.portfolios if key not in owned.values())
        if not owned:
            raise InputError(f"{path} is for {strangers}, and no such portfolio is in the settings.")
        if strangers:
            run.notice(str(path), f"{path} also has rows for {strangers}, which the settings do not name.")
        return owned
    able = [one for one in portfolios if one.weights is None or kind == "nav"]
    expecting = [one for one in able if kind in configured_files(one)]
    names = _named_in(run.settings, path.stem, path.parent.name) or [
        one.name for one in (expecting if kind == "nav" else []) or able
    ]
    if len(names) != 1:
        raise InputError(
            f"{path} holds {'positions' if kind == 'positions' else 'net asset values'}, but does not say "
            "whose. Put the portfolio's name in the file's name, or in a column named portfolio."
        )
    return {names[0]: None}


def _was_taken(run: Run, kind: str, path: Path) -> bool:
    """An old file left in a folder must not undo a later one or its own withdrawal.

    Its name counts too, since that can give its date or its portfolio.
    """
    options, sha256 = positions.delivery_options(kind, configured=False), checksum(path)
    namesakes = [
        one
        for one in deliveries.list_deliveries(run.connection)
        if one.options == options and Path(one.name).parts[-1:] == (path.name,)
    ]
    same = [one for one in namesakes if one.sha256 == sha256]
    here = [one for one in namesakes if one.name == delivery_name(path)]
    if same and here and here[-1] not in same and not withdrawing_run(run.connection, here[-1].id):
        return bool(withdrawing_run(run.connection, same[-1].id))  # old contents put back are a correction
    return bool(same)


def _take(
    run: Run,
    counts: Counter[str],
    kind: str,
    path: Path,
    file: FundFile,
    owned: dict[str, str | None],
    *,
    configured: bool,
    again: bool,
) -> None:
    securities = SecurityMaster(run.connection, run.settings)
    portfolios = {one.name: one for one in run.settings.portfolios}
    instruments = {name: securities.obtain(name, Kind.PORTFOLIO) for name in owned}
    if configured and not again:
        owned = {
            name: key for name, key in owned.items() if _is_new_version(run, kind, file, instruments[name])
        }
    if not owned:
        return
    for name, key in owned.items():
        if isinstance(file, NavFile) and (others := file.currencies[key] - {portfolios[name].currency}):
            raise InputError(
                f"{path} gives a NAV in {min(others)}, but {name} is in {portfolios[name].currency}."
            )
    terms, options = (
        DeliveryTerms(delivery_name(path)),
        positions.delivery_options(kind, configured=configured),
    )
    id_ = deliveries.add_delivery(run.connection, run.id, terms, file.sha256, file.size, file.notes, options)
    counts["files_read"] += 1
    for note in (note for note in file.notes if note.startswith("Warning: ")):
        run.notice(terms.name, f"{terms.name}: {note.removeprefix('Warning: ')}.")
    for name, key in owned.items():
        stated, instrument = file.portfolios[key], instruments[name]
        if configured:
            _note_dropped_dates(
                run, kind, path, instrument, stated.rows if isinstance(stated, PositionRows) else stated
            )
        if isinstance(stated, PositionRows):
            positions.add_positions(run.connection, instrument.id, id_, name, stated)
        else:
            positions.add_rows(run.connection, kind, instrument.id, id_, name, stated)
    if not configured and (series := _yield_series(file)):
        _declare_yields(run, set(owned), series)


def _is_new_version(run: Run, kind: str, file: FundFile, instrument: Instrument) -> bool:
    versions = [
        one for one in positions.list_deliveries(run.connection, instrument.id, kind) if one.configured
    ]
    same = [one for one in versions if one.sha256 == file.sha256]
    if same and (by := withdrawing_run(run.connection, same[-1].id)):
        run.notice(file.name, f"{file.name} was withdrawn in run {by}, and stays out. --again takes it in.")
        return False
    standing = (one for one in versions[::-1] if not withdrawing_run(run.connection, one.id))
    return next(standing, None) not in same


def _note_dropped_dates(run: Run, kind: str, path: Path, instrument: Instrument, rows: np.ndarray) -> None:
    known = {one.id: one for one in positions.list_deliveries(run.connection, instrument.id, kind)}
    id_, before = next(positions.rows_in_force(run.connection, instrument.id, kind, True), (0, rows))
    dropped = np.setdiff1d(before["date"], np.r_[rows["date"], ALWAYS])
    if len(dropped) and known[id_].configured:
        run.notice(
            instrument.symbol,
            f"{path} no longer has rows for {name_days(dropped.tolist())}. It replaces its earlier version "
            "whole, so a file of one day belongs in the inbox or on the command line.",
        )


def _declare_yields(run: Run, names: set[str], series: set[str]) -> None:
    """So that the prices that follow in this run are read as yields."""
    portfolios = tuple(
        one.model_copy(update={"yield_series": tuple(sorted({*one.yield_series, *series}))})
        if one.name in names
        else one
        for one in run.settings.portfolios
    )
    run.settings = run.settings.model_copy(update={"portfolios": portfolios})
