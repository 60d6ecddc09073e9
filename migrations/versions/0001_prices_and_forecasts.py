"""Prices, forecasts, backtests and runs, with their views."""

import sqlalchemy as sa
from alembic import op

revision = "0001"
down_revision = None

KEYS = "i.symbol, s.method, s.lookback, s.level, s.side"
LOSS = "CASE s.side WHEN 'short' THEN o.log_return ELSE 0 - o.log_return END"
STATUS = "CASE f.stamp & 3 WHEN 0 THEN 'ok' WHEN 1 THEN 'boundary' WHEN 2 THEN 'fallback' ELSE 'none' END"
BACKFILLED = "CASE WHEN f.stamp & 4 = 0 THEN 1 ELSE 0 END"
SUSPECT = """CASE WHEN EXISTS (
    SELECT 1 FROM quality_flag q WHERE q.instrument_id = o.instrument_id AND q.date = o.date AND q.suspect = 1
) THEN 1 ELSE 0 END"""
SERIES = "JOIN series s ON s.id = f.series_id JOIN instrument i ON i.id = s.instrument_id"
OUTCOME = "JOIN outcome o ON o.instrument_id = s.instrument_id AND o.day = f.day"

VIEWS = {
    "daily_returns": """
        SELECT i.symbol, p.date, p.close, p.log_return, d.name AS source, p.run_id
        FROM price p JOIN instrument i ON i.id = p.instrument_id
        LEFT JOIN delivery d ON d.id = p.delivery_id""",
    "forecasts": f"""
        SELECT {KEYS}, {{date}} AS date,
            f.var, f.es, f.var_low, f.var_high, {STATUS} AS status, {LOSS} AS loss,
            CASE WHEN {LOSS} > f.var THEN 1 WHEN {LOSS} <= f.var THEN 0 END AS exceeded,
            f.stamp / 8 AS run_id,
            {BACKFILLED} AS backfilled, {SUSPECT} AS suspect
        FROM forecast f {SERIES} {OUTCOME}""",
    "exceedances": f"""
        SELECT {KEYS}, {{date}} AS date, f.var, f.es, {LOSS} AS loss, {LOSS} - f.var AS excess,
            f.run_id, {SUSPECT} AS suspect
        FROM exceedance f {SERIES} {OUTCOME}""",
    "backtests": f"""
        SELECT {KEYS}, f.period, f.first_date, f.last_date, f.observations, f.exceedances,
            CAST(f.exceedances AS DOUBLE PRECISION) / NULLIF(f.observations, 0) AS rate,
            f.kupiec_lr, f.kupiec_p, f.christoffersen_p, f.zone, f.kupiec_exact_p, f.conditional_coverage_p,
            f.boundary_days, f.fallback_days, f.none_days
        FROM backtest f {SERIES}""",
    "superseded_forecasts": f"""
        SELECT {KEYS}, f.date, f.var, f.es, f.var_low, f.var_high, {STATUS} AS status, f.loss,
            CASE WHEN f.loss > f.var THEN 1 WHEN f.loss <= f.var THEN 0 END AS exceeded,
            f.stamp / 8 AS run_id,
            {BACKFILLED} AS backfilled, m.parameters, r.run_id AS replaced_by_run, r.reason
        FROM superseded_forecast f {SERIES}
        JOIN restatement r ON r.id = f.restatement_id JOIN model m ON m.id = f.model_id""",
    "superseded_prices": """
        SELECT i.symbol, p.date, p.close, p.log_return, d.name AS source, p.run_id,
            p.replaced_by_run, p.reason
        FROM superseded_price p JOIN instrument i ON i.id = p.instrument_id
        LEFT JOIN delivery d ON d.id = p.delivery_id""",
    "fitted_parameters": f"""
        SELECT i.symbol, s.method, s.lookback, s.side, o.date, n.name AS parameter,
            CAST(CASE n.slot WHEN 0 THEN f.p0 WHEN 1 THEN f.p1 WHEN 2 THEN f.p2 WHEN 3 THEN f.p3
                ELSE f.p4 END AS DOUBLE PRECISION) / 1000000000 AS value
        FROM fit f {SERIES} {OUTCOME} JOIN model_slot n ON n.model_id = s.model_id""",
    "models": f"""
        SELECT {KEYS}, m.method AS base_method, m.parameters, m.revision
        FROM series s JOIN instrument i ON i.id = s.instrument_id JOIN model m ON m.id = s.model_id""",
    "instruments": """
        SELECT i.symbol, i.kind, i.isin, i.currency, i.calendar,
            (SELECT min(date) FROM price p WHERE p.instrument_id = i.id) AS first_date,
            (SELECT max(date) FROM price p WHERE p.instrument_id = i.id) AS last_date
        FROM instrument i""",
    "corporate_actions": """
        SELECT i.symbol, a.date, a.kind, a.value, d.name AS source, d.run_id, a.replaced_by_run
        FROM corporate_action a JOIN instrument i ON i.id = a.instrument_id
        JOIN delivery d ON d.id = a.delivery_id""",
    "data_quality": """
        SELECT i.symbol, q.date, q.kind, q.detail, q.suspect
        FROM quality_flag q JOIN instrument i ON i.id = q.instrument_id""",
    "runs": """
        SELECT id AS run_id, started_at, finished_at, status, version, command, config, environment,
            files_read, prices_added, prices_corrected, forecasts_added, forecasts_restated,
            exceedances_added, timings, error
        FROM run""",
    "run_inputs": "SELECT run_id, name AS source, sha256, size, notes FROM delivery",
    "run_problems": "SELECT run_id, severity, subject, message FROM problem",
}


def upgrade() -> None:
    op.create_table(
        "absence",
        sa.Column("source", sa.Text(), autoincrement=False, nullable=False),
        sa.Column("symbol", sa.Text(), autoincrement=False, nullable=False),
        sa.Column("date", sa.Date(), autoincrement=False, nullable=False),
        sa.PrimaryKeyConstraint("source", "symbol", "date", name=op.f("pk_absence")),
        sqlite_with_rowid=False,
    )
    op.create_table(
        "backtest",
        sa.Column("series_id", sa.Integer(), autoincrement=False, nullable=False),
        sa.Column("period", sa.Text(), autoincrement=False, nullable=False),
        sa.Column("first_date", sa.Date(), nullable=False),
        sa.Column("last_date", sa.Date(), nullable=False),
        sa.Column("observations", sa.Integer(), nullable=False),
        sa.Column("exceedances", sa.Integer(), nullable=False),
        sa.Column("boundary_days", sa.Integer(), nullable=False),
        sa.Column("fallback_days", sa.Integer(), nullable=False),
        sa.Column("none_days", sa.Integer(), nullable=False),
        sa.Column("kupiec_lr", sa.Double(), nullable=True),
        sa.Column("kupiec_p", sa.Double(), nullable=True),
        sa.Column("kupiec_exact_p", sa.Double(), nullable=True),
        sa.Column("christoffersen_p", sa.Double(), nullable=True),
        sa.Column("conditional_coverage_p", sa.Double(), nullable=True),
        sa.Column("zone", sa.Text(), nullable=True),
        sa.PrimaryKeyConstraint("series_id", "period", name=op.f("pk_backtest")),
        sqlite_with_rowid=False,
    )
    op.create_table(
        "exceedance",
        sa.Column("series_id", sa.Integer(), autoincrement=False, nullable=False),
        sa.Column("day", sa.Integer(), autoincrement=False, nullable=False),
        sa.Column("var", sa.Double(), nullable=False),
        sa.Column("es", sa.Double(), nullable=True),
        sa.Column("run_id", sa.Integer(), nullable=False),
        sa.PrimaryKeyConstraint("series_id", "day", name=op.f("pk_exceedance")),
        sqlite_with_rowid=False,
    )
    op.create_table(
        "fit",
        sa.Column("series_id", sa.Integer(), autoincrement=False, nullable=False),
        sa.Column("day", sa.Integer(), autoincrement=False, nullable=False),
        sa.Column("p0", sa.BigInteger(), nullable=True),
        sa.Column("p1", sa.BigInteger(), nullable=True),
        sa.Column("p2", sa.BigInteger(), nullable=True),
        sa.Column("p3", sa.BigInteger(), nullable=True),
        sa.Column("p4", sa.BigInteger(), nullable=True),
        sa.PrimaryKeyConstraint("series_id", "day", name=op.f("pk_fit")),
        sqlite_with_rowid=False,
    )
    op.create_table(
        "forecast",
        sa.Column("series_id", sa.Integer(), autoincrement=False, nullable=False),
        sa.Column("day", sa.Integer(), autoincrement=False, nullable=False),
        sa.Column("var", sa.Double(), nullable=True),
        sa.Column("es", sa.Double(), nullable=True),
        sa.Column("var_low", sa.Double(), nullable=True),
        sa.Column("var_high", sa.Double(), nullable=True),
        sa.Column("stamp", sa.Integer(), nullable=False),
        sa.PrimaryKeyConstraint("series_id", "day", name=op.f("pk_forecast")),
        sqlite_with_rowid=False,
    )
    op.create_table(
        "instrument",
        sa.Column("id", sa.Integer(), nullable=False),
        sa.Column("symbol", sa.Text(), nullable=False),
        sa.Column("kind", sa.Text(), nullable=False),
        sa.Column("isin", sa.Text(), nullable=True),
        sa.Column("currency", sa.Text(), nullable=True),
        sa.Column("calendar", sa.Text(), nullable=True),
        sa.PrimaryKeyConstraint("id", name=op.f("pk_instrument")),
        sa.UniqueConstraint("symbol", name=op.f("uq_instrument_symbol")),
    )
    op.create_table(
        "model",
        sa.Column("id", sa.Integer(), nullable=False),
        sa.Column("name", sa.Text(), nullable=False),
        sa.Column("method", sa.Text(), nullable=False),
        sa.Column("parameters", sa.Text(), nullable=False),
        sa.Column("revision", sa.Integer(), nullable=False),
        sa.PrimaryKeyConstraint("id", name=op.f("pk_model")),
        sa.UniqueConstraint("name", "method", "parameters", "revision", name=op.f("uq_model_name")),
    )
    op.create_table(
        "run",
        sa.Column("id", sa.Integer(), nullable=False),
        sa.Column("command", sa.Text(), nullable=False),
        sa.Column("status", sa.Text(), nullable=False),
        sa.Column("started_at", sa.DateTime(timezone=True), nullable=False),
        sa.Column("finished_at", sa.DateTime(timezone=True), nullable=True),
        sa.Column("version", sa.Text(), nullable=False),
        sa.Column("environment", sa.Text(), nullable=False),
        sa.Column("config", sa.Text(), nullable=False),
        sa.Column("files_read", sa.BigInteger(), nullable=False),
        sa.Column("prices_added", sa.BigInteger(), nullable=False),
        sa.Column("prices_corrected", sa.BigInteger(), nullable=False),
        sa.Column("forecasts_added", sa.BigInteger(), nullable=False),
        sa.Column("forecasts_restated", sa.BigInteger(), nullable=False),
        sa.Column("exceedances_added", sa.BigInteger(), nullable=False),
        sa.Column("timings", sa.Text(), nullable=True),
        sa.Column("error", sa.Text(), nullable=True),
        sa.PrimaryKeyConstraint("id", name=op.f("pk_run")),
    )
    op.create_table(
        "superseded_forecast",
        sa.Column("series_id", sa.Integer(), autoincrement=False, nullable=False),
        sa.Column("day", sa.Integer(), autoincrement=False, nullable=False),
        sa.Column("restatement_id", sa.Integer(), autoincrement=False, nullable=False),
        sa.Column("var", sa.Double(), nullable=True),
        sa.Column("es", sa.Double(), nullable=True),
        sa.Column("var_low", sa.Double(), nullable=True),
        sa.Column("var_high", sa.Double(), nullable=True),
        sa.Column("stamp", sa.Integer(), nullable=False),
        sa.Column("date", sa.Date(), nullable=False),
        sa.Column("loss", sa.Double(), nullable=True),
        sa.Column("model_id", sa.Integer(), nullable=False),
        sa.PrimaryKeyConstraint("series_id", "day", "restatement_id", name=op.f("pk_superseded_forecast")),
        sqlite_with_rowid=False,
    )
    op.create_index(
        op.f("ix_superseded_forecast_restatement_id"), "superseded_forecast", ["restatement_id"], unique=False
    )
    op.create_table(
        "alias",
        sa.Column("name", sa.Text(), autoincrement=False, nullable=False),
        sa.Column("instrument_id", sa.Integer(), nullable=False),
        sa.ForeignKeyConstraint(["instrument_id"], ["instrument.id"], name=op.f("fk_alias_instrument_id")),
        sa.PrimaryKeyConstraint("name", name=op.f("pk_alias")),
    )
    op.create_table(
        "delivery",
        sa.Column("id", sa.Integer(), nullable=False),
        sa.Column("run_id", sa.Integer(), nullable=False),
        sa.Column("name", sa.Text(), nullable=False),
        sa.Column("sha256", sa.Text(), nullable=False),
        sa.Column("size", sa.BigInteger(), nullable=False),
        sa.Column("options", sa.Text(), nullable=False),
        sa.Column("notes", sa.Text(), nullable=False),
        sa.ForeignKeyConstraint(["run_id"], ["run.id"], name=op.f("fk_delivery_run_id")),
        sa.PrimaryKeyConstraint("id", name=op.f("pk_delivery")),
    )
    op.create_index(op.f("ix_delivery_name"), "delivery", ["name"], unique=False)
    op.create_table(
        "model_slot",
        sa.Column("model_id", sa.Integer(), nullable=False),
        sa.Column("slot", sa.Integer(), autoincrement=False, nullable=False),
        sa.Column("name", sa.Text(), nullable=False),
        sa.ForeignKeyConstraint(["model_id"], ["model.id"], name=op.f("fk_model_slot_model_id")),
        sa.PrimaryKeyConstraint("model_id", "slot", name=op.f("pk_model_slot")),
    )
    op.create_table(
        "outcome",
        sa.Column("instrument_id", sa.Integer(), nullable=False),
        sa.Column("day", sa.Integer(), autoincrement=False, nullable=False),
        sa.Column("date", sa.Date(), nullable=False),
        sa.Column("log_return", sa.Double(), nullable=True),
        sa.Column("value", sa.Double(), nullable=True),
        sa.Column("run_id", sa.Integer(), nullable=False),
        sa.Column("window_key", sa.BigInteger(), nullable=False),
        sa.Column("position_key", sa.BigInteger(), nullable=False),
        sa.ForeignKeyConstraint(["instrument_id"], ["instrument.id"], name=op.f("fk_outcome_instrument_id")),
        sa.ForeignKeyConstraint(["run_id"], ["run.id"], name=op.f("fk_outcome_run_id")),
        sa.PrimaryKeyConstraint("instrument_id", "day", name=op.f("pk_outcome")),
        sqlite_with_rowid=False,
    )
    op.create_index(op.f("ix_outcome_date"), "outcome", ["date"], unique=False)
    op.create_table(
        "problem",
        sa.Column("id", sa.Integer(), nullable=False),
        sa.Column("run_id", sa.Integer(), nullable=False),
        sa.Column("severity", sa.Text(), nullable=False),
        sa.Column("subject", sa.Text(), nullable=False),
        sa.Column("message", sa.Text(), nullable=False),
        sa.ForeignKeyConstraint(["run_id"], ["run.id"], name=op.f("fk_problem_run_id")),
        sa.PrimaryKeyConstraint("id", name=op.f("pk_problem")),
    )
    op.create_index(op.f("ix_problem_run_id"), "problem", ["run_id"], unique=False)
    op.create_table(
        "restatement",
        sa.Column("id", sa.Integer(), nullable=False),
        sa.Column("run_id", sa.Integer(), nullable=False),
        sa.Column("instrument_id", sa.Integer(), nullable=False),
        sa.Column("reason", sa.Text(), nullable=False),
        sa.ForeignKeyConstraint(
            ["instrument_id"], ["instrument.id"], name=op.f("fk_restatement_instrument_id")
        ),
        sa.ForeignKeyConstraint(["run_id"], ["run.id"], name=op.f("fk_restatement_run_id")),
        sa.PrimaryKeyConstraint("id", name=op.f("pk_restatement")),
    )
    op.create_index(op.f("ix_restatement_run_id"), "restatement", ["run_id"], unique=False)
    op.create_table(
        "series",
        sa.Column("id", sa.Integer(), nullable=False),
        sa.Column("instrument_id", sa.Integer(), nullable=False),
        sa.Column("method", sa.Text(), nullable=False),
        sa.Column("lookback", sa.Integer(), nullable=False),
        sa.Column("level", sa.Double(), nullable=False),
        sa.Column("side", sa.Text(), nullable=False),
        sa.Column("model_id", sa.Integer(), nullable=False),
        sa.ForeignKeyConstraint(["instrument_id"], ["instrument.id"], name=op.f("fk_series_instrument_id")),
        sa.ForeignKeyConstraint(["model_id"], ["model.id"], name=op.f("fk_series_model_id")),
        sa.PrimaryKeyConstraint("id", name=op.f("pk_series")),
        sa.UniqueConstraint(
            "instrument_id", "method", "lookback", "level", "side", name=op.f("uq_series_instrument_id")
        ),
    )
    op.create_index(op.f("ix_series_method"), "series", ["method", "lookback"], unique=False)
    op.create_table(
        "superseded_outcome",
        sa.Column("id", sa.Integer(), nullable=False),
        sa.Column("instrument_id", sa.Integer(), nullable=False),
        sa.Column("day", sa.Integer(), nullable=False),
        sa.Column("date", sa.Date(), nullable=False),
        sa.Column("log_return", sa.Double(), nullable=True),
        sa.Column("value", sa.Double(), nullable=True),
        sa.Column("run_id", sa.Integer(), nullable=False),
        sa.Column("replaced_by_run", sa.Integer(), nullable=False),
        sa.ForeignKeyConstraint(
            ["instrument_id"], ["instrument.id"], name=op.f("fk_superseded_outcome_instrument_id")
        ),
        sa.ForeignKeyConstraint(
            ["replaced_by_run"], ["run.id"], name=op.f("fk_superseded_outcome_replaced_by_run")
        ),
        sa.ForeignKeyConstraint(["run_id"], ["run.id"], name=op.f("fk_superseded_outcome_run_id")),
        sa.PrimaryKeyConstraint("id", name=op.f("pk_superseded_outcome")),
    )
    op.create_index(
        op.f("ix_superseded_outcome_instrument_id"),
        "superseded_outcome",
        ["instrument_id", "day"],
        unique=False,
    )
    op.create_table(
        "corporate_action",
        sa.Column("id", sa.Integer(), nullable=False),
        sa.Column("instrument_id", sa.Integer(), nullable=False),
        sa.Column("date", sa.Date(), nullable=False),
        sa.Column("kind", sa.Text(), nullable=False),
        sa.Column("value", sa.Double(), nullable=False),
        sa.Column("delivery_id", sa.Integer(), nullable=False),
        sa.Column("replaced_by_run", sa.Integer(), nullable=True),
        sa.ForeignKeyConstraint(
            ["delivery_id"], ["delivery.id"], name=op.f("fk_corporate_action_delivery_id")
        ),
        sa.ForeignKeyConstraint(
            ["instrument_id"], ["instrument.id"], name=op.f("fk_corporate_action_instrument_id")
        ),
        sa.ForeignKeyConstraint(
            ["replaced_by_run"], ["run.id"], name=op.f("fk_corporate_action_replaced_by_run")
        ),
        sa.PrimaryKeyConstraint("id", name=op.f("pk_corporate_action")),
    )
    op.create_index(
        op.f("ix_corporate_action_instrument_id"), "corporate_action", ["instrument_id"], unique=False
    )
    op.create_table(
        "price",
        sa.Column("instrument_id", sa.Integer(), nullable=False),
        sa.Column("date", sa.Date(), autoincrement=False, nullable=False),
        sa.Column("close", sa.Double(), nullable=False),
        sa.Column("change", sa.Double(), nullable=True),
        sa.Column("scale", sa.Double(), nullable=False),
        sa.Column("quoted_return", sa.Double(), nullable=True),
        sa.Column("log_return", sa.Double(), nullable=True),
        sa.Column("delivery_id", sa.Integer(), nullable=True),
        sa.Column("run_id", sa.Integer(), nullable=False),
        sa.ForeignKeyConstraint(["delivery_id"], ["delivery.id"], name=op.f("fk_price_delivery_id")),
        sa.ForeignKeyConstraint(["instrument_id"], ["instrument.id"], name=op.f("fk_price_instrument_id")),
        sa.ForeignKeyConstraint(["run_id"], ["run.id"], name=op.f("fk_price_run_id")),
        sa.PrimaryKeyConstraint("instrument_id", "date", name=op.f("pk_price")),
        sqlite_with_rowid=False,
    )
    op.create_index(op.f("ix_price_date"), "price", ["date"], unique=False)
    op.create_table(
        "quality_flag",
        sa.Column("id", sa.Integer(), nullable=False),
        sa.Column("instrument_id", sa.Integer(), nullable=False),
        sa.Column("date", sa.Date(), nullable=False),
        sa.Column("kind", sa.Text(), nullable=False),
        sa.Column("detail", sa.Text(), nullable=False),
        sa.Column("suspect", sa.SmallInteger(), nullable=False),
        sa.Column("delivery_id", sa.Integer(), nullable=True),
        sa.ForeignKeyConstraint(["delivery_id"], ["delivery.id"], name=op.f("fk_quality_flag_delivery_id")),
        sa.ForeignKeyConstraint(
            ["instrument_id"], ["instrument.id"], name=op.f("fk_quality_flag_instrument_id")
        ),
        sa.PrimaryKeyConstraint("id", name=op.f("pk_quality_flag")),
    )
    op.create_index(
        op.f("ix_quality_flag_instrument_id"), "quality_flag", ["instrument_id", "date"], unique=False
    )
    op.create_table(
        "superseded_price",
        sa.Column("id", sa.Integer(), nullable=False),
        sa.Column("instrument_id", sa.Integer(), nullable=False),
        sa.Column("date", sa.Date(), nullable=False),
        sa.Column("close", sa.Double(), nullable=False),
        sa.Column("change", sa.Double(), nullable=True),
        sa.Column("scale", sa.Double(), nullable=False),
        sa.Column("quoted_return", sa.Double(), nullable=True),
        sa.Column("log_return", sa.Double(), nullable=True),
        sa.Column("delivery_id", sa.Integer(), nullable=True),
        sa.Column("run_id", sa.Integer(), nullable=False),
        sa.Column("replaced_by_run", sa.Integer(), nullable=False),
        sa.Column("reason", sa.Text(), nullable=False),
        sa.ForeignKeyConstraint(
            ["delivery_id"], ["delivery.id"], name=op.f("fk_superseded_price_delivery_id")
        ),
        sa.ForeignKeyConstraint(
            ["instrument_id"], ["instrument.id"], name=op.f("fk_superseded_price_instrument_id")
        ),
        sa.ForeignKeyConstraint(
            ["replaced_by_run"], ["run.id"], name=op.f("fk_superseded_price_replaced_by_run")
        ),
        sa.ForeignKeyConstraint(["run_id"], ["run.id"], name=op.f("fk_superseded_price_run_id")),
        sa.PrimaryKeyConstraint("id", name=op.f("pk_superseded_price")),
    )
    op.create_index(
        op.f("ix_superseded_price_instrument_id"), "superseded_price", ["instrument_id", "date"], unique=False
    )
    op.create_table(
        "track",
        sa.Column("series_id", sa.Integer(), autoincrement=False, nullable=False),
        sa.Column("first_day", sa.Integer(), nullable=False),
        sa.Column("codes", sa.LargeBinary(), nullable=False),
        sa.ForeignKeyConstraint(["series_id"], ["series.id"], name=op.f("fk_track_series_id")),
        sa.PrimaryKeyConstraint("series_id", name=op.f("pk_track")),
    )
    date = "o.date"
    if op.get_bind().dialect.name == "postgresql":
        # SQLite finds a date by probing each series. PostgreSQL's planner would rather scan them all.
        date = "DATE '1970-01-01' + f.day"
        for table in ("forecast", "exceedance"):
            op.create_index(f"ix_{table}_date", table, [sa.text("(DATE '1970-01-01' + day)")])
    for name, query in VIEWS.items():
        op.execute(f"CREATE VIEW {name} AS {query.format(date=date)}")
