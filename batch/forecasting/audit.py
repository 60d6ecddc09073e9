"""Where stored figures differ from those that are computed again. Each finding is a sentence."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from batch.arrays import Bools, Floats, alike
from batch.forecasting.changes import backtest_table, losses_of
from batch.forecasting.compute import NUMBERS, Computed
from batch.forecasting.plan import Layout
from batch.prices.history import PriceHistory


def choose_days(layout: Layout, sample: int | None, random: np.random.Generator) -> Bools:
    """So many random days that have a forecast, and the last one. None chooses all."""
    used = np.flatnonzero(layout.before.present.any(axis=0))
    if sample is None or sample >= len(used):
        return np.ones(len(layout.days), bool)
    return np.isin(np.arange(len(layout.days)), [*random.choice(used, sample, replace=False), used[-1]])


@dataclass(frozen=True)
class Audit:
    """The stored matrices that it is given are (series, chosen days), with NaN where there is no row."""

    layout: Layout
    chosen: Bools
    tolerance: float  # relative

    def forecasts(
        self, stored: Mapping[str, Floats], expected: Mapping[str, Floats], rows: Bools
    ) -> Iterator[str]:
        """Compare the series in `rows`, which are those that can be computed."""
        days = self.layout.days[self.chosen]
        for name, values in expected.items():
            for row, column in np.argwhere(~self._close(stored[name], values) & rows[:, None]):
                what = f"{name} is {stored[name][row, column]}, not {values[row, column]}"
                yield self._finding(row, days[column], what)

    def lay_out(self, computed: Iterable[Computed]) -> dict[str, Floats]:
        """The computed forecasts as matrices like the stored ones."""
        days, shape = self.layout.days, self.layout.before.present.shape
        columns = np.cumsum(self.chosen) - 1
        expected = {
            name: np.full((shape[0], np.count_nonzero(self.chosen)), np.nan) for name in (*NUMBERS, "status")
        }
        for block in computed:
            at = np.searchsorted(days, block.days)
            cells = np.ix_(np.array(block.rows), columns[at[self.chosen[at]]])
            for name, values in expected.items():
                values[cells] = getattr(block, name)[:, self.chosen[at]]
        return expected

    def damaged(self, stored: Mapping[str, Floats], expected: Mapping[str, Floats]) -> Bools:
        """The forecasts that were computed again, and are stored otherwise or not at all."""
        sound = np.logical_and.reduce(
            [self._close(stored[name], values) for name, values in expected.items()]
        )
        return np.asarray(~sound & np.isfinite(expected["status"]))

    def exceedances(self, var: Floats, exceeded_var: Floats) -> Iterator[str]:
        """`exceeded_var` is the VaR that each stored exceedance names."""
        layout, days = self.layout, self.layout.days[self.chosen]
        exceeded = losses_of(layout, range(len(var)), layout.stored.outcomes.returns_on(days)) > var
        listed = self._close(exceeded_var, np.where(exceeded, var, np.nan))
        for row, column in np.argwhere(~listed | (exceeded != layout.before.exceeded[:, self.chosen])):
            what = "the stored exceedance does not follow from the loss and the VaR"
            yield self._finding(row, days[column], what)

    def backtests(self, stored: Iterable[Mapping[Any, Any]]) -> tuple[int, list[str]]:
        """How many backtests there should be, and the findings."""
        series, by_key = self.layout.stored.series, {(one["series_id"], one["period"]): one for one in stored}
        table = backtest_table(self.layout, self.layout.before, np.arange(len(series)))
        numbers = [name for name, values in table.items() if values.dtype.kind in "if" and name != "row"]
        findings = []
        for at, row in enumerate(table.get("row", ())):
            found = by_key.get((series[row].id, table["period"][at]))
            if (
                found is None
                or found["zone"] != table["zone"][at]
                or not self._close(
                    np.array([found[n] for n in numbers], float), [table[n][at] for n in numbers]
                ).all()
            ):
                what = "the stored backtest does not follow from the exceedances"
                findings.append(self._finding(row, table["period"][at], what))
        return len(table.get("row", ())), findings

    def _close(self, stored: Floats, expected: Any) -> Bools:
        return np.isclose(stored, expected, rtol=self.tolerance, atol=0, equal_nan=True)

    def _finding(self, row: int, when: np.integer | str, what: str) -> str:
        key = " ".join(map(str, self.layout.keys[row]))
        date = when if isinstance(when, str) else when.astype("datetime64[D]")
        return f"{self.layout.stored.instrument.symbol} {key} {date}: {what}."


def compare_prices(
    symbol: str, stored: PriceHistory, stored_returns: Floats, derived: PriceHistory, derived_returns: Floats
) -> Iterator[str]:
    """One finding for each day on which the stored prices are not those that the deliveries give."""
    for date in np.setdiff1d(stored.dates, derived.dates):
        yield f"{symbol} {date}: there is a stored price, but no delivery in force has that day."
    for date in np.setdiff1d(derived.dates, stored.dates):
        yield f"{symbol} {date}: a delivery has that day, but no price is stored."
    dates, ours, theirs = np.intersect1d(stored.dates, derived.dates, return_indices=True)
    figures = {"close": (stored.closes, derived.closes), "return": (stored_returns, derived_returns)}
    figures |= {
        name: (getattr(stored, f"{name}s"), getattr(derived, f"{name}s"))
        for name in ("high", "low", "volume")
    }
    figures["traded close"] = stored.traded, derived.traded
    found: dict[int, str] = {}
    for name, (was, now) in figures.items():
        for at in np.flatnonzero(~alike(was[ours], now[theirs])).tolist():
            found.setdefault(
                at, f"the stored {name} is {was[ours[at]]}, but the deliveries give {now[theirs[at]]}"
            )
    yield from (f"{symbol} {dates[at]}: {found[at]}." for at in sorted(found))
