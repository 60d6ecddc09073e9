"""Compiled lanes against numpy and the C library, to the bit."""

import math

import numpy as np
import pytest

from batch.models.kernels import elementary
from batch.models.kernels.jit import kernel
from batch.models.kernels.lanes import LANES, allocate, anywhere, as_lanes, only, where

AWKWARD = [0.0, -0.0, 1.0, -1.0, math.inf, -math.inf, math.nan, 5e-324]


@kernel
def arithmetic(left, right, results):
    for row in range(len(left)):
        x, y, out = as_lanes(left)[row], as_lanes(right)[row], as_lanes(results)[row]
        out[0] = -x * y + 1 / (abs(x) - y) - 0.1
        out[1] = where(x < y, 1, 0.0) + where(x <= y, 2.0, 0) + where(x == y, 4.0, 0.0)
        out[2] = where((x > y) | ~(x >= 0), x, y) + where((x != y) & only(row % LANES), 1.0, 0.0)
        out[3] = 1.0 if anywhere(x > 2) else 0.0
        out[4], out[5] = elementary.log(x * x + 1e-9), elementary.exp(x)


@kernel
def library(values, results):
    x, out = as_lanes(values)[0], as_lanes(results)
    out[0], out[1], out[2], out[3] = math.exp(x), math.log(x), math.log1p(x), math.sqrt(x)
    out[4] = elementary.digamma(x)


def test_compiled_lanes_give_numpys_bits():
    left, right = np.random.default_rng(0).standard_normal((2, 50, LANES))
    left[:8], right[:8] = np.meshgrid(AWKWARD, AWKWARD)
    compiled, plain = allocate(50, 6), allocate(50, 6)
    arithmetic(left, right, compiled)
    with np.errstate(all="ignore"):
        arithmetic.__wrapped__(left, right, plain)
    np.testing.assert_array_equal(compiled, plain)


def test_each_lane_gets_what_its_number_gets_alone():
    values, results = np.geomspace(0.01, 300, LANES)[None], allocate(5)
    library(values, results)
    functions = math.exp, math.log, math.log1p, math.sqrt, elementary.digamma
    assert results.tolist() == [[float(function(x)) for x in values[0]] for function in functions]


@pytest.mark.parametrize("shape", [(1,), (3, 5), (11, 251)])
def test_memory_is_cleared_and_starts_on_a_cache_line(shape):
    array = allocate(*shape)
    assert (array.shape, array.any(), array.ctypes.data % 64) == ((*shape, LANES), False, 0)
