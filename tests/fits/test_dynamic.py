import numpy as np
import pandas as pd
import pytest

import gp_tail as gt
from tests.helpers import as_printed, quick_dynamic, quick_fit

# Short simulated series often draw warnings, which other tests cover.
pytestmark = pytest.mark.filterwarnings("ignore::gp_tail.TailWarning")

ENDS = ["median", "lower", "upper"]
DAYS = pd.date_range("2020", periods=1005)
X = pd.DataFrame(np.random.default_rng(0).standard_normal((1005, 2)), DAYS, ["heat", "wind"])
Y = (gt.processes["e_forecast"].simulate(1000, 0) + 3 * X["heat"][:1000]).rename("load")
MODEL = gt.ARMA(2, 1, exog_lags={"heat": (0, 1)})
DYNAMIC = quick_dynamic(Y, MODEL, X[:1000])
FUTURE = X[1000:]


def test_rows_dates_and_warm_up():
    table = DYNAMIC.forecast([0.99, 0.999], 2, FUTURE)
    assert list(table.index) == [(1, 0.99), (1, 0.999), (2, 0.99), (2, 0.999)]
    assert list(table["date"]) == list(DAYS[1000:1002].repeat(2))
    assert DYNAMIC.n == 1000 - 32
    draws = DYNAMIC.draws.quantile([0.99, 0.999], 2, FUTURE).sel(horizon=2, level=0.99)
    assert float(draws.median()) == pytest.approx(table.loc[(2, 0.99), "median"])


def test_each_horizon_has_the_tail_of_its_own_errors():
    y = gt.processes["f_forecast"].simulate(1000, 0)
    dynamic = quick_dynamic(y, gt.ARMA(1), adjustment="cholesky", k=60, block=4)
    mean, ar = dynamic.parameters["estimate"]
    errors = (y[5:] - mean - ar**5 * (y[:-5] - mean))[32 - 5 :]
    tail = quick_fit(errors, adjustment="cholesky", k=60, block=10).quantile(0.999)
    expected = mean + ar**5 * (y[-1] - mean) + tail.iloc[0]
    np.testing.assert_allclose(dynamic.forecast(0.999, 5).iloc[-1], expected)


def test_future_regressors_in_any_form_give_the_same_forecast():
    expected = DYNAMIC.forecast(0.99, 5, FUTURE)
    for exog in (X[::-1], FUTURE[["wind", "heat"]], FUTURE.to_numpy(), FUTURE.to_dict("list")):
        assert DYNAMIC.forecast(0.99, 5, exog).equals(expected)
    assert quick_dynamic(Y, MODEL, X).forecast(0.99, 5).equals(expected)


def test_regressors_follow_a_series_given_newest_first():
    for exog in (X[:1000], X[:1000][::-1].to_numpy()):
        backwards = quick_dynamic(Y[::-1], gt.ARMA(1), exog)
        assert backwards.parameters["estimate"].iloc[1] == pytest.approx(3, abs=0.2)


@pytest.mark.parametrize(
    ("exog", "message"),
    [
        (None, "needs future values"),
        (FUTURE[1:], "first for 2022-09-27"),
        (FUTURE.shift(1, freq="h"), "no row"),
        (FUTURE.tz_localize("UTC"), "time zone"),
        (FUTURE.reset_index(drop=True), "no row"),
        (FUTURE[["heat"]], "columns"),
        (FUTURE.assign(wind=np.nan), "of 'wind'"),
        (FUTURE.to_numpy(), "5 rows"),
        (pd.concat([FUTURE, FUTURE + 1]), "several rows"),
    ],
)
def test_missing_or_shifted_future_values(exog, message):
    with pytest.raises(gt.TailError, match=message):
        DYNAMIC.forecast(0.99, 2, exog)


def test_shifted_past_values_are_refused_too():
    with pytest.raises(gt.TailError, match="no row for 1 of"):
        quick_dynamic(Y, MODEL, X[:1000].shift(1, freq="D"))


def test_a_regressor_that_enters_only_lagged_needs_no_future():
    assert len(quick_dynamic(Y, gt.ARMA(1, exog_lags=[1]), X[:1000]).forecast(0.99)) == 1


def test_the_next_trading_day_may_follow_a_holiday():
    days = pd.bdate_range("2020", periods=1006).delete(1000)
    dynamic = quick_dynamic(Y.set_axis(days[:1000]), MODEL, X.set_axis(days))
    assert dynamic.forecast(0.99)["date"].iloc[0] == days[1000]


def test_an_absent_date_is_a_missing_value():
    absent, marked = Y.drop(DAYS[500]), Y.mask(Y.index == DAYS[500])
    first, second = (quick_dynamic(y, gt.ARMA(2, 1)).forecast(0.99) for y in (absent, marked))
    assert first.equals(second)


def test_scenarios_move_by_the_slope_and_widen_far_from_the_data():
    table = DYNAMIC.scenarios("heat", [0, 1, 50], 0.99, exog=FUTURE[["wind"]])
    slope = DYNAMIC.parameters.loc["heat", "estimate"]
    assert table["median"].diff().iloc[1] == pytest.approx(slope, abs=0.02)
    widths = (table["upper"] - table["lower"]).to_numpy()
    error = 50 * DYNAMIC.parameters.loc["heat", "standard_error"]
    assert widths[2] == pytest.approx(np.hypot(widths[0], 3.92 * error), rel=0.1)


def test_probability_inverts_the_quantile_and_shortfall_lies_beyond():
    quantile = DYNAMIC.forecast(0.995, 1, FUTURE)["median"].iloc[0]
    chance = DYNAMIC.exceedance_probability(quantile, 1, FUTURE)["median"].iloc[0]
    assert chance == pytest.approx(0.005, rel=1e-3)
    assert DYNAMIC.expected_shortfall(0.995, 1, FUTURE)["median"].iloc[0] > quantile
    assert DYNAMIC.exceedance_probability(-50, 1, FUTURE)["median"].iloc[0] > 0.99


def test_the_lower_tail_mirrors_the_upper():
    lower, upper = (
        quick_dynamic(sign * Y, gt.ARMA(1), tail=tail, adjustment="cholesky")
        for sign, tail in ((-1, "lower"), (1, "upper"))
    )
    for ask in ("forecast", "expected_shortfall"):
        mirrored = -getattr(lower, ask)(0.001, 2)[["median", "upper", "lower"]]
        np.testing.assert_allclose(mirrored, getattr(upper, ask)(0.999, 2)[ENDS], rtol=1e-4)


def test_the_path_is_exceeded_at_its_rate():
    path = DYNAMIC.conditional_quantile([0.95, 0.99])
    rates = (path["observed"] > path["median"]).groupby("level").mean()
    np.testing.assert_allclose(rates, [0.05, 0.01], atol=0.006)
    assert path.index[0] == (DAYS[32], 0.95)


def test_it_prints_in_words_and_names_stay_text():
    dynamic = quick_dynamic(Y.rename("<b>y</b>"), gt.ARMA(1), X["heat"].rename("<i>"))
    assert "The filter is ARMA(1, 0)" in as_printed(dynamic)
    assert "&lt;b&gt;y" in dynamic._repr_html_()
    assert "<i>" not in dynamic._repr_html_()


@pytest.mark.parametrize("horizon", [0, 1.5, 101])
def test_bad_horizons(horizon):
    with pytest.raises(gt.TailError, match="from 1 to 100"):
        DYNAMIC.forecast(0.99, horizon)


def test_ambiguous_dates_are_refused_since_their_order_is_unknown():
    text = pd.date_range("2020", periods=300, freq="MS")[::-1].strftime("%m/%d/%Y")
    with pytest.raises(gt.TailError, match="to_datetime"):
        gt.fit_dynamic(pd.Series(np.sin(np.arange(300)), text), gt.ARMA(1, 0))


def test_the_path_has_no_quantile_inside_a_gap():
    walk = np.random.default_rng(0).standard_normal(500).cumsum()
    walk[200:300] = np.nan
    path = quick_dynamic(walk, gt.ARMA(0, 0, d=1)).conditional_quantile(0.99)["median"]
    assert path[path.isna()].index.get_level_values(0).tolist() == list(range(201, 300))
