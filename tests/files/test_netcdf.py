import gzip
import io

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import gp_tail as gt

DAYS = pd.date_range("2020-02-27", periods=4, name="time", unit="us")
RAIN = [0, 1.5, np.nan, 12.25]


@pytest.fixture(params=["scipy", "h5netcdf"])
def saved(request, tmp_path):
    def saved(dataset, **encoding):
        dataset.to_netcdf(tmp_path / "saved.nc", engine=request.param, encoding=encoding)
        return (tmp_path / "saved.nc").read_bytes()

    return saved


def rain(time=DAYS, **attrs):
    return xr.Dataset({"pr": ("time", RAIN, {"units": "mm", **attrs})}, {"time": time})


def counted(numbers, units, calendar="standard"):
    return rain(("time", numbers, {"units": units, "calendar": calendar}))


def grid():
    values = np.arange(24.0).reshape(2, 4, 3)
    places = {"lat": np.float32([47.1, 47.2]), "time": DAYS, "lon": [8.0, 8.5, 9.0]}
    return xr.DataArray(values, places, name="tas").to_dataset()


@pytest.mark.parametrize("pack", [bytes, gzip.compress])
def test_a_series_with_its_units(saved, pack):
    series = gt.read_series(io.BytesIO(pack(saved(rain()))))
    expected = pd.Series(RAIN, DAYS, name="pr")
    pd.testing.assert_series_equal(series, expected, check_freq=False)
    assert series.attrs == {"units": "mm"}


def test_packed_values(read, saved):
    packing = {"dtype": "int16", "scale_factor": 0.25, "add_offset": 100.0, "_FillValue": -5}
    np.testing.assert_equal(read(saved(rain(), pr=packing)).to_numpy(), RAIN)
    unwritten = xr.Dataset({"pr": ("time", np.int16([4, -32767]), {"scale_factor": 0.5})})
    np.testing.assert_equal(read(saved(unwritten)).to_numpy(), [2, np.nan])


@pytest.mark.parametrize("limit", [{"valid_max": 10.0}, {"valid_range": [0.0, 10.0]}])
def test_the_valid_range(read, saved, limit):
    with pytest.warns(gt.DataWarning, match="1 values outside the valid range"):
        assert read(saved(rain(**limit))).max() == 1.5


def test_several_variables(read, refusal, saved):
    dry = ("time", [3, 0, 1, 2], {"units": "days", "long_name": "Dry spell"})
    content = saved(rain().assign(cdd=dry))
    assert "Choose one with column=" in refusal(content)
    assert read(content, "dry spell").tolist() == [3, 0, 1, 2]
    frame = gt.read_frame(io.BytesIO(content))
    assert frame.attrs == {"column_units": {"pr": "mm", "cdd": "days"}}


def test_bounds_flags_and_dimensions_of_one_are_no_data(read, saved):
    dataset = counted([0, 1, 2, 3], "days since 2020-02-27").expand_dims(height=[2.0], lat=[47.0])
    dataset.time.attrs["bounds"], dataset.pr.attrs["ancillary_variables"] = "edges", "qc"
    edges = np.arange(4)[:, None] + [0, 1]
    dataset = dataset.assign(edges=(("time", "two"), edges), qc=("time", [0] * 4), crs=0)
    series = read(saved(dataset), where={"height": 2})
    assert (series.name, series.iloc[-1], list(series.index)) == ("pr", 12.25, list(DAYS))


def test_a_grid(read, refusal, saved):
    content = saved(grid())
    message = refusal(content)
    assert all(part in message for part in ("'lat' (2)", "'lon' (3)", "where=", "fit_many"))
    assert "'lon' (3)" in refusal(content, where={"lat": 47.2})
    assert "choose from '47.1', '47.2'" in refusal(content, where={"lat": 47.15, "lon": 9})
    assert read(content, where={"lat": 47.2, "lon": 9}).tolist() == [14, 17, 20, 23]


@pytest.mark.parametrize("where", [{"station_name": "bern"}, {"station": 1}])
def test_stations(read, saved, where):
    variables = {
        "q": (("time", "station"), np.arange(8.0).reshape(4, 2)),
        "station_name": ("station", np.array([b"Basel", b"Bern"])),
        "opened": ("station", pd.to_datetime(["1900", "1950"])),
    }
    series = read(saved(xr.Dataset(variables, {"time": DAYS})), where=where)
    assert series.to_dict() == dict(zip(DAYS, [1, 3, 5, 7], strict=True))


@pytest.mark.parametrize(("calendar", "last"), [("noleap", (3, 2)), ("360_day", (2, 30))])
def test_model_calendars(read, refusal, saved, calendar, last):
    content = saved(counted([3, 2, 1, 0], "days since 2020-02-27", calendar))
    series = read(content)
    assert isinstance(series.index, xr.CFTimeIndex)
    assert (series.index.calendar, series.index.name) == (calendar, "time")
    assert (series.index[-1].month, series.index[-1].day, series.iloc[-1]) == (*last, 0)
    assert "timezone=" in refusal(content, timezone="UTC")


def test_repeats_in_a_model_calendar(read, refusal, saved):
    content = saved(counted([0, 0, 1, 2], "days since 2020-02-27", "360_day"))
    assert "repeats=" in refusal(content)
    series = read(content, repeats="mean")
    assert (type(series.index), series.iloc[0]) == (xr.CFTimeIndex, 0.75)


@pytest.mark.parametrize(
    ("first", "step", "units", "start"),
    [
        (0, 1, "hours since 2299-12-31", "2299-12-31"),
        (17067072.0, 1, "hours since 1-1-1 00:00:0.0", "1948-01-01"),
        (164359 + 1 / 24, 1 / 24, "days since 1850-01-01", "2300-01-01 01:00"),
    ],
)
def test_the_standard_calendar_in_any_century(read, saved, first, step, units, start):
    index = read(saved(counted(first + step * np.arange(4), units))).index
    assert list(index) == list(pd.date_range(start, periods=4, freq="h", unit="us"))


def test_times_that_cannot_be_read(read, refusal, saved):
    content = saved(counted([0, 1, 2, 3], "moons since 1960-01-01"))
    assert "date=False" in refusal(content)
    assert list(read(content, date=False).index) == [0, 1, 2, 3]
    for calendar in ("standard", "noleap"):
        content = saved(counted([1, np.nan, 2, 3], "days since 2020-01-01", calendar))
        assert "some are missing" in refusal(content)


def test_years_date_annual_values(read, saved):
    annual = rain([2003, 2002, 2001, 2000]).rename(time="year")
    assert read(saved(annual))["2000-01-01"] == 12.25


def test_options_that_apply(read, saved):
    series = read(saved(rain()), missing=1.5, timezone="Europe/Zurich")
    assert (series.count(), str(series.index.tz)) == (2, "Europe/Zurich")


@pytest.mark.parametrize(
    "option",
    [
        {"skip": 1}, {"decimal": ","}, {"separator": ";"}, {"encoding": "utf-8"}, {"sheet": "a"},
        {"dayfirst": False}, {"date_format": "%Y"},
    ],
)  # fmt: skip
def test_options_that_do_not_apply(refusal, saved, option):
    assert f"Omit {next(iter(option))}=" in refusal(saved(rain()), **option)


def test_what_is_no_series(refusal, saved, tmp_path):
    assert "cannot be read as NetCDF" in refusal(saved(rain())[:-30])
    assert "no numbers over time" in refusal(saved(xr.Dataset({"crs": 0})))
    gt.fit(np.random.default_rng(0).standard_t(4, 1000), sampler="direct").save(tmp_path / "fit.nc")
    assert "gp_tail.load" in refusal((tmp_path / "fit.nc").read_bytes())
