"""Exceedance histories for the tests."""

import numpy as np


def history(days, *exceeded_days):
    hits = np.zeros(days, dtype=bool)
    hits[list(exceeded_days)] = True
    return hits


def matlab_history():
    """The counts of MATLAB's varbacktest example: 57 in 1,043 days, the first on day 58, four in a row."""
    singles = 57 + 18 * np.arange(53)
    return history(1043, *singles, *(singles[:4] + 1))


def random_history(seed, days=300, rate=0.05):
    return np.random.default_rng(seed).random(days) < rate
