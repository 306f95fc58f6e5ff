import numpy as np
import pandas as pd
import pytest
import xarray
from hypothesis import given
from hypothesis import strategies as st

import gp_tail as gt
from gp_tail.grids.each import Job
from gp_tail.grids.slabs import slabs
from tests.helpers import ignoring_warnings, quick_fit

DAYS = pd.date_range("2000", periods=1000)
VALUES = np.array([gt.processes["max_ar"].simulate(1000, seed) for seed in range(60)])
FRAME = pd.DataFrame(VALUES.T, DAYS).add_prefix("s")
GRID = xarray.DataArray(
    VALUES.T.reshape(1000, 6, 10), {"time": DAYS, "y": range(6), "x": np.arange(10) / 2}
)
OPTIONS = {"levels": [0.999], "years": [10], "random_seed": 0, "draws": 1000, "workers": 1}


def test_a_column_gets_what_fit_gives():
    series = FRAME["s3"].mask(DAYS.day == 5)
    result = gt.fit_many(FRAME.iloc[:, :5].assign(s3=series), **OPTIONS | {"draws": 40_000})
    column, fit = result.sel(series="s3"), quick_fit(series, draws=10_000)
    assert (column["k"], column["block"], column["threshold"]) == (fit.k, fit.block, fit.threshold)
    np.testing.assert_allclose(column["quantile"], fit.quantile(0.999), rtol=0.06)
    np.testing.assert_allclose(column["return_level"], fit.return_level(10), rtol=0.08)


def test_bad_series_are_flagged_and_the_rest_stand():
    frame = FRAME.iloc[:, :2].assign(name="text", empty=np.nan, flat=1.0, huge=np.inf, s2=VALUES[2])
    with pytest.warns(gt.TailWarning, match="4 of 7 series"):
        result = gt.fit_many(frame, **OPTIONS)
    assert (result["status"] == "failed").values.tolist() == [0, 0, 1, 1, 1, 1, 0]
    for message, word in zip(
        result["message"][2:6].values, ["numbers", "missing", "constant", "infinite"], strict=True
    ):
        assert word in message
    good = gt.fit_many(FRAME.iloc[:, :3], **OPTIONS)
    xarray.testing.assert_equal(result.sel(series=good["series"].values), good)


def test_warnings_are_kept_by_series():
    result = gt.fit_many(FRAME.iloc[:, :1].cumsum(), **OPTIONS)
    assert result["status"].item() == "warned"
    assert "price" in result["message"].item()


def test_workers_chunks_and_order_change_nothing():
    expected = gt.fit_many(GRID, **OPTIONS)
    assert expected["quantile"].dims == ("y", "x", "level", "statistic")
    xarray.testing.assert_equal(gt.fit_many(GRID, **OPTIONS | {"workers": 2}), expected)
    xarray.testing.assert_equal(gt.fit_many(GRID[::-1, ::-1], **OPTIONS).sortby("y"), expected)
    lazy = gt.fit_many(GRID.chunk(time=300, y=4, x=3), **OPTIONS)
    assert lazy["gamma"].chunks is not None
    xarray.testing.assert_equal(lazy.compute(scheduler="threads"), expected)


def test_the_result_can_be_written_as_netcdf(tmp_path):
    with ignoring_warnings():
        result = gt.fit_many(GRID[:, :1, :2].where(GRID["x"][:2] > 0), levels=0.999, workers=1)
    result.to_netcdf(tmp_path / "grid.nc", engine="h5netcdf")
    xarray.testing.assert_equal(
        xarray.load_dataset(tmp_path / "grid.nc", engine="h5netcdf"), result
    )


@pytest.mark.parametrize(
    ("data", "options", "message"),
    [
        (VALUES, {}, "DataFrame or a DataArray"),
        (GRID.drop_vars("time").rename(time="day"), {}, "dim="),
        (GRID.rename(y="level"), {"levels": 0.999}, "Rename"),
        (FRAME.reset_index(drop=True), {"years": 10}, "per_year"),
        (FRAME, {"levels": 0.001}, "upper tail"),
        (FRAME[:10], {}, "at least 20"),
        (FRAME.iloc[:, :0], {}, "empty"),
    ],
)
def test_bad_input(data, options, message):
    with pytest.raises(gt.TailError, match=message):
        gt.fit_many(data, workers=1, **options)


def test_annual_levels_come_with_their_check():
    days = pd.date_range("2000", periods=7305)
    frame = pd.DataFrame({x: gt.processes["rainfall"].simulate(7305, x) for x in range(2)}, days)
    options = {"prior": "rainfall", "bound": 2000}
    result = gt.fit_many(
        frame, **OPTIONS | {"years": [2, 10], "draws": 20_000}, per="year", **options
    )
    table = quick_fit(frame[1], draws=5000, **options).check_return_levels([2, 10])
    column = result.sel(series=1)
    np.testing.assert_allclose(column["return_level"], table.iloc[:, :3], rtol=0.02)
    np.testing.assert_allclose(column["years_expected"], table["years_expected"])
    np.testing.assert_allclose(column["years_exceeded"], table["years_exceeded"], atol=1)
    assert result.attrs["per"] == "year"
    with pytest.raises(gt.TailError, match="over 1 year"):
        gt.fit_many(frame, years=1, per="year")


def test_a_lazy_message_says_when_it_is_cut(monkeypatch):
    monkeypatch.setattr(Job, "_fit", lambda job, row: (np.zeros(job.width), "Doubt. " * 200))
    message = gt.fit_many(GRID[:, :1, :1].chunk())["message"].compute().item()
    assert message.endswith("Fit this series alone to see the rest.")


def test_writing_a_lazy_result_fits_each_series_once(monkeypatch, tmp_path):
    fitted, fit = [], Job._fit
    monkeypatch.setattr(Job, "_fit", lambda job, row: fitted.append(row[0]) or fit(job, row))
    lazy = gt.fit_many(GRID.chunk(y=1), 0.999, random_seed=0)
    assert not fitted
    lazy.to_netcdf(tmp_path / "levels.nc", engine="h5netcdf")
    assert len(fitted) == GRID.size // GRID.sizes["time"]
    written = xarray.load_dataset(tmp_path / "levels.nc", engine="h5netcdf")
    xarray.testing.assert_equal(written, lazy.compute())


def test_levels_inside_the_threshold_are_marked():
    frame = FRAME.iloc[:, :2].assign(empty=np.nan)
    with ignoring_warnings():
        result = gt.fit_many(frame, **OPTIONS | {"levels": [0.6, 0.999], "years": [0.01, 10]})
    for name in ("empirical", "empirical_return_level"):
        assert result[name].values.tolist() == [[True, False], [True, False], [False, False]]
    medians = result["quantile"].sel(level=0.6, statistic="median")[:2]
    np.testing.assert_allclose(medians, frame.quantile(0.6)[:2], rtol=0.05)


@given(st.lists(st.integers(1, 7), max_size=3), st.integers(1, 60))
def test_slabs_hold_each_cell_once_and_stay_small(shape, most_cells):
    visits = np.zeros(shape, dtype=int)
    for slab in slabs(tuple(shape), most_cells):
        visits[slab] += 1
        assert visits[slab].size <= most_cells
    assert (visits == 1).all()
