import numpy as np
import pandas as pd
import pytest
from scipy import stats

import electricity_demand
import gp_tail as gt
import interest_rates
import value_at_risk
import zurich_data
from marginal_returns import sp500_returns
from tests.helpers import ignoring_warnings


def test_interest_rates_agree_with_the_paper(shared_data):
    rates = interest_rates.load(shared_data / "applications" / interest_rates.FRED.name)
    with ignoring_warnings():
        table = interest_rates.comparison(rates)
    np.testing.assert_allclose(
        table.loc["its method"].loc[[0.99, 0.999]], table.loc["paper"], atol=0.45
    )


def test_the_portals_quarter_hours_become_one_hour_a_day(tmp_path):
    times = pd.date_range("2021-03-26", "2021-03-30", freq="15min", tz="Europe/Zurich")
    starts = times.tz_convert("UTC") - pd.Timedelta(minutes=15)
    load = pd.DataFrame({"Value_NE5": 1000.0 * starts.hour, "Value_NE7": 250.0}, times)
    # The first of these readings ends the hour, and the second ends the hour before.
    load.loc[pd.to_datetime(["2021-03-27 11:00Z", "2021-03-28 10:00Z"]), "Value_NE7"] = 0
    load.rename_axis("Timestamp").to_csv(tmp_path / "load.csv", date_format="%Y-%m-%dT%H:%M%z")
    hours = times[::4].tz_convert("Etc/GMT-1").rename("Datum")
    weather = [
        pd.DataFrame({**zurich_data.STATION, "Parameter": name, "Wert": hours.hour + more}, hours)
        for name, more in (("T", 0.5), ("Hr", 60))
    ]
    pd.concat(weather).to_csv(tmp_path / "weather.csv")
    days = zurich_data.load(tmp_path / "load.csv", [tmp_path / "weather.csv"])
    np.testing.assert_array_equal(days["demand"], [41, np.nan, 41, 41])
    assert (days["temperature"] == 11.5).all()


@pytest.mark.parametrize("step", ["30min", "D"])
def test_a_load_whose_stamps_have_no_known_meaning_is_refused(tmp_path, step):
    times = pd.date_range("2021-03-01 10:00Z", periods=100, freq=step, name="Timestamp")
    pd.DataFrame(1.0, times, [*zurich_data.NETWORKS, zurich_data.TEMPERATURE]).to_csv(
        tmp_path / "load.csv"
    )
    with pytest.raises(gt.TailError, match="every 15 minutes or every hour"):
        zurich_data.load(tmp_path / "load.csv")


def test_the_hourly_file_runs_a_quarter_hour_early(shared_data, tmp_path):
    hourly = zurich_data.load(shared_data / "applications" / "zurich_hourly_2015_2024.csv.gz")
    gross = pd.read_csv(
        shared_data / "downloads" / "2020_ewz_bruttolastgang.csv", index_col=0, parse_dates=True
    )["bruttolastgang"]
    half = gross.between_time("09:00", "15:00").tz_localize("Europe/Zurich").tz_convert("UTC") / 2
    table = pd.DataFrame({**dict.fromkeys(zurich_data.NETWORKS, half), zurich_data.TEMPERATURE: 0})

    def gaps(delay):
        table.shift(delay, freq="min").to_csv(tmp_path / "load.csv")
        return (hourly["demand"] / zurich_data.load(tmp_path / "load.csv")["demand"] - 1).abs()

    assert gaps(15).median() < 1e-4
    assert gaps(0).agg(["median", "max"]).tolist() == pytest.approx([0.004, 0.015], abs=5e-4)


def test_the_calendar():
    effects = zurich_data.calendar(pd.date_range("2021", "2021-12-31"))
    marked = {name: set(days[days > 0].index.strftime("%m-%d")) for name, days in effects.items()}
    assert marked["holiday"] == {"01-01", "04-02", "04-05", "05-13", "05-24"}
    assert marked["bridge day"] == {"05-14"}


def test_the_hourly_file_gives_the_published_daily_one(shared_data):
    folder = shared_data / "applications"
    days = zurich_data.load(folder / "zurich_hourly_2015_2024.csv.gz")
    daily = gt.read_series(folder / "zurich_daily_10h_utc.csv", "total_kwh")
    np.testing.assert_allclose(days["demand"], daily.mask(daily.index == "2017-12-31") / 1000, 1e-7)


@pytest.mark.slow
def test_electricity_exceedances_are_consistent_with_their_rates(shared_data):
    days = zurich_data.load(shared_data / "applications" / "zurich_hourly_2015_2024.csv.gz")
    with ignoring_warnings():
        summary = electricity_demand.backtest(days).summary()
    assert (summary["kupiec_p"] > 0.05).all()
    assert not summary["failed"].any()


def test_the_rivals_shortfall_matches_quadrature():
    paths = stats.t(5).ppf((np.arange(value_at_risk.PATHS) + 0.5) / value_at_risk.PATHS)
    for level, pair in zip(
        value_at_risk.LEVELS, value_at_risk._tail_of(paths[None])[0], strict=True
    ):
        quantile = stats.t(5).ppf(level)
        expected = quantile, stats.t(5).expect(ub=quantile, conditional=True)
        np.testing.assert_allclose(pair, expected, rtol=3e-3)


@pytest.mark.parametrize("distribution", value_at_risk.PEERS.values())
def test_the_rivals_do_not_see_the_day_that_they_forecast(distribution):
    returns = sp500_returns()[: value_at_risk.WINDOW + 10]
    changed = returns.mask(np.arange(len(returns)) == value_at_risk.WINDOW + 5, -20)
    before, after = (value_at_risk.simulated(x, distribution, 125) for x in (returns, changed))
    for days, forecasts in before.items():
        differs = ~np.isclose(forecasts, after[days], rtol=1e-6).all(axis=(1, 2))
        assert differs.tolist() == 6 * [False] + 4 * [True]
