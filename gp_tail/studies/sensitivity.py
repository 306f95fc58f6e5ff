"""How a report's main answer moves with the threshold, the prior and the formula."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from gp_tail.errors import TailError
from gp_tail.fits.covariates.fit import CovariateFit
from gp_tail.fits.covariates.maxima import MaximaFit
from gp_tail.fits.durations.fit import DurationFit
from gp_tail.fits.forecasts.fit import DynamicFit
from gp_tail.fits.pooled.fit import PooledFit
from gp_tail.fits.pooled.maxima import PooledMaximaFit
from gp_tail.fits.result import answers_of, source_of
from gp_tail.fits.series.fit import DrawnFit, Fit
from gp_tail.model.priors import Prior, as_prior
from gp_tail.questions.digits import cell_as_text
from gp_tail.questions.findings import Asked, Findings
from gp_tail.questions.intervals import COLUMNS
from gp_tail.series.covariates.clock import Clock
from gp_tail.series.covariates.regressors import SEASON, TREND
from gp_tail.series.historical import INCOMPLETE
from gp_tail.studies.refits import Change, refitted
from gp_tail.tail.exceedances import TAIL_SIGNS

_ARGUMENTS = {"years": "years", "level": "levels", "value": "values", "attachment": "attachment"}
_SUBJECTS = {
    "years": "the {}-year level",
    "level": "the {} quantile",
    "value": "the return period of {}",
    "attachment": "the loss to the layer that starts at {}",
}


def sensitivity(result: Any, asked: Asked, prob: float) -> dict[str, pd.DataFrame]:
    """One table by its caption, or none for a result that cannot be fitted again."""
    is_fitted = isinstance(result, Fit | CovariateFit | DynamicFit | PooledFit)
    if not is_fitted or isinstance(result, DrawnFit):
        return {}
    asked = _rarest(asked, TAIL_SIGNS[result.tail])
    if not (findings := answers_of(result, asked, prob)):
        return {}
    own = _main_table(findings)
    name = next(x for x in _SUBJECTS if x in own.index.names)
    number = own.index.get_level_values(name)[-1]
    # A fit of another kind must be asked for the very same thing.
    asked = _only(asked, _ARGUMENTS[name], number)._replace(per=own.attrs.get("per"))
    rows, failed = {"As fitted": _main_row(own, name)}, []
    for label, change in _changes(result).items():
        if "season" in own.attrs and change.formulas == ("1", "1"):
            continue
        try:
            found = answers_of(refitted(result, change), asked, prob)
            rows[label] = _main_row(_main_table(found), name)
        except TailError:
            failed.append(f'"{label}"')
    subject = _SUBJECTS[name].format(cell_as_text(number, 10))
    if isinstance(result, PooledFit):
        subject = f"{subject}, as a median over the sites,"
    if isinstance(result, DurationFit):
        subject = f"{subject} over {result.durations[-1]}"
    caption = (
        f"How {subject} moves with the choices. Each row but the first is a separate fit, and is "
        "only a check"
    )
    if failed:
        caption += f". The record gives no answer for {' or '.join(failed)}"
    return {caption: pd.DataFrame(rows).T.rename_axis("choice")}


def _rarest(asked: Asked, sign: int) -> Asked:
    """Only the question that the report's first sentence answers."""
    for name, side in (("years", 1), ("levels", sign), ("attachment", sign), ("values", sign)):
        if (numbers := getattr(asked, name)) is not None:
            return _only(asked, name, side * np.max(side * np.asarray(numbers, float)))
    return asked


def _only(asked: Asked, name: str, number: float) -> Asked:
    chosen: dict[str, Any] = dict.fromkeys(_ARGUMENTS.values()) | {name: [number]}
    limit = asked.limit if name == "attachment" else None
    return asked._replace(**chosen, limit=limit, versus=None, design_life=None)


def _main_table(findings: Findings) -> pd.DataFrame:
    return next(each.table for each in findings.values() if COLUMNS[0] in each.table)


def _main_row(table: pd.DataFrame, name: str) -> pd.Series:
    numbers = table.index.get_level_values(name)
    rows = table.loc[numbers == numbers[-1], list(COLUMNS)]
    return rows.median() if "site" in table.index.names else rows.iloc[-1]


def _changes(fit: Any) -> dict[str, Change]:
    changes, prior = {}, as_prior(fit.prior)
    record = None if isinstance(fit, DynamicFit | PooledFit) else source_of(fit).record
    known = () if record is None else record.known
    for label, is_incomplete in (("the history", False), ("the incomplete years", True)):
        if len(kept := tuple(x for x in known if (x.kind == INCOMPLETE) != is_incomplete)) < len(
            known
        ):
            changes[f"Without {label}"] = Change(evidence={"known": kept})
    if record is not None and record.ranges is not None:
        changes["Without the censoring"] = Change(evidence={"ranges": None})
    if prior.return_levels:
        changes["Without the prior on a level"] = Change(prior=replace(prior, return_levels=None))
    if not isinstance(fit, MaximaFit | DurationFit | PooledMaximaFit):
        changes["Half as many exceedances"] = Change(k_factor=0.5)
        changes["Twice as many exceedances"] = Change(k_factor=2)
    if fit.prior is not None:
        changes["The default prior"] = Change(prior=Prior())
    if str(prior.gamma) != "flat" and getattr(fit, "distribution", "gev") in ("gev", "glo"):
        changes["A flat prior for gamma"] = Change(prior=replace(prior, gamma="flat"))
    if record is None or (isinstance(fit, Fit) and fit.estimate.evidence is not None):
        return changes
    # A new trend would have to run back through the history.
    if source_of(fit).is_constant and any(x.kind != INCOMPLETE for x in known):
        return changes
    # A prior on a slope would name a term that is no longer there.
    plain = replace(prior, coefficients=None)
    formulas = _other_formulas(fit)
    return changes | {label: Change(prior=plain, formulas=x) for label, x in formulas.items()}


def _other_formulas(fit: Fit | CovariateFit) -> dict[str, tuple[str, str]]:
    source, trend = source_of(fit), "A trend in the location"
    if isinstance(fit, MaximaFit | DurationFit) and source.is_constant:
        return {f"{trend}, in the last year": (TREND, "1")}
    if isinstance(fit, CovariateFit) and not source.is_constant:
        if fit.scale != "1":
            simpler = {"A constant scale": (fit.location, "1")} if fit.location != "1" else {}
        else:
            is_plain = not source.regressors.formulas[0].offset_names
            simpler = {"A scale with the location's terms": (fit.location,) * 2} if is_plain else {}
        return simpler | {"Constant formulas": ("1", "1")}
    clock = Clock.of(source.record)
    if clock is None or source.record.record_years is not None:
        return {}
    if clock.shows_seasons and source.estimate.is_weather:
        return {f"{trend}, and seasons, in the last year": (f"{TREND} + {SEASON}", SEASON)}
    return {f"{trend}, in the last year": (TREND, "1")}
