"""Checks a question about a time or covariates, and puts it to a fit's laws."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from gp_tail.arguments import Floats, Integers, check_size, finite_numbers, one_of, whole_number
from gp_tail.errors import PoorFitWarning, TailError, TailWarning
from gp_tail.fits.series.draws import CHECK_COLUMNS, Answer
from gp_tail.laws.annual import warnings_about_counts
from gp_tail.laws.law import Law, ObservationLaw
from gp_tail.questions.levels import PERS, Periods
from gp_tail.sampling.coefficients import Coefficients
from gp_tail.series.covariates.conditions import (
    Condition,
    Request,
    condition_of,
    in_one_season,
    requests_of,
)
from gp_tail.series.covariates.regressors import Regressors
from gp_tail.spelling import option

_LONGEST_LIFE = 1000
_OFTEN_IMPOSSIBLE = 0.025


class Counts(NamedTuple):
    """Of the record's `years`, how many went beyond their own levels, and how many should have."""

    found: Integers
    expected: Floats
    years: int


class CovariateEvaluator(ABC):
    """A kind of fit supplies the law of one observation and that of a year's events."""

    regressors: Regressors
    coefficients: Coefficients

    @property
    @abstractmethod
    def sign(self) -> int: ...

    @property
    def usual_per(self) -> str:
        return "observation"

    @abstractmethod
    def observation_law(self, condition: Condition) -> ObservationLaw: ...

    @abstractmethod
    def annual_law(self, condition: Condition, per_year: float | None) -> Law: ...

    @abstractmethod
    def observations_a_year(self, per_year: float | None) -> float: ...

    @abstractmethod
    def years_beyond(self, periods: Floats, per: str, per_year: float | None) -> Counts: ...

    @abstractmethod
    def years_moved_to(
        self, condition: Condition, per: str, per_year: float | None
    ) -> tuple[Floats, Floats]:
        """The years' extremes under this condition, most extreme first, with their periods."""

    def warnings_about_years(self, per: str, per_year: float | None) -> tuple[TailWarning, ...]:
        return ()

    def quantile(self, levels: ArrayLike, at: Any) -> Answer:
        return self._by_level("quantile", levels, at, lambda law, chance: law.quantile(chance))

    def expected_shortfall(self, levels: ArrayLike, at: Any) -> Answer:
        return self._by_level("expected_shortfall", levels, at, lambda law, x: law.shortfall(x))

    def predictive_quantile(self, levels: ArrayLike, at: Any) -> Answer:
        def ask(law: ObservationLaw, chance: float) -> Floats:
            return np.full((1, 1), law.predictive_quantile(chance))

        return self._by_level("predictive_quantile", levels, at, ask)

    def endpoint(self, at: Any) -> Answer:
        rows = pd.Index(["upper" if self.sign > 0 else "lower"], name="tail")
        return self._ask("endpoint", rows, at, "observation", None, lambda law, _: law.level(0.0))

    def exceedance_probability(
        self, values: ArrayLike, at: Any, per: str | None, per_year: float | None
    ) -> Answer:
        def ask(law: Law, value: float) -> Floats:
            law.check_value(value)
            return law.chance(value)

        per = one_of("per", per or self.usual_per, ("observation", "year"))
        return self._ask("exceedance_probability", _values(values), at, per, per_year, ask)

    def return_level(
        self, years: ArrayLike, at: Any, per: str | None, per_year: float | None
    ) -> Answer:
        per = per or self.usual_per
        Periods.checked(years, per_year, per)
        periods = finite_numbers("years", years)

        def ask(law: Law, period: float) -> Floats:
            chance = self._chance_of(period, per, per_year)
            law.check_chance(chance)
            return law.quantile(chance)

        answer = self._ask("return_level", pd.Index(periods, name="years"), at, per, per_year, ask)
        if per == "observation":
            return answer
        counts = self.years_beyond(periods, per, per_year)
        repeats = len(answer.rows) // periods.size
        checks = {
            name: np.tile(x, repeats) for name, x in zip(CHECK_COLUMNS, counts[:2], strict=True)
        }
        levels = np.median(answer.draws, axis=(1, 2)) if self.regressors.is_constant else None
        warnings = (*answer.warnings, *warnings_about_counts(periods, levels, *counts))
        return answer._replace(warnings=warnings, checks=checks)

    def return_period(
        self, values: ArrayLike, at: Any, per: str | None, per_year: float | None
    ) -> Answer:
        per = one_of("per", per or self.usual_per, PERS)

        def ask(law: Law, value: float) -> Floats:
            law.check_value(value)
            often = law.rate(value) if per == "event" else law.chance(value)
            count = self.observations_a_year(per_year) if per == "observation" else 1
            with np.errstate(divide="ignore", over="ignore"):
                return 1 / (count * often)

        return self._ask("return_period", _values(values), at, per, per_year, ask)

    def design_life_probability(
        self, values: ArrayLike, years: int, at: Any, per_year: float | None
    ) -> Answer:
        rows, life = _values(values), self._life(whole_number("years", years, 1, _LONGEST_LIFE), at)
        total = np.zeros((len(rows), *self.coefficients.gamma.shape))
        warnings: tuple[TailWarning, ...] = ()
        for request in life:
            law, found = self._law(request, "year", per_year)
            warnings = found or warnings
            for row, value in enumerate(rows):
                law.check_value(value)
                total[row] += law.rate(value) * years / len(life)
        return Answer("design_life_probability", rows, -np.expm1(-total), warnings=warnings)

    def risk_ratio(
        self, values: ArrayLike, at: Any, versus: Any, per: str | None, per_year: float | None
    ) -> Answer:
        impossible = [0.0]

        def ask(law: Law, other: Law, value: float) -> Floats:
            other.check_value(value)
            chance, before = law.chance(value), other.chance(value)
            neither = (chance == 0) & (before == 0)
            impossible.append(neither.mean())
            with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
                ratio = chance / before
                if neither.any():
                    # The ratio's limit, as the value rises to where the longer tail ends.
                    side = np.sign(self.sign * (law.level(0.0) - other.level(0.0)))
                    ratio[neither] = np.power(np.inf, np.nan_to_num(side))[neither]
            return ratio

        answer = self._compare("risk_ratio", values, at, versus, per, per_year, ask)
        if max(impossible) < _OFTEN_IMPOSSIBLE:
            return answer
        warning = PoorFitWarning(
            f"In {max(impossible):.0%} of the draws the value lies beyond the end of the tail "
            "under both conditions. There the ratio counts as infinite or as 0, according to which "
            "tail reaches further. intensity_change is the steadier measure for so rare a value."
        )
        return answer._replace(warnings=(*answer.warnings, warning))

    def intensity_change(
        self, values: ArrayLike, at: Any, versus: Any, per: str | None, per_year: float | None
    ) -> Answer:
        def ask(law: Law, other: Law, value: float) -> Floats:
            # A draw whose tail ends before the value compares the two ends instead.
            rate = law.rate(value).clip(1e-100, 1e100)
            return law.level(rate) - other.level(rate)

        return self._compare("intensity_change", values, at, versus, per, per_year, ask)

    def _by_level(
        self, name: str, levels: ArrayLike, at: Any, measure: Callable[[Any, float], Floats]
    ) -> Answer:
        def ask(law: Law, level: float) -> Floats:
            if not 0 < level < 1:
                raise TailError(
                    f"A level is a probability strictly between 0 and 1, not {level:g}."
                )
            chance = 1 - level if self.sign > 0 else level
            try:
                law.check_chance(chance)
            except TailError as error:
                if chance < 0.5:
                    raise
                other = "lower" if self.sign > 0 else "upper"
                raise TailError(
                    f"Level {level:g} is not in the fitted tail. Did you mean {1 - level:.10g}, or "
                    f"{option('tail', other)}?"
                ) from error
            return measure(law, chance)

        rows = pd.Index(finite_numbers("levels", levels), name="level")
        return self._ask(name, rows, at, "observation", None, ask)

    def _compare(
        self,
        name: str,
        values: ArrayLike,
        at: Any,
        versus: Any,
        per: str | None,
        per_year: float | None,
        measure: Callable[[Law, Law, float], Floats],
    ) -> Answer:
        if self.regressors.is_constant:
            raise TailError("This fit has no trend or covariate, so there is nothing to compare.")
        if versus is None:
            raise TailError("Give versus: the time or the covariates to compare with.")
        (reference, *more), _ = requests_of(versus, self.regressors, "versus")
        if more:
            raise TailError("versus must be one time, or one row of covariates.")
        (requests, is_labelled), rows = requests_of(at, self.regressors), _values(values)
        if per is None:
            has_years = self.regressors.clock is not None or per_year is not None
            are_years = all(each.is_year for each in (reference, *requests))
            per = "year" if has_years and are_years else "observation"
        one_of("per", per, ("observation", "year"))

        def compare(request: Request) -> tuple[list[Floats], Iterable[TailWarning]]:
            # A summer's day is compared with a summer's day, and not with any day of the year.
            pair = (
                in_one_season(request, reference) if per == "observation" else (request, reference)
            )
            (law, warnings), (other, more) = (self._law(each, per, per_year) for each in pair)
            for value in rows:
                law.check_value(value)
            return [measure(law, other, value) for value in rows], (*warnings, *more)

        return self._gather(name, rows, requests, is_labelled, per, compare)

    def _ask(
        self,
        name: str,
        rows: pd.Index,
        at: Any,
        per: str,
        per_year: float | None,
        measure: Callable[[Any, Any], Floats],
    ) -> Answer:
        def ask(request: Request) -> tuple[list[Floats], Iterable[TailWarning]]:
            law, warnings = self._law(request, per, per_year)
            return [measure(law, row) for row in rows], warnings

        return self._gather(name, rows, *requests_of(at, self.regressors), per, ask)

    def _gather(
        self,
        name: str,
        rows: pd.Index,
        requests: list[Request],
        is_labelled: bool,
        per: str,
        ask: Callable[[Request], tuple[list[Floats], Iterable[TailWarning]]],
    ) -> Answer:
        check_size(len(requests) * len(rows), self.coefficients.gamma.size)
        if per != "observation":
            requests = [request.whole_year() for request in requests]
        draws: list[Floats] = []
        warnings: list[TailWarning] = []
        for answers, found in map(ask, requests):
            draws += answers
            warnings += found
        if is_labelled:
            labels = pd.Index([request.label for request in requests], tupleize_cols=False)
            rows = pd.MultiIndex.from_product([labels, rows], names=["at", rows.name])
        return Answer(name, rows, np.array(draws), warnings=_distinct(warnings))

    def _law(
        self, request: Request, per: str, per_year: float | None
    ) -> tuple[Law, tuple[TailWarning, ...]]:
        if per_year is not None:
            self.observations_a_year(per_year)
        if per == "observation":
            condition = condition_of(request, self.regressors)
            law: Law = self.observation_law(condition)
        else:
            condition = condition_of(request.whole_year(), self.regressors)
            law = self.annual_law(condition, per_year)
        return law, (*condition.warnings, *self.warnings_about_years(per, per_year))

    def _life(self, years: int, at: Any) -> Sequence[Request]:
        """A request for each year, or one that stands for them all."""
        requests = requests_of(at, self.regressors)[0]
        if len(requests) == years > 1:
            return requests
        if len(requests) > 1:
            raise TailError(
                f"at must be the first year of the design life, or have a row for each of its "
                f"{years} years, not {len(requests)}."
            )
        if requests[0].span is None:
            return requests
        start, clock = 0, self.regressors.clock
        if at is None and clock is not None:
            start = clock.last_year + 1 - requests[0].span.year
        return [requests[0].whole_year(start + later) for later in range(years)]

    def _chance_of(self, period: float, per: str, per_year: float | None) -> float:
        if per == "event":
            return float(-np.expm1(-1 / period))
        count = period * (self.observations_a_year(per_year) if per == "observation" else 1)
        if count <= 1:
            raise TailError(f"A return period of {period:g} years holds no more than one value.")
        return 1 / count


def _values(values: ArrayLike) -> pd.Index:
    return pd.Index(finite_numbers("values", values), name="value")


def _distinct(warnings: Iterable[TailWarning]) -> tuple[TailWarning, ...]:
    """The last of each kind, since a row of years would otherwise repeat itself."""
    return tuple({type(warning): warning for warning in warnings}.values())
