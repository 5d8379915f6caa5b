"""The spring flood model's page."""

from functools import partial
from pathlib import PurePath

import numpy as np
import pandas as pd

from stochhydro import examples, plot
from stochhydro.hydrology.spring_flood import MELT_OFFSET, spring_peak
from stochhydro.models.spring_flood import SpringFloodFit
from stochhydro.models.spring_flood.formulas import AREA
from stochhydro.report import words
from stochhydro.report.answers import Findings
from stochhydro.report.answers.spring_flood import BASIN, RUNOFF
from stochhydro.report.pages import Page, Plot, Section, parameters

_AXES = {"area": "Area (km²)", "lakes": "Lakes (%)", "melt": "Melt (mm in five days)"}
_NAMES = {"observed": f"Peak ({RUNOFF})", "predicted": "Predicted", "low": "5%", "high": "95%"}


def page(fit: SpringFloodFit, found: Findings[dict[str, float]]) -> Page:
    """One basin's peak, and how well the others are predicted."""
    table, source = fit.basins, fit.basins.attrs["source"]
    subtitle = (
        f"Kaitera's formulas, fitted to {len(table)} basins of {words.number(table[AREA].min())} "
        f"to {words.number(table[AREA].max())} km²."
    )
    title = PurePath(source).stem
    if examples.is_example(source):
        title, subtitle = "Finnish basins", f"{subtitle} {examples.TABLES['kaitera']}"
    appendix = [_left_out(fit), parameters.section(fit)]
    return Page(f"Spring floods: {title}", subtitle, [_response(fit, found.case)], appendix)


def _response(fit: SpringFloodFit, basin: dict[str, float]) -> Section:
    table, plots = fit.basins, []
    held = {name: np.clip(basin[name], *table[x].agg(["min", "max"])) for name, x in BASIN.items()}
    for name, column in BASIN.items():
        grid = pd.DataFrame(
            held | {name: np.linspace(table[column].min(), table[column].max(), 30)}
        )
        valid = {x: grid[x][grid["lakes"] < grid["melt"] + MELT_OFFSET] for x in BASIN}
        curves = fit.predict(**valid).set_index(name), np.asarray(spring_peak(**valid))
        draw = partial(plot.peak_response, *curves, _AXES[name], basin[name])
        plots.append(Plot(f"The peak against {name}", draw))
    text = (
        "Each panel varies one property over the table's range. The other two are this basin's, "
        "or the nearest within that range."
    )
    return Section("What raises and lowers the peak", text, plots)


def _left_out(fit: SpringFloodFit) -> Section:
    peaks, draw = fit.leave_one_out(), plot.predicted_against_observed
    columns = {_AXES[name]: fit.basins[column].to_numpy() for name, column in BASIN.items()}
    columns |= {name: peaks[column].to_numpy() for column, name in _NAMES.items()}
    return Section(
        "How well basins are predicted",
        "Each basin is predicted from a fit to all the others, as a basin with no gauge would be.",
        [
            Plot("The peak", partial(draw, peaks, f"peak ({RUNOFF})", log=True)),
            Plot("Its date", partial(draw, fit.leave_one_out("lag"), "days after fields are bare")),
        ],
        {"basins": pd.DataFrame(columns, peaks.index).rename_axis("Basin")},
    )
