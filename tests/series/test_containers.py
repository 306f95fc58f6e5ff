"""The same values and times give the same result in every container and order."""

import cftime
import numpy as np
import pandas as pd
import polars
import pyarrow
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st

import gp_tail as gt
from gp_tail.series.conversion import as_record
from tests.helpers import ignoring_warnings, quick_dynamic, quick_fit


def relabelled(labels):
    return lambda series: series.set_axis(labels(series.index))


def table(series):
    return series.rename_axis("when").reset_index()


def gregorian(index):
    return xr.CFTimeIndex([cftime.DatetimeProlepticGregorian(*t.timetuple()[:5]) for t in index])


CONTAINERS = {
    "seconds": relabelled(lambda index: index.as_unit("s")),
    "nanoseconds": relabelled(lambda index: index.as_unit("ns")),
    "arrow": relabelled(lambda index: index.astype("timestamp[ms][pyarrow]")),
    "periods": relabelled(lambda index: index.to_period("min")),
    "iso text": relabelled(lambda index: index.strftime("%Y-%m-%d %H:%M")),
    "named months": relabelled(lambda index: index.strftime("%d %b %Y %H:%M")),
    "categories": relabelled(pd.CategoricalIndex),
    "objects": relabelled(lambda index: pd.Index(index.to_pydatetime(), dtype=object)),
    "intervals": relabelled(lambda x: pd.IntervalIndex.from_arrays(x, x + pd.Timedelta("1min"))),
    "cftime": relabelled(gregorian),
    "nullable": lambda series: series.astype("Float64"),
    "column of dates": table,
    "text column": lambda series: table(series).astype({"when": str}),
    "data array": lambda series: series.rename_axis("time").to_xarray(),
    "one cell": lambda series: series.rename_axis("time").to_xarray().expand_dims(lat=[47.0]),
    "dates along rows": lambda series: table(series).to_xarray().set_coords("when")[series.name],
    "dataset": lambda series: series.rename_axis("time").to_frame().to_xarray(),
    "dict": lambda series: {series.name: series},
    "polars": lambda series: polars.from_pandas(table(series)),
    "lazy polars": lambda series: polars.from_pandas(table(series)).lazy(),
    "arrow table": lambda series: pyarrow.Table.from_pandas(table(series), preserve_index=False),
}
ORDERS = {
    "oldest first": lambda n: np.arange(n),
    "newest first": lambda n: np.arange(n)[::-1],
    "shuffled": lambda n: np.random.default_rng(n).permutation(n),
    "later half first": lambda n: np.roll(np.arange(n), n // 2),
}
containers, orders = st.sampled_from(list(CONTAINERS)), st.sampled_from(list(ORDERS))


def held(series, container, order):
    return CONTAINERS[container](series.iloc[ORDERS[order](len(series))])


def example(step="D", seed=0):
    """A series with missing values and skipped rows, and a regressor that runs on past it."""
    rng = np.random.default_rng(seed)
    times = pd.date_range("1990", periods=402, freq=step)
    x = pd.Series(rng.standard_normal(402), times, name="x")
    y = (50 + 3 * x + rng.standard_t(5, 402)).rename("y")[:400]
    y.iloc[[30, 200]] = np.nan
    return y.drop(times[[90, 91]]), x


@pytest.mark.parametrize("order", ORDERS)
@pytest.mark.parametrize("container", CONTAINERS)
def test_every_container_gives_the_same_record_and_changes(container, order):
    y, _ = example()
    record = as_record(held(y, container, order))
    np.testing.assert_array_equal(record.rows, y)
    assert (record.name, record.per_year) == ("y", 365.25)
    np.testing.assert_array_equal(record.times, (y.dropna().index - y.index[0]).days)
    changes = gt.differences(held(y, container, order))
    np.testing.assert_allclose(changes.dropna(), y.asfreq("D").diff().dropna())


@given(containers, orders, containers, orders, st.sampled_from(["h", "D", "B", "W", "MS", "ME"]))
@settings(max_examples=40)
def test_every_pair_gives_the_same_forecast_and_scores(first, order, second, its_order, step):
    if "periods" in (first, second):
        first = second = "periods"
    y, x = example(step, len(first))
    other_y, other_x = held(y, first, order), held(x, second, its_order)
    for plain, other in (
        ((gt.ARMA(1), x), (gt.ARMA(1), other_x)),
        ((gt.Given(x, 2),), (gt.Given(other_x, 2),)),
    ):
        right = quick_dynamic(y, *plain, draws=100).forecast(0.999).iloc[:, :3]
        found = quick_dynamic(other_y, *other, draws=100).forecast(0.999).iloc[:, :3]
        np.testing.assert_allclose(found, right)
    limit = (50 + 2 * x)[y.index[50:]]
    scores = gt.score_forecasts(other_y, held(limit, second, its_order), 0.9)
    pd.testing.assert_series_equal(scores, gt.score_forecasts(y, limit, 0.9))
    assert scores["exceedances"] == (y[50:] > limit).sum()


@pytest.mark.parametrize("order", ORDERS)
@pytest.mark.parametrize("array", [np.array, list, polars.Series, pyarrow.array, xr.DataArray])
def test_an_array_follows_the_dated_series_beside_it(array, order):
    y, x = example()
    x, places = x[y.index], ORDERS[order](len(y))
    dated_y, dated_x = y.iloc[places], x.iloc[places]
    plain_y, plain_x = array(dated_y.to_numpy()), array(dated_x.to_numpy())
    right = quick_dynamic(y, gt.Given(3 * x)).residuals.to_numpy()
    count = (y > x + 52).sum()
    for series, regressor in ((dated_y, plain_x), (plain_y, dated_x)):
        slope = quick_dynamic(series, gt.ARMA(), regressor).parameters["estimate"].iloc[1]
        assert slope == pytest.approx(np.polyfit(x[y.notna()], y.dropna(), 1)[0])
    for series, v in ((dated_y, array(3 * dated_x.to_numpy())), (plain_y, 3 * dated_x)):
        np.testing.assert_array_equal(quick_dynamic(series, gt.Given(v)).residuals, right)
    for series, limit in ((dated_y, array(dated_x.to_numpy() + 52)), (plain_y, dated_x + 52)):
        assert gt.score_forecasts(series, limit, 0.9)["exceedances"] == count


def test_the_next_value_of_given_is_the_latest_or_else_the_last():
    y, x = example()
    x = x[[*y.index, x.index[400]]]
    right = quick_dynamic(y, gt.Given(x)).forecast(0.999).iloc[:, :3]
    by_date = quick_dynamic(y[::-1].to_numpy(), gt.Given(x[::-1]))
    assert by_date.forecast(0.999).iloc[0, 0] == pytest.approx(right.iloc[0, 0], rel=0.01)
    last = quick_dynamic(y[::-1], gt.Given(np.append(x[:-1][::-1], x.iloc[-1])))
    np.testing.assert_allclose(last.forecast(0.999).iloc[:, :3], right)
    assert "last value was taken for the series' next step" in str(last.warnings[0])


def test_orders_that_cannot_be_told_are_refused():
    y, x = example()
    x = x[y.index]
    with pytest.raises(gt.TailError, match="different orders"):
        quick_dynamic(y.to_numpy(), gt.Given(x, 1 + x[::-1] ** 2))
    with pytest.raises(gt.TailError, match="order of its arrays"):
        quick_dynamic(y[::-1], gt.ARMA(), {"a": x, "c": x.to_numpy() ** 3})
    with pytest.raises(gt.TailError, match="order of its arrays"):
        quick_dynamic(y, gt.ARMA(), {"a": x, "b": x[::-1] ** 2, "c": x.to_numpy() ** 3})
    with pytest.raises(gt.TailError, match=r"\['when', 'revised'\] all hold dates"):
        gt.differences(table(y[::-1]).assign(revised=y.index))


@pytest.mark.parametrize("order", ["newest first", "shuffled"])
@pytest.mark.parametrize("container", ["arrow", "named months", "column of dates", "polars"])
def test_many_series_in_any_table(container, order):
    y, _ = example()
    data = held(y, container, order)
    data = data.to_frame() if isinstance(data, pd.Series) else data
    with ignoring_warnings():
        found, right = (
            gt.fit_many(each, years=10, random_seed=0, workers=1) for each in (data, y.to_frame())
        )
    assert right["return_level"].notnull().all()
    xr.testing.assert_equal(found, right)


@pytest.mark.parametrize(
    "labels",
    [
        lambda days: days.strftime("%m/%d/%Y"),
        lambda days: days.strftime("%d.%m.%Y"),
        lambda days: days.strftime("%Y%m%d").astype(int),
        lambda days: days.strftime("%Y-%m-%d").astype("string[pyarrow]"),
        lambda days: pd.Index([day.encode() for day in days.strftime("%Y-%m-%d")]),
        lambda days: pd.Index(pd.array(days.date, "date32[pyarrow]")),
        lambda days: days.tz_localize("CET").astype("timestamp[us, CET][pyarrow]"),
        lambda days: days.tz_localize("CET").astype(str),
        lambda days: pd.Index(list(days.to_period("D")), dtype=object),
        lambda days: days - days[0],
    ],
)
def test_labels_that_are_times_never_flip_a_sign(labels):
    rising = pd.Series(np.arange(400.0), labels(pd.date_range("2015", periods=400)))
    assert gt.differences(rising.iloc[::-1]).tolist() == [1] * 399


@pytest.mark.parametrize(
    "labels",
    [
        ["01/03/2020", "01/02/2020", "01/01/2020"],
        ["2020-W03", "2020-W02", "2020-W01"],
        ["2020-01-03", "2020-01-02", "total"],
        ["X2020.01.03", "X2020.01.02", "X2020.01.01"],
        ["3Q1950", "2Q1950", "1Q1950"],
        ["2020_003", "2020_002", "2020_001"],
        [pd.Timestamp("2020-01-03"), pd.Timestamp("2020-01-02"), "total"],
        [pd.Timestamp("2020-01-03"), pd.Timestamp("2020-01-02"), pd.Timestamp("2020", tz="UTC")],
        [cftime.DatetimeNoLeap(2020, 1, 3), *[cftime.Datetime360Day(2020, 1, 2)] * 2],
    ],
)
def test_doubtful_dates_are_refused(labels):
    with pytest.raises(gt.TailError, match="to_datetime"):
        gt.differences(pd.Series([3.0, 2.0, 1.0], pd.Index(labels, dtype=object)))


def test_a_column_of_numbers_that_spell_days_dates_a_table():
    frame = polars.DataFrame({"count": [3, 2, 1], "day": [20240301, 20240229, 20240228]})
    assert gt.differences(frame).tolist() == [1, 1]


def test_one_future_value_in_any_form():
    y, x = example()
    fit, value = quick_dynamic(y, gt.ARMA(1), x), x.iloc[400]
    right = fit.forecast(0.99)
    for exog in (
        value,
        {"x": np.array(value)},
        x.to_xarray()[400],
        polars.DataFrame({"x": [value]}),
    ):
        pd.testing.assert_frame_equal(fit.forecast(0.99, exog=exog), right)


def test_other_labels_keep_their_order_and_falling_years_warn():
    assert gt.differences(pd.Series([3, 2, 1], ["c", "b", "a"])).tolist() == [-1, -1]
    for rising in (["1920/21", "1921/22", "1922/23"], ["2005-W9", "2005-W10", "2006-W1"]):
        assert gt.differences(pd.Series([3, 2, 1], rising)).tolist() == [-1, -1]
    for falling in ([2020, 2019, 2018], [195003, 195002, 195001], [1.7e9, 1.6e9, 1.5e9]):
        with pytest.warns(gt.DataWarning, match="like times with the newest first"):
            gt.differences(pd.Series([3, 2, 1], falling))


def test_other_columns_of_dates_do_not_get_in_the_way():
    y, _ = example()
    ends = y.index + pd.to_timedelta(np.arange(len(y)) % 5, "D")
    events = xr.DataArray(y.to_numpy(), {"start": ("row", y.index), "end": ("row", ends)}, "row")
    stamped = table(y[::-1]).assign(saved=y.index[0])[["saved", "when", "y"]]
    for data in (events, stamped, events.assign_coords(end=("row", ends.where(y > 55)))):
        record = as_record(data)
        np.testing.assert_array_equal(record.rows, y)
        assert list(record.index) == list(y.index)


def test_a_simulator_may_return_any_container():
    def simulator(n, rng):
        return np.ma.masked_equal([1e20, *rng.random(n - 1)], 1e20)

    process = gt.Process("masked", simulator, -1, lambda level: level)
    assert np.isnan(process.simulate(5, 0)).tolist() == [True, False, False, False, False]


def test_a_dataset_of_regressors_is_its_variables_alone():
    y, x = example()
    data = x[::-1].rename_axis("time").to_frame().to_xarray().assign_coords(lat=47.0)
    data = data.assign(crs=0, edges=(("time", "two"), np.zeros((402, 2))))
    data["time"].attrs["bounds"] = "edges"
    assert quick_dynamic(y, gt.ARMA(), data).parameters.index.tolist() == ["mean", "x"]


@pytest.mark.parametrize("step", ["D", "6h", "MS"])
@pytest.mark.parametrize(
    ("calendar", "days"),
    [
        ("noleap", 365),
        ("360_day", 360),
        ("all_leap", 366),
        ("julian", 365.25),
        ("proleptic_gregorian", 365.25),
    ],
)
def test_model_calendars(calendar, days, step, tmp_path):
    times = xr.date_range("0850", periods=1502, freq=step, calendar=calendar, use_cftime=True)
    series = xr.DataArray(np.random.default_rng(0).standard_t(5, 1502), {"time": times})
    past = series[:1500].drop_isel(time=[700, 701])[::-1]
    rate = {"D": days, "6h": 4 * days, "MS": 12}[step]
    assert quick_fit(past).per_year == pytest.approx(rate, rel=1e-3 if step == "MS" else 1e-9)
    quick_dynamic(past, gt.ARMA(1), series**2).save(tmp_path / "fit.nc")
    dynamic = gt.load(tmp_path / "fit.nc")
    assert np.flatnonzero(dynamic.series.isna()).tolist() == [700, 701]
    with ignoring_warnings():
        assert dynamic.forecast(0.99, 2)["date"].tolist() == list(times[1500:])


def test_the_years_of_a_model_calendar_are_its_own():
    times = xr.date_range("2001", periods=360 * 30, calendar="360_day", use_cftime=True)
    season = 2 * np.sin(np.arange(times.size) * 2 * np.pi / 360)
    series = xr.DataArray(
        season + np.random.default_rng(0).gumbel(size=times.size), {"time": times}
    )
    fit = quick_fit(series)
    extremes = fit.annual_extremes()
    np.testing.assert_array_equal(extremes["value"], series.groupby("time.year").max())
    np.testing.assert_allclose(extremes["observed"], 1)
    assert fit.estimate.cycles == ("yearly",)


@pytest.mark.parametrize(
    "index",
    [
        pd.date_range("1700", "2261-12", freq="MS", unit="ns"),
        pd.period_range("0900-01", "2500-12", freq="M"),
        pd.date_range("2200", "2262-03", freq="MS", unit="ns"),
    ],
    ids=["nanoseconds", "periods", "the end of nanoseconds"],
)
def test_many_centuries(index):
    series = pd.Series(np.random.default_rng(0).standard_t(5, len(index)), index).drop(index[50])
    assert quick_fit(series).per_year == pytest.approx(12, rel=1e-3)
    with ignoring_warnings():
        last = quick_dynamic(series, gt.ARMA(1)).forecast(0.99, 3)["date"].iloc[-1]
    assert 12 * (last.year - index[-1].year) + last.month - index[-1].month == 3
