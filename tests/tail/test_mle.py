import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import gp_tail as gt
from gp_tail.tail.mle import maximum_likelihood
from tests import reference


@pytest.mark.parametrize(
    ("file", "column", "tail", "threshold", "k", "sigma", "gamma"),
    [
        ("rain", "rain_mm", "upper", 30, 152, 7.4403, 0.1845),
        ("dowjones", "index", "upper", 2, 37, 0.4951, 0.2878),
        ("danish", "loss_mdkk", "upper", 10, 109, 6.9755, 0.4970),
        ("cheeseboro", "gust_mph", "upper", 45, 205, 9.2739, -0.0937),
        ("wooster", "tmin_f", "lower", 10, 85, 10.6407, -0.2803),
    ],
)
def test_published_fits(shared_data, file, column, tail, threshold, k, sigma, gamma):
    series = pd.read_csv(shared_data / "classic" / f"{file}.csv")[column]
    if file == "dowjones":
        series = 100 * gt.log_returns(series)
    estimate = gt.estimate(series, threshold=threshold, tail=tail)
    assert estimate.k == k
    assert estimate.mle.gamma == pytest.approx(gamma, abs=1e-3)
    assert estimate.mle.sigma == pytest.approx(sigma, abs=1e-3)


@pytest.mark.parametrize("gamma", [-0.8, -0.4, 0.0, 0.3, 1.0, 3.0])
@pytest.mark.parametrize("k", [8, 30, 300])
def test_never_worse_than_scipy(gamma, k):
    rng = np.random.default_rng(k)
    for _ in range(6):
        excesses = stats.genpareto(gamma).rvs(k, random_state=rng)
        mle = maximum_likelihood(excesses)
        ours = stats.genpareto.logpdf(excesses, mle.gamma, scale=mle.sigma).sum()
        assert mle.log_likelihood == pytest.approx(ours, abs=1e-8)
        shape, _, scale = stats.genpareto.fit(excesses, floc=0)
        assert ours >= reference.log_likelihood(excesses, shape, scale) - 1e-9


@given(st.lists(st.floats(-14, 6), min_size=5, max_size=25, unique=True))
def test_no_point_of_a_fine_grid_beats_it(logs):
    """Such ragged samples often have several peaks."""
    excesses = np.exp(logs)
    gamma, sigma = np.meshgrid(np.linspace(-0.99, 15, 90), np.geomspace(1e-7, 1e3, 90))
    best = reference.log_likelihood(excesses, gamma, sigma).max()
    assert maximum_likelihood(excesses).log_likelihood >= best - 1e-9


def test_the_edge_is_a_result():
    mle = maximum_likelihood(np.array([0.6, 0.7, 0.8, 0.9, 2.0]) + 5)
    assert (mle.gamma, mle.sigma, mle.on_edge) == (-1, 7, True)


def test_a_peak_at_zero_is_found_exactly():
    # The exponential is stationary when the mean square is twice the squared mean.
    excesses = np.array([1.0, 1.0, 1.0, 1.0, 1.0, 1.0, 1.0, 1.0, 1.0, 6.0])
    mle = maximum_likelihood(excesses)
    assert mle.gamma == pytest.approx(0, abs=1e-12)
    assert mle.sigma == pytest.approx(1.5, rel=1e-12)
