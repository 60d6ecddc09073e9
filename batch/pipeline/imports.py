"""A user's own VaR and P&L, stored as a series like any other."""

import datetime as dt
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from batch.arrays import Ints
from batch.config import Settings
from batch.domain.instruments import Instrument, Kind
from batch.domain.series import IMPORTED_METHOD, MAX_LEVEL, MIN_LEVEL
from batch.domain.symbols import normalise_symbol
from batch.errors import InputError
from batch.forecasting.import_checks import Conventions, check_against, check_import
from batch.forecasting.imported import (
    PNL_KINDS,
    ImportedForecasts,
    ImportRows,
    for_next_day,
    import_rows,
    lost_days,
    plan_import,
)
from batch.pipeline.forecast.saving import carry_out
from batch.pipeline.record import Run, open_database, recorded_run
from batch.pipeline.report.last_run import as_last_run
from batch.pipeline.risk.limits import record_limits
from batch.pipeline.securities import SecurityMaster, calendar_named
from batch.prices.delivery import Listing
from batch.prices.guard import refuse_future
from batch.prices.ledger import DeliveryTerms
from batch.readers import ReadOptions, VarSeries, read_var_series
from batch.readers.words import fold
from batch.store import deliveries, forecasts, pnl, risk, series, updates
from batch.store.access import has_data, reading
from batch.store.history import HistoryReader
from batch.text import counted, one_line

_FEW_CORRECTIONS = 5


@dataclass(frozen=True)
class VarImport:
    path: Path
    name: str
    level: float = 0.99
    var_sign: str | None = None  # how the file writes a loss in VaR and ES: positive or negative
    pnl_sign: str | None = None  # what a positive P&L is: profit or loss
    actual: bool = False  # a column that is just "pnl" is the actual one
    currency: str | None = None
    options: ReadOptions = field(default_factory=ReadOptions)
    pnl_column: str | None = None
    var_for: str | None = None  # the day that a row's VaR is for: same-day or next-day


def import_var(settings: Settings, request: VarImport) -> Run:
    name = normalise_symbol(request.name)
    if not name or request.name.strip() != one_line(request.name.strip()):
        raise InputError("--name must be some plain text.")
    if not MIN_LEVEL <= request.level <= MAX_LEVEL:
        raise InputError(
            f"--level is a confidence from {MIN_LEVEL} to {MAX_LEVEL}, such as 0.99, not {request.level:g}."
        )
    kind = _kind_of(settings, name)
    data, doubts = _read(request, kind, name)
    currency = _currency(request, data)
    rows = import_rows(data.dates, request.level, {n: getattr(data, n) for n in ("var", "es", *PNL_KINDS)})
    if request.var_for == "next-day" and data.var is not None:
        entry = next((entry for entry in settings.instruments if name in entry.names), None)
        rows = for_next_day(rows, calendar_named(settings, entry.calendar if entry else None))
    conventions = Conventions(
        request.level,
        request.var_sign,
        request.pnl_sign,
        request.var_for,
        bool(data.losses),
        fold(data.date_label),
    )
    doubts += check_import(str(request.path), rows, conventions)
    in_force = as_last_run(settings) if has_data(open_database(settings)) else settings
    if kind is Kind.PORTFOLIO and data.var is not None:
        doubts += _check_own_model(in_force, request, data.unit or currency, rows)
    with recorded_run(settings, "import-var") as run:
        _store(run, request, kind or Kind.IMPORTED, data, rows, currency, doubts)
        record_limits(run, in_force)
    return run


def _store(
    run: Run,
    request: VarImport,
    kind: Kind,
    data: VarSeries,
    rows: ImportRows,
    currency: str | None,
    doubts: list[str],
) -> None:
    name = normalise_symbol(request.name)
    with run.transaction() as counts:
        securities = SecurityMaster(run.connection, run.settings)
        instrument = securities.obtain(name, kind)
        source = one_line(str(request.path.resolve()))
        told = f"level {request.level}, VaR sign {request.var_sign}, P&L sign {request.pnl_sign}"
        told += f", VaR for {request.var_for}" * bool(request.var_for)
        delivery_id = deliveries.add_delivery(
            run.connection, run.id, DeliveryTerms(source), data.sha256, data.size, data.notes, told
        )
        doubts += _conflicts(run, request, instrument, rows, currency)
        pnl.add_import(run.connection, instrument.id, delivery_id, Listing(name, currency=currency), rows)
        lost = restate_imports(run, counts, securities, instrument, f"Corrected by {source}.")
        counts["files_read"] += 1
        for doubt in doubts + _dropped_days(request, lost):
            run.notice(name, doubt)


def restate_imports(
    run: Run, counts: Counter[str], securities: SecurityMaster, instrument: Instrument, reason: str
) -> Ints:
    """Store the P&L and the VaR of the imports in force. Gives the days that lose their P&L."""
    connection = run.connection
    imports, currency = pnl.load_imports(connection, instrument.id)
    for kind in PNL_KINDS:
        pnl.save_pnl(connection, instrument.id, run.id, kind, imports.pnl(kind))
    if instrument.kind is not Kind.IMPORTED:
        own = {
            (day, key.level): (var, es)
            for key, one in imports.forecasts().items()
            for day, var, es in zip(one.days.tolist(), one.var.tolist(), one.es.tolist(), strict=True)
        }
        risk.IMPORTED_VAR.replace(connection, instrument.id, run.id, own)
        return np.empty(0, np.int64)
    securities.change(
        instrument, currency=currency or instrument.declared_currency, withdrawn=not len(imports.rows)
    )
    stored, held = updates.load_state(connection, instrument), {}
    for one in stored.series if len(days := stored.outcomes.days) else ():
        rows = forecasts.load_forecasts(connection, [one.id], int(days[0]), int(days[-1]))
        held[one.key] = ImportedForecasts(rows.day, rows.var, rows.es)
    model = series.ensure_model(connection, IMPORTED_METHOD, IMPORTED_METHOD, {}, 1)
    plan, results = plan_import(stored, imports, held, model, reason)
    counts.update(carry_out(run, plan, results))
    return lost_days(plan.layout)


def _check_own_model(settings: Settings, request: VarImport, unit: str | None, rows: ImportRows) -> list[str]:
    """A portfolio's imported VaR is compared with the portfolio's own P&L, so it must be in its money."""
    name, pnl, currency = normalise_symbol(request.name), np.full(len(rows), np.nan), None
    if has_data(database := open_database(settings)):
        with reading(database) as connection:
            if found := SecurityMaster(connection, settings).find(name):
                pnl = HistoryReader(connection, found, []).read().on(rows["date"]).hypothetical
                currency = found.currency
    currency = next((one.currency for one in settings.portfolios if one.name == name), currency)
    if unit and unit != currency:
        raise InputError(
            f"{request.path} is in {unit}, and {name} is in {currency}. Give its VaR in {currency}."
        )
    return check_against(str(request.path), rows["var"], pnl, f"P&L of {name}", request.level)


def _kind_of(settings: Settings, name: str) -> Kind | None:
    """What the name already stands for. Prices cannot take a VaR series."""
    if any(portfolio.name == name for portfolio in settings.portfolios):
        return Kind.PORTFOLIO
    if not has_data(database := open_database(settings)):
        return None
    with reading(database) as connection:
        securities = SecurityMaster(connection, settings)
        if (found := securities.find(name)) is None or found.withdrawn:
            return None
        if found.kind != Kind.PORTFOLIO:
            securities.check_kind(found, Kind.IMPORTED)
    return found.kind


def _read(request: VarImport, kind: Kind | None, name: str) -> tuple[VarSeries, list[str]]:
    """The file, with our kinds of P&L and our signs, and what to say of it."""
    path, doubts = request.path, []
    is_portfolio = kind == Kind.PORTFOLIO
    data = read_var_series(
        path, request.options, need_var=kind is None, need_pnl=not is_portfolio, pnl_column=request.pnl_column
    )
    flipped = ["var", "es"] * (request.var_sign == "negative")
    flipped += {None: data.losses, "loss": PNL_KINDS}.get(request.pnl_sign, ())
    data = replace(data, **{f: 0 - values for f in flipped if (values := getattr(data, f)) is not None})
    # Beside a VaR, a plain P&L is usually the one that the user's model was tested on.
    if data.actual is None and (request.actual or (is_portfolio and data.var is None)):
        data = replace(data, actual=data.hypothetical, hypothetical=None)
    if is_portfolio:
        if data.actual is None and data.var is None:
            raise InputError(
                f"{path} has no VaR and no actual P&L, which are all that the portfolio {name} can take."
            )
        if data.hypothetical is not None and data.actual is None:
            doubts.append(
                f"{path}: its P&L is not used, since {name} has its own. If it is the actual one, pass "
                "--actual."
            )
        data = replace(data, hypothetical=None, theoretical=None)
    for amounts in (getattr(data, kind) for kind in PNL_KINDS):
        if amounts is not None:
            refuse_future(str(path), data.dates[np.isfinite(amounts)], dt.date.today(), "a P&L")
    return data, doubts


def _currency(request: VarImport, data: VarSeries) -> str | None:
    given, stated = request.currency and request.currency.upper(), data.unit if data.unit != "%" else None
    if given and stated and given != stated:
        raise InputError(f"{request.path} is in {stated}, not {given} (--currency). Nothing is converted.")
    return given or stated


def _conflicts(
    run: Run, request: VarImport, instrument: Instrument, rows: ImportRows, currency: str | None
) -> Iterator[str]:
    """Signs that the file is another series than the one whose name it was given."""
    earlier, earlier_currency = pnl.load_imports(run.connection, instrument.id)
    undo = f"If that is a mistake, take it out with: varwatch withdraw --run {run.id} --reason TEXT"
    changed, repeated = earlier.changed_by(rows)
    if changed >= _FEW_CORRECTIONS and 2 * changed > repeated:
        yield (
            f"{request.path} changes {changed:,} of the {repeated:,} days that it shares with earlier "
            "imports "
            f"of {instrument.symbol}. It may be another desk, level, unit or sign. {undo}"
        )
    if currency and earlier_currency and currency != earlier_currency:
        yield (
            f"{request.path} is in {currency}, and earlier imports of {instrument.symbol} are in "
            f"{earlier_currency}. Nothing is converted, and all are now shown as {currency}. {undo}"
        )


def _dropped_days(request: VarImport, dropped: Ints) -> list[str]:
    if not len(dropped):
        return []
    return [
        f"{request.path}: the backtests lose {counted(len(dropped), 'day')}, from "
        f"{dropped[0].astype('datetime64[D]')}. They use the hypothetical P&L once there is any, and skip "
        "a day whose P&L is blank. Import it for those days too."
    ]
