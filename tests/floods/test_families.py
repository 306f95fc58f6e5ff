"""Each family of annual extremes against SciPy's own."""

import numpy as np
import pytest
from scipy import integrate, stats

import gp_tail as gt
from gp_tail.tail.families import FAMILIES
from tests.covariates.climates import fit_maxima, gev_sample
from tests.helpers import as_printed, ignoring_warnings

STANDARD = {
    "gev": lambda shape: stats.genextreme(-shape),
    "gumbel": lambda _: stats.gumbel_r(),
    "glo": lambda shape: stats.fisk(1 / shape, -1 / shape, 1 / shape),
    "lp3": stats.pearson3,
}
CASES = [("gev", -0.3), ("gev", 0.4), ("gumbel", 0.0), ("glo", 0.3), ("lp3", -1.2), ("lp3", 0.6)]
CHANCES = np.array([1e-3, 0.1, 0.5, 0.9, 0.999, 1 - 1e-6])


@pytest.mark.parametrize(("name", "shape"), CASES)
def test_densities_chances_and_levels(name, shape):
    family, law, shape = FAMILIES[name](1), STANDARD[name](shape), np.array(shape)
    z, rates = law.ppf(CHANCES), -np.log(CHANCES)
    np.testing.assert_allclose(family.log_density(shape, z, np), law.logpdf(z), atol=1e-6)
    np.testing.assert_allclose(family.rate(shape, z), rates, rtol=1e-6)
    np.testing.assert_allclose(family.score(shape, rates), z, atol=1e-7)
    numbers = family.score_numbers(rates[2:5])
    np.testing.assert_allclose(family.fixed_score(shape, numbers, np), z[2:5], atol=1e-3)
    # The likelihood of log-Pearson III takes its chances from a saddlepoint formula.
    tolerance = 0.015 if name == "lp3" else 1e-6
    np.testing.assert_allclose(-family.log_cdf(shape, z, np), rates, rtol=tolerance)
    between = family.log_between(shape, z[[1, 3]], np.ones(2), np)
    assert np.exp(between) == pytest.approx(0.8, rel=tolerance)


@pytest.mark.parametrize(("name", "shape"), CASES)
def test_shortfalls_are_those_of_quadrature(name, shape):
    family, law = FAMILIES[name](1), STANDARD[name](shape)
    expected, _ = integrate.quad(lambda p: family.outer(2 + 0.2 * law.isf(p)), 0, 0.05)
    found = family.partial_mean(*np.array([[shape], [2], [0.2], [-np.log(0.95)]]))
    assert found == pytest.approx(expected, rel=1e-5)


@pytest.mark.parametrize("tail", ["upper", "lower"])
def test_log_pearson_answers_are_scipys_for_each_draw(tail):
    fit = fit_maxima(gev_sample(), distribution="lp3", tail=tail, draws=50)
    law = stats.pearson3(*(fit.idata.posterior[x].to_numpy()[0] for x in ("skew", "mu", "sigma")))
    expected = 10 ** law.ppf(0.99 if tail == "upper" else 0.01)
    np.testing.assert_allclose(np.ravel(fit.draws.return_level(100)), expected, rtol=1e-3)
    assert "not the expected moments algorithm of Bulletin 17C" in as_printed(fit)


def test_maximum_likelihood_is_scipys():
    peaks = gev_sample(80)
    gumbel = fit_maxima(peaks, distribution="gumbel").mle
    expected = stats.gumbel_r(*stats.gumbel_r.fit(peaks))
    assert gumbel.log_likelihood == pytest.approx(expected.logpdf(peaks).sum(), abs=1e-4)
    logs = np.log10(peaks)
    height = stats.pearson3(*stats.pearson3.fit(logs)).logpdf(logs) - np.log(peaks * np.log(10))
    found = fit_maxima(peaks, distribution="lp3").mle.log_likelihood
    assert found == pytest.approx(height.sum(), abs=1e-3)


def test_a_regional_skew_weighs_as_its_error_says():
    flat, regional = (
        fit_maxima(gev_sample(), distribution="lp3", prior=x, draws=8000).idata.posterior["skew"]
        for x in (None, gt.Prior(skew=gt.Normal(0.2, 0.4)))
    )
    expected = np.average(flat, weights=stats.norm(0.2, 0.4).pdf(flat))
    assert float(regional.mean()) == pytest.approx(expected, abs=0.02)
    assert float(flat.mean()) > expected + 0.1


def test_compare_ranks_a_family_that_cannot_fit_last():
    peaks = gev_sample(100, 0.5)
    fits = {name: fit_maxima(peaks, distribution=name) for name in ("gumbel", "gev", "lp3")}
    with ignoring_warnings():
        assert gt.compare(fits).index[-1] == "gumbel"


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"distribution": "weibull"}, "distribution"),
        ({"prior": gt.Prior(skew=gt.Normal(0, 1))}, "skew"),
        ({"distribution": "lp3", "annual_peaks": gev_sample() - 100}, "not negative"),
    ],
)
def test_refusals(options, words):
    with pytest.raises(gt.TailError, match=words):
        fit_maxima(**{"annual_peaks": gev_sample()} | options)
