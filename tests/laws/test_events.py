"""Cluster sizes, the potential for the largest events, and tails that are given outright."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import optimize, stats

import gp_tail as gt
from gp_tail.fits.result import source_of
from gp_tail.laws.events import ClusterSizes
from tests.helpers import as_printed, estimate_tail, ignoring_warnings, quick_fit


@given(st.floats(0, 6), st.floats(0, 0.9), st.floats(-5, 60))
def test_the_hazard_of_an_event_level_is_scipys_root(size, fall, total):
    fall *= min(size, 1)

    def gap(hazard):
        return hazard + size * np.exp(-fall * max(hazard, 0) / (size or 1)) - total

    sizes = ClusterSizes(np.full((1, 1), size), np.full((1, 1), fall))
    found = sizes.hazard_at(np.full((1, 1, 1), total)).item()
    assert found == pytest.approx(optimize.brentq(gap, -20, 70, xtol=1e-13), abs=1e-8)


@pytest.mark.parametrize("length", [1, 4])
def test_events_of_a_known_length_have_that_cluster_size(length):
    ratios = []
    for seed in range(8):
        values = stats.genpareto(0.1).rvs(20_000 // length, random_state=seed).repeat(length)
        fit = quick_fit(values + 1e-6 * np.random.default_rng(seed).random(values.size))
        with ignoring_warnings():
            level = fit.return_level(5, 365)["median"].item()
            ratios.append(fit.return_period(level, 365, per="event")["median"].item() / 5)
    assert np.mean(ratios) == pytest.approx(length, rel=0.15)


def test_with_one_value_a_year_the_annual_level_is_the_quantile():
    fit = quick_fit(np.random.default_rng(0).gumbel(size=500))
    with ignoring_warnings():
        annual, quantile = fit.return_level(10, 1, per="year"), fit.quantile(0.9)
    np.testing.assert_allclose(annual["median"], quantile["median"], rtol=0.06)


def test_the_potential_is_the_largest_poisson_deviance():
    estimate = estimate_tail(gt.processes["max_ar"].simulate(4000, 0), block=30)
    events = np.split(
        estimate.excesses, 1 + np.flatnonzero(np.diff(estimate.exceedances.positions) > 30)
    )
    peaks, counts = np.sort([each.max() for each in events])[::-1][2:6], np.arange(3, 7)
    for gamma, scale in ((0.02, 0.5), (0.1, 0.7), (0.5, 2.0)):
        shift = estimate.affine_map.threshold_shift(gamma, scale, 0.0)
        tail = stats.genpareto(gamma, shift * estimate.mle.sigma, scale * estimate.mle.sigma)
        expected = np.minimum(estimate.k * tail.sf(peaks), counts)
        deviance = (
            stats.poisson.logpmf(counts, counts) - stats.poisson.logpmf(counts, expected)
        ).max()
        weighted = 0.3 * (1 - estimate.effective_k / estimate.k) * deviance
        found = estimate.largest_events.log_potential(np.array(gamma), np.array(scale))
        assert found == pytest.approx(-8 * np.log1p(weighted / 8), abs=1e-12)
        assert (found < -0.1) == (scale < 1)


@pytest.mark.parametrize("adjustment", ["cholesky", "none"])
def test_the_papers_posteriors_have_neither_the_potential_nor_the_prior_for_weather(adjustment):
    rain = gt.processes["rainfall"]
    estimate = estimate_tail(
        pd.Series(rain.simulate(7000, 0), rain.dates(7000)), adjustment=adjustment
    )
    assert (estimate.largest_events, estimate.default_prior) == (None, gt.Normal(0, 1))


def test_the_printed_fit_says_which_default_prior_it_used_and_why():
    river = gt.processes["seasonal_river"]
    seasonal = pd.Series(river.simulate(7000, 0), river.dates(7000))
    shuffled = seasonal.sample(frac=1, random_state=0).set_axis(seasonal.index)
    with ignoring_warnings():
        changing = gt.fit_nonstationary(seasonal, "season", "season", sampler="direct")
        maxima = gt.fit_maxima(seasonal, sampler="direct")
    for fit in (quick_fit(seasonal), changing):
        assert "weather and water, as the record's extremes follow the seasons" in as_printed(fit)
    assert "default for weather and water" in as_printed(maxima)
    assert "any kind of record, as the record's extremes show no" in as_printed(quick_fit(shuffled))


def test_the_verdes_tail_does_not_deny_its_floods(shared_data):
    flow = gt.read_series(shared_data / "downloads" / "usgs_09506000_verde_daily.rdb")
    fit = quick_fit(flow, prior="streamflow")
    fourth = fit.estimate.excesses[fit.estimate.peaks[3]] + fit.threshold
    assert fit.n * np.median(source_of(fit).law.chance(np.full((1, 1, 1), fourth))) > 1


@pytest.mark.parametrize("sign", [1, -1])
def test_a_tail_from_parameters_has_scipys_answers(sign):
    law, tail = stats.genpareto(0.5, 10, 7), "upper" if sign > 0 else "lower"
    fit = gt.from_parameters(
        threshold=10 * sign, gamma=np.full(20, 0.5), sigma=7, rate=4, tail=tail
    )
    level = 0.99 if sign > 0 else 0.01
    answers = {
        law.isf(1 / 800): fit.return_level(200),
        law.isf(-np.log(0.995) / 4): fit.return_level(200, per="year"),
        law.ppf(0.99): fit.quantile(level),
        law.expect(lb=law.ppf(0.99), conditional=True): fit.expected_shortfall(level),
    }
    for expected, table in answers.items():
        np.testing.assert_allclose(table, sign * expected, rtol=1e-6)
    np.testing.assert_allclose(
        fit.design_life_probability(sign * 300, 5), -np.expm1(-20 * law.sf(300))
    )


@pytest.mark.parametrize(
    ("changes", "ask", "words"),
    [
        ({"rate": 0}, str, "rate must be positive"),
        ({"sigma": np.ones(30)}, str, "shapes differ"),
        ({}, lambda x: x.exceedance_probability(9), "not in the fitted tail"),
        ({}, lambda x: x.return_level(0.1), "no more than one value"),
        ({}, lambda x: x.return_level(10, per_year=365), "Leave per_year out"),
        ({}, lambda x: x.check_return_levels(10), "cannot check them"),
    ],
)
def test_what_a_tail_from_parameters_refuses(changes, ask, words):
    given = {"threshold": 10, "gamma": np.linspace(0, 0.4, 20), "sigma": 7, "rate": 4}
    with pytest.raises(gt.TailError, match=words):
        ask(gt.from_parameters(**given | changes))
