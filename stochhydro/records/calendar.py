"""Time steps: telling them from dates, labelling them and measuring them."""

from typing import Any, Literal

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from stochhydro._memory import check_room
from stochhydro._types import Floats
from stochhydro.errors import StochhydroError

Step = Literal["day", "month", "year"]
Dates = NDArray[np.datetime64]

ADJECTIVE: dict[Step, str] = {"day": "daily", "month": "monthly", "year": "annual"}
MONTH_DAYS = (31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31)
PER_YEAR: dict[Step, float] = {"day": 365.25, "month": 12, "year": 1}


def to_dates(index: "pd.Index[Any]", place: str) -> Dates:
    """An index of dates, periods or years as local `datetime64[s]` values."""
    if isinstance(index, pd.PeriodIndex):
        index = index.to_timestamp(how="start")
    elif pd.api.types.is_numeric_dtype(index) and not isinstance(index, pd.DatetimeIndex):
        years = index.to_numpy(dtype=float, na_value=np.nan)
        if np.all((years == np.round(years)) & (years >= 100) & (years <= 9999)):
            return (years.astype(int) - 1970).astype("datetime64[Y]").astype("datetime64[s]")
    elif hasattr(index, "calendar"):  # xarray opens a file that runs past 2261 with cftime's dates
        return np.array([date.isoformat() for date in index], "datetime64[s]")
    elif index.inferred_type in ("date", "datetime"):
        index = pd.DatetimeIndex(index)
    if not isinstance(index, pd.DatetimeIndex):
        raise StochhydroError(
            f"{place}: the index starts with {index[0]!r} and holds neither dates nor years. "
            "Give it dates, as with pd.to_datetime(...) or pd.date_range(...)."
        )
    if index.hasnans:
        raise StochhydroError(
            f"{place}: row {int(np.argmax(index.isna())) + 1} has no date. Date or remove it."
        )
    return index.tz_localize(None).to_numpy().astype("datetime64[s]")


def infer_step(dates: Dates, place: str) -> Step:
    """The step of sorted, distinct dates: their commonest spacing, since rows may be absent."""
    if len(dates) < 2:
        raise StochhydroError(
            f"{place}: one date is too short a record to tell its time step. Give a longer one."
        )
    spacings, counts = np.unique(
        np.round(np.diff(dates) / np.timedelta64(1, "D")), return_counts=True
    )
    spans: dict[Step, tuple[int, int]] = {"day": (1, 1), "month": (28, 31), "year": (365, 366)}
    votes = {
        step: counts[(spacings >= least) & (spacings <= most)].sum()
        for step, (least, most) in spans.items()
    }
    step = max(votes, key=lambda step: votes[step])
    if votes[step] < counts.max():
        usual = spacings[counts.argmax()]
        apart = f"{usual:.0f} days" if usual else "less than a day"
        raise StochhydroError(
            f"{place}: most dates are {apart} apart. Give daily, monthly or annual means, "
            'for example with flow.resample("D").mean() or flow.resample("MS").mean().'
        )
    return step


def step_starts(dates: Dates, step: Step, place: str) -> Dates:
    """The first day of the step that each date stands for.

    A year that is dated on a month's last day ends there; any other starts in its date's month.
    """
    days = dates.astype("datetime64[D]")
    if step == "day":
        return days.astype("datetime64[s]")
    months = dates.astype("datetime64[M]")
    if step == "year":
        if np.all((days + np.timedelta64(1, "D")).astype("datetime64[M]") > months):
            months = months - np.timedelta64(11, "M")
        odd = np.flatnonzero((months - months[0]).astype(int) % 12)
        if len(odd):
            raise StochhydroError(
                f"{place}: the annual value of {days[odd[0]]} is dated in another month than that "
                f"of {days[0]}. Date every year in one month, or give bare years."
            )
    return months.astype("datetime64[s]")


def date_range(first: np.datetime64, count: int, step: Step) -> Dates:
    """The first days of `count` steps, with no limit on the year."""
    check_room(3 * count, f"The dates of {count:,} {step}s need", "Ask for fewer years or steps.")
    unit, stride = ("D" if step == "day" else "M"), (12 if step == "year" else 1)
    start = np.datetime64(first).astype(f"datetime64[{unit}]")
    steps = (stride * np.arange(count)).astype(f"timedelta64[{unit}]")
    dates: Dates = (start + steps).astype("datetime64[s]")
    return dates


def positions(starts: Dates, step: Step) -> NDArray[np.int64]:
    """How many steps each step's first day lies after the first one's."""
    counted = starts.astype("datetime64[D]" if step == "day" else "datetime64[M]").astype(np.int64)
    offsets: NDArray[np.int64] = (counted - counted[0]) // (12 if step == "year" else 1)
    return offsets


def step_days(first: np.datetime64, count: int, step: Step) -> Floats:
    """The true length in days of each of `count` steps."""
    days: Floats = np.diff(date_range(first, count + 1, step)) / np.timedelta64(1, "D")
    return days


def label(date: Any, step: Step) -> str:
    """A step's name for people: 1920-01-31, 1920-01 or 1920."""
    unit = {"day": "D", "month": "M", "year": "Y"}[step]
    return str(np.datetime64(date).astype(f"datetime64[{unit}]"))
