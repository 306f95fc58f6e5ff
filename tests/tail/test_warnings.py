import numpy as np
import pytest
from scipy import stats

import gp_tail as gt
from gp_tail.tail import checks
from tests.helpers import estimate_tail, quick_fit

RNG = np.random.default_rng(0)
NOISE = RNG.standard_t(5, 4000)
TIME = np.linspace(0, 1, 4000)


@pytest.mark.parametrize(
    ("values", "options", "kind", "message"),
    [
        (NOISE.cumsum(), {}, gt.StationarityWarning, "like a price"),
        (NOISE + 5 * TIME, {}, gt.StationarityWarning, "strong trend"),
        (NOISE * (1 + 3 * TIME**2), {}, gt.StationarityWarning, "bunched"),
        (NOISE + 8 * (RNG.random(4000) < 0.015), {"k": 300}, gt.PoorFitWarning, "stray"),
        (NOISE[:200].repeat(20) + NOISE / 99, {"k": 70}, gt.DependenceWarning, "independent ones"),
        (gt.processes["max_ar"].simulate(4000, 1), {"block": 5}, gt.DependenceWarning, "as long"),
        (
            gt.processes["seasonal_max_ar"].simulate(4000, 1),
            {"block": 20},
            gt.DependenceWarning,
            "lag of 24",
        ),
        (NOISE.round(), {"threshold": 2}, gt.DataWarning, "rounded to steps of 1"),
    ],
)
def test_each_warning_is_raised_and_kept(values, options, kind, message):
    warnings = quick_fit(values, **options).warnings
    assert any(isinstance(warning, kind) and message in str(warning) for warning in warnings)


def test_a_plain_series_raises_none():
    assert quick_fit(NOISE).warnings == ()


def test_anderson_darling_matches_scipy():
    estimate = estimate_tail(NOISE)
    known = {"c": estimate.mle.gamma, "loc": 0, "scale": estimate.mle.sigma}
    expected = stats.goodness_of_fit(
        stats.genpareto, estimate.excesses, known_params=known, n_mc_samples=1
    )
    assert checks.anderson_darling(estimate) == pytest.approx(expected.statistic)


def test_trend_matches_spearman():
    values = (NOISE + TIME)[::2].round()
    expected = stats.spearmanr(values, TIME[::2]).statistic
    assert checks.persistence_and_trend(values)[1] == pytest.approx(expected)
