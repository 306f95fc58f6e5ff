import numpy as np
import pandas as pd
import pytest

import gp_tail as gt
from gp_tail.tail.exceedances import most_extreme_values
from tests import reference
from tests.helpers import estimate_tail, quick_fit


def test_k_grows_with_the_clusters():
    independent, clustered = (
        estimate_tail(gt.processes[name].simulate(40_000, 0)).k
        for name in ("independent", "max_ar")
    )
    # Clusters of the max-autoregression have r = 9.
    assert independent == pytest.approx(400, rel=0.05)
    assert clustered == pytest.approx(1200, rel=0.2)


@pytest.mark.parametrize("missing", [0, 0.05])
def test_a_seasonal_echo_is_found_and_counted_in_full(missing):
    values = gt.processes["seasonal_max_ar"].simulate(200_000, 0)
    values[np.random.default_rng(0).random(values.size) < missing] = np.nan
    estimate = estimate_tail(values)
    assert (estimate.memory.season, estimate.block) == (24, 72)
    assert estimate.k / estimate.effective_k == pytest.approx(1.7 / 0.3, rel=0.2)


def test_giving_back_the_choices_gives_the_same_fit():
    values = gt.processes["seasonal_max_ar"].simulate(4000, 0)
    chosen = quick_fit(values)
    assert quick_fit(values, k=chosen.k, block=chosen.block).summary().equals(chosen.summary())


def test_blocks_do_not_join_the_sides_of_a_gap():
    # Each stretch ends and begins with an exceedance, which would pair up if they were joined.
    values = np.random.default_rng(0).random((200, 50))
    values[:, [0, -1]] += 1 + np.random.default_rng(1).exponential(size=(200, 2))
    days = (np.arange(200)[:, None] * 365 + np.arange(50)).ravel()
    dated = pd.Series(values.ravel(), pd.Timestamp("1800") + pd.to_timedelta(days, "D"))
    assert estimate_tail(dated, k=400, block=10).plug_in.r < 1
    assert estimate_tail(values.ravel(), k=400, block=10).plug_in.r > 1.4


def test_covariance_with_gaps_matches_summing_every_block():
    values = reference.clustered()
    values[[5, 6, 700]] = values[1000:1300] = np.nan
    estimate = estimate_tail(values, k=100, block=20)
    counts, seen = (
        np.convolve(flags, np.ones(20), "valid")
        for flags in (values > estimate.threshold, ~np.isnan(values))
    )
    squares = np.square(counts - seen * counts.sum() / seen.sum()).sum()
    assert estimate.plug_in.r == pytest.approx(squares / (seen.sum() * 100 / estimate.n))


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize("spike_every", [6, 7])
def test_the_preview_never_loses_an_extreme(sign, spike_every):
    values = np.random.default_rng(0).standard_normal(300_000)
    values[::spike_every] *= 100
    expected = np.sort(sign * values)[::-1][:2000]
    np.testing.assert_array_equal(most_extreme_values(values, 2000, sign), expected)
