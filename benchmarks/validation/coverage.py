"""How often each rolling method's 95% interval holds the true VaR."""

from dataclasses import dataclass

import numpy as np
from scipy import special

from batch.models import METHODS, forecast_windows, make_model
from benchmarks.validation.checks import STANDARD_ERRORS, Check, share_error, table, verdict

LOOKBACKS = (50, 200, 1000)
LEVELS = (0.95, 0.975, 0.99)
CONFIDENCE = 0.95
DEGREES, SCALE = 4, 0.01
GUARANTEED = ("historical", "k_records")  # theory promises these their confidence; a bootstrap has no promise


@dataclass(frozen=True)
class Coverage:
    """Shares of `windows`. A missing end excludes nothing, so an open interval covers easily."""

    method: str
    lookback: int
    level: float
    windows: int
    covered: float
    no_upper_bound: float
    covered_if_bounded: float | None

    @property
    def check(self) -> Check | None:
        if self.method not in GUARANTEED:
            return None
        least = CONFIDENCE - STANDARD_ERRORS * share_error(CONFIDENCE, self.windows)
        name = f"Coverage of {self.method}, lookback {self.lookback}, level {self.level}"
        return Check(name, f"{CONFIDENCE}", f"{self.covered:.3f}", f"≥ {least:.1%}", self.covered >= least)


def measure(lookback: int, windows: int, seed: int) -> list[Coverage]:
    """On independent windows of independent Student's t returns."""
    returns = SCALE * np.random.default_rng([seed, lookback]).standard_t(DEGREES, (windows, lookback))
    models = [make_model(name) for name, method in METHODS.items() if method.interval]
    found = []
    for name, forecasts in forecast_windows(returns, np.arange(windows), models, LEVELS).items():
        assert forecasts.var_low is not None and forecasts.var_high is not None
        for level, low, high in zip(LEVELS, forecasts.var_low.T, forecasts.var_high.T, strict=True):
            true = SCALE * special.stdtrit(DEGREES, level)
            covered, bounded = ~((true < low) | (true > high)), ~np.isnan(high)
            if_bounded = float(covered[bounded].mean()) if bounded.any() else None
            shares = float(covered.mean()), float(1 - bounded.mean()), if_bounded
            found.append(Coverage(name, lookback, level, windows, *shares))
    return found


def coverage_table(found: list[Coverage]) -> str:
    order = list(METHODS)
    rows = [
        (
            f"`{one.method}`",
            f"{one.lookback:,}",
            f"{100 * one.level:g}%",
            f"{one.covered:.1%}",
            f"{one.no_upper_bound:.1%}",
            "" if one.covered_if_bounded is None else f"{one.covered_if_bounded:.1%}",
            f"{one.check.tolerance}: {verdict(one.check.holds)}" if one.check else "",
        )
        for one in sorted(found, key=lambda one: (order.index(one.method), one.lookback, one.level))
    ]
    header = ("Method", "Lookback", "Level", "Covers", "No upper bound", "Covers, where bounded", "Verdict")
    return table(header, rows)
