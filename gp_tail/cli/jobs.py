"""What the commands for stationary series and for forecasts work out."""

import warnings
from collections.abc import Callable
from dataclasses import asdict
from typing import Any, NamedTuple

import pandas as pd

import gp_tail as gt
from gp_tail.arguments import positive_number
from gp_tail.cli import inputs
from gp_tail.cli.options import (
    Drawing,
    Filtering,
    Fitting,
    Known,
    Limits,
    Output,
    Periods,
    Reading,
    Values,
    keywords,
)
from gp_tail.fits.forecasts.fit import usual_levels
from gp_tail.fits.result import answers_of
from gp_tail.questions.findings import Asked, Findings
from gp_tail.questions.levels import checked_levels
from gp_tail.studies.backtest_result import latest_zones
from gp_tail.terminal import progress_bar

_DEFAULT_CHANCE = 0.001
_CHOSEN = ("tail", "n", "k", "threshold", "block", "effective_k", "extremal_index", "adjustment")


class Outcome(NamedTuple):
    """`facts` are what the JSON holds beside the tables of the `findings`."""

    result: Any
    asked: Asked
    findings: Findings
    facts: dict[str, Any]


def fit(
    reading: Reading,
    output: Output,
    fitting: Fitting,
    drawing: Drawing,
    periods: Periods,
    values: Values,
    limits: Limits,
    known: Known,
    record_years: float | None,
) -> Outcome:
    if periods.per_year is not None:
        positive_number("--per-year", periods.per_year)
    needs_per = periods.years or values.value or values.attachment or output.report
    if periods.per is not None and not needs_per:
        raise gt.TailError("--per says which return levels to give, so give --years too.")
    per = keywords(periods)["per"]
    asked = Asked(
        periods.years or None,
        output.level or None,
        values.value or None,
        per,
        periods.per_year,
        design_life=values.design_life,
        attachment=values.attachment or None,
        limit=values.limit,
    )

    def ask(result: gt.Fit) -> Findings:
        found = answers_of(result, asked, output.prob)
        if asked.levels is not None:
            return found
        # The command always gives a quantile, but does not lead with one that nobody asked for.
        far = answers_of(result, Asked(levels=_far_level(result)), output.prob)
        others = {key: finding for key, finding in found.items() if key not in far}
        return others | {key: x.as_extra() if others else x for key, x in far.items()}

    def fit_tail(y: pd.Series, _: Any, **options: Any) -> gt.Fit:
        return gt.fit(y, **keywords(limits), record_years=record_years, **options)

    options = inputs.with_known(keywords(fitting) | keywords(drawing), known)
    result, findings = sample(lambda: inputs.read(reading), fit_tail, ask, options)
    facts = (
        _tail_facts(result, output)
        | evidence_of(result)
        | {name: x for name, x in keywords(limits).items() if x is not None}
    )
    if "return_levels" in findings:
        facts["per"] = asked.per or "observation"
    return Outcome(result, asked, findings, facts)


def forecast(
    reading: Reading,
    output: Output,
    filtering: Filtering,
    fitting: Fitting,
    drawing: Drawing,
    horizon: int,
    values: list[float] | None,
) -> Outcome:
    model, levels = inputs.chosen_filter(filtering), _forecast_levels(output, fitting)
    asked = Asked(
        levels=levels, values=values or None, horizon=horizon, cumulative=filtering.cumulative
    )
    result, findings = sample(
        lambda: inputs.read(reading, filtering.exog),
        lambda y, exog, **options: gt.fit_dynamic(y, model, exog, **options),
        lambda result: answers_of(result, asked, output.prob),
        keywords(fitting) | keywords(drawing),
    )
    facts = {
        "filter": repr(model),
        "cumulative": asked.cumulative,
        "filter_parameters": result.parameters.to_dict("index"),
        **_tail_facts(result.residual_fit(), output),
    }
    return Outcome(result, asked, findings, facts)


def backtest(
    reading: Reading, output: Output, filtering: Filtering, fitting: Fitting, plan: dict[str, Any]
) -> Outcome:
    model, levels = inputs.chosen_filter(filtering), _forecast_levels(output, fitting)
    y, exog = inputs.read(reading, filtering.exog)
    plan = plan | {"cumulative": filtering.cumulative} | keywords(fitting)
    result = gt.backtest(y, model, levels, exog=exog, prob=output.prob, **plan)
    facts = {
        **result.settings,
        # In JSON this has a row for each level, where the printed table has a column for each.
        "summary": result.summary().reset_index().to_dict("records"),
        "traffic_light": latest_zones(result).reset_index().to_dict("records"),
        "failures": result.failures.rename_axis("time").reset_index().to_dict("records"),
    }
    return Outcome(result, Asked(), answers_of(result, Asked(), output.prob), facts)


def sample(
    read: Callable[[], tuple[pd.Series, Any]],
    make_fit: Callable[..., Any],
    ask: Callable[[Any], Findings],
    options: dict[str, Any],
) -> tuple[Any, Findings]:
    is_nuts = options["sampler"] == "nuts"
    with progress_bar("Reading", total=3) as advance:
        data = read()
        if is_nuts:
            # A rehearsal refuses a bad question now, and not after the model has compiled.
            with warnings.catch_warnings(action="ignore"):
                ask(make_fit(*data, **options | {"sampler": "direct"}))
        advance("Compiling and sampling" if is_nuts else "Sampling")
        result = make_fit(*data, **options)
        advance("Summarising")
        return result, ask(result)


def evidence_of(result: Any) -> dict[str, Any]:
    """For the JSON, unless the record is all that there is."""
    table = getattr(result, "evidence", pd.DataFrame())
    return {"evidence": table.reset_index().to_dict("records")} if len(table) > 1 else {}


def _far_level(result: gt.Fit) -> float:
    chance = _DEFAULT_CHANCE
    while chance >= result.k / result.n:
        chance /= 10
    return 1 - chance if result.tail == "upper" else chance


def _forecast_levels(output: Output, fitting: Fitting) -> list[float]:
    return checked_levels(output.level or usual_levels(fitting.tail), fitting.tail).tolist()


def _tail_facts(result: gt.Fit, output: Output) -> dict[str, Any]:
    return {
        **{name: getattr(result, name) for name in _CHOSEN},
        "prior": str(result.prior or "default"),
        **asdict(result.sampling),
        "prob": output.prob,
        "mle": asdict(result.mle),
        # Their diagnostics need ArviZ, which takes seconds to import.
        "parameters": result.summary(output.prob).to_dict("index") if output.json else {},
    }
