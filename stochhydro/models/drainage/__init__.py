"""Daily flow from Schwat and Furbish's draining reservoir."""

from stochhydro.models.drainage.fit import DrainageFit
from stochhydro.models.drainage.model import DrainageModel
from stochhydro.models.drainage.permanence import Permanence
from stochhydro.models.drainage.scenarios import PAPER_SCENARIOS

__all__ = ["PAPER_SCENARIOS", "DrainageFit", "DrainageModel", "Permanence"]
