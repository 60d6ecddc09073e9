"""A column of numbers, read with the decimal mark that the file's own evidence shows."""

import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from batch.arrays import Bools, Floats, Ints
from batch.domain.money import CURRENCIES, major_unit
from batch.readers.grid import Column, shape_of, shapes_of

_PLAIN_CHARACTERS = str.maketrans(
    "\u00a0\u202f\u2009\u2007\u2212\u2013\u2014\u2019０１２３４５６７８９．，－", "    ---'0123456789.,-"
)
_MISSING = re.compile(
    r"|-+|\.+|null|none|nan|<na>|n\.?/?[ad]\.?|#n/[ad]!?(?: n/a)?|#brak!?|b[./]?d\.?|brak(?: danych)?|\\n",
    re.I,
)
_SIGNS = {"zł": "PLN", "zl": "PLN", "€": "EUR", "£": "GBP", "$": "$", "us$": "USD", "%": "%"}
_UNIT = "|".join([*map(re.escape, _SIGNS), *sorted(CURRENCIES)])
_NUMBER = (
    rf"'?(?P<lead>[-+(]?) ?(?P<before>{_UNIT})? ?(?P<sign>[-+(]?) ?"
    r"(?P<digits>9(?:[9.,' ]*9)?|[.,]9+)(?P<exponent>e[-+]?9+)?"
    rf"(?P<trail>[-)]?) ?(?P<after>{_UNIT})?\.?(?P<last>[-)]?)"
)
# The digits as each decimal mark allows them, with any one kind of thousands mark.
_GRAMMARS = {
    ".": r"(?:9*|9{1,3}([,' ])999(?:\1[9]{3})*)(?:\.9+)?",
    ",": r"(?:9*|9{1,3}([.' ])999(?:\1[9]{3})*)(?:,9+)?",
}
_TO_PYTHON = {".": str.maketrans("", "", ",' "), ",": str.maketrans(",", ".", ".' ")}
_EITHER = "either"
_TOO_LARGE = 1e100  # far beyond any amount, and safe to multiply


@dataclass(frozen=True)
class Numbers:
    values: Floats  # NaN where missing. "2.5%" is 2.5
    percent: Bools
    currencies: frozenset[str]
    decimal_comma: bool
    signs: list[str] | None = None  # each cell's currency, where any has one


@dataclass(frozen=True)
class _Spelling:
    start: int
    stop: int
    sign: int
    unit: str | None
    mark: str | None  # the decimal mark that the cell proves, _EITHER for 1,234 or None where it has none
    stored: bool  # in exponent form, as a workbook's own numbers are: no evidence about its text cells


@lru_cache(maxsize=4096)
def _spell(shape: str) -> _Spelling | None:
    match = re.fullmatch(_NUMBER, shape, re.I) if len(shape) < 60 else None
    if not match:
        return None
    signs = "".join(match.group("lead", "sign", "trail", "last"))
    digits = match["digits"]
    marks = [mark for mark, grammar in _GRAMMARS.items() if re.fullmatch(grammar, digits)]
    if signs not in ("", "+", "-", "()") or not marks or (match["before"] and match["after"]):
        return None
    written = "." if "." in digits else "," if "," in digits else None
    mark = marks[0] if len(marks) == 1 else written if match["exponent"] or not written else _EITHER
    unit = match["before"] or match["after"]
    return _Spelling(
        start=match.start("digits"),
        stop=match.end("exponent" if match["exponent"] else "digits"),
        sign=-1 if signs in ("-", "()") else 1,
        unit=_unit_of(unit) if unit else None,
        mark=mark,
        stored=bool(match["exponent"]),
    )


def _unit_of(sign: str) -> str:
    """In upper case, unless that would turn pence into pounds."""
    return sign if major_unit(sign)[1] != 1 else _SIGNS.get(sign.lower(), sign.upper())


def is_number(cell: str) -> bool:
    return _spell(shape_of(cell.translate(_PLAIN_CHARACTERS))) is not None


def is_missing(cell: str) -> bool:
    return bool(_MISSING.fullmatch(cell.translate(_PLAIN_CHARACTERS)))


def marks_shown(cells: Iterable[str]) -> set[str]:
    """The decimal marks that some cell proves. Volumes such as 2,74M count, and so does 0,123."""
    marks = set()
    for cell in cells:
        spelling = _spell(shape_of(cell.translate(_PLAIN_CHARACTERS).rstrip("KMB")))
        if spelling and spelling.mark and not spelling.stored:
            if spelling.mark != _EITHER:
                marks.add(spelling.mark)
            elif cell[spelling.start] == "0":
                marks.add(cell[spelling.stop - 4])
    return marks


def stored_numbers(values: Floats | None) -> Numbers | None:
    """A workbook's own numbers need no parsing, unless one of them has to be refused."""
    if values is None or not (np.abs(values) < _TOO_LARGE).all():
        return None
    return Numbers(values, np.zeros(len(values), bool), frozenset(), decimal_comma=False)


def parse_numbers(column: Column, decimal: str | None, nearby_marks: Callable[[], set[str]]) -> Numbers:
    """Raises for a cell that is neither a number nor missing. `nearby_marks` asks the rest of the table."""
    joined = "\0".join(column.cells)
    cells = column.cells if joined.isascii() else joined.translate(_PLAIN_CHARACTERS).split("\0")
    shapes, codes = shapes_of(cells)
    spellings = [_spell(shape) for shape in shapes]
    for code, (shape, spelling) in enumerate(zip(shapes, spellings, strict=True)):
        if spelling is None and not is_missing(shape):
            raise column.error(np.argmax(codes == code), "is not a number")
        if spelling and decimal and not spelling.stored and spelling.mark not in (None, _EITHER, decimal):
            raise column.error(np.argmax(codes == code), f"is not a number with --decimal {decimal!r}")
    found = [spelling for spelling in spellings if spelling]
    if decimal is None and any(spelling.mark == _EITHER for spelling in found):
        decimal = _settle_mark(column, spellings, codes, nearby_marks)
    marks = [(decimal if s and s.mark == _EITHER else s and s.mark) or "." for s in spellings]
    if "," not in marks and all(re.fullmatch(r"-?9+(\.9+)?(e9)?", shape) for shape in shapes):
        values = np.fromiter(map(float, cells), np.float64, len(cells))
    else:
        values = _convert(cells, codes, spellings, marks)
    if (vast := np.abs(values) >= _TOO_LARGE).any():
        raise column.error(np.argmax(vast), "is too large a number")
    percent = np.array([bool(s and s.unit == "%") for s in spellings], bool)[codes]
    currencies = frozenset(s.unit for s in found if s.unit and s.unit != "%")
    signs = [s.unit if s and s.unit in currencies else "" for s in spellings]
    own_signs = [signs[code] for code in codes.tolist()] if currencies else None
    return Numbers(values, percent, currencies, "," in marks, own_signs)


def _convert(cells: list[str], codes: Ints, spellings: list[_Spelling | None], marks: list[str]) -> Floats:
    values = np.full(len(cells), np.nan)
    for code, spelling in enumerate(spellings):
        if spelling:
            rows, digits = np.flatnonzero(codes == code), slice(spelling.start, spelling.stop)
            joined = "\0".join([cells[row][digits] for row in rows.tolist()])
            plain = joined.translate(_TO_PYTHON[marks[code]]).split("\0")
            values[rows] = spelling.sign * np.fromiter(map(float, plain), np.float64, len(rows))
    return values


def _settle_mark(
    column: Column, spellings: list[_Spelling | None], codes: Ints, nearby_marks: Callable[[], set[str]]
) -> str:
    found = [spelling for spelling in spellings if spelling and not spelling.stored]
    marks = {s.mark for s in found if s.mark in (".", ",")} or marks_shown(column.cells) or nearby_marks()
    if len(marks) == 1:
        return str(marks.pop())
    code, doubtful = next((code, s) for code, s in enumerate(spellings) if s and s.mark == _EITHER)
    first = np.argmax(codes == code)
    written = column.cells[first].translate(_PLAIN_CHARACTERS)[doubtful.stop - 4]
    # Beside 987, the cell 1,002 may well be a thousand, whatever the separator suggests.
    beside_whole_numbers = any(spelling.mark is None for spelling in found)
    usual = {",": ".", ";": ","}.get(column.grid.separator or "")
    if written == usual and (written == "." or not (marks or beside_whole_numbers)):
        return written
    other = "," if written == "." else "."
    raise column.error(
        first,
        f"is ambiguous: {written!r} may be a decimal mark or a thousands mark, and no other cell settles it. "
        f"Give --decimal {written!r} for the first, or --decimal {other!r} for the second",
    )
