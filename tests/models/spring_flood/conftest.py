import pytest

import stochhydro as sh


@pytest.fixture(scope="session")
def finland():
    """Kaitera's table, fitted with the real sampler."""
    return sh.SpringFloodModel().fit(seed=1)
