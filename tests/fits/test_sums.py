"""Forecasts of the sum of the next values."""

import numpy as np
import pandas as pd
import pytest
from arch import arch_model
from scipy import stats
from scipy.signal import lfilter
from statsmodels.tsa.arima_process import arma2ma

import gp_tail as gt
from tests.helpers import ignoring_warnings, quick_dynamic

pytestmark = pytest.mark.filterwarnings("ignore::gp_tail.TailWarning")

ENDS = ["median", "lower", "upper"]
SHOCKS = np.random.default_rng(0).standard_normal(20_000)
AR = lfilter([1], [1, -0.6], SHOCKS)
RETURNS = gt.processes["garch_forecast"].simulate(1200, 0)
RETURNS = RETURNS / RETURNS.std()


def test_a_gaussian_autoregression_has_a_closed_form():
    weights = arma2ma([1, -0.6], [1], 5).cumsum()
    truth = stats.norm(AR[-1] * (0.6 ** np.arange(1, 6)).sum(), np.linalg.norm(weights))
    dynamic = quick_dynamic(AR, gt.ARMA(1, 0), draws=250)
    answers = {
        truth.ppf(0.99): dynamic.forecast(0.99, 5, cumulative=True),
        truth.expect(lb=truth.ppf(0.975), conditional=True): dynamic.expected_shortfall(
            0.975, 5, cumulative=True
        ),
    }
    for value, table in answers.items():
        assert table["median"].iloc[-1] == pytest.approx(value, abs=0.08 * truth.std())
    chance = dynamic.exceedance_probability(truth.ppf(0.98), 5, cumulative=True)
    assert chance["median"].iloc[-1] == pytest.approx(0.02, rel=0.2)


def test_the_mean_and_scale_of_a_garch_sum_are_those_of_simulated_paths():
    model = gt.GARCH(1, 1, o=1, mean=gt.ARMA(1, 0))
    fitted = model.fit(RETURNS, {})
    named = dict(zip(fitted.names, fitted.parameters, strict=True))
    parameters = np.array(list((named | {"ar1": 0.4}).values()))
    assert parameters.size == len(named)
    (v, w), (sum_v, sum_w) = (
        model.predict(parameters, RETURNS, {}, 1),
        model.predict_sum(parameters, RETURNS, {}, 6),
    )
    omega, alpha, leverage, beta = parameters[-4:]
    constant, mean, variance, total = v[-1] - 0.4 * RETURNS[-1], v[-1], w[-1] ** 2, 0
    for shock in np.random.default_rng(1).standard_normal((6, 400_000)):
        error = np.sqrt(variance) * shock
        total, mean = total + mean + error, constant + 0.4 * (mean + error)
        variance = omega + (alpha + leverage * (error < 0)) * error**2 + beta * variance
    assert sum_v[-1] == pytest.approx(total.mean(), abs=0.01 * total.std())
    assert sum_w[-1] == pytest.approx(total.std(), rel=0.01)


@pytest.mark.parametrize("volatility", ["GARCH", "EGARCH"])
def test_a_result_of_arch_has_the_scale_of_its_own_simulated_paths(volatility):
    fitted = arch_model(RETURNS, mean="AR", lags=1, vol=volatility, o=1).fit(disp="off")
    paths = fitted.forecast(
        horizon=4, method="bootstrap", simulations=100_000, random_state=np.random.RandomState(0)
    ).simulations.values[-1]
    dynamic = quick_dynamic(RETURNS, fitted, tail="lower", draws=100)
    for cumulative, simulated in ((True, paths.sum(axis=1)), (False, paths[:, -1])):
        prediction = dynamic._horizons.summed(cumulative).at(4).prediction
        assert prediction.scale[-1] == pytest.approx(simulated.std(), rel=0.04)
        _, lower, upper = dynamic.forecast(0.02, 4, cumulative=cumulative)[ENDS].iloc[-1]
        assert lower < np.quantile(simulated, 0.02) < upper


class Level:
    """Has no predict_sum."""

    def fit(self, y, exog):
        return gt.FilterFit(np.empty(0))

    def predict(self, parameters, y, exog, horizon):
        return 2.0, 3.0


def test_any_filter_can_be_summed():
    errors = quick_dynamic(SHOCKS[:500], Level()).residual_fit(4, cumulative=True).series
    expected = (pd.Series(SHOCKS[:500]).rolling(4).sum() - 8) / 6
    np.testing.assert_allclose(errors, expected[errors.index])


def test_every_table_of_several_steps_says_what_it_holds():
    dynamic = quick_dynamic(AR[:600], gt.ARMA(1, 0), draws=100)
    for ask in (dynamic.forecast, dynamic.expected_shortfall, dynamic.conditional_quantile):
        assert ask(0.99, 3).columns.name == "single step"
        assert ask(0.99, 3, cumulative=True).columns.name == "sum of steps"
    assert dynamic.draws.quantile(0.99, 3, cumulative=True).attrs["forecast_of"] == "sum of steps"
    assert dynamic.forecast(0.99, 1, cumulative=True).equals(dynamic.forecast(0.99))
    with pytest.raises(gt.TailError, match="cumulative"):
        dynamic.forecast(0.99, 3, cumulative="no")


def test_a_sum_over_a_missing_value_is_not_known():
    y = pd.Series(AR[:600]).mask(lambda x: x.index == 300)
    path = quick_dynamic(y, gt.ARMA(1, 0), draws=50).conditional_quantile(0.99, 3, cumulative=True)
    observed = path["observed"].droplevel("level")
    np.testing.assert_allclose(observed, y.rolling(3).sum()[observed.index])


def test_a_backtest_of_sums_scores_the_sums_and_never_looks_ahead():
    y = pd.Series(AR[:460])
    with ignoring_warnings():
        before, after = (
            gt.backtest(
                x, gt.ARMA(1), 0.99, 400, refit=7, horizon=3, cumulative=True, random_seed=0,
                workers=1, draws=200,
            ).forecasts.droplevel("level")
            for x in (y, y.mask(y.index == 430, 9))
        )  # fmt: skip
    np.testing.assert_allclose(before["observed"], y.rolling(3).sum()[402:])
    assert before.loc[:432, ENDS].equals(after.loc[:432, ENDS])
    assert after.loc[433, "median"] > before.loc[433, "median"] + 3


def test_sums_are_saved(tmp_path):
    dynamic = quick_dynamic(SHOCKS[:500], Level(), draws=50)
    dynamic.save(tmp_path / "sums.nc")
    loaded = gt.load(tmp_path / "sums.nc")
    for cumulative in (True, False):
        tables = [x.forecast([0.7, 0.99], 5, cumulative=cumulative) for x in (dynamic, loaded)]
        pd.testing.assert_frame_equal(*tables)
