"""A reservoir as planners run it: with evaporation, an environmental flow and restrictions."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from stochhydro.errors import (
    StochhydroError,
    real_number,
    strict_init,
    strict_options,
    whole_number,
)
from stochhydro.records.pywr_reservoir import Scheme
from stochhydro.records.quantities import Amount, as_area, parse_quantity
from stochhydro.risk import _rules, _service
from stochhydro.risk._balance import as_traces, balanced, warn_of_size, year_edges
from stochhydro.risk._counting import listed
from stochhydro.risk._export import schemes
from stochhydro.risk._flows import Flow, Flows, as_flows
from stochhydro.risk._levels import Level, Volume, as_amount, asked_units
from stochhydro.risk._long_run import LongRun
from stochhydro.risk._operation import Rules, Step, traces
from stochhydro.risk._rules import Frozen, Trigger, checked_volume, rules_for, volume_ratio
from stochhydro.risk.estimates import ServiceEstimate
from stochhydro.risk.reservoir import first_drawdown
from stochhydro.risk.storage import as_pattern
from stochhydro.risk.thresholds import is_quantile

_TRACES = ("storage", *Step._fields[1:])


@strict_init
@dataclass(frozen=True)
class Reservoir:
    """A reservoir and its operating rules. With only a capacity it is `simulate_reservoir`'s.

    Volumes and flows are text with a unit, or bare numbers in the record's unit (times days).

    Parameters
    ----------
    capacity : str or float
        The whole volume, with the dead storage in it, as "600 GL".
    dead_storage : str or float
        The volume below the lowest outlet. Only evaporation takes from it.
    area : str, float or mapping, optional
        The surface when full, as "35 km2", or a table from storage to area. Bare areas are in km².
    evaporation : float, str or twelve of them
        Evaporation less rain on the lake, in mm: of a year, or of each month from January on.
    environmental_flow : level
        Released before the demand, for as long as there is water above dead storage.
    restrictions : mapping
        Each trigger, a share of the capacity or a tuple of twelve, with the share of the demand
        that is saved while the storage at a step's start is below it.
    lift_margin : float
        A stage lifts once the storage is this share of the capacity above its trigger, or full.
    area_exponent : float
        With no table, the area goes as the storage to this power: 2/3 for a cone, 0 for a tank.

    References
    ----------
    Behaviour analysis, as in McMahon and Adeloye (2005).

    Examples
    --------
    >>> import pandas as pd
    >>> import stochhydro as sh
    >>> flow = pd.Series([5.0, 1, 2, 6, 1, 9], pd.date_range("2001", periods=6))
    >>> sh.risk.Reservoir(2).simulate(flow, 3)["shortfall"].tolist()
    [0.0, 0.0, 1.0, 0.0, 0.0, 0.0]
    """

    capacity: Amount
    dead_storage: Amount = field(default=0.0, kw_only=True)
    area: Amount | Mapping[Amount, Amount] | None = field(default=None, kw_only=True)
    evaporation: Amount | Sequence[Amount] = field(default=0.0, kw_only=True)
    environmental_flow: Level = field(default=0.0, kw_only=True)
    restrictions: Mapping[Trigger, float] = field(default_factory=dict, kw_only=True)
    lift_margin: float = field(default=0.05, kw_only=True)
    area_exponent: float = field(default=2 / 3, kw_only=True)

    def __post_init__(self) -> None:
        own = {x: _rules.own_copy(getattr(self, x)) for x in ("evaporation", "environmental_flow")}
        own["restrictions"] = _rules.checked_stages(self.restrictions or {})
        if isinstance(self.area, Mapping | pd.Series):
            own["area"] = Frozen(self.area.items())
        for name, value in own.items():
            object.__setattr__(self, name, value)
        capacity = checked_volume("capacity", self.capacity)
        dead = volume_ratio(checked_volume("dead_storage", self.dead_storage), capacity)
        table = [volume_ratio(volume, capacity) for volume, _ in _rules.area_rows(self)]
        _rules.check_sizes(self, dead, np.array(table))
        if isinstance(self.environmental_flow, str):
            if is_quantile(self.environmental_flow):
                raise StochhydroError(
                    f'environmental_flow is "{self.environmental_flow}", which needs the record. '
                    "Give the flow itself: Q95 is risk.flow_threshold(record, 0.05)."
                )
            parse_quantity("environmental_flow", self.environmental_flow, "flow")
        for name in ("lift_margin", "area_exponent"):
            if getattr(self, name) not in (0, 1):
                real_number(name, getattr(self, name), 0, 1)
        if np.any(_rules.depths(self.evaporation)) and self.area is None:
            raise StochhydroError(
                "evaporation is a depth, and needs the reservoir's surface. Give area=, as in "
                '"35 km2".'
            )
        _rules.warn_of_slips(self, dead)

    @strict_options
    def simulate(
        self, flow: Flow, demand: Level, *, initial: Volume | None = None
    ) -> pd.DataFrame | xr.Dataset:
        """The `storage` at each step's end, and the step's mean flows.

        The demand is the sum of `release`, `restriction` (what is saved) and `shortfall`. The
        others are `spill`, `evaporation` and `environmental_release`. The storage is in the unit of
        the capacity, and the flows are in that of the demand. The reservoir starts full, or holding
        `initial`, such as "330 GL" or "55%". Everything is NaN from a series' first gap on.

        Parameters
        ----------
        flow : Series or DataArray
            A record, or an ensemble with `time`, in any unit of flow.
        demand : float, str or array_like
            A flow, bare in the unit of the flows or as "300 ML/d"; or twelve from January on.
        initial : float or str, optional
            The volume at the start, written as the capacity is; by default full.

        Returns
        -------
        DataFrame or Dataset
            A value of each for every step.

        References
        ----------
        Behaviour analysis, as in McMahon and Adeloye (2005).

        Examples
        --------
        >>> import stochhydro as sh
        >>> flow = sh.read("example")["1995":]
        >>> lake = sh.risk.Reservoir("30 GL", restrictions={0.5: 0.1})
        >>> len(lake.simulate(flow, "150 ML/d", initial="55%"))
        360
        """
        flows = as_flows(flow)
        rules = rules_for(self, flows)
        found = balanced(
            flows,
            partial(traces, rules=rules),
            *self._levels(flows, rules, demand, initial),
            lasting=initial is None,
            capacity=(rules.capacity, str(self.capacity)),
            along=dict.fromkeys(_TRACES, "time"),
        )
        return as_traces(flows, found, demand, self.capacity)

    @strict_options
    def level_of_service(
        self, ensemble: Flow, demand: Level, *, warm_up: int | None = None, level: float = 0.9
    ) -> pd.DataFrame:
        """The yearly chance of each stage and of failure in the long run, and how long they last.

        Each member starts where the one before it ended, and its first `warm_up` years are not
        counted: by default 20, but at most half and at least a tenth of its length. A record
        starts where it ends, and is counted whole. For the years ahead, see `outlook`.

        Parameters
        ----------
        ensemble : DataArray
            `flow(member, time)`, as from `simulate`, in any unit of flow.
        demand : float, str or array_like
            A flow, bare in the unit of the flows or as "300 ML/d"; or twelve from January on.
        warm_up : int, optional
            The years at each member's start that are not counted.
        level : float
            The share of the parameter uncertainty that a credible interval holds.

        Returns
        -------
        DataFrame
            A row for each `trigger`, with 0.0 for failure: a step in which the restricted demand is
            not met. `estimate`, `low`, `high` and `monte_carlo_error` are of the share of years
            that see the stage, or a deeper one. Then come its `return_period` in years, a spell's
            `mean_days`, its `share_of_time`, and the `years_to_settle` the chance to a tenth.

        References
        ----------
        Behaviour analysis, as in McMahon and Adeloye (2005).

        Examples
        --------
        >>> import stochhydro as sh
        >>> flow = sh.read("example")["1995":]
        >>> ensemble = sh.PRModel().fit(flow, seed=1).simulate(years=30, members=200, seed=1)
        >>> lake = sh.risk.Reservoir("30 GL", restrictions={0.5: 0.1})
        >>> lake.level_of_service(ensemble, "200 ML/d").index.tolist()
        [0.5, 0.0]
        """
        flows = as_flows(ensemble)
        run = self._long_run(flows, as_amount(flows, "demand", demand), warm_up, level)
        self._warn_of_size(run)
        return _service.service_table(run, self._labels)

    @strict_options
    def outlook(
        self,
        forecast: xr.DataArray,
        demand: Level,
        *,
        initial: Volume | None = None,
        years: int | Sequence[int] | None = None,
        within: int | Sequence[int] | None = None,
        level: float = 0.9,
    ) -> pd.DataFrame:
        """The chance of each stage, and of failure, at least once from today's volume `initial`.

        The horizon is so many `years`, or `within` so many steps; by default it is the whole
        forecast. The rows are by `trigger`, and by horizon too if that is a list. The columns are
        those of an `Estimate`.

        Parameters
        ----------
        forecast : DataArray
            `flow(member, time)` from today on, as from a fit's `forecast`.
        demand : float, str or array_like
            A flow, bare in the unit of the flows or as "300 ML/d"; or twelve from January on.
        initial : float or str, optional
            The volume at the start, written as the capacity is; by default full.
        years : float or list of float, optional
            The horizon, in years.
        within : int, optional
            The horizon, in steps.
        level : float
            The share of the parameter uncertainty that a credible interval holds.

        Returns
        -------
        DataFrame
            Chances from 0 to 1.

        References
        ----------
        Behaviour analysis, as in McMahon and Adeloye (2005).

        Examples
        --------
        >>> import stochhydro as sh
        >>> flow = sh.read("example")["1995":]
        >>> forecast = sh.PRModel().fit(flow, seed=1).forecast(steps=12, members=200, seed=1)
        >>> lake = sh.risk.Reservoir("30 GL", restrictions={0.5: 0.1})
        >>> table = lake.outlook(forecast, "200 ML/d", initial="55%", years=1)
        """
        flows = as_flows(forecast)
        if "member" not in flows.array.dims:
            raise StochhydroError("forecast has no members. Pass the ensemble from fit.forecast().")
        horizons, names = _horizons(flows, years, within)
        rules = rules_for(self, flows)
        levels = self._levels(flows, rules, demand, initial)
        return _service.outlook_table(
            flows, rules, levels, self._labels, horizons, level, str(self.capacity), **names
        )

    @strict_options
    def deployable_yield(
        self,
        ensemble: Flow,
        return_periods: Mapping[Trigger, float],
        *,
        pattern: Level = 1.0,
        units: str | None = None,
        warm_up: int | None = None,
        level: float = 0.9,
    ) -> ServiceEstimate:
        """The largest demand at which no stage comes more often than its return period allows.

        `return_periods` gives the years for each trigger, with 0.0 for failure, as in
        `{0.6: 10, 0.0: 500}`; they are counted as in `level_of_service`. The demand is the yield
        times `pattern`, before restrictions. The yield is in `units`, by default the flow's. It is
        NaN, with a warning, if no demand meets the service.

        Parameters
        ----------
        ensemble : DataArray
            `flow(member, time)`, as from `simulate`, in any unit of flow.
        return_periods : dict
            The years between each trigger's restrictions, with 0.0 for failure.
        pattern : float or array_like
            Factors on the demand, such as twelve from January on.
        units : str, optional
            The unit of the yield, such as "ML/d".
        warm_up : int, optional
            The years at each member's start that are not counted.
        level : float
            The share of the parameter uncertainty that a credible interval holds.

        Returns
        -------
        ServiceEstimate
            A flow.

        References
        ----------
        Behaviour analysis, as in McMahon and Adeloye (2005).

        Examples
        --------
        >>> import stochhydro as sh
        >>> flow = sh.read("example")["1995":]
        >>> ensemble = sh.PRModel().fit(flow, seed=1).simulate(years=30, members=200, seed=1)
        >>> lake = sh.risk.Reservoir("30 GL", restrictions={0.5: 0.1})
        >>> found = lake.deployable_yield(ensemble, {0.5: 10, 0.0: 50}, units="ML/d")
        """
        flows = as_flows(ensemble)
        periods = _service.checked_periods(list(self.restrictions), return_periods)
        size, name = asked_units(flows, units, "flow")
        run = self._long_run(flows, as_pattern(flows, pattern) * size, warm_up, level)
        self._warn_of_size(run)
        return _service.largest_demand(run, periods, self._labels, name)

    @strict_options
    def required_capacity(
        self,
        ensemble: Flow,
        demand: Level,
        return_periods: Mapping[Trigger, float],
        *,
        warm_up: int | None = None,
        level: float = 0.9,
    ) -> ServiceEstimate:
        """The smallest capacity at which `demand` meets the service, in this capacity's unit.

        The rest of the reservoir is as `with_capacity` makes it. See `deployable_yield`.

        Parameters
        ----------
        ensemble : DataArray
            `flow(member, time)`, as from `simulate`, in any unit of flow.
        demand : float, str or array_like
            A flow, bare in the unit of the flows or as "300 ML/d"; or twelve from January on.
        return_periods : dict
            The years between each trigger's restrictions, with 0.0 for failure.
        warm_up : int, optional
            The years at each member's start that are not counted.
        level : float
            The share of the parameter uncertainty that a credible interval holds.

        Returns
        -------
        ServiceEstimate
            A volume.

        References
        ----------
        Behaviour analysis, as in McMahon and Adeloye (2005).

        Examples
        --------
        >>> import stochhydro as sh
        >>> flow = sh.read("example")["1995":]
        >>> ensemble = sh.PRModel().fit(flow, seed=1).simulate(years=30, members=200, seed=1)
        >>> lake = sh.risk.Reservoir("30 GL", restrictions={0.5: 0.1})
        >>> found = lake.required_capacity(ensemble, "150 ML/d", {0.0: 50})
        """
        flows = as_flows(ensemble)
        periods = _service.checked_periods(list(self.restrictions), return_periods)
        size, name = asked_units(flows, checked_volume("capacity", self.capacity).units, "volume")
        run = self._long_run(flows, as_amount(flows, "demand", demand), warm_up, level)
        return _service.smallest_capacity(run, periods, self._labels, float(size), name)

    def with_capacity(self, capacity: Amount) -> "Reservoir":
        """A higher or lower dam in the same valley: each storage keeps its area.

        The dead storage stays, and the triggers remain shares of the capacity.

        Parameters
        ----------
        capacity : float or str
            A volume, as "600 GL", or bare in the unit of the flows times days.

        Returns
        -------
        Reservoir

        Examples
        --------
        >>> import stochhydro as sh
        >>> higher = sh.risk.Reservoir("30 GL", area="3 km2").with_capacity("45 GL")
        """
        if self.area is None or isinstance(self.area, Mapping):
            return replace(self, capacity=capacity)
        ratio = volume_ratio(*(checked_volume("capacity", x) for x in (capacity, self.capacity)))
        if not np.isfinite(ratio):
            raise StochhydroError(
                f"capacity is {capacity!r}, which cannot be set against {self.capacity!r} to find "
                "the new area. Give both with a unit, or both as bare numbers."
            )
        area = as_area("area", self.area) * ratio**self.area_exponent
        return replace(self, capacity=capacity, area=area)

    def _schemes(self, ensemble: xr.DataArray, demand: Level, initial: Any) -> list[Scheme]:
        flows = as_flows(ensemble)
        rules = rules_for(self, flows)
        return schemes(flows, rules, *self._levels(flows, rules, demand, initial))

    @property
    def _labels(self) -> list[float]:
        return _service.stage_labels(list(self.restrictions))

    def _levels(
        self, flows: Flows, rules: Rules, demand: Level, initial: Volume | None
    ) -> tuple[xr.DataArray, xr.DataArray, xr.DataArray]:
        """The demand, the environmental flow and the drawdown at the start."""
        return (
            as_amount(flows, "demand", demand),
            as_amount(flows, "environmental_flow", self.environmental_flow),
            first_drawdown(flows, xr.DataArray(rules.capacity), initial),
        )

    def _long_run(
        self, flows: Flows, demand: xr.DataArray, warm_up: int | None, level: float
    ) -> LongRun:
        environmental = as_amount(flows, "environmental_flow", self.environmental_flow)
        return LongRun(flows, rules_for(self, flows), demand, environmental, warm_up, level)

    def _warn_of_size(self, run: LongRun) -> None:
        warn_of_size(run.flows, run.rules.capacity, str(self.capacity), run.mean_flow.mean())


def _horizons(flows: Flows, years: Any, within: Any) -> tuple[list[int], dict[str, list[int]]]:
    """Each horizon in steps, and their labels if several were asked for."""
    if years is not None and within is not None:
        raise StochhydroError("Both years and within are given. Give the horizon in one of them.")
    dates, (name, asked) = flows.dates, ("within", within) if years is None else ("years", years)
    if asked is None:
        return [len(dates)], {}
    given = [whole_number(name, x) for x in listed(name, asked)]
    steps = np.arange(len(dates) + 1) if years is None else year_edges(flows)
    if max(given) >= len(steps):
        raise StochhydroError(
            f"{name} is {max(given)}, but the forecast holds only {len(steps) - 1}. Lower {name}, "
            "or forecast more steps=."
        )
    return steps[given].tolist(), {name: given} if np.ndim(asked) else {}
