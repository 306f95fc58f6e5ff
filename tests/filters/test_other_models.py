import warnings

import numpy as np
import pandas as pd
import pytest
from arch import arch_model
from statsmodels.regression.linear_model import OLS
from statsmodels.tsa.ar_model import AutoReg
from statsmodels.tsa.arima.model import ARIMA
from statsmodels.tsa.statespace.sarimax import SARIMAX
from statsmodels.tsa.statespace.structural import UnobservedComponents

import gp_tail as gt
from tests.helpers import quick_dynamic, quick_fit

# Short simulated series often draw doubts, which other tests cover.
pytestmark = pytest.mark.filterwarnings("ignore::gp_tail.TailWarning")

DAYS = pd.date_range("2020", periods=603)
X = pd.DataFrame({"x": np.random.default_rng(0).standard_normal(603)}, DAYS)
Y = (5 + gt.processes["e_forecast"].simulate(600, 0) + X["x"][:600]).rename("y")


def fitted(model, **options):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        return model.fit(**options)


@pytest.mark.parametrize(
    ("model", "exog"),
    [
        (lambda: fitted(ARIMA(Y, order=(1, 0, 1))), None),
        (lambda: fitted(ARIMA(Y, X[:600], order=(1, 0, 0), trend="ct")), X),
        (lambda: fitted(SARIMAX(Y, X[:600], order=(1, 1, 0), trend="ct"), disp=False), X),
        (lambda: fitted(UnobservedComponents(Y, "llevel"), disp=False), None),
        (lambda: fitted(AutoReg(Y, [1, 3])), None),
    ],
    ids=["arima", "trend and regressor", "sarimax", "structural", "autoreg"],
)
def test_statsmodels_results_give_their_own_forecasts(model, exog):
    result = model()
    dynamic = quick_dynamic(Y, result, exog, adjustment="none")
    np.testing.assert_allclose(dynamic.filtered["v"][50:], result.fittedvalues[DAYS[50] :])
    means = result.forecast(3, exog=None if exog is None else exog[600:])
    tails = [dynamic.residual_fit(h).quantile(0.99)["median"].iloc[0] for h in (1, 2, 3)]
    np.testing.assert_allclose(dynamic.forecast(0.99, 3)["median"], means + tails)


def test_an_arch_result_comes_back_in_the_users_units():
    y = gt.processes["student_garch"].simulate(2000, 0)
    result = fitted(arch_model(y, mean="AR", lags=1, rescale=True), disp="off")
    assert result.scale > 1
    ours = quick_dynamic(y, gt.GARCH(mean=gt.ARMA(1))).forecast(0.99, 3)
    np.testing.assert_allclose(quick_dynamic(y, result).forecast(0.99, 3), ours, rtol=0.05)


@pytest.mark.parametrize("labelled", [False, True])
def test_given_arrays(labelled):
    v, w = X["x"][:601], 1 + X["x"][:601] ** 2
    given = gt.Given(v[::-1], w) if labelled else gt.Given(v.to_numpy(), list(w))
    dynamic = quick_dynamic(Y, given)
    plain = quick_fit(((Y - v) / w)[25:600]).quantile(0.999)
    np.testing.assert_allclose(
        dynamic.forecast(0.999).iloc[:, :3], v.iloc[600] + w.iloc[600] * plain
    )
    with pytest.raises(gt.TailError, match="one-step forecasts only"):
        dynamic.forecast(0.999, 2)


def test_given_arrays_without_the_next_time_still_give_the_path():
    dynamic = quick_dynamic(Y, gt.Given(X["x"][:600].to_numpy()))
    assert len(dynamic.conditional_quantile(0.99)) == 575
    with pytest.raises(gt.TailError, match="next time"):
        dynamic.forecast(0.99)


class LastValue:
    def fit(self, y, exog):
        return gt.FilterFit(np.empty(0))

    def predict(self, parameters, y, exog, horizon):
        return np.append(np.full(horizon, np.nan), y), 1.0


def test_a_filter_of_ones_own():
    own, built_in = (quick_dynamic(Y, model) for model in (LastValue(), gt.ARMA(d=1)))
    np.testing.assert_allclose(
        own.forecast(0.99, 3).iloc[:, :3], built_in.forecast(0.99, 3).iloc[:, :3]
    )


class TooShort(LastValue):
    def predict(self, parameters, y, exog, horizon):
        return y, 1.0


@pytest.mark.parametrize(
    ("model", "message"),
    [
        (lambda: gt.ARMA, "must be a model"),
        (lambda: "garch", "must be a model"),
        (TooShort, "601 values of v"),
        (lambda: gt.Given(np.zeros(10)), "needs 600"),
        (lambda: gt.Given(w=-1), "not positive"),
        (lambda: gt.Given(X["x"][1:]), "no row for 1"),
        (lambda: ARIMA(Y), "not fitted yet"),
        (lambda: fitted(AutoReg(Y + 1, 1)), "not the series"),
        (lambda: fitted(ARIMA(Y, X[:600])), "regressors"),
        (lambda: fitted(OLS(Y, X[:600])), "Given"),
    ],
)
def test_unusable_filters(model, message):
    with pytest.raises(gt.TailError, match=message):
        quick_dynamic(Y, model())
