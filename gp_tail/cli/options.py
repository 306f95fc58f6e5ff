"""The options that several commands share. Nothing here is slow to import."""

import functools
import inspect
from collections.abc import Callable
from dataclasses import dataclass, is_dataclass
from enum import StrEnum
from pathlib import Path
from typing import Annotated, Any

import typer


class Transform(StrEnum):
    none = "none"
    log_returns = "log-returns"
    differences = "differences"


Tail = StrEnum("Tail", ["upper", "lower"])
Adjustment = StrEnum("Adjustment", ["calibrated", "cholesky", "none"])
YearsAdjustment = StrEnum("YearsAdjustment", ["calibrated", "none"])
Link = StrEnum("Link", ["identity", "log"])
PriorName = StrEnum(
    "PriorName",
    [
        "rainfall",
        "streamflow",
        "temperature",
        "wind",
        "waves",
        "returns",
        "flat",
        "jeffreys",
        "mdi",
    ],
)
Distribution = StrEnum("Distribution", ["gev", "gumbel", "glo", "lp3"])
Given = StrEnum("Given", ["depth", "intensity"])
Per = StrEnum("Per", ["year", "event", "observation"])
Sampler = StrEnum("Sampler", ["nuts", "direct"])


def _in_panel(panel: str) -> Callable[..., Any]:
    return lambda text, *names, **more: typer.Option(
        *names, help=text, rich_help_panel=panel, **more
    )


_file, _tail, _filter, _out = map(_in_panel, ("The file", "The tail", "The filter", "The output"))
_change, _known = _in_panel("Trends and covariates"), _in_panel("Other evidence")
_Prior = Annotated[
    PriorName | None,
    _tail(
        "The kind of record: rainfall, streamflow, temperature, wind, waves or returns. Or a "
        "vague prior: flat, jeffreys or mdi.",
        metavar="KIND",
    ),
]
_Seed = Annotated[int | None, _tail("Makes the draws repeatable.", "--seed")]


@dataclass
class Reading:
    file: Annotated[
        str, typer.Argument(help="A text, Excel, Parquet or NetCDF file, or - for stdin.")
    ]
    column: Annotated[str | None, _file("The column or variable, if several hold numbers.")] = None
    transform: Annotated[
        Transform, _file("log-returns or differences: turns levels into changes.", metavar="KIND")
    ] = Transform.none
    where: Annotated[
        list[str] | None,
        _file("Keep the rows or the grid point with this label; repeatable.", metavar="NAME=LABEL"),
    ] = None
    date: Annotated[list[str] | None, _file("The column of dates; repeat for its parts.")] = None
    no_date: Annotated[bool, _file("Read without dates.", "--no-date")] = False
    date_format: Annotated[str | None, _file("A strptime pattern, such as %d/%m/%Y.")] = None
    dayfirst: Annotated[
        bool | None, _file("Whether 01/02 is 1 February.", "--dayfirst/--monthfirst")
    ] = None
    timezone: Annotated[str | None, _file("The zone of local times, such as Europe/Zurich.")] = None
    repeats: Annotated[
        str | None, _file("For rows that share a time: keep, first, last, mean, sum, min or max.")
    ] = None
    missing: Annotated[list[str] | None, _file("A mark that means no value; repeatable.")] = None
    keep_sentinels: Annotated[bool, _file("Take -9999 as a value.", "--keep-sentinels")] = False
    decimal: Annotated[str | None, _file("The decimal mark.")] = None
    separator: Annotated[str | None, _file("The character between fields.")] = None
    skip: Annotated[int, _file("Lines to skip at the top.")] = 0
    encoding: Annotated[str | None, _file("The text encoding, such as cp1251.")] = None
    sheet: Annotated[str | None, _file("The Excel sheet.")] = None
    name: Annotated[str | None, _out("What to call the series, in place of its column.")] = None
    units: Annotated[
        str | None, _out("The units to show. With log-returns, % or bp also rescales them.")
    ] = None


@dataclass
class Fitting:
    """These are keywords of `fit`, `fit_dynamic` and `backtest` alike."""

    tail: Annotated[Tail, _tail("Large values or small ones.")] = Tail.upper
    k: Annotated[int | None, _tail("The number of exceedances.", "--k")] = None
    threshold: Annotated[
        float | None,
        _tail("The threshold, in place of --k. With a filter, it is for the residuals."),
    ] = None
    block: Annotated[int | None, _tail("The block length for clustering.")] = None
    adjustment: Annotated[Adjustment, _tail("calibrated, cholesky or none.", metavar="KIND")] = (
        Adjustment.calibrated
    )
    prior: _Prior = None
    random_seed: _Seed = None


@dataclass
class Climate:
    location: Annotated[
        str | None, _change("The location's formula, such as 'trend + season'.", metavar="FORMULA")
    ] = None
    covariates: Annotated[
        Path | None, _change("A file of covariates, if they are not columns of the series' own.")
    ] = None
    at: Annotated[
        list[str] | None,
        _change("A year, a season as in 2020-12/2021-02, or date=2050,warming=2; repeatable."),
    ] = None
    versus: Annotated[str | None, _change("The time to compare --at with, for each --value.")] = (
        None
    )


@dataclass
class Values:
    value: Annotated[list[float] | None, _out("A value whose rarity is wanted; repeatable.")] = None
    design_life: Annotated[
        int | None, _out("Give each --value's chance of being exceeded in so many years.")
    ] = None
    attachment: Annotated[
        list[float] | None, _out("The start of a layer whose annual loss is wanted; repeatable.")
    ] = None
    limit: Annotated[float | None, _out("The most that each layer pays at a time.")] = None


@dataclass
class Limits:
    """These are keywords of every fit but a forecast."""

    bound: Annotated[float | None, _tail("A physical limit, such as 0 for a low flow.")] = None
    year_start: Annotated[int | None, _tail("The month that starts a year, from 1 to 12.")] = None


@dataclass
class Scaling:
    scale: Annotated[str | None, _change("The formula of log sigma.", metavar="FORMULA")] = None
    link: Annotated[Link | None, _change("Whether the location or its log is linear.")] = None


@dataclass
class Annual:
    """These are keywords of `fit_maxima`."""

    tail: Annotated[Tail, _tail("Annual maxima or annual minima.")] = Tail.upper
    distribution: Annotated[
        Distribution, _tail("gev, gumbel, glo or lp3, which is log-Pearson III.", metavar="KIND")
    ] = Distribution.gev
    max_missing: Annotated[float, _tail("The share of a year's values that may be missing.")] = 0.1
    adjustment: Annotated[YearsAdjustment, _tail("none takes the years as independent.")] = (
        YearsAdjustment.calibrated
    )
    prior: _Prior = None
    random_seed: _Seed = None


@dataclass
class Raining:
    """All but the first four are keywords of `fit_durations`."""

    duration: Annotated[
        list[str] | None, _file("A duration to fit, such as 30min or 24h; repeatable.")
    ] = None
    years: Annotated[list[float] | None, _out("A return period in years; repeatable.")] = None
    answer_for: Annotated[
        list[str] | None, _out("A duration to answer for, if not those fitted; repeatable.")
    ] = None
    intensities: Annotated[bool, _out("Answer in intensities an hour.", "--intensities")] = False
    given: Annotated[Given | None, _file("What the file holds, if not depths.")] = None
    year_start: Annotated[int | None, _tail("The month that starts a year, from 1 to 12.")] = None
    max_missing: Annotated[float, _tail("The share of a year's values that may be missing.")] = 0.1
    adjustment: Annotated[YearsAdjustment, _tail("none takes the maxima as independent.")] = (
        YearsAdjustment.calibrated
    )
    prior: _Prior = None
    draws: Annotated[int, _tail("Draws in each chain.")] = 1000
    chains: Annotated[int, _tail("The number of chains.")] = 4
    random_seed: _Seed = None


@dataclass
class Joining:
    other: Annotated[str | None, _file("The second series' file, if it has its own.")] = None
    other_units: Annotated[
        str | None, _out("The second series' units, as --units is the first's.")
    ] = None
    other_column: Annotated[str | None, _file("The second series' column.")] = None
    window: Annotated[
        str | None, _tail("How far apart two values may be, in steps or as in 2d.")
    ] = None
    tail: Annotated[list[Tail] | None, _tail("Once for both series, or once for each.")] = None
    prior: Annotated[
        list[PriorName] | None,
        _tail("The kind of record, as in fit: once for both, or once for each.", metavar="KIND"),
    ] = None
    year_start: Annotated[int | None, _tail("The month that starts a year, from 1 to 12.")] = None
    random_seed: _Seed = None
    value: Annotated[
        list[str] | None, _out("A level for each series; repeatable.", metavar="FIRST,SECOND")
    ] = None
    design_life: Annotated[int | None, _out("Give the chance of both in so many years.")] = None


@dataclass
class Known:
    """What `fit` and `fit_maxima` can be told beside the record."""

    historical: Annotated[
        Path | None, _known("A table of periods (start, end, threshold) and floods (year, value).")
    ] = None
    censor_above: Annotated[float | None, _known("A limit at which large values stop.")] = None
    censor_below: Annotated[
        str | None, _known("A limit for low values, or for maxima mgbt.", metavar="LIMIT")
    ] = None
    level_prior: Annotated[
        list[str] | None, _known("A prior on a return level; repeatable.", metavar="YEARS,MEAN,SD")
    ] = None


@dataclass
class Drawing:
    sampler: Annotated[Sampler, _tail("direct needs no compiling.")] = Sampler.nuts
    draws: Annotated[int, _tail("Draws in each chain.")] = 1000
    chains: Annotated[int, _tail("The number of chains.")] = 4


@dataclass
class Periods:
    years: Annotated[list[float] | None, _out("A return period in years; repeatable.")] = None
    per: Annotated[
        Per | None,
        _out(
            "year: the level that a year exceeds with a chance of 1 in --years. event or "
            "observation: the level that one cluster, or one value, exceeds in that many years. "
            "By default it is year, and fit shows observation too.",
            metavar="KIND",
        ),
    ] = None
    per_year: Annotated[float | None, _out("Observations in a year, if the dates do not tell.")] = (
        None
    )


@dataclass
class Filtering:
    arma: Annotated[str | None, _filter("The orders of an ARMA mean.", metavar="P,Q")] = None
    d: Annotated[int, _filter("The number of differences.", "--d")] = 0
    seasonal: Annotated[str | None, _filter("Seasonal orders.", metavar="P,D,Q,PERIOD")] = None
    garch: Annotated[
        str | None, _filter("The orders of GARCH volatility; 1,1,1 is GJR.", metavar="P,Q[,O]")
    ] = None
    exog: Annotated[
        list[str] | None,
        _filter("A regressor's column; repeatable. Rows after the series give its future."),
    ] = None
    cumulative: Annotated[
        bool, _filter("Forecast the sum of the values up to --horizon.", "--cumulative")
    ] = False


@dataclass
class Output:
    level: Annotated[
        list[float] | None,
        _out("A quantile level, such as 0.999, or 0.001 in a lower tail; repeatable."),
    ] = None
    prob: Annotated[float, _out("The probability of each interval.")] = 0.95
    json: Annotated[bool, _out("Print JSON in place of text.", "--json")] = False
    save: Annotated[Path | None, _out("Save the result as NetCDF, for gp_tail.load.")] = None
    report: Annotated[Path | None, _out("Write one HTML page with tables and plots.")] = None


def keywords(group: Any) -> dict[str, Any]:
    """A group's options as the library takes them."""
    return {name: str(x) if isinstance(x, StrEnum) else x for name, x in vars(group).items()}


def with_groups(command: Callable[..., None]) -> Callable[..., None]:
    """Show typer the fields of each dataclass argument, and hand the command the dataclasses."""
    groups: dict[str, Any] = {}
    flat: list[inspect.Parameter] = []
    for name, parameter in inspect.signature(command).parameters.items():
        if is_dataclass(parameter.annotation):
            groups[name] = parameter.annotation
            flat += inspect.signature(groups[name]).parameters.values()
        else:
            flat.append(parameter)

    @functools.wraps(command, assigned=("__name__", "__doc__"))
    def run(**given: Any) -> None:
        made = {
            name: group(**{field: given.pop(field) for field in group.__dataclass_fields__})
            for name, group in groups.items()
        }
        command(**made, **given)

    signature = inspect.Signature([each.replace(kind=each.KEYWORD_ONLY) for each in flat])
    run.__signature__ = signature  # type: ignore[attr-defined]
    run.__annotations__ = {each.name: each.annotation for each in flat}
    return run
