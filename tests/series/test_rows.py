"""The step comes from the values that are there, and each of them counts once."""

import numpy as np
import pandas as pd
import pytest
from scipy.signal import lfilter
from statsmodels.tsa.ar_model import AutoReg

import gp_tail as gt
from gp_tail.series.conversion import as_record
from gp_tail.series.labels import next_labels
from tests.helpers import ignoring_warnings, quick_dynamic, quick_fit

DAYS = pd.date_range("2015", periods=1500)


def smooth(index, memory=0.8):
    shocks = np.random.default_rng(1).standard_normal(len(index))
    return pd.Series(lfilter([1], [1, -memory], shocks), index)


@pytest.mark.parametrize("missing", [0, 0.05, 0.4])
@pytest.mark.parametrize(
    ("step", "finer", "zone"),
    [
        ("h", "10min", None),
        ("h", "40min", "CET"),
        ("D", "h", "CET"),
        ("B", "6h", None),
        ("3D", "D", None),
        ("W-FRI", "B", None),
        ("MS", "D", None),
        ("ME", "D", None),
    ],
)
def test_rows_between_the_steps_change_nothing(step, finer, zone, missing):
    series = smooth(pd.date_range("1950", periods=600, freq=step, tz=zone))
    series = series.mask(np.random.default_rng(0).random(600) < missing)
    rows = pd.date_range(series.index[0], series.index[-1], freq=finer).union(series.index)
    right, found = as_record(series), as_record(series.reindex(rows))
    np.testing.assert_array_equal(found.times, right.times)
    assert found.per_year == pytest.approx(right.per_year, rel=1e-3)
    assert found.index.equals(right.index)


def test_every_entry_point_takes_the_values_own_step():
    hourly = smooth(pd.date_range("2020", periods=5000, freq="h"), 0.95)
    padded = hourly.asfreq("10min")
    right = quick_fit(hourly)
    for data in (padded, padded.to_numpy()):
        assert quick_fit(data).effective_k == pytest.approx(right.effective_k)
    with ignoring_warnings():
        many = gt.fit_many(padded.to_frame(), workers=1)
    assert many["effective_k"].item() == pytest.approx(right.effective_k)
    np.testing.assert_allclose(gt.differences(padded), hourly.diff()[1:])
    dynamic = quick_dynamic(padded, gt.ARMA(1), np.cos(np.arange(len(padded))))
    assert dynamic.parameters["estimate"]["ar1"] == pytest.approx(0.95, abs=0.015)


def test_stamps_that_jitter_keep_their_step():
    rng, hours = np.random.default_rng(0), pd.date_range("2020", periods=2000, freq="h")
    series = smooth(hours + pd.to_timedelta(rng.integers(1, 90, 2000), "s"))
    rows = series.index.union(pd.date_range(hours[0], hours[-1], freq="10min"))
    assert as_record(series.reindex(rows)).index.equals(series.index)


@pytest.mark.parametrize("share", [0.3, 0.7, 0.95])
def test_values_that_are_missing_at_random_stay_missing(share):
    series = smooth(DAYS).mask(np.random.default_rng(0).random(1500) < share)
    assert as_record(series).index.equals(DAYS)


@pytest.mark.parametrize(("step", "label"), [("W", "D"), ("ME", "D"), ("QS", "M"), ("6h", "min")])
def test_a_period_is_only_a_label(step, label):
    times = pd.date_range("1900", periods=801, freq=step)
    series = smooth(times[:800]).drop(times[260]).to_period(label)
    dynamic = quick_dynamic(series, gt.ARMA(1))
    assert dynamic.parameters["estimate"]["ar1"] == pytest.approx(0.8, abs=0.06)
    assert dynamic.forecast(0.99)["date"].item() == times[800].to_period(label)


@pytest.mark.parametrize("step", ["D", "B"])
@pytest.mark.parametrize(
    ("end", "hour", "hours"), [("2023-10-31", 1, {1}), ("2024-03-05", 2, {2, 3})]
)
def test_the_next_days_pass_through_a_change_of_clocks(step, end, hour, hours):
    wall = pd.date_range(end=f"{end} {hour}:00", periods=60, freq=step)
    following = next_labels(wall.tz_localize("America/New_York"), 7)
    assert list(following.date) == list(pd.date_range(end, periods=8, freq=step).date[1:])
    assert set(following.hour) <= hours


@pytest.mark.parametrize("index", [DAYS, pd.bdate_range("2015", periods=1500), DAYS.to_period()])
@pytest.mark.parametrize("dry", [False, True])
def test_overlapping_downloads_count_once(index, dry):
    whole = smooth(index).clip(2 if dry else None)
    early = whole[:900].mask(np.arange(900) == 899)
    with pytest.warns(gt.DataWarning, match="counted once: 299 in all"):
        changes = gt.differences(pd.concat([whole[600:], early]))
    np.testing.assert_allclose(changes, whole.diff()[1:])


def test_every_result_keeps_the_warning_about_repeats(tmp_path):
    whole = smooth(DAYS)
    twice = pd.concat([whole, whole])
    fit, dynamic = quick_fit(twice), quick_dynamic(twice, gt.ARMA(1), twice.abs()[::-1])
    assert fit.n == len(dynamic.series) == 1500
    dynamic.save(tmp_path / "fit.nc")
    with ignoring_warnings():
        tested = gt.backtest(twice, gt.ARMA(1), 0.99, 1490, refit=10, workers=1)
        many = gt.fit_many(twice.to_frame(), years=10, workers=1)
    for result in (fit, dynamic, gt.load(tmp_path / "fit.nc"), tested):
        assert "counted once: 1,500 in all" in str(result.warnings[0])
    assert many["n"].item() == 1500
    assert "counted once" in many["message"].item()
    with pytest.warns(gt.DataWarning, match="counted once"):
        gt.estimate(twice)


def test_equal_values_that_are_not_copies_all_count():
    rng = np.random.default_rng(0)
    claims = pd.Series(rng.integers(1, 4, 600), DAYS[np.sort(rng.integers(0, 1500, 600))])
    wet = (rng.random(1500) < 0.05).repeat(24)
    rain = pd.Series(wet * rng.exponential(size=wet.size).round(1), DAYS.repeat(24))
    stage = smooth(DAYS.repeat(2), 0.99).div(30).round(1)
    hours = pd.date_range("2020", periods=9000, freq="h", tz="CET").tz_localize(None)
    for series in (claims, rain, stage, smooth(hours).clip(4)):
        record = as_record(series)
        assert record.values.size == len(series)
        assert not any("counted once" in str(warning) for warning in record.warnings)


@pytest.mark.parametrize("kept", [np.arange(1500) % 7 % 2 == 1, smooth(DAYS).to_numpy() > 0.5])
def test_overlaps_of_uneven_or_single_precision_records_count_once(kept):
    whole = smooth(DAYS)[kept]
    record = as_record(pd.concat([whole[:400], whole[100:].astype("float32")]))
    np.testing.assert_allclose(record.rows, whole, rtol=1e-6)


def test_a_long_overlap_of_rounded_values_warns():
    whole = smooth(DAYS)
    warnings = as_record(pd.concat([whole[:1400], whole[100:].round(3)])).warnings
    assert "several different values" in str(warnings[0])


def test_a_pair_to_score_is_a_repeat_only_if_both_numbers_are():
    y = smooth(DAYS)
    leads = pd.Series(np.tile([3.0, 1.0], 1500), DAYS.repeat(2))
    found = gt.score_forecasts(y[leads.index], leads, 0.9)
    assert (found["forecasts"], found["exceedances"]) == (3000, (y > 3).sum() + (y > 1).sum())
    with pytest.warns(gt.DataWarning, match="counted once"):
        assert gt.score_forecasts(y[leads.index], leads * 0, 0.9)["forecasts"] == 1500


def test_empty_weekends_and_nights_change_no_forecast():
    minutes = pd.date_range("2020", periods=6000, freq="30min")
    trading = minutes[(minutes.day_of_week < 5) & (minutes.hour >= 9) & (minutes.hour < 16)]
    for index, step in ((pd.bdate_range("2020", periods=502), "D"), (trading[1:], "30min")):
        series = smooth(index)
        found, right = (quick_dynamic(x, gt.ARMA(1)) for x in (series.asfreq(step), series))
        pd.testing.assert_frame_equal(found.forecast(0.99), right.forecast(0.99))


def test_samples_about_once_a_week_keep_their_rate_in_a_daily_table():
    days = 7 * np.arange(600) + np.random.default_rng(0).integers(-1, 2, 600)
    samples = smooth(DAYS[0] + pd.to_timedelta(days, "D"))
    assert as_record(samples.asfreq("D")).per_year == as_record(samples).per_year


@pytest.mark.parametrize("per", ["observation", "year"])
def test_a_table_of_mostly_empty_days_warns_about_its_years(per):
    days = pd.date_range("1990", periods=7305)
    fit = quick_fit(smooth(days, 0).mask(np.random.default_rng(0).random(7305) < 0.9))
    with pytest.warns(gt.DataWarning, match="Most rows are empty"):
        fit.return_level(10, per=per)
    fit.return_level(10, 36.5, per=per)


def test_a_rate_far_from_that_of_a_season_warns():
    days = pd.date_range("1990", periods=7305)
    fit = quick_fit(smooth(days[days.month.isin([6, 7, 8])], 0))
    fit.return_level(10, 92)
    with pytest.warns(gt.DataWarning, match="about 92 values a year"):
        fit.return_level(10, 365.25)


def test_an_undated_array_says_that_its_empty_rows_were_dropped():
    fit = quick_fit(smooth(DAYS[::7]).asfreq("D").to_numpy())
    assert "1,284 of those were dropped" in str(fit.warnings[0])


def test_a_model_fitted_to_repeats_warns():
    twice = smooth(DAYS)[DAYS.append(DAYS[:100]).sort_values()]
    dynamic = quick_dynamic(twice, AutoReg(twice.to_numpy(), 1).fit())
    assert "They count twice" in str(dynamic.warnings)


def test_revised_values_warn():
    whole = smooth(DAYS)
    fit = quick_fit(pd.concat([whole[:900], whole[600:] + 0.01]))
    assert "300 times have several different values" in str(fit.warnings[0])


@pytest.mark.parametrize("per", ["observation", "year"])
def test_a_rate_far_from_the_dates_warns(per):
    fit = quick_fit(smooth(pd.date_range("1990", periods=7305), 0.2))
    for ask in (fit.return_level, fit.return_period, fit.draws.return_level):
        with pytest.warns(gt.DataWarning, match="dates give about 365.2 values a year"):
            ask(3, 252, per=per)
        ask(3, 365, per=per)
    with pytest.warns(gt.DataWarning, match="per_year is 0.9"):
        fit.return_level(100, 0.9)


def test_a_transform_relabels_its_result_but_keeps_its_name(tmp_path):
    prices = np.exp(smooth(DAYS) / 10).rename("Close (USD)")
    prices.attrs["units"] = "USD"
    returns, changes = gt.log_returns(prices), gt.differences(prices)
    assert (returns.name, changes.name) == (prices.name, prices.name)
    assert (returns.attrs.get("units"), changes.attrs["units"]) == (None, "USD")
    labels = [as_record(x).label for x in (prices, returns, changes, returns.rename("mine"))]
    assert labels == ["Close (USD)", "Close log returns", "Close differences (USD)", "mine"]
    quick_fit(100 * returns).save(tmp_path / "fit.nc")
    assert "tail of Close log returns" in str(gt.load(tmp_path / "fit.nc"))
