"""Records that hold only the peaks beyond a threshold."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import gp_tail as gt
from tests.covariates.climates import QUICK, holds
from tests.helpers import quick_fit

LAW = stats.genpareto(0.1, 50, 10)


def peaks_of(count, years, seed=0):
    rng = np.random.default_rng(seed)
    days = np.sort(rng.uniform(0, 365.25 * years, count)).round()
    return pd.Series(
        LAW.rvs(count, random_state=rng), pd.Timestamp("1950") + pd.to_timedelta(days, "D")
    )


@pytest.mark.parametrize(("count", "years"), [(200, 50), (40, 70)])
def test_dates_or_a_length_give_the_poisson_levels(count, years):
    peaks, rate = peaks_of(count, years), count / years
    dated = gt.fit(peaks, threshold=50, **QUICK)
    undated = gt.fit(peaks.to_numpy(), threshold=50, record_years=years, **QUICK)
    assert dated.per_year == pytest.approx(rate, rel=0.05)
    for fit in (dated, undated):
        assert fit.k == count
        assert fit.effective_k > count / 1.5
        assert holds(fit.return_level([5, 100], per="year"), LAW.isf(-np.log([0.8, 0.99]) / rate))
        np.testing.assert_allclose(fit.return_level(20, per="event"), fit.return_level(20))
        level = fit.return_level(20, per="year")["median"]
        assert fit.return_period(level, per="year")["median"].item() == pytest.approx(20, rel=0.01)
    by_year = peaks.groupby(peaks.index.year).max()
    assert dated.annual_extremes()["value"].dropna().to_dict() == by_year.to_dict()
    assert gt.plot.return_levels(dated, per="year").lines


def test_the_rate_of_peaks_is_uncertain():
    """At the threshold's own return period, nothing else is."""
    fit = gt.fit(peaks_of(100, 50).to_numpy(), threshold=50, record_years=50, **QUICK)
    _, lower, upper = fit.return_period(50, per="event").iloc[0]
    assert np.log(upper / lower) == pytest.approx(2 * 1.96 / 10, rel=0.25)


def test_repeated_peaks_count_once_and_warn():
    peaks = peaks_of(60, 40)
    storms = pd.concat([peaks.shift(day, freq="D") - 0.01 * day for day in range(5)]).clip(50.001)
    fit = quick_fit(storms, threshold=50)
    # The 300 values are 60 storms, and 40 years measure that to within about a half.
    assert 30 < fit.effective_k < 120
    with pytest.warns(gt.TailWarning) as caught:
        fit.return_level(50, per="year")
    assert "come in clusters" in str(caught[0].message)


def test_a_gap_in_the_dates_warns_and_a_length_settles_it(tmp_path):
    peaks = peaks_of(200, 50)
    peaks = peaks.drop(peaks["1970":"1979"].index)
    with pytest.warns(gt.DataWarning, match="record_years"):
        gt.fit(peaks, threshold=50, **QUICK)
    fit = gt.fit(peaks, threshold=50, record_years=40, **QUICK)
    fit.save(tmp_path / "peaks.nc")
    assert (
        gt.load(tmp_path / "peaks.nc")
        .return_level(10, per="year")
        .equals(fit.return_level(10, per="year"))
    )
    assert fit.per_year == len(peaks) / 40


def test_a_lower_tail_and_a_higher_threshold():
    peaks = peaks_of(400, 50)
    truth = LAW.isf(-np.log(0.98) / 8)
    assert holds(
        quick_fit(-peaks, threshold=-50, tail="lower").return_level(50, per="year"), -truth
    )
    assert holds(
        quick_fit(peaks, threshold=60, record_years=50).return_level(50, per="year"), truth
    )


def test_refusals():
    peaks = peaks_of(100, 50)
    with pytest.raises(gt.TailError, match="record_years"):
        quick_fit(peaks.to_numpy(), threshold=50)
    with pytest.raises(gt.TailError, match="dates span"):
        quick_fit(peaks, threshold=50, record_years=5)
    with pytest.raises(gt.TailError, match="Pass the whole series"):
        quick_fit(peaks.set_axis(pd.date_range("2000", periods=100)), threshold=0)


def test_annual_maxima_are_not_taken_for_peaks():
    days = 365.25 * np.arange(60) + np.random.default_rng(0).uniform(0, 360, 60)
    maxima = peaks_of(60, 60).set_axis(
        pd.Timestamp("1950-10-02") + pd.to_timedelta(days.round(), "D")
    )
    fit = quick_fit(maxima, threshold=maxima.min())
    assert "fit_maxima" in str(fit.warnings[0])
    assert "peaks in" not in str(fit)


def test_quiet_years_count_when_the_threshold_is_raised():
    peaks = peaks_of(45, 70)
    raised, told = (
        quick_fit(peaks, threshold=53, record_years=x).return_period(70, per="year")
        for x in (None, 70)
    )
    np.testing.assert_allclose(raised["median"], told["median"], rtol=0.08)
    with pytest.warns(gt.TailWarning) as caught:
        quick_fit(peaks, threshold=62).return_level(20, per="year")
    assert "give its length as record_years" in str(caught[0].message)


def test_peaks_that_are_labelled_by_year_or_are_columns_of_a_table():
    peaks = peaks_of(100, 50)
    fit = quick_fit(peaks.set_axis(peaks.index.year), threshold=50, record_years=50)
    assert (
        fit.annual_extremes()["value"].dropna().to_dict()
        == peaks.groupby(peaks.index.year).max().to_dict()
    )
    many = gt.fit_many(
        peaks.to_frame(), years=20, per="year", threshold=50, workers=1, progressbar=False
    )
    assert many["return_level"].sel(statistic="median").item() == pytest.approx(
        fit.return_level(20, per="year")["median"].item(), rel=0.03
    )
