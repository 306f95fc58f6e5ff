"""Whatever `fit_durations` was given, as the largest depth of each year and duration."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from gp_tail.arguments import Floats, read_only
from gp_tail.errors import DataWarning, TailError, TailWarning
from gp_tail.files.layout.roles import names_year
from gp_tail.files.wording import listed
from gp_tail.series.annual_extremes import annual_extremes, holds_annual_values
from gp_tail.series.containers import as_columns, floats_of, units_of, without_its_years
from gp_tail.series.conversion import Converted, convert
from gp_tail.series.durations.labels import as_list, durations_of, hours_in, rate_in
from gp_tail.series.durations.sums import as_depths, largest_sums, step_of
from gp_tail.series.record import Record
from gp_tail.spelling import function, keyword, option

FEWEST_YEARS, _MOST_DURATIONS = 10, 40
# Published depths are rounded, and intensities more so.
_ROUNDING = 0.03


@dataclass(frozen=True, eq=False)
class DurationMaxima:
    """`depths` has a row for each value of the `record`, which holds each year's largest depth."""

    record: Record
    durations: Mapping[str, float]
    depths: Floats

    @property
    def hours(self) -> Floats:
        return np.array(list(self.durations.values()))

    def record_of(self, name: str, hours: float, is_intensity: bool) -> Record:
        """One duration's maxima, which are all missing if it was not observed."""
        record, rows = self.record, np.full(len(self.depths), np.nan)
        if hours in self.hours:
            rows = self.depths[:, self.hours == hours][:, 0] / (hours if is_intensity else 1)
        units = f"{record.units}/h" if is_intensity and record.units else record.units
        title = record.title or "rain"
        title = f"the intensity of {title}" if is_intensity else title
        index, title = record.index[record.observed], f"{title} over {name}"
        return Record(read_only(rows), index, title, units, year_start=record.year_start)


def duration_maxima(
    rain: Any, durations: Any, given: str | None, year_start: int | None, max_missing: float
) -> tuple[DurationMaxima, Converted, float | None]:
    """With what it takes to line covariates up with the years, and the step of any series."""
    frame, attrs = _by_year(as_columns(rain).frame), getattr(rain, "attrs", {})
    if frame.shape[1] == 1:
        record = convert(rain).record
        units, rate = _depth_units(units_of(rain, frame.columns[0]), given)
        if durations is None or holds_annual_values(record):
            raise TailError(
                f"Give a whole series of rain with its {keyword('durations')}, such as "
                '["1h", "6h", "24h"], or a table of annual maxima with a column for each duration.'
            )
        _check_depths(pd.Series(record.rows, record.index), "The rain")
        named = durations_of(durations)
        table, warnings = largest_sums(as_depths(record, rate), named, year_start or 1, max_missing)
        name, step, warnings = record.title, step_of(record), record.warnings + warnings
    else:
        table, named = _columns_by_duration(frame, durations)
        stated = {units_of(rain, x) for x in frame.columns if hours_in(x) in named.values()}
        if len(stated := stated - {None}) > 1:
            raise TailError(f"The columns need one unit, and have {listed(map(str, stated))}.")
        units, rate = _depth_units(stated.pop() if stated else attrs.get("units"), given)
        table = table if rate is None else table * np.array(list(named.values())) / rate
        name, step, warnings = None, None, ()
    table, more = _checked(table, named, rate)
    annual = convert(table.max(axis=1), every_row=True)
    if frame.shape[1] > 1:
        if annual.record.values.size and len(frame) > 2 * _span_in_years(annual.record):
            raise TailError(
                "The table has many rows a year. Give one row for each year, or else one column "
                f"of rain with its {keyword('durations')}."
            )
        annual, year_start = annual_extremes(annual, 1, year_start, max_missing)
    warnings = *annual.record.warnings, *warnings, *more
    record = replace(
        annual.record,
        name=attrs.get("name") or name,
        units=units,
        warnings=warnings,
        year_start=year_start or 1,
    )
    depths = read_only(table.to_numpy()[annual.places[record.observed]])
    maxima = DurationMaxima(record, {x: named[x] for x in table.columns}, depths)
    return maxima, replace(annual, record=record, labelled=_is_labelled(table.index)), step


def _is_labelled(index: pd.Index) -> bool:
    return not isinstance(index, pd.RangeIndex) or index.start > 1


def _span_in_years(record: Record) -> float:
    years = getattr(record.index, "year", None)
    return np.inf if years is None else float(np.unique(years).size)


def _by_year(frame: pd.DataFrame) -> pd.DataFrame:
    frame = without_its_years(frame)
    years = [x for x in frame.columns if names_year(str(x))]
    return frame.set_index(years[0]) if years and frame.shape[1] > 2 else frame


def _depth_units(units: str | None, given: str | None) -> tuple[str | None, float | None]:
    """Those of a depth, and the hours that an intensity is counted over, if it is one."""
    if given != "depth" and (rate := rate_in(units)):
        return rate
    if given == "intensity":
        return units, 1.0
    return (rate_in(units) or (units,))[0], None


def _columns_by_duration(
    frame: pd.DataFrame, durations: Any
) -> tuple[pd.DataFrame, dict[str, float]]:
    """`durations` chooses among the columns, or says what each of them is."""
    own = [hours_in(name) for name in frame.columns]
    if durations is None:
        if None in own:
            raise TailError(
                f"The column {frame.columns[own.index(None)]!r} does not name a duration, as "
                f'"30min" or "24h" would. Rename it, or give {keyword("durations")}.'
            )
        durations = frame.columns
    named = durations_of(durations := as_list(durations))
    if not any(own) and len(named) == frame.shape[1]:
        own = [hours_in(name) for name in durations]
    columns = {}
    for name, hours in named.items():
        if own.count(hours) != 1:
            raise TailError(
                f"The table needs one column for {name}, and its columns are "
                f"{listed(map(str, frame.columns), 12)}. To ask about a duration that was not "
                f'observed, fit the others and then use fit["{name}"].'
            )
        columns[name] = floats_of(frame.iloc[:, own.index(hours)])
    return pd.DataFrame(columns, frame.index), named


def _check_depths(values: pd.Series, subject: str) -> None:
    if not values.notna().any():
        raise TailError("Every value is missing.")
    if (negative := values < 0).any():
        raise TailError(
            f"{subject} is {values[negative].iloc[0]:g} at {values.index[negative][0]}, and cannot "
            "be negative. If that stands for a gap, mark it as missing."
        )


def _checked(
    table: pd.DataFrame, named: Mapping[str, float], rate: float | None
) -> tuple[pd.DataFrame, list[TailWarning]]:
    """Without the durations that have too few years."""
    warnings: list[TailWarning] = []
    counts = table.count()
    if (is_short := counts < FEWEST_YEARS).any():
        found = f"{listed(table.columns[is_short], 12)} had fewer than {FEWEST_YEARS} years"
        if (~is_short).sum() < 2:
            raise TailError(f"A fit needs two durations with enough years, and {found}.")
        warnings.append(DataWarning(f"{found}, and went unused. The fit still answers there."))
        table = table.loc[:, ~is_short]
    if not 2 <= table.shape[1] <= _MOST_DURATIONS:
        raise TailError(
            f"A fit takes from 2 to {_MOST_DURATIONS} durations, not {table.shape[1]}. For one "
            f"alone, use {function('fit_maxima')}."
        )
    for name, column in table.items():
        _check_depths(column, f"The maximum over {name}")
        if (is_dry := column == 0).any():
            raise TailError(
                f"The maximum over {name} is 0 at {column.index[is_dry][0]}. If that stands for a "
                "gap, mark it as missing. This model is not for places with years of no rain."
            )
        if column.nunique() < FEWEST_YEARS / 2:
            raise TailError(
                f"The maxima over {name} take only {column.nunique()} different values."
            )
    _check_growth(table, named, rate)
    return table, [*warnings, *_about_falls(table)]


def _check_growth(table: pd.DataFrame, named: Mapping[str, float], rate: float | None) -> None:
    """Depths rise with the duration, and intensities fall."""
    first, last = table.columns[[0, -1]]
    growth = table[last].median() / table[first].median()
    if growth < 1 - _ROUNDING:
        other = "intensity" if rate is None else "depth"
        raise TailError(
            f"The depths are smaller over {last} than over {first}. If the table holds "
            f"{other.replace('y', 'ie')}s, give {option('given', other)}. Otherwise check the "
            "columns' names."
        )
    if growth > (1 + _ROUNDING) * named[last] / named[first]:
        advice = "Check the columns' names and units."
        if rate is not None:
            advice = f"If the table holds depths, give {option('given', 'depth')}."
        raise TailError(f"The intensities are larger over {last} than over {first}. {advice}")


def _about_falls(table: pd.DataFrame) -> Iterator[TailWarning]:
    falls = table < (1 - _ROUNDING) * table.cummax(axis=1)
    if count := int(falls.any(axis=1).sum()):
        row, column = np.argwhere(falls.to_numpy())[0]
        yield DataWarning(
            f"In {count} of the years, a depth is less than that of a shorter duration. The first "
            f"is over {table.columns[column]} at {table.index[row]}. Check them, as they were "
            "fitted as they are."
        )
