"""Printing, saving, plots, reports and grids, for both kinds of fit."""

import re
from dataclasses import FrozenInstanceError
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from matplotlib.figure import Figure

import gp_tail as gt
from gp_tail import arviz_compat
from gp_tail.storage import netcdf
from tests.covariates.climates import (
    DATES,
    fit_changing,
    fit_maxima,
    gev_sample,
    warming,
    warming_fit,
)
from tests.helpers import ignoring_warnings, load_recomputed, quick_dynamic, quick_fit

SHORT = DATES[:2922]
NAME = "<b>$x_$</b>"


def with_everything():
    regime = pd.Series(np.where(np.arange(SHORT.size) % 3, "wet", NAME), SHORT)
    covariates = pd.DataFrame({"regime": regime, "x y": np.sin(np.arange(SHORT.size) / 9)})
    series = warming(0, SHORT).rename(NAME)
    return fit_changing(
        series, "season(1) + regime + poly(`x y`, 2)", "trend", covariates, draws=200
    )


MAKERS = {
    "covariates": with_everything,
    "given threshold": lambda: fit_changing(
        warming(0, SHORT), "season(1)", threshold=pd.Series(16.0, SHORT)
    ),
    "maxima": lambda: fit_maxima(
        gev_sample().rename(NAME), "trend", year_start=10, prior="rainfall"
    ),
}


@pytest.mark.parametrize("name", MAKERS)
def test_a_saved_fit_opens_whole(name, tmp_path):
    fit = MAKERS[name]()
    fit.save(tmp_path / "fit.nc")
    loaded = gt.load(tmp_path / "fit.nc")
    assert (type(loaded), str(loaded), loaded.prior) == (type(fit), str(fit), fit.prior)
    with ignoring_warnings():
        for ask in (
            lambda x: x.coefficients(),
            lambda x: x.mle.coefficients,
            lambda x: x.quantile(0.999, at="1995-02-03"),
            lambda x: x.return_level(10, at=1995, per="year"),
        ):
            pd.testing.assert_frame_equal(ask(loaded), ask(fit))
    arviz = arviz_compat.import_arviz()
    opened = arviz.from_netcdf(tmp_path / "fit.nc")
    np.testing.assert_array_equal(opened.posterior["gamma"], fit.idata.posterior["gamma"])
    assert len(arviz.summary(opened)) > 3
    with pytest.raises(FrozenInstanceError):
        loaded.prior = None


def test_a_file_cannot_make_a_formula_run_other_code(tmp_path):
    warming_fit().save(tmp_path / "fit.nc")
    tree = netcdf.read(tmp_path / "fit.nc")
    tree["regressors"]["formulas"][0] = f"trend + open({str(tmp_path / 'made')!r}, 'w')"
    netcdf.write(tmp_path / "fit.nc", tree, {})
    with pytest.raises(gt.TailError, match="cannot use"):
        gt.load(tmp_path / "fit.nc")
    assert not (tmp_path / "made").exists()


def test_files_of_format_3_give_the_answers_recorded_with_them():
    folder = Path(__file__).parents[1] / "storage" / "format_3"
    recorded = pd.read_csv(folder / "covariate_answers.csv", index_col=0)
    for name, expected in recorded.iterrows():
        if name == "nonstationary":
            table = load_recomputed(folder / f"{name}.nc").return_level(10, per="year", at=1995)
            assert table["lower"].item() < expected["median"] < table["upper"].item()
            continue
        fit = gt.load(folder / f"{name}.nc")
        at = {} if name == "peaks" else {"at": 1995}
        np.testing.assert_allclose(
            fit.return_level(10, per="year", **at).iloc[0], expected, rtol=1e-6
        )
    assert len(recorded) == 3


def test_plots_show_the_fits_own_numbers():
    fit = warming_fit()
    first, second, third = Figure().subplots(1, 3)
    level, points = gt.plot.levels_over_time(fit, 20, ax=first).lines
    assert level.get_ydata()[-1] == fit.return_level(20, at=2020, per="year")["median"].item()
    np.testing.assert_array_equal(points.get_ydata(), fit.series.resample("YS").max())
    *_, threshold, quantile = gt.plot.seasonal_curve(fit, 0.999, at=2019, ax=second).lines
    assert threshold.get_ydata()[0] == pytest.approx(fit.threshold["2019-01-01"])
    assert quantile.get_ydata()[0] == pytest.approx(
        fit.quantile(0.999, at="2019-01-01")["median"].item()
    )
    fitted, observed = gt.plot.qq(fit, ax=third).lines[-1].get_data()
    assert observed.size == fit.k
    assert np.median(np.abs(observed / fitted - 1)) < 0.1


@pytest.mark.parametrize("name", ["covariates", "maxima"])
def test_a_report_has_the_answers_and_keeps_text_as_text(name, tmp_path):
    fit = MAKERS[name]()
    value = fit.series.max()
    fit.report(tmp_path / "page.html", years=5, values=value, at=1997, versus=1992, design_life=2)
    page = (tmp_path / "page.html").read_text("utf-8")
    with ignoring_warnings():
        median, lower, upper = fit.return_level(5, at=1997, per="year").iloc[0]
    stated = float(re.search(r"The 5-year level of .*? at 1997 is ([\d.]+)", page)[1])
    assert stated == pytest.approx(median, abs=0.1 * (upper - lower))
    assert "How many times likelier" in page
    assert page.count("<img") == 3 + isinstance(fit, gt.NonstationaryFit)
    assert "&lt;b&gt;" in page
    assert NAME not in page + fit._repr_html_()


def test_the_other_results_have_reports_too(tmp_path):
    series = warming(0, SHORT)
    for result, words in (
        (quick_fit(series, draws=100), "Annual return levels"),
        (quick_dynamic(series[:500], gt.ARMA(1, 0), draws=100), "that the next value"),
    ):
        with ignoring_warnings():
            result.report(tmp_path / "page.html")
        assert words in (tmp_path / "page.html").read_text("utf-8")


def test_a_grid_gives_a_map_of_trends(tmp_path):
    slopes, years = np.array([[0, 0.5], [1, np.nan]]), np.arange(SHORT.size) / 365.25
    noise = np.random.default_rng(0).exponential(size=(2, 2, SHORT.size))
    noise[0, 1, 100:200] = np.nan
    grid = xr.DataArray(slopes[..., None] * years + noise, {"time": SHORT}, ("lat", "lon", "time"))
    options = {
        "location": "trend",
        "at": [1992, 1997],
        "years": 5,
        "per": "year",
        "random_seed": 0,
        "draws": 500,
        "progressbar": False,
    }
    with pytest.warns(gt.TailWarning, match="1 of 4 series"):
        result = gt.fit_many(grid[..., ::-1], 0.999, workers=1, **options)
    trends = result["location"].sel(location_term="trend")
    np.testing.assert_allclose(trends.sel(statistic="median"), slopes, atol=0.15)
    rise = result["quantile"].sel(statistic="median", level=0.999).diff("at").squeeze()
    np.testing.assert_allclose(rise, 5 * slopes, atol=0.8)
    assert result["return_level"].dims == ("lat", "lon", "at", "years", "statistic")
    lazy = gt.fit_many(grid.chunk({"lat": 1}), 0.999, **options).compute(scheduler="sync")
    xr.testing.assert_allclose(lazy["return_level"], result["return_level"])
    result.to_netcdf(tmp_path / "map.nc")
    with pytest.raises(gt.TailError, match="not among the covariates"):
        gt.fit_many(grid, location="x")
    with pytest.raises(gt.TailError, match="need a location"):
        gt.fit_many(grid, at=1995)


def test_a_grids_covariates_follow_its_order():
    x = np.random.default_rng(1).normal(size=SHORT.size)
    frame = pd.DataFrame({"a": 2 * x + np.random.default_rng(2).exponential(size=x.size)}, SHORT)
    result = gt.fit_many(
        frame[::-1], location="x", covariates={"x": x[::-1]}, workers=1, progressbar=False
    )
    assert result["location"].sel(location_term="x", statistic="median").item() == pytest.approx(
        2, abs=0.3
    )


def test_series_of_other_spans_share_the_tables_years():
    series = warming() + 0.5 * np.arange(len(DATES)) / 365.25
    frame = pd.DataFrame({"whole": series, "early": series[:"2012"], "late": series["2000":]})
    result = gt.fit_many(
        frame, 0.999, location="trend + season(1)", draws=300, workers=1, progressbar=False
    ).sel(statistic="median")
    assert np.ptp(result["location"].sel(location_term="Intercept").to_numpy()) < 1.5
    assert np.ptp(result["quantile"].sel(at="2020").to_numpy()) < 2.5
