"""Every region here has ten sites, so that NUTS compiles once."""

import warnings

import arviz as az
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import polars
import pytest
import xarray
from scipy import stats
from scipy.interpolate import CubicSpline

import gp_tail as gt
from gp_tail.model.region import Region as Posterior
from gp_tail.tail.between_sites import Site, shape_correlation
from regions import Region
from tests.helpers import as_printed, estimate_tail, ignoring_warnings, quick_fit

RARE = 1 - 1e-4


def simulated(seed=0, **options):
    return Region(**{"shared": 0, "years": 12, **options}).simulate(np.random.default_rng(seed))[0]


def pool(frame, **options):
    with ignoring_warnings():
        return gt.fit_pooled(frame, **{"chains": 2, "random_seed": 0, **options})


def widths(table):
    return (table["upper"] - table["lower"]).to_numpy()


@pytest.fixture(scope="module")
def frame():
    frame = simulated(shared=0.5, spread=0.05, memory=0.3, ragged=True)
    frame = frame.rename(columns={"site 1": "<b>$1 & $2"}).assign(dry=0.0, note="text")
    frame.attrs["units"] = "mm"
    return frame


@pytest.fixture(scope="module")
def pooled(frame):
    return pool(frame)


@pytest.fixture(autouse=True)
def _quiet_and_tidy():
    with ignoring_warnings():
        yield
    plt.close("all")


def test_near_copies_are_worth_one_site():
    frame = simulated(memory=0.5)
    frame[:] = frame.to_numpy()[:, :1] * np.random.default_rng(1).normal(1, 0.01, frame.shape)
    pooled = pool(frame)
    assert pooled.effective_sites < 1.1
    ratios = widths(pooled.quantile(RARE)) / widths(pooled.separate.quantile(RARE))
    assert np.median(ratios) == pytest.approx(1, abs=0.15)


def test_exact_copies_give_the_posterior_of_that_site_alone():
    series = simulated(memory=0.5).iloc[:, 0]
    pooled = pool(dict.fromkeys(range(10), series), prior="streamflow", draws=2000)
    alone = quick_fit(series, prior="streamflow").idata.posterior
    for name in ("gamma", "sigma", "threshold"):
        draws = pooled.idata.posterior[name].sel(site=3)
        assert stats.ks_2samp(np.ravel(draws), np.ravel(alone[name])).statistic < 0.05


def test_independent_sites_are_much_narrower_and_hold_the_truth():
    region = Region(0, memory=0.5, years=12)
    frame, shapes = region.simulate(np.random.default_rng(0))
    pooled = pool(frame)
    levels, truth = pooled.quantile(RARE), region.level(1 - RARE, shapes)
    assert pooled.effective_sites > 7
    assert np.median(widths(levels) / widths(pooled.separate.quantile(RARE))) < 0.65
    assert ((levels["lower"] < truth) & (truth < levels["upper"])).sum() >= 8
    assert not pooled.idata.sample_stats["diverging"].any()
    assert not any(isinstance(x, gt.PoolingWarning | gt.SamplingWarning) for x in pooled.warnings)


@pytest.mark.parametrize("prior", [gt.Prior(gt.Normal(0.2, 0.3)), "mdi"], ids=["normal", "mdi"])
def test_the_density_that_nuts_sees_is_the_models(frame, prior):
    """It is written in coordinates that are easy to sample, and here as the manual states it."""
    sites = [
        Site((x := estimate_tail(frame[name])).record, x, np.flatnonzero(frame[name].notna()))
        for name in frame.columns[:4]
    ]
    region = Posterior.of([x.estimate for x in sites], shape_correlation(sites), prior)
    joint, differences = region.joint, []

    def parameters(free):
        return np.hstack(region.shapes_at(free))

    for free in np.random.default_rng(0).normal(0, 0.5, (6, 6)) - [
        1.5 * (prior == "mdi"),
        *[0] * 5,
    ]:
        regional, spread, *gamma = parameters(free)
        steps = [parameters(free + step) - parameters(free - step) for step in 1e-6 * np.eye(6)]
        expected = -regional if prior == "mdi" else stats.norm(0.2, 0.3).logpdf(regional)
        expected += (
            np.log(spread * stats.t(4, scale=0.07).pdf(spread)) + np.linalg.slogdet(steps)[1]
        )
        expected += stats.norm(regional, spread).logpdf(gamma).sum()
        for power, marginal, shape in zip(
            joint.powers, region.marginals, gamma - region.lifts, strict=True
        ):
            expected += power * CubicSpline(marginal.knots, marginal.log_likelihood)(shape)
        expected -= 0.5 * (gamma - joint.shapes) @ joint.contrasts @ (gamma - joint.shapes)
        differences.append(sum(region.log_densities(free, region.data(), np)) - expected)
    assert np.ptp(differences) < 1e-5


def test_a_site_that_does_not_belong_is_named():
    with warnings.catch_warnings(record=True, action="always") as issued:
        pooled = gt.fit_pooled(simulated(shared=0.5, stray=0.7), chains=2, random_seed=0)
    assert [each.message for each in issued] == list(pooled.warnings)
    (warning,) = (each for each in pooled.warnings if isinstance(each, gt.PoolingWarning))
    assert "'site 1' does not seem to belong" in str(warning)
    assert "too mild" in str(warning)
    assert warning in pooled["site 1"].warnings
    assert pooled.regional().loc["spread", "lower"] > 0.08


def test_a_region_can_contradict_a_named_prior():
    def warns(prior):
        issued = pool(simulated(gamma=0.4), prior=prior).warnings
        return any(isinstance(each, gt.PriorWarning) for each in issued)

    assert warns("temperature")
    assert not warns("returns")


@pytest.mark.slow
def test_a_pymc_prior_bounds_the_regional_shape():
    import pymc as pm

    pooled = pool(simulated(gamma=0.05), prior=gt.Prior(pm.Uniform.dist(0.3, 0.4)))
    draws = pooled.idata.posterior["regional_gamma"]
    assert 0.3 < draws.min() < draws.median() < 0.35 < draws.max() < 0.4


def test_sites_that_cannot_be_fitted_are_left_out(pooled):
    assert len(pooled) == 10
    assert "constant" in pooled.left_out["dry"]
    assert "real numbers" in pooled.left_out["note"]
    assert str(pooled.warnings[0]).startswith("2 of 12 sites could not be fitted. At 'dry'")
    with pytest.raises(gt.TailError, match=r"left out.*constant"):
        pooled["dry"]
    with pytest.raises(gt.TailError, match="no fitted site"):
        pooled["nowhere"]


@pytest.mark.parametrize(
    ("name", "asked"),
    [
        ("quantile", ([0.999, RARE],)), ("expected_shortfall", (RARE,)), ("endpoint", ()),
        ("return_level", ([10, 100],)), ("check_return_levels", ([5, 50],)), ("summary", ()),
        ("return_period", (200,)), ("exceedance_probability", ([90, 200],)),
        ("predictive_quantile", (RARE,)),
    ],
)  # fmt: skip
def test_each_table_holds_each_sites_own_answer(pooled, name, asked):
    table = getattr(pooled, name)(*asked)
    assert table.index.unique("site").equals(pooled.sites)
    for site in pooled.sites[[0, -1]]:
        own = getattr(pooled[site], name)(*asked)
        np.testing.assert_array_equal(table.loc[site], own)
        assert list(table.loc[site].index) == list(own.index)


def test_values_by_site_and_values_that_some_sites_cannot_answer(pooled):
    levels = pooled.return_level(50, per="year")["median"].droplevel("years")
    np.testing.assert_allclose(pooled.return_period(levels, per="year")["median"], 50, rtol=0.02)
    assert len(pooled.exceedance_probability({"site 2": [40, 50], "site 3": 60})) == 3
    mild = pooled.exceedance_probability(20)["empirical"].droplevel("value")
    assert mild.to_dict() == {site: pooled[site].threshold > 20 for site in pooled}
    with pytest.warns(gt.DataWarning, match="Some rows are NaN. At '.*': A return period"):
        table = pooled.return_level([0.5, 50], per="year")["median"].unstack()
    assert table[0.5].isna().all()
    assert table[50].notna().all()
    for ask, message in [
        (lambda: pooled.quantile(0.01), "No site can answer"),
        (lambda: pooled.return_level(10, per="decade"), "per must be"),
        (lambda: pooled.return_period({"nowhere": 50}), "no fitted site"),
        (lambda: pooled.draws.return_period(levels), r"pooled\[site\].draws"),
    ]:
        with pytest.raises(gt.TailError, match=message):
            ask()


def test_draws_and_arviz(pooled):
    draws = pooled.draws.return_level([10, 100], per="year")
    assert draws.dims == ("chain", "draw", "site", "years")
    medians = draws.median(["chain", "draw"]).to_numpy().ravel()
    np.testing.assert_allclose(medians, pooled.return_level([10, 100], per="year")["median"])
    names = {row.partition("[")[0] for row in az.summary(pooled.idata).index}
    assert names == {"regional_gamma", "spread", "gamma", "sigma", "threshold"}


def test_the_prior_for_a_new_site(pooled):
    prior, draws = pooled.new_site_prior, pooled.idata.posterior
    new_shapes = np.random.default_rng(0).normal(draws["regional_gamma"], draws["spread"])
    assert prior.gamma.mean == pytest.approx(new_shapes.mean(), abs=0.01)
    assert new_shapes.std() < prior.gamma.sd < 2 * new_shapes.std()
    short = simulated(seed=5, years=2).iloc[:, 0]
    informed, alone = (quick_fit(short, prior=x).quantile(RARE) for x in (prior, None))
    assert widths(informed) < widths(alone)


def test_the_order_of_rows_the_container_and_the_sign_do_not_matter(frame, pooled):
    numbers = frame.iloc[:, :10].rename_axis(columns="gauge")
    expected = pooled.quantile(RARE).to_numpy()
    for table in (
        numbers.sample(frac=1, random_state=0),
        polars.from_pandas(numbers.reset_index()),
        xarray.DataArray(numbers).T,
    ):
        np.testing.assert_allclose(pool(table).quantile(RARE), expected, rtol=1e-9)
    lower = pool(-numbers, tail="lower").quantile(1 - RARE)
    np.testing.assert_allclose(-lower[["median", "upper", "lower"]], expected, rtol=1e-6)


def test_options_by_site(frame):
    pooled = pool(frame, k={"site 2": 70}, threshold=pd.Series({"site 3": 21.0}), bound=900)
    assert (pooled["site 2"].k, pooled["site 3"].threshold) == (70, 21)
    assert pooled["site 4"].k == estimate_tail(frame["site 4"]).k
    assert pooled.endpoint()["upper"].max() == 900


@pytest.mark.parametrize(
    ("change", "options", "message"),
    [
        (lambda x: x["site 2"], {}, "at least two sites"),
        (lambda x: x[["site 2", "dry"]], {}, "1 of the 2 can be fitted. At 'dry'"),
        (lambda x: x[["site 2", "site 2"]], {}, "name of its own"),
        (lambda x: x, {"k": {"nowhere": 50}}, "not in the table"),
        (lambda x: x, {"k": 2}, "k must be"),
        (lambda x: x, {"tail": "left"}, "tail must be"),
        (lambda x: x, {"prior": "rain"}, "'rainfall'"),
        (lambda x: x, {"prior": gt.Prior(sigma=lambda mle: "flat")}, "add_tail"),
    ],
)
def test_bad_input(frame, change, options, message):
    with pytest.raises(gt.TailError, match=message):
        gt.fit_pooled(change(frame), **options)


def test_what_is_printed(pooled):
    text, page = as_printed(pooled), pooled._repr_html_()
    assert f"as {pooled.effective_sites:.1f} independent ones" in text
    assert "leaves out 'dry' and 'note'" in text
    assert "&lt;b&gt;$1" in page
    assert "<b>$1" not in page
    assert "pooled with 9 other sites" in as_printed(pooled["site 2"])


def test_the_forest_plot_draws_both_tables(pooled):
    ax = gt.plot.forest(pooled, 100, per="year")
    ax.figure.canvas.draw()
    for bars, fits in zip(ax.collections, (pooled, pooled.separate), strict=True):
        ends = np.array(bars.get_segments())[:, :, 0]
        np.testing.assert_allclose(ends, fits.return_level(100, per="year")[["lower", "upper"]])
    assert [label.get_text() for label in ax.get_yticklabels()] == list(pooled)
    assert not ax.get_yticklabels()[0].get_parse_math()
    assert ax.get_xlabel() == "100-year annual level (mm)"
    shapes = pooled.summary().xs("gamma", level="parameter")["median"]
    np.testing.assert_allclose(gt.plot.forest(pooled).lines[0].get_xdata(), shapes)
    with pytest.raises(gt.TailError, match="fit_pooled"):
        gt.plot.forest(pooled["site 2"])


def test_the_report(pooled, tmp_path):
    with warnings.catch_warnings(action="error"):
        pooled.report(tmp_path / "region.html")
    page = (tmp_path / "region.html").read_text("utf-8")
    assert page.count("<img") == 2
    assert "Annual return levels" in page
    assert "could not be fitted" in page
    assert "<b>$1" not in page


def test_saving(pooled, tmp_path):
    pooled.save(tmp_path / "region.nc")
    loaded = gt.load(tmp_path / "region.nc")
    assert str(loaded) == str(pooled)
    assert (loaded.left_out, loaded.new_site_prior.gamma) == (
        pooled.left_out,
        pooled.new_site_prior.gamma,
    )
    for one, other in ((loaded, pooled), (loaded.separate, pooled.separate)):
        pd.testing.assert_frame_equal(*(x.return_level(100, per="year") for x in (one, other)))
    pd.testing.assert_frame_equal(loaded.correlation, pooled.correlation)
    pd.testing.assert_series_equal(loaded["site 5"].series, pooled["site 5"].series)
    assert list(az.from_netcdf(tmp_path / "region.nc").posterior["site"]) == list(pooled)
    pooled["site 2"].save(tmp_path / "site.nc")
    assert str(gt.load(tmp_path / "site.nc")) == str(pooled["site 2"])


@pytest.mark.parametrize("names", [range(10), [("river", x) for x in range(10)]], ids=str)
def test_names_that_are_not_text_survive_saving(names, tmp_path):
    pooled = pool(simulated(years=3).set_axis(pd.Index(names), axis=1), draws=50)
    pooled.save(tmp_path / "region.nc")
    assert list(gt.load(tmp_path / "region.nc")) == list(pooled) == list(names)
    assert pooled.draws.quantile(RARE).sizes["site"] == len(pooled.quantile(RARE)) == 10
    assert "Gamma at each site" in str(pooled)


def test_a_dead_gauge_does_not_stop_questions_by_site():
    frame = simulated().set_axis(range(10), axis=1)
    frame[10] = np.nan
    frame.columns = pd.RangeIndex(11)
    pooled = pool(frame, threshold=frame.quantile(0.97), draws=100)
    assert list(pooled.left_out) == [10]
    for values in (frame.max(), frame.max().to_xarray()):
        assert pooled.return_period(values).index.tolist() == list(frame.max()[:10].items())


def test_what_cannot_be_pooled_is_refused():
    frame = simulated()
    with pytest.raises(gt.TailError, match="function of it"):
        pool(frame, prior=gt.Prior(lambda mle: gt.Normal(mle.gamma, 0.1)))
    threshold = frame.iloc[:, 0].quantile(0.98)
    with pytest.raises(gt.TailError, match="only peaks"):
        pool(frame.where(frame > threshold).dropna(how="all"), threshold=threshold)


def test_whole_series_predict_a_site_with_no_gauge(tmp_path):
    region, rng = Region(0.3, memory=0.5, years=12), np.random.default_rng(0)
    frame, shapes = region.simulate(rng)
    # Less its location, a site's values are in proportion to its number.
    scatter, sites = rng.lognormal(0, 0.2, 10), {"number": np.arange(1, 11)}
    pooled = pool((frame - 10) * scatter, location="log(number)", sites=sites)
    slope, spread = pooled.coefficients().loc["log_location"].iloc[1:].to_dict("records")
    assert slope["lower"] < 1 < slope["upper"]
    assert spread["lower"] < 0.2 < spread["upper"]
    new = pooled.predict({"number": [5]})
    for table, truth in (
        (new.return_level(10, per="year"), region.annual_level(10, shapes)[4] - 10),
        (new.quantile(0.999), region.level(0.001, shapes)[4] - 10),
    ):
        median, lower, upper = table.iloc[0]
        assert median == pytest.approx(truth, rel=0.2)
        assert 1.8 < upper / lower < 5
    year, event, value = (
        new.draws.return_level(20, per=x) for x in ("year", "event", "observation")
    )
    assert ((year < event) & (event <= value * (1 + 1e-9))).all()
    pooled.save(tmp_path / "region.nc")
    assert str(gt.load(tmp_path / "region.nc").predict({"number": [5]})) == str(new)
    with pytest.warns(gt.ExtrapolationWarning):
        pooled.predict({"number": [11]})
    with pytest.raises(gt.TailError, match="not in the fitted tail"):
        new.quantile(0.5)


def test_the_shapes_of_whole_series_may_follow_a_formula():
    x, rng = np.linspace(-1, 1, 10), np.random.default_rng(0)
    frame = pd.DataFrame(stats.genpareto.rvs(0.1 + 0.25 * x, size=(8000, 10), random_state=rng))
    pooled = pool(frame, shape="x", sites={"x": x})
    slope = pooled.coefficients().loc[("gamma", "x")]
    assert 0.1 < slope["lower"] < 0.25 < slope["upper"] < 0.4
    assert pooled.regional().loc["spread", "median"] < 0.1
    fixed = pool(frame, shape="offset(0.25 * x)", sites={"x": x})
    np.testing.assert_allclose(
        fixed.summary().xs("gamma", level=1)["median"], 0.1 + 0.25 * x, atol=0.1
    )
