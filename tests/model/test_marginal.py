import numpy as np
import pytest
from scipy import integrate, stats
from scipy.interpolate import CubicSpline

from gp_tail.model.marginal import Marginal
from gp_tail.model.splines import spline_at, spline_through
from gp_tail.sampling.region import draw_scale
from tests import reference
from tests.helpers import estimate_tail


def density_of_log_sigma(estimate, gamma):
    """The adjusted likelihood on a fine grid of log σ, up to one constant for all γ."""
    log_sigma = np.log(estimate.mle.sigma) + np.linspace(-3, 3, 3001)
    heights = reference.adjusted_log_likelihood(estimate, gamma, np.exp(log_sigma))
    return log_sigma, np.exp(heights - estimate.mle.log_likelihood)


@pytest.mark.parametrize(("gamma", "k"), [(-0.3, 150), (0.1, 25), (0.8, 200)])
def test_the_integral_over_sigma_and_its_draws_agree_with_quadrature(gamma, k):
    estimate = estimate_tail(7 * reference.clustered(gamma=gamma), k=k)
    marginal = Marginal.of(estimate)
    mean, sd = marginal.moments()
    shapes = mean + sd * np.array([-1.5, -0.3, 0.0, 1.1, 3.0])
    grids = [density_of_log_sigma(estimate, shape) for shape in shapes]
    expected = np.log([integrate.trapezoid(density, x) for x, density in grids])
    found = spline_at(marginal.likelihood_curve()[:, None], shapes)
    assert np.ptp(found - expected) < 0.01
    for shape, (x, density) in zip(shapes[::2], grids[::2], strict=True):
        draws = draw_scale(marginal, np.full(4000, shape), np.random.default_rng(0))
        cdf = integrate.cumulative_trapezoid(density, x, initial=0)
        uniforms = np.interp(np.log(estimate.mle.sigma * draws), x, cdf / cdf[-1])
        assert stats.kstest(uniforms, "uniform").statistic < 0.03


def test_splines_agree_with_scipy_and_carry_on_past_their_ends():
    knots = np.sinh(np.linspace(-1, 2, 9))
    values, x = np.sin(knots), np.append(knots, np.linspace(knots[0], knots[-1], 30))
    curve, beyond = CubicSpline(knots, values), knots[[0, -1]] + [-0.5, 2]
    level, falling = (spline_through(knots, values, fall)[:, None] for fall in (None, 0.5))
    np.testing.assert_allclose(spline_at(falling, x), curve(x), atol=1e-12)
    np.testing.assert_allclose(spline_at(level, beyond), values[[0, -1]])
    steps = beyond - knots[[0, -1]]
    expected = values[[0, -1]] + curve(knots[[0, -1]], 1) * steps - 2 * steps**2
    np.testing.assert_allclose(spline_at(falling, beyond), expected)
