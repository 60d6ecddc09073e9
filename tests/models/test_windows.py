import operator
from functools import reduce

import numpy as np
import pytest

from batch.models.windows import row_sums


@pytest.mark.parametrize("shape", [(3, 50), (400, 50), (100, 4, 50), (20_000,)])
def test_rows_are_summed_from_left_to_right_however_many_there_are(shape):
    values = np.random.default_rng(0).standard_cauchy(shape)[..., ::-1]
    np.testing.assert_array_equal(row_sums(values), reduce(operator.add, np.moveaxis(values, -1, 0)))
