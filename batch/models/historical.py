"""Historical simulation, with the exact order-statistic interval."""

import numpy as np

from batch.arrays import Floats
from batch.models.forecasts import Forecasts, Levels, assemble
from batch.models.method import Method
from batch.models.parameters import CONFIDENCE, Choice, Parameters
from batch.models.quantiles import (
    QUANTILE_RULES,
    exact_ranks,
    order_statistics,
    sample_quantile,
    sample_tail,
)
from batch.models.windows import Sample, Windows

QUANTILE = Choice("conservative", QUANTILE_RULES)


def historical_tail(sample: Sample, levels: Levels, rule: str) -> tuple[Floats, Floats]:
    """VaR by a quantile rule, and ES, which is the same under every rule."""
    var = np.column_stack([sample_quantile(sample.descending, level, rule) for level in levels])
    return var, sample_tail(sample.descending, sample.size, levels)[1]


def _historical(windows: Windows, parameters: Parameters) -> Forecasts:
    sample = windows.losses
    ranks = [exact_ranks(sample.size, level, parameters["confidence"]) for level in windows.levels]
    low = order_statistics(sample.descending, [low for low, _ in ranks])
    high = order_statistics(sample.descending, [high for _, high in ranks])
    return assemble(*historical_tail(sample, windows.levels, parameters["quantile"]), interval=(low, high))


HISTORICAL = Method(
    "Historical simulation",
    "Reads the VaR straight from the window's worst losses, and assumes no distribution.",
    _historical,
    {"quantile": QUANTILE, "confidence": CONFIDENCE},
    interval=True,
)
