"""The lower tail, a floor and the learned priors, on approximate fits."""

import dataclasses

import numpy as np
import pytest

import stochhydro as sh
from stochhydro.models.pr import learned
from stochhydro.models.pr.tail import Tail, bend, straighten

pytestmark = pytest.mark.filterwarnings("ignore:This fit is approximate")
FLOW = sh.read("example")


def fitted(flow, **options):
    return sh.PRModel(**options).fit(flow, seed=1, approximate=True, draws=250)


def ten_year_low(flow):
    return np.quantile(np.reshape(flow, (*flow.shape[:-1], -1, 12)).min(axis=-1), 0.1, axis=-1)


def test_the_bend_by_hand():
    # One unit below the knee in logs, with a width of 1 and a power of 3: 1 + 2 / 2 = 2 units.
    tail = Tail(power=3.0, knee=2.0, width=1.0)
    assert straighten(2 / np.e, tail).flow == pytest.approx(2 / np.e**2)
    assert bend(2 / np.e**2, tail) == pytest.approx(2 / np.e)
    assert bend(2.5, tail) == straighten(2.5, tail).flow == 2.5


@pytest.mark.parametrize("river", ["example", "north_fork"])
def test_the_records_ten_year_low_month_lies_inside_the_models_interval(river, request):
    flow = FLOW
    if river != "example":
        path = request.getfixturevalue("shared_data") / "daily" / f"{river}.csv"
        flow = sh.records.monthly_means(sh.read(path, column="flow"))
        flow = flow[: len(flow) // 12 * 12]
        flow.attrs.pop("notes", None)
    made = fitted(flow).simulate(years=len(flow) // 12, members=1000, seed=1).to_numpy()
    assert 0.1 < np.mean(ten_year_low(made) < ten_year_low(flow.to_numpy())) < 0.9


def test_the_record_shapes_the_tail():
    flow = FLOW["1985":]
    knee = flow.quantile(0.15)
    tails = [
        fitted(flow.where(flow > knee, knee * (flow / knee) ** power)).posterior["tail"].median()
        for power in (0.3, 1, 2.5)
    ]
    assert tails[0] > 1.5 * tails[1] > 1.5**2 * tails[2]


def test_a_minimum_release_is_kept_and_named(tmp_path):
    flow = FLOW["1985":].clip(1.1)
    fitted(flow).save(tmp_path / "fit.nc")
    fit = sh.load(tmp_path / "fit.nc")
    made = fit.simulate(years=40, members=200, seed=1)
    assert made.min() >= 1.1
    assert fit.forecast(steps=24, members=200, seed=1).min() >= 1.1
    assert float((made < 1.1001).mean()) == pytest.approx((flow == 1.1).mean(), abs=0.04)
    assert any("sit on a floor of 1.1" in note for note in fit.notes)
    assert fit.check().loc[["floor", "lowest_month", "q95"], "passed"].all()


def test_the_papers_form_has_no_tail_and_is_told_of_a_floor():
    fit = fitted(FLOW["1985":].clip(1.1), wetness=False)
    assert "tail" not in fit.posterior
    assert not fit.check().loc["floor", "passed"]


def test_a_river_whose_years_differ_more_gets_a_wider_drift():
    wetness = FLOW.groupby(FLOW.index.year).transform("mean")
    calm, wild = (learned.priors(FLOW * wetness**power, None)["drift"] for power in (-0.7, 1))
    assert wild.high > calm.high


def test_the_learned_priors_do_not_depend_on_the_unit():
    assert learned.priors(FLOW, None) == learned.priors(FLOW * 86.4, None)


def test_a_users_prior_wins_even_if_it_is_the_default(tmp_path):
    own = {"drift": sh.PRModel().priors["drift"], "r": sh.Prior(0.7, 0.8)}
    fit = fitted(FLOW["2010":], priors=own)
    fit.save(tmp_path / "fit.nc")
    for found in (fit, sh.load(tmp_path / "fit.nc")):
        assert found.model == sh.PRModel(priors=own)
        assert found.priors == {**found.model.priors, **learned.priors(FLOW["2010":], None), **own}
    assert fit.summary().loc["wetness", "prior_95%"] == fit.priors["wetness"].high
    assert "r" not in dataclasses.replace(sh.PRModel(), priors=own).learned_priors


def test_learning_can_be_switched_off():
    assert fitted(FLOW["2010":], learned_priors=False).priors == dict(sh.PRModel().priors)
    with pytest.raises(sh.StochhydroError, match='Did you mean "drift"'):
        sh.PRModel(learned_priors=["drif"])
