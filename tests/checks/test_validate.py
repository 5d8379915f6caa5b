"""`validate`, on series whose statistics are worked by hand and on ensembles with known faults."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from scipy.signal import lfilter

import stochhydro as sh


def ensemble(rows, start="2031", step="MS"):
    dates = pd.date_range(start, periods=np.shape(rows)[1], freq=step)
    return xr.DataArray(rows, {"time": dates}, ("member", "time"), "flow")


def river(count, years, seed=0):
    """Seasonal, and with a lag-1 correlation of about 0.7 between years."""
    noise = np.random.default_rng(seed).standard_normal((2, count, 12 * (years + 10)))
    logs = lfilter([0.05], [1, -0.97], noise[0]) + 0.3 * noise[1]
    return np.exp(logs[:, 120:] + 0.5 * np.cos(np.arange(12 * years) * np.pi / 6))


MADE = ensemble(river(400, 81))
RECORD = ensemble(river(1, 80, seed=1), "1931")[0].to_series()


def failed(table):
    return set(table["group"][~table["passed"]])


def test_the_process_that_made_the_record_passes():
    assert failed(sh.checks.validate(MADE, RECORD)) == set()


def test_shuffled_years_scaled_flows_and_halved_low_flows_fail():
    years = np.random.default_rng(0).permuted(np.tile(np.arange(81), (400, 1)), axis=1)
    shuffled = np.take_along_axis(MADE.to_numpy().reshape(400, 81, 12), years[..., None], 1)
    assert "correlogram" in failed(sh.checks.validate(ensemble(shuffled.reshape(400, -1)), RECORD))
    assert not sh.checks.validate(1.3 * MADE, RECORD)["passed"]["mean"]
    halved = MADE.where(MADE > MADE.quantile(0.1).item(), MADE / 2)  # noqa: SIM300
    assert not sh.checks.validate(halved, RECORD)["passed"]["q95"]


def test_our_own_ensemble_passes(example_fit):
    made = example_fit.simulate(years=80, members=500, seed=1)
    assert failed(sh.checks.validate(made, example_fit.record)) == set()


def test_annual_statistics_worked_by_hand():
    flows = [9.0, 1, 2, 9, 9, 9, 9, 9, 9, 14]  # the mean is 8, and Q80 is 7.6
    record = pd.Series(flows, pd.date_range("2001", periods=10, freq="YS"))
    seen = sh.checks.validate(ensemble([flows] * 100, "2041", "YS"), record)
    assert seen["passed"].all()
    lacking = 365 * np.array([7.6 - 1 + 7.6 - 2, 4 - 1 + 4 - 2, 6.4 - 1 + 6.4 - 2])
    names = ["mean", "lowest", "longest_drought", "largest_deficit", "storage_50", "storage_80"]
    np.testing.assert_allclose(seen["observed"][names], [8, 1, 2, *lacking])


def test_members_take_the_records_length_season_and_gaps():
    record = RECORD["1931-04":"1951-03"].mask(lambda x: x.index.year == 1940)
    members = np.tile(np.append(np.full(3, 1e-6), [*record.fillna(1e6), *[1e-6] * 57]), (100, 1))
    table = sh.checks.validate(ensemble(members), record)
    np.testing.assert_allclose(table["median"], table["observed"], rtol=1e-9)


def test_members_that_spread_widely_do_not_hide_a_bias():
    record = pd.Series([9.0, 11] * 8, pd.date_range("2001", periods=16, freq="YS"))
    made = ensemble(np.outer(np.linspace(0.6, 2, 101), record), "2041", "YS")
    table = sh.checks.validate(made, record)
    assert table["passed"][["mean", "mean_bias"]].tolist() == [True, False]
    # The years' standard error is 1 / sqrt(15), and Student's t at 99% is 2.602.
    assert table["low"]["mean_bias"] == pytest.approx(13 - 2.602 / np.sqrt(15), rel=1e-4)


def test_short_members_meet_the_records_last_years():
    with pytest.warns(sh.StochhydroWarning, match="its last 360"):
        table = sh.checks.validate(MADE[:, :360], RECORD)
    assert table["observed"]["mean"] == pytest.approx(RECORD[-360:].mean())


def test_a_few_long_members_give_several_stretches_each():
    assert sh.checks.validate(MADE[:25], RECORD[:240]).attrs["members"] == 100


@pytest.mark.parametrize("name", ["flows.nc", "flows.csv", "table"])
def test_a_table_and_a_file_give_what_the_array_does(name, tmp_path):
    made, source = MADE[:100, :132], tmp_path / name
    if name == "table":
        source = made.T.to_pandas()
    else:
        sh.records.write_ensemble(made.assign_coords(member=range(100)), source)
    found = sh.checks.validate(source, RECORD[:120])
    pd.testing.assert_frame_equal(found, sh.checks.validate(made, RECORD[:120]))


def test_sites_that_were_made_alone_fail_on_their_correlation(tmp_path):
    own = river(200, 20, seed=2)
    joint = xr.concat([MADE[:200, :240], MADE[:200, :240] * ensemble(own) ** 0.3], "site")
    joint = joint.assign_coords(site=["up", "down"], member=range(200))
    record = joint.isel(member=0).T.to_pandas()
    sh.records.write_ensemble(joint[:, 1:].transpose("member", "time", "site"), tmp_path / "a.csv")
    table = sh.checks.validate(tmp_path / "a.csv", record)
    assert table[table["group"] == "between_sites"]["passed"].tolist() == [True, True]
    alone = sh.checks.validate(sh.risk.independent_sites(joint), record)
    assert not alone["passed"]["up & down", "correlation"]


def test_the_finer_of_the_two_is_averaged():
    days = sh.read("example:flat_brook_daily")["2015":]
    months = sh.records.monthly_means(days)
    copies = ensemble([days] * 100, "2035", "D")
    assert sh.checks.validate(copies, days)["passed"].all()
    with pytest.warns(sh.StochhydroWarning, match="ensemble was averaged to months"):
        assert sh.checks.validate(copies, months)["passed"].all()
    with pytest.warns(sh.StochhydroWarning, match="record was averaged to months"):
        assert sh.checks.validate(ensemble([months] * 100, "2035"), days)["passed"].all()


@pytest.mark.parametrize(
    ("made", "words"),
    [
        (MADE[:3], "only 3 series"),
        (MADE.where(MADE["time"] != MADE["time"][14]), "gap.*member 0 at 2032-03-01"),
        (MADE.expand_dims(scenario=2), "select one value"),
        (MADE.assign_attrs(units="cfs"), "to_units"),
        (MADE.to_numpy(), "is a ndarray"),
        ("absent.nc", "no such file"),
    ],
    ids=range(6),
)
def test_bad_input(made, words):
    with pytest.raises(sh.StochhydroError, match=words):
        sh.checks.validate(made, sh.read(RECORD, units="m3/s"))


def test_the_command_prints_the_verdict_and_draws(command, tmp_path):
    sh.records.write_ensemble(2 * MADE[:100], tmp_path / "flows.nc")
    RECORD.to_csv(tmp_path / "gauge.csv")
    files = tmp_path / "flows.nc", tmp_path / "gauge.csv"
    result = command("validate", *files, "--plot", tmp_path / "plot.png")
    assert (result.exit_code, "FAILED" in result.stdout) == (0, True)
    assert (tmp_path / "plot.png").read_bytes().startswith(b"\x89PNG")
