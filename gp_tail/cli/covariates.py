"""What the commands for covariates and for annual maxima work out."""

from dataclasses import asdict
from typing import Any

import pandas as pd

import gp_tail as gt
from gp_tail.cli import inputs
from gp_tail.cli.jobs import Outcome, evidence_of, sample
from gp_tail.cli.options import Climate, Drawing, Known, Output, Periods, Reading, Values, keywords
from gp_tail.fits.result import answers_of
from gp_tail.questions.findings import Asked
from gp_tail.series.covariates.formula import Formula

_FACTS = (
    "tail",
    "location",
    "scale",
    "link",
    "distribution",
    "n",
    "k",
    "effective_k",
    "effective_n",
    "year_start",
    "bound",
    "adjustment",
)


def fit_with_covariates(
    reading: Reading,
    output: Output,
    name: str,
    options: dict[str, Any],
    climate: Climate,
    drawing: Drawing,
    periods: Periods,
    values: Values,
) -> Outcome:
    """`name` is that of the library's function, and `options` are its own."""
    asked = asked_of(output, climate, values, periods.years)
    asked = asked._replace(per=keywords(periods)["per"], per_year=periods.per_year)

    def make_fit(y: pd.Series, covariates: Any, **more: Any) -> Any:
        return getattr(gt, name)(y, climate.location, covariates=covariates, **more)

    formulas = {"location": climate.location, "scale": options.get("scale")}
    result, findings = sample(
        lambda: read(reading, climate.covariates, formulas),
        make_fit,
        lambda result: answers_of(result, asked, output.prob),
        options | keywords(drawing),
    )
    return Outcome(result, asked, findings, facts_of(result, output, climate))


def asked_of(output: Output, climate: Climate, values: Values, years: list[float] | None) -> Asked:
    return Asked(
        years=years or None,
        levels=output.level or None,
        values=values.value or None,
        at=conditions_in(climate.at),
        versus=conditions_in([climate.versus] if climate.versus else None),
        design_life=values.design_life,
        attachment=values.attachment or None,
        limit=values.limit,
    )


def facts_of(result: Any, output: Output, climate: Climate) -> dict[str, Any]:
    return {
        **{fact: getattr(result, fact) for fact in _FACTS if hasattr(result, fact)},
        "prior": str(result.prior or "default"),
        **evidence_of(result),
        **asdict(result.sampling),
        "prob": output.prob,
        **{name: x for name, x in {"at": climate.at, "versus": climate.versus}.items() if x},
        "coefficients": result.coefficients(prob=output.prob).reset_index().to_dict("records"),
    }


def fit_maxima(
    reading: Reading,
    output: Output,
    options: dict[str, Any],
    known: Known,
    skew: str | None,
    *rest: Any,
) -> Outcome:
    options = inputs.with_known(options, known, skew) | {"link": options["link"] or "identity"}
    return fit_with_covariates(reading, output, "fit_maxima", options, *rest)


def read(reading: Reading, file: Any, formulas: dict[str, str | None]) -> tuple[pd.Series, Any]:
    """Covariates come from their own file, or else from the series'."""
    names = names_in(formulas)
    if file is None:
        if names and reading.column is None:
            raise gt.TailError(
                f"The formulas use {names}. If they are columns of this file, name the series with "
                "--column. Otherwise give their file with --covariates."
            )
        return inputs.read(reading, names)
    return inputs.read(reading)[0], gt.read_frame(file, names or None)


def names_in(formulas: dict[str, str | None]) -> list[str]:
    used = (Formula.checked(role, text).names for role, text in formulas.items() if text)
    return list(dict.fromkeys(x for each in used for x in each if x not in ("trend", "season")))


def _condition(text: str) -> str | dict[str, Any]:
    """A time, or pairs such as date=2050,warming=2."""
    if "=" not in text:
        return text
    pairs = [[part.strip() for part in pair.split("=")] for pair in text.split(",")]
    try:
        return {name: x if name in ("date", "year") else float(x) for name, x in pairs}
    except ValueError:
        raise gt.TailError(
            f"--at and --versus take a time, or numbers as in date=2050,warming=2, not {text!r}."
        ) from None


def conditions_in(texts: list[str] | None) -> Any:
    """What --at or --versus gave, as the library takes it."""
    conditions: list[Any] = list(map(_condition, texts or ()))
    if len(conditions) < 2:
        return conditions[0] if conditions else None
    keys = {frozenset(each) if isinstance(each, dict) else None for each in conditions}
    if len(keys) > 1:
        raise gt.TailError("Each --at must name the same covariates.")
    return (
        conditions if None in keys else {x: [each[x] for each in conditions] for x in conditions[0]}
    )
