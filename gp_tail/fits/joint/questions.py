"""The questions about two series at once, as labelled draws."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, get_args

import numpy as np
import pandas as pd
from scipy.special import pdtr, pdtrc

from gp_tail.arguments import Floats, apart_from, check_size, finite_numbers, one_of, whole_number
from gp_tail.errors import PoorFitWarning, TailError, TailWarning
from gp_tail.fits.joint.tails import Tails
from gp_tail.fits.result import evaluator_of, source_of
from gp_tail.fits.series.source import SeriesSource
from gp_tail.laws.joint import HAZARDS, JointLaw
from gp_tail.laws.law import by_row
from gp_tail.questions.answers import Answer, distinct
from gp_tail.questions.evaluator import LONGEST_LIFE
from gp_tail.questions.levels import PERS, PerChance, chances_of
from gp_tail.series.years import years_of

HOWS = "all", "any"
_HALVINGS, _PLAINLY_UNLIKELY = 40, 0.01
# No level is passed by every observation.
_COMMONEST = 0.999


@dataclass(frozen=True, eq=False)
class JointQuestions:
    tails: Tails
    # By whether they count events, and then by `per_year`.
    _laws: dict[tuple[bool, float | None], JointLaw] = field(default_factory=dict, init=False)

    @property
    def diagonal(self) -> SeriesSource:
        """That of the ray on which both are equally rare. It knows the pairs' years."""
        return source_of(self.tails.rays[0.5])

    def exceedance_probability(
        self, values: Any, how: str, per: str, per_year: float | None
    ) -> Answer:
        one_of("per", per, get_args(PerChance))
        return self._often(values, how, per, per_year)._replace(name="exceedance_probability")

    def return_period(self, values: Any, how: str, per: str, per_year: float | None) -> Answer:
        often = self._often(values, how, one_of("per", per, PERS), per_year)
        count, warnings = 1.0, often.warnings
        if per == "observation":
            count = self.diagonal.observations_a_year(per_year)
            warnings += self.diagonal.warnings_about_rate(per_year)
        with np.errstate(divide="ignore", over="ignore"):
            draws = 1 / (count * often.draws)
        return often._replace(name="return_period", draws=draws, warnings=warnings)

    def design_life_probability(
        self, values: Any, years: int, how: str, per_year: float | None
    ) -> Answer:
        years = whole_number("years", years, 1, LONGEST_LIFE)
        rates = self._often(values, how, "event", per_year)
        draws = -np.expm1(-years * rates.draws)
        return rates._replace(name="design_life_probability", draws=draws, per=None)

    def conditional_quantile(self, levels: Any, given: Any) -> Answer:
        names = self.tails.names
        given = {str(x): y for x, y in given.items()} if isinstance(given, Mapping) else {}
        if len(given) != 1 or not given.keys() <= set(names):
            raise TailError(
                f"given names one of {names} with its level, as in {{{names[0]!r}: 5}}."
            )
        ((name, values),) = given.items()
        values, place = finite_numbers(name, values), names.index(name)
        levels, other = finite_numbers("levels", levels), source_of(self.tails.margins[1 - place])
        chances = chances_of(levels, other.sign)
        check_size(values.size * levels.size, math.prod(other.shape))
        own = self._margin(place, values, "observation", None)
        # A draw whose tail ends before the value takes the far end of that tail instead.
        known = -np.log(own.draws.clip(np.exp(-HAZARDS[-4])))
        found = [self._level_beside(place, x, x - np.log(y)) for x in known for y in chances]
        draws = other.law.quantile(np.minimum(np.exp(-np.array(found)), _COMMONEST))
        rows = pd.MultiIndex.from_product(
            [values, levels], names=[apart_from(name, ["level"]), "level"]
        )
        return Answer(names[1 - place], rows, draws, warnings=own.warnings)

    def dependence(self, levels: Any) -> Answer:
        levels = finite_numbers("levels", levels)
        hazards, law = -np.log(chances_of(levels, 1)), self._law(False, None)
        check_size(levels.size, math.prod(self.diagonal.shape))
        each = (np.full(self.diagonal.shape, x) for x in hazards)
        draws = np.array([np.exp(np.minimum(x - law.hazard(x, x), 0)) for x in each])
        beyond = self.tails.scores > hazards[:, None, None]
        with np.errstate(invalid="ignore"):
            observed = beyond.all(axis=1).sum(axis=1) / beyond[:, 0].sum(axis=1)
        rows = pd.Index(levels, name="level")
        return Answer("dependence", rows, draws, checks={"observed": observed})

    def counts(self, values: Any, how: str, per: str, per_year: float | None) -> Answer:
        """The number of years or of observations that the record should have, and that it has."""
        often = self.exceedance_probability(values, how, per, per_year)
        pairs, chances = self._pairs_in(values), often.draws
        own = [self._margin(x, pairs[:, x], "observation", None).draws for x in range(2)]
        apart = own[0] * own[1] if how == "all" else 1 - (1 - own[0]) * (1 - own[1])
        if per == "observation":
            count = self.tails.pairs.both.values.size
            expected, apart = count * chances, count * apart
        else:
            with np.errstate(divide="ignore"):
                rates = -np.log1p(-chances), -self._count(per_year) * np.log1p(-apart)
            expected, apart = (self._years_passed(each, per_year) for each in rates)
        checks = {
            "observed": self._observed(pairs, how, per, per_year),
            "if_independent": np.median(apart, axis=(1, 2)),
        }
        return often._replace(name="count", draws=expected, checks=checks)

    def _often(self, values: Any, how: str, per: str, per_year: float | None) -> Answer:
        """The chance for one observation or for one year, or else the number of events a year."""
        one_of("how", how, HOWS)
        pairs, are_events = self._pairs_in(values), per != "observation"
        check_size(len(pairs), math.prod(self.diagonal.shape))
        chances = [self._margin(x, pairs[:, x], "observation", per_year) for x in range(2)]
        own = (
            [self._margin(x, pairs[:, x], "event", per_year) for x in range(2)]
            if are_events
            else chances
        )
        with np.errstate(divide="ignore"):
            levels = [-np.log(each.draws) for each in chances]
        laws = [self._law(False, None), *([self._law(True, per_year)] if are_events else [])]
        # There are never more events than values.
        hazards: Any = np.max([list(map(law.hazard, *levels)) for law in laws], axis=0)
        rates = np.exp(-hazards) * (self._count(per_year) if are_events else 1)
        first, second = (each.draws for each in own)
        if not are_events:
            rates = np.maximum(rates, first + second - 1)
        rates = np.minimum(rates, np.minimum(first, second))
        if how == "any":
            rates = np.maximum(first + second - rates, np.maximum(first, second))
        warnings = distinct([each.warnings for each in own])
        if are_events:
            warnings += self.diagonal.years(per_year).warnings
            warnings += self._about_counts(pairs, how, rates, per_year)
        rows = pd.MultiIndex.from_arrays(list(pairs.T), names=self.tails.names)
        draws = -np.expm1(-rates) if per == "year" else rates
        return Answer("", rows, draws, warnings=warnings, per=per)

    def _margin(self, place: int, values: Floats, per: str, per_year: float | None) -> Answer:
        """One series' chance for an observation, or its number of events a year."""
        fit, name = self.tails.margins[place], self.tails.names[place]
        if per == "event":
            # A level that this series passes all year long is still of use beside the other's.
            (case,) = source_of(fit).cases().each
            draws = case.annual_law(per_year).rate(by_row(values))
            return Answer(
                "", pd.Index(values), draws, warnings=source_of(fit).years(per_year).warnings
            )
        answer = evaluator_of(fit).exceedance_probability(values, None, per, per_year)
        return answer._replace(warnings=about(name, answer.warnings))

    def _count(self, per_year: float | None) -> float:
        return years_of(self.tails.pairs.both, per_year).per_year

    def _law(self, are_events: bool, per_year: float | None) -> JointLaw:
        if (are_events, per_year) not in self._laws:
            check_size(HAZARDS.size * len(self.tails.rays) * 4, math.prod(self.diagonal.shape))
            rates = by_row(np.minimum(np.exp(-HAZARDS), _COMMONEST))
            rays = [source_of(fit) for fit in self.tails.rays.values()]
            if are_events:
                rates = rates * self._count(per_year)
                margins = [source_of(fit) for fit in self.tails.margins]
                own = [
                    -np.log(x.annual_law(x.law, per_year, 1).of_one_value(rates)) for x in margins
                ]
                levels = [x.annual_law(x.law, per_year, 1).level(rates) for x in rays]
            else:
                own, levels = [by_row(HAZARDS)] * 2, [x.law.level(rates) for x in rays]
            self._laws[are_events, per_year] = JointLaw.of(own[0], own[1], np.array(levels))
        return self._laws[are_events, per_year]

    def _level_beside(self, place: int, known: Floats, hazard: Floats) -> Floats:
        """The other series' level at which the two together have this hazard."""
        law, low, high = self._law(False, None), np.zeros_like(hazard), hazard
        for _ in range(_HALVINGS):
            middle = (low + high) / 2
            is_common = law.hazard(*(known, middle)[:: 1 - 2 * place]) < hazard
            low, high = np.where(is_common, middle, low), np.where(is_common, high, middle)
        return high

    def _pairs_in(self, values: Any) -> Floats:
        names = self.tails.names
        is_named = isinstance(values, Mapping | pd.Series | pd.DataFrame)
        given = {str(name): x for name, x in values.items()} if is_named else {}
        if given.keys() != set(names):
            raise TailError(
                f"Give a level for each series by name, as in {dict.fromkeys(names, 5)}. For one "
                f"series alone, ask joint[{names[0]!r}]."
            )
        first, second = (finite_numbers(name, given[name]) for name in names)
        if first.size != second.size and min(first.size, second.size) > 1:
            raise TailError(
                f"The levels are taken in pairs, but {names[0]!r} has {first.size} and "
                f"{names[1]!r} has {second.size}."
            )
        return np.column_stack(np.broadcast_arrays(first, second))

    def _observed(self, pairs: Floats, how: str, per: str, per_year: float | None) -> Any:
        signs, values = np.array(self.tails.signs)[:, None], self.tails.pairs.values
        counts = []
        for pair in pairs:
            beyond = signs * values > signs * pair[:, None]
            passed = beyond.all(axis=0) if how == "all" else beyond.any(axis=0)
            if per != "observation":
                starts = years_of(self.tails.pairs.both, per_year).starts
                passed = np.logical_or.reduceat(passed, starts)
            counts.append(passed.sum())
        return np.array(counts)

    def _years_passed(self, rates: Floats, per_year: float | None) -> Floats:
        """How many of the record's years should have an event."""
        shares = self.diagonal.years(per_year).exposure
        return sum((-np.expm1(-rates * share) for share in shares), np.zeros_like(rates))

    def _about_counts(
        self, pairs: Floats, how: str, rates: Floats, per_year: float | None
    ) -> tuple[TailWarning, ...]:
        """Whether the record's own years would be a surprise, if the draws were right."""
        found = self._observed(pairs, how, "year", per_year)
        years, expected = self.diagonal.years(per_year).labels, self._years_passed(rates, per_year)
        few, many = pdtr(by_row(found), expected), pdtrc(by_row(found - 1).clip(0), expected)
        chances = np.minimum(few.mean(axis=(1, 2)), np.where(found, many.mean(axis=(1, 2)), 1))
        if chances[worst := chances.argmin()] >= _PLAINLY_UNLIKELY:
            return ()
        message = (
            f"The levels {dict(zip(self.tails.names, pairs[worst].tolist(), strict=True))} were "
            f"passed in {found[worst]:,} of the record's {len(years):,} years, where "
            f"{np.median(expected[worst]):.1f} were expected. The dependence may change in the far "
            "tail, as where only a rare kind of storm brings both. Check gt.plot.dependence."
        )
        return (PoorFitWarning(message),)


def about(name: str, warnings: tuple[TailWarning, ...]) -> tuple[TailWarning, ...]:
    return tuple(type(warning)(f"For {name!r}: {warning}") for warning in warnings)
