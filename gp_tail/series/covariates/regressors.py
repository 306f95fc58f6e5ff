"""The two formulas of a fit with the covariates that they use."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from typing import Any

import numpy as np
import pandas as pd

from gp_tail.arguments import Floats, finite_number
from gp_tail.errors import ExtrapolationWarning, TailError, TailWarning
from gp_tail.series.calendar import Mask
from gp_tail.series.containers import as_columns, floats_of, is_one_value
from gp_tail.series.conversion import Converted, convert, only_column
from gp_tail.series.covariates.clock import Clock, Times
from gp_tail.series.covariates.design import Basis, Design, dependent_column
from gp_tail.series.covariates.formula import Formula, Matrix
from gp_tail.series.covariates.tables import Table, as_covariates, lined_up
from gp_tail.series.record import Record

TREND, SEASON, THRESHOLD = "trend", "season", "threshold"
# A covariate is far outside the record when it is this share of its range past either end.
_FAR_PAST_THE_RANGE = 1 / 3
_FAR_FROM_THE_RECORD = 2.5


@dataclass(frozen=True, eq=False)
class Regressors:
    """`frame` has the covariates at each observed value, and `tables` has them at other times.

    A threshold that the user gave is a number here, or else the column "threshold" of the frame.
    """

    formulas: tuple[Formula, Formula]
    frame: pd.DataFrame
    tables: tuple[Table, ...]
    clock: Clock | None
    threshold: float | str | None = None
    # The names of all the covariates that were given, whether or not a formula uses them.
    offered: tuple[str, ...] = ()
    # It may refuse a number of terms, before the design is built.
    check_count: Callable[[int], None] | None = None
    # Whether the scale's trend stops at the ends of the record, and does not run on past them.
    holds_scale_trend: bool = False
    # The conditions that have been asked about, which take a while to make.
    known: dict[Any, Any] = field(default_factory=dict, init=False)

    @classmethod
    def of(
        cls,
        series: Converted,
        location: str,
        scale: str,
        covariates: Any = None,
        threshold: Any = None,
        is_annual: bool = False,
        origin: float | None = None,
        check_count: Callable[[int], None] | None = None,
    ) -> "Regressors":
        record = series.record
        formulas = Formula.checked("location", location), Formula.checked("scale", scale)
        clock = Clock.of(record, is_annual)
        clock = clock and replace(clock, shared_origin=origin)
        columns = None if covariates is None else as_covariates(covariates, "covariates")
        used = _used_columns(formulas, None if columns is None else list(columns.frame), clock)
        parts = [] if columns is None else [lined_up(columns, used, series, clock, "covariates")]
        if threshold is not None and is_one_value(threshold):
            threshold = finite_number("threshold", threshold)
        elif threshold is not None:
            if THRESHOLD in used:
                raise TailError('A covariate cannot be called "threshold" when one is given.')
            given = as_columns(threshold)
            column = only_column(given)
            given = given._replace(frame=pd.DataFrame({THRESHOLD: floats_of(column)}, column.index))
            parts.append(lined_up(given, [THRESHOLD], series, clock, "threshold"))
            threshold = THRESHOLD
        frame = pd.DataFrame(
            {name: column.array for own, _ in parts for name, column in own.items()},
            pd.RangeIndex(record.values.size),
        )
        for name in frame.select_dtypes("category"):
            frame[name] = frame[name].cat.remove_unused_categories()
        tables = tuple(table for _, table in parts if table is not None)
        offered = () if columns is None else tuple(columns.frame)
        made = cls(formulas, frame, tables, clock, threshold, offered, check_count)
        made.check_rank(made.design, "in the record")
        return made

    @property
    def design(self) -> Design:
        return _design_of(self._made)

    @property
    def smooths(self) -> tuple[dict[str, list[int]], ...]:
        """For each formula, the columns of each smooth term's curves."""
        return tuple(each.smooths for each in self._made)

    @property
    def uses(self) -> list[set[str]]:
        """The variables of each column of the location."""
        return self._made[0].uses

    @property
    def terms(self) -> tuple[list[str], ...]:
        return tuple(each.terms for each in self._made)

    @property
    def warnings(self) -> list[TailWarning]:
        return [warning for each in self.formulas for warning in each.warnings(self.frame)]

    @property
    def given(self) -> Floats | None:
        return self.threshold_in(self.frame)

    @property
    def is_constant(self) -> bool:
        return not any(formula.names for formula in self.formulas) and self.threshold != THRESHOLD

    def from_dates(self, name: str) -> bool:
        """Whether a formula uses "trend" or "season", and no covariate has that name."""
        return name not in self.frame and any(name in each.names for each in self.formulas)

    def threshold_in(self, frame: pd.DataFrame) -> Floats | None:
        if self.threshold is None:
            return None
        given = frame[THRESHOLD] if self.threshold == THRESHOLD else self.threshold
        return np.zeros(len(frame)) + np.asarray(given, dtype=np.float64)

    def with_trend(self, frame: pd.DataFrame, times: Times | None) -> pd.DataFrame:
        if self.clock is None or times is None or not self.from_dates(TREND):
            return frame
        return frame.assign(**{TREND: times.years - self.clock.origin})

    def design_at(self, frame: pd.DataFrame, times: Times | None) -> Design:
        """The same terms for other covariates."""
        frame = self.with_trend(frame, times)
        frame = frame.assign(**{name: self._like(name, frame[name]) for name in self.frame})
        return _design_of(self._matrices(frame, times, self._made))

    def without(self, rows: Mask, record: Record) -> "Regressors":
        """For the record that is left without these values. The terms stay as they are."""
        clock = self.clock and Clock.of(record, self.clock.is_annual)
        clock = clock and self.clock and replace(clock, shared_origin=self.clock.origin)
        left = replace(self, frame=self.frame[~rows].reset_index(drop=True), clock=clock)
        vars(left)["_made"] = [
            each._replace(values=each.values[~rows], offset=each.offset[~rows])
            for each in self._made
        ]
        left.check_rank(left.design, "in the years that are left")
        return left

    def with_scale_trend_held(self) -> "Regressors":
        held = replace(self, holds_scale_trend=True)
        vars(held)["_made"] = self._made
        return held

    def check_rank(self, design: Design, where: str, advice: str = "") -> None:
        for formula, matrix, terms in zip(self.formulas, design.matrices, self.terms, strict=True):
            if (column := dependent_column(matrix)) is not None:
                is_constant = np.ptp(matrix[:, column]) == 0
                fault = "is constant" if is_constant else "is collinear with the terms before it"
                raise TailError(
                    f"The term {terms[column]} of the {formula.role} formula {fault} {where}, so "
                    f"its effect cannot be estimated. Leave it out{advice}."
                )

    def warnings_at(
        self, frame: pd.DataFrame, times: Times | None, design: Design, label: Any
    ) -> Iterator[ExtrapolationWarning]:
        frame, advice = (
            self.with_trend(frame, times),
            (
                "The answer assumes that the formulas still hold there, and its interval does not "
                "allow for their being wrong."
            ),
        )
        for name, (low, high) in self._ranges.items():
            farthest = max(
                frame[name].min(), frame[name].max(), key=lambda x: max(low - x, x - high)
            )
            if max(low - farthest, farthest - high) > _FAR_PAST_THE_RANGE * (high - low):
                found = f"{name} is {farthest:.4g}, and the record has {low:.4g} to {high:.4g}"
                if name == TREND and self.clock is not None and self.from_dates(TREND):
                    found = (
                        f"the record runs from {self.clock.first_year} to {self.clock.last_year}"
                    )
                yield ExtrapolationWarning(
                    f"At {label} the fit is far outside its data: {found}. {advice}"
                )
                return
        is_new_season = not (self.clock is None or times is None or self.clock.has_seen(times))
        for matrix, (basis, farthest) in zip(design.matrices, self._spreads, strict=True):
            distance = np.linalg.norm(matrix @ basis, axis=1).max()
            if is_new_season or distance > _FAR_FROM_THE_RECORD * farthest:
                yield ExtrapolationWarning(
                    f"At {label} the fit is far outside its data: the record has no season or "
                    f"combination of covariates like it. {advice}"
                )
                return

    @cached_property
    def _made(self) -> list[Matrix]:
        times = None if self.clock is None else self.clock.times
        return self._matrices(self.with_trend(self.frame, times), times, [None, None])

    def _matrices(self, frame: pd.DataFrame, times: Times | None, likes: list[Any]) -> list[Matrix]:
        (location, scale), season = self.formulas, partial(self._season, times)
        first = location.matrix(frame, season, likes[0], self.check_count)
        if self.holds_scale_trend and likes[1] is not None:
            frame = frame.assign(**{TREND: frame[TREND].clip(*self._ranges[TREND])})
        elif scale.text == location.text:
            return [first, first]
        return [first, scale.matrix(frame, season, likes[1], self.check_count)]

    @cached_property
    def _ranges(self) -> dict[str, tuple[float, float]]:
        frame = self.with_trend(self.frame, None if self.clock is None else self.clock.times)
        # An offset has no slope to go wrong, however far a scenario takes it.
        sloped = set[str]().union(*(names for each in self._made for names in each.uses))
        exact = set[str]().union(*(each.offset_names for each in self.formulas)) - sloped
        numbers = frame.drop(columns=list(exact)).select_dtypes("number")
        return {name: (x.min(), x.max()) for name, x in numbers.items()}

    @cached_property
    def _spreads(self) -> list[tuple[Floats, float]]:
        bases = map(Basis.of, self.design.matrices)
        return [(x.matrix, float(np.linalg.norm(x.columns, axis=1).max())) for x in bases]

    def _season(self, times: Times | None, harmonics: int) -> dict[str, Floats]:
        assert self.clock is not None
        assert times is not None
        return self.clock.season(times, harmonics)

    def _like(self, name: str, column: pd.Series) -> Any:
        """New values of a covariate, with the record's own type and categories."""
        own = self.frame[name]
        is_text = isinstance(own.dtype, pd.CategoricalDtype)
        if not is_text and column.dtype.kind != "f":
            raise TailError(f"The covariate {name!r} holds numbers, not {column.iloc[0]!r}.")
        if is_text:
            column = column.map(lambda x: f"{x:g}" if isinstance(x, float) else x).astype(str)
        if is_text or any(name in formula.categories for formula in self.formulas):
            known = own.drop_duplicates().sort_values().tolist()
            if not (seen := column.isin(known)).all():
                raise TailError(
                    f"The record has no category {column[~seen].tolist()[0]!r} of {name!r}, only "
                    f"{', '.join(map(repr, known))}."
                )
        return pd.Categorical(column, dtype=own.dtype) if is_text else column


def _design_of(made: list[Matrix]) -> Design:
    return Design(made[0].values, made[1].values, made[0].offset, made[1].offset)


def series_beside(series: Any, covariates: Any, threshold: Any = None) -> Converted:
    """An array takes its order from any dated covariates or threshold."""
    beside = [] if covariates is None else [as_covariates(covariates, "covariates")]
    return convert(series, beside if is_one_value(threshold) else [*beside, as_columns(threshold)])


def usual_formulas(
    location: str | None, scale: str | None, record: Record, covariates: Any, threshold: Any
) -> tuple[str, str]:
    """The formulas of the location and the scale, where the user left some out."""
    if location is None and scale is None:
        if covariates is not None:
            raise TailError("Say how the covariates enter, with a location or a scale formula.")
        clock = Clock.of(record)
        has_seasons = clock is None or clock.shows_seasons or clock.step < 0.3
        location = scale = f"{TREND} + {SEASON}" if has_seasons else TREND
        if threshold is not None:
            # A fixed level may be exceeded in one season only, which cannot show a yearly curve.
            scale = TREND
    return with_constants(location, scale, threshold)


def with_constants(location: str | None, scale: str | None, threshold: Any) -> tuple[str, str]:
    scale = "1" if scale is None else scale
    if location is None:
        # What changes the size of the excesses changes how often a fixed level is exceeded.
        location = "1" if threshold is None else scale
    return location, scale


def _used_columns(
    formulas: tuple[Formula, Formula], columns: list[str] | None, clock: Clock | None
) -> list[str]:
    for formula in formulas:
        for name in (name for name in formula.names if name not in (columns or ())):
            if name not in (TREND, SEASON):
                offered = "none were given" if columns is None else f"they are {columns}"
                raise TailError(
                    f"The {formula.role} formula uses {name!r}, which is not among the covariates: "
                    f'{offered}. Only "trend" and "season" come from the dates.'
                )
            if clock is None:
                raise TailError(
                    f"The {formula.role} formula uses {name!r}, which comes from the dates, and "
                    "the series has none. Give it dates, or write the formulas with covariates."
                )
    used = [name for name in columns or () if any(each.uses(name) for each in formulas)]
    if columns is not None and not used:
        raise TailError(
            f"No formula uses any of the covariates, which are {columns}. Name those that you "
            "want in location."
        )
    return used
