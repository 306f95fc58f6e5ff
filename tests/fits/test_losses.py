"""Simulated years, and the expected annual loss to a layer."""

import warnings
from functools import cache
from itertools import pairwise

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from scipy.integrate import quad

import gp_tail as gt
from tests.helpers import ignoring_warnings

DIRECT = {"sampler": "direct", "draws": 100, "random_seed": 0}
RIVER = gt.processes["seasonal_river"]
FLOW = pd.Series(RIVER.simulate(7305, 1), RIVER.dates(7305))
RNG = np.random.default_rng(0)
DATES = pd.Timestamp("2001") + pd.to_timedelta(np.sort(RNG.integers(0, 3652, 1500)), "D")
CLAIMS = pd.Series(RNG.pareto(2, 1500), DATES, name="claims")
QUARTERS = pd.Series(RNG.gumbel(size=400), pd.date_range("1901", periods=400, freq="QS"))
FITS = {
    "clustered": lambda: gt.fit(FLOW, **DIRECT),
    "low flows": lambda: gt.fit(FLOW, tail="lower", bound=0, **DIRECT),
    "claims": lambda: gt.fit(CLAIMS, **DIRECT),
    "peaks": lambda: gt.fit(CLAIMS[CLAIMS > 6], threshold=6, record_years=10, **DIRECT),
    "quarters": lambda: gt.fit(QUARTERS, k=100, **DIRECT),
    "parameters": lambda: gt.from_parameters(
        threshold=np.linspace(9, 11, 400), gamma=np.linspace(-0.4, 1.5, 400), sigma=7, rate=1.5
    ),
}


@pytest.fixture(autouse=True)
def quiet():
    with ignoring_warnings():
        yield


@cache
def fitted(name):
    return FITS[name]()


def known(gamma=0.5, rate=3, **options):
    return gt.from_parameters(threshold=10, gamma=gamma, sigma=7, rate=rate, **options)


def by_year(values):
    return values.groupby(["path", "year"])


def assert_mean(totals, expected):
    assert abs(totals.mean() - expected) < 4 * totals.sem()


@pytest.mark.parametrize("gamma", [-0.9, -0.3, 0, 0.5, 0.97, 1, 3])
@pytest.mark.parametrize(("start", "limit"), [(10, 0.01), (12, 30), (16, 1e6), (500, 500)])
def test_a_limited_layer_matches_scipy(gamma, start, limit):
    law = stats.genpareto(gamma, 10, 7)
    edges = np.minimum(
        start + np.append(0, np.geomspace(1e-9 * limit, limit, 30)), law.support()[1]
    )
    for per, often in (
        ("event", lambda x: 3 * law.sf(x)),
        ("year", lambda x: -np.expm1(-3 * law.sf(x))),
    ):
        true = sum(quad(often, low, high)[0] for low, high in pairwise(edges))
        found = known(gamma).layer_loss(start, limit, per=per)["median"].item()
        assert found == pytest.approx(true, rel=1e-4, abs=1e-12)


@pytest.mark.parametrize("gamma", [-0.5, 0, 0.5, 0.9, 0.999])
def test_an_unlimited_layer_matches_its_formula(gamma):
    true = 3 * stats.genpareto.sf(15, gamma, 10, 7) * (7 + gamma * 5) / (1 - gamma)
    assert known(gamma).layer_loss(15)["median"].item() == pytest.approx(true, rel=1e-6)
    lower = known(gamma, tail="lower").layer_loss(5, np.inf, per="observation")
    assert lower["median"].item() == pytest.approx(true, rel=1e-6)


def test_an_unlimited_layer_is_infinite_just_where_the_tail_has_no_mean():
    gamma = np.linspace(0.2, 1.005, 400)
    with warnings.catch_warnings(action="error"):
        assert np.isfinite(known(gamma).draws.layer_loss(20, 1e30)).all()
        with pytest.warns(gt.InfiniteShortfallWarning, match="In 0.75% of the draws"):
            draws = known(gamma).draws.layer_loss(20)
    np.testing.assert_array_equal(np.isinf(draws).to_numpy().ravel(), gamma >= 1)


def test_a_layer_far_below_every_annual_maximum_is_paid_in_full():
    maxima = pd.Series(1000 + np.random.default_rng(0).gumbel(size=60), range(1950, 2010))
    fit = gt.fit_maxima(maxima, **DIRECT)
    assert fit.layer_loss(0, 500)["lower"].item() == pytest.approx(500)
    mean = fit.layer_loss(0, 2000)
    assert mean["lower"].item() < maxima.mean() < mean["upper"].item() < maxima.mean() + 1
    with pytest.raises(gt.TailError, match="other events"):
        fit.layer_loss(1002, 1, per="event")


@pytest.mark.parametrize("per", ["event", "observation"])
@pytest.mark.parametrize("name", FITS)
def test_simulated_years_agree_with_the_fits_other_answers(name, per):
    fit, count = fitted(name), 40_000
    sign, table = (
        1 if fit.tail == "upper" else -1,
        fit.simulate(paths=count, per=per, random_seed=0),
    )
    assert (table.attrs["per"], table.columns.name) == (per, f"per {per}")
    levels = fit.return_level([2, 30], per="event")["median"].to_numpy()
    for level in levels:
        beyond = by_year(sign * (table["value"] - level) > 0).sum()
        assert len(beyond) == count
        assert_mean(beyond, (1 / fit.draws.return_period(level, per=per)).mean().item())
        assert_mean(beyond > 0, fit.draws.exceedance_probability(level, per="year").mean().item())
    limit = np.ptp(levels)
    paid = by_year((sign * (table["value"] - levels[0])).clip(0, limit))
    assert_mean(paid.sum(), fit.draws.layer_loss(levels[0], limit, per=per).mean().item())
    assert_mean(
        paid.max().fillna(0), fit.draws.layer_loss(levels[0], limit, per="year").mean().item()
    )


def test_single_values_come_in_events_that_start_with_their_peak():
    fit = fitted("clustered")
    table = fit.simulate(paths=2000, per="observation", random_seed=0).dropna()
    events = table.groupby(["path", "year", "event"])["value"]
    assert events.first().equals(events.max())
    assert events.size().mean() > 2
    assert table["value"].min() >= fit.threshold


def test_nothing_passes_a_bound():
    assert fitted("low flows").simulate(random_seed=0)["value"].min() >= 0
    level = fitted("low flows").threshold
    unlimited, whole = (fitted("low flows").layer_loss(level, x) for x in (None, level))
    np.testing.assert_allclose(unlimited, whole, rtol=1e-6)


def test_events_follow_the_known_law_and_empty_years_stay():
    table = known(rate=0.7).simulate(years=3, paths=5000, random_seed=0)
    counts = by_year(table["value"]).count()
    assert counts.index.equals(pd.MultiIndex.from_product([range(5000), [1, 2, 3]]))
    assert_mean(counts == 0, np.exp(-0.7))
    assert table["value"].isna().sum() == (counts == 0).sum()
    assert stats.kstest(table["value"].dropna(), stats.genpareto(0.5, 10, 7).cdf).pvalue > 1e-3
    for per in ("event", "observation"):
        assert known(rate=1e-9).simulate(paths=4, per=per)["value"].isna().tolist() == [True] * 4


def test_a_path_keeps_one_draw_for_all_its_years():
    table = known(rate=np.repeat([1.0, 20.0], 200)).simulate(50, paths=100, random_seed=0)
    rates = table["value"].groupby("path").count() / 50
    assert not rates.between(2, 17).any()
    assert 0.3 < (rates > 17).mean() < 0.7


def test_each_claim_is_charged_and_each_flood_once():
    for name, per in (("claims", "observation"), ("clustered", "event"), ("peaks", "event")):
        fit = fitted(name)
        assert fit.layer_loss(fit.threshold, 5).attrs["per"] == per
        assert fit.simulate(paths=5).attrs["per"] == per
    table = fitted("claims").layer_loss(1, 5)
    assert table["lower"].item() < (CLAIMS - 1).clip(0, 5).sum() / 10 < table["upper"].item()


def test_seeds_and_loaded_fits(tmp_path):
    fit = fitted("clustered")
    fit.save(tmp_path / "fit.nc")
    loaded = gt.load(tmp_path / "fit.nc")
    assert loaded.simulate(paths=50, random_seed=1).equals(fit.simulate(paths=50, random_seed=1))
    assert not fit.simulate(paths=50).equals(fit.simulate(paths=50))


def test_a_series_without_dates_needs_its_year():
    fit = gt.fit(FLOW.to_numpy(), **DIRECT)
    for ask in (fit.simulate, lambda **more: fit.layer_loss(fit.threshold, 10, **more)):
        with pytest.raises(gt.TailError, match="per_year"):
            ask()
        assert len(ask(per_year=365))


@pytest.mark.parametrize(
    ("ask", "message"),
    [
        (lambda x: x.simulate(0), "years must be"),
        (lambda x: x.simulate(1.5), "years must be"),
        (lambda x: x.simulate(10_000), "give their number as paths"),
        (lambda x: x.simulate(10**400), "exceed the limit"),
        (lambda x: x.simulate(per="year"), "per must be"),
        (lambda x: x.layer_loss(20, 0), "limit must be positive"),
        (lambda x: x.layer_loss(20, [5, 10]), "limit must be a finite number"),
        (lambda x: x.layer_loss(np.nan), "attachment must be"),
        (lambda x: x.layer_loss(5, 10), "not in the fitted tail"),
        (lambda x: x.layer_loss(5, 10, per="observation"), "not in the fitted tail"),
        (lambda x: gt.plot.annual_losses(x, 5), "nothing inside the threshold"),
        (lambda x: x.report("never.html", limit=5), "give its attachment"),
    ],
)
def test_bad_input(ask, message):
    with pytest.raises(gt.TailError, match=message):
        ask(known())


def test_the_plotted_total_is_that_of_a_compound_poisson_year():
    # Nearly every event fills so thin a layer, so the total counts them.
    line = gt.plot.annual_losses(known(), 10, 1e-6, random_seed=0).lines[0]
    counts = stats.poisson.ppf(1 - 1 / line.get_xdata(), 3)
    assert np.mean(np.isclose(line.get_ydata() / 1e-6, counts)) > 0.9
