import numpy as np
import pytest
from scipy import optimize, stats

import gp_tail as gt
from gp_tail.tail.rounding import information_loss
from tests.helpers import estimate_tail, quick_fit

VALUES = np.random.default_rng(0).standard_t(4, 20_000)


def test_rounding_to_whole_numbers_keeps_gamma_and_coverage():
    rng, truth = np.random.default_rng(1), stats.t(4).ppf(1 - 1 / 4000)
    shifts, covered = [], []
    for _ in range(120):
        values = rng.standard_t(4, 4000)
        fit = quick_fit(values.round(), chains=1)
        shifts.append(fit.mle.gamma - estimate_tail(values).mle.gamma)
        _, lower, upper = fit.quantile(1 - 1 / 4000).iloc[0]
        covered.append(lower < truth < upper)
    assert abs(np.mean(shifts)) < 0.04
    assert np.mean(covered) > 0.89


def test_the_estimate_maximises_the_likelihood_of_the_intervals():
    estimate = estimate_tail(VALUES.round(), k=800)
    centres = VALUES.round()[VALUES.round() > estimate.threshold] - estimate.threshold

    def loss(point):
        law = stats.genpareto(point[0], scale=point[1])
        return -np.log(law.sf(centres - 0.5) - law.sf(centres + 0.5)).sum()

    best = optimize.minimize(loss, [0.2, 1], method="Nelder-Mead").x
    assert estimate.threshold == 2.5
    np.testing.assert_allclose([estimate.mle.gamma, estimate.mle.sigma], best, atol=0.004)


@pytest.mark.parametrize(
    ("values", "resolution"),
    [
        (VALUES, 0),
        (VALUES.round(6), 0),
        (VALUES.round(1), 0.1),
        (VALUES.round(1).astype(np.float32), 0.1),
        (np.diff((500 + VALUES.round(1).cumsum()).round(1)), 0.1),
        ((VALUES * 4).round() * 1.852, 1.852),
        (np.where(np.arange(20_000) % 100 == 0, np.abs(VALUES), 0), 0),
    ],
    ids=["exact", "fine", "tenths", "float32", "differences", "converted", "mostly zero"],
)
def test_the_resolution_is_found(values, resolution):
    assert estimate_tail(values).exceedances.resolution == pytest.approx(resolution, rel=1e-3)


@pytest.mark.parametrize("scale", [1e-9, 1, 1e9])
def test_rounded_fits_are_equivariant(scale):
    plain, moved = (
        estimate_tail(VALUES.round()),
        estimate_tail(scale * (7 - VALUES.round()), tail="lower"),
    )
    assert moved.mle.gamma == pytest.approx(plain.mle.gamma, abs=1e-5)
    assert moved.threshold == pytest.approx(scale * (7 - plain.threshold))


def test_a_given_threshold_is_honoured():
    estimate = gt.estimate(VALUES.round(1), threshold=3)
    np.testing.assert_array_equal(estimate.excesses, VALUES.round(1)[VALUES.round(1) > 3] - 3)


def test_rainfall_with_dry_days():
    rng = np.random.default_rng(2)
    wet = stats.genpareto(0.1, scale=6).rvs(20_000, random_state=rng).round(1)
    fit = gt.fit(wet * (rng.random(20_000) < 0.2), sampler="direct", random_seed=0)
    _, lower, upper = fit.quantile(0.9999).iloc[0]
    assert lower < stats.genpareto(0.1, scale=6).isf(0.0005) < upper


def test_coarser_rounding_loses_more():
    fine, coarse = information_loss(0.2, 0.01), information_loss(0.2, 1.5)
    assert fine < 0.01 < 0.1 < coarse < 1
