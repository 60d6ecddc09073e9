"""The kinds of parameter that a user can set, and how each value is checked."""

from collections.abc import Mapping
from dataclasses import dataclass
from numbers import Real
from typing import Any, Protocol

from batch.errors import InputError

Parameters = Mapping[str, Any]


class Parameter(Protocol):
    """A default, and a check that returns a value in its one canonical type or raises InputError."""

    @property
    def default(self) -> Any: ...

    def check(self, name: str, value: Any) -> Any: ...


@dataclass(frozen=True)
class Number:
    default: float
    low: float
    high: float

    def check(self, name: str, value: Any) -> float:
        if not (_is_number(value) and self.low <= value <= self.high):
            raise InputError(f"{name} must be a number from {self.low:g} to {self.high:g}, not {value!r}")
        return float(value) + 0.0  # -0.0 would print differently


@dataclass(frozen=True)
class Integer:
    default: int
    low: int
    high: int

    def check(self, name: str, value: Any) -> int:
        if not (_is_number(value) and self.low <= value <= self.high and value == int(value)):
            raise InputError(f"{name} must be a whole number from {self.low} to {self.high}, not {value!r}")
        return int(value)


@dataclass(frozen=True)
class Choice:
    default: str
    options: tuple[str, ...]

    def check(self, name: str, value: Any) -> str:
        if not (isinstance(value, str) and value.lower() in self.options):
            raise InputError(f"{name} must be one of {', '.join(self.options)}, not {value!r}")
        return value.lower()


CONFIDENCE = Number(0.95, 0.5, 0.999)


def _is_number(value: Any) -> bool:
    return isinstance(value, Real) and not isinstance(value, bool)
