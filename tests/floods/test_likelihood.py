"""Values, intervals and bounds in one likelihood, against SciPy and quadrature."""

import numpy as np
import pandas as pd
import pytensor
import pytensor.tensor as pt
import pytest
from scipy import optimize, stats

import gp_tail as gt
from gp_tail.model.slopes import largest
from gp_tail.series.censoring import low_flood_threshold
from tests.covariates.climates import DATES, NOISE, fit_maxima, gev_sample
from tests.helpers import quick_fit

PEAKS = gev_sample(30)
OLD = gt.Historical(1851, 1950, 180, {1860: 230, 1880: (190, 260), 1900: None}, unlisted=2)


def evidence_of(law):
    """`PEAKS` censored below 90 and above 150, and `OLD`."""
    kept = PEAKS[(PEAKS >= 90) & (PEAKS < 150)]
    total = sum(law.logpdf(x) for x in (*kept, 230))
    total += (PEAKS < 90).sum() * law.logcdf(90) + (PEAKS >= 150).sum() * law.logsf(150)
    return total + 95 * law.logcdf(180) + 3 * law.logsf(180) + np.log(law.sf(190) - law.sf(260))


@pytest.mark.parametrize("sampler", ["direct", pytest.param("nuts", marks=pytest.mark.slow)])
def test_the_posterior_of_maxima_is_that_of_quadrature(sampler):
    axes = np.linspace(-0.6, 0.8, 40), np.linspace(75, 125, 35), np.linspace(2.2, 4.2, 30)
    shape, mu, log_sigma = grid = np.meshgrid(*axes, indexing="ij")
    law = stats.genextreme(-shape, mu, np.exp(log_sigma))
    with np.errstate(all="ignore"):
        weights = np.exp(evidence_of(law)) * stats.norm(400, 60).pdf(law.isf(1 / 500))
    fit = fit_maxima(
        PEAKS, historical=OLD, censor_below=90, censor_above=150, adjustment="none", draws=8000,
        prior=gt.Prior("flat", return_levels={500: gt.Normal(400, 60)}), sampler=sampler,
    )  # fmt: skip
    drawn = fit.idata.posterior
    for axis, draws in zip(grid, (drawn.gamma, drawn.mu, np.log(drawn.sigma)), strict=True):
        mean = np.average(axis, weights=weights)
        spread = np.sqrt(np.average((axis - mean) ** 2, weights=weights))
        assert float(draws.mean()) == pytest.approx(mean, abs=0.06 * spread)
        assert float(draws.std()) == pytest.approx(spread, rel=0.05)


def test_the_likelihoods_maximum_is_scipys():
    mle = fit_maxima(PEAKS, historical=OLD, censor_below=90, censor_above=150).mle
    best = optimize.minimize(
        lambda x: -evidence_of(stats.genextreme(-x[0], *x[1:])),
        [0.1, 100, 20],
        method="Nelder-Mead",
    )
    assert [mle.gamma, mle.sigma] == pytest.approx(best.x[::2], rel=2e-3)
    assert mle.log_likelihood == pytest.approx(-best.fun, abs=1e-4)


def test_a_lower_tail_mirrors_an_upper_one():
    mirrored = gt.Historical(
        1851, 1950, -180, {1860: -230, 1880: (-260, -190), 1900: None}, unlisted=2
    )
    low = fit_maxima(-PEAKS, historical=mirrored, tail="lower").return_level(100)
    high = fit_maxima(PEAKS, historical=OLD).return_level(100)
    np.testing.assert_allclose(-low[["median", "upper", "lower"]], high, rtol=1e-4)


def test_an_incomplete_year_has_the_maximum_of_the_part_that_was_seen():
    series = pd.Series(NOISE.rvs(DATES.size, random_state=0), DATES)
    series["2005-01-10"], series["2005-07":"2005-12"] = 30, np.nan
    series["2010"], series["2010-07":"2010-12"] = series["2010"] - 5, np.nan
    by_year = series.groupby(DATES.year)
    whole = by_year.max().drop([2005, 2010])
    share = ((by_year.idxmax()[whole.index].dt.month <= 6).sum() + 181.25 / 365.25) / (
        whole.size + 1
    )

    def cost(x):
        law = stats.genextreme(-x[0], *x[1:])
        large = np.log(np.diff(law.cdf([30 - 1e-4, 30 + 1e-4]) ** share)[0])
        return -law.logpdf(whole).sum() - large - share * law.logcdf(whole.median())

    best, fit = optimize.minimize(cost, [0.1, 8, 2], method="Nelder-Mead"), fit_maxima(series)
    assert [fit.mle.gamma, fit.mle.sigma] == pytest.approx(best.x[::2], rel=5e-3)
    shown = fit.evidence.loc["An incomplete year"].iloc[0].tolist()
    assert shown == ["2005", 1, f"30, in {share:.0%} of the season"]


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"distribution": "lp3"},
        {"censor_below": 15},
        {"censor_above": 40},
        {"location": "trend"},
        {"location": "trend", "link": "log"},
    ],
    ids=str,
)
def test_a_year_that_missed_the_season_changes_nothing(options):
    is_wet = DATES.month.isin([5, 6])
    series = pd.Series(is_wet * stats.lognorm(0.5, 0, 6).rvs(DATES.size, random_state=1), DATES)
    part, none = (
        fit_maxima(series.mask((DATES.year == 2005) & (DATES.month > last)), **options).mle
        for last in (3, 0)
    )
    assert part.sigma == pytest.approx(none.sigma, rel=2e-3)
    assert part.log_likelihood == pytest.approx(none.log_likelihood, abs=0.02)


@pytest.mark.parametrize("options", [{"bound": 0}, {"distribution": "lp3"}], ids=str)
def test_an_incomplete_year_may_run_dry(options):
    series = pd.Series(stats.lognorm(0.5, 0, 6).rvs(DATES.size, random_state=1), DATES)
    series["2005-07":"2005-12"] = np.nan
    usual = fit_maxima(series, tail="lower", **options).return_level(100)["median"].item()
    series["2005-03-01"] = 0
    assert (
        0 < fit_maxima(series, tail="lower", **options).return_level(100)["median"].item() < usual
    )


@pytest.mark.parametrize("limits", [30.0, np.resize([15, 30, np.nan], 400)], ids=["one", "each"])
def test_capped_claims_have_scipys_maximum_likelihood(limits):
    claims = np.fmin(stats.genpareto(0.5, 10, 5).rvs(400, random_state=0), limits)
    fit = quick_fit(claims, threshold=10, record_years=20, censor_above=limits)
    data = stats.CensoredData.right_censored(claims - 10, claims >= limits)
    gamma, _, sigma = stats.genpareto.fit(data, 0.5, floc=0, scale=5)
    assert [fit.mle.gamma, fit.mle.sigma] == pytest.approx([gamma, sigma], rel=2e-3)
    _, lower, upper = fit.quantile(0.999).iloc[0, :3]
    assert 30 < lower < stats.genpareto(0.5, 10, 5).ppf(0.999) < upper


def test_ties_at_the_maximum_point_to_censoring():
    series = pd.Series(NOISE.rvs(DATES.size, random_state=0), DATES).clip(upper=9)
    assert "censor_above" in " ".join(map(str, quick_fit(series).warnings))
    assert "stop at" not in " ".join(map(str, quick_fit(series, censor_above=9).warnings))


def test_a_long_history_narrows_a_series_level_around_the_truth():
    rng = np.random.default_rng(0)
    series = pd.Series(NOISE.rvs(DATES.size, random_state=rng), DATES)
    old = pd.Series(NOISE.ppf(rng.uniform(size=1000) ** (1 / 365.25)), range(900, 1900))
    seen, truth = NOISE.ppf(np.array([0.98, 0.99]) ** (1 / 365.25))
    alone, helped = (
        quick_fit(series, historical=x).return_level(100, per="year").iloc[0]
        for x in (None, gt.Historical(900, 1899, seen, old[old > seen]))
    )
    assert helped["lower"] < truth < helped["upper"]
    assert np.ptp(helped) < np.ptp(alone) / 2


def test_a_sharp_prior_on_a_series_level_sets_that_level():
    series = pd.Series(NOISE.rvs(DATES.size, random_state=0), DATES)
    fit = quick_fit(series, prior=gt.Prior(return_levels={100: gt.Normal(20, 0.5)}))
    assert fit.return_level(100, per="year").iloc[0].tolist() == pytest.approx(
        [20, 19, 21], abs=0.3
    )


def test_zeros_are_censored_for_log_pearson():
    least = PEAKS.nsmallest(3)
    dry = fit_maxima(PEAKS.mask(least.iloc[-1] > PEAKS, 0), distribution="lp3")
    censored = fit_maxima(PEAKS, distribution="lp3", censor_below=least.iloc[-1])
    assert dry.mle.log_likelihood == pytest.approx(censored.mle.log_likelihood, abs=1e-4)


def test_the_grubbs_beck_test_finds_low_floods_and_seldom_invents_them():
    samples = np.sort(np.random.default_rng(0).lognormal(size=(200, 40)))
    # Its two sweeps have levels of 10% and, for each of 20 ranks, 0.5%.
    assert 0.05 < np.mean([low_flood_threshold(x) > x[0] for x in samples]) < 0.2
    samples[:, :5] /= 1000
    assert all(low_flood_threshold(x) >= x[5] for x in samples)


def test_terms_that_tie_share_the_gradient_of_the_largest():
    x = pt.scalar()
    slope = pytensor.grad(largest(x * np.array([1.0, 3, 3]), pt), x)
    assert slope.eval({x: 2.0}, mode="FAST_COMPILE") == 3


def test_one_far_value_does_not_strand_the_search_for_the_maximum():
    peaks = gev_sample(15).where(lambda x: x.index != 1955, 1e5)
    shape, mu, sigma = stats.genextreme.fit(peaks, -1, loc=100, scale=20)
    expected = stats.genextreme(shape, mu, sigma).logpdf(peaks).sum()
    assert fit_maxima(peaks).mle.log_likelihood == pytest.approx(expected, abs=1e-3)


@pytest.mark.parametrize("sampler", ["direct", pytest.param("nuts", marks=pytest.mark.slow)])
def test_a_history_of_no_weight_leaves_the_posterior_as_it_was(sampler):
    """In some records the threshold's error is all but fixed by those of γ and σ."""
    samples = (100 + 30 * NOISE.rvs(90, random_state=seed) for seed in range(40))
    plain = min(
        (quick_fit(x, threshold=100, record_years=30) for x in samples),
        key=lambda fit: fit.estimate.affine_map.threshold_sd,
    )
    assert plain.estimate.affine_map.threshold_sd < 1e-3
    idle = quick_fit(
        plain.series, threshold=100, record_years=30, sampler=sampler,
        historical=gt.Historical(1900, 1900, 1e6),
    )  # fmt: skip
    np.testing.assert_allclose(idle.quantile(0.99), plain.quantile(0.99), rtol=0.06)
