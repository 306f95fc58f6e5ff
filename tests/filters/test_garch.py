import numpy as np
import pytest
from arch import arch_model
from scipy.signal import lfilter

import gp_tail as gt
from tests.helpers import quick_dynamic

Y = 100 * gt.processes["student_garch"].simulate(3000, 0)


@pytest.mark.parametrize(("p", "o", "q"), [(1, 0, 1), (1, 1, 1), (2, 1, 2), (3, 0, 0)])
@pytest.mark.parametrize("horizon", [1, 2, 6])
def test_forecasts_match_arch(p, o, q, horizon):
    own = np.concatenate([[0.05], np.linspace(0.04, 0.1, p), [0.1] * o, np.linspace(0.4, 0.2, q)])
    parameters = np.array([0.01, 0.3, *own])
    v, w = gt.GARCH(p, q, o=o, mean=gt.ARMA(1)).predict(parameters, Y, {}, horizon)
    theirs = arch_model(Y, mean="AR", lags=1, p=p, o=o, q=q).fix([0.007, 0.3, *own])
    expected = theirs.forecast(horizon=horizon, start=300)
    np.testing.assert_allclose(v[300 + horizon :], expected.mean.iloc[:, -1], atol=1e-12)
    np.testing.assert_allclose(w[300 + horizon :] ** 2, expected.variance.iloc[:, -1], rtol=1e-8)


def test_the_truth_is_recovered_under_an_arma_mean():
    y = lfilter([1], [1, -0.5], gt.processes["student_garch"].simulate(20_000, 1))
    fit = gt.GARCH(mean=gt.ARMA(1), distribution="t").fit(y, {})
    assert fit.names == ("mean", "ar1", "omega", "alpha1", "beta1")
    errors = (fit.parameters - [0, 0.5, 1e-6, 0.08, 0.9]) / np.sqrt(fit.covariance.diagonal())
    assert np.abs(errors).max() < 3


@pytest.mark.parametrize("scale", [1e-8, 1e8])
def test_results_are_in_the_users_units(scale):
    plain, scaled = (quick_dynamic(y, gt.GARCH()).forecast(0.999, 2) for y in (Y, scale * Y))
    np.testing.assert_allclose(scaled / scale, plain, rtol=5e-3)


def test_missing_values_are_passed_over():
    holes = Y.copy()
    holes[[0, 500, 501, 2000]] = np.nan
    whole, holed = (quick_dynamic(y, gt.GARCH()).forecast(0.99) for y in (Y, holes))
    np.testing.assert_allclose(holed, whole, rtol=0.03)


def test_variance_that_never_settles_is_reported():
    growing = np.random.default_rng(0).standard_normal(1000) * np.geomspace(1, 300, 1000)
    assert "explosive" in gt.GARCH().fit(growing, {}).warnings[-1]


@pytest.mark.parametrize(
    "attempt",
    [
        lambda: gt.GARCH(0, 1),
        lambda: gt.GARCH(mean="AR"),
        lambda: gt.GARCH(distribution="ged"),
        lambda: gt.GARCH().fit(Y[:50], {}),
    ],
)
def test_bad_input(attempt):
    with pytest.raises(gt.TailError):
        attempt()
