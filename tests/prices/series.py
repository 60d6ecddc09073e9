"""Invented price series, and short ways to deliver them."""

import numpy as np

from batch.domain.calendar import get_calendar
from batch.prices.delivery import Quotes
from batch.prices.derive import derive_levels, derive_prices
from batch.prices.ledger import DeliveryTerms, Statement

XWAR = get_calendar("XWAR")
DAYS = XWAR.sessions("2019-01-02", "2026-12-31")


def walk(size=60, seed=1, start=80.0, volatility=0.015):
    """Closes in whole grosze."""
    return (start * np.exp(np.cumsum(np.random.default_rng(seed).normal(0, volatility, size)))).round(2)


def quotes(closes, rows=slice(None), changes=None, **columns):
    """The chosen rows of a series that starts on DAYS[0]."""
    closes = np.asarray(closes, float)
    changes = None if changes is None else np.asarray(changes, float)[rows]
    columns = {name: value[rows] if np.ndim(value) else value for name, value in columns.items()}
    return Quotes("ACME", DAYS[: len(closes)][rows], closes[rows], changes, **columns)


def forced(delivery):
    return delivery, {"forced": True}


def fetched(delivery, source="yahoo"):
    return delivery, {"source": source, "overrides": False}


def derive(*deliveries, levels=False, calendar=XWAR, stated=True, **options):
    """Each delivery is quotes, or quotes with their terms. They are numbered from 1."""
    pairs = [one if isinstance(one, tuple) else (one, {}) for one in deliveries]
    terms = {
        0: DeliveryTerms(""),
        **{n: DeliveryTerms(f"{n}.csv", **how) for n, (_, how) in enumerate(pairs, 1)},
    }
    statements = [Statement(n, one.bars(), *one.listing) for n, (one, _) in enumerate(pairs, 1)]
    return (derive_levels if levels else derive_prices)(statements, terms, calendar, stated=stated, **options)


def load(*deliveries, **options):
    return derive(*deliveries, **options).history


def log_returns(closes):
    return np.r_[np.nan, np.log(closes[1:] / closes[:-1])]


def zmiana(closes):
    """The changes as GPW rounds them."""
    return np.r_[0.0, closes[1:] / closes[:-1] - 1].round(4)


def changed(old, new):
    """The rows of `old` whose value is not the very same in `new`."""
    new = new[: len(old)]
    return np.flatnonzero((old != new) & ~(np.isnan(old) & np.isnan(new))).tolist()
