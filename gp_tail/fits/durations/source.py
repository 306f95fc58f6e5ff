"""The laws of each duration, and one question put to them all."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from gp_tail.arguments import Floats, check_size, finite_numbers
from gp_tail.errors import ExtrapolationWarning, TailError, TailWarning
from gp_tail.fits.covariates.maxima_source import ChangingExtremes
from gp_tail.laws.durations import depth_law
from gp_tail.laws.gev import mu_and_sigma
from gp_tail.laws.law import Law, by_row
from gp_tail.questions.answers import Answer, distinct, stacked, with_outer_level
from gp_tail.questions.evaluator import Evaluator
from gp_tail.questions.source import Case, Source, thinning
from gp_tail.questions.years import AnnualRecord
from gp_tail.sampling.coefficients import Coefficients
from gp_tail.sampling.durations import Curves
from gp_tail.series.covariates.conditions import Request
from gp_tail.series.covariates.design import Design
from gp_tail.series.covariates.regressors import Regressors
from gp_tail.series.durations.labels import hours_in, name_of
from gp_tail.series.record import Record

DURATION = "duration"
_ENOUGH_DRAWS = 500


@dataclass(frozen=True, eq=False)
class DurationSource(ChangingExtremes):
    """One duration of so many `hours`. The `coefficients` are the reference duration's."""

    record: Record
    regressors: Regressors
    coefficients: Coefficients
    curves: Curves
    hours: float
    is_log: bool
    is_intensity: bool

    @property
    def sign(self) -> int:
        return 1

    def thinned(self, most: int) -> "DurationSource":
        return self.at_draws(thinning(self.shape, most))

    def at_draws(self, some: Any) -> "DurationSource":
        return replace(
            self, coefficients=self.coefficients.thinned(some), curves=self.curves.thinned(some)
        )

    def law_of(self, design: Design) -> Law:
        mu, sigma = mu_and_sigma(self.coefficients, design, self.is_log)
        unit = self.hours if self.is_intensity else 1.0
        return depth_law(mu / unit, sigma / unit, self.curves, self.hours)

    def case_at(self, request: Request, by_year: bool) -> Case:
        case, known = super().case_at(request, by_year), self.curves.hours
        if known[0] <= self.hours <= known[-1]:
            return case
        warning = ExtrapolationWarning(
            f"The record's durations run from {name_of(known[0])} to {name_of(known[-1])}. Beyond "
            "them the answer rests on the scaling law alone."
        )
        return case._replace(warnings=(*case.warnings, warning))

    def years(self, per_year: float | None) -> AnnualRecord:
        record = self.record
        exposure = np.full(record.values.size, self.observations_a_year(per_year))
        rates = None if self.is_constant or not record.values.size else self._rates
        labels, is_observed = record.index[record.observed], record.values.size > 0
        return AnnualRecord(
            labels, record.values, exposure, 1, rates=rates, comparable=is_observed,
            one_of=self.curves.hours.size,
        )  # fmt: skip

    def warnings_about_levels(self, draws: Floats) -> tuple[TailWarning, ...]:
        return ()

    @cached_property
    def _rates(self) -> Floats:
        law = self.thinned(_ENOUGH_DRAWS).law_of(self.regressors.design.at(self.record.observed))
        return np.median(law.rate(by_row(self.record.values)), axis=(1, 2))


@dataclass(frozen=True, eq=False)
class DurationEvaluator(Evaluator):
    """Its own `source` is the longest duration's, which a sentence about the answer speaks of."""

    sources: Mapping[str, DurationSource]

    def of_each(self, argument: str, asked: Any, ask: Callable[[Source, Floats], Answer]) -> Answer:
        numbers = {name: finite_numbers(argument, x) for name, x in self._by_name(asked).items()}
        check_size(sum(map(len, numbers.values())), math.prod(self.source.shape))
        answers = {name: ask(self.sources[name], x) for name, x in numbers.items()}
        each = list(answers.values())
        everywhere = set.intersection(*({str(x) for x in answer.warnings} for answer in each))
        warnings = [
            [x if str(x) in everywhere else type(x)(f"Over {name}: {x}") for x in answer.warnings]
            for name, answer in answers.items()
        ]
        rows = with_outer_level(pd.Index(list(answers), name=DURATION), [x.rows for x in each])
        return stacked(each)._replace(rows=rows, warnings=distinct(warnings))

    def _by_name(self, asked: Any) -> dict[str, Any]:
        """A dict, or a Series that is labelled by durations, gives each its own numbers."""
        is_labelled = isinstance(asked, pd.Series) and any(map(hours_in, asked.index))
        if not is_labelled and not (isinstance(asked, Mapping) and asked):
            return dict.fromkeys(self.sources, asked)
        given = {hours_in(label): numbers for label, numbers in asked.items()}
        found = {name: given[x.hours] for name, x in self.sources.items() if x.hours in given}
        if len(found) < len(asked):
            raise TailError(
                f"Each label must name one of the durations {list(self.sources)}, once. For "
                'others, choose them first, as in fit[["90min", "3h"]].'
            )
        return found
