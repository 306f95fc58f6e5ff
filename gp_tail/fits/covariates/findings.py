"""The answers that a fit with covariates shows when it is printed or reported."""

from contextlib import suppress

from numpy.typing import ArrayLike

from gp_tail.errors import TailError
from gp_tail.fits.covariates.evaluator import CovariateEvaluator
from gp_tail.fits.series.draws import Answer
from gp_tail.questions.findings import (
    USUAL_PERIODS,
    Asked,
    Finding,
    Findings,
    Subject,
    meaning_of_levels,
)
from gp_tail.series.covariates.conditions import requests_of


def findings_of(
    evaluator: CovariateEvaluator, subject: Subject, asked: Asked, interval: str
) -> Findings:
    """If nothing is asked, they are the annual levels of the record's last year."""
    at, per, found = asked.at, asked.per or "year", {}
    if asked.values is None and (asked.versus is not None or asked.design_life is not None):
        raise TailError("A comparison or a design life is about a given value, so give one too.")
    when, in_year = _phrases(evaluator, asked)

    def add_levels(years: ArrayLike) -> None:
        answer = evaluator.return_level(years, at, per, asked.per_year)
        table = answer.checked_table(subject.prob, interval)
        caption = (
            f"Return levels{in_year}{subject.in_units}. {meaning_of_levels(per, subject.tail)}"
        )
        sentence = subject._replace(when=in_year).return_level(table, per)
        found["return_levels"] = Finding(caption, table, sentence, answer.warnings)

    if asked.years is not None or (asked.is_empty and at is not None):
        add_levels(USUAL_PERIODS if asked.years is None else asked.years)
    elif asked.is_empty:
        # With no dates, or few years, the coefficients are all that can be shown unasked.
        with suppress(TailError):
            add_levels(USUAL_PERIODS)
    if asked.levels is not None:
        answer = evaluator.quantile(asked.levels, at)
        table = answer.table(subject.prob, interval)
        sentence = subject._replace(when=when).quantile(table)
        caption = f"Quantiles{when}{subject.in_units}"
        found["quantiles"] = Finding(caption, table, sentence, answer.warnings)
    if asked.values is not None:
        found |= _about_values(evaluator, subject, asked, asked.values, interval)
    return found


def _about_values(
    evaluator: CovariateEvaluator, subject: Subject, asked: Asked, values: ArrayLike, interval: str
) -> Findings:
    def finding(
        answer: Answer, caption: str, opening: str, units: str | None, when: str, ending: str = ""
    ) -> Finding:
        table = answer.table(subject.prob, interval)
        sentence = subject._replace(when=when).of_value(table, opening, units, ending)
        return Finding(caption, table, sentence, answer.warnings)

    at, per, per_year = asked.at, asked.per or "year", asked.per_year
    when, in_year = _phrases(evaluator, asked)
    found = {
        "return_periods": finding(
            evaluator.return_period(values, at, per, per_year),
            f"Return periods in years{in_year}, per {per}",
            "The return period of", "years", in_year,
        )
    }  # fmt: skip
    if asked.versus is not None:
        comparison = values, at, asked.versus, None if per == "event" else asked.per, per_year
        now, against = in_year if asked.per == "year" else when, f" than at {asked.versus}"
        found["risk_ratios"] = finding(
            evaluator.risk_ratio(*comparison),
            f"How many times likelier each value is{now}{against}",
            "The chance of exceeding", None, now, f", divided by that at {asked.versus},",
        )  # fmt: skip
        found["intensity_changes"] = finding(
            evaluator.intensity_change(*comparison),
            f"How much higher an equally rare value is{now}{against}{subject.in_units}",
            "The difference between", subject.record.units, now,
            f" and the value that was as rare at {asked.versus}",
        )  # fmt: skip
    if asked.design_life is not None:
        life = f" in the {asked.design_life} years "
        life += "after the record" if at is None else f"from {at} on"
        found["design_life_probabilities"] = finding(
            evaluator.design_life_probability(values, asked.design_life, at, per_year),
            f"The chance of an exceedance{life}", "The chance of exceeding", None, life,
        )  # fmt: skip
    return found


def _phrases(evaluator: CovariateEvaluator, asked: Asked) -> tuple[str, str]:
    """The time that an answer is for: as it was asked, and for an answer about a whole year."""
    at, regressors = asked.at, evaluator.regressors
    if at is None and not regressors.is_constant:
        with suppress(TailError):
            return (f" in {requests_of(None, regressors)[0][0].label}",) * 2
    # Several times label their own rows.
    when = f" at {at}" if isinstance(at, str | int | dict) else ""
    is_part = when and not requests_of(at, regressors)[0][0].is_year
    return when, f" in the whole year of {at}" if is_part and asked.per != "observation" else when
