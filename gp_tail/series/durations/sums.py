"""The largest sum of each length in each year of a series of rain."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import pandas as pd

from gp_tail.arguments import Floats, Integers
from gp_tail.errors import DataWarning, TailError, TailWarning
from gp_tail.files.wording import listed
from gp_tail.series.annual_extremes import shares_observed
from gp_tail.series.calendar import usual_wait
from gp_tail.series.dates import Dates, as_dates
from gp_tail.series.durations.labels import name_of
from gp_tail.series.record import Record
from gp_tail.series.years import calendar_years
from gp_tail.spelling import keyword

# A local day is an hour longer or shorter when the clocks change.
_OFF_THE_CLOCK = 0.05


def step_of(record: Record) -> float:
    """The hours from one value to the next."""
    dates = as_dates(record.index)
    if dates is None or not dates.span_some_time:
        raise TailError(
            "A series of rain needs its times, to be summed over each duration. A table of annual "
            "maxima needs a column for each of at least two durations."
        )
    return round(usual_wait(dates.days) * 86_400, 3) / 3600


def largest_sums(
    record: Record, durations: Mapping[str, float], year_start: int, max_missing: float
) -> tuple[pd.DataFrame, tuple[TailWarning, ...]]:
    """By year and duration. A sum belongs to the year of its last value."""
    step, dates = step_of(record), as_dates(record.index)
    assert dates is not None
    ticks, seen = _ticks(dates, step)[record.observed], dates[record.observed]
    years, starts, counts = calendar_years(seen, year_start)
    totals, places = np.append(0, record.values.cumsum()), np.arange(ticks.size)
    largest, has_gap = {}, {}
    for name, hours in durations.items():
        if abs(hours / step - (length := round(hours / step))) > 1e-6 or not length:
            raise TailError(
                f"The values are {name_of(step)} apart, so they cannot be summed over {name}. Fit "
                f'multiples of that step, and then ask for fit["{name}"].'
            )
        first = np.searchsorted(ticks, ticks - length, side="right")
        # Without the last digits of the running total, equal sums tie.
        sums = (totals[1:] - totals[first]).round(11 - int(np.log10(totals[-1] or 1)))
        whole = np.where(places + 1 - first == length, sums, -np.inf)
        largest[name] = np.maximum.reduceat(sums, starts)
        has_gap[name] = largest[name] > np.maximum.reduceat(whole, starts)
    table, gaps = (pd.DataFrame(x, pd.Index(years, name="year")) for x in (largest, has_gap))
    shares, warnings = shares_observed(record, seen, starts, counts)
    if step < 24:
        # A year of daily totals, as before a gauge became hourly, has no hourly depths.
        days = np.add.reduceat(np.diff(seen.day_of_year, prepend=-1) != 0, starts)
        shares = np.minimum(shares, counts * step / (24 * days))
    is_short = shares < 1 - max_missing - 1e-9
    warnings += _about_short_years(table, is_short, max_missing) + _about_gaps(gaps[~is_short])
    return table[~is_short], warnings


def as_depths(record: Record, hours: float | None) -> Record:
    """From intensities, as depths in so many hours, if they are that."""
    return record if hours is None else replace(record, rows=record.rows * step_of(record) / hours)


def _ticks(dates: Dates, step: float) -> Integers:
    """Each row's number of steps since the first."""
    steps = dates.days * 24 / step
    ticks = steps.round().astype(np.intp)
    if (is_off := np.abs(steps - ticks) > _OFF_THE_CLOCK).any():
        raise TailError(
            f"The values are usually {name_of(step)} apart, but that of "
            f"{dates.index[is_off.argmax()]} is off that clock. Sum the rain onto one regular "
            "step first. If the dry times are not listed, give them as 0."
        )
    if (repeats := np.diff(ticks) == 0).any():
        raise TailError(
            f"The time {dates.index[repeats.argmax()]} has several values. Give one for each time, "
            "with its time zone if the clocks change."
        )
    return ticks


def _about_short_years(
    table: pd.DataFrame, is_short: np.ndarray, max_missing: float
) -> tuple[TailWarning, ...]:
    if not is_short.any():
        return ()
    found = (
        f"{is_short.sum()} of the {len(table)} years lack more than {max_missing:.0%} of their "
        f"values, and were left out: {_years(table.index[is_short])}."
    )
    advice = f"To keep them, raise {keyword('max_missing')}."
    if is_short.mean() > 0.5:
        raise TailError(f"{found} If the dry times are not listed, give them as 0. {advice}")
    if (lost := table.columns[table[is_short].max() > table[~is_short].max()]).size:
        found += f" They hold the record's largest depth over {listed(lost, 12)}."
    return (DataWarning(f"{found} {advice}"),)


def _about_gaps(has_gap: pd.DataFrame) -> tuple[TailWarning, ...]:
    if not (count := int(has_gap.to_numpy().sum())):
        return ()
    message = (
        f"{count} of the {has_gap.size} largest sums span a gap, so the true depths may be larger. "
        f"They are in {_years(has_gap.index[has_gap.any(axis=1)])}, and were fitted as they are. "
        "Fill the gaps, or mark those years as missing."
    )
    return (DataWarning(message),)


def _years(years: pd.Index | Floats) -> str:
    return listed(map(str, years), 12).replace("'", "")
