import arviz as az
import numpy as np
import pymc as pm
import pytensor
import pytensor.tensor as pt
import pytest
from scipy import stats

import gp_tail as gt
from tests import reference

VALUES = 7 + 50 * reference.clustered(gamma=0.1)


@pytest.mark.parametrize("adjustment", ["none", "cholesky", "calibrated"])
@pytest.mark.parametrize("custom", [False, True], ids=["default", "bounded"])
def test_the_models_density_is_prior_times_likelihood(uncompiled, adjustment, custom):
    estimate = gt.estimate(VALUES, k=60, adjustment=adjustment)
    prior, log_prior = None, reference.default_log_prior(estimate)
    if custom:
        prior = gt.Prior(pm.Uniform.dist(-0.3, 0.5), pm.Gamma.dist(3.0, 0.04))

        def log_prior(gamma, sigma):
            return stats.uniform(-0.3, 0.8).logpdf(gamma) + stats.gamma(3, scale=25).logpdf(sigma)

    model = gt.build_model(VALUES, k=60, adjustment=adjustment, prior=prior)
    outputs = model.replace_rvs_by_values([model["gamma"], model["sigma"]])
    free = model.value_vars[0]
    jacobian = pt.stack([pytensor.grad(output, free) for output in outputs])
    logp = model.logp(vars=model.potentials)
    function = pytensor.function([free], [logp, jacobian, *outputs])
    differences = []
    for point in 1.5 * np.random.default_rng(0).standard_normal((12, 2)):
        logp, jacobian, gamma, sigma = function(point)
        at = reference.unadjust(estimate, gamma, sigma)
        expected = reference.log_likelihood(estimate.excesses, *at) + log_prior(gamma, sigma)
        differences.append(logp - np.log(abs(np.linalg.det(jacobian))) - expected)
    assert np.ptp(differences) < 1e-7


def test_pm_sample_accepts_the_model_and_agrees_with_fit():
    model = gt.build_model(-VALUES, k=100, tail="lower")
    assert type(model) is pm.Model
    with model:
        idata = pm.sample(chains=2, cores=1, random_seed=0, progressbar=False)
    assert not idata.sample_stats["diverging"].any()
    direct = gt.fit(-VALUES, k=100, tail="lower", sampler="direct", random_seed=0).idata.posterior
    for name in ("gamma", "sigma", "threshold"):
        assert (
            stats.ks_2samp(np.ravel(idata.posterior[name]), np.ravel(direct[name])).statistic < 0.06
        )
    assert len(az.summary(idata, var_names=["gamma", "sigma"])) == 2
