"""Derives an instrument's prices from its ledger, and saves what changed."""

from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

from batch.domain.instruments import Instrument, Kind
from batch.pipeline.record import Run
from batch.pipeline.securities import SecurityMaster, calendar_named
from batch.prices.derive import RULES_REVISION, Derived, derive_levels, derive_prices
from batch.prices.ledger import Statement, Terms, newest_said
from batch.prices.offers import newest_unit
from batch.prices.quality import Flag, still_standing
from batch.prices.sessions import Basis
from batch.store import actions, prices, quality
from batch.store.database import Connection
from batch.store.ledger import PriceLedger
from batch.store.pending import PendingRows
from batch.store.withdrawals import load_exclusions


@dataclass(frozen=True)
class Refreshed:
    description: dict[str, Any]  # the instrument's fields that follow from its prices
    before: list[Flag]
    after: list[Flag]
    counts: Counter[str]  # the run's
    rescaled: int


def stated_calendar(instrument: Instrument, statements: Sequence[Statement]) -> str | None:
    return instrument.declared_calendar or newest_said(statements, "calendar")


def derivation_key(securities: SecurityMaster, instrument: Instrument) -> str:
    """Everything but the evidence that an instrument's prices depend on."""
    calendar = securities.settings.calendar
    joined = [one.id for one in securities.joined_to(instrument)]
    one_off = (sorted(map(str, days)) for days in (calendar.closed, calendar.opened))
    parts = (
        RULES_REVISION,
        instrument.kind,
        instrument.declared_calendar,
        calendar.default,
        *one_off,
        joined,
        instrument.joined_to,
    )
    return " ".join(map(str, parts))


def derivation(
    connection: Connection,
    securities: SecurityMaster,
    instrument: Instrument,
    ledger: PriceLedger,
    terms: Terms,
) -> Callable[[], Derived]:
    """A task that needs no database."""
    statements = [] if instrument.joined_to else ledger.statements
    name = stated_calendar(instrument, statements)
    calendar, stated = calendar_named(securities.settings, name), name is not None
    if instrument.kind is Kind.YIELD:
        return partial(derive_levels, statements, terms, calendar, stated=stated)
    own = [] if instrument.joined_to or ledger.is_plain else actions.load_actions(connection, instrument)
    return partial(derive_prices, statements, terms, calendar, stated=stated, actions=own)


def derive(
    connection: Connection,
    securities: SecurityMaster,
    instrument: Instrument,
    ledger: PriceLedger,
    terms: Terms,
) -> Derived:
    return derivation(connection, securities, instrument, ledger, terms)()


def save_derived(
    run: Run,
    securities: SecurityMaster,
    instrument: Instrument,
    ledger: PriceLedger,
    terms: Terms,
    derived: Derived,
    reason: str,
    pending: PendingRows,
) -> Refreshed:
    connection, id_ = run.connection, instrument.id
    description = _description(securities, instrument, ledger.statements, derived)
    is_new = id_ in securities.created
    old = prices.NO_PRICES if is_new else prices.load_prices(connection, id_)
    flags = [] if is_new else quality.load_flags(connection, id_)
    counts, rescaled = prices.save_prices(
        connection, id_, run.id, old, derived.history, derived.returns, reason, pending
    )
    may_have_inherited = any(flag.delivery_id for flag in flags)
    if flags != derived.flags or may_have_inherited:
        quality.replace_flags(connection, id_, derived.flags)
    if may_have_inherited and (inherited := quality.load_flags(connection, id_, inherited=True)):
        standing = still_standing(inherited, derived.history, terms, load_exclusions(connection, [id_]))
        quality.replace_flags(connection, id_, standing, inherited=True)
    return Refreshed(description, flags, derived.flags, counts, rescaled)


def _description(
    securities: SecurityMaster, instrument: Instrument, statements: Sequence[Statement], derived: Derived
) -> dict[str, Any]:
    sessions = derived.sessions
    is_recognised = sessions.basis is Basis.RECOGNISED
    return {
        "currency": instrument.declared_currency or newest_said(statements, "currency"),
        "unit": newest_unit(statements),
        "calendar": sessions.calendar.name if is_recognised else stated_calendar(instrument, statements),
        "calendar_basis": sessions.basis,
        "withdrawn": not len(derived.history),
        "derived_under": derivation_key(securities, instrument),
    }
