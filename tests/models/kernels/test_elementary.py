import math

import numpy as np
import pytest
from scipy import special

from batch.models.kernels import elementary


def test_log_is_the_c_librarys_to_rounding():
    for x in [*np.geomspace(1e-300, 1e300, 999), *np.linspace(0.5, 2, 999)]:
        assert elementary.log(x) == pytest.approx(math.log(x), rel=2e-15, abs=1e-15)


def test_exp_is_the_c_librarys_to_rounding():
    for x in np.linspace(-300, 300, 1999):
        assert elementary.exp(x) == pytest.approx(math.exp(x), rel=1e-15, abs=0)


def test_digamma_is_scipys():
    for x in np.geomspace(0.1, 300, 99):
        assert elementary.digamma(x) == pytest.approx(special.digamma(x), abs=1e-11)
