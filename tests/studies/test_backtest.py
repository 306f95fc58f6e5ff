import numpy as np
import pandas as pd
import pytest
from scipy import stats

import gp_tail as gt
from tests.helpers import ignoring_warnings, quick_dynamic

DAYS = pd.date_range("2020", periods=460)
Y = pd.Series(gt.processes["f_forecast"].simulate(460, 0), DAYS, name="y")
X = pd.Series(np.random.default_rng(0).standard_normal(460), DAYS, name="x")
ENDS = ["median", "lower", "upper"]


def run(y=Y, model=None, levels=(0.95, 0.99), window=400, **options):
    with ignoring_warnings():
        options = {"random_seed": 0, "workers": 1, **options}
        return gt.backtest(y, model or gt.ARMA(1), levels, window, **options)


class Cheat:
    """Uses the mean of everything that it is shown."""

    def fit(self, y, exog):
        return gt.FilterFit(np.empty(0))

    def predict(self, parameters, y, exog, horizon):
        return y.mean(), 1.0


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"refit": 7, "expanding": True, "horizon": 3},
        {"model": gt.GARCH(mean=gt.ARMA(1)), "refit": 25},
        {"model": Cheat(), "refit": 50},
    ],
)
def test_a_future_value_changes_no_earlier_forecast(options):
    changed = Y.mask(Y.index == DAYS[430], 0.3)
    before, after = (run(y, **options).forecasts[ENDS] for y in (Y, changed))
    last_blind = DAYS[429 + options.get("horizon", 1)]
    assert before[:last_blind].equals(after[:last_blind])
    assert not before.equals(after)


def test_a_future_regressor_changes_no_earlier_forecast():
    before, after = (run(exog=x, refit=20).forecasts for x in (X, X.mask(X.index == DAYS[430], 9)))
    assert before[: DAYS[429]].equals(after[: DAYS[429]])
    assert not before.loc[DAYS[430]].equals(after.loc[DAYS[430]])


@pytest.mark.parametrize(("options", "start"), [({}, 50), ({"expanding": True}, 0)])
def test_each_forecast_is_that_of_a_fit_to_its_window(options, start):
    actual = run(exog=X, refit=50, draws=20_000, **options).forecasts.loc[DAYS[450]]
    expected = quick_dynamic(Y[start:450], gt.ARMA(1), X, draws=5000).forecast([0.95, 0.99])
    np.testing.assert_allclose(actual[ENDS], expected[ENDS], atol=4e-4)
    assert (actual["observed"] == Y.iloc[450]).all()


def test_workers_do_not_change_the_forecasts():
    assert run().forecasts.equals(run(workers=2).forecasts)


def test_the_summary_counts_both_tails():
    for sign, tail, level in ((1, "upper", 0.95), (-1, "lower", 0.05)):
        result = run(sign * Y, levels=level, tail=tail, window=200, refit=50)
        rows, summary = result.forecasts, result.summary().loc[level]
        counts = [(sign * (rows["observed"] - rows[end]) > 0).sum() for end in ENDS]
        assert summary[["exceedances", "beyond_lower", "beyond_upper"]].tolist() == counts
        assert summary["expected"] == pytest.approx(13)
        assert 5 < counts[0] < 25


def test_a_failed_window_is_reported_and_the_rest_stand():
    class Flaky(Cheat):
        def fit(self, y, exog):
            if y[-1] == Y.iloc[409]:
                raise RuntimeError("boom")
            return super().fit(y, exog)

    with pytest.warns(gt.TailWarning) as caught:
        result = gt.backtest(Y, Flaky(), 0.99, 400, workers=1)
    assert "1 of 60 forecasts failed" in str(caught[-1].message)
    assert result.failures.to_dict() == {DAYS[410]: "RuntimeError: boom"}
    assert result.summary().loc[0.99, ["forecasts", "failed"]].tolist() == [59, 1]


def test_scores_match_likelihood_ratio_tests_from_scipy():
    observed = gt.processes["max_ar"].simulate(2000, 0)
    forecast = np.full(2000, gt.processes["max_ar"].quantile(0.9))
    hits, scores = observed > forecast, gt.score_forecasts(observed, forecast, 0.92)
    kupiec = stats.power_divergence([hits.sum(), (~hits).sum()], [160, 1840], lambda_=0)
    pairs = stats.chi2_contingency(pd.crosstab(hits[:-1], hits[1:]), False, lambda_=0)
    both = stats.chi2(2).sf(kupiec.statistic + pairs.statistic)
    actual = scores[["kupiec_p", "independence_p", "christoffersen_p"]]
    np.testing.assert_allclose(actual, [kupiec.pvalue, pairs.pvalue, both], rtol=1e-6)
    loss = np.maximum(0.92 * (observed - forecast), 0.08 * (forecast - observed)).mean()
    assert scores["quantile_score"] == pytest.approx(loss)


def test_scores_with_no_exceedance():
    scores = gt.score_forecasts(np.zeros(100), np.ones(100), 0.99)
    assert scores["kupiec_p"] == pytest.approx(stats.chi2(1).sf(-200 * np.log(0.99)))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"window": 460}, "to 459"),
        ({"refit": 0}, "refit"),
        ({"levels": 0.01}, "upper tail"),
        ({"threshold": 1e6}, "Every window failed.*threshold"),
        ({"cumulative": "yes"}, "cumulative"),
        ({"model": gt.Given()}, "already fitted"),
    ],
)
def test_bad_options(options, message):
    with pytest.raises(gt.TailError, match=message):
        run(**options)
