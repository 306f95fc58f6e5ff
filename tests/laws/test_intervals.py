import numpy as np
from scipy import stats

from gp_tail.questions.intervals import summarise


def test_the_hdi_of_an_exponential_starts_at_zero():
    draws = stats.expon.ppf((np.arange(20_000) + 0.5) / 20_000)[None]
    np.testing.assert_allclose(summarise(draws, 0.9, "hdi")[0], np.log([2, 1, 10]), atol=1e-3)


def test_infinite_draws_give_infinite_ends_and_no_nan():
    draws = np.array([[1.0, 2, 3, np.inf, np.inf], [-np.inf, -np.inf, -3, -2, -1], [np.inf] * 5])
    expected = [[3, 1.2, np.inf], [-3, -np.inf, -1.2], [np.inf] * 3]
    np.testing.assert_allclose(summarise(draws, 0.9), expected)
    np.testing.assert_allclose(summarise(draws, 0.9, "hdi"), expected)
