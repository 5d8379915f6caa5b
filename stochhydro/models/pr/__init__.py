"""Monthly flow from Wemelsfelder's PR reservoir."""

from stochhydro.models.pr.fit import PRFit
from stochhydro.models.pr.model import PRModel

__all__ = ["PRFit", "PRModel"]
