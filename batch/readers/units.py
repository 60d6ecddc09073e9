"""What a file says of the currency and the unit that its prices are quoted in."""

import re
from collections.abc import Iterator
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from batch.arrays import Ints
from batch.domain.money import CURRENCIES, major_unit
from batch.errors import InputError
from batch.readers.grid import factorize, quote
from batch.readers.numbers import Numbers, is_missing
from batch.readers.scales import scale_in, scale_in_title
from batch.readers.table import Table
from batch.readers.words import BRACKETS, fold

# Central banks quote the later ones too, mostly per 100 or more.
_CODES = CURRENCIES | {
    "KRW",
    "ISK",
    "IDR",
    "CLP",
    "THB",
    "PHP",
    "MXN",
    "BRL",
    "MYR",
    "KZT",
    "VND",
    "HRK",
    "XDR",
}
_CODE = "|".join(sorted(_CODES))
_SIGNS = {"zł": "PLN", "zl": "PLN", "€": "EUR", "£": "GBP", "p": "GBX", "pensach": "GBX"}
_POWER = r"10{1,2}(?:[ ,.]?000)?|1[ ,.]?000"
_PER = re.compile(
    rf"(?:\b(?:per|za) |/ ?)({_POWER})(?![\d.,]\d|\d) ?(?:{_CODE})?|(?<![\d.,])({_POWER}) ?(?:{_CODE})", re.I
)
_RATE_NAME = re.compile(
    rf"(?:(?:{_CODE}) ?[/_-]? ?)?(?:(?:{_POWER}) ?)?(?:{_CODE})(?: ?[/_-]? ?(?:{_CODE}))?(?:=X)?"
)
_RATE_LABEL = re.compile(r"\b(rate|sredni|fixing|mid|waluty)\b")
_UNIT_WORDS = re.compile(r"in|w|of|per|share|akcje|szt|tys|tysiacach|thousands?|000s?|mln|millions?|[km]|mn")
_PRICES = re.compile(r"\b(prices?|closes?|quot\w+|rates?|kursy?|ceny?|cena|notowania)\b|^(in|w|all) ")
_AMOUNTS = re.compile(r"\b(volumes?|turnover|wolumen\w*|obrot\w*|kapitalizacja|cap|assets|aktywa)\b")
_CHANGES_MEANING = re.compile(
    r"\b(\w*multipl\w*|mult|mnoznik|\w*factor|wspolczynnik|ratio|\w*scal(e|ing)|skala|units?|przelicznik|nominal"
    r"|jednost\w+|divisor|dzielnik|denomination|(lot|contract) ?size|point ?value)\b"
)
# Cents of which currency? And is "x1000" to be multiplied, or was it?
_UNCLEAR_UNIT = re.compile(r"\b(cents|centach|x ?10+|hundreds|billions?|bn|mld)\b")
_UNITS_OF_A_RATE = {"amount", "quantity", "ilosc"}


class Quotation(NamedTuple):
    """How a price is quoted. None stands for what the file does not say."""

    currency: str | None = None  # an ISO code, or "$" for a dollar of no stated country
    minor: float = 1.0  # 0.01 for pence
    scale: float | None = None  # 1,000 for thousands, and 0.01 for a rate per 100

    @property
    def unit(self) -> float:
        return self.minor * (self.scale or 1.0)


UNSTATED = Quotation()
Statement = tuple[str, Quotation]  # where the file says it, and what it says


@lru_cache(maxsize=4096)
def quotation_in(text: str) -> Quotation:
    """What a label such as "Close (GBp)", "PLN per 100 JPY" or "w tys. zł" says."""
    per = _PER.search(text)
    rest = _PER.sub(" ", text)
    money = {found for word in re.findall(r"[^\W\d_]+|[€£]", rest) if (found := _money(word))}
    if len({currency for currency, _ in money}) > 1:  # a pair, whose order no label settles
        money = set()
    currency, minor = min(money, default=(None, 1.0))
    size = scale_in(rest if currency else re.sub(r"(?i)\b[km]\b", "", rest))  # K and M are tickers too
    scale = size / int(re.sub(r"\D", "", per[1] or per[2])) if per else size
    return Quotation(currency, minor, scale if per or size != 1 else None)


def _money(word: str) -> tuple[str, float] | None:
    currency, minor = major_unit(_SIGNS.get(word, _SIGNS.get(word.lower(), word) if len(word) > 1 else word))
    return (currency, minor) if minor != 1 or currency in _CODES else None


@lru_cache(maxsize=8192)
def _is_rate(symbol: str) -> bool:
    return bool(_RATE_NAME.fullmatch(symbol))


def _is_unit(text: str) -> bool:
    """Whether a cell holds a currency or a unit, and nothing else."""
    words = re.findall(r"[^\W_]+|[€£]", _PER.sub(" ", text))
    return all(_money(word) or _UNIT_WORDS.fullmatch(fold(word)) for word in words)


def stated_for_column(table: Table, index: int, name: str | None = None) -> list[Statement]:
    """What a column's label, the rows around the header and the titles say.

    `name` is the instrument's, where the header holds it. A name such as "FTSE 100 GBP" states no unit.
    """
    label = table.header[index]
    if name is not None:
        text = " ".join(part for part in BRACKETS.findall(label) if part[1:-1] != name and _is_unit(part))
        text += "".join(re.findall(rf"(?i) (?:per|za) (?:{_POWER})$", label))
        text += "".join(re.findall(r" (?:GBp|GBX|ZAc|USc)$", label))
        if re.fullmatch(rf"(?:{_CODE}) ?\((?:{_POWER})\)", label):
            text = label[3:].replace("(", "per ")
    else:  # "Kurs EUR" is the price of a euro, and "Kurs w EUR" a price in euros
        text = re.sub(rf"^((?i:kurs|kurs [sś]redni|rate|mid|fixing))[ _](?:{_CODE})$", r"\1", label)
        text = re.sub(r"\bp\b(?![)\]])", "", text)  # only "(p)" is pence
    found = [(table.label(index), quotation_in(text)), *_stated_around(table, index, name)]
    if _UNCLEAR_UNIT.search(fold(label)):
        table.note(f"Warning: {table.label(index)} names a unit that was not applied to the prices")
    if "%" in label:
        table.note(f"Warning: {table.label(index)} is in percent, and its figures were taken as they stand")
    return [(where, quotation) for where, quotation in found if quotation != UNSTATED]


def _stated_around(table: Table, index: int, name: str | None) -> Iterator[Statement]:
    for row in table.context:
        filled = [cell for cell in row if cell]
        key = table.vocabulary.role(filled[0]) if len(filled) > 1 else ""
        cell = filled[1] if key in ("currency", "scale") and len(filled) == 2 and name is None else row[index]
        if key == "scale" and re.fullmatch(_POWER, cell):
            yield quote(filled[0]), quotation_in(f"per {cell}")
        elif cell != name and len(cell) <= 60 and _is_unit(cell):
            yield quote(cell), quotation_in(cell)
        elif cell == name:
            yield quote(cell), quotation_in(" ".join(filter(_is_unit, BRACKETS.findall(cell))))
    for title in table.titles:
        yield quote(title), _quotation_in_title(table, title)


def _quotation_in_title(table: Table, title: str) -> Quotation:
    """A title may speak of other amounts, so it counts only where it is plainly about the prices."""
    phrases = re.findall(r"(?i)\b(?:in|w|per|za) \S+(?: \S+)?", title)
    phrases = [phrase if _is_unit(phrase) else phrase.rpartition(" ")[0] for phrase in phrases]
    found = quotation_in(" ".join(filter(_is_unit, [*phrases, *BRACKETS.findall(title), title])))
    if found.unit == 1 and (scale := scale_in_title(title)) != 1:
        found = found._replace(scale=scale)
    words = fold(title)
    if (_PRICES.search(words) or _is_unit(title)) and not _AMOUNTS.search(words):
        return found
    if found.unit != 1:
        table.note(f"Warning: {quote(title)} names a unit that was not applied to the prices")
    return UNSTATED


class RowQuotations:
    """The quotation of each row's price, from the statements for its column and from the row's own cells."""

    def __init__(self, table: Table, stated: list[Statement], numbers: Numbers) -> None:
        self.table, self.stated = table, stated
        self.sources: list[tuple[str, list[Quotation], Ints]] = []
        self.keys = np.zeros(len(table.rows), np.int64)  # equal for rows that say the same
        self.counts: list[tuple[int, list[str], Ints]] = []
        self._named = {quotation.currency for _, quotation in stated}
        self._known: dict[int, Quotation] = {}
        if numbers.signs is not None:
            texts, codes = factorize(numbers.signs)
            signs = [Quotation("$") if text == "$" else quotation_in(text) for text in texts]
            self._add("the price's own cell", signs, codes)

    def _add(self, where: str, quotations: list[Quotation], codes: Ints) -> None:
        self.sources.append((where, quotations, codes))
        self._named.update(quotation.currency for quotation in quotations)
        self._split(codes)

    def _split(self, codes: Ints) -> None:
        if codes.any():
            self.keys = np.unique(self.keys * (codes.max() + 1) + codes, return_inverse=True)[1]

    def read_columns(self, currency: int | None, used: set[int | None]) -> None:
        """Take in the column of currencies and the columns of units, and warn of those that are no use."""
        table = self.table
        if currency is not None:
            self.read_words(currency)
        for index, role in enumerate(table.roles):
            if index in used or index == currency:
                continue
            if role == "scale" and not table.is_numeric(index):
                self.read_words(index)
            elif role == "scale" or fold(table.header[index]) in _UNITS_OF_A_RATE:
                texts, codes = factorize(table.column(index).cells)
                if all(is_missing(text) or unit_count(text) for text in texts):
                    self.counts.append((index, texts, codes))
                    self._split(codes)
                else:
                    warn_of_unused(table, index)
            else:
                warn_of_unused(table, index)

    def read_words(self, index: int) -> None:
        texts, codes = factorize(self.table.column(index).cells)
        quotations = [quotation_in(text) if _is_unit(text) else UNSTATED for text in texts]
        for position, text in enumerate(texts):
            if quotations[position] != UNSTATED or is_missing(text):
                continue
            if self.table.roles[index] == "currency" and re.fullmatch("[A-Za-z]{3}", text):
                quotations[position] = Quotation(text.upper())
            elif text == "$":
                quotations[position] = Quotation(text)
            else:
                unknown = f"{quote(text)} under {self.table.label(index)} is no currency or unit known here"
                self.table.note(f"Warning: {unknown}, and was not applied to the prices")
        self._add(self.table.label(index), quotations, codes)

    def at(self, row: int, symbol: str, label: str) -> Quotation:
        """The quotation of one row, whose closes stand under `label`."""
        if symbol in self._named or _is_rate(symbol):
            return self._work_out(row, symbol, label)
        key = self.keys.item(row)  # the hundreds of shares in a file of one day share a few answers
        if key not in self._known:
            self._known[key] = self._work_out(row, symbol, label)
        return self._known[key]

    def _work_out(self, row: int, symbol: str, label: str) -> Quotation:
        stated = self.stated + [(where, found[codes[row]]) for where, found, codes in self.sources]
        is_rate = _is_rate(symbol)
        if is_rate:
            # The currency that is being priced is not the currency of its price.
            base = symbol.lstrip("0123456789 ")[:3]
            stated = [(w, q._replace(currency=None) if q.currency == base else q) for w, q in stated]
            stated.append((f"the name {symbol}", Quotation(scale=quotation_in(symbol).scale)))
        else:
            stated = [(where, found) for where, found in stated if found.currency != symbol]
        for index, texts, codes in self.counts:
            count = unit_count(texts[codes[row]])
            # Beside a share or a fund, "Units" is what is held, and beside a bond "Nominal" its face value.
            if is_rate or _RATE_LABEL.search(fold(label)) or "przelicznik" in fold(self.table.header[index]):
                stated.append((self.table.label(index), Quotation(scale=1 / count if count else None)))
            elif count != 1:
                warn_of_unused(self.table, index)
        return stated[0][1] if len(stated) == 1 else self._agreed(stated, row)

    def _agreed(self, stated: list[Statement], row: int) -> Quotation:
        """The first currency that is named stands. Two units for one price are an error."""
        money = [(where, found) for where, found in stated if found.currency]
        money = [(where, found) for where, found in money if found.currency != "$"] or money
        scales = [(where, found) for where, found in stated if found.scale]
        first = money[0][1] if money else UNSTATED
        clashes = [(scales[0][0], where) for where, found in scales if found.scale != scales[0][1].scale]
        for where, found in money:
            if found.currency != first.currency:
                both = f"{money[0][0]} says {first.currency} and {where} says {found.currency}"
                self.table.note(f"Warning: {both}. The prices were taken to be in {first.currency}")
            elif found.minor != first.minor:
                clashes.append((money[0][0], where))
        if clashes:
            raise InputError(
                f"{self.table.grid.at(self.table.rows[row])}: {clashes[0][0]} and {clashes[0][1]} "
                "state different units for one price. Correct or remove one"
            )
        return first._replace(scale=scales[0][1].scale if scales else None)


def unit_count(text: str) -> int | None:
    """The 1, 100 or 1,000 units that a rate is for."""
    found = re.fullmatch(rf"(1|{_POWER})(?:[.,]0{{1,2}})?", text.replace("\xa0", " "))
    return int(re.sub(r"\D", "", found[1])) if found else None


def warn_of_unused(table: Table, index: int, *, read_as_instrument: bool = False) -> None:
    """Name a column that looks as if it changes what a price means. One of nothing but 0 and 1 does not."""
    if table.roles[index] in ("close", "date", "symbol", "other") or not _CHANGES_MEANING.search(
        fold(table.header[index])
    ):
        return
    cells = dict.fromkeys(table.column(index).cells)
    if not all(is_missing(cell) or re.fullmatch(r"[01]([.,]0+)?", cell) for cell in cells):
        fate = "was read as an instrument" if read_as_instrument else "was not used"
        table.note(f"Warning: the column {table.label(index)} may change what a price means, but {fate}")
