"""Invented prices whose exceedances are known beforehand, and a small grid to run on them."""

from pathlib import Path

import numpy as np
import pandas as pd

from tests.support import random_closes

DAYS = 330
DATES = random_closes(DAYS).index
CRASHES = (70, 100, 101, 150, 200, 280, DAYS - 1)  # rows of DATES
HOSTILE = ("<SCRIPT>", "../X", "=1+1", "O'NEIL", "$X^$", "CON", "INDEX", "Ż" * 100, "Ż" * 99)

SETTINGS = """
[grid]
methods = ["historical", "normal"]
windows = [30, 40]
levels = [0.99]

[official]
method = "historical"
lookback = 60
"""


def day(row):
    return f"{DATES[row]:%Y-%m-%d}"


def calm_returns(crashes=()):
    """The swings shrink, so no ordinary loss beats the window's worst. Each crash beats all before it."""
    returns = np.linspace(0.012, 0.008, DAYS) * (-1) ** np.arange(DAYS)
    returns[list(crashes)] = -0.040 - 0.001 * np.arange(len(crashes))
    return returns


def closes_from(returns):
    return pd.Series(100 * np.exp(np.cumsum(returns)), DATES)


def seven():
    return closes_from(calm_returns(CRASHES))


def configure(extra="", settings=SETTINGS, folder="."):
    path = Path(folder, "varwatch.toml")
    path.write_text(settings + extra, encoding="utf-8")
    return path
