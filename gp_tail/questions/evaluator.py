"""Checks a question, and puts it to each case of any kind of fit."""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import partial
from typing import Any, get_args

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from gp_tail.arguments import (
    Floats,
    check_size,
    finite_numbers,
    one_of,
    positive_number,
    whole_number,
)
from gp_tail.errors import PoorFitWarning, TailError, TailWarning
from gp_tail.laws.law import Law, by_row
from gp_tail.laws.layers import layer_loss
from gp_tail.questions.answers import Answer, distinct, stacked, warnings_about_losses
from gp_tail.questions.intervals import summarise
from gp_tail.questions.levels import PERS, PerChance, chances_of
from gp_tail.questions.source import Case, Cases, Source

LONGEST_LIFE = 1000
_OFTEN_IMPOSSIBLE = 0.025
_UNLABELLED = pd.Index([])
_ROWS = {"levels": "level", "values": "value", "years": "years", "attachment": "attachment"}
# From one case and the numbers that were asked about, to draws that are not yet labelled.
Measure = Callable[[Case, Floats], Answer]


@dataclass(frozen=True, eq=False)
class Evaluator:
    """`at` is whatever the source takes for a time, or else `Cases` that are ready made."""

    source: Source

    def quantile(self, levels: ArrayLike, at: Any = None) -> Answer:
        measure = partial(_at_levels, measure=lambda law, x: law.quantile(by_row(x)))
        return self._ask("quantile", "levels", levels, at, measure)

    def expected_shortfall(self, levels: ArrayLike, at: Any = None) -> Answer:
        measure = partial(_at_levels, measure=lambda law, x: law.shortfall(by_row(x)))
        return self._ask("expected_shortfall", "levels", levels, at, measure)

    def predictive_quantile(self, levels: ArrayLike, at: Any = None) -> pd.Series:
        def values(law: Law, chances: Floats) -> Floats:
            return by_row(np.array(list(map(law.predictive_quantile, chances))))

        measure = partial(_at_levels, measure=values)
        answer = self._ask("predictive_quantile", "levels", levels, at, measure).warned()
        return pd.Series(answer.draws.ravel(), answer.rows, name=answer.name)

    def endpoint(self, at: Any = None) -> Answer:
        def ask(source: Source, numbers: Floats) -> Answer:
            rows = pd.Index([source.tail], name="tail")
            return _gathered(
                "endpoint", rows, source, source.cases(at), lambda case: _found(case.law.endpoint())
            )

        return self.of_each("levels", 0, ask)

    def exceedance_probability(
        self,
        values: ArrayLike,
        at: Any = None,
        per: str | None = None,
        per_year: float | None = None,
    ) -> Answer:
        per = one_of("per", per or self.source.usual_per, get_args(PerChance))
        measure = partial(_chances, per=per, per_year=per_year)
        return self._ask("exceedance_probability", "values", values, at, measure, per)

    def return_level(
        self,
        years: ArrayLike,
        at: Any = None,
        per: str | None = None,
        per_year: float | None = None,
    ) -> Answer:
        per = one_of("per", per or self.source.usual_per, PERS)
        measure = partial(
            _of_observations if per == "observation" else _of_years, per=per, per_year=per_year
        )
        return self._ask("return_level", "years", years, at, measure, per)._replace(per=per)

    def checked_return_level(
        self, years: ArrayLike, at: Any, per: str, per_year: float | None
    ) -> Answer:
        answer = self.return_level(years, at, one_of("per", per, ("year", "event")), per_year)
        if answer.checks is None:
            raise TailError(
                "These answers do not describe a record's own years, so it cannot check them."
            )
        return answer

    def return_period(
        self,
        values: ArrayLike,
        at: Any = None,
        per: str | None = None,
        per_year: float | None = None,
    ) -> Answer:
        per = one_of("per", per or self.source.usual_per, PERS)

        def measure(case: Case, values: Floats) -> Answer:
            often, source = _chances(case, values, per, per_year), case.source
            if per == "observation":
                warnings = (*source.warnings_about_rate(per_year), *often.warnings)
                often = often._replace(
                    draws=often.draws * case.observations_a_year(per_year), warnings=warnings
                )
            with np.errstate(divide="ignore", over="ignore"):
                return often._replace(draws=1 / often.draws)

        return self._ask("return_period", "values", values, at, measure, per)._replace(per=per)

    def design_life_probability(
        self, values: ArrayLike, years: int, at: Any = None, per_year: float | None = None
    ) -> Answer:
        years = whole_number("years", years, 1, LONGEST_LIFE)

        def ask(source: Source, values: Floats) -> Answer:
            log_escapes, warnings = np.zeros((values.size, *source.shape)), []
            season = None
            for case in source.life(years, at).each:
                season = season or case.season
                found = _chances(case, values, "year", per_year)
                with np.errstate(divide="ignore"):
                    log_escapes += np.log1p(-found.draws)
                warnings.append((*case.warnings, *found.warnings))
            draws, rows = (
                -np.expm1(log_escapes * years / len(warnings)),
                pd.Index(values, name="value"),
            )
            return Answer(
                "design_life_probability", rows, draws, warnings=distinct(warnings), season=season
            )

        return self.of_each("values", values, ask)

    def layer_loss(
        self,
        attachment: ArrayLike,
        limit: float | None = None,
        at: Any = None,
        per: str | None = None,
        per_year: float | None = None,
    ) -> Answer:
        is_annual = self.source.usual_per == "year"
        per = one_of("per", per or self.source.usual_charge, PERS)
        if is_annual and per == "event":
            raise TailError(
                "Annual extremes do not show a year's other events, so a layer can be charged "
                "with the year's largest alone. Leave per out, or fit the whole series."
            )
        per = "year" if is_annual else per
        measure = partial(_of_layers, limit=width_of(limit), per=per, per_year=per_year)
        # A date stands for its year even for observations, since the loss is a year's.
        return self._ask("layer_loss", "attachment", attachment, at, measure, "year")._replace(
            per=per
        )

    def risk_ratio(
        self, values: ArrayLike, at: Any, versus: Any, per: str | None, per_year: float | None
    ) -> Answer:
        return self._compare("risk_ratio", values, at, versus, per, per_year, _risk_ratio)

    def intensity_change(
        self, values: ArrayLike, at: Any, versus: Any, per: str | None, per_year: float | None
    ) -> Answer:
        return self._compare(
            "intensity_change", values, at, versus, per, per_year, _intensity_change
        )

    def of_each(self, argument: str, asked: Any, ask: Callable[[Source, Floats], Answer]) -> Answer:
        """A region puts the question to the source of each site."""
        numbers = finite_numbers(argument, asked)
        check_size(numbers.size, math.prod(self.source.shape))
        return ask(self.source, numbers)

    def _ask(
        self,
        name: str,
        argument: str,
        asked: Any,
        at: Any,
        measure: Measure,
        per: str = "observation",
    ) -> Answer:
        def ask(source: Source, numbers: Floats) -> Answer:
            cases = at if isinstance(at, Cases) else source.cases(at, per != "observation")
            rows = pd.Index(numbers, name=_ROWS[argument])
            return _gathered(name, rows, source, cases, lambda case: measure(case, numbers))

        return self.of_each(argument, asked, ask)

    def _compare(
        self,
        name: str,
        values: ArrayLike,
        at: Any,
        versus: Any,
        per: str | None,
        per_year: float | None,
        measure: Callable[[Law, Law, Floats], Answer],
    ) -> Answer:
        def ask(source: Source, values: Floats) -> Answer:
            cases, references, whose = source.pairs(at, versus, per, per_year)
            others = iter(references.each)

            def compare(case: Case) -> Answer:
                pair = case, next(others)
                checked = [_chances(each, values, whose, per_year) for each in pair]
                laws = [x.law if whose == "observation" else x.annual_law(per_year) for x in pair]
                found = measure(laws[0], laws[1], by_row(values))
                of_change = source.warnings_about_change(*pair)
                warnings = (*pair[1].warnings, *of_change, *checked[0].warnings, *found.warnings)
                return found._replace(warnings=warnings, empirical=checked[0].empirical)

            return _gathered(name, pd.Index(values, name="value"), source, cases, compare)

        return self.of_each("values", values, ask)


def width_of(limit: float | None) -> float:
    is_unlimited = limit is None or (isinstance(limit, float) and limit == math.inf)
    return math.inf if is_unlimited else positive_number("limit", limit)


def _gathered(
    name: str, rows: pd.Index, source: Source, cases: Cases, measure: Callable[[Case], Answer]
) -> Answer:
    if cases.labels is not None:
        check_size(len(cases.labels) * len(rows), math.prod(source.shape))
        rows = pd.MultiIndex.from_product(
            [cases.labels, rows], names=[cases.labels.name, rows.name]
        )
    answers, warnings, seasons = [], [], []
    for case in cases.each:
        seasons.append(case.season)
        answers.append(measure(case))
        warnings.append((*case.warnings, *answers[-1].warnings))
    season = seasons[0] if len(seasons) == 1 else None
    if len(seasons) > 1 and any(seasons):
        season = "each season" if all(seasons) else "any season"
    return stacked(answers)._replace(
        name=name, rows=rows, warnings=distinct(warnings), season=season
    )


def _found(draws: Floats, warnings: Iterable[TailWarning] = (), **more: Any) -> Answer:
    return Answer("", _UNLABELLED, draws, warnings=tuple(warnings), **more)


def _levels(case: Case, draws: Floats, warnings: Iterable[TailWarning], **more: Any) -> Answer:
    of_levels = case.source.warnings_about_levels(draws) if case.of_the_record else ()
    return _found(draws, (*warnings, *of_levels), **more)


def _at_levels(case: Case, levels: Floats, measure: Callable[[Law, Floats], Floats]) -> Answer:
    chances = chances_of(levels, case.source.sign)
    case.source.check_levels(levels)
    inside = _allowed(case, case.law.is_common(chances), levels)
    warnings = _about_chances(case, chances, inside)
    return _levels(case, measure(case.law, chances), warnings, empirical=inside)


def _of_observations(case: Case, periods: Floats, per: str, per_year: float | None) -> Answer:
    source = case.source
    source.check_periods(periods, per_year)
    chances = 1 / (by_row(periods) * case.observations_a_year(per_year))
    usual = np.median(chances, axis=(1, 2))
    inside = _allowed(case, case.law.is_common(usual), periods)
    warnings = (*source.warnings_about_rate(per_year), *_about_chances(case, usual, inside))
    return _levels(case, case.law.quantile(chances), warnings, empirical=inside)


def _of_years(case: Case, periods: Floats, per: str, per_year: float | None) -> Answer:
    years = case.source.years(per_year)
    years.check_periods(periods, per)
    law, often = case.annual_law(per_year), by_row(1 / periods)
    draws = law.quantile(often) if per == "year" else law.level(often)
    levels = (
        summarise(draws, 0.5)[:, 0] if case.source.is_constant else np.full(periods.size, np.nan)
    )
    checks, warnings = years.checks(periods, levels, per)
    if case.season is not None:
        # The years' extremes may lie in another season, and so say nothing of this one.
        checks = checks and dict.fromkeys(checks, np.full(periods.size, np.nan))
        warnings = _about_a_season(case, summarise(draws, 0.5)[:, 0])
    return _levels(case, draws, (*years.warnings, *warnings), checks=checks)


def _chances(case: Case, values: Floats, per: str, per_year: float | None) -> Answer:
    """Of one observation or of one year, or else the number of events in a year."""
    source = case.source
    if per == "observation":
        if per_year is not None:
            source.observations_a_year(per_year)
        if case.of_the_record:
            source.check_values(values)
        inside, draws = (
            _allowed(case, case.law.is_inside(values), values),
            case.law.chance(by_row(values)),
        )
        return _found(
            draws, _about_chances(case, np.median(draws, axis=(1, 2)), inside), empirical=inside
        )
    years, law = source.years(per_year), case.annual_law(per_year)
    rates = law.rate(by_row(values))
    years.check_values(values, rates, law)
    warnings = *years.warnings, *(_about_a_season(case, values) if case.season else ())
    return _found(rates if per == "event" else law.chance_at(rates), warnings)


def _of_layers(
    case: Case, attachments: Floats, limit: float, per: str, per_year: float | None
) -> Answer:
    checked, starts = _chances(case, attachments, per, per_year), by_row(attachments)
    if per == "observation":
        count, warnings = (
            case.observations_a_year(per_year),
            case.source.warnings_about_rate(per_year),
        )
        draws = count * layer_loss(case.law, case.law, starts, limit)
    else:
        draws = layer_loss(case.annual_law(per_year), case.law, starts, limit, once=per == "year")
        warnings = ()
    warnings = (*warnings, *checked.warnings, *warnings_about_losses(draws))
    return checked._replace(draws=draws, warnings=warnings)


def _about_a_season(case: Case, values: Floats) -> tuple[TailWarning, ...]:
    """The peak of a quiet season may lie far inside the threshold."""
    if not (inside := values[case.law.is_inside(values)]).size:
        return ()
    chances = np.median(case.law.chance(by_row(inside)), axis=(1, 2))
    return case.source.warnings_about_body(case.law, chances.clip(1e-12, 0.999))


def _allowed(case: Case, inside: NDArray[np.bool_], asked: Floats) -> NDArray[np.bool_]:
    if inside.any() and not case.source.has_body:
        raise TailError(
            f"{asked[inside][0]:.10g} is not in the fitted tail, and this fit holds nothing that "
            f"could answer inside its threshold. {case.source.advice_inside}"
        )
    return inside


def _about_chances(
    case: Case, chances: Floats, inside: NDArray[np.bool_]
) -> tuple[TailWarning, ...]:
    if not case.of_the_record:
        return ()
    source = case.source
    of_body = source.warnings_about_body(case.law, chances[inside]) if inside.any() else ()
    return *source.warnings_about_chances(chances), *of_body


def _risk_ratio(law: Law, other: Law, values: Floats) -> Answer:
    chance, before = law.chance(values), other.chance(values)
    neither = (chance == 0) & (before == 0)
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        ratio = chance / before
        if neither.any():
            # The ratio's limit, as the value rises to where the longer tail ends.
            side = np.sign(law.sign * (law.endpoint() - other.endpoint()))
            ratio = np.where(neither, np.power(np.inf, np.nan_to_num(side)), ratio)
    if (impossible := neither.mean(axis=(1, 2)).max()) < _OFTEN_IMPOSSIBLE:
        return _found(ratio)
    message = (
        f"In {impossible:.0%} of the draws the value lies beyond the end of the tail "
        "under both conditions. There the ratio counts as infinite or as 0, according to which "
        "tail reaches further. intensity_change is the steadier measure for so rare a value."
    )
    return _found(ratio, [PoorFitWarning(message)])


def _intensity_change(law: Law, other: Law, values: Floats) -> Answer:
    # A draw whose tail ends before the value compares the two ends instead.
    rates = law.rate(values).clip(1e-100, 1e100)
    return _found(law.level(rates) - other.level(rates))
