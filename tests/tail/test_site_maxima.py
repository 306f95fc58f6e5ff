"""The normal likelihood of a site's extremes, and the errors that the sites share."""

import numpy as np
import pytest
from scipy import stats

from gp_tail.tail.between_years import Sharing
from gp_tail.tail.site_maxima import SiteMaxima, estimate_sites


def test_the_likelihood_is_scipys_with_low_floods_censored():
    floods, mu, sigma = np.array([0, 1, 9, 10, 12, 15, 18, 40, 45.0]), 10, 8
    point = np.array([[np.log(mu + sigma), np.log(sigma / (mu + sigma)), 0.2]])
    law = stats.genextreme(-0.2, mu, sigma)
    found = SiteMaxima(floods[:, None], 1, True, None).log_likelihood(floods, point)
    assert found.item() == pytest.approx(law.logpdf(floods[2:]).sum() + 2 * law.logcdf(18 / 3))


def test_the_normal_likelihood_gives_the_posterior_of_the_true_one():
    rng = np.random.default_rng(0)
    values = stats.genextreme.rvs(-0.1, 50, 10, (25, 6), random_state=rng)
    ones = [np.ones((6, 1))] * 3
    found = estimate_sites(SiteMaxima(values, 1, False, None), ones, np.zeros((6, 3)), 6)
    mean, sd = np.array([50, np.log(10), 0.1]), np.array([5, 0.2, 0.1])
    points = rng.normal(mean, sd, (40_000, 3))
    for own, centre, covariance in zip(values.T, found.centres, found.covariances, strict=True):
        true = stats.genextreme.logpdf(
            own[:, None], -points[:, 2], points[:, 0], np.exp(points[:, 1])
        )
        moments = []
        for logs in (
            true.sum(axis=0),
            stats.multivariate_normal(centre, covariance).logpdf(points),
        ):
            weights = np.exp(logs - logs.max())
            spread = np.sqrt(np.cov(points.T, aweights=weights).diagonal())
            moments.append((np.average(points, 0, weights), spread))
        assert (np.abs(moments[0][0] - moments[1][0]) < 0.2 * moments[0][1]).all()
        np.testing.assert_allclose(moments[0][1], moments[1][1], rtol=0.15)


@pytest.mark.parametrize("correlation", [0, 0.5, 0.9])
def test_the_shared_part_of_the_errors_is_found(correlation):
    shocks = np.random.default_rng(0).standard_normal((400, 13))
    values = correlation**0.5 * shocks[:, :1] + (1 - correlation) ** 0.5 * shocks[:, 1:]
    sharing = Sharing.of(values, np.arange(400.0), [np.ones((12, 1))] * 3)
    np.testing.assert_allclose((sharing.loadings[0, 0] ** 2).sum(axis=1), correlation, atol=0.05)
    assert sharing.worth > 0.8


def test_sites_of_different_eras_share_nothing_and_runs_of_years_count_less():
    runs = np.repeat(np.random.default_rng(0).standard_normal(40), 2)
    values = np.column_stack([runs] * 4)
    values[:40, :2] = values[40:, 2:] = np.nan
    sharing = Sharing.of(values, np.arange(80.0), [np.ones((4, 1))] * 3)
    np.testing.assert_allclose(sharing.correlation, np.kron(np.eye(2), np.ones((2, 2))), atol=1e-9)
    assert sharing.effective_sites == pytest.approx(2)
    assert sharing.worth == pytest.approx(1 / 3, abs=0.15)
