"""Which of an instrument's forecasts are missing or stale, judged from what is stored alone."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from functools import cache, cached_property

import numpy as np

from batch.arrays import Bools, Ints, same
from batch.domain.instruments import Instrument
from batch.domain.models import StoredModel
from batch.domain.outcomes import Outcomes
from batch.domain.series import Series, SeriesKey
from batch.domain.verdicts import Verdicts
from batch.forecasting.compute import Job
from batch.forecasting.inputs import ForecastInputs, Period
from batch.forecasting.staleness import explain_outcomes, explain_windows, intact_lookbacks
from batch.forecasting.succession import Succession, explain_change
from batch.text import counted

_GONE = "There is no return for the day that was forecast."
_RETIRED = "The model is retired, so it cannot be forecast again."


@dataclass(frozen=True)
class StoredState:
    """An instrument as the last run left it. The verdicts are (series, the outcomes' days)."""

    instrument: Instrument
    outcomes: Outcomes
    series: tuple[Series, ...]
    verdicts: Verdicts


@dataclass(frozen=True)
class Layout:
    """The rows and columns of an update's matrices: the stored series and then the new, over all days."""

    stored: StoredState
    outcomes: Outcomes  # the new ones
    keys: tuple[SeriesKey, ...]

    @classmethod
    def of(cls, stored: StoredState, outcomes: Outcomes, wanted: Iterable[SeriesKey]) -> "Layout":
        return cls(stored, outcomes, tuple(dict.fromkeys([*(one.key for one in stored.series), *wanted])))

    @cached_property
    def days(self) -> Ints:
        return np.union1d(self.stored.outcomes.days, self.outcomes.days)

    @cached_property
    def before(self) -> Verdicts:
        columns = np.searchsorted(self.days, self.stored.outcomes.days)
        return self.stored.verdicts.widened(len(self.keys), len(self.days), columns)

    def spread(self, on_new_days: Bools | bool) -> Bools:
        """Widen a mask over the new days to all days."""
        mask = np.zeros(len(self.days), bool)
        mask[np.searchsorted(self.days, self.outcomes.days)] = on_new_days
        return mask


@dataclass(frozen=True)
class Plan:
    """The work that one instrument needs. The masks are (series, days), as `layout` has them."""

    layout: Layout
    models: tuple[StoredModel, ...]  # what each series is to use from now on
    needed: Bools  # to be computed
    stale: Mapping[str, Bools]  # to be superseded, by reason
    loss_reason: str  # why a forecast that stands may get another verdict

    @cached_property
    def standing(self) -> Bools:
        """The stored forecasts that stay."""
        return self.layout.before.present & ~np.logical_or.reduce([*self.stale.values()], initial=False)

    @cached_property
    def new_losses(self) -> Bools:
        """The days on which a forecast stands, and the loss has arrived or changed."""
        layout = self.layout
        old, new = (one.returns_on(layout.days) for one in (layout.stored.outcomes, layout.outcomes))
        return ~same(old, new) & self.standing.any(axis=0)

    @property
    def is_empty(self) -> bool:
        unchanged = self.layout.outcomes.equals(self.layout.stored.outcomes)
        return unchanged and not self.stale and not self.needed.any()


def plan_forecasts(
    stored: StoredState,
    inputs: ForecastInputs,
    wanted: Mapping[SeriesKey, StoredModel],
    period: Period,
    succession: Succession,
    causes: Mapping[int, str],
) -> Plan:
    """Plan the `wanted` series in the period, and restate every stored forecast that has gone stale.

    `causes` says, by day, why a price or its return last changed.
    """
    before = {**wanted, **{one.key: succession.stored[one.model_id] for one in stored.series}}
    after = {key: succession.successors[model.id] for key, model in before.items()}
    declared = sorted({name for model in set(after.values()) for name in succession.inputs(model.id)})
    old, further = stored.outcomes, {n: inputs.available[n] for n in declared if n in inputs.available}
    new = replace(inputs.outcomes.rounded_as(old), inputs=further)
    layout = Layout.of(stored, new, wanted)
    loss_reason = inputs.reason or explain_outcomes(old, new, causes)
    dates = new.days.astype("datetime64[D]")
    asked, gone = layout.spread((dates >= period.first) & (dates <= period.last)), ~layout.spread(True)

    @cache
    def possible(lookback: int) -> Bools:
        return layout.spread(np.arange(len(new.days)) >= max(lookback, inputs.first))

    @cache
    def validity(lookback: int, names: tuple[str, ...]) -> tuple[Bools, str]:
        """The days whose window is as it was, and why the others are not."""
        reason = explain_windows(old, new, names, loss_reason)
        intact = intact_lookbacks(old, new, names) >= lookback
        if inputs.outdated:
            intact &= ~inputs.outdated(lookback)
        return layout.spread(intact) & possible(lookback), reason

    # Series that differ only in level or side are planned together.
    alike = defaultdict(list)
    for row, key in enumerate(layout.keys):
        alike[key.lookback, before[key].id, key in wanted].append(row)
    needed = np.zeros(layout.before.present.shape, bool)
    stale: dict[str, Bools] = defaultdict(lambda: np.zeros_like(needed))
    for rows in alike.values():
        key = layout.keys[rows[0]]
        present, model = layout.before.present[rows], after[key]
        valid, reason = validity(key.lookback, succession.inputs(model.id))
        kept = present & valid
        if model.id != before[key].id:
            kept, reason = np.zeros_like(present), explain_change(before[key], model)
        if model.id in succession.runnable:
            needed[rows] = (present | (asked & (key in wanted))) & possible(key.lookback) & ~kept
        else:
            reason = f"{reason} {_RETIRED}"
        for why, days in ((reason, present & ~kept & ~gone), (_GONE, present & gone)):
            if days.any():
                stale[why][rows] = days
    return Plan(layout, tuple(after[key] for key in layout.keys), needed, dict(stale), loss_reason)


def make_jobs(plan: Plan, cells: Bools, succession: Succession) -> list[Job]:
    """The work of computing these cells of the plan, such as `plan.needed`."""
    layout, alike = plan.layout, defaultdict(list)
    for row in np.flatnonzero(cells.any(axis=1)).tolist():
        alike[layout.keys[row].lookback, layout.keys[row].side, cells[row].tobytes()].append(row)
    jobs = []
    for (lookback, side, _), rows in alike.items():
        days = layout.days[cells[rows[0]]]
        series = [(succession.runnable[plan.models[row].id], layout.keys[row].level) for row in rows]
        positions = np.searchsorted(layout.outcomes.days, days)
        jobs.append(Job(lookback, side, positions, days, rows, series, layout.outcomes.inputs))
    return jobs


def explain_idleness(plan: Plan, shortest: int) -> tuple[str, bool] | None:
    """Why the instrument has no forecast and gets none, and whether that is for lack of history."""
    layout = plan.layout
    if plan.needed.any() or layout.before.present.any():
        return None
    dates = layout.outcomes.days.astype("datetime64[D]")
    if short := len(dates) <= shortest:
        returns = counted(int(np.isfinite(layout.outcomes.returns).sum()), "return")
        why = f"too little history: {returns}, and the shortest lookback is {shortest}"
    else:
        why = f"no day to forecast between the start and the end; it has {dates[shortest]} to {dates[-1]}"
    return f"{layout.stored.instrument.symbol} has {why}.", short
