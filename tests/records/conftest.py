import pytest

import stochhydro as sh


@pytest.fixture
def read(tmp_path):
    """Reads text from a file whose name says nothing of its layout."""

    def read_text(text, saved_as="utf-8", **options):
        path = tmp_path / "gauge.dat"
        path.write_bytes(text if isinstance(text, bytes) else text.encode(saved_as))
        return sh.read(path, **options)

    return read_text


@pytest.fixture(scope="session")
def shown():
    """A record's values by date, without its gaps."""
    return lambda record: {str(date)[:10]: value for date, value in record.dropna().items()}
