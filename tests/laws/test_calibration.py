"""The tests and scores of backtests, against their definitions and against known truths."""

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats

import gp_tail as gt

DAYS = pd.bdate_range("2020", periods=600)
NOISE = pd.Series(np.random.default_rng(0).standard_normal(600), DAYS)
QUANTILE = stats.norm.ppf(0.025)
SHORTFALL = -stats.norm.pdf(QUANTILE) / 0.025


def scored(values, scale=1.0, level=0.025, horizon=1):
    """Forecasts of sums of standard normal values, which are right at a scale of 1."""
    size = np.full(len(values), scale * np.sqrt(horizon))
    return gt.Backtest.from_forecasts(
        values, QUANTILE * size, level, shortfall=SHORTFALL * size, horizon=horizon, cumulative=True
    )


@pytest.mark.parametrize(
    ("count", "probability", "zone"),
    [(0, 0.0811, "green"), (4, 0.8922, "green"), (5, 0.9588, "yellow"), (9, 0.9997, "yellow"),
     (10, 0.9999, "red")],
)  # fmt: skip
def test_the_traffic_light_follows_the_basel_committees_table(count, probability, zone):
    losses = np.where(np.arange(250) < count, -2.0, 0)
    row = gt.Backtest.from_forecasts(losses, np.full(250, -1.0), 0.01).traffic_light().iloc[0]
    assert (row["exceedances"], row["zone"]) == (count, zone)
    assert row["probability"] == pytest.approx(probability, abs=6e-5)


def test_the_traffic_light_counts_a_rolling_window():
    counts = scored(NOISE).traffic_light(window=100)["exceedances"].droplevel("level")
    assert counts.tolist() == (NOISE < QUANTILE).rolling(100).sum().dropna().tolist()
    assert counts.index[0] == DAYS[99]
    with pytest.raises(gt.TailError, match="one step"):
        scored(NOISE, horizon=5).traffic_light()


def test_the_joint_score_is_least_at_the_true_quantile_and_shortfall():
    values = stats.norm.ppf((np.arange(8000) + 0.5) / 8000)

    def score(pair):
        quantile, shortfall = np.full((values.size, 2), [pair[0], pair[0] - abs(pair[1])]).T
        return gt.score_forecasts(values, quantile, 0.025, shortfall=shortfall)["joint_score"]

    best = optimize.minimize(score, [-1.5, 1], method="Nelder-Mead", options={"xatol": 2e-3})
    np.testing.assert_allclose(np.abs(best.x), [-QUANTILE, QUANTILE - SHORTFALL], atol=0.01)
    assert best.fun == pytest.approx(np.log(-SHORTFALL), abs=1e-3)


@pytest.mark.parametrize("horizon", [1, 10])
def test_right_forecasts_are_seldom_rejected_and_low_ones_mostly_are(horizon):
    rng, tests = np.random.default_rng(horizon), ["kupiec_p", "christoffersen_p", "shortfall_p"]

    def rejected(scale, count):
        rows = [scored(rng.standard_normal(2000), scale, horizon=horizon) for _ in range(count)]
        return (pd.concat([row.summary() for row in rows])[tests] < 0.05).mean()

    assert (rejected(1, 150) < 0.1).all()
    assert (rejected(0.7, 20) > 0.8).all()


def test_a_right_quantile_does_not_excuse_a_wrong_shortfall():
    values = np.random.default_rng(0).standard_t(3, 5000)
    quantile = np.full(5000, stats.t(3).ppf(0.025))
    true = stats.t(3).expect(ub=quantile[0], conditional=True)
    right, normal = (
        gt.score_forecasts(values, quantile, 0.025, shortfall=np.full(5000, shortfall))
        for shortfall in (true, quantile[0] * SHORTFALL / QUANTILE)
    )
    assert right["shortfall_ratio"] == pytest.approx(1, abs=0.3)
    assert right["shortfall_p"] > 0.05 > 0.001 > normal["shortfall_p"]
    assert right["joint_score"] < normal["joint_score"]


def test_a_comparison_of_independent_scores_is_near_a_paired_t_test():
    values = np.random.default_rng(0).standard_normal(20_000)
    table = scored(values).compare(scored(values, 1.06))
    errors = [values - QUANTILE * scale for scale in (1, 1.06)]
    losses = [np.maximum(0.025 * error, -0.975 * error) for error in errors]
    row = table.loc[0.025, "quantile_score"]
    np.testing.assert_allclose(row[["this", "other"]], np.mean(losses, axis=1))
    expected = stats.ttest_rel(*losses).statistic
    assert stats.norm.ppf(row["better_p"]) == pytest.approx(expected, rel=0.15)
    np.testing.assert_allclose(table["better_p"] + table["worse_p"], 1)


def test_a_comparison_uses_the_times_that_both_have():
    assert scored(NOISE[:400]).compare(scored(NOISE[100:], 2))["forecasts"].tolist() == [300, 300]
    assert (scored(NOISE).compare(scored(NOISE))[["better_p", "worse_p"]] == 1).all(axis=None)


@pytest.mark.parametrize(
    ("other", "message"),
    [
        (lambda: scored(100 * NOISE), "not of the same series"),
        (lambda: scored(NOISE, horizon=2), "do not compare"),
        (lambda: scored(NOISE, level=0.01), "same time and level"),
        (lambda: NOISE, "from_forecasts"),
    ],
)
def test_unlike_backtests_are_not_compared(other, message):
    with pytest.raises(gt.TailError, match=message):
        scored(NOISE).compare(other())


def test_a_shortfall_with_the_wrong_sign_is_refused():
    with pytest.raises(gt.TailError, match="own sign"):
        gt.score_forecasts(NOISE, NOISE * 0 + QUANTILE, 0.025, shortfall=NOISE * 0 - SHORTFALL)


def test_given_forecasts_are_saved(tmp_path):
    given = scored(NOISE, horizon=3)
    given.save(tmp_path / "given.nc")
    pd.testing.assert_frame_equal(gt.load(tmp_path / "given.nc").summary(), given.summary())
