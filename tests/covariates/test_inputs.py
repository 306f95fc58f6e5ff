"""Formulas, covariates and times, in the forms that users have them."""

import numpy as np
import pandas as pd
import polars as pl
import pytest
import xarray as xr

import gp_tail as gt
from tests.covariates.climates import DATES, NOISE, fit_changing, fit_maxima, gev_sample, holds

DAYS = DATES[:2922]
RNG = np.random.default_rng(0)
TABLE = pd.DataFrame(
    {"x": RNG.normal(size=DAYS.size), "wind": RNG.choice(["east", "west"], DAYS.size)}, DAYS
)
SERIES = 2 * TABLE["x"] + np.where(TABLE["wind"] == "west", 3, 1) * (
    NOISE.rvs(DAYS.size, random_state=1) - 3
)


def fit_to(series=SERIES, covariates=TABLE, location="x + wind", scale="wind", **options):
    return fit_changing(series, location, scale, covariates, **{"k": 200} | options)


def test_numbers_and_categories():
    fit = fit_to()
    assert holds(
        fit.coefficients(prob=0.99).loc[[("location", "x"), ("log_scale", "wind[T.west]")]],
        [2, np.log(3)],
    )
    at = pd.DataFrame({"x": [1, 0], "wind": ["west", "east"]}, ["stormy", "calm"])
    table = fit.quantile(0.995, at=at, prob=0.99)
    assert table.index.tolist() == [("stormy", 0.995), ("calm", 0.995)]
    assert holds(table, np.array([2, 0]) + np.array([3, 1]) * (NOISE.ppf(0.995) - 3))
    np.testing.assert_array_equal(
        fit.quantile(0.995, at={"x": 1, "wind": "west"}, prob=0.99), table[:1]
    )
    np.testing.assert_array_equal(
        fit.quantile(0.995, at=DAYS[:3]), fit.quantile(0.995, at=TABLE[:3].reset_index(drop=True))
    )
    with pytest.raises(gt.TailError, match="no category 'north' of 'wind', only 'east', 'west'"):
        fit.quantile(0.999, at={"x": 0, "wind": "north"})
    with pytest.warns(gt.ExtrapolationWarning, match="x is 20"):
        fit.quantile(0.999, at={"x": 20, "wind": "east"})


@pytest.mark.parametrize(
    ("series", "covariates"),
    [
        (SERIES, TABLE.sample(frac=1, random_state=0)),
        (SERIES[::-1], TABLE),
        (SERIES[::-1], {name: x.to_numpy()[::-1] for name, x in TABLE.items()}),
        (SERIES.to_numpy()[::-1], TABLE[::-1]),
        (SERIES, pl.from_pandas(TABLE.reset_index())),
        (SERIES.to_xarray(), TABLE.to_xarray()),
        (SERIES, TABLE.astype({"wind": "category"}).assign(unused=np.nan)),
    ],
)
def test_every_container_and_order_gives_one_fit(series, covariates):
    np.testing.assert_allclose(fit_to(series, covariates).coefficients(), fit_to().coefficients())


@pytest.mark.parametrize("form", ["years", "periods", "column"])
def test_a_yearly_covariate_holds_through_its_year_and_serves_the_future(form):
    warmth = pd.Series(np.linspace(0, 1, 12) ** 2, range(1990, 2002), name="warmth")
    covariates = {
        "years": warmth,
        "periods": warmth.set_axis(pd.period_range("1990", periods=12, freq="Y")),
        "column": warmth.rename_axis("Year").reset_index(),
    }[form]
    fit = fit_to(covariates=covariates, location="warmth", scale=None)
    daily = fit_to(
        covariates={"warmth": warmth[DAYS.year].to_numpy()}, location="warmth", scale=None
    )
    np.testing.assert_array_equal(fit.coefficients(), daily.coefficients())
    np.testing.assert_allclose(
        fit.quantile(0.999, at=1999), daily.quantile(0.999, at={"warmth": warmth[1999]})
    )
    with pytest.raises(gt.TailError, match="'warmth' is not known throughout 2002"):
        fit.quantile(0.999, at=2002)


def test_a_row_of_covariates_takes_its_trend_and_season_from_its_date():
    fit = fit_to(location="trend + season(1) + x", scale=None)
    day = "1995-03-04"
    expected = fit.quantile(0.999, at=day).to_numpy()
    x = TABLE.loc[day, "x"]
    for at in ({"date": day, "x": x}, TABLE.loc[[day]], pd.DataFrame({"date": [day], "x": [x]})):
        np.testing.assert_allclose(fit.quantile(0.999, at=at), expected)
    np.testing.assert_allclose(
        fit.quantile(0.999, at={"year": 1995, "x": 0}),
        fit.quantile(0.999, at={"trend": 4.5, "x": 0}),
    )


def test_a_model_calendar():
    times = xr.date_range("2101", periods=3600, calendar="360_day", use_cftime=True)
    values = 3 * np.cos(2 * np.pi * np.arange(3600) / 360) + NOISE.rvs(3600, random_state=2)
    fit = fit_changing(xr.DataArray(values, {"time": times}), "season(1)")
    assert holds(fit.quantile(0.995, at="2105-02-30", prob=0.99), 1.5 + NOISE.ppf(0.995))
    assert fit.return_level(5, per="year").index.tolist() == [(2110, 5)]


def test_a_missing_value_needs_no_covariate():
    gaps = np.arange(DAYS.size) % 50 == 0
    fit = fit_to(SERIES.mask(gaps), TABLE.assign(x=TABLE["x"].mask(gaps)))
    assert fit.n == (~gaps).sum()
    assert holds(fit.coefficients().loc[("location", "x")], 2)


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        (
            {"location": "x + z", "covariates": TABLE.assign(z=2 * TABLE["x"] + 1)},
            "z of the location formula is collinear",
        ),
        (
            {"location": "trend + day", "covariates": TABLE.assign(day=range(DAYS.size))},
            "day .* is collinear",
        ),
        ({"scale": "z", "covariates": TABLE.assign(z=7)}, "z of the scale formula is constant"),
        (
            {"location": "y"},
            r"uses 'y', which is not among the covariates: they are \['x', 'wind'\]",
        ),
        ({"covariates": None}, "none were given"),
        ({"location": "trend", "scale": None}, "No formula uses any"),
        ({"covariates": TABLE.assign(x=TABLE["x"].shift())}, "'x' is missing or infinite at 1 of"),
        ({"covariates": TABLE.shift(freq="12h")}, "has no row for 2,922"),
        ({"covariates": TABLE[:-1].reset_index(drop=True)}, "has no row for"),
        ({"covariates": {"x": np.ones(5), "wind": np.ones(5)}}, "has 5 rows"),
        ({"covariates": TABLE["x"].to_numpy()}, "need names"),
        (
            {"series": SERIES.to_numpy(), "covariates": None, "location": "trend", "scale": None},
            "comes from the dates",
        ),
        ({"location": "y ~ x"}, "lists terms only"),
        ({"location": "x - 1"}, "needs its intercept"),
        ({"location": "x +"}, "cannot be read"),
        ({"location": ["x"]}, "must be a formula"),
        ({"location": "log(x)"}, r"log\(x\) .* is not a finite number"),
        ({"location": "x + open('file')"}, "cannot use"),
        ({"location": "{x.mean()}"}, "cannot use"),
        (
            {"scale": "rare", "covariates": TABLE.assign(rare=np.arange(DAYS.size) < 3)},
            "among the exceedances|one or two",
        ),
        ({"k": 12}, "needs at least 15"),
        ({"threshold": 3}, "Give k or threshold"),
        ({"threshold": -50, "k": None}, "does not mark a tail"),
        ({"link": "log"}, "never negative"),
    ],
)
def test_errors_name_their_cause(changes, words):
    with pytest.raises(gt.TailError, match=words):
        fit_to(**changes)


def test_covariates_in_another_zone_are_read_on_the_series_clock():
    hours = pd.date_range("2020", periods=3000, freq="h", tz="America/Los_Angeles")
    x = pd.Series(np.sin(np.arange(3000) / 50), hours, name="x")
    series = x + 5 * np.cos(2 * np.pi * hours.hour / 24) + NOISE.rvs(3000, random_state=0)
    same, other = (fit_to(series, each, "season(1) + x", None) for each in (x, x.tz_convert("UTC")))
    for at in ("2020-02-01 16:00", "2020-02"):
        pd.testing.assert_frame_equal(other.quantile(0.999, at=at), same.quantile(0.999, at=at))


def test_covariates_count_only_at_the_times_that_the_series_has():
    hours = pd.date_range(DAYS[0], DAYS[-1] + pd.Timedelta("23h"), freq="h")
    x = pd.Series(
        np.sin(np.arange(hours.size)) + 5 * ((hours.day_of_week > 4) | (hours.hour > 0)),
        hours,
        name="x",
    )
    days = DAYS[DAYS.day_of_week < 5]
    series = 3 * x[days] + NOISE.rvs(days.size, random_state=0)
    own, every = (
        fit_to(series, each, "x", None).return_level(5, at=1995, per="year")
        for each in (x[days], x)
    )
    pd.testing.assert_frame_equal(every, own)


def test_a_day_is_compared_with_the_same_day_of_the_other_year():
    warmth = pd.Series(np.linspace(0, 1, 8), range(1991, 1999), name="warmth")
    series = SERIES + 5 * np.cos(2 * np.pi * np.arange(DAYS.size) / 365.25)
    fit = fit_to(series, warmth, "warmth + season(1)", None)
    expected = fit.risk_ratio(15, at="1998-01-15", versus="1991-01-15")
    for at, versus in (("1998-01-15", 1991), (1998, "1991-01-15"), ("1998-01-15", {"warmth": 0})):
        np.testing.assert_allclose(fit.risk_ratio(15, at=at, versus=versus), expected)


@pytest.mark.parametrize("stamp", ["YS", "YE"])
def test_a_year_may_be_stamped_with_its_first_day_or_its_last(stamp):
    x = pd.Series(np.sin(np.arange(60)), range(1951, 2011), name="x")
    stamped = x.set_axis(pd.date_range("1951", periods=60, freq=stamp))
    for fit in (
        lambda each: fit_to(covariates=each, location="x", scale=None),
        lambda each: fit_maxima(gev_sample(), "x", each, year_start=10),
    ):
        pd.testing.assert_frame_equal(fit(stamped).coefficients(), fit(x).coefficients())


def test_a_misspelt_covariate_is_not_replaced_by_the_records():
    with pytest.raises(gt.TailError, match=r"lacks \['x'\].* no use for \['X'\]"):
        fit_to().quantile(0.999, at={"date": "1995-01-01", "X": 3, "wind": "east"})


def test_the_default_year_is_one_that_the_covariates_cover():
    assert fit_to(SERIES[:-100], TABLE[:-100]).quantile(0.9999).index.tolist() == [(1997, 0.9999)]


def test_a_season_that_was_never_recorded_warns():
    winters = fit_to(SERIES[DAYS.month < 4], None, "trend", None, k=60)
    winters.quantile(0.999, at="1995-02")
    with pytest.warns(gt.ExtrapolationWarning, match="no season"):
        winters.quantile(0.999, at="1995-07")


def test_a_given_threshold_on_rounded_values_warns():
    fit = fit_to(SERIES.round(), None, "trend", "trend", k=None, threshold=3)
    assert "rounded to steps of 1" in str(fit.warnings)
