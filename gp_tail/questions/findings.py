"""What a result is asked for when it is printed or reported, and the tables that answer it."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from gp_tail.arguments import Floats, finite_numbers
from gp_tail.errors import DataWarning, TailError, TailWarning
from gp_tail.questions.answers import Answer
from gp_tail.questions.digits import LARGEST
from gp_tail.questions.evaluator import Evaluator
from gp_tail.questions.levels import Per
from gp_tail.questions.sentences import CHARGED, TITLES, Subject, layer_name, meaning_of_levels
from gp_tail.spelling import keyword, option

USUAL_PERIODS = (10, 50, 100)
# A larger risk ratio says only that the value was all but impossible, which no record can measure.
_LARGEST_RATIO = 1000


class Asked(NamedTuple):
    """The options of `report` and of the commands. With none, a result gives its usual answer."""

    years: ArrayLike | None = None
    levels: ArrayLike | None = None
    values: ArrayLike | None = None
    per: Per | None = None
    per_year: float | None = None
    at: Any = None
    versus: Any = None
    design_life: int | None = None
    horizon: int = 1
    cumulative: bool = False
    exog: Any = None
    attachment: ArrayLike | None = None
    limit: float | None = None

    @property
    def is_empty(self) -> bool:
        return all(x is None for x in (self.years, self.levels, self.values, self.attachment))


class Finding(NamedTuple):
    """A table that answers a question. `sentence` states its main row, or is empty.

    One that `is_extra` was not asked for. The command prints it, but a report leaves it out.
    """

    caption: str
    table: pd.DataFrame
    sentence: str = ""
    warnings: tuple[TailWarning, ...] = ()
    is_extra: bool = False

    def as_extra(self) -> "Finding":
        return self._replace(sentence="", is_extra=True)


# By the key that each has in the command's JSON.
Findings = dict[str, Finding]


def findings_of(evaluator: Evaluator, asked: Asked, prob: float, interval: str) -> Findings:
    source = evaluator.source
    found: Findings = {}
    if asked.values is None and (asked.versus is not None or asked.design_life is not None):
        raise TailError("A comparison or a design life is about a given value, so give one too.")
    if asked.limit is not None and asked.attachment is None:
        raise TailError(f"A limit is that of a layer, so give its {keyword('attachment')} too.")
    writer = _Writer(evaluator, asked, Subject(source.record, source.tail, prob), interval)
    if asked.years is not None:
        found |= writer.return_levels(finite_numbers("years", asked.years), source.shown_pers)
    elif asked.is_empty:
        shortest = source.shortest_period(asked.per or "year", asked.per_year)
        is_offered = (
            asked.per or asked.at is not None or source.offers_annual_levels(asked.per_year)
        )
        if is_offered and (years := [x for x in USUAL_PERIODS if x > shortest]):
            return writer.return_levels(np.array(years, dtype=np.float64), ["year"])
        asked = asked._replace(levels=source.usual_level())
    if asked.levels is not None:
        found["quantiles"] = writer.quantiles(asked.levels)
    if asked.attachment is not None:
        found["layer_losses"] = writer.layers(asked.attachment)
    return found if asked.values is None else found | writer.about_values(asked.values)


@dataclass(frozen=True)
class _Writer:
    evaluator: Evaluator
    asked: Asked
    subject: Subject
    interval: str

    def return_levels(self, years: Floats, pers: Sequence[str]) -> Findings:
        """Unless the user chose one kind, annual levels lead and any others follow."""
        source, asked = self.evaluator.source, self.asked
        annual_key = "return_levels" if len(source.shown_pers) == 1 else "annual_return_levels"
        if asked.per is not None or len(pers) == 1:
            key = "return_levels" if asked.per else annual_key
            return {key: self._levels(years, asked.per or pers[0])}
        # A period that is too short for an annual level must not cost the others theirs.
        long = years > source.shortest_period("year", asked.per_year)
        if not long.any():
            return {"return_levels": self._levels(years, "observation")}
        annual = self._levels(years[long], "year")
        if left_out := ", ".join(f"{x:g}" for x in years[~long]):
            note = f" (these periods are too short for an annual level: {left_out})"
            annual = annual._replace(caption=annual.caption + note)
        if years.min() >= (shortest := source.shortest_period("observation", asked.per_year)):
            return {
                annual_key: annual,
                "return_levels": self._levels(years, "observation").as_extra(),
            }
        cause = f"The shortest period that they allow is {shortest:.3g} years."
        if math.isinf(shortest):
            cause = f"They need {keyword('per_year')}, the number of observations in a year."
        warning = DataWarning(
            f"There are no return levels for {option('per', 'observation')}. {cause}"
        )
        return {annual_key: annual._replace(warnings=(*annual.warnings, warning))}

    def quantiles(self, levels: ArrayLike) -> Finding:
        answer, (when, _) = self.evaluator.quantile(levels, self.asked.at), self._phrases
        table = answer.table(self.subject.prob, self.interval)
        sentence = self.subject._replace(when=when).quantile(table)
        return Finding(f"Quantiles{when}{self.subject.in_units}", table, sentence, answer.warnings)

    def layers(self, attachment: ArrayLike) -> Finding:
        asked, subject, (_, in_year) = self.asked, self.subject, self._phrases
        answer = self.evaluator.layer_loss(
            attachment, asked.limit, asked.at, asked.per, asked.per_year
        )
        table, charged = answer.table(subject.prob, self.interval), CHARGED[str(answer.per)]
        caption = (
            f"Expected annual loss{in_year}{subject.in_units}, to {layer_name(asked.limit)} "
            f"from each attachment. It is charged with {charged}"
        )
        sentence = subject._replace(when=in_year).layer(table, asked.limit)
        return Finding(caption, table, sentence, answer.warnings)

    def about_values(self, values: ArrayLike) -> Findings:
        evaluator, asked, subject, (when, in_year) = (
            self.evaluator,
            self.asked,
            self.subject,
            self._phrases,
        )
        at, per, per_year = asked.at, asked.per or "year", asked.per_year

        def finding(
            answer: Answer,
            caption: str,
            opening: str,
            units: str | None,
            when: str,
            ending: str = "",
        ) -> Finding:
            table = answer.table(subject.prob, self.interval)
            if answer.name == "risk_ratio":
                table.attrs[LARGEST] = _LARGEST_RATIO
            sentence = subject._replace(when=when).of_value(table, opening, units, ending)
            return Finding(caption, table, sentence, answer.warnings)

        found = {
            "return_periods": finding(
                evaluator.return_period(values, at, per, per_year),
                f"Return periods in years{in_year}. {meaning_of_levels(per, subject.tail)}",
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
            life = f" in {asked.design_life} years"
            if not evaluator.source.is_constant:
                start = "after the record" if at is None else f"from {at} on"
                life = f" in the {asked.design_life} years {start}"
                life += ", in that season alone," * in_year.endswith("alone")
            found["design_life_probabilities"] = finding(
                evaluator.design_life_probability(values, asked.design_life, at, per_year),
                f"The chance of an exceedance{life}", "The chance of exceeding", None, life,
            )  # fmt: skip
        return found

    def _levels(self, years: Floats, per: str) -> Finding:
        subject, (_, in_year) = self.subject, self._phrases
        answer = self.evaluator.return_level(years, self.asked.at, per, self.asked.per_year)
        table = answer.checked_table(subject.prob, self.interval)
        caption = (
            f"{TITLES[per]}{in_year}{subject.in_units}. {meaning_of_levels(per, subject.tail)}"
        )
        sentence = subject._replace(when=in_year).return_level(table, per)
        return Finding(caption, table, sentence, answer.warnings)

    @property
    def _phrases(self) -> tuple[str, str]:
        return self.evaluator.source.phrases(self.asked.at, self.asked.per)
