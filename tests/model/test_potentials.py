from functools import partial

import mpmath as mp
import numpy as np
import pytensor
import pytensor.tensor as pt
import pytest
from scipy import optimize, stats
from statsmodels.tools.numdiff import approx_hess3

import gp_tail as gt
from tests import reference

EXCESSES = np.array([1e-6, 0.02, 0.3, 0.9, 1.7, 4.0])
VALUES = 50 * reference.clustered()
ADJUSTMENTS = ["none", "cholesky", "calibrated"]


def value_and_gradient(build, mode):
    gamma, sigma = pt.dscalars("gamma", "sigma")
    value = build(gamma, sigma)
    return pytensor.function([gamma, sigma], [value, *pytensor.grad(value, [gamma, sigma])], mode)


@pytest.fixture(scope="module")
def independence():
    # Fully rewritten and compiled, since a rewrite could undo the care taken over rounding.
    return value_and_gradient(lambda g, s: gt.independence_loglik(EXCESSES, g, s), "NUMBA")


def exact(gamma, sigma):
    def loglik(g, s):
        return sum(-mp.log(s) - (1 + 1 / g) * mp.log1p(g * mp.mpf(x) / s) for x in EXCESSES)

    with mp.workdps(120):
        point = mp.mpf(gamma) or mp.mpf("1e-40"), mp.mpf(sigma)
        return [float(mp.diff(loglik, point, order)) for order in [(0, 0), (1, 0), (0, 1)]]


@pytest.mark.parametrize("gamma", [0, 1e-15, -1e-9, 1e-5, 0.00499, 0.00501, -0.02, -0.45, 0.3, 5])
def test_value_and_gradient_through_zero(independence, gamma):
    np.testing.assert_allclose(independence(gamma, 2.0), exact(gamma, 2.0), rtol=1e-11)


@pytest.mark.parametrize("gap", [1e-3, 1e-6, 1e-9])
def test_value_and_gradient_at_the_edge_of_the_support(independence, gap):
    point = -0.3, 1.2 * (1 + gap)
    np.testing.assert_allclose(independence(*point), exact(*point), rtol=1e-14 / gap)


@pytest.mark.parametrize("point", [(-0.5, 2.0), (-0.5, 1.0), (-1.0, 9.0), (0.2, 0.0), (0.2, -1.0)])
def test_outside_the_support_is_minus_infinity_and_never_nan(independence, point):
    value, *gradient = independence(*point)
    assert value == -np.inf
    assert np.isfinite(gradient).all()


def test_a_scale_for_each_excess(uncompiled):
    sigma = np.linspace(1, 2, EXCESSES.size)
    expected = stats.genpareto.logpdf(EXCESSES, 0.5, scale=sigma).sum()
    assert gt.independence_loglik(EXCESSES, 0.5, sigma).eval() == pytest.approx(expected, rel=1e-13)


@pytest.mark.parametrize("adjustment", ADJUSTMENTS)
def test_adjusted_value_and_peak(uncompiled, adjustment):
    estimate = gt.estimate(VALUES, k=200, adjustment=adjustment)
    function = value_and_gradient(lambda g, s: gt.adjusted_loglik(estimate, g, s), None)
    mle = estimate.mle
    for point in [(0.0, 1.3 * mle.sigma), (0.6, 0.7 * mle.sigma)]:
        expected = reference.adjusted_log_likelihood(estimate, *point)
        assert function(*point)[0] == pytest.approx(expected, rel=1e-12)
    peak = mle.gamma + (reference.lift(estimate) if adjustment == "calibrated" else 0)
    # There the likelihood is level, and any slope is that of the largest events.
    at, steps = np.array([peak, mle.sigma]), 1e-6 * np.eye(2)
    events = partial(reference.largest_events, estimate)
    slopes = [(events(*at + step) - events(*at - step)) / 2e-6 for step in steps]
    np.testing.assert_allclose(
        function(*at), [mle.log_likelihood + events(*at), *slopes], atol=1e-8
    )
    assert function(0.2, -1.0)[0] == -np.inf


@pytest.mark.parametrize("adjustment", ADJUSTMENTS)
def test_equal_scales_give_what_one_scale_does(uncompiled, adjustment):
    estimate = gt.estimate(VALUES, k=200, adjustment=adjustment)
    sigma = 1.2 * estimate.mle.sigma
    one, each = (gt.adjusted_loglik(estimate, 0.3, x).eval() for x in (sigma, np.full(200, sigma)))
    assert each == pytest.approx(one, rel=1e-10)
    assert gt.adjusted_loglik(estimate, 0.3, np.append(np.ones(199), 0)).eval() == -np.inf


def test_a_strong_covariate_is_adjusted_about_its_own_peak(uncompiled):
    """The whole record's γ̂ is far too high here, and stretching about it would overshoot."""
    values = reference.clustered(gamma=0.1, n=20_000)
    threshold = np.quantile(values, 0.95)
    x = np.sin(np.arange(values.size) / 331)
    values = np.where(values > threshold, threshold + (values - threshold) * np.exp(x), values)
    estimate = gt.estimate(values, threshold=threshold)
    x = x[estimate.index]

    def independent(at):
        scale = np.exp(at[1] + at[2] * x)
        return stats.genpareto.logpdf(estimate.excesses, at[0], scale=scale).sum()

    peak = optimize.minimize(lambda at: -independent(at), [0.2, 0, 1], method="Nelder-Mead").x
    assert estimate.mle.gamma > peak[0] + 0.15
    at = pt.dvector()
    value = gt.adjusted_loglik(estimate, at[0], pt.exp(at[1] + at[2] * x))
    adjusted = pytensor.function([at], value)
    found = optimize.minimize(lambda at: -adjusted(at), peak, method="Nelder-Mead").x
    np.testing.assert_allclose(found, peak + np.array([estimate.affine_map.lift, 0, 0]), atol=0.02)
    naive, wide = (
        np.linalg.inv(-approx_hess3(point, f, 1e-3)).diagonal()
        for point, f in ((peak, independent), (found, adjusted))
    )
    assert wide[0] / naive[0] == pytest.approx(estimate.affine_map.m11**2, rel=0.1)
    assert wide[2] / naive[2] == pytest.approx(estimate.calibrated.r, rel=0.3)


def test_absurd_slopes_are_ever_less_likely(uncompiled):
    estimate = gt.estimate(VALUES, k=200)
    x, at = np.random.default_rng(0).standard_normal(200), pt.dvector()
    scales = estimate.mle.sigma * pt.exp(at[1] + at[2] * x)
    value = pytensor.function([at], gt.adjusted_loglik(estimate, at[0], scales))
    grid = [(gamma, log_scale) for gamma in np.geomspace(0.1, 12, 12) for log_scale in range(-9, 2)]
    best = [max(value([*point, slope]) for point in grid) for slope in (0, 1, 3, 6)]
    assert (np.diff(best) < -5).all()


def test_bad_arguments():
    with pytest.raises(gt.TailError, match="cannot be negative"):
        gt.independence_loglik([-1.0, 2.0], 0.1, 1.0)
    with pytest.raises(gt.TailError, match=r"gp_tail\.estimate"):
        gt.adjusted_loglik(VALUES, 0.1, 1.0)
    with pytest.raises(gt.TailError, match="index it"):
        gt.adjusted_loglik(gt.estimate(VALUES), np.zeros(3), 1.0)
    with pytest.raises(gt.TailError, match="each of the 100 exceedances"):
        gt.adjusted_loglik(gt.estimate(VALUES, k=100), 0.1, np.ones(VALUES.size))
