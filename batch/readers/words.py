"""Matches labels to meanings, whatever their case, accents, punctuation and units."""

import re
import unicodedata
from functools import lru_cache
from typing import NamedTuple

from batch.domain.money import CURRENCIES

BRACKETS = re.compile(r"\([^)]*\)|\[[^\]]*\]")
_UNIT = re.compile(rf"(?: (?:w|in))?(?: (?:tys|mln))? (?:zl|pkt|{'|'.join(sorted(CURRENCIES)).lower()})$")


@lru_cache(maxsize=4096)
def fold(label: str) -> str:
    """Lower-case words without accents: "<Zamknięcie_PLN>" is "zamkniecie pln", and "%" is "pct"."""
    plain = unicodedata.normalize("NFKD", label).casefold().replace("ł", "l").replace("%", " pct ")
    return " ".join(re.findall(r"[^\W_]+", "".join(c for c in plain if not unicodedata.combining(c))))


class Meaning(NamedTuple):
    role: str
    rank: int  # of two columns with one role, the lower rank is the better


UNKNOWN = Meaning("", 0)


class Vocabulary:
    """Roles, each with patterns from best to worst. They match a folded label with its spaces removed."""

    def __init__(self, units: str = "(?!)", /, *, fillers: str = "", **roles: tuple[str, ...]) -> None:
        """`fillers` are words that add nothing, such as "daily" in "Daily close".

        `units` is a pattern for what may end a label beside a currency, and is read elsewhere.
        """
        self._units = re.compile(f"(?: (?:{units}))+$")
        self._fillers = set(fillers.split())
        self._patterns = [
            (pattern, Meaning(role, rank))
            for role, ranked in roles.items()
            for rank, pattern in enumerate(ranked)
        ]
        self.meaning = lru_cache(maxsize=4096)(self._meaning)

    def role(self, label: str) -> str:
        return self.meaning(label).role

    def _meaning(self, label: str) -> Meaning:
        if len(label) > 200:
            return UNKNOWN
        bare = fold(BRACKETS.sub(" ", unicodedata.normalize("NFKC", label)))
        unitless = _UNIT.sub("", self._units.sub("", bare))
        essence = " ".join(word for word in unitless.split() if word not in self._fillers)
        for words in filter(None, dict.fromkeys((fold(label), bare, unitless, essence))):
            key = words.replace(" ", "")
            for pattern, meaning in self._patterns:
                if re.fullmatch(pattern, key):
                    return meaning
        return UNKNOWN


DATE = (
    "(trade|trading|session|price|quote|business|valuation|effective|exchange|asof|cob|nav|close)(date|day|dt)"
    "|data(sesji|notowania|notowan|kursu|wyceny|publikacji|tabeli)|dzien(sesji|notowania|wyceny)|notowani[ea]zdnia",
    "dates?|data|datum|datadate|dt|(dt|date|data)?(yy)?yymmdd|date(and)?time|dataiczas|dataigodzina|asof",
    "day|dzien|sesja|session|timestamp|observationdate|timeperiod|(report|reporting)date|dataraportu",
)
SYMBOL = (
    "(ticker|symbol)(s|cd|code|id)?|tickersymbol|(stock|instrument)(symbol|ticker)|tic|sym|ric|skrot|symbol(spolki|waloru)",
    "code|kod|kod(waluty|spolki|instrumentu|papieru|waloru)|(stock|currency|instrument|security)code|secid",
    "nazwa(skrocona|spolki|instrumentu|waloru|papieru|funduszu|indeksu)?|instrument(name|id)?|walor|spolka"
    "|papier(wartosciowy)?|(short|company|security|stock|fund|asset)?name|security|stock|asset|company"
    "|emitent|fundusz|fund|profil",
)
ISIN = ("(kod)?isin(code)?",)
CURRENCY = ("currency|waluta|ccy|crncy|walutanotowan(ia)?",)
