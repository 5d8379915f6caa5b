"""The vector forms of exp and log, against NumPy's."""

import numpy as np
import pytest

from stochhydro import _quick

SIZES = np.geomspace(1e-300, 700, 3000)
ANY = np.concatenate([-SIZES, [0], SIZES, np.linspace(-5, 5, 2001)])
POSITIVE = np.concatenate([np.geomspace(1e-307, 1e308, 3000), np.linspace(0.5, 2, 2001)])


@pytest.mark.parametrize(
    ("ours", "theirs", "values"),
    [
        (_quick.exp, np.exp, ANY),
        (_quick.expm1, np.expm1, ANY),
        (_quick.log, np.log, POSITIVE),
        (_quick.softplus, lambda x: np.logaddexp(0, x), ANY),
    ],
    ids=["exp", "expm1", "log", "softplus"],
)
def test_fourteen_digits_are_right(ours, theirs, values):
    np.testing.assert_allclose([ours(x) for x in values], theirs(values), rtol=1e-14)


def test_the_ends_stay_in_order_and_nan_stays_nan():
    assert 0 < _quick.exp(-np.inf) < 1e-307
    assert 1e307 < _quick.exp(np.inf) < np.inf
    assert _quick.softplus(1e6) == 1e6
    assert np.isnan([_quick.exp(np.nan), _quick.expm1(np.nan), _quick.softplus(np.nan)]).all()
