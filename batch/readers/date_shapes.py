"""Finds where the day, month, year and time lie in a date's shape (its text with every digit as 9)."""

import re
from dataclasses import dataclass
from functools import lru_cache

from batch.readers.grid import shape_of
from batch.readers.words import fold

Span = tuple[int, int]

_MONTH_NAMES = (
    "jan january sty styczen stycznia i",
    "feb february lut luty lutego ii",
    "mar march marzec marca iii",
    "apr april kwi kwiecien kwietnia iv",
    "may maj maja v",
    "jun june cze czerwiec czerwca vi",
    "jul july lip lipiec lipca vii",
    "aug august sie sierpien sierpnia viii",
    "sep sept september wrz wrzesien wrzesnia ix",
    "oct october paz pazdziernik pazdziernika x",
    "nov november lis listopad listopada xi",
    "dec december gru grudzien grudnia xii",
)
_MONTHS = {name: number for number, names in enumerate(_MONTH_NAMES, 1) for name in names.split()}

_WEEKDAY = r"(?:(?:mon|tue|wed|thu|fri|sat|sun|pon|pn|wt|[sś]r|cz|pi[aą]|pt|sob|nie|nd)[^\W\d]*\.?,? +)?"
_TIME = (
    r"(?: ?r\.?| roku)?(?:(?:T|,? +|_)(?P<hour>99?)[:.](?P<minute>99)(?:[:.](?P<second>99)(?:[.,]9+)?)?"
    r" ?(?P<half>[AP]M)? ?(?P<utc>Z|UTC|GMT)?(?:(?P<sign>[+-])(?P<zone>99):?(?P<zone_minute>99)?)?"
    r"(?: [A-Z]{2,4})?)?"
)
_NAME = r"(?P<name>[^\W\d_]+)"
_GAP = r"[-./, ]{0,2}"
_ORDINAL = r"(?:st|nd|rd|th)?"
_LAYOUTS = (
    ("ymd", r"(?P<a>9999)(?P<mark>[-./ _,])(?P<b>99?)(?P=mark)(?P<c>99?)"),
    ("open", r"(?P<a>99?)(?P<mark>[-./ ,]|[.,] )(?P<b>99?)(?P=mark)(?P<c>9999|99)"),
    ("ymd", rf"(?P<a>9999){_GAP}{_NAME}{_GAP}(?P<c>99?)"),
    ("dmy", rf"(?P<a>99?){_ORDINAL}{_GAP}{_NAME}{_GAP}(?P<c>9999|99)"),
    ("mdy", rf"{_NAME}{_GAP}(?P<b>99?){_ORDINAL}[-./, ]{{1,2}}(?P<c>9999|99)"),
    ("packed", r"(?P<a>9{8}|9{6})(?:\.9)?"),
)
_BARE = (
    ("packed", r"(?P<a>9{8})[T ]?(?P<hour>99)(?P<minute>99)(?P<second>99)?"),
    ("serial", r"9{5}(?:[.,]9+(?:e9)?)?"),
    ("epoch", r"(?:9{9,10}|9{13})(?:\.9+(?:e9)?)?"),
)


@dataclass(frozen=True)
class DateShape:
    # ymd, dmy or mdy; open (numbers in an order yet to be settled); packed (no marks); serial; epoch
    kind: str
    spans: dict[str, Span]  # a, b and c are the date's fields as written
    month: int | None = None
    mark: str | None = None
    half: str | None = None
    zone_sign: int | None = None  # None without a time zone


@lru_cache(maxsize=4096)
def parse_shape(shape: str) -> DateShape | None:
    if not 5 <= len(shape) <= 60 or "9" not in shape:
        return None
    patterns = [(kind, f"'?{_WEEKDAY}{layout}{_TIME}") for kind, layout in _LAYOUTS]
    for kind, pattern in (*patterns, *_BARE):
        if match := re.fullmatch(pattern, shape, re.IGNORECASE):
            parts = {name: text for name, text in match.groupdict().items() if text}
            month = _MONTHS.get(fold(parts.get("name", "")))
            if "name" in parts and month is None:
                continue
            sign = {"+": 1, "-": -1}.get(parts.get("sign", ""), 1 if "utc" in parts else None)
            spans = {name: match.span(name) for name in parts}
            return DateShape(kind, spans, month, parts.get("mark"), parts.get("half", "").upper(), sign)
    return None


@lru_cache(maxsize=4096)  # the search for a header looks at the same cells several times
def is_date(cell: str, *, labelled: bool = False) -> bool:
    """Whether a cell is written as a date. Most bare numbers count only in a column labelled as dates."""
    shape = parse_shape(shape_of(cell))
    if shape is None or labelled:
        return shape is not None
    if shape.kind == "packed":
        return bool(re.match(r"(19|20)\d\d(0[1-9]|1[0-2])(0[1-9]|[12]\d|3[01])", cell))
    return shape.kind not in ("serial", "epoch")
