import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from gp_tail.tail.between_sites import JointErrors, Site, shape_correlation
from regions import Region
from tests.helpers import estimate_tail


def correlation_of(frame, **options):
    estimates = [estimate_tail(frame[name], **options) for name in frame]
    rows = [np.flatnonzero(frame[name].notna()) for name in frame]
    return shape_correlation([Site(x.record, x, at) for x, at in zip(estimates, rows, strict=True)])


def between(correlation):
    return correlation[np.triu_indices(len(correlation), 1)].mean()


@pytest.mark.parametrize("shared", [0, 0.5, 0.9])
def test_the_correlation_is_the_share_of_extremes_that_are_regional(shared):
    """That is its limit in theory, whatever the shapes are."""
    region, rng = Region(shared, spread=0.1, sites=4, years=100), np.random.default_rng(0)
    found = [between(correlation_of(region.simulate(rng)[0])) for _ in range(4)]
    assert np.mean(found) == pytest.approx(shared, abs=0.08)


def test_a_common_season_is_not_a_shared_storm():
    frame = Region(0, sites=4, years=30).simulate(np.random.default_rng(0))[0]
    seasonal = (frame - 10).mul(np.exp(np.sin(2 * np.pi * frame.index.day_of_year / 365)), axis=0)
    assert abs(between(correlation_of(seasonal))) < 0.08


def test_a_delay_of_a_day_and_a_partial_overlap():
    series = Region(0, sites=1, years=60).simulate(np.random.default_rng(0))[0].iloc[:, 0]
    half = len(series) // 2
    columns = [series, series.shift(1), series[:half], series[half:]]
    found = correlation_of(pd.concat(columns, axis=1, keys=range(4), sort=True), threshold=15)
    assert found[0, 1] > 0.93
    assert found[0, 2] ** 2 + found[0, 3] ** 2 == pytest.approx(1, abs=0.2)
    assert abs(found[2, 3]) < 0.02


@pytest.mark.parametrize("shared", [0, 0.3, 1])
def test_equal_sites_get_the_exact_covariance(shared):
    correlation = shared + (1 - shared) * np.eye(5)
    joint = JointErrors.of(np.zeros(5), np.full(5, 0.2), correlation)
    assert joint.effective_sites == pytest.approx(5 / (1 + 4 * shared))
    np.testing.assert_allclose(np.linalg.inv(joint.precision), 0.04 * correlation, atol=0.04 * 0.02)


def test_copies_of_one_site_do_not_outvote_another():
    correlation = np.ones((10, 10))
    correlation[0, 1:] = correlation[1:, 0] = 0
    joint = JointErrors.of(np.zeros(10), np.full(10, 0.2), correlation)
    assert 1.6 < joint.effective_sites <= 2
    assert joint.powers[0] > 2.5 * joint.powers[1]


def test_the_thresholds_bias_limits_what_many_sites_say():
    many, precise = (JointErrors.of(np.zeros(99), np.full(99, x), np.eye(99)) for x in (0.1, 0.01))
    assert many.precision.sum() ** -0.5 == pytest.approx(0.04)
    assert precise.precision.sum() ** -0.5 == pytest.approx(0.01)


@given(st.integers(0, 10**6), st.integers(2, 12), st.integers(1, 12))
def test_the_common_level_is_never_known_better_than_is_possible(seed, count, rank):
    rng = np.random.default_rng(seed)
    loadings = rng.normal(0.5, 1, (count, rank))
    loadings /= np.linalg.norm(loadings, axis=1, keepdims=True)
    correlation = loadings @ loadings.T
    joint = JointErrors.of(rng.normal(0, 0.3, count), rng.uniform(0.05, 0.4, count), correlation)
    weights = joint.precision.sum(axis=0) / joint.precision.sum()
    true_variance = (weights * joint.errors) @ correlation @ (weights * joint.errors)
    assert weights.min() > -1e-9
    assert 1 / joint.precision.sum() >= true_variance * (1 - 1e-9)
    assert np.linalg.eigvalsh(joint.precision).min() > 0
    assert 1 <= joint.effective_sites <= count + 1e-9
