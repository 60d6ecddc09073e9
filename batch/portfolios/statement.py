"""A book as rows of day and position, and what has changed since it was last stored."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from batch.arrays import Bools, Ints, alike, locate
from batch.portfolios.book import Book
from batch.portfolios.legs import AssetClass
from batch.portfolios.rows import Rows
from batch.portfolios.valuation import total
from batch.text import name_days, name_some

# Raise it when a change of rules moves a portfolio's figures and leaves its keys alone.
BOOK_RULES = "1"

FIGURES = ("quantity", "stated_weight", "exposure", "base", "move", "carried", "proxy_days", "stand_in_days")
STATEMENT_ROW = np.dtype([("day", np.int64), ("line", np.int64), *((name, float) for name in FIGURES)])


@dataclass(frozen=True)
class Statement:
    """`line` indexes the symbols. The next trading day has no move."""

    rows: Rows
    symbols: tuple[str, ...]


def statement_of(book: Book, lookback: int) -> Statement:
    """The positions held into each day. Proxies and stand-ins are counted over the `lookback` before it."""
    days, lines = np.nonzero((book.weights != 0).T & np.isfinite(book.values)[:, None])
    rows = np.empty(len(days), STATEMENT_ROW)
    rows["day"], rows["line"] = book.days.astype(np.int64)[days], lines
    rows["base"], ahead = book.values[days], np.full((len(book.lines), 1), np.nan)
    for name, matrix in {
        "quantity": book.quantities,
        "stated_weight": book.stated_weights,
        "exposure": book.values * book.weights,
        "move": np.hstack([book.moves, ahead]),
        "carried": np.hstack([~book.quoted, ahead]),
        "proxy_days": book.proxy_days(lookback),
        "stand_in_days": book.stand_in_days(lookback),
    }.items():
        rows[name] = matrix[lines, days]
    return Statement(rows, book.symbols)


class Comparison:
    """The stored statement beside the new one, row by row."""

    def __init__(self, old: Statement, new: Statement) -> None:
        self.symbols = list(dict.fromkeys([*old.symbols, *new.symbols]))
        numbers = {symbol: number for number, symbol in enumerate(self.symbols)}
        old_keys, new_keys = (
            one.rows["day"] * len(numbers)
            + np.array([numbers[s] for s in one.symbols], int)[one.rows["line"]]
            for one in (old, new)
        )
        order = np.argsort(new_keys)
        index, found = locate(new_keys[order], old_keys)
        self._keys, self._old, self._new = old_keys[found], old.rows[found], new.rows[order[index[found]]]
        self._unmatched = np.setxor1d(old_keys, new_keys, assume_unique=True)
        self._old_days, self._new_days = np.unique(old.rows["day"]), np.unique(new.rows["day"])

    def changed_days(self) -> Ints:
        """The days that are new, gone or different in any figure."""
        return np.unique(np.r_[self._unmatched, self._keys[self._differ(*FIGURES)]] // len(self.symbols))

    def explain(self) -> Iterator[str]:
        """Sentences on what changed among the days that were stored."""
        if not len(self._old_days):
            return
        width, days = len(self.symbols), np.setxor1d(self._old_days, self._new_days)
        if len(days := days[days < self._old_days[-1]]):
            yield f"The portfolio gained or lost {name_days(days.astype('datetime64[D]').tolist())}."
        shared = np.isin(self._unmatched // width, np.intersect1d(self._old_days, self._new_days))
        resized, rebased = self._differ("quantity", "stated_weight"), self._differ("base")
        repriced = self._differ("exposure") & np.isfinite(self._old["quantity"]) & ~resized
        changes = {
            "The position in {} changed": np.r_[self._unmatched[shared], self._keys[resized]],
            "The price, rate or multiplier that values {} changed": self._keys[repriced],
            "The return of {} changed": self._keys[self._differ("move") & np.isfinite(self._old["move"])],
            "The history that stands in for {} changed": self._keys[
                self._differ("proxy_days", "stand_in_days")
            ],
        }
        if not (len(changes["The position in {} changed"]) or repriced.any()):
            changes["The NAV or value changed"] = self._keys[rebased]
        for sentence, keys in changes.items():
            if len(keys):
                names = name_some(sorted(self.symbols[line] for line in np.unique(keys % width)), 5)
                yield f"{sentence.format(names)}, first for {np.datetime64(int(keys.min() // width), 'D')}."

    def _differ(self, *figures: str) -> Bools:
        differs = np.zeros(len(self._keys), bool)
        for name in figures:
            differs |= ~alike(self._old[name], self._new[name])
        return differs


def outdated_by_rules(book: Book, lookback: int) -> Bools:
    """(T + 1,) the forecasts that earlier rules gave another stand-in or another status.

    They ignored a position's sign and asset class, so only a long book of one class is sure to be the same.
    """
    held = book.weights != 0
    stood_in = total(held * book.stand_in_days(lookback).astype(float)) > 0
    classes = sum(held[book.classes == name].any(axis=0).astype(int) for name in AssetClass)
    return book.rests_on_stand_ins(lookback) | (stood_in & ((book.weights < 0).any(axis=0) | (classes > 1)))


def explain_restatement(changes: Sequence[str], causes: Sequence[str], *, new_rules: bool) -> str:
    rules = (
        "It was valued again under this version's rules: multipliers and minor units count, a holding is "
        "worth its price as traded, the portfolio keeps its own calendar, a delisting's return is booked, "
        "and a stand-in keeps its sign and asset class and can make the status fallback."
    )
    opening = "The portfolio's positions, or the returns of its members, changed."
    return " ".join([opening, *[rules] * new_rules, *changes, *causes])
