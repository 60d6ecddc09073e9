"""Instruments' names, from cells and from file names."""

import re
import unicodedata
from functools import lru_cache

from batch.arrays import Ints
from batch.domain.symbols import normalise_symbol
from batch.errors import InputError
from batch.readers.grid import Column, factorize, quote
from batch.readers.words import fold

MAX_LENGTH = 100
_ISIN = re.compile(r"[A-Z]{2}[A-Z0-9]{9}\d")
_CONTROLS = frozenset({"Cc", "Cf", "Cs", "Zl", "Zp"})
_FILE_NAME_NOISE = (
    r"(\.(csv|tsv|tab|txt|prn|mst|dat|asc|xls[xmb]?|ods|html?|xml|jsonl?|zip|gz))+$",
    r"( ?\(\d+\)| [-–—] (copy|kopia)| copy( \d+)?)+$",
    r"^(copy of|kopia) ",
    r"^(historyczne ceny|dane historyczne( dla)?|download data - \w+ \w+ \w+) (akcji )?",
    r"[ _-]+(stock price history|historical (data|prices)|dane historyczne|price history)$",
    r"[ _-]+\d{4}-\d\d-\d\d([ _-]+\d{4}-\d\d-\d\d)?$",
    r"_(d|daily)$",
)
_GENERIC = re.compile(
    r"(sheet|arkusz|worksheet|book|zeszyt|table|tabela|data|dane|prices?|ceny|kursy?|quotes|notowania|export|eksport"
    r"|download|history|historia|historicaldata|grid|closes?|adjclose|daily|akcje|stocks|shares|)\d*"
)


@lru_cache(maxsize=8192)
def to_isin(text: str) -> str | None:
    return text.upper() if _ISIN.fullmatch(text.upper()) else None


@lru_cache(maxsize=8192)  # a folder of day files repeats its names
def to_symbol(text: str, place: str) -> str:
    """Upper case, without the Warsaw suffix. Whatever else the text holds is part of the name."""
    text = unicodedata.normalize("NFKC", text).strip()
    check_name(text, place, "symbol")
    return normalise_symbol(text)


def check_name(text: str, place: str, what: str) -> None:
    if not text:
        raise InputError(f"{place}: the {what} is missing")
    if not text.isprintable() and not _CONTROLS.isdisjoint(map(unicodedata.category, text)):
        raise InputError(f"{place}: the {what} {quote(text)} holds a control character")
    if "\ufffd" in text:
        raise InputError(f"{place}: the {what} {quote(text)} holds an unreadable character. Try --encoding")
    if len(text) > MAX_LENGTH:
        raise InputError(f"{place}: the {what} {quote(text)} is longer than {MAX_LENGTH} characters")


def symbols_in(column: Column) -> tuple[list[str], Ints]:
    """The distinct symbols, and each cell's position among them."""
    texts, codes = factorize(column.cells)
    try:
        symbols = [to_symbol(text, "") for text in texts]
    except InputError:  # finding the lines is slow, so it waits until one is needed
        for text, row in zip(column.cells, column.rows.tolist(), strict=True):
            to_symbol(text, column.grid.at(row))
        raise
    distinct, positions = factorize(symbols)
    for symbol in [symbol for symbol in distinct if symbol[-1:] == "."]:
        if symbol[:-1] in distinct:
            first = column.cells.index(texts[symbols.index(symbol)])
            raise column.error(
                first, f"differs from {quote(symbol[:-1])} only by a full stop. Spell them alike"
            )
    return distinct, positions[codes]


def file_stem(file: str) -> str:
    """A file's name without what vendors, browsers and file managers add to the symbol."""
    stem = re.split(r"[/\\]", file)[-1]
    for noise in _FILE_NAME_NOISE:
        stem = re.sub(noise, "", stem, flags=re.IGNORECASE) or stem
    bracketed = re.fullmatch(r".+ \(([A-Z0-9.]{2,12})\)", stem)  # Investing's "PKO Bank Polski (PKO)"
    return bracketed[1] if bracketed else stem


def is_generic(name: str) -> bool:
    """Whether a file's or sheet's name, such as "Sheet1" or "2024", says nothing of the instrument."""
    return bool(_GENERIC.fullmatch(fold(name).replace(" ", "")))
