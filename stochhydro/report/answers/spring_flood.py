"""The spring flood model's answers, for one basin. Nothing is random."""

import pandas as pd

from stochhydro.hydrology import spring_peak
from stochhydro.models.spring_flood import SpringFloodFit
from stochhydro.models.spring_flood.formulas import AREA, LAKES, MELT, PEAK
from stochhydro.report import words
from stochhydro.report.answers import Answer, Findings
from stochhydro.report.questions import SpringFloodQuestions

RUNOFF = "l/s/km²"
BASIN = {"area": AREA, "lakes": LAKES, "melt": MELT}


def answer(
    fit: SpringFloodFit, asked: SpringFloodQuestions, seed: int
) -> Findings[dict[str, float]]:
    """Predict one basin, which is the case, and say how well the others are predicted."""
    table, given = fit.basins, (asked.basin_area, asked.lakes, asked.melt)
    basin = {
        name: float(table[column].median() if value is None else value)
        for (name, column), value in zip(BASIN.items(), given, strict=True)
    }
    row = fit.predict(**basin, bare_date=asked.bare_date).iloc[0]
    peak = _peak_answer(row, asked.basin_area is None, fit.outside_range(**basin))
    facts = {"table": {"source": table.attrs["source"], "basins": len(table)}}
    return Findings([peak, _date_answer(row, asked), _accuracy_answer(fit)], basin, facts)


def _peak_answer(row: pd.Series, typical: bool, cautions: list[str]) -> Answer:
    figures = {str(name): x for name, x in row.items() if not str(name).startswith(("lag", "date"))}
    say = {name: words.number(value) for name, value in figures.items()}
    origin = " (the medians of the table)" if typical else ""
    text = (
        f"A basin of {say['area']} km² with {say['lakes']}% lakes and {say['melt']} mm of melt in "
        f"five days{origin} peaks at {say['peak']} {RUNOFF} "
        f"(90% predictive interval {say['peak_low']} to {say['peak_high']}), or {say['flow']} m³/s "
        f"({say['flow_low']} to {say['flow_high']}). This is the highest daily flow as a mean of a "
        "few springs, not a design flood."
    )
    text += "".join(f" Its {caution}" for caution in cautions)
    question = "How high is the mean spring peak?"
    return Answer("peak", question, f"{say['flow']} m³/s", text, figures | {"cautions": cautions})


def _date_answer(row: pd.Series, asked: SpringFloodQuestions) -> Answer:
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
    if asked.bare_date is not None:
        dates = {name: row[name] for name in ("date", "date_low", "date_high")}
        headline, first, last = (f"{date.day} {date.month_name()}" for date in dates.values())
        text += f" If they are bare on {asked.bare_date}, it comes from {first} to {last}."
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
