"""Enters deliveries in the ledger and derives the prices again, inside the caller's transaction."""

import datetime as dt
from collections import Counter
from collections.abc import Callable, Collection, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import chain

import numpy as np

from batch.domain.instruments import Instrument, Kind
from batch.errors import InputError
from batch.pipeline.ingest.deriving import Refreshed, derivation, derivation_key, save_derived
from batch.pipeline.record import Run
from batch.pipeline.securities import SecurityMaster
from batch.pipeline.workers import Workers
from batch.prices import guard
from batch.prices.delivery import Delivery, Listing, Quotes, QuoteTable
from batch.prices.derive import Derived, explain_deliveries
from batch.prices.ledger import DeliveryTerms, newest_said
from batch.prices.listed_actions import added_dividends
from batch.progress import progress
from batch.readers import ActionsFile
from batch.store import actions, deliveries
from batch.store.ledger import LedgerIndex, PriceLedger
from batch.store.pending import PendingRows, pending_rows
from batch.store.tallying import tallying
from batch.text import counted, name_days

_NEW_RULES = "Derived again from the same deliveries, under the rules of the price ledger."
_NEW_SETTINGS = "Derived again from the same deliveries, since the rules or the settings changed."
_DERIVED_PER_TASK = 32


@dataclass
class _Open:
    """An instrument's ledger in memory, so that a folder of daily files derives its prices once."""

    id: int
    ledger: PriceLedger
    reason: str | None = None  # if it is something other than the new deliveries
    new: list[int] = field(default_factory=list)  # those deliveries
    derived: Derived | None = None
    listing: Listing | None = None  # that of the last of them


class Intake:
    """`earlier` is the intake of the transaction just before, whose ledgers then need not be loaded again."""

    def __init__(self, run: Run, counts: Counter[str], earlier: "Intake | None" = None) -> None:
        self._run, self._counts, self._connection = run, counts, run.connection
        self.securities = SecurityMaster(run.connection, run.settings)
        self._terms = deliveries.load_terms(run.connection)
        self._open: dict[int, _Open] = {}
        self._index: LedgerIndex | None = None
        self._flushed: dict[int, PriceLedger] = earlier._flushed if earlier else {}
        # Each instrument's last listing, if taking it again would leave nothing to change, refuse or say.
        self._familiar: dict[Listing | None, _Open] = {}
        self.rows_in_memory = 0

    def follow_settings(self) -> None:
        """Derive again whatever the settings, or a new version's rules, now read in another way."""
        for message in self.securities.follow_settings():
            self._run.notice("instruments", message)
        for name, kind in self.securities.declared_kinds().items():
            if (found := self.securities.find(name)) and found.kind.is_quoted and found.kind is not kind:
                self._change_kind(found, kind)
        restored, _ = actions.settle_actions(self._connection, self._run.id)
        stale = [
            one
            for one in self.securities.everything(withdrawn=True)
            if one.kind.is_quoted
            and (one.id in restored or one.derived_under != derivation_key(self.securities, one))
        ]
        with progress("Deriving prices again", len(stale), if_slow=True) as advance:
            for one in stale:
                self.derive_again([one.id], _NEW_SETTINGS if one.derived_under else _NEW_RULES)
                self.flush()
                advance()

    def derive_again(self, instrument_ids: Collection[int], reason: str) -> None:
        joined = {self.securities.by_id(id_).joined_to or id_ for id_ in instrument_ids}
        for instrument in map(self.securities.by_id, sorted({*instrument_ids, *joined})):
            if instrument.kind.is_quoted:
                one = self._opened(instrument)
                one.reason, one.derived = one.reason or reason, None

    def check(self, delivery: Delivery, terms: DeliveryTerms, is_yield: Callable[[str], bool]) -> None:
        """Raises InputError, having written nothing, if `add_prices` should not take the delivery whole."""
        table, today = QuoteTable.of(delivery.quotes), dt.date.today()
        familiar = self._familiar if guard.is_plausible(table.bars, today) else {}
        seen: dict[object, int] = {}
        sizes = np.diff(table.edges).tolist()
        for at, listing in enumerate(table.listings):
            one = familiar.get(listing)
            if one and sizes[at] < guard.FEWEST_CONTRADICTIONS and seen.setdefault(one.id, at) == at:
                continue
            quotes, found = table[at], self.securities.match(listing)
            first = seen.setdefault(
                found.id if found else self.securities.entry(quotes.symbol) or (quotes.symbol, quotes.isin),
                at,
            )
            try:
                guard.refuse_future(quotes.symbol, quotes.dates, today)
                if first != at:
                    guard.refuse_two_stories(quotes, table[first])
                if not (is_yield(quotes.symbol) or (found and found.kind is Kind.YIELD)):
                    guard.refuse_impossible(quotes)
                if found and not found.withdrawn:
                    self.securities.check_kind(found, Kind.PRICE)
                if found and found.kind.is_quoted and not terms.forced:
                    self._check_against_stored(quotes, found, terms)
            except InputError as error:
                raise InputError(f"{delivery.name}: {error}") from None

    def add_prices(
        self, delivery: Delivery, terms: DeliveryTerms, is_yield: Callable[[str], bool], options: str = ""
    ) -> int:
        delivery_id, table = self._record(delivery, terms, options), QuoteTable.of(delivery.quotes)
        for at, (listing, bars, first_day, last_day) in enumerate(table.packed()):
            one = self._familiar.get(listing) or self._resolve(table[at], is_yield)
            self.rows_in_memory += one.ledger.add(delivery_id, listing, bars, first_day, last_day)
            one.new.append(delivery_id)
            one.derived = None
        return delivery_id

    def add_actions(self, file: ActionsFile, options: str, lineage: str) -> int:
        name, rows, securities = file.name, file.actions, self.securities
        delivery_id = self._record(file, DeliveryTerms(name), options, lineage)
        for symbol in sorted({row.symbol for row in rows if not securities.find(row.symbol)}):
            self._run.notice(symbol, f"{name} has actions for {symbol}, which has no prices yet.")
        # An instrument is created for them, so that its prices can come later.
        owned = [((securities.find(r.symbol) or securities.obtain(r.symbol, Kind.PRICE)).id, r) for r in rows]
        actions.add_actions(self._connection, delivery_id, owned)
        self._index, self._flushed = None, {}
        touched, standing = actions.settle_actions(self._connection, self._run.id)
        for group in added_dividends(standing):
            if any(one.delivery_id == delivery_id for one in group):
                symbol = securities.by_id(group[0].instrument_id).symbol
                parts = " and ".join(f"{one.value:g} in {self._terms[one.delivery_id].name}" for one in group)
                self._run.notice(
                    symbol,
                    f"{symbol} has dividends of {parts} on {group[0].date}, and they are added up. If one "
                    "corrects the other, take the wrong one out with 'varwatch withdraw --file'.",
                )
        self.derive_again(touched | {id_ for id_, _ in owned}, f"Corporate actions in {name}.")
        return delivery_id

    def flush(self, workers: Workers | None = None) -> None:
        workers = workers or Workers()
        changed = [one for one in self._open.values() if one.new or one.reason]
        before, refreshed = {one.id: self.securities.by_id(one.id) for one in changed}, {}
        with (
            progress("Deriving prices", len(changed), if_slow=True) as advance,
            tallying(self._connection).helped_by(workers.submit if workers.size > 1 else None),
            pending_rows(self._connection) as pending,
        ):
            for one, derived in zip(changed, self._derive_all(changed, workers), strict=True):
                refreshed[one.id] = self._save(before[one.id], one, derived, pending)
                advance()
        self.securities.describe_all({id_: one.description for id_, one in refreshed.items()})
        for one in changed:
            instrument, news = self.securities.by_id(one.id), refreshed[one.id]
            if one.reason:
                self.securities.follow_listings(instrument, one.ledger.statements, one.ledger.withdrawn)
            self._counts.update(news.counts)
            self._run.findings.note(before[one.id], instrument, news.before, news.after, news.rescaled)
        self._flushed = {one.id: one.ledger for one in changed if not one.reason}
        self._index = None if any(one.new for one in changed) else self._index
        self._open.clear()
        self._familiar.clear()
        self.securities.created.clear()
        self.rows_in_memory = 0

    def _resolve(self, quotes: Quotes, is_yield: Callable[[str], bool]) -> _Open:
        securities, kind = self.securities, Kind.YIELD if is_yield(quotes.symbol) else Kind.PRICE
        instrument, notice = securities.resolve(quotes, kind)
        if (instrument.kind, kind) == (Kind.PRICE, Kind.YIELD):
            instrument = self._change_kind(instrument, kind)
        one = self._opened(instrument)
        if notice and not one.ledger.has_listed(quotes.symbol):
            self._run.notice(instrument.symbol, notice)
        self._familiar.pop(one.listing, None)  # only this instrument can have changed
        one.listing = quotes.listing
        currency = instrument.declared_currency or quotes.currency
        if securities.is_settled(one.listing, instrument) and not guard.is_other_currency(quotes, currency):
            self._familiar[one.listing] = one
        return one

    def _save(self, instrument: Instrument, one: _Open, derived: Derived, pending: PendingRows) -> Refreshed:
        one.ledger.save(pending)
        reason = one.reason or explain_deliveries(derived, one.new, self._terms)
        self._tell(instrument.symbol, one, derived)
        return save_derived(
            self._run, self.securities, instrument, one.ledger, self._terms, derived, reason, pending
        )

    def _tell(self, symbol: str, one: _Open, derived: Derived) -> None:
        new, history = set(one.new), derived.history
        for delivery_id in sorted(new & {found.delivery_id for found in derived.disagreements}):
            found = [day for day in derived.disagreements if day.delivery_id == delivery_id]
            doubted = [day for day in found if not day.accepted]
            self._run.notice(
                symbol,
                f"{self._terms[delivery_id].name} disagrees with the stored prices of {symbol} on "
                f"{counted(len(found), 'day')}, from {found[0].date}; {len(found) - len(doubted)} taken as "
                "corrections."
                + (
                    f" {doubted[0].date}: {doubted[0].detail} To take a file as true, pass --force."
                    if doubted
                    else ""
                ),
            )
        if not one.ledger.withdrawn:
            return
        back = np.intersect1d(
            one.ledger.withdrawn_days(self._terms), history.dates[np.isin(history.delivery_ids, one.new)]
        )
        if len(back):
            self._run.notice(
                symbol,
                f"{symbol} has new prices for {name_days(back.tolist())}, where earlier ones were withdrawn.",
            )

    def _check_against_stored(self, quotes: Quotes, found: Instrument, terms: DeliveryTerms) -> None:
        one = self._opened(found)
        if quotes.currency:
            last = one.listing.currency if one.listing else None
            stored = found.declared_currency or last or newest_said(one.ledger.statements, "currency")
            guard.refuse_other_currency(quotes, found.symbol, stored)
        if len(quotes.dates) >= guard.FEWEST_CONTRADICTIONS and one.ledger.statements:
            one.derived = one.derived or self._derivation(one)()
            history = one.derived.history
            # A source may correct its own earlier answer.
            own = [id_ for id_, its in self._terms.items() if terms.source and its.source == terms.source]
            others = history.where(~np.isin(history.delivery_ids, own))
            guard.refuse_stranger(quotes, found.symbol, others, levels=found.kind is Kind.YIELD)

    def _change_kind(self, instrument: Instrument, kind: Kind) -> Instrument:
        symbol, statements = instrument.symbol, self._opened(instrument).ledger.statements
        if kind is Kind.PRICE and any((one.bars["close"] <= 0).any() for one in statements):
            self._run.notice(symbol, f"{symbol} stays a yield, since it has values of zero or below.")
            return instrument
        self.derive_again([instrument.id], f"Declared a {kind}.")
        undoing = ' It gets no forecasts. To undo this, give it kind = "price" under [[instruments]].'
        if statements:
            self._run.notice(
                symbol,
                f"{symbol} was a {instrument.kind}, and is now a {kind}.{undoing * (kind is Kind.YIELD)}",
            )
        return self.securities.change(instrument, kind=kind)

    def _record(
        self, file: Delivery | ActionsFile, terms: DeliveryTerms, options: str, lineage: str | None = None
    ) -> int:
        self._counts["files_read"] += 1
        for note in file.notes:
            if note.startswith("Warning: "):
                self._run.notice(file.name, f"{file.name}: {note.removeprefix('Warning: ')}")
        id_ = deliveries.add_delivery(
            self._connection, self._run.id, terms, file.sha256, file.size, file.notes, options, lineage
        )
        self._terms[id_] = terms
        return id_

    def _opened(self, instrument: Instrument) -> _Open:
        if instrument.id not in self._open:
            self._index = self._index or LedgerIndex(self._connection)
            kept = self._flushed.pop(instrument.id, None)
            ledger = kept or PriceLedger(self._connection, instrument.id, self._index)
            self.rows_in_memory += len(ledger)
            self._open[instrument.id] = _Open(instrument.id, ledger)
        return self._open[instrument.id]

    def _derivation(self, one: _Open) -> Callable[[], Derived]:
        instrument = self.securities.by_id(one.id)
        return derivation(self._connection, self.securities, instrument, one.ledger, self._terms)

    def _derive_all(self, changed: Sequence[_Open], workers: Workers) -> Iterator[Derived]:
        """In order. The workers derive the next instruments while these are saved."""
        wanted = [one for one in changed if not one.derived]
        if len(wanted) <= _DERIVED_PER_TASK or any(one.ledger.is_repetitive for one in wanted):
            return (one.derived or self._derivation(one)() for one in changed)
        tasks = (
            list(map(self._derivation, wanted[start : start + _DERIVED_PER_TASK]))
            for start in range(0, len(wanted), _DERIVED_PER_TASK)
        )
        results = chain.from_iterable(workers.map(_run_all, tasks))
        return (one.derived or next(results) for one in changed)


def _run_all(derivations: list[Callable[[], Derived]]) -> list[Derived]:
    return [one() for one in derivations]
