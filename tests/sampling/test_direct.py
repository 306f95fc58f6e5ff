from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from gp_tail.sampling.posterior import Sampling, sample_posterior
from tests import reference
from tests.helpers import estimate_tail

DIRECT = Sampling("direct", 10_000, 4, 0)


@pytest.mark.parametrize("adjustment", ["none", "cholesky", "calibrated"])
@pytest.mark.parametrize(("gamma", "k"), [(-0.7, 15), (-0.4, 50), (0.0, 25), (1.0, 100)])
def test_against_quadrature(adjustment, gamma, k):
    estimate = estimate_tail(reference.clustered(gamma), k=k, adjustment=adjustment)
    draws = sample_posterior(estimate, None, DIRECT)
    assert reference.quadrature_gap(estimate, draws.gamma, draws.sigma) < 0.012


def test_the_quadrature_check_notices_a_missing_adjustment():
    estimate = estimate_tail(reference.clustered(), k=100)
    draws = sample_posterior(replace(estimate, adjustment="none"), None, DIRECT)
    assert reference.quadrature_gap(estimate, draws.gamma, draws.sigma) > 0.1


def test_data_piled_against_a_cap():
    """Near the corner (−1, max x) the likelihood falls exponentially in 1 + γ, at a known rate."""
    excesses = np.random.default_rng(0).beta(4, 1, 3000)
    estimate = estimate_tail(excesses, threshold=0, adjustment="none")
    draws = sample_posterior(estimate, None, DIRECT)
    rate = -np.log1p(-np.sort(excesses / excesses.max())[:-1]).sum() - excesses.size
    assert (1 + draws.gamma).mean() == pytest.approx(1 / rate, rel=0.05)


def test_draws_are_distinct_and_unordered():
    draws = sample_posterior(estimate_tail(reference.clustered(), k=100), None, DIRECT)
    assert np.unique(draws.gamma).size > 0.999 * draws.gamma.size
    assert abs(np.corrcoef(draws.gamma[:, 1:].ravel(), draws.gamma[:, :-1].ravel())[0, 1]) < 0.02


def test_calibrated_draws_have_the_estimated_covariance_threshold_included():
    estimate = estimate_tail(reference.clustered(gamma=0.5, n=400_000), k=20_000)
    draws, unit = sample_posterior(estimate, None, DIRECT), estimate.mle.sigma
    errors = np.array([draws.gamma, np.log(draws.sigma), draws.shift / unit]).reshape(3, -1)
    np.testing.assert_allclose(
        estimate.k * np.cov(errors), estimate.covariance, rtol=0.06, atol=0.15
    )
    assert abs(stats.skew(errors[2])) < 0.1
