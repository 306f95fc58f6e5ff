import numpy as np
import pytest

from gp_tail.tail.clusters import indicator_autocorrelation
from tests import reference
from tests.helpers import estimate_tail


@pytest.mark.parametrize(("k", "max_lag"), [(50, 30), (900, 400)], ids=["sparse", "dense"])
def test_autocorrelation_matches_the_definition(k, max_lag):
    values = reference.clustered()
    estimate = estimate_tail(values, k=k)
    centred = (values > estimate.threshold) - k / values.size
    expected = np.correlate(centred, centred, "full")[values.size - 1 :][: max_lag + 1]
    actual = indicator_autocorrelation(estimate.exceedances, max_lag)
    np.testing.assert_allclose(actual, expected / expected[0], atol=1e-12)


@pytest.mark.parametrize("memory", [0.0, 0.5, 0.8])
def test_extremal_index_of_a_max_autoregression(memory):
    estimate = estimate_tail(reference.clustered(n=200_000, memory=memory), k=3000)
    assert estimate.extremal_index == pytest.approx(1 - memory, rel=0.12)
    assert estimate.effective_k == pytest.approx(3000 * (1 - memory) / (1 + memory), rel=0.2)
