"""A report for every gauge in a folder, on a Dask cluster; see docs/batch.md."""

from stochhydro.batch.running import run
from stochhydro.batch.table import TABLE

__all__ = ["TABLE", "run"]
