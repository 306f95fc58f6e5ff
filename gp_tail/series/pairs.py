"""Two series side by side, at the times that both were observed."""

from dataclasses import dataclass, replace
from functools import cached_property
from numbers import Integral
from typing import Any

import numpy as np

from gp_tail.arguments import Floats, Integers, read_only, whole_number
from gp_tail.errors import TailError
from gp_tail.series.calendar import steps_of, usual_wait
from gp_tail.series.containers import as_columns, holds_numbers, units_of, without_its_years
from gp_tail.series.conversion import convert
from gp_tail.series.dates import as_dates
from gp_tail.series.durations.labels import hours_in, name_of
from gp_tail.series.record import Record
from gp_tail.spelling import keyword

FEWEST_PAIRS, _LONGEST_WINDOW = 500, 2000
_UNLIKE_STEPS = 1.5
# The share of a series' values that may lie in other months, or hours, than the shared ones do.
_UNLIKE_SEASONS = 0.2


@dataclass(frozen=True, eq=False)
class Pairs:
    """`both` marks the times at which both were observed, and `values` has a row for each series.

    A value of the second series may have come from another time within the window.
    """

    both: Record
    values: Floats

    def record_of(self, values: Floats) -> Record:
        """A series that is made from the pairs."""
        rows = np.full(self.both.rows.size, np.nan)
        rows[self.both.observed] = values
        return replace(self.both, rows=read_only(rows), twin=self.both)

    @cached_property
    def centre(self) -> Floats:
        return self.values.mean(axis=1)

    @cached_property
    def spread(self) -> Floats:
        return self.values.std(axis=1)


def two_records(data: Any, year_start: int | None) -> list[Record]:
    """They have the same labels, and each has its own gaps."""
    frame = without_its_years(as_columns(data).frame)
    names = list(map(str, frame.columns))
    if len(names) != 2 or names[0] == names[1]:
        raise TailError(
            f"A joint fit needs two series with different names, and these are {names}. Give a "
            "table with two columns, or a dict of two Series."
        )
    records = []
    for name, (key, column) in zip(names, frame.items(), strict=True):
        if not holds_numbers(column):
            raise TailError(f"The series {name!r} must hold numbers.")
        record = convert(column, every_row=True).record
        record = replace(record, name=name, units=units_of(data, key))
        records.append(record.with_year_start(year_start))
    if records[0].index.has_duplicates and as_dates(records[0].index) is not None:
        repeated = records[0].index[records[0].index.duplicated()][0]
        raise TailError(f"The time {repeated} has several rows. Give one for each time.")
    _check_overlap(*records)
    _check_seasons(*records)
    return records


def window_in_steps(window: Any, record: Record) -> int:
    if window is None or isinstance(window, Integral):
        return whole_number("window", window or 0, 0, _LONGEST_WINDOW)
    hours, dates = hours_in(window), as_dates(record.index[record.observed])
    if hours is None or dates is None:
        raise TailError(
            f'{keyword("window")} is a number of steps, or for dated series a time such as "2d", '
            f"not {window!r}."
        )
    step = 24 * usual_wait(dates.days)
    if hours < 0.99 * step:
        raise TailError(f"The values are {name_of(step)} apart, which is more than the window.")
    return whole_number("window", int(hours / step + 0.01), 1, _LONGEST_WINDOW)


def pairs_of(first: Record, second: Record, signs: tuple[int, ...], window: int) -> Pairs:
    """A time counts if the first series has a value then, and the second within the window."""
    either, times = first.observed | second.observed, np.zeros(first.rows.size, dtype=np.intp)
    steps = steps_of(first.index, either)
    times[either] = np.arange(either.sum()) if steps is None else steps
    own, others = times[first.observed], times[second.observed]
    starts, ends = others.searchsorted(own - window), others.searchsorted(own + window, "right")
    is_paired, found = first.observed.copy(), others.searchsorted(own).clip(starts, ends - 1)
    is_paired[first.observed] = is_near = starts < ends
    values, found = first.values[is_near], found[is_near]
    if window:
        reach = starts[is_near], ends[is_near]
        found = partners(signs[0] * values, signs[1] * second.values, *reach, found)
    # Where the series are apart, they say nothing of each other's calendar.
    start, end = np.flatnonzero(is_paired)[[0, -1]]
    kept = slice(start, end + 1)
    both = Record(np.where(is_paired, 0.0, np.nan)[kept], first.index[kept], None)
    both = replace(both, year_start=first.year_start)
    return Pairs(both, read_only(np.array([values, second.values[found]])))


def partners(
    first: Floats, second: Floats, starts: Integers, ends: Integers, nearest: Integers
) -> Integers:
    """From the largest down, each first value takes the largest free second one within its reach.

    So whenever two values within reach both pass their levels, so does a pair that holds one of
    them. A value that finds none free keeps its `nearest`.
    """
    free, found = second.copy(), nearest.copy()
    order = np.argsort(-first, kind="stable")
    for row, start, end in zip(
        *(x.tolist() for x in (order, starts[order], ends[order])), strict=True
    ):
        best = start + free[start:end].argmax()
        if free[best] > -np.inf:
            found[row], free[best] = best, -np.inf
    return found


def _check_overlap(first: Record, second: Record) -> None:
    own = [as_dates(x.index[x.observed]) for x in (first, second)]
    steps = [24 * usual_wait(x.days) for x in own if x is not None and x.span_some_time]
    if len(steps) == 2 and max(steps) > _UNLIKE_STEPS * min(steps):
        raise TailError(
            f"The values of {first.name!r} are {name_of(steps[0])} apart, and those of "
            f"{second.name!r} {name_of(steps[1])}. Bring them to one step first, as with "
            'series.resample("D").max().'
        )
    if (count := int((first.observed & second.observed).sum())) < FEWEST_PAIRS:
        spans = [
            f"{x.name!r} runs from {x.index[x.observed][0]} to {x.index[x.observed][-1]}"
            for x in (first, second)
            if x.values.size
        ]
        raise TailError(
            f"The two series have values at only {count:,} of the same times, and a joint fit "
            f"needs {FEWEST_PAIRS}. Of them, {' and '.join(spans) or 'neither has a value'}. Check "
            "that they are stamped at the same time of day, and in the same zone."
        )


def _check_seasons(first: Record, second: Record) -> None:
    """Each series' own tail must be that of the times that the two share."""
    if (dates := as_dates(first.index)) is None:
        return
    is_both = first.observed & second.observed
    for words, phases in (("months", dates.month), ("hours of the day", dates.hour)):
        for record in (first, second):
            own, shared = (
                np.bincount(phases[rows], minlength=24) / rows.sum()
                for rows in (record.observed, is_both)
            )
            if np.abs(own - shared).sum() / 2 > _UNLIKE_SEASONS:
                raise TailError(
                    f"{record.name!r} has many values in {words} that the two series seldom share, "
                    "so its tail is not that of the shared times. Keep the same "
                    f"{words} in both, as with frame.dropna()."
                )
