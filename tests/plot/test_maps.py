import numpy as np
import pytest
import xarray
from matplotlib.figure import Figure

import gp_tail as gt
from tests.helpers import ignoring_warnings


@pytest.fixture(scope="module")
def result():
    values = np.random.default_rng(0).gumbel(size=(3, 4, 600)) + np.arange(4)[:, None]
    values[0, 0], values[2, 1] = np.nan, values[2, 1].cumsum()
    coords = {"lat": [40.0, 41, 42], "lon": [178.0, 179, -180, -179]}
    attrs = {"units": r"$\unknown{$", "long_name": r"Loss in $\unknown{$"}
    grid = xarray.DataArray(values, coords, ["lat", "lon", "time"], attrs=attrs)
    with ignoring_warnings():
        return gt.fit_many(grid, [0.99, 0.999], draws=200, random_seed=0, workers=1)


def drawn(*arguments, **options):
    return gt.plot.grid_map(*arguments, ax=Figure().subplots(), **options)


def test_each_cell_shows_its_own_level_and_text_stays_text(result):
    ax = drawn(result, where={"level": 0.999}, statistic="upper")
    ax.figure.draw_without_rendering()
    wanted = result["quantile"].sel(level=0.999, statistic="upper")
    np.testing.assert_array_equal(ax.collections[0].get_array().filled(np.nan), wanted)
    assert (ax.get_xlim(), ax.get_ylim()) == ((177.5, 181.5), (39.5, 42.5))
    assert [179, 42] in ax.lines[0].get_xydata().tolist()
    assert len(ax.lines[0].get_xydata()) == (result["status"] == "warned").sum()
    assert ax.get_title("left").endswith("0.999 quantile, upper end of the 95% interval")


def test_the_order_of_the_dimensions_does_not_turn_the_map(result):
    assert drawn(result.transpose("lon", ...), "gamma").get_ylim() == (39.5, 42.5)
    unnamed = result.rename(lon="x", lat="y").assign_coords(x=range(4))
    assert drawn(unnamed.transpose("x", ...), "k").get_ylim() == (39.5, 42.5)


def test_stations_are_points(result):
    stations = result.stack(station=["lat", "lon"]).reset_index("station")
    points = drawn(stations, "threshold", mark_warned=False).collections[0]
    np.testing.assert_array_equal(points.get_offsets(), np.c_[stations["lon"], stations["lat"]])
    np.testing.assert_array_equal(points.get_array().filled(np.nan), stations["threshold"])


@pytest.mark.parametrize(
    ("change", "options", "message"),
    [
        (lambda x: x["gamma"], {}, "result of fit_many"),
        (lambda x: x, {}, "Choose one of"),
        (lambda x: x, {"where": {"level": 0.9}}, "no level of 0.9"),
        (lambda x: x, {"where": {"years": 10}}, "key of where"),
        (lambda x: x, {"variable": "message"}, "variable must be"),
        (lambda x: x.expand_dims(member=2), {"variable": "k"}, "A map needs"),
        (lambda x: x.assign(k=x["k"] * np.nan), {"variable": "k"}, "No series"),
    ],
)
def test_bad_input(result, change, options, message):
    with pytest.raises(gt.TailError, match=message):
        drawn(change(result), **options)


def test_a_map_of_risk_ratios_is_centred_on_1_and_shows_infinite_ones():
    values = np.random.default_rng(0).uniform(size=(2, 3, 40)) + np.linspace(0, 1, 40) * [
        [[1]],
        [[0]],
    ]
    grid = xarray.DataArray(values, {"lat": [1, 2], "lon": [1, 2, 3], "year": range(1981, 2021)})
    with ignoring_warnings():
        ratios = gt.fit_many(
            grid, values=grid.max("year"), location="trend", versus=1981, random_seed=0, workers=1
        )
    assert np.isinf(ratios["risk_ratio"].sel(lat=1, statistic="median")).any()
    ax = drawn(ratios)
    ax.figure.draw_without_rendering()
    mesh = ax.collections[0]
    assert mesh.norm(1) == pytest.approx(0.5)
    np.testing.assert_allclose(mesh.norm(mesh.get_array())[0], 1)
    assert ax.get_title("left").endswith("own value,\n2020 against 1981, median")
