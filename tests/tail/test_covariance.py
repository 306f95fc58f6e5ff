import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import integrate, signal

import gp_tail as gt
from gp_tail.tail.affine_map import adjustment_matrix
from gp_tail.tail.covariance import Dependence, estimate_dependence
from gp_tail.tail.pareto import fisher_information
from tests import reference
from tests.helpers import estimate_tail

CAUCHY_AR_COVARIANCE = [[36, -0.15, 4.52], [-0.15, 27.15, 13.41], [4.52, 13.41, 9]]


@pytest.mark.parametrize("gamma", [-0.45, -1e-12, 0.0, 0.2, 1.0])
def test_independent_data_closed_form(gamma):
    a = 1 + gamma
    expected = [[a**2, -a, 0], [-a, 2 + 2 * gamma + gamma**2, gamma], [0, gamma, 1]]
    np.testing.assert_allclose(Dependence.independent(gamma).covariance(), expected, atol=1e-14)


def test_cauchy_autoregression_closed_form():
    decay = 0.8 ** np.arange(1, 150)

    def tail_dependence(u):
        return u + (u * decay).sum() + np.minimum(u, decay).sum()

    options = {"points": decay[:60], "limit": 200}
    j = integrate.quad(lambda u: tail_dependence(u) / u, 0, 1, **options)[0]
    k = integrate.quad(tail_dependence, 0, 1, **options)[0]
    assert (tail_dependence(1), j, k) == pytest.approx((9, 13.463, 5.611), abs=1e-3)
    covariance = Dependence(1.0, 9.0, j, j - k).covariance()
    np.testing.assert_allclose(covariance, CAUCHY_AR_COVARIANCE, atol=0.01)


def test_the_estimate_converges_on_a_cauchy_autoregression():
    noise = np.random.default_rng(0).standard_cauchy(4_000_000)
    estimate = estimate_tail(signal.lfilter([1], [1, -0.8], noise), k=40_000, block=200)
    np.testing.assert_allclose(estimate.covariance, CAUCHY_AR_COVARIANCE, rtol=0.12, atol=1.2)


@given(
    seed=st.integers(0, 1000),
    length=st.integers(1, 60),
    gap=st.none() | st.integers(0, 9),
    gamma=st.sampled_from([-0.3, 0.05, 0.8]),
    decimals=st.sampled_from([1, 12]),
)
def test_block_sums_match_a_plain_loop(seed, length, gap, gamma, decimals):
    values = reference.clustered(n=300, seed=seed).round(decimals)
    exceedances = estimate_tail(values, k=40).exceedances
    block = length if gap is None else gt.DisjointBlocks(length, gap)
    step = 1 if gap is None else length + gap
    expected = reference.functionals(values, exceedances.k, gamma, length, step)
    np.testing.assert_allclose(
        estimate_dependence(exceedances, gamma, block).covariance(),
        reference.covariance(gamma, *expected),
        atol=1e-9,
    )


def test_the_estimate_is_continuous_through_zero():
    exceedances = estimate_tail(reference.clustered(), k=100).exceedances
    at_zero = estimate_dependence(exceedances, 0.0, 20).covariance()
    for gamma in (-1e-11, 1e-11):
        nearby = estimate_dependence(exceedances, gamma, 20).covariance()
        np.testing.assert_allclose(nearby, at_zero, atol=1e-8)


@given(st.floats(-0.45, 3), st.floats(0, 50), st.floats(-1, 4))
def test_the_matrix_turns_inverse_information_into_the_covariance(gamma, r, ratio):
    raw = Dependence(gamma, r, r * ratio, r * ratio / 2)
    for dependence in (raw.positive_definite(), raw.calibrated(0.05, 0.02)):
        m = adjustment_matrix(dependence)
        assert m[0, 1] == 0
        assert m.diagonal().min() > 0
        np.testing.assert_allclose(
            m @ np.linalg.inv(fisher_information(gamma)) @ m.T,
            dependence.covariance()[:2, :2],
            rtol=1e-9,
            atol=1e-9,
        )


def test_calibration_corrects_for_centring_and_keeps_to_theory():
    corrected = Dependence(0.2, 3.6, 5.4, 4.5).calibrated(0.1, 0.2)
    assert (corrected.r, corrected.j, corrected.d) == pytest.approx((5, 7.5, 6.25))
    floored = Dependence(0.2, 0.5, 0.2, 0.1).calibrated(0.01, 0.01)
    assert (floored.r, floored.j, floored.d) == pytest.approx((1, 1, 0.5))
    assert Dependence(0.2, 2.0, 9.0, 5.0).calibrated(0, 0).j == pytest.approx(3.8)
