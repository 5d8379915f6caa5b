"""The emulated likelihood, and its centring on a toy whose posterior is known."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats
from scipy.optimize import approx_fprime

from stochhydro.models.drainage import emulator


@pytest.mark.parametrize("reach", [0.3, 3], ids=["inside", "penalized"])
def test_the_emulators_gradient(reach):
    rng = np.random.default_rng(1)
    half = rng.normal(size=(6, 4, 4))
    terms = rng.normal(size=6), rng.normal(size=(6, 4)), half + half.transpose(0, 2, 1)
    z = reach * np.array([1, -0.8, 0.5, 1.2])
    numeric = approx_fprime(z, lambda x: emulator.log_likelihood(x, *terms)[0], 1e-7)
    assert_allclose(emulator.log_likelihood(z, *terms)[1], numeric, rtol=1e-4, atol=1e-4)


def bias_after_centring(signature):
    """One parameter, and one signature that the emulator believes to be that parameter."""
    one = np.ones((1, 1))
    first = emulator.Emulator(np.zeros(1), one, np.zeros(1), one, np.zeros((1, 1, 1)), one)
    target = emulator.Target(np.zeros(1), np.full(1, 0.01), np.array([True]), [0])
    normal = stats.norm.ppf((np.arange(600) + 0.5) / 600)[:, None]

    def explore(rough):
        # The posterior under a standard normal prior, and a residual of intercept + z.
        return -rough.intercept / 2 + normal / np.sqrt(2)

    made = signature(explore(emulator._centred(first, signature, explore, target)))
    return np.log(np.exp(made).mean()) / made.std()


@pytest.mark.parametrize("slope", [0.5, 1, 2.5, 4])
def test_centring_holds_where_the_emulator_has_the_wrong_slope(slope):
    # A single tilt would leave (1 - slope) times the bias, of over a standard deviation.
    assert abs(bias_after_centring(lambda z: slope * (z + 0.8))) < 0.3


def test_centring_does_no_harm_where_every_tilt_does():
    # With the slope's sign wrong, the bias stays that of a lognormal: (0.5 + 0.25) * sqrt(2).
    assert bias_after_centring(lambda z: 0.5 - z) == pytest.approx(0.75 * np.sqrt(2), abs=0.01)
