import warnings

import numpy as np
import pytest
from scipy.signal import lfilter
from statsmodels.tsa.statespace.sarimax import SARIMAX

import gp_tail as gt
from tests.helpers import quick_dynamic

RNG = np.random.default_rng(0)
NOISE, X = RNG.standard_normal((2, 2012))
ARMA21 = 3 + lfilter([1, 0.8], [1, -0.5, -0.1875], NOISE[:2000])
WEEKLY = lfilter(
    [1, 0, 0, 0, 0, 0, 0, -0.6], np.convolve([1, -0.6], [1, 0, 0, 0, 0, 0, 0, -1]), NOISE[:2000]
)
CASES = {
    "arma": (ARMA21, gt.ARMA(2, 1), {"order": (2, 0, 1)}, np.ones((2012, 1)), {}),
    "drift": (
        ARMA21.cumsum(), gt.ARMA(1, 1, d=1, mean=True), {"order": (1, 1, 1)},
        np.arange(2012.0)[:, None], {},
    ),
    "seasonal": (
        WEEKLY + 2 * X[:2000] - np.roll(X, 1)[:2000],
        gt.ARMA(1, 0, seasonal=(0, 1, 1, 7), exog_lags=(0, 1)),
        {"order": (1, 0, 0), "seasonal_order": (0, 1, 1, 7)},
        np.column_stack([X, np.roll(X, 1)]), {"x": X},
    ),
}  # fmt: skip


def past(exog, n=2000):
    return {name: values[:n] for name, values in exog.items()}


@pytest.mark.parametrize("case", CASES)
def test_estimates_and_forecasts_match_statsmodels(case):
    y, model, orders, columns, exog = CASES[case]
    ours, theirs = model.fit(y, past(exog)), SARIMAX(y, columns[:2000], **orders)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        exact = theirs.fit(np.append(ours.parameters, 1), disp=False)
    errors = np.sqrt(ours.covariance.diagonal())
    assert (np.abs(ours.parameters - exact.params[:-1]) < 0.6 * errors).all()
    np.testing.assert_allclose(errors, exact.bse[:-1], rtol=0.2)

    at_ours = theirs.filter(np.append(ours.parameters, 1))
    one_step = model.predict(ours.parameters, y, past(exog, 2001), 1)[0]
    np.testing.assert_allclose(one_step[500:-1], at_ours.fittedvalues[500:], atol=1e-6)
    far = model.predict(ours.parameters, y, exog, 12)[0]
    assert far[-1] == pytest.approx(at_ours.forecast(12, exog=columns[2000:])[-1], abs=1e-6)
    inside = at_ours.predict(900, 911, dynamic=True)[-1]
    assert far[911] == pytest.approx(inside, abs=1e-6)


def test_missing_values_are_forecast_and_widen_the_next_step():
    y = ARMA21.copy()
    y[[0, 100, 200, 201]] = np.nan
    v, w = gt.ARMA(1).predict(np.array([3, 0.5]), y, {}, 1)
    assert v[101] == pytest.approx(3 + 0.25 * (y[99] - 3))
    assert v[202] == pytest.approx(3 + 0.125 * (y[199] - 3))
    np.testing.assert_allclose(w[[99, 101, 102, 202]] ** 2, [1, 1.25, 1, 1.3125])


def test_missing_values_hardly_move_the_estimates():
    y, model, _, _, exog = CASES["seasonal"]
    holes, x = y.copy(), X[:2000].copy()
    holes[RNG.choice(2000, 20)] = x[RNG.choice(2000, 20)] = np.nan
    whole, holed = model.fit(y, past(exog)), model.fit(holes, {"x": x})
    np.testing.assert_allclose(holed.parameters, whole.parameters, atol=0.03)


@pytest.mark.parametrize(("shift", "scale"), [(1e6, 1), (0, 1e-12), (0, 1e12)])
def test_any_units(shift, scale):
    plain, moved = (gt.ARMA(2, 1).fit(y, {}).parameters for y in (ARMA21, shift + scale * ARMA21))
    np.testing.assert_allclose([(moved[0] - shift) / scale, *moved[1:]], plain, atol=1e-5)


def test_an_explosive_fit_says_so():
    issued = quick_dynamic(lfilter([1], [1, -1.01], NOISE[:500]), gt.ARMA(1)).warnings
    assert isinstance(issued[0], gt.FilterWarning)
    assert "explosive" in str(issued[0])


def test_a_fit_that_is_not_invertible_says_so():
    fits = [
        gt.ARMA(0, 1).fit(np.diff(noise, prepend=0), {}) for noise in NOISE[:2000].reshape(20, -1)
    ]
    beyond = [fit for fit in fits if fit.parameters[1] <= -1]
    assert beyond
    assert all("not invertible" in fit.warnings[-1] for fit in beyond)


def test_giving_up_is_reported(monkeypatch):
    monkeypatch.setattr("gp_tail.filters.least_squares._MOST_EVALUATIONS", 2)
    assert "did not converge" in gt.ARMA(2, 1).fit(ARMA21, {}).warnings[0]


@pytest.mark.parametrize(
    ("attempt", "message"),
    [
        (lambda: gt.ARMA(-1), "p must"),
        (lambda: gt.ARMA(1, seasonal=(1, 0, 0)), "period"),
        (lambda: gt.ARMA(1, seasonal=(1, 0, 0, 1)), "period"),
        (lambda: gt.ARMA(exog_lags=2), "list the lags"),
        (lambda: gt.ARMA(exog_lags={"z": [1]}).fit(ARMA21, {"x": X[:2000]}), r"\['z'\]"),
        (lambda: gt.ARMA().fit(ARMA21, {"x": X[:2000], "twice": 2 * X[:2000]}), "'twice'"),
        (lambda: gt.ARMA(5, 5).fit(ARMA21[:30], {}), "complete rows"),
        (lambda: gt.ARMA(1).fit(np.ones(99), {}), "constant"),
    ],
)
def test_bad_input(attempt, message):
    with pytest.raises(gt.TailError, match=message):
        attempt()
