"""Months to days and years to months, from a record's own patterns."""

from stochhydro.disaggregation.splitting import disaggregate

__all__ = ["disaggregate"]
