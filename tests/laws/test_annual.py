import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

import gp_tail as gt
from tests import reference
from tests.helpers import ignoring_warnings, quick_fit

RIVER = gt.processes["seasonal_river"]
FLOW = pd.Series(RIVER.simulate(14_610, 0), RIVER.dates(14_610), name="flow")
FIT = quick_fit(FLOW)
# The annual maximum of `reference.clustered` has a closed form: θ·365 independent values.
MAX_AR = reference.clustered(n=365 * 400, memory=0.75)


def true_level(years, chances=365 * 0.25):
    return stats.genpareto(0.2).ppf((1 - 1 / np.array(years)) ** (1 / chances))


def holds(table, truth):
    return ((table["lower"] < truth) & (truth < table["upper"])).all()


def annual(series, years=(2, 10), per_year=None, **options):
    return quick_fit(series, **options).return_level(years, per_year, per="year")


def test_a_long_record_gives_the_closed_form():
    years = [1.2, 2, 10, 100]
    # Of 48 levels, one may fail its check against the record by chance.
    with ignoring_warnings():
        tables = [
            annual(reference.clustered(n=365 * 200, memory=0.75, seed=seed), years, 365)
            for seed in range(12)
        ]
    held = [(x["lower"] < true_level(years)) & (true_level(years) < x["upper"]) for x in tables]
    assert (np.sum(held, axis=0) >= 10).all()
    medians = np.mean([x["median"] for x in tables], axis=0)
    np.testing.assert_allclose(medians, true_level(years), rtol=0.07)


def test_the_event_level_is_the_annual_one_at_the_matching_period():
    years = np.array([1.5, 2, 100])
    by_event = FIT.return_level(-1 / np.log1p(-1 / years), per="event")
    np.testing.assert_allclose(by_event, FIT.return_level(years, per="year"), rtol=1e-9)


@pytest.mark.parametrize("per", ["year", "event"])
def test_periods_invert_levels_draw_by_draw(per):
    for years in (1.3, 2, 50):
        levels = FIT.draws.return_level(years, per=per)[0, :5, 0].to_numpy()
        periods = FIT.draws.return_period(levels, per=per)[0, :5].to_numpy().diagonal()
        np.testing.assert_allclose(periods, years, rtol=1e-6)


def test_the_lower_tail_mirrors_the_upper_in_any_units():
    lower = quick_fit(7 - 1e6 * FLOW, tail="lower").check_return_levels([2, 10])
    upper = FIT.check_return_levels([2, 10])
    ends = (7 - lower[["median", "upper", "lower"]].to_numpy()) / 1e6
    np.testing.assert_allclose(ends, upper.iloc[:, :3], rtol=1e-6)
    np.testing.assert_allclose(lower.iloc[:, 3:], upper.iloc[:, 3:])


def test_the_check_counts_calendar_years():
    maxima, table = FLOW.resample("YE").max(), FIT.check_return_levels([2, 10])
    np.testing.assert_array_equal(FIT.annual_extremes()["value"], maxima)
    assert FIT.annual_extremes().index.tolist() == list(range(2001, 2041))
    assert table["years_exceeded"].tolist() == [(maxima > x).sum() for x in table["median"]]
    np.testing.assert_allclose(table["years_expected"], [20, 4], rtol=0.01)
    assert table.iloc[:, :3].equals(FIT.return_level([2, 10], per="year"))


def test_a_level_that_the_record_contradicts_warns():
    heavy = reference.clustered(gamma=0.9, n=365 * 200)
    fit = quick_fit(heavy, prior=gt.Prior(gt.Normal(-0.3, 0.001)))
    with pytest.warns(gt.PoorFitWarning, match=r"of the record's 200 years, where 20.0 were"):
        fit.return_level(10, 365, per="year")
    assert len(quick_fit(heavy).return_level(10, 365, per="year")) == 1


def test_a_year_counts_for_as_much_of_the_flood_season_as_it_has():
    snow = gt.processes["snowmelt_river"]
    flow = pd.Series(snow.simulate(7305, 0), snow.dates(7305))
    flow["2005-09":"2005-12"] = flow["2008-04":"2008-08"] = np.nan
    observed = quick_fit(flow).annual_extremes()["observed"]
    assert observed[2005] > 0.97
    assert observed[2008] < 0.05


@pytest.mark.parametrize(
    "missing",
    [np.arange(MAX_AR.size) // 365 % 3 == 0, np.arange(MAX_AR.size) % 400 < 220,
     np.random.default_rng(0).random(MAX_AR.size) < 0.5],
    ids=["whole years", "long gaps in every year", "scattered days"],
)  # fmt: skip
def test_gaps_do_not_move_the_level(missing):
    table = annual(np.where(missing, np.nan, MAX_AR), per_year=365)
    assert holds(table, true_level([2, 10]))
    np.testing.assert_allclose(table["median"], true_level([2, 10]), rtol=0.1)


def test_a_seasonal_record_gives_the_level_of_its_season():
    days = pd.date_range("1701", periods=MAX_AR.size, unit="s")
    winters = pd.Series(MAX_AR, days)[days.month.isin([12, 1, 2])]
    table = annual(winters, per_year=90)
    assert holds(table, true_level([2, 10], 90 * 0.25))
    with pytest.warns(gt.DataWarning, match="hold for the part that it covers"):
        np.testing.assert_allclose(annual(winters), table, rtol=0.02)


def test_a_year_that_includes_a_season_never_seen_warns():
    summers = np.where(np.arange(MAX_AR.size) % 365 < 200, np.nan, MAX_AR)
    with pytest.warns(gt.DataWarning, match="assume that it is like the rest"):
        assert holds(annual(summers, per_year=365), true_level([2, 10]))


def test_a_few_irregular_events_a_year_give_the_poisson_level():
    days, held, lengths = pd.date_range("1980", periods=14_610), [], []
    truth = np.log(3.6525 / -np.log1p(-1 / np.array([2, 10])))
    for seed in range(100):
        rng = np.random.default_rng(seed)
        dates = days[rng.random(days.size) < 0.01]
        with ignoring_warnings():
            fit = quick_fit(pd.Series(rng.exponential(size=dates.size), dates), draws=100)
            table = fit.return_level([2, 10], per="year")
        held.append((table["lower"] < truth) & (truth < table["upper"]))
        lengths.append(fit.annual_extremes()["observed"].sum())
    assert (np.mean(held, axis=0) >= 0.88).all()
    assert np.std(lengths) < 1


def test_a_river_that_stays_dry_in_half_the_years_has_no_negative_level():
    fit = quick_fit(FLOW.where(FLOW.index.year % 2 == 0, 0))
    with ignoring_warnings():
        assert fit.draws.return_level([1.5, 2], per="year").min() == pytest.approx(0, abs=1e-9)
        assert fit.return_level(10, per="year")["lower"].item() > FLOW.median()


def test_a_per_year_that_the_dates_contradict_warns():
    with pytest.warns(gt.DataWarning, match="about 365.2 values a year, but per_year is 100"):
        FIT.return_level(10, 100, per="year")


def test_years_on_the_bound_give_its_return_period():
    flow = FLOW.mask((FLOW.index.year % 4 == 0) & (FLOW.index.day_of_year == 200), 0)
    fit = quick_fit(flow, tail="lower", bound=0)
    for ask in (fit.return_period, fit.return_level):
        with pytest.warns(gt.DataWarning, match="in 10 of its 40 years.*about 4 years"):
            ask(0 if ask == fit.return_period else 10, per="year")
    with pytest.raises(gt.TailError, match="as a dry river"):
        quick_fit(FLOW.where(FLOW.median() < FLOW, 0), tail="lower", bound=0)


def test_dates_and_per_year_agree():
    np.testing.assert_allclose(annual(FLOW, per_year=365.25), annual(FLOW), rtol=1e-9)
    np.testing.assert_allclose(annual(FLOW.to_numpy(), per_year=365.25), annual(FLOW), rtol=0.04)
    assert len(FIT.annual_extremes(per_year=100)) == 147


def test_two_years_of_hours_are_enough_for_an_answer_and_half_a_year_warns():
    waves = gt.processes["hourly_waves"]
    heights = pd.Series(waves.simulate(17_532, 0), waves.dates(17_532))
    table = annual(heights)
    assert holds(table, heights.max()).item() or table["median"].iloc[1] > heights.max()
    assert table["upper"].max() < 3 * heights.max()
    with pytest.warns(gt.DataWarning, match="only 0.5 of a year"):
        annual(heights[:4383])


@pytest.mark.parametrize(
    ("ask", "message"),
    [
        (lambda: FIT.return_level(1, per="year"), 'use per="event"'),
        (lambda: FIT.return_level(-2, per="year"), "shortest allowed"),
        (lambda: FIT.return_level(0.01, per="event"), "shortest allowed"),
        (lambda: FIT.return_period(1, per="year"), "Ask about a value beyond"),
        (lambda: FIT.check_return_levels(10, per="observation"), "per must be"),
        (lambda: FIT.annual_extremes(per_year=0), "per_year must be positive"),
        (lambda: gt.fit_many(FLOW.to_frame(), years=-1, per="event"), "must be over 0, not -1"),
        (lambda: annual(FLOW.to_numpy()), "Give per_year"),
    ],
)
def test_bad_questions(ask, message):
    with pytest.raises(gt.TailError, match=message):
        ask()


@settings(max_examples=40)
@given(
    gamma=st.floats(-0.6, 1.2),
    years=st.floats(1.2, 30),
    digits=st.sampled_from([1, 9]),
    missing=st.floats(0, 0.4),
    seed=st.integers(0, 99),
)
def test_any_ordinary_record_gets_finite_levels_that_never_cross(
    gamma, years, digits, missing, seed
):
    values = reference.clustered(gamma, round(365 * years), seed=seed)
    values = (values / np.median(values) * 10).round(digits)
    values[np.random.default_rng(seed).random(values.size) < missing] = np.nan
    fit = quick_fit(pd.Series(values, pd.date_range("1999-07", periods=values.size)), draws=50)
    with ignoring_warnings():
        levels = fit.draws.return_level([1.5, 2, 5, 50, 1000], per="year").to_numpy()
    assert np.isfinite(levels).all()
    assert (np.diff(levels) >= 0).all()


def test_annual_levels_are_covered_on_a_seasonal_river():
    study = gt.coverage_study(RIVER, 7305, 150, years=[2, 10, 100], per="year", workers=1)
    levels = study.summary().loc["calibrated"].filter(like="return_level", axis=0)
    assert levels["coverage"].between(0.9, 0.995).all()
    assert len(levels) == 3


def test_the_verde(shared_data):
    flow = gt.read_series(shared_data / "downloads" / "usgs_09506000_verde_daily.rdb")
    table = quick_fit(flow, prior="streamflow").check_return_levels([2, 10, 100])
    assert (abs(table["years_exceeded"] - table["years_expected"]) <= 3).all()
    assert table.loc[100, "lower"] < flow.max() < table.loc[100, "upper"] < 10 * flow.max()


def test_the_check_expects_what_the_fit_does_of_one_value_a_year():
    values = np.random.default_rng(0).exponential(size=120)
    fit = quick_fit(pd.Series(values, pd.date_range("1900", periods=120, freq="YS")))
    row = fit.check_return_levels(1.2, per="event").iloc[0]
    assert row["years_expected"] == pytest.approx(120 / 1.2, rel=0.01)


def test_years_that_tie_with_a_level_do_not_count_against_it(shared_data):
    rain = pd.read_csv(
        shared_data / "records/rain__fort_collins.csv.gz", index_col=0, parse_dates=True
    )
    row = quick_fit((2 * rain["value"]).round()).check_return_levels(2).iloc[0]
    assert row["years_exceeded"] > 62
    assert abs(row["median"] - 3) < 0.5


def test_a_negative_level_of_a_positive_series_is_warned_about():
    values = 10 - np.random.default_rng(0).exponential(size=3000)
    values += 0.5 - values.min()
    with pytest.warns(gt.PoorFitWarning, match="never negative.*bound=0"):
        quick_fit(values, tail="lower").quantile(1e-7)
    assert quick_fit(values, tail="lower", bound=0).quantile(1e-7).iloc[0]["lower"] >= 0
