"""The forecasting stage: plan each instrument, compute on the workers, and save."""

from collections import deque
from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial

from batch.config.grid import Grid
from batch.domain.instruments import Instrument, Kind
from batch.domain.models import StoredModel
from batch.forecasting.compute import Computed
from batch.forecasting.inputs import ForecastInputs
from batch.forecasting.plan import Plan, explain_idleness, make_jobs, plan_forecasts
from batch.forecasting.staleness import changed_days
from batch.forecasting.succession import Succession, successor
from batch.forecasting.suspects import suspect_windows
from batch.models import METHODS, Model
from batch.pipeline.forecast.inputs import Markets, load_price_inputs, membership
from batch.pipeline.forecast.portfolios import BookUpdate, prepare_book, publish_book
from batch.pipeline.forecast.saving import carry_out
from batch.pipeline.forecast.tasks import Pending, Tasks
from batch.pipeline.forecast.writers import Writers, open_writers
from batch.pipeline.record import Run
from batch.pipeline.risk.positions import measure_positions
from batch.pipeline.securities import SecurityMaster
from batch.pipeline.workers import Workers
from batch.progress import progress
from batch.store import prices, quality, series, updates
from batch.store.database import Connection


@dataclass(frozen=True)
class _Started:
    inputs: ForecastInputs
    plan: Plan
    pending: Pending
    book: BookUpdate | None


def forecast_all(run: Run, grid: Grid, workers: Workers, *, restating: bool = False) -> None:
    """When `restating`, stale forecasts are made again outside the grid's symbols too."""
    with run.transaction():
        stage = _Stage(run, grid, workers, restating)
    instruments = stage.instruments()
    with progress("Forecasting", len(instruments)) as advance, open_writers(run, workers.size) as writers:
        waiting: deque[_Started] = deque()
        for instrument in instruments:
            if started := stage.start(instrument):
                waiting.append(started)
            else:
                advance()
            while len(waiting) > 1 and sum(one.pending.load for one in waiting) > 1:
                stage.finish(waiting.popleft(), writers)
                advance()
        stage.tasks.flush()
        while waiting:
            stage.finish(waiting.popleft(), writers)
            advance()
    if not restating:
        stage.report_idle()


def _store_model(connection: Connection, model: Model) -> StoredModel:
    method = METHODS[model.method]
    return series.ensure_model(
        connection, model.name, model.method, model.parameters, method.revision, method.fitted
    )


def _store_succession(connection: Connection, grid: Grid) -> Succession:
    """Record the model that carries on each stored one."""
    successors, runnable = {}, {}
    for id_, stored in series.list_models(connection).items():
        successors[id_] = stored
        if model := successor(stored, grid.configured):
            successors[id_] = _store_model(connection, model)
            runnable[successors[id_].id] = model
    return Succession(series.list_models(connection), successors, runnable)


class _Stage:
    def __init__(self, run: Run, grid: Grid, workers: Workers, restating: bool) -> None:
        self.run, self.grid, self.tasks, self.restating = run, grid, Tasks(workers), restating
        connection = run.connection
        self.securities = SecurityMaster(connection, run.settings)
        self.portfolios = {portfolio.name: portfolio for portfolio in run.settings.portfolios}
        models = {name: _store_model(connection, model) for name, model in grid.models.items()}
        self.wanted = {key: models[key.method] for key in grid.keys}
        self.succession = _store_succession(connection, grid)
        self.markets = Markets(connection, self.securities, self.succession.markets)
        for symbol in self.markets.missing:
            run.notice(symbol, f"The market {symbol} has no prices, so the forecasts go on without it.")
        self.idle: list[tuple[Instrument, str, bool]] = []  # with why, and whether for lack of history
        self.busy = 0
        self.asked: set[int] = set()
        self.held: set[Instrument | None] = set()  # the portfolios' members

    def instruments(self) -> list[Instrument]:
        """Portfolios come last, after their members' flags are fresh."""
        run = self.run
        for name, portfolio in self.portfolios.items():
            with run.isolated(name), run.transaction():
                stored = self.securities.obtain(name, Kind.PORTFOLIO)
                self.securities.change(stored, symbol=name, currency=portfolio.currency)
        chosen = [] if run.settings.grid.symbols else self.securities.everything(withdrawn=True)
        for name in run.settings.grid.symbols or ():
            with run.isolated(name):
                chosen += self.securities.select([name])
        self.asked = {one.id for one in chosen}
        chosen += self.securities.everything(withdrawn=True) if self.restating else []
        chosen = list(dict.fromkeys(chosen))
        plain = [one for one in chosen if one.kind.is_quoted]
        books = [one for one in chosen if one.kind == Kind.PORTFOLIO and one.symbol in self.portfolios]
        return plain + books

    def start(self, instrument: Instrument) -> _Started | None:
        run = self.run
        with run.isolated(instrument.symbol), run.timed("planning"), run.transaction():
            inputs, book = self._inputs(instrument)
            inputs = self.markets.join(instrument, inputs)
            plan = self._plan(instrument, inputs)
            self._note_if_idle(instrument, plan)
            jobs = make_jobs(plan, plan.needed, self.succession)
            return _Started(inputs, plan, self.tasks.start(inputs.source, jobs, plan.needed.size), book)
        return None

    def finish(self, started: _Started, writers: Writers) -> None:
        run, instrument = self.run, started.plan.layout.stored.instrument
        with run.isolated(instrument.symbol):
            with run.timed("fitting"):
                results = started.pending.wait()
            with run.timed("writing"):
                # A portfolio's update uses the security master, which is bound to the run's own connection.
                save = partial(self._save, started, results)
                writers.save(instrument.symbol, save, here=started.book is not None)
            if started.book:
                with run.timed("measuring"), run.transaction():
                    measure_positions(run, instrument, started.book.sources, started.book.book)

    def _save(self, started: _Started, results: list[Computed], run: Run) -> Mapping[str, int]:
        if started.book:
            publish_book(run, self.securities, started.plan.layout.stored.instrument, started.book)
        counts = carry_out(run, started.plan, results)
        _mark_suspect_windows(run.connection, started.plan)
        return counts

    def _inputs(self, instrument: Instrument) -> tuple[ForecastInputs, BookUpdate | None]:
        if instrument.kind.is_quoted:
            stored = prices.load_prices(self.run.connection, instrument.id)
            return load_price_inputs(self.securities, instrument, stored), None
        portfolio = self.portfolios[instrument.symbol]
        update = prepare_book(self.run, self.securities, instrument, portfolio, restating=self.restating)
        self.held.update(map(self.securities.find, update.book.series))
        return update.inputs, update

    def _plan(self, instrument: Instrument, inputs: ForecastInputs) -> Plan:
        connection, asked = self.run.connection, self.run.settings.grid
        stored = updates.load_state(connection, instrument)
        causes = prices.latest_reasons(
            connection, instrument.id, changed_days(stored.outcomes, inputs.outcomes)
        )
        period = membership(self.securities, instrument).within(asked.start, asked.end)
        return plan_forecasts(
            stored,
            inputs,
            self.wanted if instrument.id in self.asked else {},
            period,
            self.succession,
            causes,
        )

    def _note_if_idle(self, instrument: Instrument, plan: Plan) -> None:
        if not instrument.kind.is_modelled or (instrument.withdrawn and not self.run.settings.grid.symbols):
            return
        if idleness := explain_idleness(plan, min(key.lookback for key in self.grid.keys)):
            self.idle.append((instrument, *idleness))
        else:
            self.busy += 1

    def report_idle(self) -> None:
        """Too little history fails the run that brings it, and is a reminder on later nights."""
        run = self.run
        for instrument, message, short in self.idle:
            with run.transaction():
                brought = prices.first_delivered_by(run.connection, instrument.id, run.id)
            expected = self.securities.entry(instrument.symbol) is not None or instrument in self.held
            failed = not self.busy or (short and brought and not expected)
            (run.problem if failed else run.notice)(instrument.symbol, message)


def _mark_suspect_windows(connection: Connection, plan: Plan) -> None:
    instrument_id, days = plan.layout.stored.instrument.id, plan.layout.outcomes.days
    suspect = quality.suspect_days(connection, instrument_id)
    marked = {n: suspect_windows(days, suspect, n) for n in {key.lookback for key in plan.layout.keys}}
    quality.replace_suspect_windows(connection, instrument_id, days, marked)
