"""What a joint fit answers when it is printed or reported."""

from typing import Any

import numpy as np
import pandas as pd

from gp_tail.errors import TailError
from gp_tail.fits.joint.questions import JointQuestions
from gp_tail.fits.result import evaluator_of, source_of
from gp_tail.questions.answers import Answer
from gp_tail.questions.digits import cell_as_text
from gp_tail.questions.findings import Asked, Finding, Findings
from gp_tail.questions.sentences import Subject

USUAL_LEVELS = 0.9, 0.99, 0.999
_USUAL_PERIODS = 2, 10


def joint_findings(questions: JointQuestions, asked: Asked, prob: float, interval: str) -> Findings:
    tails, per_year = questions.tails, asked.per_year
    is_annual = asked.per in ("year", "event") or (
        asked.per is None and questions.diagonal.offers_annual_levels(per_year)
    )
    values = usual_values(questions, is_annual, per_year) if asked.values is None else asked.values
    subjects = [Subject(source_of(x).record, x.tail, prob) for x in tails.margins]
    sides = [f"{x.name} {'above' if x.tail == 'upper' else 'below'}" for x in subjects]
    found = {}

    def add(key: str, caption: str, answer: Answer, opening: str = "", units: str = "") -> None:
        table, sentence = answer.checked_table(prob, interval), ""
        if opening:
            row = int(table["median"].to_numpy().argmax() if units else table["median"].argmin())
            levels = map(_in_units, subjects, table.index[row])
            parts = map("{} {}".format, sides, levels)
            figure = subjects[0].figure(table, row, units)
            sentence = f"{opening.format(' with '.join(parts))} is {figure}."
        if table.index.nlevels > 1:
            # A series' bare name may be that of a column.
            table = table.rename_axis(sides)
        found[key] = Finding(caption, table, sentence, answer.warnings)

    for how, whose in (("all", "both series passing their levels"), ("any", "either passing")):
        if is_annual:
            answer = questions.return_period(values, how, asked.per or "year", per_year)
            opening = "The return period of {}" * (how == "all")
            add(
                f"return_periods_of_{how}",
                f"Return periods in years, of {whose}",
                answer,
                opening,
                "years",
            )
        else:
            answer = questions.exceedance_probability(values, how, "observation", per_year)
            opening = "The chance that one observation has {}" * (how == "all")
            add(
                f"chances_of_{how}", f"The chance, for one observation, of {whose}", answer, opening
            )
    if asked.design_life is not None:
        answer = questions.design_life_probability(values, asked.design_life, "all", per_year)
        life = f"in {asked.design_life} years"
        add(
            "design_life_probabilities",
            f"The chance of both {life}",
            answer,
            f"The chance of {{}} {life}",
        )
    counted = "year" if is_annual else "observation"
    caption = (
        f"The number of the record's {counted}s with both: as fitted, seen, and if independent"
    )
    add("counts", caption, questions.counts(values, "all", counted, per_year))
    caption = (
        "The chance that one series passes its own quantile at each level, when the other does"
    )
    add("dependence", caption, questions.dependence(USUAL_LEVELS))
    return found


def usual_values(
    questions: JointQuestions, is_annual: bool, per_year: float | None
) -> pd.DataFrame:
    """Each series' own 2-year and 10-year levels, or else its quantiles, to a few figures."""
    columns = {}
    for name, fit in zip(questions.tails.names, questions.tails.margins, strict=True):
        evaluator, chances = evaluator_of(fit), np.array([0.01, 0.001])
        answer = evaluator.quantile(1 - chances if fit.tail == "upper" else chances)
        try:
            answer = (
                evaluator.return_level(_USUAL_PERIODS, None, "year", per_year)
                if is_annual
                else answer
            )
        except TailError:
            answer = evaluator.return_level(_USUAL_PERIODS[1], None, "year", per_year)
        levels = np.median(answer.draws, axis=(1, 2))
        columns[name] = pd.Series(levels.round(1 - int(np.floor(np.log10(fit.mle.sigma)))))
    return pd.DataFrame(columns).ffill()


def _in_units(subject: Subject, level: Any) -> str:
    return f"{cell_as_text(level, 10)} {subject.record.units or ''}".strip()
