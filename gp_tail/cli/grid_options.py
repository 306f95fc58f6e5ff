"""The options of `gp-tail grid` alone. Nothing here is slow to import."""

from dataclasses import dataclass
from enum import StrEnum
from functools import partial
from pathlib import Path
from typing import Annotated

import typer

from gp_tail.cli.options import Link

GridSampler = StrEnum("GridSampler", ["direct", "quadrature"])
Layout = StrEnum("Layout", ["statistics", "cf"])
_out, _tail, _change, _run = (
    partial(typer.Option, rich_help_panel=panel)
    for panel in ("The output", "The tail", "Trends and covariates", "Where it runs")
)


@dataclass
class Gridding:
    output: Annotated[Path, _out("--output", "-o", help="The NetCDF file to write.")]
    level: Annotated[
        list[float] | None, _out(help="A quantile level, such as 0.999; repeatable.")
    ] = None
    prob: Annotated[float, _out(help="The probability of each interval.")] = 0.95
    map: Annotated[
        Path | None, _out(help="Draw the rarest level or its risk ratio, as PNG, SVG or PDF.")
    ] = None
    sampler: Annotated[
        GridSampler | None, _tail(help="By default, maxima and large grids get quadrature.")
    ] = None
    draws: Annotated[int, _tail(help="The number of draws for each series.")] = 4000
    location: Annotated[
        str | None, _change(help="The location's formula, such as 'trend'.", metavar="FORMULA")
    ] = None
    scale: Annotated[str | None, _change(help="The formula of log sigma.", metavar="FORMULA")] = (
        None
    )
    link: Annotated[Link | None, _change(help="Whether the threshold or its log is linear.")] = None
    covariates: Annotated[
        Path | None, _change(help="A file of covariates, the same for every series.")
    ] = None
    at: Annotated[
        list[str] | None, _change(help="A year, a date, or date=2050,warming=2; repeatable.")
    ] = None
    versus: Annotated[
        str | None, _change(help="What to compare --at with, for each --value or else --years.")
    ] = None
    value: Annotated[
        list[float] | None, _out(help="A value whose rarity is wanted; repeatable.")
    ] = None
    maxima: Annotated[
        bool | None,
        _tail("--maxima/--no-maxima", help="Fit a GEV to annual maxima; by default if given them."),
    ] = None
    checkpoint: Annotated[
        Path | None,
        _run(help="A folder from which an interrupted run resumes.", metavar="FOLDER"),
    ] = None
    workers: Annotated[int | None, _run(help="Processes; by default one a core.")] = None
    scheduler: Annotated[
        str | None, _run(help="The address of a Dask scheduler.", metavar="tcp://HOST:PORT")
    ] = None
    layout: Annotated[
        Layout, _out(help="With cf, each statistic is a variable, as CDO and the like need.")
    ] = Layout.statistics
