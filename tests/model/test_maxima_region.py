"""The user's model, the density that NUTS sees and the sites' draws, against one plain formula."""

import numpy as np
import pytensor
import pytest
from scipy import stats

import gp_tail as gt
from gp_tail.fits.pooled.maxima import annual_region_of
from gp_tail.model.maxima_region import RegionPoint
from gp_tail.sampling.maxima_region import draw_sites
from regions import Catchments
from tests.helpers import ignoring_warnings

PRIOR = gt.Prior(gt.Normal(0.1, 0.2), coefficients={("location", "log(area)"): gt.Normal(0.7, 0.1)})


@pytest.fixture(scope="module")
def fit():
    maxima, sites = Catchments(0.6, sites=6, ragged=True).simulate(np.random.default_rng(0))
    options = {"sites": sites, "prior": PRIOR, "draws": 10, "chains": 1, "random_seed": 0}
    with ignoring_warnings():
        return gt.fit_pooled(maxima, location="log(area)", **options)


@pytest.fixture(scope="module")
def target(fit):
    return annual_region_of(fit).target(PRIOR)


def log_prior(target, point):
    return (
        stats.t.logpdf(point.scatter, 4, scale=target.scatter_scales).sum()
        + np.log(point.scatter[2])
        + stats.norm.logpdf(point.dependence, scale=0.5).sum()
        + stats.norm.logpdf(point.storms).sum()
        + stats.norm.logpdf(point.centres[2], 0.1, 0.2)
        + stats.norm.logpdf(point.slopes[0], 0.7, 0.1)
    )


def parts(target, point):
    """The covariance between sites, their means, and their estimates less the shared errors."""
    a, b, partial = np.tanh(point.dependence)
    c = a * b + partial * np.sqrt((1 - a**2) * (1 - b**2))
    between = np.array([[1, a, b], [a, 1, c], [b, c, 1]]) * np.outer(point.scatter, point.scatter)
    means = point.centres + target.matrices[0] * [point.slopes[0], 0, 0]
    return between, means, target.estimates.centres - target.design[..., :9] @ point.storms


def test_nuts_sees_the_marginal_density(target):
    def flat(free):
        return np.concatenate(target.at(free[:, None])).ravel()

    differences = []
    for free in np.random.default_rng(0).normal(0, 0.7, (5, target.size)):
        point = RegionPoint(*(x[:, 0] for x in target.at(free[:, None])))
        between, means, estimates = parts(target, point)
        steps = [flat(free + x) - flat(free - x) for x in 1e-6 * np.eye(target.size)]
        expected = log_prior(target, point) + np.linalg.slogdet(steps)[1]
        for mean, estimate, own in zip(means, estimates, target.own_covariances, strict=True):
            expected += stats.multivariate_normal.logpdf(estimate, mean, between + own)
        differences.append(target.log_density(free, target.data, np) - expected)
    assert np.ptp(differences) < 1e-6


def test_each_site_is_drawn_from_its_conditional_posterior(target):
    free, rng = np.random.default_rng(0).normal(size=(target.size, 1)), np.random.default_rng(1)
    drawn = draw_sites(target, target.at(np.tile(free, 20_000)), rng)[:, 1]
    between, means, estimates = parts(target, RegionPoint(*(x[:, 0] for x in target.at(free))))
    prior, own = np.linalg.inv([between, target.own_covariances[1]])
    covariance = np.linalg.inv(prior + own)
    gaps = drawn.T - covariance @ (prior @ means[1] + own @ estimates[1])
    scores = np.linalg.solve(np.linalg.cholesky(covariance), gaps.T)
    np.testing.assert_allclose(scores.mean(axis=1), 0, atol=0.03)
    np.testing.assert_allclose(np.cov(scores), np.eye(3), atol=0.04)


def test_the_users_model_has_the_joint_density(fit, target):
    model, mode = fit.model, pytensor.compile.Mode(linker="py", optimizer=None)
    scores = [
        x if (move := model.rvs_to_transforms[x]) is None else move.forward(x, *x.owner.inputs)
        for x in model.free_RVs
    ]
    forward = pytensor.function(model.free_RVs, scores, mode=mode)
    values = [model.rvs_to_values[x] for x in model.free_RVs]
    log_density, differences = pytensor.function(values, model.logp(jacobian=False), mode=mode), []
    for draw in range(4):
        at = {name: x.to_numpy()[0, draw] for name, x in fit.idata.posterior.data_vars.items()}
        point = RegionPoint(
            np.array([at[x] for x in ("location_scatter", "scale_scatter", "spread")]),
            at["dependence"],
            at["storms"].ravel(),
            np.array([at[f"regional_{x}"] for x in ("location", "scale", "gamma")]),
            at["slopes"],
        )
        (between, means, estimates), expected = parts(target, point), log_prior(target, point)
        for site, own in enumerate(np.column_stack([at["location"], at["scale"], at["shape"]])):
            expected += stats.multivariate_normal.logpdf(own, means[site], between)
            errors = target.own_covariances[site]
            expected += stats.multivariate_normal.logpdf(estimates[site], own, errors)
        found = log_density(*forward(**{x.name: at[x.name] for x in model.free_RVs}))
        differences.append(found - expected)
    # The model's flat priors are very wide normals.
    assert np.ptp(differences) < 2e-3
