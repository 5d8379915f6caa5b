"""The section on parameters, which every model's report has."""

from functools import partial

from stochhydro import plot
from stochhydro._types import Floats
from stochhydro.models.base import Fit
from stochhydro.report.pages import Plot, Section


def section(
    fit: Fit,
    meanings: dict[str, str] | None = None,
    priors: dict[str, Floats] | None = None,
) -> Section:
    """Priors against posteriors. `meanings` and `priors` add those of derived variables."""
    summary, prior = fit.summary(), fit._prior_values() | (priors or {})
    meaning = {name: spec.meaning for name, spec in fit.model.parameters.items()} | (meanings or {})
    draws = {name: values.ravel() for name, values in fit.scalars().items()}
    shown = {name: values for name, values in draws.items() if name in prior} or draws
    table = summary[["50%", "5%", "95%"]].rename(columns={"50%": "Median"})
    table["Meaning"] = [meaning.get(name, meaning.get(name.split("[")[0], "")) for name in draws]
    return Section(
        "What the data say about the parameters",
        "Grey is what was assumed beforehand, and blue is what holds after seeing the data. Where "
        "the two match, the data say little and the answers lean on the assumption.",
        [
            Plot(x, partial(plot.prior_and_posterior, y, prior.get(x)), "small")
            for x, y in shown.items()
        ],
        {"parameters": table.rename_axis("Parameter")},
    )
