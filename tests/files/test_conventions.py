"""The CF conventions for NetCDF, in what is read and in what `gp-tail grid` writes."""

import shutil
import subprocess

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from typer.testing import CliRunner

import gp_tail as gt
from gp_tail.cli.app import app

DAYS = {"units": "days since 2001-01-01"}


@pytest.fixture
def stored(tmp_path):
    def stored(values, attrs=None, times=None, time_attrs=DAYS, **others):
        times = np.arange(len(values)) if times is None else times
        data = xr.Dataset(
            {"x": ("time", values, attrs), **others}, {"time": ("time", times, time_attrs)}
        )
        data.to_netcdf(tmp_path / "x.nc", engine="h5netcdf", encoding={"x": {"_FillValue": None}})
        return gt.read_series(tmp_path / "x.nc")

    return stored


@pytest.mark.parametrize("size", [1, 2, 4])
def test_the_valid_range_of_unsigned_values(stored, size):
    top = 256**size - 1
    signed = np.array([3, top - 10, top - 2], f"u{size}").view(f"i{size}")
    attrs = {"_Unsigned": "true", "valid_max": signed[1], "scale_factor": 0.5}
    with pytest.warns(gt.DataWarning, match="1 values outside the valid range"):
        np.testing.assert_array_equal(stored(signed, attrs), [1.5, (top - 10) / 2, np.nan])


@pytest.mark.parametrize("packing", [{"scale_factor": 2.0}, {"add_offset": 1.0}])
@pytest.mark.parametrize(
    ("kind", "fill"), [("i2", -32767), ("u4", 2**32 - 1), ("f4", 9.969209968386869e36)]
)
def test_default_fills_are_missing_unless_they_are_called_valid(stored, packing, kind, fill):
    values = np.array([1, fill], kind)
    np.testing.assert_array_equal(stored(values, packing), [2, np.nan])
    if kind == "i2":
        assert stored(values, packing | {"valid_min": values[1]}).notna().all()


@pytest.mark.parametrize(
    ("units", "times", "dates"),
    [
        ("years since 1999-07-01", [0, 1, 2.5], ["1999-07-01", "2000-07-01", "2002-01-01"]),
        ("months since 2000-01-31", [0, 1, 14], ["2000-01-31", "2000-02-29", "2001-03-31"]),
        ("months since 2001-04-01", [0.5, 2.5, 5.5], ["2001-04-16", "2001-06-16", "2001-09-16"]),
    ],
)
def test_times_in_months_and_years(stored, units, times, dates):
    assert list(stored(np.ones(3), None, times, {"units": units}).index) == [*pd.to_datetime(dates)]


@pytest.mark.parametrize(("offset", "first"), [(365, 1), (182, 2), (0, 1)])
def test_a_stamp_stays_inside_its_bounds(stored, offset, first):
    starts, attrs = 273 + 365 * np.arange(3), DAYS | {"bounds": "edges", "calendar": "noleap"}
    edges = ("time", "side"), np.c_[starts, starts + 365]
    series = stored(np.ones(3), None, starts + offset, attrs, edges=edges)
    assert list(series.index.year) == list(2000 + first + np.arange(3))
    assert series.attrs["year_start"] == 10


@pytest.mark.parametrize("edge", [np.nan, 5000])
def test_bounds_that_are_wrong_are_not_used(stored, edge):
    edges = ("time", "side"), [[0, 1], [1, 2], [edge, edge + 1]]
    with pytest.warns(gt.DataWarning, match="bounds do not hold their own times"):
        series = stored(np.ones(3), None, [1, 2, 3], DAYS | {"bounds": "edges"}, edges=edges)
    assert list(series.index.day) == [2, 3, 4]


@pytest.mark.parametrize("first", ["1970-01", "1969-07"])
def test_the_bounds_of_a_dataset_date_its_values(first):
    edges = pd.date_range(first, periods=31, freq="12MS")
    time = "time", edges[1:], {"bounds": "edges"}
    values = "time", np.random.default_rng(0).gumbel(size=30)
    data = xr.Dataset(
        {"x": values, "edges": (("time", "side"), np.c_[edges[:-1], edges[1:]])}, {"time": time}
    )
    assert gt.fit_maxima(data, sampler="direct", draws=50).series.index[0] == 1970


@pytest.fixture(scope="module")
def outputs(tmp_path_factory):
    folder, values = (
        tmp_path_factory.mktemp("grid"),
        np.random.default_rng(0).gamma(1, 8, (3000, 2, 3)),
    )
    values[:, 0, 0] = np.nan
    coords = {
        "valid_time": pd.date_range("2000", periods=3000),
        "lat": ("lat", [1.0, 2.0], {"units": "degrees_north"}),
        "lon": ("lon", [3.0, 4.0, 5.0], {"units": "degrees_east"}),
    }
    rain = tuple(coords), values, {"units": "mm", "grid_mapping": "crs: lat lon"}
    crs = (), 0, {"grid_mapping_name": "latitude_longitude"}
    xr.Dataset({"pr": rain, "crs": crs}, coords).to_netcdf(folder / "in.nc", engine="h5netcdf")
    for layout in ("statistics", "cf"):
        words = f"--years 10 --years 50 --draws 200 --seed 1 --workers 1 --layout {layout}".split()
        paths = [str(folder / "in.nc"), "-o", str(folder / layout)]
        assert CliRunner().invoke(app, ["grid", *paths, *words]).exit_code == 0
    return folder


def test_the_cf_layout_holds_the_same_numbers(outputs):
    usual = xr.load_dataset(outputs / "statistics", engine="h5netcdf")
    cf = xr.load_dataset(outputs / "cf", engine="h5netcdf", decode_cf=False)
    assert usual["return_level"].attrs["grid_mapping"] == "crs: lat lon"
    assert "crs" in usual.variables
    for statistic in ("median", "lower", "upper"):
        level = cf[f"return_level_{statistic}"]
        assert level.dims == ("years", "lat", "lon")
        assert (level.attrs["units"], level.attrs["grid_mapping"]) == ("mm", "crs")
        expected = usual["return_level"].sel(statistic=statistic).transpose(*level.dims)
        np.testing.assert_array_equal(level, expected)
    assert not any("_FillValue" in each.attrs for each in cf.coords.values())
    meanings = np.array(cf["status"].attrs["flag_meanings"].split())
    np.testing.assert_array_equal(meanings[cf["status"]], usual["status"])


@pytest.mark.skipif(not shutil.which("cdo"), reason="CDO is not installed")
def test_cdo_reads_the_cf_layout(outputs):
    command = ["cdo", "-s", "outputtab,lev,lat,lon,value", "-selname,return_level_upper", "cf"]
    printed = subprocess.run(
        command, cwd=outputs, capture_output=True, text=True, check=True
    ).stdout
    table = xr.load_dataset(outputs / "cf", engine="h5netcdf")["return_level_upper"].to_series()
    np.testing.assert_allclose(np.loadtxt(printed.splitlines()), table.reset_index())


def test_fit_many_finds_the_dimension_with_dates(outputs):
    rain = xr.load_dataset(outputs / "in.nc", engine="h5netcdf")["pr"][:, 1]
    result = gt.fit_many(rain.chunk(), 0.999, draws=200, layout="cf").compute()
    assert result["quantile_median"].dims == ("level", "lon")
    np.testing.assert_allclose(result["quantile_median"], 8 * np.log(1000), rtol=0.2)
