import numpy as np
import pytest

import stochhydro as sh


def approximately(flow):
    with pytest.warns(sh.StochhydroWarning, match="This fit is approximate"):
        return sh.PRModel().fit(flow, seed=1, approximate=True)


def test_it_lies_close_to_the_sampled_posterior(pr_fit):
    exact, rough = pr_fit.summary(), approximately(pr_fit.record).summary()
    assert (abs(rough["50%"] - exact["50%"]) < exact["sd"]).all()
    widths = [table["95%"] - table["5%"] for table in (rough, exact)]
    assert (widths[0] / widths[1]).median() == pytest.approx(1, abs=0.25)


def test_it_stays_marked_and_takes_gaps_and_zeros(tmp_path):
    flow = (sh.read("example")["2000":] - 0.7).clip(lower=0)
    flow["2010"] = np.nan
    approximately(flow).save(tmp_path / "fit.nc")
    fit = sh.load(tmp_path / "fit.nc")
    assert fit.approximate
    assert "approximate" in repr(fit)
    assert "r_hat" not in fit.check().index
    assert fit.summary()["r_hat"].isna().all()
    made = fit.simulate(years=25, members=500, seed=1)
    assert float((made == 0).mean()) == pytest.approx((flow == 0).sum() / flow.count(), abs=0.03)
    assert float(made.mean()) == pytest.approx(flow.mean(), rel=0.1)
