import numpy as np
import pytest

import gp_tail as gt
from tests import reference
from tests.helpers import quick_fit

VALUES = reference.clustered(n=4000)
FIT = quick_fit(VALUES, k=200, block=30)


def test_each_row_of_stability_is_a_fit_at_that_k():
    row = FIT.stability(0.999, [50, 400]).loc[400]
    refit = quick_fit(VALUES, k=400, block=30, chains=1, draws=4000)
    ends = ["quantile", "quantile_lower", "quantile_upper"]
    np.testing.assert_allclose(row[ends], refit.quantile(0.999).iloc[0])
    assert row["mean_excess"] == pytest.approx(np.sort(VALUES)[-400:].mean() - row["threshold"])


def test_default_tables_include_the_fits_own_choices():
    assert FIT.stability().loc[200, "mle_gamma"] == FIT.mle.gamma
    r, j, k = reference.functionals(VALUES, 200, FIT.mle.gamma, 30)
    expected = reference.covariance(FIT.mle.gamma, r, j, k)[[0, 0, 1], [0, 1, 1]]
    np.testing.assert_allclose(FIT.covariance_by_block().loc["sliding", 30], expected)


def test_a_level_in_the_body_at_some_k_has_no_quantile_there():
    assert FIT.stability(0.98, [20, 200])["quantile"].isna().tolist() == [True, False]


def test_extremogram_of_a_max_autoregression():
    table = quick_fit(reference.clustered(n=200_000), k=2000).extremogram(4)
    np.testing.assert_allclose(table["extremogram"], 0.6 ** np.arange(1, 5), atol=0.035)


def test_bad_options():
    with pytest.raises(gt.TailError, match="whole number"):
        FIT.stability(k=[50.5])
    with pytest.raises(gt.TailError, match="to 2,000"):
        FIT.covariance_by_block([3000])
