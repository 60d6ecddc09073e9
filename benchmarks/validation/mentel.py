"""Mentel and Brożyna's comparison of methods and lookbacks, with every fit made on past days only."""

from pathlib import Path

import numpy as np
import pandas as pd
from numpy.lib.stride_tricks import sliding_window_view

from batch.backtests.coverage import kupiec
from batch.backtests.result import SIGNIFICANCE
from batch.backtests.scoring import quantile_loss
from batch.models import forecast_windows, make_model
from benchmarks.validation import market
from benchmarks.validation.checks import table
from benchmarks.validation.papers import LAMBDAS

SIMULATION_METHODS = ("historical", "monte_carlo")
METHODS = (*SIMULATION_METHODS, "ewma_normal", "ewma_t", "ewma_ged", "ewma_mixture")
LOOKBACKS = (50, 75, 100, 125, 150, 175, 200)
LEVEL, BAND = 0.975, 0.05


def study(folder: Path) -> pd.DataFrame:
    returns = {share: market.log_returns(market.share_closes(folder, share)) for share in LAMBDAS}
    return pd.concat([backtest_share(series).assign(share=share) for share, series in returns.items()])


def backtest_share(returns: pd.Series, lookbacks: tuple[int, ...] = LOOKBACKS) -> pd.DataFrame:
    """A row for each method and lookback, all judged on the days that the longest lookback can forecast."""
    values, dates = returns.to_numpy(), returns.index
    positions = np.flatnonzero((dates.year >= 2010) & (dates.year <= 2012))
    positions = positions[positions >= max(lookbacks)]
    days = dates[positions].to_numpy("datetime64[D]").astype(np.int64)
    models, rows = [make_model(name) for name in METHODS], []
    for lookback in lookbacks:
        windows = sliding_window_view(values, lookback)[positions - lookback]
        sides = [forecast_windows(sign * windows, days, models, (LEVEL,)) for sign in (1, -1)]
        losses = np.concatenate([-values[positions], values[positions]])
        for name in METHODS:
            var = np.concatenate([side[name].var[:, 0] for side in sides])
            score = quantile_loss(losses, var, LEVEL).mean()
            rows.append((name, lookback, len(positions), int((losses > var).sum()), score))
    return pd.DataFrame(rows, columns=["method", "lookback", "days", "outside", "score"])


def report(results: pd.DataFrame) -> str:
    """Two tables, and what they say of each of the paper's three findings."""
    rejected = kupiec(results["days"], results["outside"], 1 - BAND)[1] < SIGNIFICANCE
    results = results.assign(rate=results["outside"] / results["days"], rejected=rejected)
    rates, scores = (
        results.pivot_table(name, "method", "lookback").loc[list(METHODS)] for name in ("rate", "score")
    )
    rejections = results.groupby("method")["rejected"].agg(["sum", "size"])
    extra = {name: f"{row['sum']} of {row['size']}" for name, row in rejections.iterrows()}
    days = results.groupby("share")["days"].first()
    return "\n\n".join(
        [
            f"Days outside the band, as the mean over {len(days)} shares ({days.sum():,} days in all). "
            "The aim is 5%. The last column counts the shares and lookbacks that Kupiec's test rejects.",
            _matrix(100 * rates, "{:.2f}%", {"Rejected": extra}),
            "Mean quantile loss of the band's two edges, in basis points. Lower is better. It charges for "
            "a needlessly wide band as well as for the size of each miss.",
            _matrix(10_000 * scores, "{:.2f}", {}),
            _findings(rates, scores),
        ]
    )


def _matrix(values: pd.DataFrame, form: str, extras: dict[str, dict[str, str]]) -> str:
    values = values.assign(All=values.mean(axis=1))
    rows = [
        (f"`{name}`", *map(form.format, row), *(column[name] for column in extras.values()))
        for name, row in values.iterrows()
    ]
    rows.append(("All", *map(form.format, values.mean()), *[""] * len(extras)))
    return table(("Method", *map(str, values.columns), *extras), rows)


def _findings(rates: pd.DataFrame, scores: pd.DataFrame) -> str:
    columns = []
    for badness in ((rates - BAND).abs(), scores):
        ranked, lookback = list(badness.mean(axis=1).sort_values().index), badness.mean().idxmin()
        worst = ranked[: -len(SIMULATION_METHODS) - 1 : -1]
        columns.append(
            (
                f"{_agreement(ranked[0] == 'ewma_t')}: `{ranked[0]}`",
                f"{_agreement(set(worst) == set(SIMULATION_METHODS))}: `{'`, then `'.join(worst)}`",
                f"{_agreement(lookback == 100)}: {lookback}",
            )
        )
    claims = ("Student's t is best", "The two simulation methods are worst", "Lookback 100 is best")
    header = ("The paper finds", "Ours, by distance from 5%", "Ours, by quantile loss")
    return table(header, zip(claims, *columns, strict=True), text_columns=3)


def _agreement(agrees: bool) -> str:
    return "Agrees" if agrees else "Disagrees"
