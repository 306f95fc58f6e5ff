"""Levels inside the threshold, which are answered from the ordered values."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

import gp_tail as gt
from tests import reference
from tests.helpers import ignoring_warnings, quick_dynamic, quick_fit

pytestmark = pytest.mark.filterwarnings("ignore::gp_tail.TailWarning")

ENDS = ["median", "lower", "upper"]
VALUES = np.random.default_rng(0).standard_t(5, 5000)
FIT = quick_fit(VALUES, k=150)
EDGE = 1 - 150 / 5000


@pytest.mark.parametrize("level", [0.2, 0.5, 0.8, 0.9])
def test_independent_values_get_the_interval_of_their_order_statistics(level):
    median, *ends = FIT.quantile(level).loc[level, ENDS]
    exact = stats.quantile_test(VALUES, p=level).confidence_interval()
    width = exact.high - exact.low
    assert median == pytest.approx(np.quantile(VALUES, level), abs=0.05 * width)
    np.testing.assert_allclose(ends, exact, atol=0.12 * width)


def test_repeating_each_value_adds_no_certainty():
    def width(values, **options):
        return np.ptp(quick_fit(values, **options).quantile(0.7).loc[0.7, ["lower", "upper"]])

    alone = width(VALUES[:2000], adjustment="none")
    repeated = VALUES[:2000].repeat(5) + np.random.default_rng(1).normal(0, 1e-3, 10_000)
    assert 0.85 < width(repeated) / alone < 1.3
    assert width(repeated, adjustment="none") / alone < 0.6


def test_the_shortfall_is_the_mean_of_the_values_beyond():
    median, lower, upper = FIT.expected_shortfall(0.7).loc[0.7, ENDS]
    beyond = np.sort(VALUES)[3500:]
    error = np.sqrt((beyond.var() + 0.7 * (beyond.mean() - beyond[0]) ** 2) / beyond.size)
    assert median == pytest.approx(beyond.mean(), abs=error / 2)
    assert (upper - lower) / (2 * 1.96 * error) == pytest.approx(1, abs=0.25)


@pytest.mark.parametrize("adjustment", ["calibrated", "cholesky", "none"])
@pytest.mark.parametrize("answer", ["quantile", "expected_shortfall"])
def test_each_draw_is_continuous_at_the_threshold(adjustment, answer):
    fit = quick_fit(VALUES, k=150, adjustment=adjustment, draws=100)
    inside, beyond = getattr(fit.draws, answer)([EDGE - 1e-8, EDGE + 1e-8]).to_numpy().T
    np.testing.assert_allclose(inside, beyond, atol=1e-3)


@settings(max_examples=20, deadline=None, derandomize=True)
@given(st.integers(0, 999), st.floats(-0.3, 0.5), st.floats(0, 0.9), st.sampled_from([1, 9]))
def test_quantiles_never_cross(seed, gamma, memory, places):
    values = reference.clustered(gamma, 800, memory, seed).round(places)
    levels = np.linspace(0.1, 0.999, 60)
    draws = quick_fit(values, draws=25).draws.quantile(levels).to_numpy()
    assert np.isfinite(draws).all()
    assert (np.diff(draws) >= -1e-12).all()


def test_probabilities_invert_quantiles_on_both_sides():
    levels = np.array([0.15, 0.5, 0.9, 0.96, 0.99])
    chances = FIT.exceedance_probability(FIT.quantile(levels)["median"])
    np.testing.assert_allclose(chances["median"], 1 - levels, rtol=2e-3)
    assert chances["empirical"].tolist() == [True] * 4 + [False]


def test_only_a_table_with_an_empirical_row_has_the_column():
    assert FIT.quantile([0.9, 0.99])["empirical"].tolist() == [True, False]
    assert FIT.draws.quantile([0.9, 0.99])["empirical"].to_numpy().tolist() == [True, False]
    assert list(FIT.quantile(0.99)) == ENDS


def test_an_answer_does_not_depend_on_what_else_is_asked():
    together = FIT.quantile([0.3, 0.9, 0.99])[ENDS]
    assert together.equals(pd.concat(FIT.quantile(level)[ENDS] for level in together.index))


def test_a_lower_tail_mirrors_an_upper_one():
    lower = quick_fit(-VALUES, k=150, tail="lower")
    for answer in ("quantile", "expected_shortfall"):
        mirrored = -getattr(lower, answer)(0.25)[["median", "upper", "lower"]]
        np.testing.assert_allclose(mirrored, getattr(FIT, answer)(0.75)[ENDS], rtol=1e-6)


def test_dry_days_have_a_quantile_of_zero():
    rain = np.where(VALUES > 0.5, VALUES - 0.5, 0).round(1)
    fit = quick_fit(rain)
    assert fit.quantile(0.4).loc[0.4, ENDS].tolist() == [0, 0, 0]
    assert fit.predictive_quantile(0.4).item() == 0
    wet = fit.exceedance_probability(0)["median"].item()
    assert wet == pytest.approx((rain > 0).mean(), abs=0.005)


def test_a_level_that_belongs_to_the_other_tail_is_still_refused():
    with pytest.raises(gt.TailError, match=r"Did you mean 0\.95"):
        FIT.quantile(0.05)


def test_a_forecast_inside_the_threshold_is_that_of_the_true_model():
    y = gt.processes["f_forecast"].simulate(4000, 0)
    dynamic = quick_dynamic(y, gt.ARMA(1, 0))
    row = dynamic.forecast(0.8).iloc[0]
    constant = dynamic.filtered["v"].iloc[-1] - dynamic.parameters["estimate"].iloc[-1] * y[-2]
    mean = constant + dynamic.parameters["estimate"].iloc[-1] * y[-1]
    assert row["empirical"]
    error = 0.1 * (row["upper"] - row["lower"])
    assert row["median"] == pytest.approx(mean + dynamic.residuals.quantile(0.8), abs=error)


def test_a_mild_level_costs_a_far_one_none_of_its_forecasts():
    with ignoring_warnings():
        both, alone = (
            gt.backtest(VALUES[:1500], gt.ARMA(1), x, 1000, refit=100, random_seed=0, workers=1)
            for x in ([0.8, 0.99], 0.99)
        )
    assert both.summary()["forecasts"].tolist() == [500, 500]
    assert both.forecasts.xs(0.99, level="level")[ENDS].equals(alone.forecasts.droplevel(1)[ENDS])
    assert both.forecasts.groupby("level")["empirical"].all().tolist() == [True, False]
