"""The commands. Each imports its work when it runs, so that --help is quick."""

import os
import sys
from typing import Annotated, Any

import typer

import gp_tail
from gp_tail.cli.grid_options import Gridding
from gp_tail.cli.options import (
    Annual,
    Climate,
    Drawing,
    Filtering,
    Fitting,
    Joining,
    Known,
    Limits,
    Output,
    Periods,
    Raining,
    Reading,
    Scaling,
    Values,
    keywords,
    with_groups,
)
from gp_tail.cli.pooled_options import Pooling
from gp_tail.errors import TailError
from gp_tail.spelling import spelled_with

app = typer.Typer(add_completion=False, pretty_exceptions_enable=False)

Horizon = Annotated[int, typer.Option(help="The number of steps ahead.")]


def _show_version(asked: bool) -> None:
    if asked:
        print(gp_tail.__version__)
        raise typer.Exit


@app.callback()
def commands(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, help="Print the version.")
    ] = False,
) -> None:
    """How bad a rare event can get, with intervals that allow for clustered extremes."""


@app.command()
@with_groups
def fit(
    reading: Reading,
    fitting: Fitting,
    drawing: Drawing,
    output: Output,
    periods: Periods,
    values: Values,
    limits: Limits,
    known: Known,
    record_years: Annotated[
        float | None,
        typer.Option(
            help="For a file of peaks alone, the years in which they were collected.",
            rich_help_panel="The tail",
        ),
    ] = None,
) -> None:
    """Fit the tail of a series and report its extreme quantiles and return levels."""
    from gp_tail.cli import delivery, jobs

    delivery.run(
        jobs.fit, reading, output, fitting, drawing, periods, values, limits, known, record_years
    )


@app.command()
@with_groups
def nonstationary(
    reading: Reading,
    climate: Climate,
    scaling: Scaling,
    fitting: Fitting,
    drawing: Drawing,
    output: Output,
    periods: Periods,
    values: Values,
    limits: Limits,
) -> None:
    """Fit a tail that follows a trend, the seasons or other covariates."""
    from gp_tail.cli import covariates, delivery

    job = (
        "fit_nonstationary",
        keywords(scaling) | keywords(fitting) | keywords(limits),
        climate,
        drawing,
        periods,
        values,
    )
    delivery.run(covariates.fit_with_covariates, reading, output, *job)


@app.command()
@with_groups
def maxima(
    reading: Reading,
    climate: Climate,
    scaling: Scaling,
    annual: Annual,
    drawing: Drawing,
    output: Output,
    periods: Periods,
    values: Values,
    limits: Limits,
    known: Known,
    skew: Annotated[
        str | None,
        typer.Option(
            help="For lp3, the regional skew and its error.",
            metavar="MEAN,SD",
            rich_help_panel="Other evidence",
        ),
    ] = None,
) -> None:
    """Fit a distribution to annual maxima, or to those of a dated series."""
    from gp_tail.cli import covariates, delivery

    options = keywords(scaling) | keywords(annual) | keywords(limits)
    job = options, known, skew, climate, drawing, periods, values
    delivery.run(covariates.fit_maxima, reading, output, *job)


@app.command()
@with_groups
def durations(
    reading: Reading,
    raining: Raining,
    climate: Climate,
    scaling: Scaling,
    output: Output,
    values: Values,
) -> None:
    """Make a design table of rain, from a series or from its annual maxima by duration."""
    from gp_tail.cli import delivery
    from gp_tail.cli.durations import fit_durations

    delivery.run(fit_durations, reading, output, raining, climate, scaling, values)


@app.command()
@with_groups
def pooled(
    reading: Reading, pooling: Pooling, output: Output, periods: Periods, limits: Limits
) -> None:
    """Pool the sites in a table's columns, and predict sites that have no gauge."""
    from gp_tail.cli import delivery, pooled

    delivery.run(pooled.fit_pooled, reading, output, pooling, periods, limits)


@app.command()
@with_groups
def joint(
    reading: Reading, joining: Joining, drawing: Drawing, output: Output, periods: Periods
) -> None:
    """Give the chance that two series are extreme together, and for --years their contours."""
    from gp_tail.cli import delivery
    from gp_tail.cli.joint import fit_joint

    delivery.run(fit_joint, reading, output, joining, drawing, periods)


@app.command()
@with_groups
def forecast(
    reading: Reading,
    filtering: Filtering,
    fitting: Fitting,
    drawing: Drawing,
    output: Output,
    horizon: Horizon = 1,
    value: Annotated[
        list[float] | None,
        typer.Option(help="A limit, for the chance that each step or any passes it; repeatable."),
    ] = None,
) -> None:
    """Forecast the extreme quantiles of a series' next values."""
    from gp_tail.cli import delivery, jobs

    delivery.run(jobs.forecast, reading, output, filtering, fitting, drawing, horizon, value)


@app.command()
@with_groups
def backtest(
    reading: Reading,
    filtering: Filtering,
    fitting: Fitting,
    output: Output,
    window: Annotated[int, typer.Option(help="The number of rows in each fit.")],
    expanding: Annotated[bool, typer.Option("--expanding", help="Keep every past row.")] = False,
    refit: Annotated[int, typer.Option(help="The number of steps between refits.")] = 1,
    horizon: Horizon = 1,
    draws: Annotated[int, typer.Option(help="The number of draws in each fit.")] = 2000,
    workers: Annotated[int | None, typer.Option(help="Processes; by default one a core.")] = None,
) -> None:
    """Forecast each value from those before it, and score the forecasts."""
    from gp_tail.cli import delivery, jobs

    plan = {
        "window": window, "expanding": expanding, "refit": refit, "horizon": horizon,
        "draws": draws, "workers": workers,
    }  # fmt: skip
    delivery.run(jobs.backtest, reading, output, filtering, fitting, plan)


@app.command()
@with_groups
def grid(
    reading: Reading, fitting: Fitting, periods: Periods, limits: Limits, gridding: Gridding
) -> None:
    """Fit every cell of a NetCDF grid, or every column of a table, and write NetCDF."""
    from gp_tail.cli.grid import run

    run(reading, keywords(fitting) | keywords(limits), periods, gridding)


def main() -> None:
    try:
        group: Any = typer.main.get_command(app)
        options = (each for command in group.commands.values() for each in command.params)
        with spelled_with(frozenset(flag for each in options for flag in each.opts)):
            sys.exit(group(sys.argv[1:] or ["--help"], standalone_mode=False) or 0)
    except TailError as error:
        _stop(str(error), 1)
    except MemoryError:
        _stop("The memory ran out. Use fewer draws, or ask for less at a time.", 1)
    except OSError as error:
        # Python would try standard output again as it exits, and report that too.
        os.dup2(os.open(os.devnull, os.O_WRONLY), 1)
        _stop(f"A file or the output could not be written or read: {error}.", 1)
    except Exception as error:
        # typer's usage errors have no public base class in every version.
        if not hasattr(error, "format_message"):
            raise
        _stop(f"{error.format_message().rstrip('.')}. See --help.", 2)


def _stop(message: str, status: int) -> None:
    print("gp-tail:", *message.split(), file=sys.stderr)
    sys.exit(status)
