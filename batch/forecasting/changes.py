"""A plan and its computed forecasts, as the set of changes that the store makes all at once."""

import datetime as dt
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from batch.arrays import Bools, Floats, Ints, block_of
from batch.backtests.periods import ROLLING_PERIODS, Table, backtest_periods
from batch.domain.verdicts import Verdicts
from batch.forecasting.compute import Computed
from batch.forecasting.plan import Layout, Plan


@dataclass(frozen=True)
class NewForecasts:
    computed: Computed
    exceeded: Bools  # (series, days), like the computed matrices
    backfilled: Bools  # (days,) the forecast comes after its day


@dataclass(frozen=True)
class Backtests:
    """What takes the place of these series' stored backtests in these periods."""

    rows: Ints
    periods: tuple[str, ...]
    table: Table  # its column `row` indexes `rows`


@dataclass(frozen=True)
class Changes:
    """One instrument's update. The masks are (series, days), as the plan's layout has them."""

    plan: Plan
    superseded: Sequence[tuple[str, Bools]]  # forecasts to keep as they were reported, with the reason
    added: Sequence[NewForecasts]
    after: Verdicts
    backtests: Backtests | None
    counts: Mapping[str, int]


def make_changes(plan: Plan, standing_var: Floats, computed: Sequence[Computed], today: dt.date) -> Changes:
    """`standing_var` is the stored VaR of every series on the days of `plan.new_losses`."""
    layout, before = plan.layout, plan.layout.before
    after = Verdicts(*(matrix * plan.standing for matrix in before.matrices))
    returns = layout.outcomes.returns_on(layout.days)

    columns = np.flatnonzero(plan.new_losses)
    losses = losses_of(layout, range(len(layout.keys)), returns[columns])
    after.observed[:, columns] = np.isfinite(losses) & plan.standing[:, columns]
    after.exceeded[:, columns] = (losses > standing_var) & plan.standing[:, columns]
    overturned = plan.standing & before.observed & (~after.observed | (after.exceeded != before.exceeded))
    superseded = [*plan.stale.items(), *([(plan.loss_reason, overturned)] if overturned.any() else [])]

    added = []
    for block in computed:
        columns = np.searchsorted(layout.days, block.days)
        cells, losses = (
            block_of(np.array(block.rows), columns),
            losses_of(layout, block.rows, returns[columns]),
        )
        exceeded = losses > block.var
        after.present[cells], after.status[cells] = True, block.status
        after.observed[cells], after.exceeded[cells] = np.isfinite(losses), exceeded
        backfilled = np.isfinite(returns[columns]) | (block.days.astype("datetime64[D]") < today)
        added.append(NewForecasts(block, exceeded, backfilled))

    counts = Counter(
        forecasts_added=int(np.count_nonzero(after.present & ~before.present)),
        forecasts_restated=sum(int(np.count_nonzero(cells)) for _, cells in superseded),
        exceedances_added=int(np.count_nonzero(after.exceeded & ~before.exceeded)),
    )
    return Changes(plan, superseded, added, after, _backtests(layout, after), counts)


def losses_of(layout: Layout, rows: Sequence[int], returns: Floats) -> Floats:
    """(rows, days) losses, each on its series' side."""
    by_side = {side: side.losses(returns) for side in {layout.keys[row].side for row in rows}}
    return np.array([by_side[layout.keys[row].side] for row in rows]).reshape(len(rows), len(returns))


def backtest_table(layout: Layout, verdicts: Verdicts, rows: Ints, from_year: int = 0) -> Table:
    """The backtests that follow from these rows of the verdicts."""
    chosen, levels = verdicts.take(rows), np.array([layout.keys[row].level for row in rows])
    dates = layout.days.astype("datetime64[D]")
    return backtest_periods(dates, chosen.observed, chosen.status, chosen.exceeded, levels, from_year)


def _backtests(layout: Layout, after: Verdicts) -> Backtests | None:
    """For the series whose verdicts changed, from the first year that changed."""
    changed = after.differs_from(layout.before)
    if not len(rows := np.flatnonzero(changed.any(axis=1))):
        return None
    dates = layout.days.astype("datetime64[D]")
    years = range(dates[changed.any(axis=0)][0].item().year, dates[-1].item().year + 1)
    periods = (*ROLLING_PERIODS, *map(str, years))
    return Backtests(rows, periods, backtest_table(layout, after, rows, years.start))
