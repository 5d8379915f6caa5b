import numpy as np
import pandas as pd
import pytest
import xarray as xr

import stochhydro as sh
from stochhydro import risk


@pytest.fixture
def stream():
    """Dry for 10 and 3 days in 2003, for 5 + 4 days over New Year 2005, and on 29 February."""
    flow = pd.Series(1.0, pd.date_range("2002-11-01", "2005-12-31"))
    for first, last in (("2003-07-01", "2003-07-10"), ("2003-08-01", "2003-08-03")):
        flow[first:last] = 0
    flow["2004-12-27":"2005-01-04"] = flow["2004-02-29"] = 0
    flow["2003-07-11"] = 0.1
    return flow


def test_dry_years_by_hand(stream):
    years = risk.dry_years(stream)
    assert years.index.tolist() == [2003, 2004, 2005]
    assert years.to_numpy().tolist() == [[13, 2, 10], [6, 2, 5], [4, 1, 4]]
    assert risk.dry_years(stream, 0.1).loc[2003].tolist() == [14, 2, 11]
    assert risk.dry_years(stream, start_month=4).to_numpy().tolist() == [[14, 3, 10], [9, 1, 9]]
    assert risk.dry_days(stream) == pytest.approx(23 / 3)


def test_the_chance_of_a_spell(stream):
    assert risk.dry_spell_chance(stream, 5) == pytest.approx(2 / 3)
    assert risk.dry_spell_chance(stream, 11) == 0
    # Within one span of two years, the spell over New Year is whole.
    assert risk.dry_spell_chance(stream["2004":], 9, years=2) == 1
    assert risk.dry_spell_chance(stream["2004":], 9) == 0


def test_the_dry_season_follows_the_calendar_through_leap_years(stream):
    season = risk.dry_season(stream)
    assert season[[59, 60, 182, 191, 192, 365]].tolist() == [1 / 4, 0, 1 / 3, 1 / 3, 0, 1 / 4]


def test_a_year_with_a_gap_is_left_out_aloud(stream):
    holed = stream.drop(pd.Timestamp("2003-02-01"))
    assert risk.dry_years(holed).loc[2003].isna().all()
    with pytest.warns(sh.StochhydroWarning, match="1 of 3"):
        assert risk.dry_days(holed) == 5
    with pytest.warns(sh.StochhydroWarning, match="Every year has a gap"):
        assert np.isnan(risk.dry_days(stream[stream.index.month != 2]))


@pytest.mark.parametrize("lazy", [False, True])
def test_an_ensemble_keeps_its_members_and_draws(stream, lazy):
    coords = {"time": stream.index, "draw": ("member", [4, 9])}
    ensemble = xr.DataArray([stream, stream + 1], coords, ("member", "time"))
    days = risk.dry_days(ensemble.chunk(member=1) if lazy else ensemble)
    assert bool(days.chunks) == lazy
    assert days.to_numpy() == pytest.approx([23 / 3, 0])
    assert days["draw"].to_numpy().tolist() == [4, 9]


def test_what_cannot_be_counted(stream):
    with pytest.raises(sh.StochhydroError, match="monthly, which hides dry days"):
        risk.dry_days(sh.read("example"))
    with pytest.raises(sh.StochhydroError, match="no whole span of 5 years"):
        risk.dry_spell_chance(stream, 3, years=5)
