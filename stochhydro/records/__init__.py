"""Files and arrays in, a checked series out."""

from stochhydro.records.averaging import annual_means, monthly_means
from stochhydro.records.quality import flags
from stochhydro.records.reading import read
from stochhydro.records.series import as_record, describe
from stochhydro.records.units import convert
from stochhydro.records.writing import write_ensemble, write_pywr

__all__ = [
    "annual_means",
    "as_record",
    "convert",
    "describe",
    "flags",
    "monthly_means",
    "read",
    "write_ensemble",
    "write_pywr",
]
