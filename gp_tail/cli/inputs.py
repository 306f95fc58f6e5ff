"""The series, the regressors and the filter that the options describe."""

from contextlib import suppress
from dataclasses import replace
from typing import Any

import pandas as pd

import gp_tail as gt
from gp_tail.cli.options import Filtering, Known, Reading, keywords
from gp_tail.errors import TailError
from gp_tail.model.priors import as_prior

_TRANSFORMS = {"log-returns": gt.log_returns, "differences": gt.differences}
_IN_ONE = dict.fromkeys(("%", "percent", "per cent", "pct"), 100) | dict.fromkeys(
    ("bp", "bps", "basis points"), 10_000
)


def read(reading: Reading, regressors: list[str] | None = None) -> tuple[pd.Series, Any]:
    """With regressors, the rows after the series' last value are their future."""
    options = reader_options(reading)
    source, column, transform = reading.file, reading.column, reading.transform
    if not regressors:
        series, exog = gt.read_series(source, column, **options), None
    elif column is None:
        raise TailError("With --exog, name the series too, with --column.")
    else:
        frame = gt.read_frame(source, [column, *regressors], **options)
        if frame.shape[1] <= len(regressors):
            raise TailError("--column and each --exog must name a different column.")
        series, exog = frame.iloc[:, 0], frame.iloc[:, 1:]
        series = series.iloc[: len(series) - series.notna().to_numpy()[::-1].argmax()]
        if units := frame.attrs.get("column_units", {}).get(series.name):
            series.attrs["units"] = units
    if transform in _TRANSFORMS:
        series = _TRANSFORMS[transform](series)
    if transform == "log-returns" and reading.units is not None:
        # Returns are fractions, so to label them alone would be wrong by this factor.
        series *= _IN_ONE.get(reading.units.strip().lower(), 1)
    if reading.name is not None:
        series = series.rename(reading.name)
        series.attrs.pop("long_names", None)
    if reading.units is not None:
        series.attrs["units"] = reading.units
    return series, exog


def reader_options(reading: Reading) -> dict[str, Any]:
    """The keywords that `read_series` and `read_frame` share."""
    options = keywords(reading)
    for name in ("file", "column", "transform", "name", "units"):
        del options[name]
    options["where"] = _labels(reading.where or [])
    if options.pop("no_date"):
        if reading.date:
            raise TailError("Give --date or --no-date, not both.")
        options["date"] = False
    return options


def chosen_filter(filtering: Filtering) -> gt.Filter:
    if not any(given for name, given in vars(filtering).items() if name != "cumulative"):
        raise TailError("Name a filter, such as --arma 2,1 or --garch 1,1, or both.")
    seasonal: Any = _orders("--seasonal", filtering.seasonal or "0,0,0,0", "1,0,1,7")
    p, q = _orders("--arma", filtering.arma or "0,0", "2,1")
    mean = gt.ARMA(p, q, d=filtering.d, seasonal=seasonal)
    if filtering.garch is None:
        return mean
    p, q, o, *_ = *_orders("--garch", filtering.garch, "1,1", "1,1,1"), 0
    return gt.GARCH(p, q, o=o, mean=mean)


def _orders(flag: str, text: str, *examples: str) -> tuple[int, ...]:
    parts = [part.strip() for part in text.split(",")]
    counts = [example.count(",") + 1 for example in examples]
    if len(parts) not in counts or not all(part.isdecimal() for part in parts):
        raise TailError(f"{flag} takes whole numbers like {' or '.join(examples)}, not {text!r}.")
    return tuple(map(int, parts))


def _labels(pairs: list[str]) -> dict[str, str] | None:
    labels = dict(pair.split("=", 1) for pair in pairs if "=" in pair)
    if len(labels) < len(pairs):
        raise TailError(f"Each --where takes NAME=LABEL, once for each name, not {pairs}.")
    return labels or None


def with_known(options: dict[str, Any], known: Known, skew: str | None = None) -> dict[str, Any]:
    """A fit's options, with those for other evidence as the library takes them."""
    below: str | float | None = known.censor_below
    if known.censor_below is not None and below != "mgbt":
        below = numbers_in("--censor-below", known.censor_below, "a number, or mgbt")[0]
    given = [numbers_in("--level-prior", x, "YEARS,MEAN,SD", 3) for x in known.level_prior or ()]
    prior = options["prior"]
    if given or skew:
        regional = gt.Normal(*numbers_in("--skew", skew, "MEAN,SD", 2)) if skew else None
        levels = {years: gt.Normal(mean, sd) for years, mean, sd in given}
        prior = replace(as_prior(prior), return_levels=levels or None, skew=regional)
    limits = {"censor_above": known.censor_above, "censor_below": below}
    return options | limits | {"historical": known.historical, "prior": prior}


def numbers_in(flag: str, text: str, form: str, count: int = 1) -> list[float]:
    with suppress(ValueError):
        if len(numbers := list(map(float, text.split(",")))) == count:
            return numbers
    raise gt.TailError(f"{flag} takes {form}, not {text!r}.")
