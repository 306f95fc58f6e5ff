"""Rows in time order, and what becomes of those that share a time."""

from collections.abc import Collection
from dataclasses import replace

import numpy as np
import pandas as pd

from gp_tail.errors import TailError
from gp_tail.files.dates.columns import Dates
from gp_tail.files.dates.zones import clock_changes, localize
from gp_tail.files.layout.grid import factorize
from gp_tail.files.layout.kinds import Kind
from gp_tail.files.layout.table import Table
from gp_tail.files.options import REPEATS, Options
from gp_tail.files.wording import listed, quoted, warn_about_data
from gp_tail.quiet import quietly
from gp_tail.spelling import option

# Four in five steps between trading days are one day long; far fewer between random events.
_REGULAR_SHARE = 0.7
_SAME_STEP = 0.12


def in_time_order(
    frame: pd.DataFrame, table: Table, dates: Dates, used: Collection[int], options: Options
) -> pd.DataFrame:
    index = dates.stamps
    ticks = index.asi8
    if np.count_nonzero(ticks[1:] < ticks[:-1]) > np.count_nonzero(ticks[1:] > ticks[:-1]):
        frame, index = frame.iloc[::-1], index[::-1]
        # Only messages about repeats need the cells turned round too.
        if index.is_monotonic_increasing and index.is_unique:
            table = replace(table, lines=table.lines[::-1])
        else:
            table = table.keep(np.arange(len(table))[::-1])
    sorted_as_written = index.is_monotonic_increasing
    if options.timezone is not None:
        index = localize(index, options.timezone, table)
    frame = frame.set_axis(index)
    if index.has_duplicates:
        changes = clock_changes(index)
        if options.repeats is None:
            _refuse_unexplained(index, changes, table, used)
        if changes.any():
            _report_clock_change(index[changes][0], options.repeats)
        if options.repeats not in (None, "keep"):
            in_file_order = frame.iloc[np.argsort(table.lines)].groupby(level=0)
            rule = {"min_count": 1} if options.repeats == "sum" else {}
            with quietly():
                merged = in_file_order.agg(options.repeats, **rule)
            # Grouping would turn an index in a model's calendar into one of plain objects.
            return merged.set_axis(index.unique().sort_values())
    if not (sorted_as_written or index.is_monotonic_increasing):
        position = int(np.argmax(index[1:] < index[:-1])) + 1
        warn_about_data(
            f"{table.place(position)} is out of time order, at {index[position]}, so the rows "
            "were sorted. Check that its date is right."
        )
    return frame.sort_index(kind="stable")


def _report_clock_change(stamp: pd.Timestamp, repeats: str | None) -> None:
    fate = "kept" if repeats in (None, "keep") else f"merged by {option('repeats', repeats)}"
    warn_about_data(
        f"{stamp} comes twice, as when clocks are put back, and both rows were {fate}. "
        f"To tell them apart, {_zone_hint()}."
    )


def _refuse_unexplained(
    index: pd.DatetimeIndex, changes: np.ndarray, table: Table, used: Collection[int]
) -> None:
    """Events may share a date, and a clock may show an hour twice; other repeats need a choice."""
    again = index.duplicated()
    if (again == changes).all():
        if index.is_monotonic_increasing:
            return
        position = int(changes.argmax())
        raise TailError(
            f"{table.place(position)}: {index[position]} comes a second time, as when clocks are "
            f"put back, and sorting would shuffle that hour. To keep its order, {_zone_hint()}."
        )
    labels = _series_labels(index, table, used)
    regular = is_regular(index.asi8, _SAME_STEP)
    if labels and (regular or index.duplicated(keep=False).mean() > 0.8):
        choices = "; ".join(
            f"{quoted(table.names[at])} ({listed(factorize(table.cells(at))[1], 10)})"
            for at in labels
        )
        example = {table.names[at]: table.cell(0, at) for at in labels}
        raise TailError(
            f"The file holds several series in one column, told apart by {choices}. Choose one, as "
            f"in {option('where', example)}, or combine them with {option('repeats')}."
        )
    if regular:
        position = int((again & ~changes).argmax())
        zone = f" For its clock changes, also {_zone_hint()}." if changes.any() else ""
        raise TailError(
            f"{table.place(position)}: {index[position]} is a repeated time ({again.sum():,} in "
            f"all). Give {option('repeats')} one of {listed(REPEATS)}, or choose rows with "
            f"{option('where')}.{zone}"
        )


def is_regular(times: np.ndarray, tolerance: float) -> bool:
    """Whether most steps between the distinct times are within this share of the usual one."""
    steps = np.diff(np.unique(times))
    if not steps.size:
        return True
    return bool(np.mean(np.abs(steps / np.median(steps) - 1) < tolerance) >= _REGULAR_SHARE)


def _series_labels(index: pd.DatetimeIndex, table: Table, used: Collection[int]) -> list[int]:
    """Few columns of labels that together leave no time repeated, or none if there are none."""
    labels = {}
    for column in sorted(table.columns, key=lambda at: table.kind(at) is not Kind.TEXT):
        whole = all(cell.isdecimal() for cell in table.sample(column))
        if column not in used and (whole or table.kind(column) is Kind.TEXT):
            codes, distinct = factorize(table.cells(column))
            if 1 < len(distinct) <= max(len(table) / 2, 2):
                labels[column] = codes

    def separate(columns: list[int]) -> bool:
        keys = pd.DataFrame(np.column_stack([index.asi8, *(labels[at] for at in columns)]))
        return not keys.duplicated().any()

    chosen = list(labels)[:20]
    if not separate(chosen):
        return []
    for column in chosen[::-1]:
        if separate(fewer := [at for at in chosen if at != column]):
            chosen = fewer
    return chosen


def _zone_hint() -> str:
    return f"give the file's zone, as in {option('timezone', 'Europe/Zurich')}"
