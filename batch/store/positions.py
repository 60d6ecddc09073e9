"""Delivered positions and net asset values, now or as they stood when a run ended."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from sqlalchemy import Connection, insert, select

from batch.portfolios.rows import NAV_ROW, POSITION_ROW, Label, PositionRows, Rows, standing_nav
from batch.prices.delivery import Listing
from batch.prices.ledger import is_withdrawn
from batch.store import tables as t
from batch.store.evidence import Evidence, Register
from batch.store.withdrawals import load_exclusions, withdrawing_run

REGISTERS = {
    "positions": Register(t.position_row, t.position_span, POSITION_ROW),
    "nav": Register(t.nav_row, t.nav_span, NAV_ROW),
}


class FundDelivery(NamedTuple):
    id: int
    run_id: int
    name: str
    sha256: str
    configured: bool  # it is a version of the file that the portfolio's settings name


class Delivered(NamedTuple):
    """What is in force for one portfolio."""

    positions: list[PositionRows]  # the configured file, and then the others in their order
    nav: Rows
    dates: dict[int, np.ndarray]  # by delivery, the dates that it speaks of


def delivery_options(kind: str, *, configured: bool) -> str:
    return f"{'configured' if configured else 'added'} {kind}"


def list_deliveries(connection: Connection, instrument_id: int, kind: str) -> list[FundDelivery]:
    """Oldest first, whether or not they are in force."""
    d, spans = t.delivery.c, REGISTERS[kind].spans.c
    ours = select(spans.delivery_id).where(spans.instrument_id == instrument_id)
    query = select(d.id, d.run_id, d.name, d.sha256, d.options == delivery_options(kind, configured=True))
    return [FundDelivery(*row) for row in connection.execute(query.where(d.id.in_(ours)).order_by(d.id))]


def add_positions(
    connection: Connection, instrument_id: int, delivery_id: int, symbol: str, stated: PositionRows
) -> None:
    """A label keeps its number, so that a history that is sent again shares its rows."""
    numbers = {label: number for number, label in enumerate(_labels(connection, instrument_id))}
    used, rows = np.unique(stated.label_numbers), stated.rows.copy()
    if new := [label for label in dict.fromkeys(stated.labels[n] for n in used) if label not in numbers]:
        numbers |= {label: len(numbers) + offset for offset, label in enumerate(new)}
        connection.execute(
            insert(t.position_label),
            [{"instrument_id": instrument_id, "number": numbers[label], **label._asdict()} for label in new],
        )
    rows["label"] = np.array([numbers.get(label, -1) for label in stated.labels])[stated.label_numbers]
    add_rows(connection, "positions", instrument_id, delivery_id, symbol, rows)


def add_rows(
    connection: Connection, kind: str, instrument_id: int, delivery_id: int, symbol: str, rows: Rows
) -> None:
    rows = rows.copy()
    for name in REGISTERS[kind].figures:  # rows are compared by their bytes, which a database does not keep
        rows[name] = np.where(np.isnan(rows[name]), np.nan, rows[name] + 0.0)
    evidence = Evidence(connection, REGISTERS[kind], instrument_id)
    evidence.add(delivery_id, Listing(symbol), rows)
    evidence.save()


def load_delivered(
    connection: Connection, instrument_id: int, configured: set[str], as_of_run: int | None = None
) -> Delivered:
    """`configured` has the kinds for which the portfolio's settings name a file."""
    labels = _labels(connection, instrument_id)
    positions, nav = (
        dict(rows_in_force(connection, instrument_id, kind, kind in configured, as_of_run))
        for kind in REGISTERS
    )
    return Delivered(
        [PositionRows(rows, labels) for rows in positions.values()],
        standing_nav(list(nav.values())),
        {id_: np.unique(rows["date"]) for id_, rows in (positions | nav).items()},
    )


def rows_in_force(
    connection: Connection, instrument_id: int, kind: str, configured: bool, as_of_run: int | None = None
) -> Iterator[tuple[int, Rows]]:
    """The newest version of the configured file that is not withdrawn, and then every other delivery."""
    known = list_deliveries(connection, instrument_id, kind)
    known = [one for one in known if as_of_run is None or one.run_id <= as_of_run]
    if not known:
        return
    exclusions = load_exclusions(connection, [instrument_id], as_of_run)
    stored = {id_: rows for id_, _, rows in Evidence(connection, REGISTERS[kind], instrument_id).deliveries()}

    def standing(wanted: list[FundDelivery]) -> Iterator[tuple[int, Rows]]:
        for one in wanted:
            if len(rows := stored[one.id][~is_withdrawn(exclusions, one.id, stored[one.id]["date"])]):
                yield one.id, rows

    if configured and (newest := next(standing([one for one in known[::-1] if one.configured]), None)):
        yield newest
    yield from standing([one for one in known if not one.configured])


def changes_since(connection: Connection, instrument_id: int, run_id: int) -> list[str]:
    """Sentences on the files that came, and the withdrawals that were made, after a run."""
    ours = [one for kind in REGISTERS for one in list_deliveries(connection, instrument_id, kind)]
    names = [one.name for one in ours if one.run_id > run_id and not withdrawing_run(connection, one.id)]
    w = t.withdrawal.c
    withdrawn = connection.execute(
        select(w.author, w.target, w.reason).where(w.run_id > run_id).order_by(w.run_id)
    )
    return [
        *[f"Delivered since: {', '.join(names[-3:])}."] * bool(names),
        *(f"{author} withdrew {target}: {reason.rstrip('.')}." for author, target, reason in withdrawn),
    ]


def _labels(connection: Connection, instrument_id: int) -> tuple[Label, ...]:
    c = t.position_label.c
    query = select(c.symbol, c.isin, c.currency).where(c.instrument_id == instrument_id).order_by(c.number)
    return tuple(Label(*row) for row in connection.execute(query))
