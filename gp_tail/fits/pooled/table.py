"""A user's table of sites: its columns, whether it holds annual extremes, and its link."""

from collections.abc import Hashable, Iterable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from gp_tail.arguments import Floats, one_of
from gp_tail.errors import DataWarning, TailError, TailWarning
from gp_tail.files.layout.roles import names_year
from gp_tail.fits.pooled.sites import grouped
from gp_tail.model.priors import PriorLike, as_prior
from gp_tail.series.annual_extremes import annual_extremes, holds_annual_values
from gp_tail.series.containers import as_columns, holds_numbers, without_its_years
from gp_tail.series.conversion import convert
from gp_tail.series.dates import are_years, is_dated
from gp_tail.series.record import Record
from gp_tail.series.times import time_order
from gp_tail.spelling import option
from gp_tail.tail.faulty_values import warnings_about_years

# So many years of one value are those of a stuck gauge, and few gauges have run for longer.
_STUCK, _MOST_YEARS = 4, 200
# Of a year of a whole series.
_MOST_MISSING = 0.1
_FEW_NEGATIVE, _UNLIKE_SIZES, _FEWEST_COMPARED = 0.02, 10, 8


def table_of(frame: Any) -> pd.DataFrame:
    table = without_its_years(as_columns(frame).frame)
    if not is_dated(table.index) and not are_years(table.index):
        for place, (name, column) in enumerate(table.items()):
            if names_year(str(name)) and are_years(years := pd.Index(column)):
                others = np.delete(np.arange(table.shape[1]), place)
                table = table.iloc[:, others].set_axis(years)
                break
    if table.shape[1] < 2:
        raise TailError(
            "Pooling needs a table with a column for each of at least two sites. For one series, "
            "use fit."
        )
    table = table.set_axis(table.columns.to_flat_index(), axis=1)
    if not table.columns.is_unique:
        name = table.columns[table.columns.duplicated()][0]
        raise TailError(f"Each site needs a name of its own, but {name!r} names several columns.")
    order = time_order(table.index)
    return table if order is None else table.iloc[order]


def holds_annual_extremes(table: pd.DataFrame) -> bool:
    """Whether the labels say so, for most of the sites that have values."""
    if not is_dated(table.index):
        labels = table.index.unique().sort_values() if are_years(table.index) else table.index
        return holds_annual_values(Record(np.zeros(len(labels)), labels, None))
    seen = (column.notna().to_numpy() for _, column in table.items() if holds_numbers(column))
    votes = [
        holds_annual_values(Record(np.where(x, 0, np.nan), table.index, None))
        for x in seen
        if x.sum() > 1
    ]
    return 2 * sum(votes) > len(votes)


def annual_records(
    table: pd.DataFrame, sign: int, year_start: int | None, bound: float | None
) -> tuple[dict[Hashable, Record], dict[Hashable, str]]:
    """Each site's extremes by year, and the reason for each site that has none to use."""
    if table.index.dtype.kind in "iuf":
        if not table.index.is_unique:
            raise TailError(
                f"The year {table.index[table.index.duplicated()][0]} has several rows. Give a row "
                "for each year and a column for each site, as `pivot` makes of a long table."
            )
        table = table.sort_index()
    records, left_out = {}, {}
    for place, name in enumerate(table.columns.tolist()):
        try:
            given = convert(table.iloc[:, place], every_row=not is_dated(table.index))
            annual, month = annual_extremes(given, sign, year_start, _MOST_MISSING)
            record = _checked(replace(annual.record, year_start=month), sign, bound)
            if record.values.size >= _FEWEST_COMPARED:
                doubts = warnings_about_years(given.record, record, sign, bound)
                record = replace(record, warnings=record.warnings + doubts)
            records[name] = record
        except TailError as error:
            left_out[name] = str(error)
    return records, left_out


def _checked(record: Record, sign: int, bound: float | None) -> Record:
    values = record.values
    if not values.size:
        raise TailError("None of its years is complete.")
    if np.ptp(values) == 0 and (values.size >= _STUCK or values[0] in (0, bound)):
        raise TailError(f"Its extremes are constant, at {values[0]:.6g}.")
    if bound is not None and (sign * (values - bound) > 0).any():
        farthest = sign * (sign * values).max()
        raise TailError(f"It reaches {farthest:.10g}, beyond the bound of {bound:.10g}.")
    if not record.known:
        return record
    message = (
        f"{len(record.known)} of its years lack more than {_MOST_MISSING:.0%} of their values, and "
        "were left out."
    )
    others = (x for x in record.warnings if "only bounds" not in str(x))
    return replace(record, known=(), warnings=(*others, DataWarning(message)))


def link_of(link: str | None, prior: PriorLike, values: Mapping[Hashable, Floats]) -> str:
    """The one that was given, or else "log" for what is never negative and is no temperature."""
    negative = {site: x[x < 0] for site, x in values.items() if (x < 0).any()}
    if not negative:
        usual = "identity" if str(as_prior(prior).gamma) == "temperature" else "log"
        return usual if link is None else one_of("link", link, ("identity", "log"))
    site, below = next(iter(negative.items()))
    found = f"The site {site!r} has a value of {below.min():.6g}"
    if link == "log":
        raise TailError(
            f"{found}, and {option('link', 'log')} needs values that are never negative. Use "
            f"{option('link', 'identity')}."
        )
    return "identity" if link is None else one_of("link", link, ("identity", "log"))


def check_negative_values(records: Mapping[Hashable, Record]) -> None:
    """One stray code for a gap must not change the link of a region of rivers."""
    values = [each.values for each in records.values()]
    sizes = [np.subtract(*np.quantile(x, [0.75, 0.25])) for x in values if x.size >= _STUCK]
    is_few = 0 < np.mean(np.concatenate(values) < 0) < _FEW_NEGATIVE
    if is_few and sizes and max(sizes) > _UNLIKE_SIZES * min(sizes):
        site = min(records, key=lambda x: records[x].values.min())
        raise TailError(
            f"The sites differ in size as rivers do, but {site!r} has a value of "
            f"{records[site].values.min():.6g}. If that marks a gap, make it NaN. If it is real, "
            f"give {option('link', 'identity')}."
        )


def check_sites_left(count: int, left_out: Mapping[Hashable, str], advice: str = "") -> None:
    if count < 2:
        name, reason = next(iter(left_out.items()))
        raise TailError(
            f"Pooling needs at least two sites, but {count} of the {count + len(left_out)} can be "
            f"fitted. At {name!r}: {reason}{advice}"
        )


def may_be_years(table: pd.DataFrame) -> bool:
    """Whether it has no labels to say, and is short for whole series."""
    return not is_dated(table.index) and not are_years(table.index) and len(table) <= _MOST_YEARS


def advice_on_years(table: pd.DataFrame) -> str:
    advice = f" If the rows are years, label them so, or give {option('annual', True)}."
    return advice * may_be_years(table)


def warnings_about_left_out(left_out: Mapping[Hashable, str], kept: int) -> Iterable[TailWarning]:
    failures = {name: [DataWarning(reason)] for name, reason in left_out.items()}
    count = len(left_out)
    return grouped(failures, f"{count:,} of {count + kept:,} sites could not be fitted. ")
