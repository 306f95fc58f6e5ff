import gc

import cftime
import numpy as np
import pytest
import xarray

from gp_tail.series import model_dates
from gp_tail.series.dates import Dates, cftime_ticks


@pytest.mark.filterwarnings("ignore::cftime.CFWarning")
@pytest.mark.parametrize(
    "calendar", ["standard", "proleptic_gregorian", "julian", "noleap", "all_leap", "360_day"]
)
def test_the_arrays_are_what_cftime_says_of_each_date(calendar):
    rng = np.random.default_rng(0)
    # The last are near the year in which the standard calendar skips ten days.
    days = np.append(rng.uniform(-800_000, 800_000, 300), rng.uniform(-141_800, -141_200, 100))
    ticks = (days * 86_400e6).astype(np.int64)
    index = xarray.CFTimeIndex(cftime.num2date(ticks, model_dates.EPOCH, calendar))
    np.testing.assert_array_equal(cftime_ticks(index), ticks)
    for part in (index, Dates(index)[days > 0].index):
        found = model_dates.model_dates(part)
        for name in ("year", "month", "day", "hour", "minute", "second"):
            assert getattr(found, name).tolist() == [getattr(date, name) for date in part]
        assert found.day_of_year.tolist() == [date.dayofyr for date in part]
        # October 1582 has 21 days, and ends on the 31st.
        assert found.days_in_month.tolist() == [
            31 if x.daysinmonth == 21 else x.daysinmonth for x in part
        ]


def test_the_arrays_go_when_the_index_does():
    index = xarray.date_range("0001", periods=9, calendar="noleap", use_cftime=True)
    assert cftime_ticks(index) is cftime_ticks(index.rename("time"))
    assert cftime_ticks(index[::-1])[0] == cftime_ticks(index[:3])[0] + 8 * 86_400e6
    key = model_dates._key(index.to_numpy())
    assert key in model_dates._KNOWN
    del index
    gc.collect()
    assert key not in model_dates._KNOWN
