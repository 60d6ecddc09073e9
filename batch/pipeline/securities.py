"""One instrument has many names. This joins what the settings and the database know of them."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any

from batch.config import Settings
from batch.config.settings import InstrumentSettings
from batch.domain.calendar import Calendar, get_calendar
from batch.domain.instruments import Instrument, Kind
from batch.domain.symbols import normalise_symbol
from batch.errors import InputError
from batch.prices.delivery import Listing, Quotes
from batch.prices.ledger import Statement, newest_said
from batch.store import instruments, prices
from batch.store.database import Connection


def calendar_named(settings: Settings, name: str | None) -> Calendar:
    """One-off closures apply to the default calendar alone."""
    own = settings.calendar
    if name is None or name.upper() == own.default.upper():
        return get_calendar(own.default, own.closed, own.opened)
    return get_calendar(name)


def check_calendars(settings: Settings) -> None:
    calendars = [entry.calendar for entry in settings.instruments] + [p.calendar for p in settings.portfolios]
    for name in (None, *calendars):
        calendar_named(settings, name)  # raises for an unknown one


def yield_names(settings: Settings) -> set[str]:
    """Every name of the series that are declared as yields, or that a bond bucket uses."""
    used = {bucket.series for portfolio in settings.portfolios for bucket in portfolio.buckets}
    used |= {name for portfolio in settings.portfolios for name in portfolio.yield_series}
    for entry in settings.instruments:
        if entry.kind == Kind.YIELD or used.intersection(entry.names):
            used.update(entry.names)
    return used


def _by_normal_name(ids: dict[str, int]) -> dict[str, int]:
    """A database may hold a name such as DESK.WA. It keeps its spelling, and answers to the normal one."""
    return {normalise_symbol(name): id_ for name, id_ in ids.items()} | {
        name: id_ for name, id_ in ids.items() if name == normalise_symbol(name)
    }


class SecurityMaster:
    """Finds, creates and describes instruments. Make a new one after a rollback: it caches its writes."""

    def __init__(self, connection: Connection, settings: Settings) -> None:
        self._connection, self.settings = connection, settings
        self._by_id = {one.id: one for one in instruments.list_instruments(connection)}
        self._aliases = _by_normal_name(instruments.list_aliases(connection))
        self._symbols = _by_normal_name({one.symbol: one.id for one in self._by_id.values()})
        self._entries = {name: entry for entry in settings.instruments for name in entry.names}
        self._joined = {one.id for one in self._by_id.values() if one.joined_to}
        self.created: set[int] = set()  # nothing is stored for these, until their creator clears the set

    def everything(self, *, withdrawn: bool = False) -> list[Instrument]:
        """In order of symbol. Those with nothing in force are left out, unless asked for."""
        return sorted(
            (one for one in self._by_id.values() if withdrawn or not one.withdrawn),
            key=lambda one: one.symbol,
        )

    def by_id(self, instrument_id: int) -> Instrument:
        return self._by_id[instrument_id]

    def joined_to(self, instrument: Instrument) -> list[Instrument]:
        """Those whose prices the settings have made part of this one's history, in order of symbol."""
        joined = (one for one in map(self.by_id, self._joined) if one.joined_to == instrument.id)
        return sorted(joined, key=lambda one: one.symbol)

    def entry(self, name: str) -> InstrumentSettings | None:
        return self._entries.get(normalise_symbol(name))

    def find(self, name: str) -> Instrument | None:
        """By symbol, former name, ISIN, or any name that the settings give it."""
        name = normalise_symbol(name)
        for known in self._entries[name].names if name in self._entries else (name,):
            if id_ := self._id_of(known):
                return self._by_id[self._by_id[id_].joined_to or id_]
        return None

    def select(self, names: Iterable[str] | None) -> list[Instrument]:
        """The named instruments, or all. An unknown name is an error."""
        if names is None:
            return self.everything()
        chosen = []
        for name in names:
            if (found := self.find(name)) is None:
                known = ", ".join(one.symbol for one in self.everything()[:30]) or "none"
                raise InputError(f"There is no instrument {name}. The database has: {known}.")
            chosen.append(found)
        return list(dict.fromkeys(chosen))

    def calendar(self, instrument: Instrument) -> Calendar:
        entry = self.entry(instrument.symbol)
        return calendar_named(self.settings, (entry and entry.calendar) or instrument.calendar)

    def follow_settings(self) -> list[str]:
        """Rename, describe and join stored instruments as the settings say. Gives notices for the user."""
        notices = []
        for entry in self.settings.instruments:
            named = [self._by_id[id_] for id_ in dict.fromkeys(map(self._id_of, entry.names)) if id_]
            if not named:
                continue
            main = self._describe(self.change(named[0], joined_to=None), entry)
            twins = {one.id for one in named[1:] if one.kind.is_quoted and main.kind.is_quoted}
            for one in list(self._by_id.values()):
                if one.id in twins and one.joined_to != main.id:
                    self.change(one, joined_to=main.id)
                    notices.append(
                        f"{one.symbol} and {entry.symbol} were stored apart, and are now one history."
                    )
                elif one.joined_to == main.id and one.id not in twins:
                    self.change(one, joined_to=None)
                    notices.append(f"{one.symbol} is no longer joined to {entry.symbol}.")
        return notices

    def follow_listings(
        self, instrument: Instrument, standing: Sequence[Statement], withdrawn: Sequence[Statement]
    ) -> None:
        """Forget the names and the ISIN that only withdrawn deliveries gave, and recall those in force."""
        if not standing or self.entry(instrument.symbol) or instrument.joined_to:
            return
        said, unsaid = (
            {name for one in some for name in (one.symbol, one.isin) if name}
            for some in (standing, withdrawn)
        )
        isin = (
            newest_said(standing, "isin") if instrument.isin in {None, *(unsaid - said)} else instrument.isin
        )
        symbol = max(standing, key=lambda one: one.bars["date"][-1]).symbol
        renamed = (
            symbol and instrument.symbol in said | unsaid and self._id_of(symbol) in (None, instrument.id)
        )
        if isin and self._id_of(isin) not in (None, instrument.id):
            isin = None
        self.change(
            instrument,
            isin=isin,
            symbol=symbol if renamed and (isin or instrument.symbol not in said) else instrument.symbol,
        )
        for name in unsaid - said:
            if self._aliases.get(name) == instrument.id:
                instruments.remove_alias(self._connection, name)
                del self._aliases[name]

    def declared_kinds(self) -> dict[str, Kind]:
        """The names that the settings call yields or, in so many words, prices."""
        stated = [entry.symbol for entry in self.settings.instruments if "kind" in entry.model_fields_set]
        return dict.fromkeys(stated, Kind.PRICE) | dict.fromkeys(
            sorted(yield_names(self.settings)), Kind.YIELD
        )

    def match(self, quotes: Quotes | Listing) -> Instrument | None:
        """The ISIN decides where there is one, since an exchange reuses names."""
        if quotes.isin and (found := self.find(quotes.isin)):
            return found
        found = self.find(quotes.symbol)
        return None if found and found.isin and quotes.isin else found

    def resolve(self, quotes: Quotes, kind: Kind) -> tuple[Instrument, str | None]:
        """The quotes' instrument, created if it is new, and what to say if its name is another's."""
        found, namesake, notice = self.match(quotes), self.find(quotes.symbol), None
        if found is None:
            name = quotes.isin if quotes.isin in self._entries else quotes.symbol
            found = self.obtain(f"{name} ({quotes.isin})" if self.find(name) else name, kind, quotes.isin)
            if namesake and found.symbol != name and not self.entry(found.symbol):
                notice = (
                    f"{quotes.symbol} comes with the ISIN {quotes.isin}, but {namesake.symbol} is "
                    f"{namesake.isin}, so it "
                    f"is stored apart, as {found.symbol}. If they are one company, join them in the "
                    "settings: "
                    f'[[instruments]] with symbol = "{namesake.symbol}" and aliases = ["{quotes.isin}"].'
                )
        elif quotes.isin and namesake is None:
            self._add_alias(quotes.symbol, found)
            stored = prices.load_dates(self._connection, found.id)
            if not self.entry(found.symbol) and (len(stored) == 0 or quotes.dates[-1] > stored[-1]):
                found = self.change(found, symbol=quotes.symbol)
        elif namesake and namesake.id != found.id and found.symbol != f"{quotes.symbol} ({quotes.isin})":
            notice = (
                f"The company with the ISIN {quotes.isin} trades as {quotes.symbol} on {quotes.dates[-1]}, "
                "and is stored "
                f"as {found.symbol}. In this database {quotes.symbol} is another company, "
                f"{namesake.isin or namesake.symbol}."
            )
        kind = kind if found.withdrawn and not found.kind.is_quoted else found.kind
        return self.change(found, isin=found.isin or quotes.isin, kind=kind), notice

    def is_settled(self, listing: Listing, instrument: Instrument) -> bool:
        """Whether `resolve` would give this instrument again, and have nothing to change."""
        return (
            self.match(listing) is instrument
            and instrument.kind.is_quoted
            and bool(self.find(listing.symbol))
        )

    def obtain(self, name: str, kind: Kind, isin: str | None = None) -> Instrument:
        """The instrument by this name, or else a new one with that ISIN or as the settings describe it."""
        if found := self.find(name):
            if found.withdrawn:  # so its name is free for any use
                return self.change(found, kind=kind, withdrawn=kind is not Kind.PORTFOLIO)
            self.check_kind(found, kind)
            return found
        entry = self.entry(name)
        created = instruments.add_instrument(
            self._connection,
            entry.symbol if entry else name,
            kind,
            None if entry else isin,
            withdrawn=kind is not Kind.PORTFOLIO,
        )
        self._by_id[created.id], self._symbols[created.symbol] = created, created.id
        self.created.add(created.id)
        if created.isin and created.isin != created.symbol:
            self._add_alias(created.isin, created)
        return self._describe(created, entry) if entry else created

    def check_kind(self, found: Instrument, kind: Kind) -> None:
        if found.kind != kind and not (found.kind.is_quoted and kind.is_quoted):
            raise InputError(
                f"{found.symbol} is already {found.kind.description}, so it cannot also be "
                f"{kind.description}. Choose another name."
            )

    def change(self, instrument: Instrument, **values: Any) -> Instrument:
        if values.items() <= vars(instrument).items():
            return instrument
        changed = replace(instrument, **values)
        instruments.update_instrument(self._connection, changed)
        if changed.joined_to:
            self._joined.add(changed.id)
        self._symbols.pop(normalise_symbol(instrument.symbol), None)
        self._by_id[changed.id], self._symbols[normalise_symbol(changed.symbol)] = changed, changed.id
        for name in (instrument.symbol, changed.isin):
            if name and name != changed.symbol:
                self._add_alias(name, changed)
        return changed

    def describe_all(self, descriptions: Mapping[int, Mapping[str, Any]]) -> None:
        """As `change`, by instrument id, for values other than names. Equal ones are saved together."""
        alike = defaultdict(list)
        for id_, values in descriptions.items():
            if not values.items() <= vars(self._by_id[id_]).items():
                self._by_id[id_] = replace(self._by_id[id_], **values)
                alike[tuple(values.items())].append(id_)
        for shared, ids in alike.items():
            instruments.describe_instruments(self._connection, ids, **dict(shared))

    def _id_of(self, name: str) -> int | None:
        return self._symbols.get(name) or self._aliases.get(name)

    def _describe(self, found: Instrument, entry: InstrumentSettings) -> Instrument:
        for name in entry.names[1:]:
            self._add_alias(name, found)
        return self.change(
            found,
            symbol=found.symbol if normalise_symbol(found.symbol) == entry.symbol else entry.symbol,
            isin=entry.isin or found.isin,
            currency=entry.currency or found.currency,
            calendar=entry.calendar or found.calendar,
            declared_currency=entry.currency or found.declared_currency,
            declared_calendar=entry.calendar or found.declared_calendar,
        )

    def _add_alias(self, name: str, instrument: Instrument) -> None:
        if (name := normalise_symbol(name)) not in self._aliases:
            instruments.add_alias(self._connection, name, instrument.id)
            self._aliases[name] = instrument.id
