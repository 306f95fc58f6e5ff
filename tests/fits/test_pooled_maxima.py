"""Regions of annual extremes. Most have one slope, so that NUTS compiles once."""

import warnings

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import polars
import pytest
from scipy import stats

import gp_tail as gt
from regions import Catchments
from tests.helpers import as_printed, ignoring_warnings

REGION = Catchments(0.4, sites=14)
MAXIMA, TRUTH = REGION.simulate(np.random.default_rng(0))
SITES = TRUTH[["area"]]


def pool(maxima=MAXIMA, **options):
    usual = {"location": "log(area)", "sites": SITES, "draws": 400, "chains": 1, "random_seed": 0}
    return gt.fit_pooled(maxima, **usual | options)


def share_held(table, truth):
    return np.mean((table["lower"].to_numpy() <= truth) & (truth <= table["upper"].to_numpy()))


def log_widths(table):
    return np.log(table["upper"] / table["lower"]).to_numpy()


@pytest.fixture(autouse=True)
def _quiet_and_tidy():
    with ignoring_warnings():
        yield
    plt.close("all")


@pytest.fixture(scope="module")
def region():
    with ignoring_warnings():
        return pool()


def test_it_finds_the_formula_and_narrows_each_site(region):
    found, levels = region.coefficients().loc["log_location"], region.return_level(100)
    line = stats.linregress(np.log(TRUTH["area"]), np.log(TRUTH["mu"] + TRUTH["sigma"]))
    assert found.loc["log(area)", "median"] == pytest.approx(line.slope, abs=line.stderr)
    assert share_held(found.tail(1), 0.3) == 1
    assert share_held(levels, REGION.level(0.01, TRUTH)) > 0.8
    assert np.median(log_widths(levels) / log_widths(region.separate.return_level(100))) < 0.9
    assert levels.attrs["per"] == "year"
    assert not region.idata.sample_stats["diverging"].any()


def test_a_prediction_carries_the_scatter_between_sites(region):
    others = REGION.parameters(300, np.random.default_rng(1))
    levels = region.predict(others).return_level(10)
    assert 0.88 < share_held(levels, REGION.level(0.1, others)) <= 1
    assert np.median(log_widths(levels)) == pytest.approx(4 * 0.35, rel=0.35)
    # A site's answer does not depend on its company.
    pd.testing.assert_frame_equal(
        region.predict(others.iloc[[7]]).return_level(10), levels.iloc[[7]], check_index_type=False
    )


def test_a_prediction_follows_scipy_and_its_own_inverse(region):
    new = region.predict({"area": 200.0})
    site = new[0].summary()
    assert list(site.index) == ["gamma", "sigma", "mu"]
    level = new.predictive_quantile(0.99).item()
    assert new.draws.exceedance_probability(level).mean() == pytest.approx(0.01)
    drawn = region.idata.posterior.sel(site="site 3")
    expected = stats.genextreme.isf(0.02, -drawn["gamma"], drawn["mu"], drawn["sigma"])
    np.testing.assert_allclose(region["site 3"].draws.return_level(50)[..., 0], expected)


def test_a_prediction_warns_only_outside_the_descriptors_range(region):
    low, high = SITES["area"].min(), SITES["area"].max()
    with warnings.catch_warnings(action="error"):
        region.predict({"area": [low, high]}).return_level(100)
    asked = pd.DataFrame({"area": [100, 1.01 * high, np.nan]}, ["in", "out", "blank"])
    with (
        pytest.warns(gt.ExtrapolationWarning, match="At 'out': Its area is .* outside the range"),
        pytest.warns(gt.DataWarning, match="At 'blank': Its descriptor 'area' is missing"),
    ):
        new = region.predict(asked)
    assert (list(new), list(new.left_out)) == (["in", "out"], ["blank"])
    with pytest.warns(gt.ExtrapolationWarning):
        new.return_level(100)
    for table, message in [
        (None, "uses 'area'"), ({"size": [1]}, "uses 'area'"), ({"area": [0.0]}, "not a finite"),
        ({"area": [np.nan]}, "No site can"), ({"area": ["big"]}, "holds numbers"), ([5], "a table"),
    ]:  # fmt: skip
        with pytest.raises(gt.TailError, match=message):
            region.predict(table)


def test_copies_of_one_site_say_no_more_than_it_does():
    one = MAXIMA.iloc[:, 0]
    copies = pd.DataFrame(np.outer(one, SITES["area"] ** 0.7), MAXIMA.index, MAXIMA.columns)
    region, alone = pool(copies, draws=1000), gt.fit_maxima(one, sampler="direct", random_seed=0)
    assert region.effective_sites < 1.05
    ratios = log_widths(region.return_level(30)) / log_widths(alone.return_level(30))
    assert 0.75 < np.median(ratios) < 1.3


def test_shared_storms_do_not_bias_the_levels():
    """A site's own errors grow with its estimates, which once passed for news of the storms."""
    shared, errors = Catchments(0.6, sites=14, years=12), []
    for seed in range(8):
        maxima, truth = shared.simulate(np.random.default_rng(seed))
        levels = pool(maxima, sites=truth, draws=100).return_level(100)["median"]
        errors.append(np.log(levels / shared.level(0.01, truth)).mean())
    assert abs(np.mean(errors)) < 0.2


def test_the_order_and_the_container_of_the_tables_do_not_matter(region):
    shuffled = SITES.sample(frac=1, random_state=0).rename_axis("gauge")
    by_year = MAXIMA.rename_axis("year")
    for maxima, sites in [
        (MAXIMA[::-1], shuffled),
        (polars.from_pandas(by_year.reset_index()), polars.from_pandas(shuffled.reset_index())),
        (by_year.set_axis(pd.date_range("1951", periods=30, freq="YE")), shuffled["area"]),
        (MAXIMA.to_numpy(), {"area": SITES["area"].to_numpy()}),
        (by_year.to_xarray(), {"area": SITES["area"].to_numpy()}),
    ]:
        np.testing.assert_allclose(
            pool(maxima, sites=sites).return_level(50), region.return_level(50), rtol=1e-9
        )


def test_gauge_numbers_match_with_or_without_their_zeros(region):
    numbers = 1013500 + 1000 * np.arange(14)
    sites = SITES.assign(station=numbers).iloc[::-1].reset_index(drop=True)
    found = pool(MAXIMA.set_axis([f"{x:08d}" for x in numbers], axis=1), sites=sites)
    np.testing.assert_allclose(found.return_level(50), region.return_level(50), rtol=1e-9)
    assert list(found.predict(sites.head(2))) == sites["station"].head(2).tolist()


@pytest.mark.parametrize("factor", [1e-9, 1e9])
def test_answers_follow_the_units(region, factor):
    np.testing.assert_allclose(
        pool(factor * MAXIMA).return_level(20)["median"] / factor,
        region.return_level(20)["median"],
        rtol=0.05,
    )


def test_cold_winters_are_a_lower_tail_with_negative_values():
    rng, height = np.random.default_rng(0), np.linspace(0, 2000, 14)
    mu = 2 - 0.006 * height + rng.normal(0, 1, 14)
    cold = pd.DataFrame(
        -stats.genextreme.rvs(0.25, -mu, 3, (60, 14), random_state=rng), range(1961, 2021)
    )
    region = pool(cold.round(), location="height", sites={"height": height}, tail="lower")
    assert region.link == "identity"
    assert share_held(region.coefficients().loc[[("location", "height")]], -0.006) == 1
    assert share_held(region.return_level(50), -stats.genextreme.isf(0.02, 0.25, -mu, 3)) > 0.8
    assert (region.draws.endpoint().max(["chain", "draw", "tail"]) < cold.round().min()).all()
    assert region.predict({"height": 1000}).return_level(50)["upper"].item() < -4


def test_rivers_with_dry_years_and_very_short_records():
    arid = Catchments(0.2, gamma=0.3, variation=1.6, sites=14, years=40)
    maxima, truth = arid.simulate(np.random.default_rng(0))
    assert (maxima == 0).mean().mean() > 0.1
    maxima.iloc[1:, 0] = maxima.iloc[3:, 1] = np.nan
    maxima["site 3"], maxima["site 4"], truth.loc["site 5", "area"] = 0.0, np.nan, np.nan
    region = pool(maxima, sites=truth.drop("site 6"))
    assert set(region.left_out) == {"site 3", "site 4", "site 5", "site 6"}
    levels = region.return_level(20)
    assert share_held(levels, arid.level(0.05, truth.loc[region.sites])) >= 0.8
    assert log_widths(levels)[0] > np.median(log_widths(levels))
    assert region.draws.return_level(1.01).min() == 0


def test_low_flows_stop_at_zero():
    rng = np.random.default_rng(0)
    flows = np.maximum(1 - stats.genextreme.rvs(0.2, 0, 0.45, MAXIMA.shape, random_state=rng), 0)
    region = pool(0 * MAXIMA + flows * SITES["area"].to_numpy(), tail="lower")
    dry = region.exceedance_probability(0, per="year")
    assert share_held(dry, stats.genextreme.sf(1, 0.2, 0, 0.45)) > 0.8
    for asked in (region, region.predict({"area": 100})):
        assert asked.draws.return_level(500).min() == 0
        assert asked.draws.expected_shortfall(0.1).min() >= 0


def test_low_flows_stop_at_zero_when_fitted_alone_too():
    flows = np.random.default_rng(0).gamma(3, size=(15, 4))
    region = pool(MAXIMA.iloc[:15, :4] * 0 + flows, tail="lower", location=None, sites=None)
    assert region.separate.draws.return_level(1000).min() >= 0
    with pytest.raises(gt.TailError, match="would count for nothing"):
        region.predict({"area": [85]})


def test_a_prediction_names_its_sites_and_shows_their_descriptors(region):
    new = region.predict(pd.DataFrame({"name": ["bridge", "dam"], "area": [85.0, 912.5]}))
    assert list(new) == ["bridge", "dam"]
    assert "912.5" in str(new)
    assert 'follows "log(area)"' in str(new)


def test_a_category_and_an_offset():
    rock = np.where(np.arange(14) % 2, "chalk", "clay")
    region = pool(
        MAXIMA * np.where(rock == "clay", 5, 1),
        location="offset(0.75 * log(area)) + rock",
        sites=SITES.assign(rock=rock),
    )
    assert share_held(region.coefficients().loc[[("log_location", "rock[T.clay]")]], np.log(5)) == 1
    clay, chalk = region.predict({"area": [99, 99], "rock": ["clay", "chalk"]}).quantile(0.5)[
        "median"
    ]
    assert clay / chalk == pytest.approx(5, rel=0.35)
    with pytest.raises(gt.TailError, match="no category 'sand'"):
        region.predict({"area": 99, "rock": "sand"})


def test_a_stuck_gauge_does_not_spoil_the_region_and_a_code_is_named(region):
    stuck = MAXIMA.copy()
    stuck.iloc[2:, 0] = stuck.iloc[:2, 0].min() / 2
    ratios = (pool(stuck).return_level(100) / region.return_level(100))["median"]
    assert ratios.between(0.7, 1.4).iloc[1:].all()
    stuck.iloc[5, 1] = 9999999
    with pytest.warns(gt.DataWarning, match="At 'site 2': The value in 1956 is"):
        pool(stuck, draws=20)


def test_a_stray_site_and_a_trend_are_named(region):
    assert not [x for x in region.warnings if not isinstance(x, gt.SamplingWarning)]
    with pytest.warns(gt.PoolingWarning, match="At 'site 2': Its extremes are far larger"):
        pool(MAXIMA.assign(**{"site 2": 35 * MAXIMA["site 2"]}))
    with pytest.warns(gt.StationarityWarning):
        pool(MAXIMA.mul(np.linspace(1, 3, 30), axis=0))


@pytest.mark.parametrize(
    ("maxima", "options", "message"),
    [
        (MAXIMA, {"sites": None}, "give sites"),
        (MAXIMA, {"location": None}, "No formula uses"),
        (MAXIMA, {"location": "height"}, "not among the columns"),
        (MAXIMA, {"location": "__import__('os')"}, "cannot use"),
        (MAXIMA, {"shape": "s(area, df=3)"}, "smooth term"),
        (MAXIMA, {"scale": "area + I(2 * area)"}, "collinear"),
        (MAXIMA, {"sites": SITES.rename(index=str.upper)}, "cannot be matched"),
        (MAXIMA, {"sites": SITES.rename(index=str.upper).reset_index()}, "cannot be matched"),
        (MAXIMA, {"sites": pd.concat([SITES, SITES.head(1)])}, "several rows"),
        (MAXIMA, {"link": "logit"}, "link must be"),
        (MAXIMA, {"annual": True, "k": 10}, "for whole series"),
        (MAXIMA, {"bound": {"site 1": 5}}, "one bound"),
        (MAXIMA, {"prior": gt.Prior(return_levels={9: gt.Normal(1, 1)})}, "prior for gamma"),
        (MAXIMA.iloc[:, :3], {}, "at least 4 sites"),
        (MAXIMA.head(3), {}, "5 different"),
        (MAXIMA.iloc[[0, 0, 1]], {}, "1951 has several rows"),
        (MAXIMA.to_numpy()[:15], {"sites": None, "location": None}, "If the rows are years"),
        (MAXIMA - 50, {"link": "log"}, "never negative"),
        (MAXIMA.replace(MAXIMA.iloc[3, 3], -999), {}, "If that marks a gap"),
    ],
    ids=lambda x: x if isinstance(x, str) else "",
)
def test_bad_input(maxima, options, message):
    with pytest.raises(gt.TailError, match=message):
        pool(maxima, **options)


def test_a_short_table_with_no_labels_is_doubted():
    with pytest.warns(gt.DataWarning, match="If the rows are years"):
        pool(MAXIMA.to_numpy()[:, :10], sites=None, location=None, draws=20)


def test_whole_series_give_their_water_years():
    days = pd.date_range("2000-10-01", "2015-09-30")
    daily = pd.DataFrame(np.random.default_rng(0).gumbel(9, 1, (len(days), 14)), days, SITES.index)
    daily.iloc[:200, 0] = np.nan
    region = pool(daily, annual=True, year_start=10)
    expected = daily["site 1"].groupby(days.to_period("Y-SEP").year).max().iloc[1:]
    assert region["site 1"].annual_extremes()["value"].to_dict() == expected.to_dict()
    assert "begins in October" in as_printed(region)


def test_a_loaded_region_still_predicts(region, tmp_path):
    region.save(tmp_path / "region.nc")
    loaded, asked = gt.load(tmp_path / "region.nc"), {"area": [30, 900]}
    assert str(loaded.predict(asked)) == str(region.predict(asked))
    pd.testing.assert_frame_equal(loaded.coefficients(), region.coefficients())
    assert str(loaded["site 2"]) == str(region["site 2"])


def test_the_plots_draw_the_tables(region):
    new = region.predict({"area": [30, 900]})
    for asked in (region, new):
        bars = np.array(gt.plot.forest(asked, 100).collections[0].get_segments())[:, :, 0]
        np.testing.assert_allclose(bars, asked.return_level(100)[["lower", "upper"]])
    points = gt.plot.predicted_levels(region).lines[1].get_xydata()
    np.testing.assert_allclose(points[:, 0], region.predict(SITES).return_level(10)["median"])
    np.testing.assert_allclose(points[:, 1], region.return_level(10)["median"])
    for site in (region["site 2"], new[0]):
        curve = gt.plot.return_levels(site, longest=100).lines[0].get_ydata()
        assert curve[-1] == pytest.approx(site.return_level(100)["median"].item())
    assert len(gt.plot.qq(region["site 2"]).lines[1].get_ydata()) == 30


@pytest.mark.slow
def test_the_reports(region, tmp_path):
    new = region.predict(pd.DataFrame({"area": [30]}, ["<b>$new"]))
    for result, pictures in ((region, 3), (new, 1), (region["site 2"], 2), (new["<b>$new"], 1)):
        result.report(tmp_path / "page.html")
        page = (tmp_path / "page.html").read_text("utf-8")
        assert page.count("<img") == pictures
        assert "<b>$new" not in page
