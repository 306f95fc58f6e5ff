import re

import pytest

import gp_tail as gt
from tests import reference
from tests.helpers import quick_fit

VALUES = reference.clustered(n=2100)
UPPER = gt.fit(VALUES, k=100, sampler="direct", random_seed=0)
LOWER = gt.fit(-VALUES, k=100, tail="lower", sampler="direct", random_seed=0)


PEAKS = quick_fit(VALUES[UPPER.threshold < VALUES], k=50, record_years=30)


@pytest.mark.parametrize(
    ("ask", "bad", "limit"),
    [
        (UPPER.frequentist.quantile, 0.9, 1 - 100 / 2100),
        (LOWER.frequentist.quantile, 0.1, 100 / 2100),
        (PEAKS.quantile, 0.3, 0.5),
        (PEAKS.expected_shortfall, 0.3, 0.5),
        (PEAKS.predictive_quantile, 0.3, 0.5),
        (PEAKS.return_level, 0.4, 0.6),
        (PEAKS.exceedance_probability, 0.0, PEAKS.threshold),
    ],
)
def test_what_has_only_a_tail_refuses_the_body_with_a_limit_that_is_itself_allowed(ask, bad, limit):
    with pytest.raises(gt.TailError) as error:
        ask(bad)
    named = float(re.search(r"allowed is (?:the threshold, )?(-?[\d.]*\d)", str(error.value))[1])
    assert named == pytest.approx(limit, rel=2e-3)
    assert len(ask(named)) == 1


def test_a_level_in_the_other_tail_gets_a_hint():
    with pytest.raises(gt.TailError, match=r'Did you mean 0\.001, or tail="upper"'):
        LOWER.quantile(0.999)


@pytest.mark.parametrize("levels", [1, 0, 99.9, float("nan"), "0.999", [], [[0.99]], None])
def test_levels_that_are_not_probabilities(levels):
    with pytest.raises(gt.TailError, match="level"):
        UPPER.quantile(levels)
