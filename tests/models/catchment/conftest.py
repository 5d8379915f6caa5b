import warnings

import pytest

import stochhydro as sh
from stochhydro.models.catchment import read_climate


@pytest.fixture(scope="session")
def merced():
    """The example's flow and weather."""
    return sh.read("example:catchment"), read_climate("example:catchment")


@pytest.fixture(scope="session")
def quick_fit():
    """Fits approximately, and without the warnings."""

    def fit(flow, climate, **options):
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", sh.StochhydroWarning)
            options = {"seed": 1, "draws": 100, "approximate": True} | options
            return sh.CatchmentModel().fit(flow, climate=climate, **options)

    return fit


@pytest.fixture(scope="session")
def catchment_fit(merced):
    """The example in m3/s, fitted with the real sampler."""
    flow = sh.records.convert(merced[0], "m3/s", area=831)
    flow.attrs["notes"] = ()
    model = sh.CatchmentModel()
    return model.fit(flow, climate=merced[1], latitude=37.7, seed=1, draws=400, tune=300)
