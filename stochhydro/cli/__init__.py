"""The `stochhydro` command."""

from stochhydro.cli.commands import app

__all__ = ["app"]
