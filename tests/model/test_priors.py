import numpy as np
import pymc as pm
import pytest
from scipy import stats

import gp_tail as gt
from tests import reference

VALUES = 40 * reference.clustered(gamma=0.0, n=1000, seed=3)
ADJUSTMENTS = ["none", "cholesky", "calibrated"]


def gap(prior, log_prior, adjustment, carried=False):
    fit = gt.fit(
        VALUES,
        k=50,
        adjustment=adjustment,
        prior=prior,
        sampler="direct",
        draws=2500,
        random_seed=0,
    )
    draws = fit.idata.posterior
    return reference.quadrature_gap(
        fit.estimate, draws["gamma"], draws["sigma"], log_prior, carried
    )


@pytest.mark.parametrize("adjustment", ADJUSTMENTS)
@pytest.mark.parametrize(
    ("name", "log_prior"),
    [
        ("flat", lambda g, s: -np.log(s)),
        ("jeffreys", lambda g, s: -np.log(s * (1 + g) * np.sqrt(1 + 2 * g))),
        ("mdi", lambda g, s: -np.log(s) - g),
    ],
)
def test_vague_priors(adjustment, name, log_prior):
    assert gap(name, log_prior, adjustment, carried=True) < 0.02


@pytest.mark.parametrize("adjustment", ADJUSTMENTS)
@pytest.mark.parametrize("carried", [False, True])
def test_pymc_priors_are_densities_of_gamma_and_sigma_in_the_users_units(adjustment, carried):
    def log_prior(gamma, sigma):
        return stats.beta(2, 5).logpdf(gamma) + stats.lognorm(0.3, scale=30).logpdf(sigma)

    prior = gt.Prior(pm.Beta.dist(2.0, 5.0), pm.LogNormal.dist(np.log(30), 0.3), carried)
    assert gap(prior, log_prior, adjustment, carried) < 0.02


def test_a_data_dependent_prior():
    sigma_hat = gt.estimate(VALUES, k=50).mle.sigma

    def log_prior(gamma, sigma):
        return stats.norm(0, 0.4).logpdf(gamma) + stats.gamma(9, scale=sigma_hat / 9).logpdf(sigma)

    prior = {"gamma": gt.Normal(0, 0.4), "sigma": lambda mle: pm.Gamma.dist(9.0, 9 / mle.sigma)}
    assert gap(prior, log_prior, "cholesky") < 0.02


@pytest.mark.parametrize("adjustment", ["none", "cholesky"])
@pytest.mark.parametrize(
    ("make_gamma", "gamma_reference", "sigma_range"),
    [
        (lambda: gt.Normal(0.3, 1e-4), stats.norm(0.3, 1e-4), (0, 500)),
        (lambda: gt.Normal(2, 0.05), stats.norm(2, 0.05), (0, 500)),
        (lambda: pm.Uniform.dist(0.9, 0.901), stats.uniform(0.9, 0.001), (80, 80.1)),
    ],
    ids=["tight", "far from the data", "a tiny box"],
)
def test_priors_that_starve_the_weights(adjustment, make_gamma, gamma_reference, sigma_range):
    low, high = sigma_range

    def log_prior(gamma, sigma):
        return gamma_reference.logpdf(gamma) + stats.uniform(low, high - low).logpdf(sigma)

    prior = gt.Prior(make_gamma(), pm.Uniform.dist(float(low), float(high)))
    assert gap(prior, log_prior, adjustment) < 0.025


@pytest.mark.parametrize(
    ("make_prior", "message"),
    [
        (lambda: "uniform", "'jeffreys'"),
        (lambda: pm.Normal.dist(), "which parameter"),
        (lambda: {"xi": "flat"}, "Each key"),
        (lambda: gt.Prior(gamma=gt.Normal(0, -1)), "positive"),
        (lambda: gt.Prior(gamma=0.3), "PyMC distribution"),
        (lambda: gt.Prior(gamma=pm.Poisson.dist(1)), "continuous"),
        (lambda: gt.Prior(gamma=pm.Normal.dist(shape=2)), "scalar"),
        (lambda: gt.Prior(gamma=pm.Normal.dist(pm.Normal.dist())), "fixed parameters"),
        (lambda: gt.Prior(gamma=pm.Normal.dist(0, -1)), "invalid parameters"),
        (lambda: gt.Prior(gamma=pm.Uniform.dist(-30, -20)), "no weight"),
        (lambda: gt.Prior(sigma=pm.Uniform.dist(-2, -1)), "no weight"),
        (lambda: gt.Prior(sigma="log_flat"), "improper"),
        (lambda: gt.Prior(pm.Uniform.dist(-0.9, -0.8), pm.Uniform.dist(0, 1), True), "no weight"),
    ],
)
def test_bad_priors(make_prior, message):
    with pytest.raises(gt.TailError, match=message):
        gt.fit(VALUES, k=50, adjustment="cholesky", prior=make_prior(), sampler="direct")


def test_a_normal_takes_pymcs_names():
    assert gt.Normal(mu=0.1, sigma=0.2) == gt.Normal(0.1, sigma=0.2) == gt.Normal(0.1, 0.2)
    for numbers, named in [((0.1,), {"mu": 0.1, "sd": 1}), ((), {"mu": 0, "sd": 1, "sigma": 1})]:
        with pytest.raises(gt.TailError, match="not both"):
            gt.Normal(*numbers, **named)
    with pytest.raises(gt.TailError, match="positive"):
        gt.Normal(mu=0, sigma=0)
