"""The sections that give the backtest's result and what follows from it."""

from collections.abc import Iterator
from dataclasses import astuple

import numpy as np

from batch.backtests import capital
from batch.backtests import supervisory as rules
from batch.reports.pack.conditions import conditions
from batch.reports.pack.document import Block, Cell, Chart, Table
from batch.reports.pack.figures import Figures
from batch.reports.pack.wording import Wording, exact, number, percent

_PRINTED_QUARTERS = 8
_VERDICTS = {True: "word.met", False: "word.not_met", None: "word.not_assessed"}


def summary(figures: Figures, say: Wording) -> Iterator[Block]:
    rows = [[c.rule, c.required, c.found, say(_VERDICTS[c.met])] for c in conditions(figures, say)]
    yield Table(say.header("condition", "required", "found", "verdict"), rows)
    yield say("note.unverified")


def backtest(figures: Figures, say: Wording) -> Iterator[Block]:
    window, level = figures.window, exact(figures.level, True)
    title = say("chart.daily_ucits" if figures.regime == "ucits" else "chart.daily")
    yield Chart("daily", title, say("chart.daily_caption", level=level))
    rows: list[list[Cell]] = [
        [
            say(f"pnl.{kind}"),
            exact(at, True),
            figures.latest.days,
            int(tally.exceeded[window].sum()),
            int(tally.missing[window].sum()),
            int(tally.counts[-1]),
        ]
        for (at, kind), tally in sorted(figures.tallies.items(), key=lambda item: -item[0][0])
        if at == figures.level or at in rules.DESK_LIMITS
    ]
    title = say("table.counts", first=figures.date(window.start), last=figures.latest.date)
    yield Table(say.header("pnl", "level", "days", "exceeded", "missing", "counted"), rows, title)
    notes = [
        "note.test",
        "note.hypothetical_only" if figures.hypothetical_only else "note.higher",
        f"note.missing_{figures.regime}_{'counts' if figures.counts_missing else 'apart'}",
    ]
    if "actual" in figures.kinds:
        notes.append(f"note.reserves_{str(figures.settings.actual_includes_reserves).lower()}")
    yield " ".join(map(say, notes))


def history(figures: Figures, say: Wording) -> Iterator[Block]:
    yield Chart("history", say("chart.history"), say("chart.history_caption"))
    yield standings(figures, say, _PRINTED_QUARTERS)
    if figures.regime == "ucits":
        yield say("note.ucits_zone")
    elif figures.binding.addend is not None:
        yield _addends(figures, say)


def standings(figures: Figures, say: Wording, quarters: int = 0) -> Table:
    """The latest quarter ends and the pack's own day, or with no number, every quarter."""
    days = sorted({*figures.quarter_ends, len(figures.var) - 1})[-quarters:]
    header = say.header("date", "days", "hypothetical", "actual", "applies", "zone", "addend", "multiplier")
    rows: list[list[Cell]] = [
        [
            *(s.date, s.days, s.hypothetical, s.actual, s.count),
            *(say(f"zone.{s.zone}"), number(s.addend), number(s.multiplier)),
        ]
        for s in map(figures.standing, days)
    ]
    shown = len(header) - 2 * (figures.regime == "ucits")
    return Table(header[:shown], [row[:shown] for row in rows], say("table.quarters"), marked=len(rows) - 1)


def _addends(figures: Figures, say: Wording) -> Table:
    rows: list[list[Cell]] = []
    for count, label in enumerate(("0–4", "5", "6", "7", "8", "9", "≥ 10"), 4):
        addend = rules.addend(figures.regime, count) or 0
        zone = say(f"zone.{rules.zone(count)}")
        rows.append([label, zone, number(addend), number(figures.base_multiplier + addend)])
    header = say.header("overshootings", "zone", "addend", "multiplier")
    title = say(f"table.addends_{figures.regime}")
    return Table(header, rows, title, marked=min(max(figures.binding.count - 4, 0), 6))


def crr(figures: Figures, say: Wording) -> Iterator[Block]:
    charges = [figures.charges.get(name) for name in ("var", "svar")]
    if not figures.charges:
        yield say("note.no_charge")
        return
    parts = [charge.requirement for charge in charges if charge and charge.requirement is not None]
    total = sum(parts) if len(parts) == len(charges) else None
    rows: list[list[Cell]] = [
        [say("charge.latest"), *(say.amount(c.latest) if c else None for c in charges), ""],
        [say("charge.average"), *(say.amount(c.average) if c else None for c in charges), ""],
        [say("charge.multiplier"), *(number(c.multiplier) if c else None for c in charges), ""],
        [say("charge.multiplied"), *(say.amount(c.multiplied) if c else None for c in charges), ""],
        [
            say("charge.requirement"),
            *(say.amount(c.requirement) if c else None for c in charges),
            say.amount(total),
        ],
        [
            say("charge.exposure"),
            *(say.amount(_weighted(c.requirement)) if c else None for c in charges),
            say.amount(_weighted(total)),
        ],
    ]
    yield Table(["", *say.header("var", "svar", "total")], rows, marked=4)
    yield say("note.charge", date=figures.latest.date) + " " + _multiplier_note(figures, say)
    yield _stress_note(figures, say)


def _weighted(requirement: float | None) -> float | None:
    return None if requirement is None else capital.RISK_WEIGHT * requirement


def _multiplier_note(figures: Figures, say: Wording) -> str:
    if figures.binding.multiplier is None:
        return say("note.no_multiplier")
    return say("note.multiplier", count=figures.binding.count, date=figures.binding.date)


def _stress_note(figures: Figures, say: Wording) -> str:
    if not (stress := figures.stress):
        return say("note.no_stress" if figures.inputs.book else "note.no_stress_positions")
    note = say("note.stress", first=stress.first, last=stress.last)
    if figures.settings.stress_from:
        note += " " + say("note.stress_from", date=figures.settings.stress_from)
    if round(stress.coverage, 9) < 1:
        note += " " + say("note.stress_coverage", share=percent(np.floor(stress.coverage * 1000) / 1000, 1))
    return note


def frtb(figures: Figures, say: Wording) -> Iterator[Block]:
    es, binding = figures.inputs.days.es.get(0.975), figures.binding
    charge = None if es is None else capital.charge(es, binding.multiplier)
    rows: list[list[Cell]] = [
        [say("charge.base"), number(figures.base_multiplier)],
        [say("column.addend"), number(binding.addend)],
        [say("charge.multiplier"), number(binding.multiplier)],
        [say("charge.es_latest"), say.amount(charge.latest) if charge else None],
        [say("charge.es_average"), say.amount(charge.average) if charge else None],
        [say("charge.es_multiplied"), say.amount(charge.multiplied) if charge else None],
    ]
    yield Table(["", *say.header("value")], rows, marked=2)
    yield _multiplier_note(figures, say) + " " + say("note.frtb")


def ucits(figures: Figures, say: Wording) -> Iterator[Block]:
    period, reference = figures.disclosed, figures.inputs.reference
    measure = figures.ucits_measure[period]
    if spread := capital.spread(measure):
        rows: list[list[Cell]] = [[say(f"spread.{key}"), percent(x)] for key, x in vars(spread).items()]
        rows.append([say("spread.limit"), percent(figures.ucits_limit)])
        rows.append([say("spread.breaches"), int((measure > figures.ucits_limit).sum())])
        name = say("rule.ucits_relative", symbol=reference[0]) if reference else say("rule.ucits_absolute")
        title = say("table.period", first=figures.date(period.start), last=figures.latest.date)
        yield Table([name, *say.header("value")], rows, title)
    yield say("note.ucits" if spread else "note.no_nav")
    yield say("note.ucits_reporting", limit=figures.settings.ucits_threshold)


def mr3(figures: Figures, say: Wording) -> Iterator[Block]:
    if figures.level != rules.LEVEL:
        yield say("note.no_charge")
        return
    period = figures.disclosed
    rows: list[list[Cell]] = []
    for name, daily in (("var", figures.var), ("svar", figures.stress.var if figures.stress else None)):
        spread = None if daily is None else capital.spread(capital.scale(daily[period]))
        values = astuple(spread) if spread else (None,) * 4
        for key, value in zip(("maximum", "average", "minimum", "period_end"), values, strict=True):
            rows.append([len(rows) + 1, say(f"spread.{name}"), say(f"spread.{key}"), say.amount(value)])
    title = say("table.period", first=figures.date(period.start), last=figures.latest.date)
    yield Table(say.header("row", "measure", "statistic", "value"), rows, title)
    yield say("note.mr3")
    if figures.regime == "frtb":
        yield say("note.mr3_frtb") + " " + _stress_note(figures, say)
