"""The solver against exact solutions, and against an independent solution of the coupled test."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import sparse
from scipy.integrate import BDF, solve_ivp
from scipy.interpolate import CubicSpline
from scipy.optimize import brentq

import stochhydro as sh
from stochhydro import hydrology as hy
from stochhydro.hydrology._finite_volumes import Grid

DAY = 86_400
AQUIFER = hy.Aquifer(conductivity=1e-3, porosity=0.1, length=200, width=2000)
STREAM = hy.Stream(width=5, slope=1e-3, roughness=0.03)
UNIT_TIME = 200**2 / 0.01 / DAY  # β H0 t / L² = 1 for H0 = 1 m


def separable(ratio, cells, days=UNIT_TIME, **options):
    """The solution, and its relative errors in outflow and in mean depth on the last day."""
    start = {"divide": 1, "bank": ratio, "exact": True}
    exact = hy.aquifer_recession(AQUIFER, **start)
    solution = hy.solve_aquifer(
        AQUIFER,
        days,
        stage=lambda day: ratio / (1 + exact.rate * day),
        water_table=lambda x: hy.water_table(AQUIFER, x, **start),
        cells=cells,
        **options,
    )
    last = solution.isel(day=-1)
    flow = exact.flow / (1 + exact.rate * last["day"]) ** 2
    depth = hy.water_table(AQUIFER, last["x"], last["day"], **start)
    errors = abs(last["outflow"] / flow - 1), abs(last["water_table"] / depth - 1).median()
    return solution, np.array(errors)


def after_recharge(days, stream=STREAM, aquifer=AQUIFER, inflow=1, **grid):
    wet = hy.solve_valley(aquifer, stream, 0, inflow=inflow, recharge=1e-6, **grid).isel(day=0)
    start = {"water_table": wet["water_table"], "stage": wet["stage"]}
    return hy.solve_valley(aquifer, stream, days, inflow=inflow, **start, **grid)


@pytest.mark.parametrize("method", ["BDF", "Radau"])
@pytest.mark.parametrize("ratio", [0, 0.5])
def test_a_hundred_cells_follow_the_separable_solution(ratio, method):
    solution, errors = separable(ratio, 100, method=method)
    assert errors.max() < 5e-4
    assert abs(solution["imbalance"] / solution["outflow_volume"]).max() < 1e-8


@pytest.mark.parametrize(("ratio", "orders"), [(0, [1.5, 2]), (0.5, [2, 2])])
def test_the_order_of_convergence(ratio, orders):
    coarse, fine = (separable(ratio, cells, tolerance=1e-11)[1] for cells in (100, 200))
    assert_allclose(np.log2(coarse / fine), orders, atol=0.15)


def test_recharge_fills_a_dry_aquifer_to_the_ellipse():
    end = hy.solve_aquifer(AQUIFER, 500, stage=0.5, recharge=1e-6, water_table=0).isel(day=0)
    assert_allclose(end["water_table"] ** 2, 0.25 + 1e-3 * (200**2 - end["x"] ** 2), atol=2e-3)
    assert end["outflow"] == pytest.approx(0.4, rel=1e-6)
    assert end["recharge_volume"] == pytest.approx(0.4 * 500 * DAY)


def test_at_a_fixed_stage_the_late_recession_is_exponential():
    flow = hy.solve_aquifer(AQUIFER, [60, 70], stage=2, water_table=2.5)["outflow"].to_numpy()
    rate = DAY * np.pi**2 * 1e-3 * 2 / (4 * 0.1 * 200**2)
    assert np.log(flow[0] / flow[1]) / 10 == pytest.approx(rate, rel=1e-3)


def test_without_recharge_the_valley_rests_at_the_normal_depth():
    rest = hy.solve_valley(AQUIFER, STREAM, [0, 10], inflow=1)
    assert_allclose(rest["stage"], 0.368885, atol=1e-6)
    assert_allclose(rest["water_table"], 0.368885, atol=1e-6)


def test_the_steady_valley():
    wet = hy.solve_valley(AQUIFER, STREAM, 0, inflow=1, recharge=1e-6).isel(day=0)
    assert wet["outflow"] == pytest.approx(1.4, abs=1e-6)
    stage = CubicSpline(wet["s"], wet["stage"])([0, 1000, 2000])
    assert_allclose(stage, [0.373952, 0.416767, 0.451406], atol=1e-3)
    assert wet["water_table"].isel(x=0).interp(s=1000) == pytest.approx(6.338272, abs=1e-3)
    both = hy.solve_valley(AQUIFER, replace(STREAM, banks=2), 0, inflow=1, recharge=1e-6)
    assert both["outflow"].item() == pytest.approx(1.8, abs=1e-6)


def test_the_coupled_recession_and_its_balance():
    solution = after_recharge([1, 5, 10, 30], reaches=40, cells=160)
    assert_allclose(solution["outflow"] - 1, [0.2676, 0.1120, 0.05394, 0.01048], rtol=5e-3)
    assert abs(solution["imbalance"] / solution["outflow_volume"]).max() < 1e-8


def test_the_balance_holds_when_it_is_summed_from_the_depths_and_flows():
    days = np.linspace(0, 4, 801)
    flood = hy.solve_valley(
        AQUIFER,
        replace(STREAM, banks=2),
        days,
        inflow=lambda day: 1 + 20 * np.exp(-(((day - 1) / 0.2) ** 2)),
        recharge=lambda day: 1e-7 * day,
        reaches=8,
        cells=20,
    )
    held = 2000 * (40 * flood["water_table"].mean(["s", "x"]) + 5 * flood["stage"].mean("s"))
    gained = DAY * (8e5 * flood["recharge"] + flood["inflow"] - flood["outflow"]).integrate("day")
    assert held[-1] - held[0] == pytest.approx(float(gained), rel=1e-4)
    assert flood["seepage"].min() < 0 < flood["seepage"].max()  # the flood soaks into the banks


def test_the_exact_coupled_recession_under_the_papers_rating():
    rate = 1e-6 * DAY

    def strip(bank):
        def excess(divide):
            return hy.aquifer_recession(AQUIFER, divide=divide, bank=bank, exact=True).rate - rate

        return {"divide": brentq(excess, bank * 1.001, 20), "bank": bank, "exact": True}

    def gain(_, flow):
        bank = np.sqrt(flow[0] / 5)
        return 5 * 1e-6 * bank + hy.aquifer_recession(AQUIFER, **strip(bank)).flow / 2000

    flow = solve_ivp(gain, (0, 2000), [0.05], dense_output=True, rtol=1e-9, atol=1e-12).sol
    assert flow(2000)[0] == pytest.approx(0.162635, abs=1e-6)
    stage = np.sqrt(flow(np.arange(50, 2000, 100))[0] / 5)
    solution = hy.solve_valley(
        AQUIFER,
        hy.Stream(width=5, rating=5),
        10,
        inflow=lambda day: 0.05 / (1 + rate * day) ** 2,
        stage=stage,
        water_table=lambda s, x: [hy.water_table(AQUIFER, x, **strip(bank)) for bank in stage],
    )
    assert solution["outflow"].item() == pytest.approx(0.046808, rel=2e-3)


@pytest.mark.parametrize("slope", [1e-5, 1e-3, 0.05])
def test_a_headwater_runs_down_without_a_negative_depth(slope):
    days = np.geomspace(0.1, 3000, 12)
    dry = after_recharge(days, replace(STREAM, slope=slope), inflow=0, reaches=10, cells=20)
    assert dry["stage"].min() > 0
    assert (dry["outflow"].diff("day") < 0).all()
    assert abs(dry["imbalance"] / dry["outflow_volume"]).max() < 1e-8


def test_the_jacobian_is_sparse_and_right():
    grid = Grid(AQUIFER, STREAM, 5, 6, lambda _: 1e-6, lambda _: 1.0)
    state = np.random.default_rng(1).uniform(0.3, 0.6, 38)
    nudged = [grid.change(0, state + x) - grid.change(0, state - x) for x in 1e-6 * np.eye(38)]
    jacobian = grid.jacobian(0, state)
    assert sparse.issparse(jacobian) and jacobian.nnz < 4 * 38
    assert_allclose(jacobian.toarray(), np.transpose(nudged) / 2e-6, rtol=1e-4, atol=1e-3)


def test_a_solution_makes_the_potential_stationary_and_a_wrong_one_does_not():
    solution = after_recharge([4.95, 5, 5.05], inflow=0.1)
    assert hy.variational_residual(solution, AQUIFER, STREAM).max() < 2e-3
    for aquifer, stream in [
        (replace(AQUIFER, porosity=0.12), STREAM),
        (replace(AQUIFER, conductivity=1.2e-3), STREAM),
        (AQUIFER, replace(STREAM, roughness=0.036)),
    ]:
        assert hy.variational_residual(solution, aquifer, stream).min() > 0.03
    rated = hy.Stream(width=5, rating=5, banks=2)
    solution = after_recharge([4.95, 5, 5.05], rated)
    assert hy.variational_residual(solution, AQUIFER, rated).max() < 2e-3


def test_the_exact_water_table_is_stationary_and_the_papers_is_not():
    solution = separable(0.5, 100, [9.9, 10, 10.1])[0]
    residuals = {}
    for exact in (True, False):
        start = {"days": solution["day"].to_numpy()[:, None], "divide": 1, "bank": 0.5}
        table = hy.water_table(AQUIFER, solution["x"], **start, exact=exact)
        solution["water_table"][:] = table
        solution["stage"][:] = hy.water_table(AQUIFER, 200, **start, exact=exact)[:, 0]
        residuals[exact] = hy.variational_residual(solution, AQUIFER).max()
    assert residuals[True] < 1e-3 and residuals[False] > 0.1


def test_the_papers_approximation_holds_only_for_a_nearly_level_water_table():
    errors = hy.approximation_errors([0.5, 0.75, 0.9])
    assert_allclose(errors["rate"], [0.24, 0.10, 0.035], atol=0.005)
    assert_allclose(errors["flow"], [-0.27, -0.10, -0.036], atol=0.005)
    assert_allclose(errors["water_lost"], 1 - 3 / (2 / errors.index + 1))
    assert (abs(errors).diff().iloc[1:] < 0).all(axis=None)


def test_what_was_left_in_memory_does_not_fail_the_solver(monkeypatch):
    expected = hy.solve_valley(AQUIFER, STREAM, [0, 10], inflow=1)
    start = BDF.__init__

    def with_signalling_nans(solver, *arguments, **options):
        start(solver, *arguments, **options)
        solver.D[2:].view(np.uint64)[:] = 0x7FF0000000000001

    monkeypatch.setattr(BDF, "__init__", with_signalling_nans)
    assert hy.solve_valley(AQUIFER, STREAM, [0, 10], inflow=1).equals(expected)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"recharge": lambda day: 1e-9 / abs(1 - day) ** 3}, "solver failed.*no result"),
        ({"water_table": 1e200, "stage": 1}, r"solver failed \(overflow"),
        ({"inflow": lambda day: 1 - day}, r"inflow on day 1\.?\d* is -"),
        ({"inflow": [1, 2]}, "inflow is an array"),
        ({"water_table": 1}, "both water_table and stage"),
        ({"water_table": np.ones(7), "stage": 1}, r"shape \(7,\), but the grid has \(2, 3\)"),
        ({"days": [2, 1]}, "rising"),
        ({"method": "RK45"}, "BDF, Radau"),
    ],
)
def test_a_failure_or_bad_input_returns_nothing(options, message):
    small = {"days": 2, "reaches": 2, "cells": 3, "tolerance": 1e-3, "longest_step": 0.3}
    with pytest.raises(sh.StochhydroError, match=message):
        hy.solve_valley(AQUIFER, STREAM, **small | options)
