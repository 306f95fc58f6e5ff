"""A user's name never changes an answer, even one that the library uses itself."""

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
import xarray as xr

import gp_tail as gt
from tests.helpers import quick_dynamic

pytestmark = pytest.mark.filterwarnings("ignore::gp_tail.TailWarning")

NAMES = [
    "mean", "drift", "ar1", "omega", "other (lag 1)", "x (lag 0)", "chain", "draw", "level",
    "horizon", "quantile", "median", "observed", "date", "time", "v", "status", "statistic",
    "gamma", "_number", "a/b",
]  # fmt: skip
RNG, DAYS = np.random.default_rng(0), pd.date_range("2020", periods=301)
X = pd.DataFrame(20 + 4 * RNG.standard_normal((301, 2)), DAYS, ["x", "other"])
Y = (300 + 2 * X["x"] + RNG.standard_t(5, 301).cumsum())[:-1]
MEAN = {"exog_lags": {"other": (0, 1)}}


def answers(name, model, folder):
    fit = quick_dynamic(Y.rename(name).rename_axis(name), model, X.rename(columns={"x": name}))
    fit.save(folder / "fit.nc")
    fit = gt.load(folder / "fit.nc")
    assert fit.parameters.index.is_unique
    tables = [fit.scenarios(name, [0, 1], 0.99), fit.conditional_quantile(0.99), fit.parameters]
    draws = fit.draws.scenarios(name, [0, 1], 0.99).to_dataset()["quantile"]
    assert draws.dims[:2] == ("chain", "draw")
    return [draws.to_numpy(), *(x.reset_index().select_dtypes("number").to_numpy() for x in tables)]


@pytest.mark.parametrize("name", NAMES)
def test_a_regressor_series_or_index(name, tmp_path):
    models = [gt.ARMA(1, d=1, **MEAN), gt.ARMA(1, **MEAN)]
    models += [gt.GARCH(mean=gt.ARMA(d=1, mean=True))] * (name in ("omega", "drift", "mean"))
    for model in models:
        found, right = answers(name, model, tmp_path), answers("x", model, tmp_path)
        for each, expected in zip(found, right, strict=True):
            np.testing.assert_array_equal(each, expected)


@pytest.mark.parametrize("name", ["level", "observed", "median"])
def test_the_index_of_a_backtest(name):
    tested = gt.backtest(Y.rename_axis(name), gt.ARMA(d=1), 0.99, 280, refit=20, workers=1)
    assert tested.forecasts.reset_index()["level"].eq(0.99).all()
    plt.close(gt.plot.backtest(tested, 0.99).figure)


@pytest.mark.parametrize("name", NAMES)
def test_a_site_or_the_heading_of_sites(name):
    options = {"levels": 0.999, "draws": 100, "random_seed": 0, "workers": 1}
    named = X.rename(columns={"x": name}).rename_axis(index=name, columns=name)
    found, right = gt.fit_many(named, **options), gt.fit_many(X, **options)
    np.testing.assert_array_equal(found["quantile"], right["quantile"])
    assert found[found["gamma"].dims[0]].to_numpy().tolist() == [name, "other"]


def test_a_grid_may_use_any_name_that_its_result_does_not():
    grid = xr.DataArray(X.to_numpy(), {"time": DAYS, "level": [850, 500]})
    assert gt.fit_many(grid, years=10, workers=1)["return_level"].dims[0] == "level"
    one = gt.fit_many(grid.isel(level=0), 0.999, workers=1)
    assert (one["level_"].item(), one["level"].item()) == (850, 0.999)


def test_regressors_named_by_numbers_are_not_swapped():
    fit = quick_dynamic(Y, gt.ARMA(d=1), X[:-1].set_axis([1, 0], axis=1))
    first, second = (fit.forecast(0.99, exog=x) for x in ({0: 5, 1: 30}, {1: 30, 0: 5}))
    pd.testing.assert_frame_equal(first, second)
