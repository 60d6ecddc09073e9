"""RiskMetrics: normal returns with zero mean and an exponentially weighted variance."""

from functools import lru_cache

import numpy as np

from batch.arrays import Floats
from batch.models.forecasts import Forecasts, assemble
from batch.models.innovations import normal_tail
from batch.models.limits import limited
from batch.models.method import Method
from batch.models.parameters import Number, Parameters
from batch.models.windows import Windows, row_sums


def _riskmetrics(windows: Windows, parameters: Parameters) -> Forecasts:
    losses, decay = windows.losses, parameters["lambda"]
    recent = row_sums(np.square(losses.values) * _weights(decay, losses.size))
    sigma = np.sqrt(decay**losses.size * losses.variance + recent)[:, None]
    var, es = normal_tail(windows.levels)
    return limited(windows, assemble(sigma * var, sigma * es))


@lru_cache(maxsize=256)
def _weights(decay: float, size: int) -> Floats:
    return np.array([(1 - decay) * decay**age for age in reversed(range(size))])


RISKMETRICS = Method(
    "RiskMetrics",
    "Takes returns to be normal, with a variance that weights recent days most and a fixed decay.",
    _riskmetrics,
    {"lambda": Number(0.94, 0.5, 1.0)},
)
