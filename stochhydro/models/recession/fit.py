"""A fitted recession model."""

from types import MappingProxyType
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import ArrayLike
from scipy import stats

from stochhydro._types import Floats, Seed
from stochhydro.checks import Check, comparison, suspect_values
from stochhydro.checks.result import FALSE_ALARM
from stochhydro.errors import StochhydroError, real_number, strict_options, warn, whole_number
from stochhydro.hydrology._values import bounded
from stochhydro.inference.priors import Z90
from stochhydro.inference.settings import chosen_seed
from stochhydro.models.base import Fit
from stochhydro.models.recession.futures import Futures

if TYPE_CHECKING:
    from stochhydro.models.recession.model import RecessionModel

_MEMBERS, _HINDCAST_MEMBERS, LONGEST_OUTLOOK = 10_000, 2000, 1000
_EVENT = ("first", "days", "log_k", "log_k_sd", "takagi", "exponential")
# A long record shows up any flaw, so 90% intervals fail only if they clearly hold less than this.
_LEAST_COVERAGE = 0.8


class RecessionFit(Fit):
    """The posterior of a `RecessionModel`."""

    model: "RecessionModel"

    headline = ("k", "k_spread", "rate", "spread", "slope", "noise", "drift", "persistence")
    required = MappingProxyType(
        {
            "posterior": tuple(name for name in headline if name != "slope"),
            "observed_data": ("flow",),
            "recessions": _EVENT,
            "exponential": ("timescale",),
        }
    )

    @property
    def record(self) -> pd.Series:
        """A copy of the daily flows."""
        flow = self._groups["observed_data"]["flow"]
        index = pd.DatetimeIndex(flow["time"].to_numpy(), name="date")
        record = pd.Series(flow.to_numpy().copy(), index, name=flow.attrs.get("column") or None)
        record.attrs = {name: x for name, x in flow.attrs.items() if name != "column"}
        record.attrs["step"] = "day"
        return record

    @property
    def recessions(self) -> pd.DataFrame:
        """A row for each recession that was kept, with its own `k` and a 90% interval."""
        record, events = self.record, self._groups["recessions"]
        first, days, log_k, sd = (events[name].to_numpy() for name in _EVENT[:4])
        columns = {
            "start": record.index[first],
            "end": record.index[first + days - 1],
            "days": days,
            "start_flow": record.to_numpy()[first],
            "end_flow": record.to_numpy()[first + days - 1],
            "k": np.exp(log_k),
            "k_low": np.exp(log_k - Z90 * sd),
            "k_high": np.exp(log_k + Z90 * sd),
        }
        return pd.DataFrame(columns).rename_axis("event")

    @property
    def typical_flow(self) -> float:
        """The geometric mean of the recessions' starting flows, for which `k` holds."""
        return float(stats.gmean(self.recessions["start_flow"]))

    def scalars(self) -> dict[str, np.ndarray[Any, Any]]:
        """The headline variables, and the timescale in days of the rival exponential curve."""
        own, timescale = super().scalars(), self._groups["exponential"]["timescale"].to_numpy()
        leading = {name: own[name] for name in ("k", "k_spread")}
        return leading | {"exponential_timescale": timescale.copy()} | own

    def compare(self) -> pd.DataFrame:
        """Takagi's curve and the exponential, by how well each predicts a recession left out.

        The columns are the log `score`, how far it is `behind` the best, and a `weight`.
        """
        names, events = ["takagi", "exponential"], self._groups["recessions"]
        scores = {number: events[name].to_numpy() for number, name in enumerate(names)}
        table = comparison.table(scores, np.random.default_rng(self.sampling.seed))
        return table.set_axis(pd.Index(names, name="curve"))

    @strict_options
    def dry_weather_flow(
        self,
        days: int = 30,
        *,
        start: float | None = None,
        level: float = 0.9,
        seed: Seed | None = None,
    ) -> pd.DataFrame:
        """The flow on each day up to `days` with no rain: `median`, and `low` to `high`.

        `start` is today's flow, once storm runoff has passed; by default the record's last. The
        interval is predictive: it holds the next recession, not just the typical one.

        Parameters
        ----------
        days : int
            How many days ahead.
        start : float, optional
            Today's flow, in the record's unit.
        level : float
            The share of dry spells that the interval holds.
        seed : int or Generator, optional
            The same seed gives the same result; by default a fresh one, which is recorded.

        Returns
        -------
        DataFrame
            By `day` from 0, in the record's unit.

        References
        ----------
        Takagi (1970), equation 28.

        Examples
        --------
        >>> import stochhydro as sh
        >>> flow = sh.read("example:flat_brook_daily")["2015":]
        >>> fit = sh.RecessionModel().fit(flow, seed=1)
        >>> len(fit.dry_weather_flow(30, start=2.0, seed=1))
        31
        """
        ahead = np.arange(whole_number("days", days, 1, LONGEST_OUTLOOK) + 1)
        shares, flow = _shares(level), self._start(start)
        changes = self._futures(_MEMBERS, seed).log_changes(
            ahead.astype(float), np.array([flow]), self._level(np.array([flow]))
        )
        table = flow * np.exp(_quantiles(changes, shares))
        return pd.DataFrame(table, pd.Index(ahead, name="day"), list(shares))

    @strict_options
    def time_to(
        self,
        threshold: ArrayLike,
        *,
        start: float | None = None,
        level: float = 0.9,
        seed: Seed | None = None,
    ) -> pd.DataFrame:
        """The days with no rain until the flow first falls to each threshold; 0 if it is there.

        The other arguments and the columns are those of `dry_weather_flow`.

        Parameters
        ----------
        threshold : float or list of float
            Flows, in the record's unit.
        start : float, optional
            Today's flow, in the record's unit.
        level : float
            The share of dry spells that the interval holds.
        seed : int or Generator, optional
            The same seed gives the same result; by default a fresh one, which is recorded.

        Returns
        -------
        DataFrame
            By `threshold`, in days.

        References
        ----------
        Takagi (1970), equation 28.

        Examples
        --------
        >>> import stochhydro as sh
        >>> flow = sh.read("example:flat_brook_daily")["2015":]
        >>> fit = sh.RecessionModel().fit(flow, seed=1)
        >>> fit.time_to(3.0, start=2.0, seed=1)["median"].tolist()
        [0.0]
        """
        thresholds, shares = bounded("threshold", threshold, 0).ravel(), _shares(level)
        flow = self._start(start)
        times = self._futures(_MEMBERS, seed).times(
            thresholds, flow, float(self._level(np.array(flow)))
        )
        index = pd.Index(thresholds, name="threshold")
        return pd.DataFrame(_quantiles(times, shares), index, list(shares))

    @strict_options
    def hindcast(self, days: int) -> pd.DataFrame:
        """For each recession that lasted so long, the flow `days` after its start and the outlook.

        The outlook knows the starting flow and the fitted parameters, but not the event's own K.
        """
        ahead, events = whole_number("days", days), self.recessions
        events = events[events["days"] > ahead]
        start, shares = events["start_flow"].to_numpy(), _shares(0.9)
        changes = self._futures(_HINDCAST_MEMBERS, None).log_changes(
            np.array([float(ahead)]), start, self._level(start)
        )
        outlook = start[:, None] * np.exp(_quantiles(changes, shares))
        table = pd.DataFrame(outlook, events.index, list(shares))
        first = self._groups["recessions"]["first"].to_numpy()[events.index]
        table.insert(0, "observed", self.record.to_numpy()[first + ahead])
        return table.assign(inside=table["observed"].between(table["low"], table["high"]))

    def _futures(self, members: int, seed: Seed | None) -> Futures:
        seed = chosen_seed(self.sampling.seed if seed is None else seed)
        return Futures.drawn(self._groups["posterior"], members, seed)

    def _start(self, start: float | None) -> float:
        if start is None and self.record.iloc[-1] == 0:
            raise StochhydroError("The record ends with no flow. Give a starting flow, as start=.")
        flow = float(self.record.iloc[-1]) if start is None else real_number("start", start, 0)
        low, high = self.recessions["start_flow"].agg(["min", "max"])
        if not low <= flow <= high:
            warn(
                f"start is {flow:g}, outside the fitted range: the recessions began at {low:g} to "
                f"{high:g}. K is taken as at the nearer end of that range."
            )
        return flow

    def _level(self, start: Floats) -> Floats:
        within = np.clip(start, *self.recessions["start_flow"].agg(["min", "max"]))
        level: Floats = np.log(within / self.typical_flow)
        return level

    def _observed(self) -> xr.DataArray:
        return self.recessions["k"].to_xarray()

    def _predicted(self, rng: np.random.Generator) -> Floats:
        posterior, level = (
            self._groups["posterior"],
            self._level(self.recessions["start_flow"].to_numpy()),
        )
        rate, spread, slope = (
            np.asarray(posterior.get(x, 0.0)).reshape(-1, 1) for x in ("rate", "spread", "slope")
        )
        scatter = spread * rng.standard_normal((len(rate), len(level)))
        return np.asarray(rate / np.sqrt(self.typical_flow) * np.exp(slope * level + scatter))

    def _log_likelihood(self) -> str:
        return "it sees only the days of recession. fit.compare() scores those, event by event."

    def _checks(self) -> list[Check]:
        lengths = self.recessions["days"]
        near, far = int(lengths.min()) - 1, int(lengths.quantile(0.8, "lower")) - 1
        return [
            *super()._checks(),
            suspect_values.check(self.record),
            self._curve_check(),
            self._coverage_check("short_outlook", near // 2),
            self._coverage_check("long_outlook", far),
        ]

    def _curve_check(self) -> Check:
        table = self.compare()
        lead = table["score"]["takagi"] - table["score"]["exponential"]
        score, limit = lead / table["behind_se"].max(), float(stats.norm.ppf(FALSE_ALARM))
        if score < limit:
            message = (
                "The exponential curve predicts these recessions better than Takagi's, whose "
                "outlook may therefore stay too high in a long dry spell."
            )
        else:
            verdict = "better than" if score > -limit else "about as well as"
            message = f"Takagi's curve predicts these recessions {verdict} the exponential."
        return Check("curve", score, limit, score >= limit, message)

    def _coverage_check(self, name: str, days: int) -> Check:
        inside = self.hindcast(days)["inside"]
        p_value = stats.binom.cdf(inside.sum(), len(inside), _LEAST_COVERAGE)
        passed = p_value >= FALSE_ALARM
        message = (
            f"On day {days}, the outlook's 90% interval holds {inside.mean():.0%} of the "
            f"{len(inside)} recessions that lasted so long{'' if passed else ': too few'}."
        )
        return Check(name, p_value, FALSE_ALARM, passed, message)


def _shares(level: float) -> dict[str, float]:
    tail = (1 - real_number("level", level, 0, 1)) / 2
    return {"median": 0.5, "low": tail, "high": 1 - tail}


def _quantiles(members: Floats, shares: dict[str, float]) -> Floats:
    return np.quantile(members, list(shares.values()), axis=1).T.reshape(-1, len(shares))
