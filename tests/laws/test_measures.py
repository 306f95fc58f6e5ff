import numpy as np
import pytest
from scipy import integrate, stats

import gp_tail as gt
from tests import reference


def direct_fit(gamma=0.2, **options):
    return gt.fit(reference.clustered(gamma), k=100, sampler="direct", random_seed=0, **options)


def tails(fit):
    """SciPy's distribution of an exceedance, for every draw."""
    draws = fit.idata.posterior
    threshold = draws["threshold"].values if "threshold" in draws else fit.threshold
    return stats.genpareto(draws["gamma"].values, threshold, draws["sigma"].values)


@pytest.mark.parametrize("adjustment", ["none", "calibrated"])
def test_quantiles_and_probabilities_match_scipy(adjustment):
    fit = direct_fit(adjustment=adjustment)
    expected = tails(fit).isf(0.001 / 0.05)
    np.testing.assert_allclose(fit.draws.quantile(0.999).sel(level=0.999), expected, rtol=1e-10)
    np.testing.assert_allclose(
        fit.quantile(0.999, prob=0.9).loc[0.999], np.quantile(expected, [0.5, 0.05, 0.95])
    )
    chances = fit.draws.exceedance_probability(20.0).sel(value=20)
    np.testing.assert_allclose(chances, 0.05 * tails(fit).sf(20), rtol=1e-9)


def test_the_papers_refinement():
    fit = direct_fit(adjustment="cholesky")
    gamma, sigma, hazard = fit.mle.gamma, fit.mle.sigma, np.log(50)
    h = np.expm1(gamma * hazard) / gamma
    g = np.array([(hazard * np.exp(gamma * hazard) - h) / gamma, h, 1])
    r, j, k = reference.functionals(reference.clustered(), 100, gamma, fit.block)
    covariance = reference.covariance(gamma, r, j, k)
    factor = np.sqrt(g @ covariance @ g / (g[:2] @ covariance[:2, :2] @ g[:2]))
    centre = fit.threshold + sigma * h
    expected = centre + factor * (tails(fit).isf(0.02) - centre)
    np.testing.assert_allclose(fit.draws.quantile(0.999)[..., 0], expected, rtol=1e-9)
    assert np.isfinite(fit.quantile(0.95)).all(axis=None)

    error = sigma * np.sqrt(g @ covariance @ g / 100)
    reach = stats.norm.isf(0.025) * error
    np.testing.assert_allclose(
        fit.frequentist.quantile(0.999).loc[0.999], [centre, centre - reach, centre + reach, error]
    )
    errors = np.sqrt(covariance.diagonal()[:2] / 100) * [1, sigma]
    np.testing.assert_allclose(fit.frequentist.summary()["standard_error"], errors)
    edge = np.array(fit.frequentist.region(0.9).boundary()).T - [gamma, sigma]
    edge /= [1, sigma]
    distances = 100 * np.einsum("pi,ij,pj->p", edge, np.linalg.inv(covariance[:2, :2]), edge)
    np.testing.assert_allclose(distances, stats.chi2(2).ppf(0.9))


def test_calibrated_quantiles_never_cross():
    draws = direct_fit().draws.quantile(1 - np.geomspace(0.05, 1e-9, 30))
    assert (draws.diff("level") >= 0).all()


def test_expected_shortfall_is_the_mean_of_the_quantiles_beyond():
    fit = direct_fit(gamma=0.0)
    shapes, threshold, scale = (x[0, :5] for x in tails(fit).args)
    some = stats.genpareto(shapes, threshold, scale)
    mean = integrate.quad_vec(lambda z: some.isf(0.02 * np.exp(-z)) * np.exp(-z), 0, 200)[0]
    np.testing.assert_allclose(fit.draws.expected_shortfall(0.999)[0, :5, 0], mean, rtol=1e-7)


@pytest.mark.parametrize("interval", ["equal-tailed", "hdi"])
@pytest.mark.parametrize("adjustment", ["cholesky", "calibrated"])
def test_an_infinite_shortfall_is_reported(adjustment, interval):
    fit = direct_fit(gamma=1.0, adjustment=adjustment)
    heavy = fit.idata.posterior["gamma"].values >= 1
    with pytest.warns(gt.InfiniteShortfallWarning, match=f"{heavy.mean():.1%}"):
        table = fit.expected_shortfall(0.999, interval=interval)
    assert 0 < table["lower"].item() < table["upper"].item() == np.inf
    assert table.attrs["infinite_share"] == [heavy.mean()]
    np.testing.assert_array_equal(np.isinf(fit.draws.expected_shortfall(0.999)[..., 0]), heavy)


def test_the_endpoint_is_never_inside_the_data():
    fit, largest = direct_fit(gamma=-0.25), reference.clustered(-0.25).max()
    unfloored = tails(fit).support()[1]
    assert (unfloored < largest).any()
    np.testing.assert_allclose(fit.draws.endpoint()[..., 0], np.maximum(unfloored, largest))
    assert fit.endpoint()["lower"].item() < 4 < fit.endpoint()["upper"].item()


def test_the_predictive_quantile_has_the_asked_probability():
    fit = direct_fit()
    value = fit.predictive_quantile([0.9999]).loc[0.9999]
    assert 0.05 * tails(fit).sf(value).mean() == pytest.approx(1e-4, rel=1e-8)
    assert value > fit.quantile(0.9999)["median"].item()


def test_the_region_holds_its_share_of_the_draws():
    fit = direct_fit()
    draws, region = fit.idata.posterior, fit.region(0.8)
    assert region.contains(draws["gamma"], draws["sigma"]).mean() == pytest.approx(0.8, abs=0.03)
    assert region.contains(fit.mle.gamma, fit.mle.sigma) is True
    assert region.contains(3.0, fit.mle.sigma) is False
    assert region.contains(fit.mle.gamma, -1.0) is False
