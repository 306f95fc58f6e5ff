"""What a risk desk may get wrong by habit, and what a backtest then says."""

import warnings

import numpy as np
import pandas as pd
import pytest
from arch import arch_model

import gp_tail as gt
from tests.helpers import as_printed, quick_dynamic

DAYS = pd.bdate_range("2000", periods=1500)
RETURNS = pd.Series(np.random.default_rng(0).standard_t(5, DAYS.size), DAYS)
PRICES = 1000 * np.exp(RETURNS.cumsum() / 100)
HISTORICAL = RETURNS.rolling(500).quantile(0.01).shift(1)


def test_prices_given_for_returns():
    advice = "For prices, fit its log_returns"
    assert advice in as_printed(quick_dynamic(PRICES, gt.GARCH(1, 1), tail="lower"))
    assert advice not in as_printed(quick_dynamic(RETURNS, gt.GARCH(1, 1), tail="lower"))
    assert advice not in as_printed(quick_dynamic(PRICES, gt.ARMA(0, 0, d=1), tail="lower"))


@pytest.mark.parametrize(("threshold", "is_warned"), [(-0.03, True), (-1.5, False)])
def test_a_threshold_in_the_units_of_the_returns(threshold, is_warned):
    fit = quick_dynamic(RETURNS / 100, gt.GARCH(1, 1), threshold=threshold, tail="lower")
    assert ("applies to the residuals" in as_printed(fit)) == is_warned


def test_a_value_at_risk_quoted_as_a_positive_loss():
    with pytest.warns(gt.DataWarning, match="their sign"):
        assert gt.Backtest.from_forecasts(RETURNS, -HISTORICAL, 0.01).warnings
    with warnings.catch_warnings(action="error"):
        assert not gt.Backtest.from_forecasts(RETURNS, HISTORICAL, 0.01).warnings


def test_the_test_period_is_that_of_the_forecasts():
    text = as_printed(gt.Backtest.from_forecasts(RETURNS, HISTORICAL, 0.01))
    assert f"from {DAYS[500]:%Y-%m-%d} to {DAYS[-1]:%Y-%m-%d}" in text
    assert "nan" not in text.lower()


@pytest.mark.parametrize(
    ("places", "is_rejected"), [(range(10), True), (range(0, 999, 100), False)]
)
def test_the_answer_names_exceedances_that_come_in_runs(places, is_rejected):
    values = np.zeros(1000)
    values[list(places)] = -2
    text = as_printed(gt.Backtest.from_forecasts(values, np.full(1000, -1.0), 0.01))
    assert "Kupiec's test does not reject" in text
    assert ("rejects their independence" in text) == is_rejected


def test_a_model_of_arch_is_named_and_points_to_a_backtest_that_works():
    model = arch_model(RETURNS, vol="EGARCH")
    result = model.fit(disp="off")
    assert "The filter is a fitted EGARCH model." in as_printed(quick_dynamic(RETURNS, result))
    for each in (model, result):
        with pytest.raises(gt.TailError, match=r"Backtest\.from_forecasts"):
            gt.backtest(RETURNS, each, 0.99, 1000)
