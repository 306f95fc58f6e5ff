"""One value for each year, from a record of annual maxima or from a whole dated series."""

from dataclasses import replace

import numpy as np
import pandas as pd

from gp_tail.arguments import Floats, Integers, read_only
from gp_tail.errors import DataWarning, TailError, TailWarning
from gp_tail.files.dates.years import last_year_in
from gp_tail.files.wording import listed
from gp_tail.series.calendar import STEP_TOLERANCE, pace_of, usual_wait
from gp_tail.series.conversion import Converted
from gp_tail.series.dates import Dates, are_years, as_dates, starts_years
from gp_tail.series.historical import INCOMPLETE, Known
from gp_tail.series.rate import covers_a_season_only, values_a_date
from gp_tail.series.record import SHORTEST_SERIES, Record
from gp_tail.series.years import calendar_years, extremes_of, years_from
from gp_tail.spelling import function, keyword, option

# Dates that are usually this many days apart are those of annual maxima.
_WAIT_OF_MAXIMA = 270
_NEIGHBOURS, _MOST_RESTARTS = 11, 0.01
# No record of annual maxima is longer, and a grid cannot afford to look at each series' dates.
_MOST_YEARS = 3000


def holds_annual_values(record: Record) -> bool:
    """Whether its labels say that it has about one value a year."""
    index = record.observed_index
    if (dates := as_dates(index)) is not None:
        return dates.span_some_time and usual_wait(dates.days) > _WAIT_OF_MAXIMA
    is_named = str(index.name).lower().endswith("year")
    return are_years(index) and (
        is_named or (len(index) < 400 and 1600 < index[0] < index[-1] < 2110)
    )


def has_one_a_year(dates: Dates) -> bool:
    """As annual maxima have, and the peaks beyond a threshold do not."""
    is_yearly = (
        dates.span_some_time and _WAIT_OF_MAXIMA < usual_wait(dates.days) < 730 - _WAIT_OF_MAXIMA
    )
    return is_yearly and bool(_possible_starts(dates))


def with_advice_on_maxima(record: Record) -> Record:
    """For the fits that want a whole series."""
    if (
        record.values.size > _MOST_YEARS
        or record.record_years is not None
        or not holds_annual_values(record)
    ):
        return record
    if (dates := as_dates(record.observed_index)) and not has_one_a_year(dates):
        return record
    advice = (
        "The series has about one value a year. If those are annual maxima or minima, use "
        f"{function('fit_maxima')}, which fits them all and not only the most extreme."
    )
    if record.values.size < SHORTEST_SERIES:
        raise TailError(f"{advice} This fit needs at least {SHORTEST_SERIES} values.")
    return replace(record, warnings=(*record.warnings, DataWarning(advice)))


def annual_extremes(
    given: Converted, sign: int, year_start: int | None, max_missing: float
) -> tuple[Converted, int]:
    """The series labelled by year, and the month in which those years begin.

    A year that does not begin in January is named after the calendar year in which it ends.
    """
    record = given.record
    if not record.values.size:
        raise TailError("Every value is missing.")
    dates = as_dates(record.index)
    if dates is not None and dates.span_some_time and not holds_annual_values(record):
        record = _unless_stacked(given, dates)
        annual = _extremes_by_year(record, dates, sign, year_start or 1, max_missing)
        places = np.arange(annual.rows.size)
        return Converted(annual, annual.index, places, True, given.name), year_start or 1
    if dates is None:
        years, rows = _numbered_years(record), np.ones(record.rows.size, dtype=bool)
    else:
        rows = record.observed
        if year_start is None and starts_years(record.index):
            year_start = int(dates.month[0])
        years, year_start = _dated_years(record.index[rows], dates[rows], year_start)
    order = np.arange(record.rows.size)[rows][np.argsort(years, kind="stable")]
    annual = replace(record.at(order), index=pd.Index(np.sort(years), name="year"))
    return replace(given, record=annual, places=given.places[order]), year_start or 1


def _possible_starts(dates: Dates) -> list[int]:
    """The months that could start years with at most one of these dates each."""
    return [month for month in range(1, 13) if np.diff(years_from(dates, month)).all()]


def _unless_stacked(given: Converted, dates: Dates) -> Record:
    """The maxima of several series together are those of none of them."""
    record, waits = given.record, np.diff(dates.days[np.argsort(given.places)])
    restarts = min(np.count_nonzero(waits < 0), np.count_nonzero(waits > 0))
    if 0 < restarts < _MOST_RESTARTS * waits.size and dates.index.duplicated(False).mean() > 0.5:
        raise TailError(
            f"The same dates come {restarts + 1} times over, as where the members of an ensemble "
            "are stacked. Fit one of them, or give the annual maxima of them all, with no dates."
        )
    if not (count := values_a_date(dates.days[record.observed])):
        return record
    warning = DataWarning(
        f"Nearly every date has {count} values, and each year's extreme was taken over them all. "
        "If they belong to different series, such as the members of an ensemble, take each one's "
        "annual maxima first."
    )
    return replace(record, warnings=(*record.warnings, warning))


def _numbered_years(record: Record) -> Integers:
    index = record.index
    if index.dtype.kind in "OSU":
        named = [last_year_in(str(label)) for label in index]
        index = pd.Index(named) if all(named) else index
    elif index.dtype.kind == "f" and are_years(whole := pd.Index(np.floor(index))):
        index = whole
    if index.dtype.kind not in "iuf" or index.hasnans or (index % 1 != 0).any():
        return np.arange(len(index))
    if not index.is_unique:
        raise TailError(
            f"The label {index[index.duplicated()][0]} has several values. Give one value for each "
            "year, or the whole series with its dates."
        )
    return index.to_numpy(dtype=np.intp)


def _dated_years(
    index: pd.Index, dates: Dates, year_start: int | None
) -> tuple[Integers, int | None]:
    """Peaks of water years may share a calendar year, which is how such years are noticed."""
    if isinstance(index, pd.PeriodIndex) and index.freqstr.startswith("Y") and index.is_unique:
        return np.asarray(index.year), year_start or int(dates.month[0])
    years = years_from(dates, year_start or 1)
    if (repeats := np.diff(years) == 0).any():
        fitting = _possible_starts(dates)
        advice = "Give one value for each year."
        if fitting:
            usual = 10 if 10 in fitting else fitting[0]
            advice = f"Give the month that starts the year, as in {option('year_start', usual)}."
        raise TailError(f"The year {years[repeats.argmax()]} has several values. {advice}")
    return years, year_start


def _extremes_by_year(
    record: Record, dates: Dates, sign: int, year_start: int, max_missing: float
) -> Record:
    seen = dates[record.observed]
    years, starts, counts = calendar_years(seen, year_start)
    extremes = extremes_of(record.values, starts, sign)
    shares, warnings = shares_observed(record, seen, starts, counts)
    short = shares < 1 - max_missing - 1e-9
    if short.any():
        names = listed(map(str, years[short]), 12).replace("'", "")
        message = (
            f"{short.sum()} of the {years.size} years lack more than {max_missing:.0%} of their "
            f"values, so their extremes are only bounds: {names}."
        )
        if short.sum() > years.size - 10 and years.size >= 10:
            raise TailError(
                f"{message} Too few are left. To keep more, raise {keyword('max_missing')}."
            )
        if (most := (sign * extremes).argmax()) in np.flatnonzero(short):
            message += f" They include the record's most extreme value, {extremes[most]:.6g}."
        advice = (
            "Each counts for the part of the season that was seen. To take them as whole, raise "
            f"{keyword('max_missing')}."
        )
        warnings += (DataWarning(f"{message} {advice}"),)
    ends = np.array([extremes_of(each[record.observed], starts, sign) for each in record.ends])
    exposures = _shares_of_the_season(seen, sign * record.values, starts, ~short)
    known = tuple(
        Known(
            INCOMPLETE, int(years[at]), int(years[at]), float(exposures[at]), *ends[:, at].tolist()
        )
        for at in np.flatnonzero(short)
    )
    rows, index = read_only(np.where(short, np.nan, extremes)), pd.Index(years, name="year")
    return replace(
        record, rows=rows, index=index, warnings=record.warnings + warnings, twin=None,
        ranges=None if record.ranges is None else read_only(ends), known=known,
    )  # fmt: skip


def _shares_of_the_season(
    seen: Dates, outward: Floats, starts: Integers, is_whole: np.ndarray
) -> Floats:
    """The share of each year that was seen, if a month weighs as often as it has the extreme."""
    if is_whole.all() or not is_whole.any():
        return np.ones(starts.size)
    months = np.split(seen.month - 1, starts[1:])
    counts = np.array([np.bincount(each, minlength=12) for each in months])
    peaks = [x[y.argmax()] for x, y in zip(months, np.split(outward, starts[1:]), strict=True)]
    usual = counts[is_whole].mean(axis=0)
    # A month that has had no extreme yet may still have one.
    weights = np.bincount(np.array(peaks)[is_whole], minlength=12) + usual / usual.sum()
    shares = np.minimum(counts / np.where(usual > 0, usual, 1), 1)
    return shares @ weights / weights.sum()


def shares_observed(
    record: Record, seen: Dates, starts: Integers, counts: Integers
) -> tuple[np.ndarray, tuple[TailWarning, ...]]:
    """Of the days on which a typical full year has values, so that a change of pace is no gap."""
    step = usual_wait(seen.days)
    day = np.floor(seen.days + (seen.hour[0] + seen.minute[0] / 60) / 24 + 1e-6)
    days = np.add.reduceat(np.diff(day, prepend=-1) > 0, starts)
    is_regular = np.mean(np.abs(np.diff(seen.days) / step - 1) <= STEP_TOLERANCE) > 0.5
    if not is_regular and np.median(counts) < 100:
        raise TailError(
            "The dates are irregular, as those of peaks over a threshold are, so a quiet year "
            "cannot be told from a gap. Use fit with the threshold, or give each year's maximum."
        )
    if step < 0.75:
        # Hours that are missing from a day count too, beside the usual day of the years around.
        usual = [np.median(np.unique(x, return_counts=True)[1]) for x in np.split(day, starts[1:])]
        around = pd.Series(usual).rolling(5, center=True, min_periods=1).median().to_numpy()
        days = np.minimum(days, counts / around)
    # An exchange's weeks may have had more days in one era than in another.
    full = pd.Series(days).rolling(_NEIGHBOURS, center=True, min_periods=1).median().to_numpy()
    dates = as_dates(record.index)
    is_seasonal = covers_a_season_only(record.index, record.observed)
    if dates is not None and not is_seasonal and pace_of(dates, record.observed).round_the_clock:
        full = np.floor(dates.days_a_year / max(usual_wait(dates.days), 1) + 0.25)
    warnings: tuple[TailWarning, ...] = ()
    if is_seasonal:
        warnings = (
            DataWarning(
                "The record lacks the same part of most years, so these are the extremes of the "
                "season that it covers."
            ),
        )
    return days / full, warnings
