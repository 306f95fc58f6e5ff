"""Published flood studies, whose sources are in data/README.md."""

import math

import pandas as pd
import pytest

import gp_tail as gt
from gp_tail.series.censoring import low_flood_threshold
from published_floods import record_of, studies
from tests.covariates.climates import fit_maxima
from tests.helpers import ignoring_warnings, quick_fit


@pytest.fixture
def cases(shared_data):
    with ignoring_warnings():
        yield list(studies(shared_data / "floods"))


def test_the_intervals_match_or_hold_the_estimate(cases):
    assert len(cases) == 20
    for case in cases:
        fit, (estimate, *ends) = case.fitted(sampler="direct", draws=10_000), case.published
        _, lower, upper = fit.return_level(100, prob=0.9).iloc[0]
        assert lower < estimate < upper, case.name
        if not math.isnan(ends[0]):
            assert [lower, upper] == pytest.approx(ends, rel=0.06), case.name


@pytest.mark.slow
def test_nuts_never_diverges(cases):
    diverged = [x.name for x in cases if x.fitted().idata.sample_stats["diverging"].any()]
    assert diverged == []


@pytest.mark.parametrize(
    ("site", "limit"),
    [("back_creek", 2000), ("santa_cruz", 380), ("wimmera", 54.4), ("moose", 1160)],
)
def test_the_grubbs_beck_test_finds_the_known_thresholds(shared_data, site, limit):
    peaks, _ = record_of(shared_data / "floods", site)
    assert low_flood_threshold(peaks.to_numpy()) == limit


def test_the_garonne(shared_data):
    peaks, old = (
        pd.read_csv(shared_data / f"floods/garonne_{x}.csv")["flow"].to_numpy()
        for x in ("peaks", "historical")
    )
    # Its source counts 143.09 years, and their order plays no part.
    history = gt.Historical(1770, 1912.09, old.min(), dict(enumerate(old, 1770)))
    alone, helped = (
        quick_fit(peaks[peaks > 3000], threshold=3000, record_years=65, historical=x).mle
        for x in (None, history)
    )
    assert [alone.sigma, alone.gamma] == pytest.approx([1160.15, -0.12267], rel=1e-3)
    found = helped.rate, helped.sigma, helped.gamma
    assert found == pytest.approx([1.5547, 1321.6, -0.18539], rel=1e-3)


def test_the_verdes_flood_of_2023_counts(shared_data):
    flow = gt.read_series(shared_data / "downloads" / "usgs_09506000_verde_daily.rdb")
    bound, whole, dropped = (
        fit_maxima(x, max_missing=y, year_start=10).return_level(100)["median"].item()
        for x, y in ((flow, 0.1), (flow, 0.9), (flow[:"2022-09"], 0.1))
    )
    assert bound == pytest.approx(whole, rel=0.1)
    assert bound > 1.1 * dropped
