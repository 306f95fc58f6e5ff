"""The year that each value belongs to."""

from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np
import pandas as pd

from gp_tail.arguments import Floats, Integers, positive_number
from gp_tail.errors import DataWarning
from gp_tail.series.calendar import usual_wait
from gp_tail.series.dates import DAYS_A_YEAR, Dates, are_years, as_dates
from gp_tail.series.rate import covers_a_season_only
from gp_tail.series.record import Record
from gp_tail.spelling import keyword

# A `per_year` further than this factor from what the dates say means some other kind of year.
_LARGEST_MISMATCH = 1.25
_FEW_A_YEAR = 6


class Years(NamedTuple):
    """`starts` is each year's first place among the observed values; empty years are left out.

    A whole year holds `per_year` values. It `follows_seasons` unless the user has defined some
    other kind of year. `caveat` is what the user must know about such years, if anything.
    """

    starts: Integers
    labels: pd.Index
    per_year: float
    follows_seasons: bool
    caveat: str = ""


# Each question asks again, and so does each series of a grid that shares one calendar.
_KNOWN: WeakKeyDictionary[Record, dict[float | None, Years]] = WeakKeyDictionary()


def years_from(dates: Dates, year_start: int) -> Integers:
    """A year that does not begin in January is named after the calendar year in which it ends.

    Dates that are all 31 December stamp calendar years, as `resample` does, and name them.
    """
    if year_start == 1 or ((dates.month == 12).all() and (dates.day == 31).all()):
        return dates.year
    return dates.year + (dates.month >= year_start)


def calendar_years(dates: Dates, year_start: int) -> tuple[Integers, Integers, Integers]:
    """Each year that has dates, the place of its first, and their number."""
    return np.unique(years_from(dates, year_start), return_index=True, return_counts=True)


def named_years(record: Record) -> Integers:
    """The year of each value. It is empty if the labels do not say."""
    index = record.observed_index
    if (dates := as_dates(index)) is not None:
        return years_from(dates, record.year_start)
    is_named = are_years(record.index)
    return index.to_numpy(dtype=np.intp) if is_named else np.zeros(0, dtype=np.intp)


def extremes_of(values: Floats, starts: Integers, sign: int) -> Floats:
    return sign * np.maximum.reduceat(sign * values, starts)


def has_years(record: Record, per_year: float | None) -> bool:
    """Whether `years_of` can tell them."""
    is_told = per_year is not None or record.known_per_year is not None
    return is_told or covers_a_season_only(record.index, record.observed)


def years_of(record: Record, per_year: float | None) -> Years:
    """Calendar years where the dates agree with `per_year`, and else runs of that many rows."""
    if per_year is not None:
        per_year = positive_number("per_year", per_year)
    owner = record.twin if record.twin and record.twin.year_start == record.year_start else record
    known = _KNOWN.setdefault(owner, {})
    if per_year not in known:
        known[per_year] = _years_of(owner, per_year)
    return known[per_year]


def _years_of(record: Record, per_year: float | None) -> Years:
    dates = as_dates(record.index)
    if dates is None:
        return _runs(record, per_year or record.per_year)
    labels, starts, counts = calendar_years(dates[record.observed], record.year_start)
    fullest = float(np.quantile(counts, 0.9))
    rate = record.known_per_year
    is_season = per_year is None and rate is None and has_years(record, None)
    if per_year is None and not is_season:
        rate = record.per_year
    years = Years(starts, pd.Index(labels, name="year"), rate or fullest, follows_seasons=True)
    if is_season:
        return years._replace(
            caveat=(
                "The record lacks the same part of most years, so these levels hold for the "
                f"part that it covers, with about {fullest:,.0f} values a year. If that is "
                f"what you mean, give {keyword('per_year')}."
            )
        )
    if per_year is None:
        return years._replace(
            caveat=_about_empty_rows(record) or _about_empty_years(labels, counts)
        )
    if _is_near(per_year, fullest) or _is_near(per_year, years.per_year):
        return years._replace(per_year=per_year)
    return _runs(record, per_year)._replace(
        caveat=(
            f"The dates give about {years.per_year:,.4g} values a year, but {keyword('per_year')} "
            f"is {per_year:,.6g}. These answers take each run of that many rows for a year. For "
            f"calendar years, leave {keyword('per_year')} out."
        )
    )


def years_of_peaks(record: Record, length: float) -> tuple[pd.Index, Integers, Floats]:
    """All the years of a record of peaks, the place of each peak among them, and their lengths.

    Peaks with no dates or years are taken to be evenly spread over the `length` of the record.
    """
    dates, count = as_dates(record.observed_index), record.values.size
    if dates is None and are_years(record.index) and not isinstance(record.index, pd.RangeIndex):
        named = record.index.to_numpy(dtype=np.intp)
        first, places = named.min(), named - named.min()
    elif dates is None:
        first, places = 1, ((np.arange(count) + 0.5) * length / count).astype(np.intp)
    else:
        named = years_from(dates, record.year_start)
        first, places = named[0], named - named[0]
    # Quiet years before the first peak and after the last are shared between the two ends.
    quiet = max(round(length) - int(places.max()) - 1, 0)
    before = quiet // 2 if first > 1 else 0
    labels = pd.Index(first - before + np.arange(places.max() + 1 + quiet), name="year")
    return labels, places + before, np.full(labels.size, min(length / labels.size, 1))


def warnings_about_rate(record: Record, per_year: float | None) -> tuple[DataWarning, ...]:
    """A warning if the number of values in a year is not what the dates say, or is in doubt."""
    if record.record_years is not None:
        return ()
    rate = record.known_per_year
    if per_year is None:
        caveat = "" if rate is None else _about_empty_rows(record)
    elif rate is None:
        seasonal = covers_a_season_only(record.index, record.observed)
        caveat = years_of(record, per_year).caveat if seasonal else ""
    else:
        caveat = "" if _is_near(per_year, rate) else years_of(record, per_year).caveat
    return (DataWarning(caveat),) if caveat else ()


def _about_empty_years(labels: Integers, counts: Integers) -> str:
    empty = labels[-1] - labels[0] + 1 - labels.size
    if not empty or not 1 < counts.mean() < _FEW_A_YEAR or counts.min() == counts.max():
        return ""
    return (
        f"{empty} years have no value, and were taken as gaps. If the series holds only peaks, so "
        f"that those were quiet years, give its length as {keyword('record_years')}."
    )


def _about_empty_rows(record: Record) -> str:
    """Events in a table with a row for each day look just like days that are mostly missing."""
    dates = as_dates(record.index) if record.missing > record.values.size else None
    if dates is None:
        return ""
    rate = dates.days_a_year / usual_wait(dates.days[record.observed])
    if rate > 0.75 * record.per_year:
        return ""
    return (
        "Most rows are empty. They were taken as missing values, so that a year has "
        f"{record.per_year:,.4g} values. If nothing happened at those times, drop their rows. "
        f"Otherwise, give {keyword('per_year')} to confirm it."
    )


def _is_near(rate: float, other: float) -> bool:
    return 1 / _LARGEST_MISMATCH < rate / other < _LARGEST_MISMATCH


def _runs(record: Record, per_year: float) -> Years:
    rows = np.flatnonzero(record.observed)
    labels, starts = np.unique(rows // per_year, return_index=True)
    # A yearly cycle in undated rows is one of days or of hours.
    is_true_year = np.isclose(per_year, [DAYS_A_YEAR, 24 * DAYS_A_YEAR], rtol=0.02).any()
    numbers = pd.Index(labels.astype(np.int64) + 1, name="year")
    months_seen = np.count_nonzero(np.bincount((rows * 12 / per_year % 12).astype(np.intp)))
    caveat = ""
    if per_year >= 12 and rows[-1] - rows[0] > per_year and months_seen < 12:
        caveat = (
            "The same part of every year is missing, and these levels assume that it is like the "
            "rest. For the levels of the season that was recorded, leave out the empty rows and "
            f"give the number of values in one season as {keyword('per_year')}."
        )
    return Years(starts, numbers, per_year, bool(is_true_year), caveat)
