"""A numpy Generator serves wherever a seed is taken."""

from pathlib import Path

import numpy as np
import pytest

import stochhydro as sh

FITS = Path(__file__).parent / "released" / "format_1"


def load(name):
    return sh.load(FITS / f"{name}.nc")


def approximate_fit(seed):
    study = sh.study.Study(source="example", seed=seed, sampling={"approximate": True, "draws": 20})
    with pytest.warns(sh.StochhydroWarning, match="approximate"):
        return study.fit().posterior["p"]


CALLS = {
    "simulate": lambda seed: load("pr").simulate(years=1, members=4, seed=seed),
    "forecast": lambda seed: load("multisite").forecast(steps=2, members=4, seed=seed),
    "scenarios": lambda seed: load("drainage").scenarios(years=1, members=2, seed=seed),
    "recession": lambda seed: load("recession").dry_weather_flow(3, start=80, seed=seed),
    "disaggregate": lambda seed: sh.disaggregate(
        sh.read("example", to_units="cfs")[:24], sh.read("example:flat_brook_daily"), seed=seed
    ),
    "zones": lambda seed: sh.hydrology.zones_scatter([1, 2], variation=0.5, events=5, seed=seed),
    "wet days": lambda seed: sh.hydrology.wet_dry_days([0, 0, 0, 5.0] * 20, 0.5, seed=seed),
    "study": approximate_fit,
}


@pytest.mark.parametrize("name", CALLS)
def test_a_generator_repeats_from_its_state_and_moves_on(name):
    call, rng = CALLS[name], np.random.default_rng(1)
    first, second = call(rng), call(rng)
    np.testing.assert_array_equal(first, call(np.random.default_rng(1)))
    assert not np.array_equal(first, second)


def test_the_result_records_a_number_that_repeats_it():
    made = CALLS["simulate"](np.random.default_rng(1))
    assert made.identical(CALLS["simulate"](int(made.attrs["seed"])))
