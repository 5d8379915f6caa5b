"""Expected values are the paper's, or follow from its equations."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from statsmodels.tsa.arima_process import arma_acf
from statsmodels.tsa.stattools import acf

import stochhydro as sh
from stochhydro import hydrology

# N, mean and sd in cfs, beta1, R_1 by Pearson, equation 27 and the usual ACF, limits, k0, m.
COMPUTED = {
    "st_lawrence_ogdensburg":
        (97, 240798, 21011, .0825, .7052, .6953, .6953, -.2094, .1886, 8, 3.588),
    "gota_sjotorp": (150, 18910, 3434, .0035, .4635, .4635, .4585, -.1667, .1533, 1, 1.296),
    "nemunas_smalininkai": (132, 19242, 3410, .2169, .1851, .1838, .1827, -.1782, .1630, 1, .341),
    "danube_orshava": (120, 189323, 36279, .0737, .0936, .0933, .0932, -.1873, .1705, 0, .155),
}  # fmt: skip
# The paper's Table 2 (model-transcribed): mean, sd, beta1, R_1. It prints .729 for the Danube's
# beta1, and a mean and sd for the Göta that are 1.87 times the record's.
PRINTED = {
    "st_lawrence_ogdensburg": (240820, 20950, 0.080, 0.705),
    "gota_sjotorp": (35300, 6420, 0.003, 0.463),
    "nemunas_smalininkai": (19253, 3410, 0.216, 0.181),
    "danube_orshava": (189500, 36380, 0.0729, 0.090),
}
EXPONENTIAL = hydrology.Moments(mean=1, variance=1, third=2, fourth=9)

falling = st.lists(st.floats(0.05, 1), min_size=1, max_size=6).map(
    lambda steps: np.cumsum(steps)[::-1] / np.cumsum(steps).sum()
)


@pytest.mark.parametrize("river", COMPUTED)
def test_table_2(shared_data, river):
    flow = sh.read(shared_data / "annual" / f"{river}.csv") * 35.3147
    n, mean, sd, beta1, pearson, by_27, usual, low, high, k0, m = COMPUTED[river]
    row = hydrology.record_statistics(flow).loc["flow"]
    assert len(flow) == n
    assert [row["mean"], row["sd"]] == pytest.approx([mean, sd], abs=1)
    others = [hydrology.sample_correlogram(flow, 1, method=x)[1] for x in ("matalas", "acf")]
    found = [row["beta1"], row["r1"], *others, *hydrology.anderson_limits(n, 1)]
    assert found == pytest.approx([beta1, pearson, by_27, usual, low, high], abs=1e-4)
    assert hydrology.carryover_from_correlogram(flow, method="pearson") == k0
    assert hydrology.carryover_from_lag1(row["r1"]) == pytest.approx(m, abs=1e-3)

    mean, sd, beta1, r1 = PRINTED[river]
    scale = mean / row["mean"] if river == "gota_sjotorp" else 1
    assert scale * row["mean"] == pytest.approx(mean, rel=1e-3)
    assert scale * row["sd"] == pytest.approx(sd, rel=5e-3)
    assert row["beta1"] == pytest.approx(beta1, abs=0.003)
    assert row["r1"] == pytest.approx(r1, abs=0.005)


@pytest.mark.parametrize(
    ("b", "s2", "skew_factor", "kurtosis_factor", "correlations"),
    [
        ([2 / 3, 1 / 3], 5 / 9, 0.648, 0.68, [0.4]),
        ([3 / 6, 2 / 6, 1 / 6], 7 / 18, 0.472303, 0.5, [4 / 7, 3 / 14]),
        ([0.4, 0.3, 0.2, 0.1], 0.3, 0.370370, 0.393333, [2 / 3, 11 / 30, 2 / 15]),
    ],
)
def test_linear_weights(b, s2, skew_factor, kurtosis_factor, correlations):
    m, moments = len(b) - 1, hydrology.runoff_moments(EXPONENTIAL, b)
    assert hydrology.linear_weights(m) == pytest.approx(b)
    assert [moments.variance, hydrology.linear_variance_ratio(m)] == pytest.approx([s2, s2])
    assert moments.beta1 / 4 == pytest.approx(skew_factor, abs=1e-6)
    assert (moments.kurtosis - 3) / 6 == pytest.approx(kurtosis_factor, abs=1e-6)
    assert hydrology.runoff_correlogram(b, range(m + 3)) == pytest.approx([1, *correlations, 0, 0])
    assert hydrology.carryover_from_lag1(correlations[0]) == pytest.approx(m)


@pytest.mark.parametrize("m", range(30))
def test_equation_31_is_equation_29_and_stays_zero_beyond_the_carryover(m):
    general = hydrology.runoff_correlogram(hydrology.linear_weights(m), range(m + 9))
    np.testing.assert_allclose(hydrology.linear_correlogram(m, range(m + 9)), general, atol=1e-12)


def test_two_million_simulated_years_agree_with_the_closed_forms():
    flow = hydrology.runoff(
        np.random.default_rng(1).exponential(size=2_000_000), [1 / 2, 1 / 3, 1 / 6]
    )
    centred = flow - flow.mean()
    seen = hydrology.Moments(flow.mean(), *(np.mean(centred**power) for power in (2, 3, 4)))
    assert seen.variance == pytest.approx(0.3889, rel=0.01)
    assert [seen.beta1, seen.kurtosis] == pytest.approx([1.889, 6], rel=0.03)
    assert list(hydrology.sample_correlogram(flow, 3)) == pytest.approx(
        [4 / 7, 3 / 14, 0], abs=0.003
    )


@given(falling)
def test_any_weights_have_statsmodels_correlogram_and_an_inverse(b):
    np.testing.assert_allclose(
        hydrology.runoff_correlogram(b, range(8)), arma_acf([1], b, 8), atol=1e-9
    )
    rain, m = np.random.default_rng(0).gamma(2, size=30), len(b) - 1
    recovered = hydrology.invert_runoff(hydrology.runoff(rain, b), b, initial=rain[:m])
    np.testing.assert_allclose(recovered, rain[m:], atol=1e-9)


def test_the_inverse_forgets_unknown_starting_values():
    rain = np.random.default_rng(0).gamma(2, size=60)
    error = (
        hydrology.invert_runoff(hydrology.runoff(rain, [2 / 3, 1 / 3]), [2 / 3, 1 / 3]) - rain[1:]
    )
    np.testing.assert_allclose(error[1:10] / error[:9], -0.5)


def test_small_cases_by_hand():
    assert list(hydrology.runoff([4, 8, 0], [0.75, 0.25])) == [7, 2]
    assert list(hydrology.effective_precipitation([10, 12], [5, 8, 4])) == [13, 8]
    # The departures from the mean are -2, -1, 0, 3, so equation 27 gives 2 / 5.
    assert hydrology.sample_correlogram([1, 2, 3, 6], 1)[1] == pytest.approx(0.4)
    assert hydrology.anderson_limits(27, 1, level=0.9)[1] == pytest.approx(
        (-1 + 1.645 * 5) / 26, abs=1e-4
    )
    nile = sh.read("example:nile")
    np.testing.assert_allclose(
        hydrology.sample_correlogram(nile, 5, method="acf"), acf(nile, nlags=5)[1:]
    )


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: hydrology.check_weights([0.3, 0.7]), r"b\[1\] = 0.7 is not below b\[0\] = 0.3"),
        (lambda: hydrology.check_weights([0.5, 0.5]), "falling order"),
        (lambda: hydrology.check_weights([0.6, 0.3]), r"sum to 0\.9, not 1"),
        (lambda: hydrology.check_weights([1.1, -0.1]), r"-0\.1 at position 1.*above 0"),
        (lambda: hydrology.carryover_from_lag1(-0.2), "negative"),
        (lambda: hydrology.sample_correlogram([1, 2, np.nan, 4, 5], 1), "gap at position 2"),
        (lambda: hydrology.sample_correlogram([1, 2, 3, 4], 3), "lags is 3.*1 to 2"),
        (lambda: hydrology.effective_precipitation([1, 2], [1, 2]), "one more"),
    ],
)
def test_bad_arguments(call, message):
    with pytest.raises(sh.StochhydroError, match=message):
        call()
