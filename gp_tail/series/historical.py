"""What is known of the years outside a record: periods, their floods, and incomplete years."""

import csv
import itertools
import math
import os
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass
from numbers import Real
from typing import Any, NamedTuple, TypeAlias

import numpy as np
import pandas as pd

from gp_tail.arguments import finite_number, whole_number
from gp_tail.atomic import PathLike
from gp_tail.errors import TailError, reason_for

QUIET, FLOOD, UNLISTED, INCOMPLETE = "quiet", "flood", "unlisted", "incomplete"
_PERIOD, _FLOOD = ("start", "end", "threshold", "unlisted"), ("year", "value", "lower", "upper")
_LONGEST = 100_000


class Known(NamedTuple):
    """The extreme of each of so many `years`, from `start` to `end`, lay from `lower` to `upper`.

    Those are equal for a value, and infinite where a side is open. `threshold` is that of
    perception in the period, or NaN. For an incomplete year, `years` is the share of the season
    that was seen, and the extreme is that of this part.
    """

    kind: str
    start: float
    end: float
    years: float
    lower: float
    upper: float
    threshold: float = math.nan

    def outward(self, sign: int) -> tuple[float, float]:
        """The milder end and the more extreme one, times the tail's sign."""
        return (self.lower, self.upper) if sign > 0 else (-self.upper, -self.lower)


@dataclass(frozen=True, eq=False)
class Historical:
    """A period outside the gauged record, in which any flood beyond a threshold would be known.

    Parameters
    ----------
    start, end : int
        Its first year and its last. They are named as the record's own years are.
    threshold : float, optional
        The threshold of perception: every year that is not listed stayed below it, or above it
        for a lower tail. It may be left out if every year is listed.
    floods : dict or list of pairs, optional
        Each flood that is known, by its year: a value, an interval such as ``(180, 300)``, or None
        if it is known only to have passed the threshold. Pairs may give a year several floods.
    unlisted : int, default 0
        The number of further floods that passed the threshold, in years that are not known.

    Examples
    --------
    >>> import gp_tail as gt
    >>> old = gt.Historical(1850, 1999, 450, floods={1871: (500, 650), 1936: 520})
    >>> flow = gt.read_series("data/simulated_flow.csv")
    >>> fit = gt.fit_maxima(flow, historical=[old], sampler="direct")
    """

    start: float
    end: float
    threshold: float | None = None
    floods: Any = ()
    _: KW_ONLY
    unlisted: int = 0

    def __post_init__(self) -> None:
        start, end = finite_number("start", self.start), finite_number("end", self.end)
        if not 0 <= end - start < _LONGEST:
            raise TailError(f"{self._name} runs backwards, or for over {_LONGEST:,} years.")
        if self.threshold is not None:
            finite_number(f"The threshold of {self._name.lower()}", self.threshold)
        whole_number("unlisted", self.unlisted, 0)
        given = self.floods.items() if isinstance(self.floods, Mapping | pd.Series) else self.floods
        try:
            pairs = [(year, size) for year, size in given or ()]
        except (TypeError, ValueError):
            raise TailError(
                f"floods must be a dict by year, such as {{1803: 320}}, not {self.floods!r}."
            ) from None
        object.__setattr__(self, "floods", tuple(self._checked(*pair) for pair in pairs))
        if self._quiet_years < 0:
            raise TailError(f"{self._name} has more floods than years.")
        is_needed = self._quiet_years or self.unlisted or any(x is None for _, x in self.floods)
        if is_needed and self.threshold is None:
            raise TailError(f"{self._name} needs a threshold, which its other years did not pass.")

    @classmethod
    def from_table(cls, table: pd.DataFrame | PathLike) -> list["Historical"]:
        """The periods of a small table, or of a CSV file.

        Parameters
        ----------
        table : DataFrame or path
            A row with a `start`, an `end` and a `threshold` is a period, and may have a number of
            `unlisted` floods. A row with a `year` is a flood, with its `value`, or its `lower` and
            `upper` ends, or with none of them if it only passed the threshold.

        Returns
        -------
        list of Historical
        """
        rows = _rows_of(table)
        periods = {at: row for at, row in rows.items() if "start" in row or "end" in row}
        floods: dict[int, list[Any]] = {at: [] for at in periods}
        for at, row in rows.items():
            try:
                if at in periods:
                    cls(row.get("start", math.nan), row.get("end", math.nan), 0.0)
                if "year" in row:
                    home = next(x for x, y in periods.items() if _holds(y, row["year"]))
                    floods[home].append(flood := (row["year"], _size_in(row)))
                    cls(row["year"], row["year"], 0.0, [flood])
                elif at not in periods or row.keys() & _FLOOD:
                    raise TailError("It needs a start and an end, or else a year.")
            except StopIteration:
                raise TailError(
                    f"In row {at} of the history, the flood of {row['year']:g} lies in no period."
                ) from None
            except TailError as error:
                raise TailError(f"In row {at} of the history: {error}") from None
        return [
            cls(x["start"], x["end"], x.get("threshold"), floods[at], unlisted=x.get("unlisted", 0))
            for at, x in periods.items()
        ]

    @property
    def _name(self) -> str:
        return f"The period from {self.start:g} to {self.end:g}"

    @property
    def _quiet_years(self) -> float:
        return self.end - self.start + 1 - len({year for year, _ in self.floods}) - self.unlisted

    def _checked(self, year: Any, size: Any) -> tuple[int, Any]:
        year = finite_number("A flood's year", year)
        if year % 1 or not math.floor(self.start) <= year <= self.end:
            raise TailError(f"The flood of {year:g} lies outside {self._name.lower()}.")
        if size is None:
            return int(year), None
        if isinstance(size, Real):
            return int(year), finite_number(f"The flood of {year:g}", size)
        try:
            lower, upper = (x if y is None else float(y) for x, y in zip(_OPEN, size, strict=True))
        except (TypeError, ValueError):
            raise TailError(
                f"The flood of {year:g} must be a number, a pair of them or None, not {size!r}."
            ) from None
        if lower > upper:
            raise TailError(
                f"The interval of the flood of {year:g} runs backwards, from {lower:g} to "
                f"{upper:g}."
            )
        if not lower <= upper or not np.isfinite([lower, upper]).any():
            raise TailError(f"The flood of {year:g} needs a finite end, and has {size!r}.")
        return int(year), (lower, upper)

    def _known(self, sign: int) -> Iterator[Known]:
        threshold = math.nan if self.threshold is None else float(self.threshold)
        span = float(self.start), float(self.end)
        within, beyond = ((-math.inf, threshold), (threshold, math.inf))[::sign]
        if self._quiet_years:
            yield Known(QUIET, *span, self._quiet_years, *within, threshold)
        if self.unlisted:
            yield Known(UNLISTED, *span, self.unlisted, *beyond, threshold)
        for year, size in self.floods:
            ends = beyond if size is None else size if isinstance(size, tuple) else (size, size)
            yield Known(FLOOD, year, year, 1, ends[0], ends[1], threshold)


_OPEN = -math.inf, math.inf
HistoryLike: TypeAlias = Historical | Sequence[Historical] | pd.DataFrame | PathLike


def periods_of(historical: Any) -> list[Historical]:
    """Whatever the option `historical` takes, in time order."""
    if isinstance(historical, pd.DataFrame | str | os.PathLike):
        historical = Historical.from_table(historical)
    periods = list(historical) if isinstance(historical, list | tuple) else [historical]
    if not all(isinstance(each, Historical) for each in periods):
        raise TailError(f"historical takes a list of gp_tail.Historical, not {historical!r}.")
    periods.sort(key=lambda each: each.start)
    for one, other in itertools.pairwise(periods):
        if other.start < one.end + 1 - 1e-9:
            raise TailError(f"{one._name} overlaps {other._name.lower()}.")
    return periods


def known_in(periods: Iterable[Historical], gauged: np.ndarray, sign: int) -> tuple[Known, ...]:
    """`gauged` has the record's own years, and is empty if they are not named."""
    found: list[Known] = []
    for period in periods:
        shared = gauged[(gauged >= math.floor(period.start)) & (gauged <= period.end)]
        if shared.size:
            more = f" and {np.unique(shared).size - 1} more" * bool(np.ptp(shared))
            raise TailError(
                f"{period._name} overlaps the gauged years, in {shared.min()}{more}, which would "
                "count them twice. End it before them, or split it around them."
            )
        found += period._known(sign)
    return tuple(found)


def _holds(period: dict[str, Any], year: float) -> bool:
    return bool(period.get("start", math.inf) <= year <= period.get("end", -math.inf))


def _size_in(row: dict[str, Any]) -> Any:
    """An interval says more of a flood than a best guess beside it."""
    ends = row.get("lower"), row.get("upper")
    return row.get("value") if ends == (None, None) else ends


def _rows_of(table: pd.DataFrame | PathLike) -> dict[int, dict[str, Any]]:
    """The cells that are filled, by the number of their row."""
    if not isinstance(table, pd.DataFrame):
        table = _table_in(table)
    table = table.rename(columns=lambda name: str(name).strip().lower())
    is_known = {"start", "end"} <= set(table) <= {*_PERIOD, *_FLOOD, "note"}
    if not is_known or not table.columns.is_unique:
        raise TailError(
            f"A history's columns are {', '.join((*_PERIOD, *_FLOOD))} and note, of which the "
            f"first two are needed. This one has {list(table)}."
        )
    rows = {}
    for at, row in enumerate(table.drop(columns="note", errors="ignore").to_dict("records"), 1):
        filled = {str(x): y for x, y in row.items() if not pd.isna(y) and str(y).strip()}
        try:
            numbers = {name: float(cell) for name, cell in filled.items()}
        except (TypeError, ValueError):
            raise TailError(f"Row {at} of the history must hold numbers, not {filled}.") from None
        rows[at] = {name: int(x) if x % 1 == 0 else x for name, x in numbers.items()}
    if not any(rows.values()):
        raise TailError("The history has no rows. Give it a period, with its start and its end.")
    return {at: row for at, row in rows.items() if row}


def _table_in(path: PathLike) -> pd.DataFrame:
    """Its cells stay text, so that none is taken for missing unless it is empty or NA."""
    # Imported here, so that only a history in a file loads Arrow's reader.
    from gp_tail.files.formats.delimited import check_quotes

    try:
        with open(path, encoding="utf-8-sig") as file:
            kept = {
                number: line
                for number, line in enumerate(file, 1)
                if line.strip(",; \t\r\n") and not line.startswith("#")
            }
        if not kept:
            raise TailError(f"The history {path} is empty.")
        numbers, lines = list(kept), list(kept.values())
        separator = max(",;\t", key=lines[0].count)
        reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
        rows, done = [], 0
        for row in reader:
            check_quotes(numbers[done], row, separator)
            rows.append(row)
            done = reader.line_num
    except (OSError, UnicodeError, csv.Error) as error:
        raise TailError(f"The history {path} cannot be read: {reason_for(error)}") from None
    header = rows.pop(0)
    while header and not header[-1].strip():
        header.pop()
    for at, row in enumerate(rows, 1):
        if "".join(row[len(header) :]).strip():
            raise TailError(
                f"Row {at} of the history has more cells than there are columns: {row}."
            )
    cells = [(row + [""] * len(header))[: len(header)] for row in rows]
    return pd.DataFrame([["" if x == "NA" else x for x in row] for row in cells], columns=header)
