"""Plots and the HTML page.

The module that is named after a model holds its `Questions`, and `build`, which makes its page.
"""

from stochhydro.report.writing import write

__all__ = ["write"]
