"""Windows for the model tests: ordinary ones, hostile ones and real ones."""

import numpy as np
import pandas as pd

from batch.models import STATUSES, forecast_windows, make_model

LEVELS = (0.95, 0.975, 0.99)
OK, BOUNDARY, FALLBACK, NONE = (STATUSES.index(name) for name in ("ok", "boundary", "fallback", "none"))


def forecast(method, windows, levels=LEVELS, **parameters):
    windows = np.atleast_2d(windows)
    model = make_model("model", method, parameters)
    return forecast_windows(windows, np.full(len(windows), 15_000), [model], levels)["model"]


def clustered(size, seed=0):
    """GARCH returns with t(6) shocks and a deviation of about 2%."""
    shocks = np.random.default_rng(seed).standard_t(6, size) * np.sqrt(4 / 6)
    returns, variance = np.empty(size), 4e-4
    for day, shock in enumerate(shocks):
        returns[day] = np.sqrt(variance) * shock
        variance = 2e-5 + 0.1 * returns[day] ** 2 + 0.85 * variance
    return returns + 3e-4


def ordinary(size, count=6):
    return np.array([clustered(size, seed) for seed in range(count)])


def hostile(size, seed=0):
    """Windows that break naive estimators, by name."""
    random, base, day = np.random.default_rng(seed), clustered(size, seed), np.arange(size)
    prices = np.maximum(0.01, np.round(0.4 * np.exp(np.cumsum(clustered(size + 1, seed)) / 3), 2))
    return {
        "ties": np.round(base, 2),
        "penny share": np.diff(np.log(prices)) + 0.02 * (day == 3),
        "two values": np.where(day % 2, 0.01, -0.01),
        "half zeros": base * (day % 2),
        "mostly zeros": base * ((random.random(size) < 0.15) | (day == 5)),
        "suspended": base * (day < size // 4),
        "resumed": base * (day > 3 * size // 4),
        "one loss first": -0.05 * (day == 0),
        "one loss last": -0.05 * (day == size - 1),
        "one gain": 0.05 * (day == size // 2),
        "all gains": np.abs(base) + 1e-3,
        "all losses": -np.abs(base) - 1e-3,
        "accrual": 1e-4 + 1e-9 * base,
        "crash first": np.where(day == 0, -1.3, base),
        "crash last": np.where(day == size - 1, -1.3, base),
        "false price": np.where(day == size // 2, 4.6, np.where(day == size // 2 + 1, -4.6, base)),
        "cauchy": 0.002 * random.standard_cauchy(size),
        "worsening": -1e-4 * day,
        "in percent": 100 * base,
        "tiny": 1e-7 * base,
    }


def bossa(path):
    """A bossa or Stooq file, indexed by dates such as 20121231."""
    table = pd.read_csv(path)
    return table.set_index("<DATE>" if "<DATE>" in table else "<DTYYYYMMDD>")


def log_returns(prices):
    return np.diff(np.log(np.asarray(prices, float)))
