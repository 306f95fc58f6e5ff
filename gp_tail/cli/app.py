"""The commands and their options."""

import sys
import warnings
from enum import Enum
from pathlib import Path
from typing import Annotated

import typer

import gp_tail as gt
from gp_tail.arguments import finite_numbers, probability
from gp_tail.cli import output
from gp_tail.risk.levels import depth_of_levels
from gp_tail.terminal import progress_bar

app = typer.Typer(add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False)

_DEFAULT_CHANCE = 0.001


class Tail(Enum):
    upper = "upper"
    lower = "lower"


class Transform(Enum):
    none = "none"
    log_returns = "log-returns"
    differences = "differences"


class Adjustment(Enum):
    calibrated = "calibrated"
    cholesky = "cholesky"
    none = "none"


class Sampler(Enum):
    nuts = "nuts"
    direct = "direct"


_TRANSFORMS = {Transform.log_returns: gt.log_returns, Transform.differences: gt.differences}


def _show_version(asked: bool) -> None:
    if asked:
        print(gt.__version__)
        raise typer.Exit


@app.callback()
def commands(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, help="Print the version.")
    ] = False,
) -> None:
    """How bad a rare event can get, with intervals that allow for clustered extremes."""


@app.command()
def fit(
    file: Annotated[Path, typer.Argument(help="A CSV file with a header row.")],
    column: Annotated[str | None, typer.Option(help="The column, if several are numeric.")] = None,
    transform: Annotated[
        Transform, typer.Option(help="Turn levels into changes.")
    ] = Transform.none,
    tail: Annotated[Tail, typer.Option(help="Large values or small ones.")] = Tail.upper,
    k: Annotated[int | None, typer.Option("--k", help="The number of exceedances.")] = None,
    threshold: Annotated[float | None, typer.Option(help="The threshold, in place of --k.")] = None,
    block: Annotated[int | None, typer.Option(help="The block length for clustering.")] = None,
    level: Annotated[
        list[float] | None,
        typer.Option(help="A quantile level; repeatable. Default 0.999, or 0.001 in a lower tail."),
    ] = None,
    years: Annotated[
        list[float] | None, typer.Option(help="A return period in years; repeatable.")
    ] = None,
    per_year: Annotated[
        float | None, typer.Option(help="Observations in a year, if the dates do not tell.")
    ] = None,
    prob: Annotated[float, typer.Option(help="The probability of each interval.")] = 0.95,
    adjustment: Annotated[
        Adjustment, typer.Option(help="How to allow for dependence.")
    ] = Adjustment.calibrated,
    sampler: Annotated[Sampler, typer.Option(help="direct needs no compiling.")] = Sampler.nuts,
    draws: Annotated[int, typer.Option(help="Draws in each chain.")] = 1000,
    chains: Annotated[int, typer.Option(help="The number of chains.")] = 4,
    seed: Annotated[int | None, typer.Option(help="Makes the draws repeatable.")] = None,
    json: Annotated[bool, typer.Option("--json", help="Print JSON in place of text.")] = False,
) -> None:
    """Fit the tail of a series and report its extreme quantiles."""
    probability("--prob", prob)
    with progress_bar("Reading", total=3) as advance, warnings.catch_warnings():
        # The fit keeps its warnings, and the report shows them.
        warnings.simplefilter("ignore", gt.TailWarning)
        series = gt.read_series(file, column)
        if transform in _TRANSFORMS:
            series = _TRANSFORMS[transform](series)
        estimate = gt.estimate(series, k, threshold, block, tail.value, adjustment.value)
        levels = level or [_default_level(estimate)]
        # Refuse a bad level now, and not after the model has compiled.
        depth_of_levels(estimate.exceedances, finite_numbers("--level", levels))

        advance("Compiling and sampling" if sampler is Sampler.nuts else "Sampling")
        result = gt.fit(
            series, k, threshold, block, tail.value, adjustment.value,
            sampler=sampler.value, draws=draws, chains=chains, random_seed=seed,
        )  # fmt: skip

        advance("Summarising")
        tables = {"quantiles": result.quantile(levels, prob)}
        if years:
            tables["return_levels"] = result.return_level(years, per_year, prob)
        report = (output.fit_as_json if json else output.fit_as_text)(result, tables, prob)
    print(report)


def _default_level(estimate: gt.Estimate) -> float:
    chance = _DEFAULT_CHANCE
    while chance >= estimate.exceedances.rate:
        chance /= 10
    return 1 - chance if estimate.exceedances.sign > 0 else chance


def main() -> None:
    try:
        app()
    except gt.TailError as error:
        sys.exit(f"gp-tail: {error}")
