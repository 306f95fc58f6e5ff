import numpy as np
import pytest

import gp_tail as gt
from tests import reference

VALUES = reference.clustered()


def test_k_and_threshold_give_the_same_exceedances():
    by_k = gt.estimate(VALUES, k=100)
    assert by_k.threshold == np.sort(VALUES)[-101]
    np.testing.assert_array_equal(
        by_k.excesses, VALUES[VALUES.argsort().argsort() >= 1900] - by_k.threshold
    )
    assert gt.estimate(VALUES, threshold=by_k.threshold).mle == by_k.mle


def test_the_lower_tail_keeps_the_users_sign():
    lower = gt.estimate(-VALUES, k=100, tail="lower")
    assert lower.threshold == np.sort(-VALUES)[100]
    assert lower.mle == gt.estimate(VALUES, k=100).mle


def test_longer_clusters_get_longer_blocks():
    blocks = [gt.estimate(reference.clustered(n=50_000, memory=m)).block for m in (0, 0.7, 0.95)]
    assert blocks[0] < blocks[1] < blocks[2]
    assert blocks[2] > 100


def test_ties_at_the_threshold_are_reported():
    with pytest.warns(gt.DataWarning, match="k = 100 was asked for"):
        estimate = gt.estimate(VALUES.round(1), k=100)
    assert estimate.k == (VALUES.round(1) > estimate.threshold).sum() != 100


def test_a_short_tail_is_reported_and_matrices_stay_regular():
    with pytest.warns(gt.ShortTailWarning, match="-0.45"):
        estimate = gt.estimate(reference.clustered(gamma=-0.8, memory=0), k=200)
    assert np.linalg.eigvalsh(estimate.fisher_information).min() > 0


def test_a_fixed_cycle_is_reported():
    values = np.zeros(1000)
    values[::10] = np.random.default_rng(0).exponential(size=100)
    with pytest.warns(gt.DependenceWarning, match="fixed cycle"):
        gt.estimate(values, threshold=0, block=20, adjustment="cholesky")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"k": 50, "threshold": 3.0}, "not both"),
        ({"k": 2}, "from 5 to 1,999"),
        ({"k": 2000}, "from 5 to 1,999"),
        ({"k": 50.5}, "whole number"),
        ({"k": True}, "whole number"),
        ({"threshold": 1e9}, "Only 0 of"),
        ({"threshold": -1}, "Every value lies above"),
        ({"threshold": np.nan}, "finite number"),
        ({"block": 0}, "from 1 to 1,000"),
        ({"block": gt.DisjointBlocks(1000, 1)}, "does not fit twice"),
        ({"tail": "left"}, "'upper', 'lower'"),
        ({"adjustment": None}, "'calibrated'"),
    ],
)
def test_bad_options(options, message):
    with pytest.raises(gt.TailError, match=message):
        gt.estimate(VALUES, **options)


@pytest.mark.parametrize(
    ("values", "message"),
    [
        ([], "at least 20"),
        (np.ones(500), "constant"),
        (np.arange(500) % 50 == 0, "boolean"),
        ((np.arange(500) % 50 == 0) * 3.0, "All 10 exceedances equal 3"),
        (np.append(VALUES, 1e300), "floating point"),
    ],
)
def test_unusable_series(values, message):
    with pytest.raises(gt.TailError, match=message):
        gt.estimate(values)


def test_the_largest_events_weigh_any_tail():
    estimate = gt.estimate(gt.processes["max_ar_long"].simulate(20_000, 0))
    gamma, scale = np.meshgrid([-40, -1, 0, 0.3, 60], np.geomspace(1e-200, 1e200, 21))
    weights = estimate.largest_events.log_weights(gamma, scale)
    assert np.isfinite(weights).all()
    assert weights.min() < weights.max() == 0
