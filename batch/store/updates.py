"""An instrument's forecasts as a whole: their stored state, and a set of changes to it."""

import numpy as np
from sqlalchemy import Connection

from batch.arrays import Bools, Floats, Ints
from batch.domain.instruments import Instrument
from batch.forecasting.changes import Changes
from batch.forecasting.plan import Plan, StoredState
from batch.store import backtests, fits, forecasts, outcomes, series, tracks
from batch.store.forecasts import Span, spans_of


def load_state(connection: Connection, instrument: Instrument) -> StoredState:
    known, stored = (
        outcomes.load_outcomes(connection, instrument.id),
        series.list_series(connection, instrument.id),
    )
    verdicts = tracks.load_verdicts(connection, instrument.id, [one.id for one in stored], known.days)
    return StoredState(instrument, known, tuple(stored), verdicts)


def load_standing_var(connection: Connection, plan: Plan) -> Floats:
    """Each of the plan's series on the days of `plan.new_losses`, NaN where it has no VaR."""
    layout = plan.layout
    ids = [one.id for one in layout.stored.series]
    stored = forecasts.load_matrices(connection, ids, layout.days, plan.new_losses, ("var",))["var"]
    return np.pad(stored, ((0, len(layout.keys) - len(ids)), (0, 0)), constant_values=np.nan)


def save_changes(connection: Connection, run_id: int, changes: Changes) -> None:
    """The caller's transaction makes it all or nothing."""
    plan, layout = changes.plan, changes.plan.layout
    stored, before, instrument_id = layout.stored, layout.before, layout.stored.instrument.id
    ids = _series_ids(connection, plan)

    def spans(cells: Bools) -> list[Span]:
        return spans_of(ids, layout.days, cells)

    # The copies take the loss and the model as they were, so they are made before either changes.
    for reason, cells in changes.superseded:
        forecasts.keep_superseded(connection, instrument_id, run_id, reason, spans(cells))
    forecasts.remove_forecasts(connection, instrument_id, ids, layout.days, before.present & ~plan.standing)
    forecasts.remove_exceedances(connection, spans(plan.standing & before.exceeded & ~changes.after.exceeded))
    forecasts.list_as_exceeded(connection, spans(plan.standing & ~before.exceeded & changes.after.exceeded))
    outcomes.replace_outcomes(connection, instrument_id, run_id, stored.outcomes, layout.outcomes)
    for one, model in zip(stored.series, plan.models, strict=False):
        if one.model_id != model.id:
            series.set_model(connection, one.id, model.id)

    fits.replace_fits(connection, changes, ids)
    if ids[len(stored.series) :].any():
        forecasts.reserve_slots(connection, instrument_id, ids[_in_order_of_slots(changes)])
    forecasts.add_forecasts(connection, instrument_id, run_id, ids, changes.added)
    if tests := changes.backtests:
        tracks.save_verdicts(
            connection, ids[tests.rows].tolist(), layout.days, changes.after.take(tests.rows)
        )
        backtests.replace_backtests(connection, ids[tests.rows], tests.periods, tests.table)


def _in_order_of_slots(changes: Changes) -> list[int]:
    """The rows that get forecasts, with those side by side that are best kept in the same bundles.

    A ranking reads one level and side. A bundle with no interval is written without those columns.
    """
    keys = changes.plan.layout.keys
    order = {
        row: (keys[row].side, keys[row].level, bool(np.isfinite(low).any()))
        for new in changes.added
        for row, low in zip(new.computed.rows, new.computed.var_low, strict=True)
    }
    return sorted(order, key=order.__getitem__)


def _series_ids(connection: Connection, plan: Plan) -> Ints:
    """By row. It creates the series that get their first forecast, and one that gets none has the id 0."""
    layout, stored = plan.layout, list(plan.layout.stored.series)
    rows = np.flatnonzero(plan.needed.any(axis=1))
    if new := {layout.keys[row]: plan.models[row].id for row in rows[rows >= len(stored)]}:
        series.add_series(connection, layout.stored.instrument.id, new)
        stored = series.list_series(connection, layout.stored.instrument.id)
    ids = {one.key: one.id for one in stored}
    return np.array([ids.get(key, 0) for key in layout.keys], np.int64)
