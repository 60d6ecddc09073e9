"""Imported P&L, analysts' comments, and VaR in money."""

import sqlalchemy as sa
from alembic import op

revision = "0002"
down_revision = "0001"

# A portfolio's figures are log returns on its value; an imported series is in money already.
VAR = "CASE i.kind WHEN 'imported' THEN f.var ELSE o.value * (1 - exp(-f.var)) END"
ES = "CASE i.kind WHEN 'imported' THEN f.es ELSE o.value * (1 - exp(-f.es)) END"
PNL = "CASE i.kind WHEN 'imported' THEN o.log_return ELSE o.value * (exp(o.log_return) - 1) END"
ROOT_10, ROOT_20 = "3.1622776601683795", "4.47213595499958"

VIEWS = {
    "money_forecasts": f"""
        SELECT i.symbol, s.method, s.lookback, s.level, o.date, i.currency, o.value,
            {VAR} AS var, {ES} AS es, {PNL} AS pnl,
            (SELECT p.amount FROM pnl p WHERE p.instrument_id = i.id AND p.date = o.date
                AND p.kind = 'actual' AND p.replaced_by_run IS NULL) AS actual_pnl,
            {VAR} * {ROOT_10} AS var_10d, {VAR} * {ROOT_20} AS var_20d,
            {ES} * {ROOT_10} AS es_10d, {ES} * {ROOT_20} AS es_20d, f.stamp / 8 AS run_id
        FROM forecast f JOIN series s ON s.id = f.series_id JOIN instrument i ON i.id = s.instrument_id
        JOIN outcome o ON o.instrument_id = s.instrument_id AND o.day = f.day
        WHERE i.kind IN ('portfolio', 'imported') AND s.side = 'long'""",
    "imported_pnl": """
        SELECT i.symbol, p.date, p.kind, p.amount, d.name AS source, p.run_id, p.replaced_by_run
        FROM pnl p JOIN instrument i ON i.id = p.instrument_id JOIN delivery d ON d.id = p.delivery_id""",
    "comments": """
        SELECT i.symbol, c.date, c.cause, c.text, c.author, c.entered_at
        FROM comment c JOIN instrument i ON i.id = c.instrument_id""",
}


def upgrade() -> None:
    op.create_table(
        "comment",
        sa.Column("id", sa.Integer(), nullable=False),
        sa.Column("instrument_id", sa.Integer(), nullable=False),
        sa.Column("date", sa.Date(), nullable=False),
        sa.Column("cause", sa.Text(), nullable=True),
        sa.Column("text", sa.Text(), nullable=False),
        sa.Column("author", sa.Text(), nullable=False),
        sa.Column("entered_at", sa.DateTime(timezone=True), nullable=False),
        sa.ForeignKeyConstraint(["instrument_id"], ["instrument.id"], name=op.f("fk_comment_instrument_id")),
        sa.PrimaryKeyConstraint("id", name=op.f("pk_comment")),
    )
    op.create_index(op.f("ix_comment_instrument_id"), "comment", ["instrument_id", "date"], unique=False)
    op.create_table(
        "pnl",
        sa.Column("id", sa.Integer(), nullable=False),
        sa.Column("instrument_id", sa.Integer(), nullable=False),
        sa.Column("date", sa.Date(), nullable=False),
        sa.Column("kind", sa.Text(), nullable=False),
        sa.Column("amount", sa.Double(), nullable=True),
        sa.Column("delivery_id", sa.Integer(), nullable=False),
        sa.Column("run_id", sa.Integer(), nullable=False),
        sa.Column("replaced_by_run", sa.Integer(), nullable=True),
        sa.ForeignKeyConstraint(["delivery_id"], ["delivery.id"], name=op.f("fk_pnl_delivery_id")),
        sa.ForeignKeyConstraint(["instrument_id"], ["instrument.id"], name=op.f("fk_pnl_instrument_id")),
        sa.ForeignKeyConstraint(["replaced_by_run"], ["run.id"], name=op.f("fk_pnl_replaced_by_run")),
        sa.ForeignKeyConstraint(["run_id"], ["run.id"], name=op.f("fk_pnl_run_id")),
        sa.PrimaryKeyConstraint("id", name=op.f("pk_pnl")),
    )
    op.create_index(op.f("ix_pnl_instrument_id"), "pnl", ["instrument_id", "date"], unique=False)
    for name, query in VIEWS.items():
        op.execute(f"CREATE VIEW {name} AS {query}")
