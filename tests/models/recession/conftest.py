import pytest
from hydrology.recessions import make_record

import stochhydro as sh


@pytest.fixture(scope="session")
def record():
    return make_record


@pytest.fixture(scope="session")
def varied():
    """A fit to 100 recessions whose log K has a standard deviation of 0.3 about log 0.02.

    No days are skipped, as a high K would lower the first flow that is kept and so give a slope.
    """
    return sh.RecessionModel(skip_days=0).fit(
        make_record(1, spread=0.3, noise=0.02, events=100), seed=1
    )
