"""Tables of annual maxima, against `fit_maxima` of each column."""

from functools import partial

import numpy as np
import pandas as pd
import polars
import pytest
import xarray
from scipy import stats

import gp_tail as gt
from gp_tail.tail.newton import smooth_minimum
from tests.helpers import ignoring_warnings

YEARS = pd.Index(range(1961, 2021), name="year")
WARMING = pd.DataFrame({"warming": np.linspace(0, 1, 60) ** 2}, YEARS)
NOISE = stats.genextreme.rvs(-0.05, 30, 5, size=(60, 6), random_state=np.random.default_rng(0))
FRAME = pd.DataFrame(NOISE + 4 * WARMING.to_numpy(), YEARS, list("abcdef"))
GRID = xarray.DataArray(
    FRAME.to_numpy().reshape(60, 2, 3), {"year": YEARS, "y": [0, 1], "x": [5, 6, 7]}
)
CHANGE = {"location": "warming", "covariates": WARMING, "at": 2020, "versus": {"warming": 0}}


def many(data, **options):
    with ignoring_warnings():
        return gt.fit_many(data, **{"random_seed": 0, "workers": 1, **options})


def alone(series, **options):
    return gt.fit_maxima(series, sampler="direct", draws=5000, random_seed=0, **options)


def assert_near(found, ask):
    """The posterior's mass below each number is right, within three errors of 4,000 draws."""
    middle, narrow, wide = (ask(prob=prob) for prob in (0.05, 0.934, 0.966))
    least = np.column_stack([middle["lower"], wide["lower"], narrow["upper"]])
    most = np.column_stack([middle["upper"], narrow["lower"], wide["upper"]])
    found = np.reshape(found.values, least.shape)
    assert ((least <= found) & (found <= most)).all()


AWKWARD = {
    "plain": (FRAME["a"], {}),
    "gaps": (FRAME["b"].mask(YEARS % 7 == 0), {"prior": "rainfall"}),
    "runs": (FRAME["c"].rolling(3, min_periods=1).mean(), {}),
    "rounded": ((FRAME["d"] / 4).round(), {}),
    "dry": ((FRAME["e"] - 30).clip(lower=0), {}),
    "minima": (100 / FRAME["f"], {"tail": "lower", "bound": 0}),
    "trend": (FRAME["a"] + np.arange(60) / 3, {"adjustment": "none"}),
    "short": (FRAME["b"][:15], {}),
}


@pytest.mark.parametrize("name", AWKWARD)
def test_a_column_gets_what_fit_maxima_gives(name):
    series, options = AWKWARD[name]
    with ignoring_warnings():
        fit = alone(series, **options)
        table = fit.check_return_levels([5, 50])
    # The second column finds its years ready made.
    result = many(
        pd.concat([1.1 * series, series], axis=1, keys=["x", "y"]), years=[5, 50], **options
    )
    column = result.sel(series="y")
    assert result.attrs["sampler"] == "quadrature"
    with ignoring_warnings():
        assert_near(column["return_level"], partial(fit.return_level, [5, 50]))
    assert_near(column["gamma"], lambda prob: fit.coefficients(prob=prob).loc[["gamma"]])
    assert (column["n"], column["k"], column["effective_k"]) == (fit.n, fit.n, fit.effective_n)
    assert (fit.effective_n < 30) == (name in ("runs", "short"))
    levels = column["return_level"].sel(statistic="median").values
    beyond = (-1 if name == "minima" else 1) * (series.to_numpy()[:, None] - levels) > 0
    np.testing.assert_equal(column["years_exceeded"].values, beyond.sum(axis=0))
    np.testing.assert_allclose(column["years_expected"], table["years_expected"])
    assert all(str(warning) in column["message"].item() for warning in fit.warnings)
    assert fit.warnings or name not in ("trend", "short")


@pytest.mark.parametrize(
    "options", [{}, {"link": "log", "sampler": "direct"}, {"scale": "warming"}], ids=str
)
def test_risk_ratios_are_those_of_fit_maxima(options):
    column = many(FRAME[["a"]], years=10, values=42, **CHANGE, **options).squeeze("series")
    options = {x: y for x, y in options.items() if x != "sampler"}
    fit = alone(FRAME["a"], location="warming", covariates=WARMING, **options)
    pair = {"at": 2020, "versus": {"warming": 0}}
    assert_near(column["risk_ratio"], partial(fit.risk_ratio, 42, **pair))
    assert_near(column["intensity_change"], partial(fit.intensity_change, 42, **pair))
    assert_near(column["return_period"], partial(fit.return_period, 42, at=2020))
    assert_near(column["return_level"], partial(fit.return_level, 10, at=2020))
    assert_near(column["log_scale"], lambda prob: fit.coefficients(prob=prob).loc["log_scale"])


def test_each_cell_is_asked_about_its_own_value():
    own = many(GRID, years=10, **CHANGE)
    before = many(GRID, years=10, **CHANGE | {"at": {"warming": 0}, "versus": None})
    np.testing.assert_allclose(own["value"], before["return_level"].sel(statistic="median"))
    values = own["value"].squeeze("years", drop=True).where(GRID["x"] < 7)
    given = many(GRID, values=values.T[::-1], **CHANGE)
    expected = own["risk_ratio"].squeeze("years", drop=True).where(GRID["x"] < 7)
    xarray.testing.assert_equal(given["risk_ratio"], expected)
    assert given["gamma"].notnull().all()
    lazy = many(GRID.chunk(x=2, year=9), values=values, **CHANGE)
    xarray.testing.assert_equal(lazy.compute(), given)
    by_column = many(FRAME, values=pd.Series(values.values.ravel(), FRAME.columns), **CHANGE)
    np.testing.assert_equal(by_column["risk_ratio"].values.ravel(), expected.values.ravel())


def test_daily_series_have_risk_ratios_too():
    days = pd.date_range("2000", "2009-12-31")
    series = pd.Series(np.random.default_rng(0).gumbel(size=days.size), days) + days.year / 20
    pair = {"at": 2009, "versus": 2000}
    result = many(series.to_frame(), values=107.5, location="trend", per="year", **pair)
    with ignoring_warnings():
        fit = gt.fit_nonstationary(
            series, "trend", link="identity", sampler="direct", random_seed=0
        )
        np.testing.assert_allclose(
            result["risk_ratio"][0], fit.risk_ratio(107.5, **pair), rtol=0.15
        )


def test_years_are_known_by_any_of_their_labels():
    frame = FRAME[["a", "b"]]
    expected = many(frame, years=100)["return_level"].values
    dated = frame.set_axis(pd.date_range("1961", periods=60, freq="YE"))
    model = xarray.date_range("0001", periods=60, freq="YS", calendar="360_day", use_cftime=True)
    days = dated.resample("D").asfreq().reindex(pd.date_range("1961", "2020-12-31")).fillna(0)
    for data, options in [
        (dated[::-1], {}),
        (frame.reset_index(), {}),
        (polars.from_pandas(frame.reset_index()), {}),
        (frame.set_axis(YEARS - 1960), {}),
        (frame.set_axis(model), {}),
        (frame.reset_index(drop=True), {"maxima": True}),
        (days, {"maxima": True}),
    ]:
        np.testing.assert_equal(many(data, years=100, **options)["return_level"].values, expected)


def test_a_table_that_skips_years_still_holds_maxima():
    dated = FRAME[["a"]].set_axis(pd.date_range("1961", periods=60, freq="YS"))
    xarray.testing.assert_equal(many(dated[::2], years=20), many(FRAME[["a"]][::2], years=20))


def test_the_result_keeps_the_variables_of_a_thresholds_fit():
    options = {"levels": 0.99, "years": 100, "per_year": 1}
    gev, forced = many(FRAME, **options), many(FRAME, maxima=False, **options)
    assert {x: gev[x].dims for x in forced} == {x: forced[x].dims for x in forced}
    np.testing.assert_allclose(gev["quantile"], gev["return_level"])
    assert (gev["k"] == 60).all()
    assert (forced["k"] < 30).all()
    assert (many(FRAME, k=20, **options)["k"] == 20).all()


@pytest.mark.parametrize(
    ("data", "options", "message"),
    [
        (FRAME[:9], {}, "at least 10"),
        (FRAME, {"maxima": True, "k": 20}, "cannot take k"),
        (FRAME, {"maxima": "yes"}, "True or False"),
        (FRAME, {"years": 1}, "over 1 year"),
        (FRAME, {"versus": 1961, "years": 10}, "need a location"),
        (FRAME, {"location": "trend", "versus": 1961}, "Give values"),
        (FRAME, {**CHANGE, "years": 10, "versus": 1900}, "not known throughout 1900"),
        (FRAME, {**CHANGE, "years": 10, "versus": [1961, 1962]}, "one time"),
        (FRAME, {"values": FRAME.max()[:3]}, "each of the data's labels"),
        (GRID, {"values": GRID[0, 0]}, "dimensions"),
        (GRID, {"values": GRID[0] * np.inf}, "finite"),
    ],
)
def test_bad_input(data, options, message):
    with pytest.raises(gt.TailError, match=message):
        gt.fit_many(data, workers=1, **options)


def test_newtons_method_finds_a_minimum_and_stops_at_an_edge():
    def valley(points):
        x, y = points.T
        return (1 - x) ** 2 + 10 * (y - x**2) ** 2

    def walled(points):
        return np.where(points[:, 0] < 0.5, valley(points), np.inf)

    np.testing.assert_allclose(smooth_minimum(valley, np.array([-0.5, 1])), 1, atol=1e-4)
    assert smooth_minimum(walled, np.array([-0.5, 1])) is None
