import numpy as np
import pytest

from batch.arrays import block_of


@pytest.mark.parametrize("columns", [[], [3], [0, 1, 2], [2, 3, 4], [0, 2], [1, 2, 4]])
def test_a_block_is_numpys_whether_or_not_its_columns_have_a_gap(columns):
    matrix, rows, columns = np.arange(20).reshape(4, 5), np.array([3, 0]), np.array(columns, int)
    np.testing.assert_array_equal(matrix[block_of(rows, columns)], matrix[np.ix_(rows, columns)], strict=True)
