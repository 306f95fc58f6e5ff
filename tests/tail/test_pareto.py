import mpmath as mp
import numpy as np
import pytest
from scipy import integrate, stats

from gp_tail.tail import pareto

GAMMAS = [-0.9, -1e-2, -1e-5, -1e-13, 1e-300, 1e-9, 1.4e-3, 1.5e-3, 0.3, 2.0]


@pytest.mark.parametrize("gamma", GAMMAS)
def test_growth_and_its_slope_match_many_digit_arithmetic(gamma):
    with mp.workdps(700):
        g, hazard = mp.mpf(gamma), mp.mpf(7)
        h = mp.expm1(g * hazard) / g
        q = (hazard * mp.exp(g * hazard) - h) / g
    assert pareto.growth(gamma, 7.0) == pytest.approx(float(h), rel=1e-13)
    assert pareto.growth_slope(gamma, 7.0) == pytest.approx(float(q), rel=1e-12)
    assert pareto.hazard_of(gamma, float(h)) == pytest.approx(7, rel=1e-12)


def test_limits_at_zero():
    assert (pareto.growth(0.0, 3.0), pareto.growth_slope(0.0, 3.0)) == (3, 4.5)


def test_hazard_outside_the_support():
    assert pareto.hazard_of(-0.5, 2.5) == np.inf
    assert pareto.hazard_of(0.5, -2.5) == -np.inf


@pytest.mark.parametrize("gamma", [-0.2, 0.1, 1.0])
def test_fisher_information_is_the_variance_of_the_score(gamma):
    def outer_score(hazard):
        x = np.expm1(gamma * hazard) / gamma
        log_pdf, step = stats.genpareto.logpdf, 1e-7
        by_gamma = log_pdf(x, gamma + step) - log_pdf(x, gamma - step)
        by_scale = log_pdf(x, gamma, scale=1 + step) - log_pdf(x, gamma, scale=1 - step)
        score = np.array([by_gamma, by_scale]) / (2 * step)
        return np.outer(score, score) * np.exp(-hazard)

    expected = integrate.quad_vec(outer_score, 0, 35, epsrel=1e-6)[0]
    np.testing.assert_allclose(pareto.fisher_information(gamma), expected, rtol=1e-5)
    np.testing.assert_allclose(
        pareto.inverse_fisher_information(gamma), np.linalg.inv(expected), rtol=1e-4
    )
