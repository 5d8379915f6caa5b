"""A fitted spring flood model."""

from types import MappingProxyType
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import ArrayLike
from scipy import stats

from stochhydro._types import Floats
from stochhydro.checks import Check
from stochhydro.checks.result import FALSE_ALARM
from stochhydro.errors import StochhydroError, one_of, real_number, strict_options, warn
from stochhydro.hydrology.spring_flood import checked_basin
from stochhydro.models.base import Fit
from stochhydro.models.spring_flood import predictive
from stochhydro.models.spring_flood.formulas import (
    AREA,
    LAG,
    LAKES,
    MELT,
    NO_PEAK,
    PARAMETERS,
    PEAK,
)

if TYPE_CHECKING:
    from stochhydro.models.spring_flood.model import SpringFloodModel

_ARGUMENTS = {"area": (AREA, " km²"), "lakes": (LAKES, "%"), "melt": (MELT, " mm")}
_ENDS = ["predicted", "low", "high"]
_CHUNK = 200  # basins, which bounds the memory of a prediction


class SpringFloodFit(Fit):
    """The posterior of a `SpringFloodModel`."""

    model: "SpringFloodModel"

    headline = tuple(PARAMETERS)
    required = MappingProxyType(
        {
            "posterior": tuple(PARAMETERS),
            "observed_data": (AREA, LAKES, MELT, PEAK, LAG, *_ENDS, "rank"),
            "observed_lags": (AREA, LAKES, LAG, *_ENDS, "rank"),
        }
    )

    @property
    def basins(self) -> pd.DataFrame:
        """A copy of the table that was fitted."""
        data = self._groups["observed_data"]
        table = data.to_dataframe()[[AREA, LAKES, MELT, PEAK, LAG]].copy()
        table.attrs["source"] = data.attrs["source"]
        return table

    @strict_options
    def predict(
        self,
        *,
        area: ArrayLike,
        lakes: ArrayLike,
        melt: ArrayLike,
        bare_date: Any = None,
        level: float = 0.9,
    ) -> pd.DataFrame:
        """A row for each new basin: its mean peak over a few springs, which is no design flood.

        `area` is in km², `lakes` in percent and `melt` in mm in five days. The columns are `peak`
        in l/s/km², `flow` in m³/s, and `lag` in days after open fields are bare; given that
        `bare_date`, also `date`. Each is a median, with `_low` and `_high` for its predictive
        interval.

        Parameters
        ----------
        area : float or array_like
            In km².
        lakes : float or array_like
            In percent of the area.
        melt : float or array_like
            The largest of five days, in mm.
        bare_date : str or date, optional
            When open fields are bare.
        level : float
            The share of basins that an interval holds.

        Returns
        -------
        DataFrame

        References
        ----------
        Kaitera (1939), equations 8 to 10.

        Examples
        --------
        >>> import stochhydro as sh
        >>> fit = sh.SpringFloodModel().fit(seed=1)
        >>> len(fit.predict(area=[60, 600], lakes=4, melt=50))
        2
        """
        tail = (1 - real_number("level", level, 0, 1)) / 2
        shares = {"": 0.5, "_low": tail, "_high": 1 - tail}
        basins = _new_basins(area, lakes, melt)
        bare = None if bare_date is None else bare_dates(bare_date, len(basins))
        for message in self.outside_range(area=area, lakes=lakes, melt=melt):
            warn(message)
        posterior, peaks, lags = self._groups["posterior"], [], []
        for first in range(0, len(basins), _CHUNK):
            some = basins.iloc[first : first + _CHUNK]
            peak = predictive.log_peaks(posterior, some, self.model.small_basins)
            lag = predictive.lags(posterior, some)
            peaks.append([np.exp(peak.quantile(share)) for share in shares.values()])
            lags.append([lag.quantile(share) for share in shares.values()])
        found = {"peak": np.hstack(peaks)}
        found["flow"] = found["peak"] * basins[AREA].to_numpy() / 1000
        if (none := found["peak"][1] < 100 * NO_PEAK).any():
            raise StochhydroError(
                f"The fitted formula may give no peak at all for the basin at position "
                f"{none.argmax()}. Fit a table that holds basins like it; if it is small, fit "
                "SpringFloodModel(small_basins=False)."
            )
        found["lag"] = np.hstack(lags)
        if bare is not None:
            found["date"] = bare + found["lag"].round().astype(int).astype("timedelta64[D]")
        columns = {
            name + end: values
            for name, rows in found.items()
            for end, values in zip(shares, rows, strict=True)
        }
        return basins.set_axis(list(_ARGUMENTS), axis=1).assign(**columns)

    @strict_options
    def outside_range(self, *, area: ArrayLike, lakes: ArrayLike, melt: ArrayLike) -> list[str]:
        """A sentence for each variable in which these basins lie outside those that were fitted."""
        new, fitted, messages = _new_basins(area, lakes, melt), self.basins, []
        for name, (column, unit) in _ARGUMENTS.items():
            low, high = fitted[column].min(), fitted[column].max()
            if len(outside := new[column][~new[column].between(low, high)]):
                more = f" (and in {len(outside) - 1} more basins)" if len(outside) > 1 else ""
                messages.append(
                    f"{name} is {outside.iloc[0]:g}{unit}{more}, outside the fitted range of "
                    f"{low:g} to {high:g}{unit}. The prediction is an extrapolation, and may err "
                    "by more than its interval shows."
                )
        return messages

    def leave_one_out(self, what: str = "peak") -> pd.DataFrame:
        """Each basin's "peak" or "lag", as `predicted` from the others, with a 90% interval.

        `error` is relative for the peak and in days for the lag. `rank` is the predicted chance of
        less than was `observed`.
        """
        if one_of("what", what, ("peak", "lag")) == "peak":
            table = self._groups["observed_data"].to_dataframe()
            result = np.exp(table[_ENDS]).assign(observed=table[PEAK])
            result["error"] = result["predicted"] / result["observed"] - 1
        else:
            table = self._groups["observed_lags"].to_dataframe()
            result = table[_ENDS].assign(observed=table[LAG])
            result["error"] = result["predicted"] - result["observed"]
        inside = result["observed"].between(result["low"], result["high"])
        result = result[["observed", *_ENDS, "error"]].assign(inside=inside, rank=table["rank"])
        return pd.DataFrame(result).rename_axis("basin")

    def _observed(self) -> xr.DataArray:
        return self._groups["observed_data"][PEAK].rename("peak").assign_attrs(units="l/s/km²")

    def _predicted(self, rng: np.random.Generator) -> Floats:
        peaks = self._log_peaks()
        return np.exp(rng.normal(peaks.mean, peaks.sd)).T

    def _log_likelihood(self) -> Floats:
        peaks, seen = self._log_peaks(), np.log(self.basins[[PEAK]].to_numpy())
        return np.asarray(stats.norm.logpdf(seen, peaks.mean, peaks.sd) - seen).T

    def _log_peaks(self) -> predictive.Mixture:
        return predictive.log_peaks(self._groups["posterior"], self.basins, self.model.small_basins)

    def _checks(self) -> list[Check]:
        peaks = self.leave_one_out()
        return [
            *super()._checks(),
            _coverage("peak", peaks["inside"]),
            _coverage("lag", self.leave_one_out("lag")["inside"]),
            _outlier(peaks),
            _neighbours(peaks),
        ]


def bare_dates(given: Any, count: int) -> Any:
    """One date, or one for each of `count` basins, as datetime64[s]."""
    try:
        texts = [str(date) for date in np.broadcast_to(np.asarray(given), count)]
        dates = pd.to_datetime(texts, format="ISO8601")
    except ValueError:
        dates = None
    if dates is None or dates.hasnans or min(map(len, texts)) < len("2025-04-28"):
        raise StochhydroError(
            f"bare_date is {given!r}. Give the date when open fields are bare, as 2025-04-28: one, "
            "or one for each basin."
        )
    return dates.tz_localize(None).normalize().to_numpy().astype("datetime64[s]")


def _new_basins(area: ArrayLike, lakes: ArrayLike, melt: ArrayLike) -> pd.DataFrame:
    columns = np.atleast_1d(*checked_basin(area, lakes, melt))
    if columns[0].ndim > 1 or not columns[0].size:
        raise StochhydroError("area, lakes and melt must be single numbers or flat lists of them.")
    indexes = [x.index for x in (area, lakes, melt) if isinstance(x, pd.Series)]
    if not all(index.equals(indexes[0]) for index in indexes):
        raise StochhydroError("area, lakes and melt label their basins differently. Align them.")
    index = indexes[0] if indexes and len(indexes[0]) == len(columns[0]) else None
    return pd.DataFrame(dict(zip((AREA, LAKES, MELT), columns, strict=True)), index)


def _coverage(what: str, inside: pd.Series) -> Check:
    p_value = stats.binomtest(int(inside.sum()), len(inside), 0.9).pvalue
    passed = p_value >= FALSE_ALARM
    verdict = "as they should" if passed else f"too {'few' if inside.mean() < 0.9 else 'many'}"
    message = (
        f"The 90% intervals of the {what}, each made without its own basin, hold {inside.sum()} "
        f"of {len(inside)} basins: {verdict}."
    )
    return Check(f"{what}_coverage", p_value, FALSE_ALARM, passed, message)


def _outlier(peaks: pd.DataFrame) -> Check:
    tails = 2 * np.minimum(peaks["rank"], 1 - peaks["rank"])
    worst, p_value = peaks.iloc[tails.argmin()], 1 - (1 - tails.min()) ** len(peaks)
    passed = p_value >= FALSE_ALARM
    verdict = "Chance explains that." if passed else "Check its row: chance hardly explains that."
    message = (
        f"The largest residual is basin {worst.name}'s, with a peak of {worst['observed']:g} "
        f"against {worst['predicted']:.0f} l/s/km². {verdict}"
    )
    return Check("outlier", p_value, FALSE_ALARM, passed, message)


def _neighbours(peaks: pd.DataFrame) -> Check:
    residuals = np.log1p(peaks["error"].to_numpy())
    test = stats.pearsonr(residuals[:-1], residuals[1:], alternative="greater")
    passed = test.pvalue >= FALSE_ALARM
    message = f"The errors of basins in neighbouring rows correlate at {test.statistic:.2f}. " + (
        "That may be chance."
        if passed
        else "They share something that the formula lacks, so the intervals may be too narrow."
    )
    return Check("independence", test.pvalue, FALSE_ALARM, passed, message)
