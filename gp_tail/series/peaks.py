"""A record that holds only the peaks beyond a threshold."""

from dataclasses import replace

import numpy as np

from gp_tail.arguments import positive_number
from gp_tail.errors import DataWarning, TailError
from gp_tail.series.annual_extremes import has_one_a_year
from gp_tail.series.calendar import STEP_TOLERANCE, usual_wait
from gp_tail.series.dates import as_dates
from gp_tail.series.record import Record
from gp_tail.spelling import keyword

# Values follow a clock when this share of their waits are the usual one.
_REGULAR_SHARE = 0.75
# Exceedances that keep their clusters follow a clock too, but fill under half of its steps.
_FILLED_SHARE = 0.5
# Random waits leave one this many times the mean, plus the log of their number, 1 time in 400.
_LONGEST_WAIT = 6


def as_peaks(record: Record, threshold: float | None, sign: int, years: float | None) -> Record:
    """The record with its length in years, if it is one of peaks; any other as it is."""
    if threshold is None and years is None:
        return record
    dates, values = as_dates(record.index[record.observed]), record.values
    is_dated = dates is not None and dates.span_some_time
    waits = np.diff(dates.days) / dates.days_a_year if dates is not None and is_dated else None
    if years is not None:
        years = positive_number("record_years", years)
        if record.missing:
            raise TailError(
                f"{record.missing:,} of the peaks have no value, so the rest are no fair sample. "
                "Fill them in, or drop those rows and take their years off "
                f"{keyword('record_years')}."
            )
        gaps = waits[waits > 1].sum() if waits is not None else 0
        if waits is not None and waits.sum() - gaps > 1.05 * years + 0.5:
            raise TailError(
                f"{keyword('record_years')} is {years:g}, but the peaks' dates span "
                f"{waits.sum():.1f} years."
            )
        return replace(record, record_years=years)
    if threshold is None or dates is None or waits is None or has_one_a_year(dates):
        return record
    # A threshold may be raised past the smallest peaks, but no whole series is mostly tail.
    if np.mean(sign * (values - threshold) > 0) <= 0.5:
        return record
    usual = usual_wait(waits.cumsum())
    is_regular = np.mean(np.abs(waits - usual) <= STEP_TOLERANCE * usual) >= _REGULAR_SHARE
    if is_regular and usual / waits.mean() > _FILLED_SHARE:
        return record
    # The record began before its first peak and ended after its last, by about one wait each.
    years, warnings = float(waits.sum() + 2 * waits.mean()), record.warnings
    if waits.max() > max((_LONGEST_WAIT + np.log(waits.size)) * waits.mean(), 3):
        warnings += (
            DataWarning(
                f"The peaks' dates span {years:.1f} years, with a wait of {waits.max():.1f} years "
                "among them. If the record had a gap, give its true length as "
                f"{keyword('record_years')}."
            ),
        )
    return replace(record, record_years=years, warnings=warnings)
