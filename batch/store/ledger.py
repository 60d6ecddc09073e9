"""An instrument's price ledger: its statements in force, with the terms of their deliveries."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from sqlalchemy import Connection, bindparam, exists, select, union

from batch.arrays import Dates
from batch.prices.delivery import BAR, Listing
from batch.prices.ledger import Exclusion, Statement, Terms, in_force, is_withdrawn, opening_balance
from batch.store import tables as t
from batch.store.bulk import fetch_columns
from batch.store.evidence import Evidence, Register, load_listings
from batch.store.pending import PendingRows
from batch.store.withdrawals import load_exclusions

QUOTES = Register(t.quote, t.quote_span, BAR)
_JOINED = select(t.instrument.c.id).filter_by(joined_to=bindparam("id"))
_i = t.instrument.c
_WITH_MORE = union(
    select(_i.joined_to),
    select(t.corporate_action.c.instrument_id),
    select(_i.id).where(
        exists(t.withdrawal.select()) | exists().where(t.opening_price.c.instrument_id == _i.id)
    ),
)
_OPENING: dict[str, Any] = {
    "date": "datetime64[D]",
    "version": np.int64,
    "delivery_id": np.int64,
    **dict.fromkeys(("close", "change", "scale", "quoted_return"), float),
}
_NO_OPENING = {name: np.empty(0, dtype) for name, dtype in _OPENING.items()}


@dataclass(frozen=True)
class _Account:
    """What was delivered under one instrument's id."""

    evidence: Evidence
    exclusions: list[Exclusion]
    opening: dict[str, np.ndarray]

    def statements(self, *, in_runs: bool) -> tuple[list[Statement], list[Statement]]:
        """Those in force, and the rows that are withdrawn."""
        opening, exclusions = self.opening, self.exclusions
        said = [
            Statement(int(ids[-1]), bars, *listing, suppliers=ids if len(ids) > 1 else None)
            for ids, listing, bars in self.evidence.deliveries_in_runs(opening["date"] if in_runs else None)
        ]
        balance = opening_balance(opening, exclusions) if len(opening["date"]) else []
        if not exclusions:
            return balance + said, []
        withdrawn = [
            one.where(out)
            for one in opening_balance(opening, []) + said
            if (out := is_withdrawn(exclusions, one.delivery_ids, one.bars["date"])).any()
        ]
        return balance + in_force(said, exclusions), withdrawn


class LedgerIndex:
    """What two queries tell of every ledger, in place of several for each. It is not kept up to date."""

    def __init__(self, connection: Connection) -> None:
        self.listings = load_listings(connection)
        self.with_more = set(connection.scalars(_WITH_MORE))  # those that may have more than their own quotes


class PriceLedger:
    """It includes the statements of any instrument that the settings have joined to this one."""

    def __init__(self, connection: Connection, instrument_id: int, index: LedgerIndex | None = None) -> None:
        self._evidence = Evidence(
            connection, QUOTES, instrument_id, index.listings[instrument_id] if index else None
        )
        self._accounts = [_Account(self._evidence, [], _NO_OPENING)]
        self._statements: tuple[list[Statement], list[Statement]] | None = None
        # Known to have no joined instrument, corporate action, withdrawal or opening balance.
        self.is_plain = index is not None and instrument_id not in index.with_more
        if not self.is_plain:
            self._accounts = [
                _Account(
                    self._evidence if id_ == instrument_id else Evidence(connection, QUOTES, id_),
                    load_exclusions(connection, {id_, instrument_id}),
                    _load_opening(connection, id_),
                )
                for id_ in (instrument_id, *connection.scalars(_JOINED, {"id": instrument_id}).all())
            ]

    def __len__(self) -> int:
        """The rows in memory."""
        return len(self._evidence)

    @property
    def statements(self) -> list[Statement]:
        """Those in force, oldest first."""
        return self._sorted_out()[0]

    @property
    def withdrawn(self) -> list[Statement]:
        """The rows that are out of force."""
        return self._sorted_out()[1]

    @property
    def is_repetitive(self) -> bool:
        """Whether its statements mostly repeat each other. Here they share their rows, unlike copies."""
        return sum(len(one.bars) for one in self.statements) > 2 * sum(
            len(a.evidence) + len(a.opening["date"]) for a in self._accounts
        )

    def add(self, delivery_id: int, listing: Listing, bars: bytes, first_day: int, last_day: int) -> int:
        """Gives the number of rows that were new."""
        self._statements = None
        return self._evidence.add_packed(delivery_id, listing, bars, first_day, last_day)

    def has_listed(self, symbol: str) -> bool:
        return any(one.symbol == symbol for one in self.statements)

    def save(self, pending: PendingRows) -> None:
        self._evidence.save(pending)

    def _sorted_out(self) -> tuple[list[Statement], list[Statement]]:
        if self._statements is None:
            # A joined instrument's deliveries can come between ours, so they are then kept one by one.
            parts = [account.statements(in_runs=len(self._accounts) == 1) for account in self._accounts]
            self._statements = (
                sorted((one for standing, _ in parts for one in standing), key=lambda one: one.delivery_id),
                [one for _, withdrawn in parts for one in withdrawn],
            )
        return self._statements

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
