"""The answers that a report or the command shows for a fit with covariates."""

from contextlib import suppress
from typing import Any, NamedTuple

from numpy.typing import ArrayLike

from gp_tail.errors import TailError
from gp_tail.results.covariates.questions import CovariateQuestions
from gp_tail.results.draws import Answer
from gp_tail.results.wording import MEANINGS, USUAL_PERIODS
from gp_tail.series.covariates.conditions import requests_of


class Asked(NamedTuple):
    years: ArrayLike | None = None
    levels: ArrayLike | None = None
    values: ArrayLike | None = None
    at: Any = None
    versus: Any = None
    design_life: int | None = None
    per: str | None = None
    per_year: float | None = None


def tables_of(questions: CovariateQuestions, asked: Asked) -> dict[str, tuple[str, Answer]]:
    """Each answer with its caption, by its key in JSON. If nothing is asked, annual levels."""
    at, values, per_year, tables = asked.at, asked.values, asked.per_year, {}
    if values is None and (asked.versus is not None or asked.design_life is not None):
        raise TailError("A comparison or a design life is about a given value, so give one too.")
    # Several times label their own rows.
    when = f" at {at}" if isinstance(at, str | int | dict) else ""
    per = asked.per or "year"
    is_part = when and not requests_of(at, questions.regressors)[0][0].is_year
    in_year = f" in the whole year of {at}" if is_part and per != "observation" else when

    def add_levels(years: ArrayLike) -> None:
        answer = questions.return_level(years, at, per, per_year)
        tables["return_levels"] = f"Return levels{in_year}. {MEANINGS[per].rstrip('.')}", answer

    if asked.years is not None:
        add_levels(asked.years)
    elif asked.levels is None and values is None:
        if at is not None:
            add_levels(USUAL_PERIODS)
        else:
            # With no dates, or few years, the coefficients are all that can be shown unasked.
            with suppress(TailError):
                add_levels(USUAL_PERIODS)
    if asked.levels is not None:
        tables["quantiles"] = f"Quantiles{when}", questions.quantile(asked.levels, at)
    if values is None:
        return tables
    periods = questions.return_period(values, at, per, per_year)
    tables["return_periods"] = f"Return periods in years{in_year}, per {per}", periods
    if asked.versus is not None:
        comparison = (
            values,
            at,
            asked.versus,
            None if asked.per == "event" else asked.per,
            per_year,
        )
        against = f"{in_year if asked.per == 'year' else when} than at {asked.versus}"
        tables["risk_ratios"] = (
            f"How many times likelier each value is{against}",
            questions.risk_ratio(*comparison),
        )
        tables["intensity_changes"] = (
            f"How much higher an equally rare value is{against}",
            questions.intensity_change(*comparison),
        )
    if asked.design_life is not None:
        start = "after the record" if at is None else f"from {at} on"
        caption = f"The chance of an exceedance in the {asked.design_life} years {start}"
        chances = questions.design_life_probability(values, asked.design_life, at, per_year)
        tables["design_life_probabilities"] = caption, chances
    return tables
