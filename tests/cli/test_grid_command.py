import errno
import json
import os
import re
import subprocess
import sys
import tempfile

import numpy as np
import pandas as pd
import pytest
import xarray

import gp_tail as gt
from gp_tail.files import grids
from gp_tail.grids import cells
from tests.helpers import ignoring_warnings

DAYS = pd.date_range("2000", periods=2600)
ASKED = ("--level", 0.999, "--seed", 0, "--draws", 500)


def rainfall():
    values = np.random.default_rng(0).gamma(2, 4, (DAYS.size, 2, 3))
    values[:, 0, 0] = np.nan
    coords = {
        "time": DAYS,
        "lat": ("lat", [46.0, 47.0], {"units": "degrees_north"}),
        "lon": ("lon", [7.0, 8.0, 9.0], {"units": "degrees_east", "bounds": "lon_bnds"}),
    }
    attrs = {"units": "mm", "long_name": "Rain", "grid_mapping": "crs"}
    crs = (), 0, {"grid_mapping_name": "latitude_longitude"}
    return xarray.Dataset({"pr": (("time", "lat", "lon"), values, attrs), "crs": crs}, coords)


@pytest.fixture
def grid(command, tmp_path):
    """Writes the data, runs the command on them, and returns the result with what was printed."""

    def run(data, *arguments, engine="h5netcdf"):
        data.to_netcdf(tmp_path / "in.nc", engine=engine)
        status, out, error = command(
            "grid", tmp_path / "in.nc", "-o", tmp_path / "out.nc", *arguments
        )
        assert (status, error) == (0, "")
        return xarray.load_dataset(tmp_path / "out.nc", engine="h5netcdf"), out

    return run


def expected(data, **options):
    with ignoring_warnings():
        return gt.fit_many(data, 0.999, random_seed=0, draws=500, workers=1, **options)


@pytest.mark.parametrize("engine", ["h5netcdf", "scipy"])
def test_a_file_gets_what_fit_many_gives_with_units_and_coordinates(grid, engine, tmp_path):
    data = rainfall()
    result, out = grid(data, *ASKED, "--years", 20, "--map", tmp_path / "map.png", engine=engine)
    xarray.testing.assert_equal(
        result.drop_vars(["crs", "message"]),
        expected(data["pr"], years=20, per="year").drop_vars("message"),
    )
    assert result["return_level"].attrs["units"] == result["threshold"].attrs["units"] == "mm"
    assert "units" not in result["gamma"].attrs
    assert result["lon"].attrs == {"units": "degrees_east"}
    assert result[result["quantile"].attrs["grid_mapping"]].attrs == data["crs"].attrs
    assert re.search("6 series: .* 1 not fitted", out)
    assert (tmp_path / "map.png").read_bytes().startswith(b"\x89PNG")


def test_a_file_is_read_once_and_never_whole(grid, monkeypatch):
    sizes, read = [], grids._Values.__getitem__
    monkeypatch.setattr(cells, "_VALUES_A_SLAB", 2 * DAYS.size)
    monkeypatch.setattr(
        grids._Values, "__getitem__", lambda *x: (values := read(*x), sizes.append(values.size))[0]
    )
    data = rainfall()
    result, _ = grid(data.isel(time=slice(None, None, -1)), *ASKED)
    assert (max(sizes), sum(sizes)) == (2 * DAYS.size, data["pr"].size)
    np.testing.assert_array_equal(result["quantile"], expected(data["pr"])["quantile"])


def test_packed_values_codes_and_a_model_calendar(grid):
    data = rainfall().convert_calendar("noleap")
    data["pr"] = data["pr"].round(2)
    clean = data["pr"].copy(deep=True)
    clean[5:8, 1, 1] = np.nan
    data["pr"][5:8, 1, 1] = [-9999, 7777, 4321]
    data["pr"].attrs["valid_max"] = 7000.0
    data["pr"].encoding = {"dtype": "i4", "scale_factor": 0.01, "_FillValue": -1}
    result, out = grid(data, *ASKED, "--missing", 4321, "--where", "lat=47")
    wanted = expected(clean[:, 1:])
    np.testing.assert_array_equal(result["n"], wanted["n"])
    np.testing.assert_allclose(result["threshold"], wanted["threshold"])
    assert "-9999" in out
    assert "valid range" in out


def test_a_wide_table_keeps_each_columns_units(command, tmp_path):
    columns = ["Aare (m3/s)", "=Rhine (cfs)"]
    frame = pd.DataFrame(rainfall()["pr"][:, 1, :2].values, DAYS.rename("date"), columns)
    frame.to_csv(tmp_path / "in.csv")
    assert command("grid", tmp_path / "in.csv", "-o", tmp_path / "out.nc", *ASKED)[0] == 0
    result = xarray.load_dataset(tmp_path / "out.nc", engine="h5netcdf")
    assert result["series"].values.tolist() == columns
    assert result["units"].values.tolist() == ["m3/s", "cfs"]
    np.testing.assert_allclose(result["threshold"], expected(frame)["threshold"])


def test_a_trend_for_each_cell(grid, tmp_path):
    data = rainfall()
    options = "--location", "trend", "--at", 2001, "--at", 2005, "--map", tmp_path / "map.svg"
    result, _ = grid(data, *ASKED, *options)
    wanted = expected(data["pr"], location="trend", at=["2001", "2005"])
    np.testing.assert_array_equal(result["quantile"], wanted["quantile"])
    assert "2005" in (tmp_path / "map.svg").read_text("utf-8")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((), "--years 100 or --level"),
        ((*ASKED, "-o", "in.nc"), "different files"),
        ((*ASKED, "-o", "nowhere/out.nc"), "does not exist"),
        ((*ASKED, "--map", "map.txt"), ".png"),
        ((*ASKED, "--map", "map.png", "--where", "lat=47", "--where", "lon=8"), "A map needs"),
        ((*ASKED, "--column", "snow"), "snow"),
        ((*ASKED, "--separator", ";"), "Omit --separator"),
        ((*ASKED, "--missing", "NA"), "must be a number"),
        ((*ASKED, "--transform", "differences"), "--transform"),
        ((*ASKED, "--threshold", 1000), "No series could be fitted"),
        ((*ASKED, "--workers", 2, "--scheduler", "unused"), "not both"),
        ((*ASKED, "--scheduler", "unused"), "needs Dask"),
    ],
)
def test_bad_input(command, monkeypatch, tmp_path, arguments, message):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setitem(sys.modules, "distributed", None)
    rainfall().to_netcdf("in.nc", engine="h5netcdf")
    status, _, error = command("grid", "in.nc", "-o", "out.nc", *arguments)
    assert status == 1
    assert message in error
    assert not (tmp_path / "out.nc").exists()


def test_a_damaged_file(command, tmp_path):
    rainfall().to_netcdf(path := tmp_path / "in.nc", engine="h5netcdf")
    path.write_bytes(path.read_bytes()[:3000])
    status, _, error = command("grid", path, "-o", tmp_path / "out.nc", *ASKED)
    assert status == 1
    assert "damaged" in error


@pytest.mark.parametrize("everywhere", [False, True])
def test_a_full_disk_is_one_line_and_loses_nothing(command, monkeypatch, tmp_path, everywhere):
    def sync(descriptor):
        if everywhere or not failed:
            failed.append(descriptor)
            raise OSError(errno.ENOSPC, "No space left on device")

    failed, data = [], rainfall()
    data.to_netcdf(tmp_path / "in.nc", engine="h5netcdf")
    (tmp_path / "out.nc").write_text("Older.")
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    monkeypatch.setattr(os, "fsync", sync)
    asked = "-o", tmp_path / "out.nc", "--workers", 1, *ASKED
    status, out, error = command("grid", tmp_path / "in.nc", *asked)
    assert (status, error.count("\n")) == (1, 1)
    assert "No space left" in error
    assert (tmp_path / "out.nc").read_text() == "Older."
    if everywhere:
        kept = xarray.Dataset.from_dict(json.loads(out))
    else:
        kept = xarray.load_dataset(re.search(r"kept as (.*)\.$", error)[1], engine="h5netcdf")
    np.testing.assert_array_equal(kept["quantile"], expected(data["pr"])["quantile"])


@pytest.mark.slow
@pytest.mark.skipif(
    not os.path.exists("/dev/full"), reason="It needs a device that is always full."
)
def test_output_that_cannot_be_written_is_one_line():
    program = [sys.executable, "-c", "from gp_tail.cli.app import main; main()"]
    with open("/dev/full", "w") as full:
        words = ["fit", "data/simulated_flow.csv", "--sampler", "direct"]
        done = subprocess.run([*program, *words], stdout=full, stderr=subprocess.PIPE, text=True)
    assert (done.returncode, done.stderr.count("\n")) == (1, 1)


def test_a_map_of_risk_ratios_from_annual_maxima_is_one_command(grid, command, tmp_path):
    years = pd.date_range("1981", periods=40, freq="YS")
    data = rainfall().isel(time=slice(40)).assign_coords(time=years)
    warming = pd.DataFrame({"year": years.year, "warming": np.arange(40) / 32})
    warming.to_csv(tmp_path / "warming.csv", index=False)
    asked = "--location", "warming", "--covariates", tmp_path / "warming.csv", "--years", 20
    asked += "--at", "warming=1.2", "--versus", "warming=0", "--checkpoint", tmp_path / "run"
    result, out = grid(data, *asked, "--seed", 0, "--map", tmp_path / "map.png")
    options = {"at": {"warming": 1.2}, "versus": {"warming": 0}, "random_seed": 0, "workers": 1}
    with ignoring_warnings():
        wanted = gt.fit_many(
            data["pr"], years=20, location="warming", covariates=warming, **options
        )
    np.testing.assert_array_equal(result["risk_ratio"], wanted["risk_ratio"])
    assert "GEV distribution of its annual maxima" in out
    assert (tmp_path / "map.png").exists()
    again, _ = grid(data, *asked, "--layout", "cf")
    np.testing.assert_array_equal(again["risk_ratio_median"][0], wanted["risk_ratio"][..., 0, 0])
    status, _, error = command(
        "grid", tmp_path / "in.nc", "-o", tmp_path / "out.nc", *asked, "--prob", 0.9
    )
    assert status == 1
    assert "differs in its prob" in error
