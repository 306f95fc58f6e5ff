"""Which year a value belongs to, and what is not a year at all."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from scipy import signal, stats

import gp_tail as gt
from tests.helpers import ignoring_warnings, quick_fit

QUICK = {"sampler": "direct", "draws": 100, "random_seed": 0}
YEARS = np.arange(1971, 2011)
RNG = np.random.default_rng(0)
INDEX, NOISE = pd.Series(RNG.normal(size=40), YEARS, name="x"), RNG.gumbel(50, 2, 40)
DAYS = pd.date_range("1991", "2010-12-31")
DAILY = pd.Series(RNG.exponential(size=DAYS.size), DAYS)


def slope(fit):
    return fit.coefficients().iloc[1]["median"]


@pytest.mark.parametrize("month", ["APR", "JUL", "OCT"])
def test_years_that_resample_stamps_by_their_start(month):
    starts = pd.date_range("1970-02", periods=40, freq=f"YS-{month}")
    peaks = NOISE + 10 * INDEX
    assert slope(gt.fit_maxima(peaks.set_axis(starts), "x", INDEX, **QUICK)) == pytest.approx(
        10, abs=1
    )
    # A value that was measured on the first of April looks just the same.
    stamps = pd.DatetimeIndex(starts.to_numpy())
    for series, x in ((peaks.set_axis(stamps), INDEX), (peaks, INDEX.set_axis(stamps))):
        series = series[1:-1]
        with pytest.warns(gt.DataWarning, match=f"year_start={starts[0].month}"):
            assert abs(slope(gt.fit_maxima(series, "x", x, **QUICK))) < 5
        fit = gt.fit_maxima(series, "x", x, year_start=starts[0].month, **QUICK)
        assert slope(fit) == pytest.approx(10, abs=1)


@pytest.mark.parametrize("label", ["DJF {}/{}", "Oct {} to Sep {}"])
def test_a_span_is_named_after_its_last_year(label):
    peaks = pd.Series(NOISE, [label.format(year - 1, year) for year in YEARS])
    assert list(gt.fit_maxima(peaks, **QUICK).series.index) == list(YEARS)


def test_covariates_of_water_years_hold_from_october():
    series = DAILY + 10 * INDEX[(DAYS.year + (DAYS.month >= 10)) - 5].to_numpy()
    table = pd.DataFrame({"Water Year": YEARS + 5, "x": INDEX.to_numpy()})
    fit = gt.fit_nonstationary(series, "x", "1", table, year_start=10, **QUICK)
    assert slope(fit) == pytest.approx(10, abs=0.2)
    with pytest.raises(gt.TailError, match="year_start=10"):
        gt.fit_nonstationary(series, "x", "1", table)


@pytest.mark.parametrize("labels", [YEARS + 0.5, [f"{year} (est.)" for year in YEARS]])
def test_labels_that_hold_a_year(labels):
    kept = (YEARS < 1980) | (YEARS > 1995)
    peaks = pd.Series(NOISE + YEARS, labels)[kept]
    assert slope(gt.fit_maxima(peaks, "trend", **QUICK)) == pytest.approx(1, abs=0.1)


def test_covariates_find_their_column_of_water_years():
    table = pd.DataFrame({"Water Year": YEARS, "x": INDEX.to_numpy()})[::-1].reset_index(drop=True)
    assert slope(gt.fit_maxima(NOISE + 10 * INDEX, "x", table, **QUICK)) == pytest.approx(10, abs=1)


@pytest.mark.parametrize(("period", "days"), [("M", 14.5), ("Y", 182.5), ("Y", 181)])
@pytest.mark.parametrize("calendar", [None, "noleap"])
def test_covariates_stamped_in_the_middle(period, days, calendar):
    periods = pd.period_range(DAYS[0], DAYS[-1], freq=period)
    x = pd.Series(RNG.normal(size=periods.size), periods, name="x")
    series = DAILY + x[DAYS.to_period(period)].to_numpy()
    stamped = x.set_axis(periods.to_timestamp() + pd.Timedelta(days=days))
    if calendar:
        stamped = xr.DataArray(stamped.rename_axis("time")).convert_calendar(calendar)
    by_stamp, by_period = (
        gt.fit_nonstationary(series, "x", "1", each, **QUICK) for each in (stamped, x)
    )
    pd.testing.assert_frame_equal(by_stamp.coefficients(), by_period.coefficients())


@pytest.mark.parametrize("step", [1, -1])
def test_sorted_maxima_are_independent_years(step):
    ranked = np.sort(NOISE)[::step]
    with pytest.warns(gt.DataWarning, match="sorted by size"):
        assert gt.fit_maxima(ranked, **QUICK).effective_n == 40
    with pytest.raises(gt.TailError, match="no trend"):
        gt.fit_maxima(ranked, "trend")


def test_days_with_no_dates_are_not_years():
    with pytest.raises(gt.TailError, match="follow each other as days do"):
        gt.fit_maxima(pd.Series(signal.lfilter([1], [1, -0.8], DAILY))[5:])
    many = RNG.gumbel(size=500)
    with pytest.warns(gt.DataWarning, match="500 values have no dates"):
        gt.fit_maxima(many, **QUICK)
    assert not gt.fit_maxima(pd.Series(many, range(1501, 2001)), **QUICK).warnings


def test_members_of_an_ensemble_are_not_one_series():
    stacked = pd.concat([DAILY * factor for factor in (1, 0.9, 1.1)])
    with pytest.raises(gt.TailError, match="same dates come 3 times"):
        gt.fit_maxima(stacked[:-2000])
    with pytest.warns(gt.DataWarning, match="every date has 3 values"):
        gt.fit_maxima(stacked.sort_index(), **QUICK)


@pytest.mark.parametrize("hourly", [slice("2000", None), slice("2010-07", None), slice("1992")])
def test_a_change_of_step_is_refused(hourly):
    hours = pd.date_range(DAYS[0], DAYS[-1], freq="h")
    series = pd.Series(RNG.exponential(size=hours.size), hours)
    mixed = series[(hours.hour == 0) | hours.isin(series[hourly].index)]
    with ignoring_warnings():
        fit = quick_fit(mixed)
    with pytest.raises(gt.TailError, match=r"every day in one part .* every hour in another"):
        fit.return_level(10)


def test_a_change_of_hours_loses_no_year_but_a_gap_does():
    times = pd.date_range(DAYS[0], "2010-12-31 21:00", freq="3h")
    times = times[(times.year > 1998) | times.hour.isin([9, 15])]
    series = pd.Series(RNG.gumbel(size=times.size), times)
    assert gt.fit_maxima(series, **QUICK).n == 20
    with pytest.warns(gt.DataWarning) as caught:
        gt.fit_maxima(series.drop(series["1993-03":"1993-06"].index), **QUICK)
    assert "only bounds: 1993." in str(caught[0].message)
    with pytest.warns(gt.DataWarning) as caught:
        gt.fit_maxima(series.mask((times.year == 2005) & (times.hour > 3)), **QUICK)
    assert "only bounds: 2005." in str(caught[0].message)


def test_peaks_keep_their_quiet_years():
    dates = DAYS[np.sort(RNG.choice(DAYS.size, 40, replace=False))]
    peaks = pd.Series(stats.expon(10).rvs(40, random_state=0), dates)
    fit = quick_fit(peaks, threshold=10, record_years=30)
    assert fit.check_return_levels(10)["years_expected"].item() == pytest.approx(3)
