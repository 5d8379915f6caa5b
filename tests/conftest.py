import functools
import os
from pathlib import Path

import pytest
from dask.base import tokenize
from hypothesis import settings

import stochhydro as sh

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=50, database=None)
settings.load_profile("seeded")
# Idle BLAS threads spin, and would take the core of the other test process.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
# These go first, so that the two processes compile different loops and share them on disk.
FIRST = (
    "test_drainage_model.py",
    "test_pr_model.py",
    "test_carryover_model.py",
    "test_decisions.py",
)
_FITS = {}


def pytest_collection_modifyitems(items):
    items.sort(key=lambda x: FIRST.index(x.path.name) if x.path.name in FIRST else len(FIRST))


@pytest.fixture(scope="session")
def shared_data():
    """The folder of public records beside the checkout, which is not part of the project."""
    folder = Path(__file__).parents[2] / "shared" / "data"
    if not folder.is_dir():
        pytest.skip("the public records are not in ../shared/data")
    return folder


@pytest.fixture(scope="session")
def pr_fit():
    """Thirty years of the example record, fitted with the real sampler."""
    return sh.PRModel().fit(sh.read("example")["1995":], seed=1, draws=500, tune=400)


@pytest.fixture(scope="session")
def example_fit():
    """All of the example record, as a user's first fit is."""
    return sh.PRModel().fit(sh.read("example"), seed=1)


@pytest.fixture(scope="session")
def command():
    """Runs the command line in this process, and returns typer's result."""
    from typer.testing import CliRunner

    from stochhydro.cli import app

    return lambda *words: CliRunner().invoke(app, [str(w) for w in words], catch_exceptions=False)


@pytest.fixture
def shared_fits(monkeypatch):
    """Examples that make the same fit share it. Fits are immutable, and a seed repeats them."""

    def sharing(fit):
        @functools.wraps(fit)
        def remembered(model, *data, **options):
            if not isinstance(options.get("seed"), int):
                return fit(model, *data, **options)
            key = model, tokenize(data, [getattr(x, "attrs", None) for x in data], options)
            if key not in _FITS:
                _FITS[key] = fit(model, *data, **options)
            return _FITS[key]

        return remembered

    for name in sh.models.MODELS:
        model = sh.models.model_class(name)
        monkeypatch.setattr(model, "fit", sharing(model.fit))
