import numpy as np
import pandas as pd
import pytest
from scipy import stats

import gp_tail as gt
from tests import reference
from tests.helpers import as_printed, estimate_tail, quick_fit


def cluster_size(estimate):
    return estimate.k / estimate.effective_k


def cycle(n, period, height):
    return height * np.sin(2 * np.pi * np.arange(n) / period)


@pytest.mark.parametrize(
    ("step", "period", "name"),
    [("D", 365.25, "yearly"), ("h", 24, "daily"), ("W", 52.18, "yearly")],
)
def test_independent_values_on_a_cycle_are_not_clustered(step, period, name):
    values = cycle(8000, period, 5) + np.random.default_rng(0).gumbel(size=8000)
    dated = pd.Series(values, pd.date_range("1900", periods=8000, freq=step))
    estimate = estimate_tail(dated, k=400)
    assert estimate.cycles == (name,)
    assert cluster_size(estimate) < 1.15
    assert f"The extremes follow a {name} cycle" in as_printed(quick_fit(dated))


def test_the_papers_adjustment_still_counts_the_cycle():
    values = cycle(8000, 365.25, 5) + np.random.default_rng(0).gumbel(size=8000)
    estimate = estimate_tail(values, adjustment="cholesky", block=60)
    assert estimate.cycles == ()
    assert cluster_size(estimate) > 3


@pytest.mark.parametrize("years", [3, 12])
def test_true_clusters_inside_a_season_are_still_counted(years):
    """The variance of the count of exceedances, over many records, is what r must give."""
    n, days = 365 * years, pd.date_range("2001", periods=365 * years)
    series = [cycle(n, 365.25, 2) + reference.clustered(0, n, seed=seed) for seed in range(150)]
    counts = np.array([(values > 4).sum() for values in series])
    sizes = [cluster_size(estimate_tail(pd.Series(x, days), threshold=4)) for x in series]
    # Σ is defined without the binomial factor, which is about 0.88 in this season.
    assert np.mean(sizes) == pytest.approx(counts.var() / counts.mean() / 0.88, rel=0.25)


def test_a_plain_cycle_is_found_without_dates_and_a_wandering_series_has_none():
    temperatures = gt.processes["temperature"].simulate(1826, 0)
    assert estimate_tail(temperatures, tail="lower").cycles == ("yearly",)
    for name in ("max_ar_long", "gaussian_ar_long", "seasonal_max_ar", "persistent_garch"):
        assert not any(
            estimate_tail(gt.processes[name].simulate(3000, s)).cycles for s in range(10)
        )


def test_a_smooth_season_is_not_taken_for_a_price_but_a_price_still_is():
    snow, days = gt.processes["snowmelt_river"], pd.date_range("2001", periods=3000)
    assert not quick_fit(pd.Series(snow.simulate(3000, 0), days)).warnings
    price = pd.Series(np.random.default_rng(0).standard_normal(3000).cumsum(), days)
    assert "like a price" in str(quick_fit(price).warnings[0])


def test_the_block_spans_an_oscillation():
    def estimates(name, **options):
        return [estimate_tail(gt.processes[name].simulate(8000, s), **options) for s in range(20)]

    ours, papers = estimates("cyclic_ar"), estimates("cyclic_ar", adjustment="cholesky")
    assert sum(each.memory.oscillates for each in ours) > 10
    assert sum(each.block for each in ours) > 1.3 * sum(each.block for each in papers)
    assert sum(each.memory.oscillates for each in estimates("student_ar")) < 4


def test_j_over_r_of_an_echo_is_that_of_its_geometric_clusters():
    estimate = estimate_tail(gt.processes["seasonal_max_ar"].simulate(200_000, 0))
    powers = 0.7 ** np.arange(1, 200)
    u = stats.loguniform(1e-9, 1).ppf((np.arange(20_000) + 0.5) / 20_000)[:, None]
    r_of_u = u[:, 0] + (np.minimum(u, powers) + u * powers).sum(axis=1)
    ratio = r_of_u.mean() * np.log(1e9) / (1 + 2 * powers.sum())
    assert estimate.calibrated.j / estimate.calibrated.r == pytest.approx(ratio, rel=0.03)
