"""The estimators behind a nonstationary fit, against other libraries and direct sums."""

import numpy as np
import pytest
import statsmodels.api as sm
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import optimize, stats

from gp_tail.series.covariates.design import Basis
from gp_tail.tail.covariates.likelihood import fit_rate, fit_scale, neighbours_pull
from gp_tail.tail.covariates.quantile_regression import check_loss, quantile_regression
from gp_tail.tail.covariates.score_covariance import score_covariance


def design_of(n, terms, rng):
    return np.column_stack([np.ones(n), rng.standard_normal((n, terms))])


@settings(max_examples=15)
@given(
    st.integers(0, 999), st.integers(1, 4), st.sampled_from([0.02, 0.1]), st.sampled_from([1, 30])
)
@pytest.mark.filterwarnings("ignore:Maximum number of iterations")
def test_quantile_regression_is_at_least_as_good_as_statsmodels(seed, terms, rate, freedom):
    rng = np.random.default_rng(seed)
    design = design_of(1500, terms, rng)
    values = design.sum(axis=1) + np.exp(design[:, 1]) * rng.standard_t(freedom, 1500)
    ours, theirs = (
        quantile_regression(design, values, rate),
        sm.QuantReg(values, design).fit(1 - rate),
    )
    loss, other = (check_loss(values - design @ x, rate) for x in (ours, theirs.params))
    assert other * (1 - 1e-3) < loss <= other * (1 + 1e-9)
    assert 0 <= 1500 * rate - (values - design @ ours > 1e-7).sum() <= terms + 1


@pytest.mark.parametrize("gamma", [-0.3, 0.0, 0.8])
def test_the_scale_fit_is_scipys_maximum(gamma):
    rng = np.random.default_rng(1)
    design = design_of(400, 2, rng)
    excesses = np.exp(design @ [1, 0.5, -0.3]) * stats.genpareto(gamma).rvs(400, random_state=rng)

    def cost(x):
        return -stats.genpareto.logpdf(excesses, x[0], scale=np.exp(design @ x[1:])).sum()

    best = optimize.minimize(cost, [gamma, 1, 0.5, -0.3], method="Nelder-Mead", tol=1e-7)
    found = fit_scale(design, excesses)
    np.testing.assert_allclose([found.gamma, *found.coefficients], best.x, atol=1e-3)


def test_the_rate_fit_is_logistic_regression():
    rng = np.random.default_rng(2)
    design = design_of(3000, 2, rng)
    exceeds = rng.random(3000) < stats.logistic.cdf(design @ [-3, 1, 0.2])
    expected = sm.Logit(exceeds, design).fit(disp=False).params
    np.testing.assert_allclose(fit_rate(design, exceeds), expected, atol=1e-5)


def test_the_pull_of_neighbours_is_what_a_refit_without_them_finds():
    rng = np.random.default_rng(3)
    design, excesses = Basis.of(design_of(500, 2, rng)).columns, rng.exponential(size=500)
    design[100:110, 1], excesses[100:110] = 2, 8
    design = Basis.of(design).columns
    gamma, whole = fit_scale(design, excesses, 0.5)
    without = fit_scale(*(np.delete(x, range(100, 110), axis=0) for x in (design, excesses)), 0.5)
    near = np.tile([[100], [110]], 500)
    pull = neighbours_pull(design, excesses * np.exp(-design @ whole), gamma, near)[105]
    assert pull > 0.05
    assert pull == pytest.approx(design[105, 1:] @ (whole - without.coefficients)[1:], rel=0.25)


def test_a_slow_covariate_feels_the_dependence_and_a_fast_one_does_not():
    """For an autoregression, the variance of Σxs is known at each frequency."""
    n, memory, rng = 4000, 0.8, np.random.default_rng(4)
    design = np.column_stack(
        [np.linspace(-1, 1, n), (-1.0) ** np.arange(n), rng.standard_normal(n)]
    )
    design = (design - design.mean(axis=0)) / design.std(axis=0)
    found = []
    for _ in range(60):
        scores = sm.tsa.arma_generate_sample([1, -memory], [1], n, distrvs=rng.standard_normal)
        scores = sm.OLS(scores, sm.add_constant(design)).fit().resid
        found.append(score_covariance([design], [scores], np.arange(n), 400).matrix.diagonal() / n)
    expected = 1 / np.array([(1 - memory) ** 2, (1 + memory) ** 2, 1 - memory**2])
    np.testing.assert_allclose(np.mean(found, axis=0), expected, rtol=0.12)
