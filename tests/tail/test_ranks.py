import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from gp_tail.tail.ranks import centred_ranks, median, rising_order


@given(st.integers(0, 10**6), st.integers(1, 2100), st.sampled_from([0, 2, 9]))
def test_against_numpy_and_scipy(seed, n, digits):
    values = np.random.default_rng(seed).standard_t(3, n).round(digits)
    assert median(values) == np.median(values)
    np.testing.assert_array_equal(centred_ranks(values), stats.rankdata(values) - (n + 1) / 2)
    order = rising_order(values[None])[0]
    np.testing.assert_array_equal(values[order], np.sort(values))
    assert np.unique(order).size == n
