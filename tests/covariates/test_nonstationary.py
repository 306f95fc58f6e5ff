"""The answers of a nonstationary fit, against known truths and against each other."""

import re
import tracemalloc

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import integrate, optimize, stats

import gp_tail as gt
from tests.covariates.climates import (
    DATES,
    NOISE,
    QUICK,
    fit_changing,
    holds,
    law_at,
    true_chances,
    warming,
    warming_fit,
)
from tests.helpers import ignoring_warnings, quick_fit

SHORT = DATES[:3653]


def annual_chance(value, year):
    return 1 - np.prod(1 - true_chances(value, year))


def annual_level(chance, year):
    return optimize.brentq(lambda x: annual_chance(x, year) - chance, 15, 80)


def test_every_kind_of_answer_holds_its_truth_and_is_sharp():
    fit, day = warming_fit(), pd.DatetimeIndex(["2020-01-10"])
    (level,), (scale,) = law_at(day)
    event = annual_level(0.2, 2020)
    with ignoring_warnings():
        answers = [
            (fit.coefficients().loc[[("log_scale", "trend")]], 0.01, 0.03),
            (fit.coefficients().loc[[("location", "season(1)[cos1]")]], 3, 0.8),
            (fit.quantile(0.999, at="2020-01-10"), level + scale * NOISE.ppf(0.999), 6),
            (
                fit.expected_shortfall(0.999, at=day),
                level + scale * NOISE.expect(lb=NOISE.ppf(0.999), conditional=True),
                10,
            ),
            (fit.exceedance_probability(event, at=2020), true_chances(event, 2020).mean(), 0.002),
            (fit.return_level(20, at="2020", per="year"), annual_level(0.05, 2020), 18),
            (fit.return_period(event, at="2020", per="year"), 5, 15),
            (fit.risk_ratio(event, at="2020", versus="1991"), 0.2 / annual_chance(event, 1991), 60),
            (
                fit.intensity_change(event, at="2020", versus="1991"),
                event - annual_level(0.2, 1991),
                8,
            ),
            (
                fit.design_life_probability(35, 5),
                1 - np.prod([1 - annual_chance(35, x) for x in range(2021, 2026)]),
                0.8,
            ),
        ]
    for table, truth, widest in answers:
        assert holds(table, truth), table
        assert (table["upper"] - table["lower"]).item() < widest, table


def scipy_law(fit, dates, draw):
    """One draw's tail at each date, rebuilt from the public posterior."""
    posterior = fit.idata.posterior
    location, scale, gamma = (
        posterior[x].to_numpy()[0, draw] for x in ("location", "log_scale", "gamma")
    )
    t = dates.year - 1991 + (dates.day_of_year - 1) / 365
    angle = 2 * np.pi * np.asarray(t)
    threshold = location @ np.array([t**0, t, np.sin(angle), np.cos(angle)])
    return stats.genpareto(gamma, threshold, np.exp(scale @ np.array([t**0, t])))


@pytest.mark.parametrize("at", ["2019-03-05", "2019-02", "2019"])
def test_a_span_is_the_mixture_of_its_days(at):
    fit, period = warming_fit(), pd.Period(at)
    dates = pd.date_range(period.start_time, period.end_time)
    quantiles, shortfalls = (
        x(0.9995, at=at).to_numpy() for x in (fit.draws.quantile, fit.draws.expected_shortfall)
    )
    for draw in (0, 500):
        law, level = scipy_law(fit, dates, draw), quantiles[0, draw, 0]
        assert fit.k / fit.n * law.sf(level).mean() == pytest.approx(0.0005, rel=2e-3)
        beyond = integrate.quad(lambda x, law=law: law.sf(x).mean(), level, np.inf)[0]
        assert shortfalls[0, draw, 0] == pytest.approx(
            level + beyond * fit.k / fit.n / 0.0005, rel=1e-3
        )


@pytest.mark.parametrize("per", ["observation", "event", "year"])
def test_return_period_inverts_return_level(per):
    fit = warming_fit()
    levels = fit.return_level([3, 50], at=2000, per=per)["median"]
    np.testing.assert_allclose(
        fit.return_period(levels, at=2000, per=per)["median"], [3, 50], rtol=2e-3
    )


def test_the_answers_agree_with_each_other():
    fit = warming_fit()
    now, then = (fit.draws.exceedance_probability(24, at=x, per="year") for x in (2020, 1991))
    np.testing.assert_allclose(fit.draws.risk_ratio(24, at=2020, versus=1991), now / then)
    assert fit.risk_ratio(24, at=2000, versus="2000").iloc[0].tolist() == [1, 1, 1]
    each = fit.draws.exceedance_probability(28, at=range(2010, 2015), per="year")
    np.testing.assert_allclose(
        fit.draws.design_life_probability(28, 5, at=2010), 1 - (1 - each).prod("at")
    )
    predictive = fit.predictive_quantile(0.9999, at="2020-06-01").item()
    assert fit.draws.exceedance_probability(predictive, at="2020-06-01").mean() == pytest.approx(
        1e-4
    )
    by_day = fit.return_level(10, at="2020-06-01"), fit.quantile(1 - 1 / 3652.5, at="2020-06-01")
    np.testing.assert_allclose(*by_day)
    assert fit.return_level(10, at=["2020-06-01"], per="year").index.tolist() == [(2020, 10)]
    assert fit.return_level(10, per="year").index.tolist() == [(2020, 10)]


def test_annual_levels_count_a_cluster_once():
    """Five equal days in a row are exceeded in as many years as one day in five would be."""
    values = np.repeat(stats.expon.rvs(size=len(DATES) // 5 + 1, random_state=5), 5)[: len(DATES)]
    fit = fit_changing(pd.Series(values, DATES), "trend")
    truth = stats.expon.ppf(0.5 ** (1 / 73))
    assert holds(fit.return_level(2, at=2005, per="year"), truth)
    assert fit.return_level(2, at=2005, per="year")["upper"].item() < stats.expon.ppf(
        0.5 ** (1 / 365)
    )


def test_a_trend_in_clustered_extremes_is_covered_where_the_naive_fit_fails():
    process, found = gt.processes["max_ar"], {"calibrated": [], "none": []}
    for seed in range(25):
        series = pd.Series(process.simulate(len(SHORT), seed), SHORT)
        for adjustment, hits in found.items():
            table = fit_changing(
                series, "trend", "trend", adjustment=adjustment, draws=400, k=250
            ).coefficients()
            hits += [holds(table.loc[(x, "trend")], 0) for x in ("location", "log_scale")]
    assert np.mean(found["calibrated"]) >= 0.9
    assert np.mean(found["none"]) <= 0.7


@settings(max_examples=8)
@given(
    st.integers(0, 99),
    st.sampled_from([-1e3, -1, 1e-3]),
    st.sampled_from([0, 1e4]),
    st.sampled_from([None, 17]),
)
def test_units_and_sign_carry_through(seed, factor, shift, threshold):
    series, tail = warming(seed, SHORT), "upper" if factor > 0 else "lower"
    options = {"location": "trend + season(1)", "scale": "trend", "draws": 300}
    if threshold is None:
        options["link"] = "identity"
    fit = fit_changing(series, threshold=threshold, **options)
    moved = fit_changing(
        factor * series + shift,
        threshold=threshold and factor * threshold + shift,
        tail=tail,
        **options,
    )
    with ignoring_warnings():
        for ask in (
            lambda x: x.quantile(0.999 if x.tail == "upper" else 0.001, at="2000-01"),
            lambda x: x.return_level(10, at=2000, per="year"),
        ):
            theirs = np.sort((ask(moved).to_numpy() - shift) / factor)
            # The slopes' noise is drawn afresh along other axes.
            np.testing.assert_allclose(theirs, np.sort(ask(fit).to_numpy()), rtol=0.08)


def test_a_given_threshold_has_a_rate_that_follows_the_season():
    fit = fit_changing(warming(1), "trend + season", "trend", threshold=17.5)
    for day in ("2020-01-01", "2020-07-01"):
        (level,), (scale,) = law_at(pd.DatetimeIndex([day]))
        assert holds(fit.exceedance_probability(20, at=day), NOISE.sf((20 - level) / scale))
    winter, summer = fit.exceedance_probability(20, at=["2020-01-01", "2020-07-01"])["median"]
    assert winter > 5 * summer
    assert (fit.link, fit.k) == ("rate", (warming(1) > 17.5).sum())


def test_a_level_that_one_season_alone_exceeds_fits_on_the_defaults():
    days = np.arange(len(DATES))
    series = pd.Series(10 * np.cos(2 * np.pi * days / 365.25), DATES)
    fit = fit_changing(series + stats.norm.rvs(size=days.size, random_state=0), threshold=10.5)
    chances = stats.norm.sf(13 - series["2005"])
    assert holds(fit.exceedance_probability(13, at=2005), chances.mean())
    assert holds(fit.exceedance_probability(13, at=2005, per="year"), 1 - (1 - chances).prod())


def test_a_threshold_may_be_a_series():
    level, _ = law_at(DATES)
    threshold = pd.Series(level + 4, DATES)
    fit = fit_changing(warming(), scale="trend", threshold=threshold[::-1])
    np.testing.assert_array_equal(fit.threshold, threshold)
    (level,), (scale,) = law_at(DATES[-1:])
    assert holds(fit.quantile(0.999, at="2020-12-31"), level + scale * NOISE.ppf(0.999))
    with pytest.raises(gt.TailError, match="'threshold' is not known throughout 2021-01-01"):
        fit.quantile(0.999, at="2021-01-01")


def test_the_log_link_is_chosen_for_a_multiplicative_season_only():
    factor = np.exp(1.5 * np.cos(2 * np.pi * np.arange(len(DATES)) / 365.25))
    river = pd.Series(factor * stats.lognorm(0.5).rvs(len(DATES), random_state=0), DATES)
    fit = fit_changing(river, "season(1)", "season(1)")
    assert holds(fit.coefficients().loc[("log_location", "season(1)[cos1]")], 1.5)
    assert holds(fit.quantile(0.999, at="2010-07-02"), np.exp(-1.5) * stats.lognorm(0.5).ppf(0.999))
    assert warming_fit().link == "identity"


def test_rounding_does_not_hide_a_small_trend():
    rng = np.random.default_rng(0)
    series = pd.Series(rng.normal(np.arange(len(DATES)) / 365.25 * 0.015), DATES).round()
    slope = fit_changing(series, "trend").coefficients().loc[("location", "trend")]
    assert 0 < slope["lower"] < 0.015 < slope["upper"]


def test_hourly_values_have_a_daily_cycle_too():
    hours = pd.date_range("2019", periods=2 * 8760, freq="h", tz="Europe/Zurich")
    swing = 3 * np.cos(2 * np.pi * (hours.hour - 15) / 24)
    fit = fit_changing(
        pd.Series(swing + stats.expon.rvs(size=hours.size, random_state=0), hours), "season(1)"
    )
    table = fit.quantile(0.999, at=["2020-05-01 15:00", "2020-05-01 03:00"], prob=0.99)
    assert holds(table, np.log(1000) + np.array([3, -3]))
    assert (
        fit.quantile(0.999, at=pd.Timestamp("2020-05-01 13:00", tz="UTC"), prob=0.99)
        .iloc[0]
        .tolist()
        == table.iloc[0].tolist()
    )


def test_nuts_gives_the_direct_samplers_posterior():
    arguments = warming(2, SHORT), "trend + season(1)", "trend"
    nuts, direct = (fit_changing(*arguments, sampler=x, chains=4) for x in ("nuts", "direct"))
    assert not nuts.idata.sample_stats["diverging"].any()
    errors = (nuts.summary()["mean"] - direct.summary()["mean"]) / direct.summary()["sd"]
    assert errors.abs().max() < 0.1


@pytest.mark.parametrize(
    ("location", "scale", "words"),
    [
        ("season", "1", 'rate of the exceedances still follows a trend, .* Add "trend"'),
        ("trend", "trend", 'rate of the exceedances still follows a season, .* Add "season"'),
    ],
)
def test_what_the_formulas_leave_out_is_reported(location, scale, words):
    with pytest.warns(gt.TailWarning) as caught:
        fit = gt.fit_nonstationary(warming(), location, scale, k=600, **QUICK)
    assert fit.warnings == tuple(each.message for each in caught)
    assert pd.Series(map(str, fit.warnings)).str.contains(words).any()
    assert not warming_fit().warnings


def test_a_trend_in_one_season_only_is_reported():
    t = np.arange(len(DATES)) / 365.25
    series = warming() + 0.1 * (t - 15) * np.cos(2 * np.pi * t)
    assert "differs between seasons" in str(
        fit_changing(series, "trend + season", "trend").warnings
    )
    assert not fit_changing(series, "trend * season(1)", "trend").warnings


def test_far_extrapolation_warns_and_near_does_not():
    fit = warming_fit()
    fit.quantile(0.999, at="2025-01-01")
    with pytest.warns(gt.ExtrapolationWarning, match="At 2080 .* runs from 1991 to 2020"):
        fit.return_level(10, at=2080, per="year")
    with pytest.warns(gt.ExtrapolationWarning, match="At 1900"):
        fit.risk_ratio(20, at=2000, versus=1900)
    summers = fit_changing(warming()[lambda x: x.index.month.isin([6, 7, 8])], "season(1)")
    with pytest.warns(gt.ExtrapolationWarning, match="no season"):
        summers.quantile(0.999, at="2000-01-15")


def test_the_stationary_fit_points_here():
    for rise in (2, 10, 100):
        fit = quick_fit(warming() + np.linspace(0, rise, len(DATES)))
        assert "fit_nonstationary" in str(fit.warnings[0])


@pytest.mark.parametrize(
    ("ask", "words"),
    [
        (lambda x: x.quantile(0.001, at=2020), "Did you mean 0.999"),
        (lambda x: x.quantile(1.5), "strictly between"),
        (lambda x: x.return_period(12, per="year"), "exceeded too often"),
        (lambda x: x.return_level(1, per="year"), "exceeded every year"),
        (lambda x: x.quantile(0.999, at="July"), "A time must be a year"),
        (lambda x: x.quantile(0.999, at="2021-02-29"), "not a date"),
        (lambda x: x.quantile(0.999, at=[]), "is empty"),
        (lambda x: x.quantile(0.999, at={"heat": 1}), r"lacks \['trend'\]"),
        (lambda x: x.risk_ratio(25, versus=[1991, 1992]), "one time"),
        (lambda x: x.design_life_probability(25, 5, at=[2020, 2021]), "a row for each of its 5"),
    ],
)
def test_questions_that_have_no_answer(ask, words):
    with pytest.raises(gt.TailError, match=words):
        ask(warming_fit())


def inside_fit(spread_of_the_body):
    days = pd.date_range("1990", "2019-12-31")
    season, noise = (
        np.cos(2 * np.pi * days.day_of_year / 365.25),
        np.random.default_rng(0).logistic(size=days.size),
    )
    noise = np.where(noise < 2, 2 + (noise - 2) * spread_of_the_body**season, noise)
    series = pd.Series(10 * season + noise, days)
    return gt.fit_nonstationary(series, "season(1)", sampler="direct", draws=250, random_seed=0)


def test_levels_inside_a_changing_threshold_are_those_of_the_truth():
    fit, truth = inside_fit(1), stats.logistic(10)
    table = fit.quantile([0.5, 0.8], at="2019-01-01")
    assert (
        (table["lower"] < truth.ppf([0.5, 0.8])) & (truth.ppf([0.5, 0.8]) < table["upper"])
    ).all()
    shortfall = fit.expected_shortfall(0.5, at="2019-01-01").iloc[0]
    assert shortfall["lower"] < truth.expect(lb=10, conditional=True) < shortfall["upper"]
    assert fit.quantile(0.5, at=2019)["median"].item() == pytest.approx(0, abs=0.4)


def test_a_body_that_does_not_follow_the_formulas_warns():
    with pytest.warns(gt.PoorFitWarning, match="Inside the threshold the values do not follow"):
        inside_fit(2).quantile(0.5, at="2019-01-01")


def test_a_mixture_of_times_needs_no_table_of_times_by_draws():
    days = pd.date_range("2010", "2019-12-31")
    series = pd.Series(np.random.default_rng(0).standard_t(5, days.size), days)
    fit = gt.fit_nonstationary(series, "season(1)", sampler="direct", draws=15_000, random_seed=0)
    tracemalloc.start()
    try:
        assert fit.quantile(0.999)["median"].item() == pytest.approx(stats.t(5).isf(0.001), rel=0.3)
        # One such table takes 60 MB, and the search would hold a dozen.
        assert tracemalloc.get_traced_memory()[1] < 150e6
    finally:
        tracemalloc.stop()


def long_record(folder, name):
    return pd.read_csv(folder / f"records/{name}.csv.gz", index_col=0, parse_dates=True)["value"]


def test_a_scale_that_lacks_its_season_is_caught_by_the_rarest_year(shared_data):
    flow = long_record(shared_data, "flow__susquehanna_marietta")["1970":]
    fit = gt.fit_nonstationary(flow, "trend + season", tail="lower", **QUICK)
    with pytest.warns(gt.PoorFitWarning) as caught:
        fit.return_level(100, per="year")
    assert all(x in " ".join(str(w.message) for w in caught) for x in ("None of the", "bound=0"))


def test_a_years_ordinary_level_is_checked_against_the_values_that_were_observed(shared_data):
    heat = long_record(shared_data, "tmax__uccle").iloc[-11000:]
    fit = gt.fit_nonstationary(heat, **QUICK | {"draws": 25})
    with pytest.warns(gt.PoorFitWarning) as caught:
        level = fit.quantile(0.2).iloc[0]["median"]
    stated = re.search(r"about (\d+)% of them pass", str(caught[0].message))
    assert int(stated[1]) / 100 == pytest.approx((heat[-1826:].dropna() > level).mean(), abs=0.04)
