"""The times or covariates that a question is asked at, as cases for the evaluator."""

from abc import abstractmethod
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from gp_tail.arguments import Floats, one_of
from gp_tail.errors import TailError
from gp_tail.laws.law import Law, by_row
from gp_tail.questions.intervals import summarise
from gp_tail.questions.source import Case, Cases, Source
from gp_tail.sampling.coefficients import Coefficients
from gp_tail.series.covariates.conditions import (
    Condition,
    Request,
    condition_of,
    in_one_season,
    is_known,
    requests_of,
)
from gp_tail.series.covariates.regressors import Regressors


class CovariateSource(Source):
    """A kind of fit with formulas supplies the law of one observation under any condition."""

    regressors: Regressors
    coefficients: Coefficients
    shown_pers = ("year",)

    @abstractmethod
    def law_at(self, condition: Condition) -> Law: ...

    def levels_by_row(self, condition: Condition, chance: float) -> Floats:
        """The median of the level that each row's own value passes with this chance."""
        return np.median(self.law_at(condition).quantile(by_row(chance)), axis=(1, 2))

    @property
    def is_constant(self) -> bool:
        return self.regressors.is_constant

    def cases(self, at: Any = None, by_year: bool = False) -> Cases:
        return self.cases_of(*requests_of(at, self.regressors), by_year)

    def cases_of(self, requests: Sequence[Request], is_labelled: bool, by_year: bool) -> Cases:
        if by_year:
            requests = [request.once_a_year(self.regressors.clock) for request in requests]
        cases, labels = (self.case_at(x, by_year) for x in requests), [x.label for x in requests]
        return Cases(
            cases, pd.Index(labels, name="at", tupleize_cols=False) if is_labelled else None
        )

    def case_at(self, request: Request, by_year: bool) -> Case:
        condition = condition_of(request, self.regressors)
        return Case(self, self.law_at(condition), condition.warnings)

    def life(self, years: int, at: Any) -> Cases:
        requests, clock = requests_of(at, self.regressors)[0], self.regressors.clock
        if len(requests) not in (1, years):
            raise TailError(
                f"at must be the first year of the design life, or have a row for each of its "
                f"{years} years, not {len(requests)}."
            )
        if len(requests) == 1 and requests[0].span is not None and clock is not None:
            start = clock.last_year + 1 - clock.year_of(requests[0].span.start) if at is None else 0
            requests = [requests[0].once_a_year(clock, start + later) for later in range(years)]
        return self.cases_of(requests, False, True)

    def pairs(
        self, at: Any, versus: Any, per: str | None, per_year: float | None
    ) -> tuple[Cases, Cases, str]:
        if self.is_constant:
            return super().pairs(at, versus, per, per_year)
        if versus is None:
            raise TailError("Give versus: the time or the covariates to compare with.")
        (reference, *more), _ = requests_of(versus, self.regressors, "versus")
        if more:
            raise TailError("versus must be one time, or one row of covariates.")
        (requests, is_labelled), clock = requests_of(at, self.regressors), self.regressors.clock
        if per is None:
            are_years = all(each.is_year for each in (reference, *requests))
            per = (
                "year"
                if are_years and (clock is not None or per_year is not None)
                else "observation"
            )
        by_year = one_of("per", per, ("observation", "year")) == "year"
        # A summer's day is compared with a summer's day, and not with any day of the year.
        if by_year:
            reference, *requests = (each.once_a_year(clock) for each in (reference, *requests))
        pairs = [in_one_season(each, reference, clock) for each in requests]
        cases, references = (
            self.cases_of(x, is_labelled, by_year) for x in zip(*pairs, strict=True)
        )
        return cases, references, per

    def phrases(self, at: Any, per: str | None) -> tuple[str, str]:
        if at is None and not self.is_constant:
            return (f" in {requests_of(None, self.regressors)[0][0].label}",) * 2
        # Several times label their own rows.
        when = f" at {at}" if isinstance(at, str | int | dict) else ""
        request = requests_of(at, self.regressors)[0][0] if when else None
        if request is None or request.is_year or per == "observation":
            return when, when
        return when, f" in {at} alone" if request.is_season else f" in the whole year of {at}"

    def offers_annual_levels(self, per_year: float | None) -> bool:
        """They are those of the record's last year, if the covariates cover it."""
        if not self.is_constant and self.regressors.clock is None:
            return False
        return is_known(requests_of(None, self.regressors)[0][0], self.regressors)

    def usual_level(self) -> float | None:
        return None

    def extremes_under(self, case: Case, per_year: float | None) -> Floats:
        """Each year's extreme, as it would have been in this case: just as rare."""
        years = self.years(per_year)
        if self.is_constant or years.rates is None:
            return years.extremes
        with np.errstate(divide="ignore"):
            levels = case.annual_law(per_year).level(by_row(years.rates))
        return summarise(levels, 0.5)[:, 0]
