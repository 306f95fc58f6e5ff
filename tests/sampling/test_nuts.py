from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pymc as pm
import pytest
from scipy import stats

import gp_tail as gt
from gp_tail.model import graph
from gp_tail.sampling.diagnostics import warnings_about_chains
from gp_tail.sampling.posterior import Posterior
from tests import reference

pytestmark = pytest.mark.filterwarnings("ignore::gp_tail.ShortTailWarning")


def gap(fit, log_prior=None):
    draws = fit.idata.posterior
    return reference.quadrature_gap(fit.estimate, draws["gamma"], draws["sigma"], log_prior)


@pytest.mark.parametrize("adjustment", ["none", "cholesky", "calibrated"])
@pytest.mark.parametrize(("gamma", "k"), [(-0.4, 50), (0.0, 50), (1.0, 100)])
def test_against_quadrature(adjustment, gamma, k):
    fit = gt.fit(reference.clustered(gamma), k=k, adjustment=adjustment, draws=5000, random_seed=0)
    assert gap(fit) < 0.02


def test_a_bounded_pymc_prior_against_quadrature():
    prior = gt.Prior(gamma=pm.HalfNormal.dist(0.3))
    fit = gt.fit(reference.clustered(0.0), k=80, prior=prior, draws=5000, random_seed=0)
    assert gap(fit, lambda g, s: stats.halfnorm(scale=0.3).logpdf(g) - np.log(s)) < 0.02


@pytest.mark.parametrize("gamma", [-0.4, -0.2, 0.0, 0.4, 1.0])
@pytest.mark.parametrize("k", [50, 300])
def test_default_diagnostics(gamma, k):
    for seed in range(3):
        fit = gt.fit(reference.clustered(gamma, 4000, 0.3 * seed, seed), k=k, random_seed=seed)
        assert not fit.idata.sample_stats["diverging"].any()
        assert fit.summary()["r_hat"].max() <= 1.01
        assert fit.summary()["ess_bulk"].min() >= 1000


def test_the_seed_decides_the_draws_and_new_data_needs_no_compilation(monkeypatch):
    values = reference.clustered()
    first = gt.fit(values, random_seed=1).idata.posterior
    monkeypatch.setattr(graph, "sampling_model", None)
    other_data = gt.fit(reference.clustered(0.5, 3000), random_seed=1).idata.posterior
    other_seed = gt.fit(values, random_seed=2).idata.posterior
    again = gt.fit(values, random_seed=1).idata.posterior
    assert again.equals(first)
    assert not other_seed.equals(first)
    assert not other_data.equals(first)


def test_named_priors_and_bounds_share_the_default_compilation(monkeypatch):
    values = reference.clustered()
    gt.fit(values, random_seed=1)
    monkeypatch.setattr(graph, "sampling_model", None)
    fit = gt.fit(values, k=50, prior="streamflow", bound=100, draws=5000, random_seed=0)
    assert gap(fit, reference.normal_mixture(0.95, (0.15, 0.15), (0.15, 0.4))) < 0.02


def test_both_samplers_give_the_same_annual_levels():
    values = reference.clustered(n=7300)
    nuts, direct = (
        gt.fit(values, sampler=sampler, draws=5000, random_seed=0).return_level(
            [2, 20], 365, per="year"
        )
        for sampler in ("nuts", "direct")
    )
    np.testing.assert_allclose(nuts, direct, rtol=0.05)


def test_fits_from_several_threads_are_those_made_one_by_one():
    def fit(seed):
        values, sampler = (
            reference.clustered(0.1 * seed, seed=seed),
            ("nuts", "direct")[seed % 3 > 1],
        )
        return gt.fit(values, k=60 + 10 * seed, sampler=sampler, random_seed=seed).quantile(0.999)

    with ThreadPoolExecutor(4) as threads:
        together = list(threads.map(fit, range(9)))
    assert all(table.equals(fit(seed)) for seed, table in enumerate(together))


@pytest.mark.parametrize("scale", [1e-12, 1e12])
def test_scale_equivariance(scale):
    values = reference.clustered()
    expected = gt.fit(values, draws=4000, random_seed=0).quantile(0.999, 0.8)
    actual = gt.fit(scale * values, draws=4000, random_seed=0).quantile(0.999, 0.8)
    np.testing.assert_allclose(actual / scale, expected, rtol=0.05)


def test_short_chains_warn_and_the_fit_keeps_the_warning():
    with pytest.warns(gt.SamplingWarning) as issued:
        fit = gt.fit(reference.clustered(), draws=20, random_seed=0)
    assert [w.message for w in issued] == list(fit.warnings)
    assert issued[0].filename == __file__
    assert "effective draws" in str(fit)


def test_divergences_and_disagreeing_chains_are_named():
    draws = np.random.default_rng(0).standard_normal((4, 500)) + np.arange(4)[:, None]
    posterior = Posterior(draws, draws, draws, {"diverging": draws > 5})
    messages = " ".join(map(str, warnings_about_chains(posterior)))
    assert f"diverged in {(draws > 5).sum()} of 2,000" in messages
    assert "R-hat" in messages
