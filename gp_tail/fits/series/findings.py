"""The answers that a stationary fit shows when it is printed or reported."""

import math
from contextlib import suppress
from typing import TYPE_CHECKING

import numpy as np

from gp_tail.arguments import Floats, finite_numbers
from gp_tail.errors import DataWarning, TailError
from gp_tail.fits.series.draws import Answer
from gp_tail.questions.findings import (
    USUAL_PERIODS,
    Asked,
    Finding,
    Findings,
    Subject,
    meaning_of_levels,
)
from gp_tail.spelling import option

if TYPE_CHECKING:
    from gp_tail.fits.series.fit import Fit

TITLES = {
    "year": "Annual return levels",
    "event": "Return levels of events",
    "observation": "Return levels of observations",
}
# From a shorter record, a 100-year level is no answer to offer unasked.
_FEWEST_YEARS = 8


def findings_of(fit: "Fit", asked: Asked, prob: float, interval: str) -> Findings:
    evaluator, subject = fit._evaluator, Subject(fit._record, fit.tail, prob)
    found: Findings = {}
    if asked.is_empty:
        per = asked.per or "year"
        with suppress(TailError):
            if asked.per or is_long_enough(fit, asked.per_year):
                key = "return_levels" if asked.per else "annual_return_levels"
                answer = evaluator.return_level(USUAL_PERIODS, asked.per_year, per)
                return {key: _levels(subject, answer, per, interval)}
        asked = asked._replace(levels=usual_level(fit))
    if asked.years is not None:
        found |= _return_levels(fit, subject, asked, interval)
    if asked.levels is not None:
        answer = evaluator.quantile(asked.levels)
        table = answer.table(prob, interval)
        caption = f"Quantiles{subject.in_units}"
        found["quantiles"] = Finding(caption, table, subject.quantile(table), answer.warnings)
    if asked.values is not None:
        per = asked.per or "year"
        answer = evaluator.return_period(asked.values, asked.per_year, per)
        table = answer.table(prob, interval)
        sentence = subject.of_value(table, "The return period of", "years")
        caption = f"Return periods in years. {meaning_of_levels(per, subject.tail)}"
        found["return_periods"] = Finding(caption, table, sentence, answer.warnings)
    return found


def is_long_enough(fit: "Fit", per_year: float | None) -> bool:
    """It raises a `TailError` if the length of a year is unknown."""
    return fit.n / (per_year or fit.per_year) >= _FEWEST_YEARS


def usual_level(fit: "Fit") -> float:
    """The rarest level of 0.99, 0.999, … that lies in the tail and within the record's reach."""
    places = max(math.floor(math.log10(fit.n)), math.ceil(math.log10(fit.n / fit.k)))
    return 1 - 10.0**-places if fit.tail == "upper" else 10.0**-places


def _return_levels(fit: "Fit", subject: Subject, asked: Asked, interval: str) -> Findings:
    """Unless the user chose one kind, annual levels lead and those of observations follow."""

    def levels(years: Floats, per: str) -> Finding:
        return _levels(
            subject, fit._evaluator.return_level(years, asked.per_year, per), per, interval
        )

    def annual_levels() -> Finding | None:
        # A period that is too short for an annual level must not cost the others theirs.
        long = years > fit._evaluator.annual(asked.per_year).shortest_period("year")
        if not long.any():
            return None
        finding, left_out = levels(years[long], "year"), ", ".join(f"{x:g}" for x in years[~long])
        note = f" (these periods are too short for an annual level: {left_out})" * bool(left_out)
        return finding._replace(caption=finding.caption + note)

    years = finite_numbers("years", np.asarray(asked.years))
    if asked.per is not None:
        return {"return_levels": levels(years, asked.per)}
    found: Findings = {}
    refusals = {}
    for key, per in (("annual_return_levels", "year"), ("return_levels", "observation")):
        try:
            if finding := annual_levels() if per == "year" else levels(years, per):
                found[key] = finding.as_extra() if found else finding
        except TailError as error:
            refusals[per] = error
    for per, refusal in refusals.items():
        if not found:
            raise refusal
        ((key, finding),) = found.items()
        warning = DataWarning(f"There are no return levels for {option('per', per)}. {refusal}")
        found[key] = finding._replace(warnings=(*finding.warnings, warning))
    return found


def _levels(subject: Subject, answer: Answer, per: str, interval: str) -> Finding:
    table = answer.checked_table(subject.prob, interval)
    caption = f"{TITLES[per]}{subject.in_units}. {meaning_of_levels(per, subject.tail)}"
    return Finding(caption, table, subject.return_level(table, per), answer.warnings)
