"""From a series or a table to the depths that are fitted."""

from datetime import timedelta

import numpy as np
import pandas as pd
import polars
import pytest

import gp_tail as gt
from gp_tail.series.durations.labels import durations_of, hours_in
from gp_tail.series.durations.maxima import duration_maxima
from tests.durations.gauges import HOURS, maxima

TIMES = pd.date_range("2000", "2011-12-31 23:00", freq="h")
RAIN = pd.Series(np.random.default_rng(0).gamma(0.05, 5, TIMES.size).round(1), TIMES, name="rain")
LATE = RAIN.rename({TIMES[9]: TIMES[9].replace(minute=20)})
TABLE = maxima()


def read(rain, durations=None, given=None, year_start=None, max_missing=0.1):
    found = duration_maxima(rain, durations, given, year_start, max_missing)[0]
    years = found.record.index[found.record.observed]
    table = pd.DataFrame(found.depths, years, list(found.durations))
    return table, " ".join(map(str, found.record.warnings))


def with_units(data, units):
    data = data.copy()
    data.attrs["units"] = units
    return data


@pytest.mark.parametrize(
    ("label", "hours"),
    [
        ("5min", 1 / 12), ("60 minutes", 1), ("1.5-hr (mm)", 1.5), ("max_24h", 24), ("2D", 48),
        ("Rx5day", 120), (timedelta(minutes=30), 0.5), (pd.Timedelta("3h"), 3),
        ("24", None), (24, None), ("1,5h", None), ("1h30min", None), ("-1h", None), ("0h", None),
        ("3 months", None), ("rain", None), ("1e3h", None), ("1/2h", None),
    ],
)  # fmt: skip
def test_durations_as_people_write_them(label, hours):
    assert hours_in(label) == pytest.approx(hours)


def test_one_duration_has_one_name():
    assert list(durations_of([timedelta(days=2), "1h"])) == ["1h", "2d"]
    with pytest.raises(gt.TailError, match="the same duration"):
        durations_of(["1h", "60min"])


@pytest.mark.parametrize("year_start", [1, 10])
def test_sums_are_those_of_pandas(year_start):
    found, _ = read(RAIN, ["24h", "1h", "3h"], year_start=year_start, max_missing=1)
    years = TIMES.year + (TIMES.month >= year_start) * (year_start > 1)
    expected = [RAIN.rolling(x, min_periods=1).sum().groupby(years).max() for x in (1, 3, 24)]
    assert list(found) == ["1h", "3h", "24h"]
    np.testing.assert_allclose(found, np.transpose(expected))


@pytest.mark.parametrize("is_dropped", [False, True])
def test_a_gap_joins_no_two_storms_and_is_told_of(is_dropped):
    rain = RAIN.copy()
    rain["2003-06-01 00:00":"2003-06-04 00:00"] = np.nan
    rain[["2003-05-31 23:00", "2003-06-04 01:00"]] = 300, 400
    found, warnings = read(rain.dropna() if is_dropped else rain, ["1h", "6h"])
    assert 400 <= found.loc[2003, "6h"] < 450
    assert "largest sums span a gap" not in read(RAIN, ["1h", "6h"])[1]
    rain["2003-06-04 02:00":"2003-06-04 03:00"] = np.nan
    assert "1 of the 24 largest sums span a gap" in read(rain, ["1h", "6h"])[1]
    assert "left out" not in warnings


def test_an_incomplete_year_is_left_out_aloud():
    rain = RAIN.drop(TIMES[(TIMES.year == 2005) & (TIMES.month > 6)])
    rain["2005-02-01 00:00"] = 500
    found, warnings = read(rain, ["1h", "6h"])
    assert 2005 not in found.index
    assert "left out: 2005. They hold the record's largest depth" in warnings


def test_years_of_daily_totals_are_not_taken_for_hours():
    rain = pd.concat([RAIN[:"2001"].resample("D").sum(), RAIN["2002":]])
    found, warnings = read(rain, ["1h", "24h"])
    pd.testing.assert_series_equal(found["1h"], read(RAIN, ["1h", "24h"])[0]["1h"].loc[2002:])
    assert "left out: 2000, 2001" in warnings


@pytest.mark.parametrize("units", ["mm/Hr", "MM / HR", "mm per hour", "mm h**-1", "mm/60min"])
def test_a_rate_is_known_however_it_is_written(units):
    every_two = RAIN.resample("2h").sum()
    found, _ = read({"rain": with_units(every_two / 2, units)}, ["2h", "6h"])
    np.testing.assert_allclose(found, read(with_units(every_two, "kg/m2"), ["2h", "6h"])[0])


def test_local_days_and_hours_keep_their_clock():
    local = RAIN.tz_localize("UTC").tz_convert("Europe/Zurich")
    daily = local.resample("D").sum()
    for rain, lengths in ((local, ["1h", "2h"]), (daily, ["1d", "2d"])):
        assert read(rain, lengths)[0].iloc[:, 1].max() == pytest.approx(rain.rolling(2).sum().max())


def test_intensities_become_depths():
    rates = TABLE / HOURS
    for given in (read(rates, given="intensity"), read(with_units(rates, "mm/h"))):
        np.testing.assert_allclose(given[0], TABLE)
    np.testing.assert_allclose(read(with_units(24 * rates, "mm day-1"))[0], TABLE)
    every_two = RAIN.resample("2h").sum()
    np.testing.assert_allclose(
        read(with_units(every_two / 2, "mm/h"), ["2h", "6h"])[0], read(every_two, ["2h", "6h"])[0]
    )


def test_any_table_gives_the_same_depths():
    dated = TABLE.set_axis(pd.to_datetime(TABLE.index.astype(str)))
    unnamed = TABLE.set_axis(list("abcd"), axis=1)
    for table, durations in [
        (TABLE.iloc[::-1, ::-1], None), (TABLE.reset_index(), None), (dated[::-1], None),
        (polars.from_pandas(TABLE.reset_index()), None), (dict(TABLE.items()), None),
        (TABLE.assign(height=3), list(TABLE)), (unnamed.iloc[:, ::-1], list(TABLE)[::-1]),
    ]:  # fmt: skip
        pd.testing.assert_frame_equal(read(table, durations)[0], TABLE, check_index_type=False)


def test_doubtful_tables_warn():
    table = TABLE.copy()
    table.loc[1990, "24h"], table.loc[:2015, "10min"] = 1.0, np.nan
    found, warnings = read(table)
    assert list(found) == ["1h", "6h", "24h"]
    assert "'10min' had fewer than 10 years" in warnings
    assert "over 24h at 1990" in warnings


@pytest.mark.parametrize(
    ("rain", "options", "words"),
    [
        (RAIN, {}, "with its durations"),
        (RAIN, {"durations": ["1h", "90min"]}, "cannot be summed over 90min"),
        (RAIN, {"durations": [1, 6]}, "1 is not a duration"),
        (RAIN, {"durations": "1h"}, "two durations|from 2 to"),
        (RAIN.to_numpy(), {"durations": ["1h", "6h"]}, "needs its times"),
        (RAIN[RAIN > 0], {"durations": ["1h", "6h"]}, "dry times are not listed|irregular"),
        (RAIN.replace(0.1, -99.9), {"durations": ["1h", "6h"]}, "-99.9 at 2000"),
        (RAIN[:"2004"], {"durations": ["1h", "6h"]}, "fewer than 10 years"),
        (RAIN * np.nan, {"durations": ["1h", "6h"]}, "Every value is missing"),
        (LATE, {"durations": ["1h", "2h"]}, "off that clock"),
        (pd.DataFrame({"1h": RAIN + 1, "2h": RAIN + 2}), {}, "many rows a year"),
        (TABLE / HOURS, {}, "given=.intensity"),
        (TABLE, {"given": "intensity"}, "given=.depth"),
        (TABLE.assign(height=3), {}, "'height' does not name a duration"),
        (TABLE, {"durations": ["1h", "3h"]}, "one column for 3h"),
        (TABLE.mask(TABLE.min() == TABLE, 0), {}, "is 0 at"),
        (TABLE.assign(**{"1h": 20.0}), {}, "only 1 different"),
        (pd.concat([TABLE, TABLE + 1]), {}, "several values"),
        (TABLE, {"prior": gt.Prior(return_levels={100: gt.Normal(1, 1)})}, "no other prior"),
        (TABLE, {"durations": 60}, "60 is not a duration"),
        (with_units(TABLE, "mm/month"), {}, "unknown time"),
        (TABLE, {"link": "cube"}, "link must be"),
    ],
)  # fmt: skip
def test_bad_input_names_its_cause(rain, options, words):
    with pytest.raises(gt.TailError, match=words):
        gt.fit_durations(rain, **options)
