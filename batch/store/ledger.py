"""An instrument's price ledger: its statements in force, with the terms of their deliveries."""

from typing import Any

import numpy as np
from sqlalchemy import Connection, select

from batch.arrays import Dates
from batch.prices.delivery import BAR, Listing, Quotes
from batch.prices.ledger import Statement, Terms, in_force, is_withdrawn, opening_balance, statement_of
from batch.store import tables as t
from batch.store.bulk import fetch_columns
from batch.store.evidence import Evidence, Register
from batch.store.withdrawals import load_exclusions

QUOTES = Register(t.quote, t.quote_span, BAR)
_EARLIEST: Any = np.datetime64("0001-01-01")
_OPENING = {
    "date": "datetime64[D]",
    "version": np.int64,
    "delivery_id": np.int64,
    **dict.fromkeys(("close", "change", "scale", "quoted_return"), float),
}


class PriceLedger:
    """It includes the statements of any instrument that the settings have joined to this one."""

    def __init__(self, connection: Connection, instrument_id: int) -> None:
        self._evidence = Evidence(connection, QUOTES, instrument_id)
        self.statements: list[Statement] = []
        self.withdrawn: list[Statement] = []  # the rows that are out of force
        joined = connection.scalars(select(t.instrument.c.id).filter_by(joined_to=instrument_id)).all()
        for id_ in (instrument_id, *joined):
            evidence = self._evidence if id_ == instrument_id else Evidence(connection, QUOTES, id_)
            exclusions = load_exclusions(connection, {id_, instrument_id})
            opening = _load_opening(connection, id_)
            # A joined instrument's deliveries can come between ours, so they are then kept one by one.
            after = None if joined else opening["date"].max(initial=_EARLIEST)
            said = [
                Statement(int(ids[-1]), bars, *listing, suppliers=ids if len(ids) > 1 else None)
                for ids, listing, bars in evidence.stored_in_runs(after)
            ]
            self.statements += opening_balance(opening, exclusions)
            self.statements += in_force(said, exclusions) if exclusions else said
            for one in [*opening_balance(opening, []), *said] if exclusions else ():
                if (out := is_withdrawn(exclusions, one.delivery_ids, one.bars["date"])).any():
                    self.withdrawn.append(one.where(out))
        self.statements.sort(key=lambda one: one.delivery_id)

    def __len__(self) -> int:
        """The rows in memory."""
        return len(self._evidence)

    def add(self, delivery_id: int, quotes: Quotes) -> None:
        one = statement_of(quotes, delivery_id)
        self._evidence.add(
            delivery_id, Listing(one.symbol, one.isin, one.currency, one.unit, one.calendar), one.bars
        )
        self.statements.append(one)

    def has_listed(self, symbol: str) -> bool:
        return any(one.symbol == symbol for one in self.statements)

    def save(self) -> None:
        self._evidence.save()

    def withdrawn_days(self, terms: Terms, source: str | None = None) -> Dates:
        """The days with a withdrawn row, or only those that this kind of source gave."""
        days = [np.empty(0, "datetime64[D]")]
        for one in self.withdrawn:
            ids = np.broadcast_to(one.delivery_ids, len(one.bars))
            chosen = [id_ for id_ in np.unique(ids).tolist() if source in (None, terms[id_].source)]
            days.append(one.bars["date"][np.isin(ids, chosen)])
        return np.unique(np.concatenate(days))


def _load_opening(connection: Connection, instrument_id: int) -> dict[str, np.ndarray]:
    o = t.opening_price.c
    query = select(*(o[name] for name in _OPENING)).where(o.instrument_id == instrument_id)
    columns = fetch_columns(connection, query.order_by(o.date, o.version), *_OPENING.values())
    return dict(zip(_OPENING, columns, strict=True))
