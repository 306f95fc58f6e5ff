import numpy as np
import pandas as pd
import pytest

import gp_tail as gt

ZONE = "Europe/Zurich"
REVISED = "date,x\n2024-01-01,1\n2024-01-02,5\n2024-01-02,2\n2024-01-03,\n"
LONG = "date,site,what,x\n" + "".join(
    f"2024-01-0{day},{site},{what},{day}{site}.{digit}\n"
    for day in (1, 2)
    for site in (7, 8)
    for digit, what in enumerate(["T", "t"])
)


def local(start, step, spelling="%F %R", order=slice(None)):
    stamps = pd.date_range(start, periods=16, freq=step, tz=ZONE)
    rows = [f"{stamp},{at}" for at, stamp in enumerate(stamps.strftime(spelling))]
    return stamps, "\n".join(["time,x", *rows[order]])


@pytest.mark.parametrize(
    ("repeats", "values"),
    [
        ("keep", [5, 2]), ("first", [5]), ("last", [2]), ("mean", [3.5]), ("sum", [7]),
        ("min", [2]), ("max", [5]),
    ],
)  # fmt: skip
def test_repeats_in_a_regular_series(read, refusal, repeats, values):
    message = refusal(REVISED)
    assert message.startswith("Line 4")
    assert repr(repeats) in message
    np.testing.assert_equal(read(REVISED, repeats=repeats).to_numpy(), [1, *values, np.nan])


def test_first_means_first_in_the_file(read):
    header, *rows = REVISED.split()
    assert read("\n".join([header, *rows[::-1]]), repeats="first").iloc[1] == 2


def test_irregular_events_may_share_a_date(read):
    days = [1, 2, 2, 5, 11, 11, 13, 22]
    content = "date,x\n" + "".join(f"2024-01-{day:02},{at}\n" for at, day in enumerate(days))
    assert read(content).tolist() == list(range(8))


def test_long_format(read, refusal):
    assert "where={'what': 'T', 'site': '7'}" in refusal(LONG, "x")
    assert read(LONG, where={"what": "t", "Site": 8}).tolist() == [18.1, 28.1]
    assert "choose from '7', '8'" in refusal(LONG, where={"site": 9})


def test_rows_out_of_order_are_sorted_with_a_warning(read):
    with pytest.warns(gt.DataWarning, match="Line 4 is out of time order"):
        series = read("date,x\n2024-01-01,1\n2024-01-03,3\n2024-01-02,2\n2024-01-04,4\n")
    assert series.tolist() == [1, 2, 3, 4]


@pytest.mark.parametrize("start", ["2024-03-31", "2024-10-27"])
@pytest.mark.parametrize("step", ["h", "15min"])
@pytest.mark.parametrize("spelling", ["%F %R", "%FT%R%z"])
@pytest.mark.parametrize("order", [slice(None), slice(None, None, -1)])
def test_a_timezone_undoes_clock_changes(read, start, step, spelling, order):
    stamps, content = local(start, step, spelling, order)
    series = read(content, timezone=ZONE)
    assert (list(series.index), series.tolist()) == (list(stamps), list(range(16)))
    assert str(series.index.tz) == ZONE


def test_clock_changes_without_a_timezone_are_never_silent(read, refusal):
    hourly = local("2024-10-27", "h")[1]
    with pytest.warns(gt.DataWarning, match="kept.*timezone="):
        assert read(hourly).tolist() == list(range(16))
    with pytest.warns(gt.DataWarning, match="merged.*timezone="):
        assert len(read(hourly, repeats="mean")) == 15
    assert "timezone=" in refusal(local("2024-10-27", "15min")[1])


def test_a_repeated_hour_that_was_sorted_by_the_clock(read):
    header, *rows = local("2024-10-27", "15min")[1].split("\n")
    content = "\n".join([header, *sorted(rows, key=lambda row: row[:16])])
    with pytest.warns(gt.DataWarning, match="true order is lost"):
        assert read(content, timezone=ZONE).tolist() == list(range(16))


def test_a_time_that_the_zone_skipped(refusal):
    content = "time,x\n2024-03-31 01:00,1\n2024-03-31 02:00,2\n"
    assert refusal(content, timezone=ZONE).startswith("Line 3: the clocks")
