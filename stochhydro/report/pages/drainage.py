"""The drainage model's page."""

from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from stochhydro import plot, risk
from stochhydro.models.drainage import DrainageFit
from stochhydro.plot.style import MODEL, with_unit
from stochhydro.report.answers import Findings
from stochhydro.report.answers.case import Case
from stochhydro.report.answers.drainage import Dryness
from stochhydro.report.pages import (
    INTERVALS,
    Page,
    Plot,
    Section,
    chance_table,
    generator,
    parameters,
)

_SHOWN_DAYS = 3 * 365
_MEANINGS = {
    "timescale_ratio": "tau_d over tau_r, which the paper reads as perennial above 1",
    "tau_slow": "the slow store's timescale, in days",
    "runoff_coefficient": "the storms' runoff over the rain, each in its record's unit",
}


def page(fit: DrainageFit, found: Findings[Case]) -> Page:
    """The shared sections, the dry season and its scenarios, and hydrographs."""
    spells, both = found.evidence("dry_spell"), (found.case.flow, fit.record)
    dry = spells["dryness"]
    days = [risk.dry_years(x, dry.level, start_month=dry.start_month)["dry_days"] for x in both]
    seasons = Section(
        f"When the stream is {dry.spell}",
        f"A day counts if the stream is {dry.state}. Years run from the month in which that is "
        f"rarest. {INTERVALS}",
        [
            Plot("Through the year", partial(plot.dry_season, *both, level=dry.level)),
            Plot("From year to year", partial(plot.dry_years, *days)),
        ],
        {"dry_spells": chance_table(spells["chances"], f"A {dry.spell} spell of at least")},
        ["permanence", "dry_days", "dry_spell"],
    )
    prior, derived = fit._prior_values(), {}
    if "tau_r" in prior:
        shuffled = np.random.default_rng(fit.sampling.seed).permutation(prior["tau_r"])
        derived["timescale_ratio"] = prior["tau_d"] / shuffled
    stores = "snow, a slow store" if "snow_share" in fit.priors else "a slow store"
    form = f"with {stores} and losses" if fit.model.additions else "in the paper's form"
    source = "flow alone" if fit.precipitation is None else "flow and rain"
    own = [seasons, _duration(found), _scenarios(found.evidence("scenarios"), dry)]
    of_supply = found.case.asked.demand or found.case.asked.capacity
    return generator.page(
        fit,
        found,
        f"Schwat and Furbish's drainage model {form}, from {source}.",
        own if of_supply else [],
        [_hydrographs(found.case), parameters.section(fit, _MEANINGS, derived)],
        [] if of_supply else own,
    )


def _hydrographs(case: Case) -> Section:
    last = case.record.iloc[-_SHOWN_DAYS:]
    first = pd.DatetimeIndex(last.index).day_of_year[0] - 1
    made = case.flow.to_numpy()[[0, -1], first : first + len(last)]
    plots = [Plot("The record's last years", partial(plot.hydrograph, last))]
    for values in made:
        series = pd.Series(values, last.index[: len(values)])
        series.attrs["units"] = case.units
        plots.append(Plot("A synthetic series", partial(plot.hydrograph, series, colour=MODEL)))
    return Section(
        "Observed against synthetic hydrographs",
        "The synthetic series are no forecasts of these years, but should look like them.",
        plots,
    )


def _duration(found: Findings[Case]) -> Section:
    case, evidence = found.case, found.evidence("licence_days")
    names = {"record": "Record", "median": "Synthetic median", "low": "5%", "high": "95%"}
    table = evidence["curve"][list(names)].rename(columns=names, index="Q{}".format)
    draw = partial(plot.flow_duration, case.flow, case.record, licence=evidence["level"])
    return Section(
        "The flow duration curve",
        "The flow that is exceeded for each share of the days. The band holds nine in ten "
        f"synthetic series of {case.asked.horizon}.",
        [Plot("Daily flows", draw)],
        {"flow_duration": table.rename_axis(with_unit("Flow", case.units))},
        ["licence_days"],
    )


def _scenarios(evidence: Mapping[str, Any], dry: Dryness) -> Section:
    flows, change = evidence["flows"], evidence["change"]
    factors = (
        ", ".join(f"{k} {x:.3g}" for k, x in s.items()) for s in evidence["factors"].values()
    )
    mean = flows.mean(["member", "time"]).to_series()
    columns = {
        "Factors": ["", *factors],
        f"Days a year {dry.state}": evidence["dry_days"]["estimate"],
        "Change": change["estimate"],
        "5%": change["low"],
        "95%": change["high"],
        "Mean flow over the baseline's": mean / mean.iloc[0],
    }
    return Section(
        "Scenarios",
        "Each scenario scales the fitted basin, and runs on the baseline's own random numbers. The "
        "slow store, the loss and the ground's wetness stay as they are unless a factor says "
        f"otherwise. {' '.join(evidence['cautions'])}",
        [Plot("The season under each", partial(plot.dry_season, flows, level=dry.level), "wide")],
        {"scenarios": pd.DataFrame(columns).rename_axis("Scenario")},
        ["scenarios"],
    )
