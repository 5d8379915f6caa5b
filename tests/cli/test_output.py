"""What the commands may replace, and what they say about the fit behind an ensemble."""

import tomllib
from pathlib import Path

import pytest
import xarray as xr

import stochhydro as sh

FOLDER = Path(__file__).parents[1] / "released" / "format_1"
FIT, SMALL = FOLDER / "pr.nc", ("--members", 4)
GAUGE = "date,flow\n2000-01,1\n2000-02,2\n"


@pytest.fixture
def unchecked(monkeypatch):
    """The checks take most of a command's time."""
    monkeypatch.setattr("stochhydro.cli.commands._repeat_warnings", lambda fit: None)


@pytest.mark.parametrize("words", [("simulate", FIT), ("forecast", FIT), ("fit", "example")])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
def test_a_gauges_file_is_not_replaced(command, tmp_path, words, encoding):
    (tmp_path / "gauge.csv").write_text(GAUGE, encoding)
    result = command(*words, "--out", tmp_path / "gauge.csv")
    assert (result.exit_code, "add --overwrite" in result.stderr) == (2, True)
    assert (tmp_path / "gauge.csv").read_text(encoding) == GAUGE


@pytest.mark.parametrize("name", ["gauge.csv", "gauge.nc"])
def test_it_is_replaced_when_told_and_our_own_output_always(command, unchecked, tmp_path, name):
    record, out = sh.read("example"), tmp_path / name
    if out.suffix == ".csv":
        record.to_csv(out)
    else:
        xr.DataArray(record, name="flow").to_netcdf(out, engine="h5netcdf")
    contents = [out.read_bytes()]
    assert command("simulate", FIT, "--out", out, *SMALL).exit_code == 2
    for more in (("--overwrite",), ("--seed", 2)):
        assert command("simulate", FIT, "--out", out, *SMALL, *more).exit_code == 0
        contents.append(out.read_bytes())
    assert len(set(contents)) == 3


@pytest.mark.parametrize("name", ["simulate", "forecast"])
def test_failed_checks_and_an_approximation_are_repeated(command, tmp_path, name):
    words = (*SMALL, "--out", tmp_path / "flows.csv")
    short = command(name, FIT, *words)  # forty draws
    assert (short.exit_code, "FAILED effective_samples" in short.stderr) == (0, True)
    assert "approximate" not in short.stderr
    assert "FAILED" not in short.stdout
    approximate = command(name, FOLDER / "pr_approximate.nc", *words).stderr
    assert approximate.startswith("This fit is approximate")
    assert "effective_samples" not in approximate


@pytest.mark.parametrize(
    "words",
    [
        ("simulate", FIT, "--out", "flows.nc", "--members"),
        ("simulate", FIT, "--out", "flows.csv", "--members"),
        ("forecast", FIT, "--members"),
        ("report", FIT, "--members"),
        ("fit", "example", "--draws"),
    ],
)
def test_a_size_beyond_memory_is_an_error(command, tmp_path, monkeypatch, words):
    monkeypatch.chdir(tmp_path)
    result = command(*words, 10**10)
    assert (result.exit_code, "GB of memory. Ask for fewer" in result.stderr) == (2, True)
    assert not list(tmp_path.iterdir())


@pytest.mark.filterwarnings("ignore::xarray.SerializationWarning")
def test_an_ensemble_past_2261_opens_in_a_plain_install(command, unchecked, tmp_path):
    project = tomllib.loads((Path(__file__).parents[2] / "pyproject.toml").read_text("utf-8"))
    assert any(name.startswith("cftime") for name in project["project"]["dependencies"])
    command("simulate", FIT, "--out", tmp_path / "long.nc", "--years", 400, *SMALL)
    made = sh.load(FIT).simulate(years=400, members=4, seed=1)
    with xr.open_dataarray(tmp_path / "long.nc") as opened:
        assert opened["time"].dt.year[-1] == made["time"].dt.year[0] + 399 > 2261
        assert sh.risk.sequent_peak(opened, 2.0).equals(sh.risk.sequent_peak(made, 2.0))
