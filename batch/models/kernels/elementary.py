"""Logarithm, exponential, sums and the digamma function, in lanes.

The C library takes one lane at a time. These are plain arithmetic, good to a few units in the last place.
"""

import math

from batch.models.kernels.jit import helper, inlined
from batch.models.kernels.lanes import LaneArray, Lanes, anywhere, from_bits, to_bits, to_float, where

_LN2 = math.log(2)
_LN2_HEAD, _LN2_REST = 0.6931471803691238, 1.9082149292705877e-10  # the head times an exponent is exact
_SQRT_HALF_BITS = int(to_bits(math.sqrt(0.5)))
_ROUNDER = 1.5 * 2**52  # adding it leaves the nearest integer in the lowest bits


@inlined
def log(x: Lanes) -> Lanes:
    """ln x for a positive, normal x = 2^k m, by the series of 2 atanh((m - 1) / (m + 1))."""
    bits = to_bits(x)
    exponent = (bits - _SQRT_HALF_BITS) >> 52
    mantissa = from_bits(bits - (exponent << 52))
    s = (mantissa - 1) / (mantissa + 1)
    s2 = s * s
    s4 = s2 * s2
    even = 2 + s4 * (2 / 5 + s4 * (2 / 9 + s4 * (2 / 13 + s4 * (2 / 17))))
    odd = 2 / 3 + s4 * (2 / 7 + s4 * (2 / 11 + s4 * (2 / 15)))
    return to_float(exponent) * _LN2 + s * (even + s2 * odd)


@inlined
def exp(x: Lanes) -> Lanes:
    """e^x, with x held within -300 and 300, as 2^k times the series of the remainder."""
    x = where(x > -300.0, x, -300.0)
    x = where(x < 300.0, x, 300.0)
    rounded = x * (1 / _LN2) + _ROUNDER
    k = rounded - _ROUNDER
    r = x - k * _LN2_HEAD - k * _LN2_REST
    r2 = r * r
    even = 1 / 2 + r2 * (
        1 / 24 + r2 * (1 / 720 + r2 * (1 / 40320 + r2 * (1 / 3628800 + r2 * (1 / 479001600))))
    )
    odd = 1 + r2 * (1 / 6 + r2 * (1 / 120 + r2 * (1 / 5040 + r2 * (1 / 362880 + r2 * (1 / 39916800)))))
    power = from_bits((to_bits(rounded) + 1023) << 52)
    return (1 + (r * odd + r2 * even)) * power


@helper
def dot(left: LaneArray, right: LaneArray, size: int) -> Lanes:
    """The inner product of the first `size` terms, in four interleaved sums that need not wait in turn."""
    a = b = c = d = 0.0
    for block in range(size >> 2):
        t = 4 * block
        a += left[t] * right[t]
        b += left[t + 1] * right[t + 1]
        c += left[t + 2] * right[t + 2]
        d += left[t + 3] * right[t + 3]
    for t in range(size & ~3, size):
        a += left[t] * right[t]
    return (a + b) + (c + d)


@helper
def total(values: LaneArray, size: int) -> Lanes:
    """The sum of the first `size` terms, interleaved like `dot`."""
    a = b = c = d = 0.0
    for block in range(size >> 2):
        t = 4 * block
        a += values[t]
        b += values[t + 1]
        c += values[t + 2]
        d += values[t + 3]
    for t in range(size & ~3, size):
        a += values[t]
    return (a + b) + (c + d)


@helper
def digamma(x: Lanes) -> Lanes:
    """The derivative of ln Gamma, for x > 0."""
    shift = 0.0
    while anywhere(x < 8):
        shift, x = where(x < 8, shift + 1 / x, shift), where(x < 8, x + 1, x)
    y = 1 / (x * x)
    series = y * (1 / 12 - y * (1 / 120 - y * (1 / 252 - y * (1 / 240 - y * (1 / 132)))))
    return math.log(x) - 0.5 / x - series - shift
