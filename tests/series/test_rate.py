import numpy as np
import pandas as pd
import pytest
from gp_tail.series.rate import observations_per_year

import gp_tail as gt

DAYS = pd.date_range("1980-01-01", "2019-12-31")
CLAIMS = DAYS[0] + pd.to_timedelta(np.sort(np.random.default_rng(0).integers(0, 14610, 2000)), "D")


@pytest.mark.parametrize(
    ("index", "rate"),
    [
        (DAYS, 365.25),
        (DAYS[DAYS.day_of_week < 5], 365.25 * 5 / 7),
        (DAYS[(DAYS.year < 1990) | (DAYS.year >= 2000)], 365.25),
        (pd.date_range("2020", periods=20_000, freq="h", tz="Europe/Zurich"), 8766),
        (pd.period_range("1980-01", periods=480, freq="M"), 12),
        (CLAIMS, 50),
    ],
    ids=["daily", "trading days", "a lost decade", "hourly", "monthly", "irregular"],
)
def test_rates(index, rate):
    assert observations_per_year(index) == pytest.approx(rate, rel=2e-3)


@pytest.mark.parametrize("index", [pd.RangeIndex(100), DAYS[DAYS.month == 1], DAYS[:1].repeat(30)])
def test_an_unknown_rate_asks_for_per_year(index):
    with pytest.raises(gt.TailError, match="per_year"):
        observations_per_year(index)
