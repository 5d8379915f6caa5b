"""A reservoir and its rules as Pywr's own nodes and parameters."""

from typing import TYPE_CHECKING, Any, NamedTuple, Protocol

import numpy as np

from stochhydro._types import Floats, Integers

if TYPE_CHECKING:
    import xarray as xr

# Pywr sends water to the lowest cost first.
_COSTS = {"evaporation": -1000, "environment": -100, "supply": -10, "reservoir": -1}


class Stage(NamedTuple):
    """The share that is saved, and by step the volumes below which that starts and goes on."""

    saving: float
    starts: Floats
    lifts: Floats


class Scheme(NamedTuple):
    """One site's reservoir. Flows are by step, and volumes are their unit times days."""

    capacity: float
    dead_storage: float
    initial: float
    volumes: Floats
    areas: Floats  # km², at `volumes`
    losses: Floats  # the flow that evaporates from a km²; negative for rain
    demand: Floats
    environmental_flow: Floats
    stages: list[Stage]
    days: Floats
    months: Integers  # each step's, from 0
    rates: Floats  # what turns monthly or annual totals into such flows; otherwise 1


class Exportable(Protocol):
    """What `risk.Reservoir` offers this layer, which cannot import it."""

    def _schemes(self, ensemble: "xr.DataArray", demand: Any, initial: Any) -> list[Scheme]: ...


def add_reservoir(model: dict[str, Any], site: str, scheme: Scheme) -> None:
    """Put a reservoir between a site's inflow and its outflow, which then takes the spill."""
    network = _Network(model, site, scheme)
    network.node("reservoir", "storage", max_volume=scheme.capacity, initial_volume=scheme.initial)
    area = network.by_volume("area", scheme.volumes, scheme.areas)
    loss, gain = (
        network.combined(name, "product", area, network.by_step(f"{name}_per_km2", depths))
        for name, depths in (
            ("evaporation_rate", np.maximum(scheme.losses, 0)),
            ("rain_rate", np.maximum(-scheme.losses, 0)),
        )
    )
    network.node("evaporation", "output", max_flow=loss)
    network.node("rain", "catchment", flow=gain)
    # A storage's min_volume would stop evaporation too, so the outlet keeps the dead storage.
    ends = np.array([0, scheme.dead_storage + 2 * scheme.capacity + 1])
    usable = network.by_volume("usable_volume", ends, ends - scheme.dead_storage)
    stored = network.combined(
        "usable_flow", "product", usable, network.by_step("per_day", 1 / scheme.days)
    )
    lost = network.parameter("less_evaporation", "negative", parameter=loss)
    left = network.combined("above_dead_storage", "sum", stored, f"flow{site}", gain, lost)
    network.node(
        "outlet", "link", max_flow=network.parameter("outlet_limit", "max", parameter=left)
    )
    owed = network.by_step("environmental_flow", scheme.environmental_flow)
    network.node("environment", "output", max_flow=owed)
    demand = network.by_step("demand", scheme.demand)
    if shares := [_stage(network, n, stage) for n, stage in enumerate(scheme.stages, 1)]:
        share = network.combined("share_supplied", "min", *shares)
        demand = network.combined("restricted_demand", "product", demand, share)
    network.node("supply", "output", max_flow=demand)
    for source in ("inflow", "rain"):
        network.edge(source, "reservoir")
    for target in ("evaporation", "outlet", "outflow"):
        network.edge("reservoir", target)
    for target in ("environment", "supply"):
        network.edge("outlet", target)


def _stage(network: "_Network", number: int, stage: Stage) -> str:
    """The share of the demand that a stage leaves.

    Pywr's parameters have no memory, so a flow of 1 between two spare nodes marks the stage as in
    force, and the next step reads that.
    """
    name = f"stage_{number}"
    starts, goes_on = (
        network.parameter(
            f"{name}_{kind}",
            "storagethreshold",
            storage_node=f"reservoir{network.site}",
            threshold=network.by_step(f"{name}_{kind}_below", volumes),
            predicate="LT",
            values=[0, 1],
        )
        for kind, volumes in (("starts", stage.starts), ("goes_on", stage.lifts))
    )
    before = network.parameter(f"{name}_before", "flow", node=f"{name}_flag{network.site}")
    held = network.combined(f"{name}_held", "product", before, goes_on)
    in_force = network.combined(f"{name}_in_force", "max", starts, held)
    network.node(f"{name}_signal", "catchment", flow=in_force)
    network.node(f"{name}_flag", "output")
    network.edge(f"{name}_signal", f"{name}_flag")
    saved = network.combined(f"{name}_saving", "product", in_force, -stage.saving)
    return network.combined(f"{name}_share", "sum", 1.0, saved)


class _Network:
    """Adds to a model, with the site's suffix on every name. Parameters give their name back."""

    def __init__(self, model: dict[str, Any], site: str, scheme: Scheme) -> None:
        self._model, self.site, self.scheme = model, site, scheme

    def node(self, name: str, kind: str, **options: Any) -> None:
        cost = {"cost": _COSTS[name]} if name in _COSTS else {}
        self._model["nodes"].append({"name": name + self.site, "type": kind} | options | cost)

    def edge(self, source: str, target: str) -> None:
        self._model["edges"].append([source + self.site, target + self.site])

    def parameter(self, name: str, kind: str, **options: Any) -> str:
        self._model["parameters"][name + self.site] = {"type": kind} | options
        return name + self.site

    def combined(self, name: str, how: str, *parts: str | float) -> str:
        return self.parameter(name, "aggregated", agg_func=how, parameters=list(parts))

    def by_volume(self, name: str, volumes: Floats, values: Floats) -> str:
        return self.parameter(
            name,
            "interpolatedvolume",
            node=f"reservoir{self.site}",
            volumes=volumes.tolist(),
            values=values.tolist(),
            interp_kwargs={"bounds_error": False, "fill_value": "extrapolate"},
        )

    def by_step(self, name: str, values: Floats) -> str:
        """In the simplest form that holds them, which is the easiest to edit."""
        if np.all(values == values[0]):
            return self.parameter(name, "constant", value=float(values[0]))
        profile = np.zeros(12)
        profile[self.scheme.months] = values
        if len(set(self.scheme.months)) == 12 and np.all(profile[self.scheme.months] == values):
            return self.parameter(name, "monthlyprofile", values=profile.tolist())
        return self.parameter(name, "arrayindexed", values=values.tolist())
