import warnings

import numpy as np
import pandas as pd
import pytest
from arch import arch_model
from arch.univariate import GARCH, ARCHInMean
from statsmodels.regression.linear_model import OLS
from statsmodels.tsa.api import ETSModel, MarkovRegression
from statsmodels.tsa.ar_model import AutoReg
from statsmodels.tsa.arima.model import ARIMA
from statsmodels.tsa.statespace.sarimax import SARIMAX
from statsmodels.tsa.statespace.structural import UnobservedComponents

import gp_tail as gt
from tests.helpers import quick_dynamic, quick_fit

# Short simulated series often draw warnings, which other tests cover.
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
        (TooShort, "601 values of the mean"),
        (lambda: gt.Given(np.zeros(10)), "needs 600"),
        (lambda: gt.Given(w=-1), "not positive"),
        (lambda: gt.Given(X["x"][1:]), "no row for 1"),
        (lambda: ARIMA(Y), "not fitted yet"),
        (lambda: fitted(AutoReg(Y + 1, 1)), "not the series"),
        (lambda: fitted(ARIMA(Y, X[:600])), "regressors"),
        (lambda: fitted(OLS(Y, X[:600])), "Given"),
        (lambda: MarkovRegression(Y, 2).filter([0.9, 0.1, 4, 6, 1]), "MarkovRegression"),
        (lambda: fitted(ETSModel(Y), disp=False), "ETSModel"),
        (lambda: fitted(ARCHInMean(Y, volatility=GARCH()), disp="off"), "ARCH-in-mean"),
    ],
)
def test_unusable_filters(model, message):
    with pytest.raises(gt.TailError, match=message):
        quick_dynamic(Y, model())


def with_gaps(series, *gaps):
    series = series.copy()
    for gap in gaps:
        series.iloc[gap] = np.nan
    return series


WALK = with_gaps(Y.cumsum(), slice(0, 3), slice(300, 310), slice(-8, None))


@pytest.mark.parametrize(
    "model",
    [
        lambda: ARIMA(WALK, order=(1, 1, 1), trend="t"),
        lambda: ARIMA(WALK, order=(1, 1, 0), concentrate_scale=True),
        lambda: SARIMAX(WALK, order=(1, 1, 0), trend="c", measurement_error=True),
        lambda: UnobservedComponents(WALK, "lltrend", use_exact_diffuse=True),
    ],
)
def test_forecasts_widen_over_missing_values_as_statsmodels_own_do(model):
    result = fitted(model(), **{} if isinstance(model(), ARIMA) else {"disp": False})
    dynamic = quick_dynamic(WALK, result, adjustment="none")
    w, theirs = dynamic.filtered["w"], np.sqrt(result.forecasts_error_cov[0, 0])
    np.testing.assert_allclose(w[30:] / w.iloc[290], theirs[30:] / theirs[290])
    ahead, steady = result.get_forecast(3), result.apply(WALK[:-8]).get_forecast(3)
    tails = [dynamic.residual_fit(h).quantile(0.99)["median"].iloc[0] for h in (1, 2, 3)]
    widening = ahead.se_mean.to_numpy() / steady.se_mean.to_numpy()
    found = dynamic.forecast(0.99, 3)["median"].to_numpy() - ahead.predicted_mean.to_numpy()
    assert widening.min() > 1.5
    np.testing.assert_allclose(found, widening * tails, rtol=1e-3)


@pytest.mark.parametrize("exact", [False, True])
def test_a_long_start_up_is_no_extreme(exact):
    y = with_gaps(Y + 1000, slice(0, 10))
    model = SARIMAX(y, order=(0, 0, 0), seasonal_order=(0, 1, 0, 40), use_exact_diffuse=exact)
    residuals = quick_dynamic(y, model.filter([4.0])).residuals
    assert residuals.first_valid_index() == DAYS[50]
    np.testing.assert_allclose(residuals.dropna(), y.diff(40).dropna())


@pytest.mark.parametrize("model", [ARIMA, SARIMAX])
def test_a_trend_offset_is_kept(model):
    result = model(Y, order=(1, 0, 0), trend="ct", trend_offset=200).filter([1, 0.05, 0.5, 1])
    np.testing.assert_allclose(
        quick_dynamic(Y, result).filtered["v"][30:], result.fittedvalues[30:]
    )


def test_a_result_that_cannot_be_reproduced_is_refused_by_name():
    class Shifted(SARIMAX):
        shift = 0.0

        def update(self, *arguments, **options):
            self["obs_intercept"] = np.array([self.shift])
            return super().update(*arguments, **options)

    model = Shifted(Y, order=(1, 0, 0))
    assert quick_dynamic(Y, model.filter([0.5, 1])).k > 0
    model.shift = 3.0
    with pytest.raises(gt.TailError, match="fitted values of a fitted Shifted model cannot be"):
        quick_dynamic(Y, model.filter([0.5, 1]))


@pytest.mark.parametrize(
    ("model", "options"),
    [
        ({"hold_back": 5}, {}),
        ({"mean": "HAR", "lags": [1, 5], "hold_back": 40}, {}),
        ({"vol": "EGARCH", "o": 1}, {"first_obs": 100}),
        ({"power": 1.0}, {"last_obs": 500}),
    ],
)
def test_arch_results_on_part_of_the_series(model, options):
    y = 100 * gt.processes["student_garch"].simulate(600, 0)
    result = fitted(arch_model(y, **model), disp="off", **options)
    dynamic = quick_dynamic(y, result, adjustment="none")
    np.testing.assert_allclose(
        dynamic.filtered["w"][300:500], result.conditional_volatility[300:500], rtol=0.01
    )
    theirs = result.forecast(start=599)
    tail = dynamic.residual_fit().quantile(0.99)["median"].item()
    right = theirs.mean.iloc[0, 0] + np.sqrt(theirs.variance.iloc[0, 0]) * tail
    assert dynamic.forecast(0.99)["median"].item() == pytest.approx(right)


@pytest.mark.parametrize(
    ("model", "robust"),
    [
        (gt.ARMA, True),
        (lambda: fitted(ARIMA(Y, order=(1, 0, 0))), False),
        (lambda: fitted(ARIMA(Y, order=(1, 0, 0)), cov_type="robust"), True),
        (lambda: fitted(AutoReg(Y, 1)), False),
        (lambda: fitted(AutoReg(Y, 1), cov_type="HC0"), True),
        (lambda: fitted(arch_model(Y), disp="off"), True),
        (lambda: fitted(arch_model(Y), disp="off", cov_type="classic"), False),
    ],
)
def test_standard_errors_are_called_robust_only_if_they_are(model, robust, tmp_path):
    quick_dynamic(Y, model(), adjustment="none").save(tmp_path / "fit.nc")
    dynamic = gt.load(tmp_path / "fit.nc")
    assert dynamic.parameters.attrs["robust"] is robust
    assert ("robust" in str(dynamic)) is robust
