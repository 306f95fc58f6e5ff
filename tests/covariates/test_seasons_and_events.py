"""Parts of a year, changing numbers of events, and changes that only some seasons share."""

import re
import warnings

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats

import gp_tail as gt
from tests.covariates.climates import (
    DATES,
    NOISE,
    QUICK,
    fit_changing,
    fit_maxima,
    gev_sample,
    holds,
    law_at,
    warming,
    warming_fit,
)
from tests.helpers import as_printed, ignoring_warnings

CLAIM = stats.genpareto(0.3, 0, 2)


@pytest.mark.parametrize(
    ("at", "first", "last"),
    [("2019-07", "2019-07-01", "2019-07-31"), ("2018-12/2019-02", "2018-12-01", "2019-02-28")],
)
def test_a_season_has_the_level_of_its_own_peak_and_says_so(at, first, last):
    level, scale = law_at(pd.date_range(first, last))
    truth = optimize.brentq(lambda x: NOISE.cdf((x - level) / scale).prod() - 0.95, 10, 60)
    table = warming_fit().return_level(20, at=at, per="year")
    assert holds(table, truth)
    assert table["median"].item() == pytest.approx(truth, rel=0.06)
    assert f"{at} alone" in str(table)
    assert table.attrs["season"] == at


def test_a_years_months_add_up_to_it():
    fit, months = warming_fit(), [f"2019-{month:02}" for month in range(1, 13)]
    by_month, year = (1 / fit.draws.return_period(25, at=x, per="event") for x in (months, 2019))
    assert (by_month <= year).all()
    assert (by_month.sum("at") / year).median() == pytest.approx(1, abs=0.05)
    assert "season" not in fit.return_level(20, at="2019-07-15", per="year").attrs


def test_a_season_that_the_fit_cannot_tell_is_warned_of_or_refused():
    with pytest.warns(gt.StationarityWarning, match="average part of the year"):
        fit_changing(warming(), "trend").return_level(20, at="2019-07", per="year")
    with pytest.raises(gt.TailError, match="nothing of one season"):
        fit_maxima(gev_sample(), "trend").return_level(20, at="2000-12/2001-02")
    with pytest.raises(gt.TailError, match="runs forwards"):
        warming_fit().return_level(20, at="2019-12/2019-02", per="year")


def claims(growth, seed=0):
    rng, counts = np.random.default_rng(seed), 60 * np.geomspace(1, growth, 20)
    days = [365.25 * (x + rng.random(rng.poisson(count))) for x, count in enumerate(counts)]
    dates = pd.Timestamp("2000") + pd.to_timedelta(np.sort(np.concatenate(days)).astype(int), "D")
    return pd.Series(CLAIM.rvs(dates.size, random_state=rng), dates), counts


@pytest.mark.parametrize("threshold", [None, 6])
@pytest.mark.parametrize("growth", [1, 4, 15])
def test_the_number_of_events_follows_the_formula(growth, threshold, tmp_path):
    series, counts = claims(growth)
    fit_changing(series, "trend", "1", threshold=threshold).save(tmp_path / "fit.nc")
    fit = gt.load(tmp_path / "fit.nc")
    slope = fit.coefficients().loc[[("log_count", "trend")]]
    assert slope["median"].item() == pytest.approx(np.log(growth) / 19, abs=0.012)
    periods = fit.return_period(15, at=[2000, 2019], prob=0.99)
    assert holds(periods, 1 / (counts[[0, -1]] * CLAIM.sf(15)))
    assert holds(fit.return_level(10, at=2000, per="event", prob=0.99), CLAIM.isf(0.1 / counts[0]))
    assert fit.annual_extremes()["observed"].between(0.6, 1.4).all()
    assert "whose number in a year follows trend" in as_printed(fit)


def test_gaps_and_closed_days_are_not_a_change_in_the_number():
    series, _ = claims(1)
    slope = fit_changing(series.drop(series["2001-03":"2003-09"].index), "trend").coefficients()
    assert holds(slope.loc[[("log_count", "trend")]], 0)
    for regular in (warming()[DATES.day_of_week < 5], warming().where(DATES.year % 3 > 0)):
        assert "log_count" not in fit_changing(regular, "trend").coefficients().index


def test_warmer_winters_are_not_taken_for_hotter_summers():
    summer, climate = (
        -np.cos(2 * np.pi * DATES.day_of_year.to_numpy() / 365.25),
        (DATES.year - 1991) / 29,
    )
    table = pd.Series(np.linspace(0, 1, 30), range(1991, 2021), name="warming")

    def is_warned(effect, formula, seed):
        noise = np.random.default_rng(seed).normal(0, 3.5, DATES.size)
        heat = pd.Series(9 * summer + effect * climate.to_numpy() + noise, DATES)
        with warnings.catch_warnings(record=True, action="always") as said:
            fit = gt.fit_nonstationary(heat, formula, "1", table, draws=200, **QUICK)
            fit.intensity_change(20, at={"warming": 1}, versus={"warming": 0})
        return any(x.category is gt.StationarityWarning for x in said)

    assert sum(is_warned(1.5 * (1 - summer), "warming + season", x) for x in range(8)) >= 7
    assert sum(is_warned(3, "warming + season", x) for x in range(8)) <= 1
    assert not is_warned(1.5 * (1 - summer), "warming * season(1)", 0)


def test_the_default_formula_extends_only_a_clear_trend_in_the_scale(tmp_path):
    days = DATES[:4000]
    calm = pd.Series(NOISE.rvs(days.size, random_state=1) - 1, days)
    fit_changing(calm, link="identity").save(tmp_path / "fit.nc")
    held, named = (
        gt.load(tmp_path / "fit.nc"),
        fit_changing(calm, *["trend + season"] * 2, link="identity"),
    )
    clear = fit_changing(calm * np.exp(np.linspace(0, 2, days.size)), link="identity")

    def spread(fit, year):
        with ignoring_warnings():
            return fit.draws.quantile([0.99, 0.9999], at=f"{year}-06-01").diff("level")

    np.testing.assert_allclose(spread(held, 2100), spread(held, 2003))
    np.testing.assert_allclose(spread(held, 1995), spread(named, 1995))
    assert not np.allclose(spread(named, 2100), spread(named, 2003))
    assert (spread(clear, 2020) / spread(clear, 2003)).median() > 3
    assert "shows no clear trend" in as_printed(held)
    assert "shows no clear trend" not in as_printed(clear) + as_printed(named)


def test_sewells_point_keeps_its_storms_in_2100(shared_data):
    hourly = gt.read_series(next(shared_data.glob("*/sealevel__sewells_point_hourly.csv.gz")))
    with ignoring_warnings():
        table = fit_changing(hourly.resample("D").max()).return_level(
            100, at=list(range(2050, 2101, 10)), per="year"
        )
    assert table["median"].min() > hourly.max()
    assert table["upper"].diff().iloc[1:].between(0, 0.3).all()


def test_a_report_gives_no_figure_for_a_ratio_that_is_beyond_telling(tmp_path):
    peaks = gev_sample(gamma=-0.3, slope=1.0)
    fit = fit_maxima(peaks, "trend")
    with ignoring_warnings():
        median, lower, _ = fit.risk_ratio(185, at=2010, versus=1951).iloc[0]
    fit.report(tmp_path / "page.html", values=185, at=2010, versus=1951)
    page = (tmp_path / "page.html").read_text("utf-8")
    assert median > 1e6
    assert 0.9 * lower < float(re.search(r"is at least ([\d.]+),", page)[1]) <= lower
    assert "<td>over 1,000</td>" in page


def test_a_reports_pictures_reach_the_year_and_the_climates_that_were_asked(tmp_path, monkeypatch):
    drawn, fit = [], fit_maxima(gev_sample(slope=0.5), "trend")
    monkeypatch.setattr(
        "matplotlib.figure.Figure.savefig", lambda x, *_, **__: drawn.append(x.axes[0])
    )
    with ignoring_warnings():
        fit.report(tmp_path / "page.html", values=250, at=2100, versus=1951)
        curves, in_time = drawn[:2]
        for line, year in zip(curves.lines, (2100, 1951), strict=False):
            period, level = line.get_xydata()[-1]
            assert level == pytest.approx(fit.return_level(period, at=year)["median"].item())
    assert [line.get_label() for line in curves.lines[:2]] == ["at 2100", "at 1951"]
    assert in_time.lines[0].get_xdata()[-1] == 2100
