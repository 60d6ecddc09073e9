"""Every setting, with its default and its limits."""

import datetime as dt
import json
import os
from collections import Counter
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    SecretStr,
    StringConstraints,
    model_validator,
)

from batch.bounds import MAX_LEVEL, MAX_LOOKBACK, MIN_LEVEL, MIN_LOOKBACK
from batch.config.service import AlertSettings, ScheduleSettings
from batch.portfolios.settings import PortfolioSettings, Symbol
from batch.prices.sources.settings import SourceSettings
from batch.reports.pack.settings import SupervisorySettings
from batch.text import redact


def _split_commas(value: Any) -> Any:
    """Flags and environment variables give a list as `a,b,c`."""
    if isinstance(value, str):
        return [part.strip() for part in value.split(",") if part.strip()]
    return value if isinstance(value, list | tuple) else [value]


def _expand_both(value: Any) -> Any:
    return ["long", "short"] if value in ("both", ["both"]) else value


def _distinct(values: tuple[Any, ...]) -> tuple[Any, ...]:
    if not values:
        raise ValueError("the list is empty")
    return tuple(dict.fromkeys(values))


def _check_date(value: Any) -> Any:
    # Pydantic would read 2010 or 20100104 as seconds since 1970.
    if not isinstance(value, dt.date):
        try:
            return dt.date.fromisoformat(str(value))
        except ValueError:
            raise ValueError(f"{value!r} is not a date; write it as YYYY-MM-DD") from None
    return value


_Commas, _Distinct = BeforeValidator(_split_commas), AfterValidator(_distinct)
Day = Annotated[dt.date, BeforeValidator(_check_date)]
Lookback = Annotated[int, Field(ge=MIN_LOOKBACK, le=MAX_LOOKBACK)]
Level = Annotated[float, Field(ge=MIN_LEVEL, le=MAX_LEVEL)]
MethodName = Annotated[str, StringConstraints(strip_whitespace=True, to_lower=True, min_length=1)]


class Section(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, hide_input_in_errors=True)


class GridSettings(Section):
    """What to forecast. No `methods` means every method, and no `symbols` every instrument."""

    methods: Annotated[tuple[MethodName, ...], _Commas, _Distinct] | None = None
    windows: Annotated[tuple[Lookback, ...], _Commas, _Distinct] = (50, 75, 100, 125, 150, 175, 200)
    levels: Annotated[tuple[Level, ...], _Commas, _Distinct] = (0.95, 0.975, 0.99)
    sides: Annotated[
        tuple[Literal["long", "short"], ...], _Commas, BeforeValidator(_expand_both), _Distinct
    ] = ("long",)
    symbols: Annotated[tuple[Symbol, ...], _Commas, _Distinct] | None = None
    start: Day | None = None
    end: Day | None = None

    @model_validator(mode="after")
    def _check_dates(self) -> Self:
        if self.start and self.end and self.start > self.end:
            raise ValueError(f"the start, {self.start}, is after the end, {self.end}")
        return self


class OfficialSettings(Section):
    """The one model that is reported to supervisors. It is always computed, beside the grid."""

    method: MethodName = "ensemble"
    lookback: Lookback = 250
    level: Level = 0.99


class InstrumentSettings(Section):
    symbol: Symbol
    isin: Symbol | None = None
    aliases: tuple[Symbol, ...] = ()
    kind: Literal["price", "yield"] = "price"
    currency: Symbol | None = None
    calendar: str | None = None
    # Membership: no day outside these is forecast, fetched or missed.
    since: Day | None = None
    until: Day | None = None

    @property
    def names(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys([self.symbol, *([self.isin] if self.isin else []), *self.aliases]))


class CalendarSettings(Section):
    """The calendar of instruments that name none, and its one-off changes."""

    default: str = "XWAR"
    closed: tuple[Day, ...] = ()
    opened: tuple[Day, ...] = ()


class ReportSettings(Section):
    keep_days: Annotated[int, Field(ge=0)] = 730  # how long a report stays as issued; 0 is for ever
    ranking_days: Annotated[int, Field(ge=100)] = 1000


class Settings(Section):
    database_url: SecretStr = SecretStr("varwatch.db")
    out: Path = Path("reports")
    workers: Annotated[int, Field(ge=1)] | None = None
    cluster: str | None = None
    actions: Annotated[tuple[Path, ...], BeforeValidator(lambda v: [v] if isinstance(v, str) else v)] = ()
    grid: GridSettings = GridSettings()
    official: OfficialSettings = OfficialSettings()
    # Name -> parameters. A name that is no built-in method says which one it runs, under `method`.
    methods: dict[MethodName, dict[str, Any]] = {}
    instruments: tuple[InstrumentSettings, ...] = ()
    calendar: CalendarSettings = CalendarSettings()
    sources: tuple[SourceSettings, ...] = ()
    portfolios: tuple[PortfolioSettings, ...] = ()
    reports: ReportSettings = ReportSettings()
    supervisory: SupervisorySettings = SupervisorySettings()
    schedule: ScheduleSettings = ScheduleSettings()
    alerts: AlertSettings = AlertSettings()

    @model_validator(mode="after")
    def _check_names(self) -> Self:
        names = [name for entry in self.instruments for name in entry.names]
        for name, count in Counter([*names, *(portfolio.name for portfolio in self.portfolios)]).items():
            if count > 1:
                raise ValueError(f"the name {name} belongs to more than one instrument or portfolio")
        return self

    @property
    def worker_count(self) -> int:
        """By default, every core that this process may use."""
        cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
        return self.workers or cores or 1

    def audit_json(self) -> str:
        """The settings as a run records them, with no secret."""
        return redact(json.dumps(self.model_dump(mode="json", exclude={"database_url"}), ensure_ascii=False))
