"""What each command works out."""

import warnings
from collections.abc import Callable
from dataclasses import asdict
from typing import Any, NamedTuple

import pandas as pd

import gp_tail as gt
from gp_tail.arguments import positive_number
from gp_tail.cli import inputs
from gp_tail.cli.levels import Table, kind_to_plot, return_levels
from gp_tail.cli.options import Drawing, Filtering, Fitting, Output, Periods, Reading, keywords
from gp_tail.risk.levels import Per, checked_levels
from gp_tail.terminal import progress_bar

_DEFAULT_CHANCE = 0.001
_FORECAST_CHANCES = (0.01, 0.001)
_CHOSEN = ("tail", "n", "k", "threshold", "block", "effective_k", "extremal_index", "adjustment")


class Outcome(NamedTuple):
    """`tables` are by their key in JSON. `pictures` are the arguments of a `Picture`."""

    result: Any
    facts: dict[str, Any]
    tables: dict[str, Table]
    pictures: list[Any]


def fit(
    reading: Reading,
    output: Output,
    fitting: Fitting,
    drawing: Drawing,
    periods: Periods,
    bound: float | None,
    record_years: float | None,
) -> Outcome:
    if periods.per_year is not None:
        positive_number("--per-year", periods.per_year)
    if periods.per is not None and not (periods.years or output.report):
        raise gt.TailError("--per says which return levels to give, so give --years too.")

    def ask(result: gt.Fit) -> dict[str, Table]:
        quantiles = result.quantile(output.level or _far_level(result), output.prob)
        tables = return_levels(result, periods, output.prob)
        return tables | {"quantiles": Table("Quantiles", quantiles)}

    def fit_tail(y: pd.Series, _: Any, **options: Any) -> gt.Fit:
        return gt.fit(y, bound=bound, record_years=record_years, **options)

    result, tables = sample(
        lambda: inputs.read(reading), fit_tail, ask, keywords(fitting) | keywords(drawing)
    )
    facts = _tail_facts(result, output) | ({} if bound is None else {"bound": bound})
    if "return_levels" in tables and (output.json or periods.per):
        facts["per"] = str(periods.per or "observation")
    per = kind_to_plot(result, periods) if output.report else "observation"
    return Outcome(result, facts, tables, _tail_pictures(result, output, periods.per_year, per))


def forecast(
    reading: Reading,
    output: Output,
    filtering: Filtering,
    fitting: Fitting,
    drawing: Drawing,
    horizon: int,
) -> Outcome:
    model, levels = inputs.chosen_filter(filtering), _forecast_levels(output, fitting)

    cumulative, of = filtering.cumulative, ""
    if horizon > 1:
        of = " of the sum up to each step" if cumulative else " of each single step"

    def ask(result: gt.DynamicFit) -> dict[str, Table]:
        quantiles, shortfalls = (
            measure(levels, horizon, prob=output.prob, cumulative=cumulative)
            for measure in (result.forecast, result.expected_shortfall)
        )
        return {
            "quantiles": Table(f"Quantiles{of}", quantiles),
            "expected_shortfall": Table(f"Expected shortfall{of}", shortfalls),
        }

    def fit_dynamic(y: pd.Series, exog: Any, **options: Any) -> gt.DynamicFit:
        return gt.fit_dynamic(y, model, exog, **options)

    result, tables = sample(
        lambda: inputs.read(reading, filtering.exog),
        fit_dynamic,
        ask,
        keywords(fitting) | keywords(drawing),
    )
    facts = {
        "filter": repr(model),
        "cumulative": cumulative,
        "filter_parameters": result.parameters.to_dict("index"),
        **_tail_facts(result.residual_fit(), output),
    }
    pictures = [
        (
            "The forecast.",
            lambda ax: gt.plot.forecast(
                result, levels, horizon, None, output.prob, cumulative=cumulative, ax=ax
            ),
        ),
        (
            "The same quantiles in the past, in sample.",
            lambda ax: gt.plot.conditional_quantile(result, levels, 1, output.prob, ax=ax),
        ),
        *_tail_pictures(result, output),
    ]
    return Outcome(result, facts, tables, pictures)


def backtest(
    reading: Reading, output: Output, filtering: Filtering, fitting: Fitting, plan: dict[str, Any]
) -> Outcome:
    model, levels = inputs.chosen_filter(filtering), _forecast_levels(output, fitting)
    y, exog = inputs.read(reading, filtering.exog)
    plan = plan | {"cumulative": filtering.cumulative} | keywords(fitting)
    result = gt.backtest(y, model, levels, exog=exog, prob=output.prob, **plan)
    facts = {
        **result.settings,
        "summary": result.summary().reset_index().to_dict("records"),
        "traffic_light": result._latest_zones.reset_index().to_dict("records"),
        "failures": result.failures.rename_axis("time").reset_index().to_dict("records"),
    }
    caption = "Each forecast used only the values before it."
    return Outcome(result, facts, {}, [(caption, lambda ax: gt.plot.backtest(result, ax=ax))])


def sample(
    read: Callable[[], tuple[pd.Series, Any]],
    make_fit: Callable[..., Any],
    ask: Callable[[Any], dict[str, Table]],
    options: dict[str, Any],
) -> tuple[Any, dict[str, Table]]:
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


def _far_level(result: gt.Fit) -> float:
    chance = _DEFAULT_CHANCE
    while chance >= result.k / result.n:
        chance /= 10
    return 1 - chance if result.tail == "upper" else chance


def _forecast_levels(output: Output, fitting: Fitting) -> list[float]:
    usual = [1 - chance if fitting.tail == "upper" else chance for chance in _FORECAST_CHANCES]
    return checked_levels(output.level or usual, fitting.tail).tolist()


def _tail_facts(result: gt.Fit, output: Output) -> dict[str, Any]:
    return {
        **{name: getattr(result, name) for name in _CHOSEN},
        "prior": result.prior or "default",
        **asdict(result.sampling),
        "prob": output.prob,
        "mle": asdict(result.mle),
        # Their diagnostics need ArviZ, which takes seconds to import.
        "parameters": result.summary(output.prob).to_dict("index") if output.json else {},
    }


def _tail_pictures(
    result: Any, output: Output, per_year: float | None = None, per: Per = "observation"
) -> list[Any]:
    if not output.report:
        return []
    from gp_tail.report.contents import tail_pictures

    return tail_pictures(result, per_year, output.prob, per)
