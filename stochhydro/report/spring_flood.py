"""The spring flood model's report."""

import datetime
from dataclasses import dataclass
from pathlib import PurePath

import numpy as np
import pandas as pd
from matplotlib.ticker import FuncFormatter

from stochhydro import examples
from stochhydro.errors import StochhydroError, real_number, strict_init
from stochhydro.hydrology import spring_peak
from stochhydro.hydrology.spring_flood import MELT_OFFSET, checked_basin
from stochhydro.models.spring_flood import SpringFloodFit
from stochhydro.models.spring_flood.fit import bare_dates
from stochhydro.models.spring_flood.formulas import AREA, LAKES, MELT, PEAK
from stochhydro.report import parameters, plots, words
from stochhydro.report.page import Answer, Page, Section

_RUNOFF = "l/s/km²"
_BASIN = {"area": AREA, "lakes": LAKES, "melt": MELT}
_AXES = {"area": "Area (km²)", "lakes": "Lakes (%)", "melt": "Melt (mm in five days)"}


@strict_init
@dataclass(frozen=True, kw_only=True)
class Questions:
    """The basin to predict; by default one with the table's median area, lakes and melt.

    Parameters
    ----------
    basin_area, lakes, melt : float
        In km², in percent of the area, and in mm in five days. Give all three or none.
    bare_date : date or str
        When open fields are bare, which turns the peak's lag into a date.
    """

    basin_area: float | None = None
    lakes: float | None = None
    melt: float | None = None
    bare_date: datetime.date | str | None = None

    def __post_init__(self) -> None:
        basin = {name: getattr(self, name) for name in ("basin_area", "lakes", "melt")}
        absent = [name for name, value in basin.items() if value is None]
        if not absent:
            checked_basin(*(real_number(name, value) for name, value in basin.items()))
        elif len(absent) < len(basin):
            raise StochhydroError(
                f"The basin to predict lacks {' and '.join(absent)}. Give basin_area, lakes and "
                "melt together."
            )
        if self.bare_date is not None:
            object.__setattr__(self, "bare_date", str(bare_dates(self.bare_date, 1)[0])[:10])


def build(fit: SpringFloodFit, questions: Questions, seed: int) -> Page:
    """Predict one basin, and show how well the others are predicted. Nothing is random."""
    table, asked = fit.basins, (questions.basin_area, questions.lakes, questions.melt)
    basin = {
        name: float(table[column].median() if value is None else value)
        for (name, column), value in zip(_BASIN.items(), asked, strict=True)
    }
    row = fit.predict(**basin, bare_date=questions.bare_date).iloc[0]
    cautions = fit.outside_range(**basin)
    answers = [
        _peak_answer(row, questions.basin_area is None, cautions),
        _date_answer(row, questions),
        _accuracy_answer(fit),
    ]
    sections = [_response_section(fit, basin), _left_out_section(fit), parameters.section(fit)]
    source = table.attrs["source"]
    subtitle = (
        f"Kaitera's formulas, fitted to {len(table)} basins of {words.number(table[AREA].min())} "
        f"to {words.number(table[AREA].max())} km²."
    )
    if examples.is_example(source):
        title, subtitle = "Finnish basins", f"{subtitle} {examples.TABLES['kaitera']}"
    else:
        title = PurePath(source).stem
    facts = {"table": {"source": source, "basins": len(table)}}
    return Page(f"Spring floods: {title}", subtitle, answers, [*sections, _table(fit)], facts)


def _peak_answer(row: pd.Series, typical: bool, cautions: list[str]) -> Answer:
    figures = {str(name): x for name, x in row.items() if not str(name).startswith(("lag", "date"))}
    say = {name: words.number(value) for name, value in figures.items()}
    text = (
        f"A basin of {say['area']} km² with {say['lakes']}% lakes and {say['melt']} mm of melt in "
        f"five days{' (the medians of the table)' * typical} peaks at {say['peak']} {_RUNOFF} "
        f"(90% predictive interval {say['peak_low']} to {say['peak_high']}), or {say['flow']} m³/s "
        f"({say['flow_low']} to {say['flow_high']}). This is the highest daily flow as a mean of a "
        "few springs, not a design flood."
    )
    text += "".join(f" Its {caution}" for caution in cautions)
    question = "How high is the mean spring peak?"
    return Answer("peak", question, f"{say['flow']} m³/s", text, figures | {"cautions": cautions})


def _date_answer(row: pd.Series, questions: Questions) -> Answer:
    def relative(lag: float) -> str:
        days = round(lag)
        side = "after" if days > 0 else "before"
        return f"{words.count(abs(days), 'day')} {side}" if days else "the day that"

    figures = {name: row[name] for name in ("lag", "lag_low", "lag_high")}
    headline = f"{relative(row['lag'])} fields are bare".capitalize()
    text = (
        f"The peak's lag behind the day when open fields are bare is {row['lag']:+.1f} days (90% "
        f"predictive interval {row['lag_low']:+.1f} to {row['lag_high']:+.1f})."
    )
    if questions.bare_date is not None:
        dates = {name: row[name] for name in ("date", "date_low", "date_high")}
        headline, first, last = (f"{date.day} {date.month_name()}" for date in dates.values())
        text += f" If they are bare on {questions.bare_date}, it comes from {first} to {last}."
        figures |= {name: str(date.date()) for name, date in dates.items()}
    return Answer("date", "When does it come?", headline, text, figures)


def _accuracy_answer(fit: SpringFloodFit) -> Answer:
    peaks, lags, table = fit.leave_one_out(), fit.leave_one_out("lag"), fit.basins
    printed = spring_peak(area=table[AREA], lakes=table[LAKES], melt=table[MELT])
    figures = {
        "error": peaks["error"].abs().mean(),
        "coverage": peaks["inside"].mean(),
        "printed_error": (printed / table[PEAK] - 1).abs().mean(),
        "lag_error": lags["error"].abs().mean(),
    }
    text = (
        f"Predicted from the other basins, a peak is off by {figures['error']:.1%} on average and "
        f"its date by {figures['lag_error']:.1f} days. The peak's 90% interval holds "
        f"{peaks['inside'].sum()} of {len(peaks)} basins. The paper's printed constants are off "
        f"by {figures['printed_error']:.1%} on this table."
    )
    headline = f"{figures['error']:.0%} mean error"
    return Answer("accuracy", "How good is the formula here?", headline, text, figures)


def _response_section(fit: SpringFloodFit, basin: dict[str, float]) -> Section:
    figure, panels = plots.new_figure("The peak against area, lakes and melt", 1, 3)
    table = fit.basins
    held = {name: np.clip(basin[name], *table[x].agg(["min", "max"])) for name, x in _BASIN.items()}
    for axes, (name, column) in zip(panels, _BASIN.items(), strict=True):
        varied = np.linspace(table[column].min(), table[column].max(), 30)
        grid = pd.DataFrame(held | {name: varied})
        grid = grid[grid["lakes"] < grid["melt"] + MELT_OFFSET]
        curve = fit.predict(area=grid["area"], lakes=grid["lakes"], melt=grid["melt"])
        ends = curve["peak_low"], curve["peak_high"]
        axes.fill_between(curve[name], *ends, color=plots.MODEL, alpha=0.22, lw=0, label="90%")
        axes.plot(curve[name], curve["peak"], color=plots.MODEL, label="refitted")
        printed = spring_peak(area=grid["area"], lakes=grid["lakes"], melt=grid["melt"])
        axes.plot(curve[name], printed, "--", color=plots.INK, lw=1, label="as printed")
        axes.axvline(basin[name], color=plots.LOW, label="this basin")
        axes.set(xlabel=_AXES[name], ylim=(0, None))
    panels[0].set_ylabel(f"Mean spring peak ({_RUNOFF})")
    plots.legend(figure, panels[0])
    text = (
        "Each panel varies one property over the table's range. The other two are this basin's, "
        "or the nearest within that range."
    )
    return Section("What raises and lowers the peak", text, [figure])


def _left_out_section(fit: SpringFloodFit) -> Section:
    figure, panels = plots.new_figure("Observed against predicted", 1, 2, height=3.8)
    titles = {"peak": f"Peak ({_RUNOFF})", "lag": "Days after fields are bare"}
    for axes, (what, title) in zip(panels, titles.items(), strict=True):
        table = fit.leave_one_out(what)
        for inside, colour in ((True, plots.MODEL), (False, plots.LOW)):
            some = table[table["inside"] == inside]
            axes.vlines(some["observed"], some["low"], some["high"], color=colour, alpha=0.35)
            label = f"{'inside' if inside else 'outside'} its 90% interval"
            axes.plot(some["observed"], some["predicted"], "o", color=colour, ms=4, label=label)
        ends = table["observed"].agg(["min", "max"])
        axes.plot(ends, ends, color=plots.INK, linewidth=0.8)
        axes.set(title=title, xlabel="Observed", ylabel="Predicted")
    plots.log_scale(panels[0])
    panels[0].set_xscale("log")
    panels[0].xaxis.set_major_formatter(FuncFormatter(lambda value, _: words.number(value)))
    panels[0].xaxis.set_minor_formatter(panels[0].yaxis.get_minor_formatter())
    plots.legend(figure, panels[0])
    text = (
        "Each basin is predicted from a fit to all the others, as a basin with no gauge would be."
    )
    return Section("How well basins are predicted", text, [figure])


def _table(fit: SpringFloodFit) -> Section:
    left_out = fit.leave_one_out()
    columns = {_AXES[name]: fit.basins[column] for name, column in _BASIN.items()} | {
        f"Peak ({_RUNOFF})": left_out["observed"],
        "Predicted": left_out["predicted"],
        "5%": left_out["low"],
        "95%": left_out["high"],
    }
    table = pd.DataFrame({name: x.to_numpy() for name, x in columns.items()}, left_out.index)
    text = "The table as it was read, with each peak's prediction from the other basins."
    return Section("The basins", text, tables=[table.rename_axis("Basin")])
