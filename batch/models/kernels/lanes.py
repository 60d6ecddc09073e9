"""Numbers that come `LANES` at a time, one for each of the windows that are being fitted side by side.

A variance recursion must go day by day, but the processor can run those of several windows in one
instruction. Arithmetic on lanes means what it does on numpy arrays of that length: each lane gets the very
bits that it would get alone. The functions here are stated in numpy, and `simd.py` compiles them.
It also lets a kernel apply `abs`, and math's exp, lgamma, log, log1p and sqrt, to lanes.
"""

import math
from typing import Any, TypeAlias

import numpy as np

from batch.arrays import Floats

LANES = 8

Lanes: TypeAlias = Any  # a number in each lane, or one number that stands for all of them
Mask: TypeAlias = Any  # a truth value in each lane
LaneArray: TypeAlias = Any  # an array whose items are `Lanes`

_BYTES = 8 * LANES


def allocate(*shape: int) -> Floats:
    """Zeros of shape (*shape, LANES), placed so that no item straddles two cache lines."""
    memory = np.zeros((math.prod(shape) + 1) * LANES)
    first = -memory.__array_interface__["data"][0] % _BYTES // 8
    return memory[first : first - LANES].reshape(*shape, LANES)


def as_lanes(array: Floats) -> LaneArray:
    """See an array from `allocate` as one whose items are its last axis."""
    return array


def repeated(value: float) -> Lanes:
    """The same value in every lane."""
    return np.full(LANES, value)


def only(lane: int) -> Mask:
    """True in this lane alone."""
    return np.arange(LANES) == lane


def anywhere(mask: Mask) -> bool:
    """Whether any lane is true."""
    return bool(np.any(mask))


def where(mask: Mask, chosen: Lanes, otherwise: Lanes) -> Lanes:
    """What stands for `if` in lanes. Both values are computed, and each lane takes one."""
    return np.where(mask, chosen, otherwise)


def to_bits(x: Lanes) -> Lanes:
    """The 64 bits of a float, as an integer."""
    return np.asarray(x, np.float64).view(np.int64)


def from_bits(bits: Lanes) -> Lanes:
    """The float that has these bits."""
    return np.asarray(bits, np.int64).view(np.float64)


def to_float(whole: Lanes) -> Lanes:
    """An integer that fits in 32 bits, which every processor can convert in lanes."""
    return np.asarray(whole, np.int32).astype(np.float64)
