"""The times or covariates that a question is asked at."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from gp_tail.arguments import Floats
from gp_tail.errors import DataWarning, TailError, TailWarning
from gp_tail.series.containers import is_one_value, is_table
from gp_tail.series.covariates.clock import Clock, Span, Times
from gp_tail.series.covariates.design import Design
from gp_tail.series.covariates.regressors import SEASON, TREND, Regressors
from gp_tail.series.covariates.tables import as_covariates, typed
from gp_tail.series.dates import are_years, is_dated
from gp_tail.spelling import either

# Covariates with their own dates must cover this share of the months of a span.
_LEAST_COVER = 0.9
_MOST_KNOWN = 64
_TIME_COLUMNS = ("date", "year")


class Request(NamedTuple):
    """One row of `at`: a span of time, covariates that are held at given values, or both."""

    label: Any
    span: Span | None
    held: dict[str, Any]
    warnings: tuple[TailWarning, ...] = ()

    @property
    def is_year(self) -> bool:
        return self.span is None or self.span.is_year

    @property
    def is_season(self) -> bool:
        return self.span is not None and self.span.is_season

    def once_a_year(self, clock: Clock | None, later: int = 0) -> "Request":
        """What an annual answer is about, so many years later: a season, or else a whole year."""
        if self.span is None or not (self.span.is_season or (self.span.is_year and not later)):
            return self.whole_year(clock, later)
        return self._replace(span=Span(self.span.start + later, self.span.end + later))

    def whole_year(self, clock: Clock | None, later: int = 0) -> "Request":
        """The year that the span lies in, or one so many years later."""
        if self.span is None or clock is None:
            return self
        year = clock.year_of(self.span.start) + later
        label = self.label if self.span == clock.whole(year) else year
        return self._replace(label=label, span=clock.whole(year))


class Condition(NamedTuple):
    """The design, and any given threshold, at each of the times that a request stands for."""

    label: Any
    design: Design
    given: Floats | None
    warnings: tuple[TailWarning, ...] = ()
    times: Times | None = None

    def at(self, rows: np.ndarray | slice) -> "Condition":
        given = None if self.given is None else self.given[rows]
        times = self.times and self.times.at(rows)
        return self._replace(design=self.design.at(rows), given=given, times=times)


class Requests(NamedTuple):
    """What `requests_of` gave, which many fits can take as their `at` without reading it again."""

    rows: list[Request]
    is_labelled: bool


def requests_of(at: Any, regressors: Regressors, name: str = "at") -> tuple[list[Request], bool]:
    """The rows of `at`, and whether the answer's own rows must say which one they are for."""
    if isinstance(at, Requests):
        return at
    clock = regressors.clock
    if at is None:
        if regressors.is_constant:
            return [Request(None, None, {})], False
        if clock is None:
            raise TailError(
                f"The answer depends on the covariates, so give {name}, as a table or a dict with "
                f"{', '.join(regressors.frame)}."
            )
        last, before = (
            Request(x, clock.span(x), {}) for x in (clock.last_year, clock.last_year - 1)
        )
        if clock.is_annual and clock.first_year <= 1:
            return [last._replace(label="the last year")], True
        # Covariates that end with the record may cover only part of its last year.
        return [
            last if is_known(last, regressors) or not is_known(before, regressors) else before
        ], True
    is_typed_out = isinstance(at, Mapping)
    if isinstance(at, pd.Series) and at.index.inferred_type == "string":
        at = at.to_dict()
    if isinstance(at, Mapping) or is_table(at):
        is_one = isinstance(at, Mapping) and all(map(_is_one, at.values()))
        requests = _from_table(at, regressors, name, is_typed_out)
    else:
        is_one = _is_one(at)
        labels = [at] if is_one else list(getattr(at, "values", at) if hasattr(at, "dims") else at)
        requests = [_at_time(label, _clock(clock, name)) for label in labels]
    if not requests:
        raise TailError(f"{name} is empty. Give at least one time or row of covariates.")
    return requests, not is_one


def condition_of(request: Request, regressors: Regressors) -> Condition:
    key, known = (str(request.label), request.span, *request.held.items()), regressors.known
    if (condition := known.get(key)) is None:
        if len(known) > _MOST_KNOWN:
            known.clear()
        condition = known[key] = _condition(request, regressors)
    return condition._replace(warnings=(*request.warnings, *condition.warnings))


def is_known(request: Request, regressors: Regressors) -> bool:
    """Whether the covariates cover the request."""
    return not isinstance(_covariates_at(request, regressors), str)


def design_in_years(years: Floats, regressors: Regressors) -> Design | str:
    """For a record with one value a year, a row for each of these; or why they are not known."""
    if regressors.is_constant:
        return regressors.design.at(np.zeros(years.size, dtype=np.intp))
    times = Times(years.astype(np.float64), np.zeros(years.size))
    frame = pd.DataFrame(index=pd.RangeIndex(years.size))
    for table in regressors.tables:
        found = table.frame.iloc[rows := table.rows_at(times.years)]
        if (is_unknown := (rows < 0) | found.isna().any(axis=1).to_numpy()).any():
            return f"Its covariates are not known in {years[is_unknown][0]:g}."
        frame = frame.assign(**{name: found[name].array for name in found})
    if set(frame) != set(regressors.frame):
        return "Its covariates are not labelled by year."
    return regressors.design_at(frame, times)


def in_one_season(request: Request, other: Request, clock: Clock | None) -> tuple[Request, Request]:
    """If one is a year and the other part of a year, the first is cut to the same part."""
    if request.is_year == other.is_year:
        return request, other
    if not request.is_year:
        return in_one_season(other, request, clock)[::-1]
    assert other.span is not None
    if request.span is None and TREND in request.held:
        raise TailError(f'To compare with {other.label}, give a "date" in place of the "trend".')
    later = 0
    if request.span is not None and clock is not None:
        later = clock.year_of(request.span.start) - clock.year_of(other.span.start)
    return request._replace(span=Span(other.span.start + later, other.span.end + later)), other


def _condition(request: Request, regressors: Regressors) -> Condition:
    if isinstance(found := _covariates_at(request, regressors), str):
        raise TailError(found)
    frame, times = found
    design = regressors.design_at(frame, times)
    warnings = tuple(regressors.warnings_at(frame, times, design, request.label))
    return Condition(request.label, design, regressors.threshold_in(frame), warnings, times)


def _covariates_at(
    request: Request, regressors: Regressors
) -> tuple[pd.DataFrame, Times | None] | str:
    """They and their times, or else why they are not known."""
    if isinstance(times := _times(request, regressors), str):
        return times
    columns: dict[str, Any] = {}
    size = 1 if times is None else times.years.size
    for table in regressors.tables:
        if times is not None and (names := [x for x in table.frame if x not in request.held]):
            rows = table.rows_at(times.years)
            found = table.frame[names].iloc[rows]
            if (rows < 0).any() or found.isna().any(axis=None):
                return _not_covered(request, names, table.reach)
            columns |= {name: found[name].array for name in names}
    columns |= {name: [x] * size for name, x in request.held.items() if name in regressors.frame}
    return pd.DataFrame(columns, pd.RangeIndex(size)), times


def _at_time(label: Any, clock: Clock) -> Request:
    span = clock.span(label)
    if not clock.is_annual or not replace(clock, is_annual=False).span(label).is_season:
        return Request(label, span, {})
    message = (
        f"Annual maxima say nothing of one month, so the answer at {label} is for the whole of "
        f'{span.year}. For a season, fit the whole series with "{SEASON}" in its formulas.'
    )
    return Request(label, span, {}, (DataWarning(message),))


def _is_one(value: Any) -> bool:
    return is_one_value(value) or not hasattr(value, "__iter__")


def _clock(clock: Clock | None, name: str) -> Clock:
    if clock is None:
        raise TailError(
            f"The series has no dates, so {name} must be a table or a dict of covariates."
        )
    return clock


def _from_table(at: Any, regressors: Regressors, name: str, is_typed_out: bool) -> list[Request]:
    clock, needed, dates = regressors.clock, list(regressors.frame), None
    if isinstance(at, Mapping):
        # Dates are set aside first, so that a year or a month stays one.
        key = next((key for key in _TIME_COLUMNS if key in at and key not in needed), None)
        lengths = [len(x) for x in at.values() if not _is_one(x)]
        at = {k: [x] * max(lengths, default=1) if _is_one(x) else x for k, x in at.items()}
        dates = None if key is None else list(at.pop(key))
        if dates is not None and not at:
            return requests_of(dates, regressors, name)[0]
    frame = as_covariates(at, name).frame
    if dates is None and list(frame) == ["date"]:
        return requests_of(frame["date"].tolist(), regressors, name)[0]
    years: list[str] = []
    if dates is None and clock is not None:
        years = [x for x in frame if x.lower() == "year" and x not in needed][:1]
        if years or is_dated(frame.index) or are_years(frame.index):
            dates = list(frame[years[0]] if years else frame.index)
    if dates is not None and len(dates) != len(frame):
        raise TailError(f"The columns of {name} must have one length.")
    if dates is None and regressors.from_dates(TREND):
        needed.append(TREND)
    held = pd.DataFrame({x: typed(frame[x]) for x in needed if x in frame}, range(len(frame)))
    absent = [x for x in needed if x not in frame]
    # A column that is not used, beside one that is absent, is probably its misspelling.
    unused = [x for x in frame if x not in (*needed, *years)]
    if absent and (dates is None or unused):
        hint = ' Give the time as a "date" or a "year".' if TREND in absent else ""
        hint += f" It has no use for {unused}." if unused else ""
        raise TailError(f"{name} lacks {absent}, which the fit depends on.{hint}")
    if dates is not None and TREND in unused and regressors.from_dates(TREND):
        raise TailError(f'{name} has both dates and a "trend". Give one of them.')
    warnings = _about_unused(unused, regressors, name, is_typed_out)
    if held.isna().any(axis=None) or held.isin([np.inf, -np.inf]).any(axis=None):
        raise TailError(f"{name} has a missing or an infinite value. Give every covariate.")
    rows = held.to_dict("records") or [{}] * len(frame)
    if dates is not None:
        spans = map(_clock(clock, name).span, dates)
        labels = dates if len(set(dates)) == len(dates) else frame.index
        return [Request(*each, warnings) for each in zip(labels, spans, rows, strict=True)]
    is_counted = isinstance(frame.index, pd.RangeIndex) and held.shape[1] == 1
    labels = held.iloc[:, 0] if is_counted else frame.index
    return [Request(label, None, row, warnings) for label, row in zip(labels, rows, strict=True)]


def _about_unused(
    unused: list[str], regressors: Regressors, name: str, is_typed_out: bool
) -> tuple[TailWarning, ...]:
    """A table is often the one that was fitted, but each key of a dict was typed on purpose."""
    unknown = [x for x in unused if x not in regressors.offered]
    if unknown and is_typed_out:
        needed = f" It depends on {list(regressors.frame)}." if regressors.frame.shape[1] else ""
        raise TailError(f"{name} has {unknown}, which the fit does not know.{needed}")
    idle = unused if is_typed_out else unknown
    message = f"{name} has {idle}, which no formula uses, so the answer takes no account of it."
    return (DataWarning(message),) if idle else ()


def _times(request: Request, regressors: Regressors) -> Times | str | None:
    """A row of covariates with no date stands for a whole year of them."""
    clock, span = regressors.clock, request.span
    if clock is None:
        return None
    if span is None:
        year = clock.within(Span(clock.origin, clock.origin + 1))
        if not regressors.from_dates(SEASON):
            year = year.at(slice(1))
        # The season turns, and the trend is as given on average.
        shift = request.held.get(TREND, 0) if regressors.from_dates(TREND) else 0
        if isinstance(shift, str):
            raise TailError(f"trend is a number of years, not {shift!r}.")
        if year.years.size == 1:
            return Times(np.array([clock.origin + shift]), year.of_day)
        start = clock.origin + shift - 0.5
        return clock.within(Span(start, start + 1))
    usual = clock.within(span)
    for table in regressors.tables:
        if not table.by_period and (names := [x for x in table.frame if x not in request.held]):
            known = table.frame[names].notna().all(axis=1).to_numpy()
            own = table.times.at(span.holds(table.times.years) & known)
            months, wanted = (set(np.floor(12 * x.years + 1e-3)) for x in (own, usual))
            if not months or len(months & wanted) < _LEAST_COVER * len(wanted):
                return _not_covered(request, names, table.reach)
            # Covariates may run all year beside a record of one season.
            inside = np.isin(np.floor(12 * own.years + 1e-3), list(wanted))
            return own.at(inside)
    return usual


def _not_covered(request: Request, names: list[str], reach: str) -> str:
    example = either(
        f'at={{"date": "{request.label}", "{names[0]}": ...}}',
        f"--at date={request.label},{names[0]}=...",
    )
    return (
        f"The covariate {' or '.join(map(repr, names))} is not known throughout "
        f"{request.label}: its rows run {reach}. Give its value with the time, as in {example}."
    )
