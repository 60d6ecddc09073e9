"""Names for the array types that cross package borders."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Bools = NDArray[np.bool_]
Dates = NDArray[np.datetime64]  # always datetime64[D]


def same(a: NDArray[Any], b: NDArray[Any]) -> Bools:
    """Exact equality, with NaN equal to NaN."""
    return (a == b) | (np.isnan(a) & np.isnan(b))
