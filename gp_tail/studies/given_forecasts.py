"""Another model's forecasts, lined up with what happened."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from gp_tail.arguments import probability, read_only, whole_number
from gp_tail.errors import DataWarning, TailError, warn_all
from gp_tail.fits.forecasts.horizons import Lead
from gp_tail.series.alignment import aligned, as_table
from gp_tail.series.conversion import convert, counted_once, only_column
from gp_tail.series.record import Record
from gp_tail.studies.scores import Outcomes
from gp_tail.typing import SeriesLike

_FEWEST_TO_JUDGE = 20


def score_forecasts(
    observed: SeriesLike,
    forecasts: SeriesLike,
    level: float,
    *,
    shortfall: SeriesLike | None = None,
    horizon: int = 1,
) -> pd.Series:
    """A backtest's scores for any other model's forecasts of a quantile.

    Parameters
    ----------
    observed, forecasts : Series, array_like or DataArray
        If both have an index, each forecast is scored against the value with its label. An array
        follows the order in which the other one is given.
    level : float
        The level of the quantile. One below ½ is taken to be in the lower tail.
    shortfall : Series, array_like or DataArray, optional
        The forecasts of the expected shortfall, in the series' own sign.
    horizon : int, default 1
        How many steps ahead the forecasts were made, so that the tests allow for their overlap.

    Returns
    -------
    Series
        The counts, tests and scores that `Backtest.summary` describes.

    See Also
    --------
    Backtest.from_forecasts : The same scores, with sums, plots and comparisons.

    Examples
    --------
    >>> import gp_tail as gt
    >>> int(gt.score_forecasts([1, 5, 2, 7], [4, 4, 4, 4], 0.9)["exceedances"])
    2
    """
    level, lead = probability("level", level), Lead(whole_number("horizon", horizon, 1))
    return pd.Series(paired(observed, forecasts, shortfall, level, lead)[1].summary(), name=level)


def paired(
    observed: Any, forecasts: Any, shortfall: Any, level: float, lead: Lead
) -> tuple[Record, Outcomes]:
    """What was forecast, with its times, and the forecasts beside it. Warnings are issued."""
    if lead.cumulative:
        observed = _sums(observed, lead)
    inputs = {"observed": observed, "forecasts": forecasts}
    if shortfall is not None:
        inputs["shortfall"] = shortfall
    tables = {name: as_table(data, name) for name, data in inputs.items()}
    actual, made = tables["observed"], tables["forecasts"]
    # Forecasts may cover only some of the values, and then their own times are the ones scored.
    by_forecast = made.labelled and not (
        actual.labelled and actual.frame.index.equals(made.frame.index)
    )
    first = "forecasts" if by_forecast else "observed"
    series = convert(inputs[first], every_row=True)
    of = "the forecasts" if by_forecast else "the observed values"
    rows = pd.DataFrame({first: series.record.rows})
    for name, table in tables.items():
        if name != first:
            beside = table._replace(frame=aligned(table, series, name, of))
            rows[name] = only_column(beside).to_numpy()
    # A row is a repeat only if both of its numbers are, so each pair is given a code of its own.
    codes = rows.groupby(["observed", "forecasts"], sort=False).ngroup().to_numpy(dtype=np.float64)
    counted, kept = counted_once(replace(series.record, rows=codes))
    columns = {
        name: x.to_numpy() for name, x in (rows if kept is None else rows.iloc[kept]).items()
    }
    outcomes = Outcomes(
        columns["observed"], columns["forecasts"], columns.get("shortfall"), level=level,
        sign=1 if level >= 0.5 else -1, horizon=lead.steps,
    )  # fmt: skip
    _check_shortfall(outcomes, counted.index)
    warnings = (*counted.warnings, *_warnings_about_sign(outcomes))
    warn_all(warnings)
    title = getattr(observed, "name", None)
    record = Record(
        read_only(outcomes.observed.copy()), counted.index, None if title is None else str(title)
    )
    record = record.described_by(getattr(observed, "attrs", {}))
    return replace(record, warnings=warnings), outcomes


def _sums(observed: Any, lead: Lead) -> Any:
    series = convert(observed, every_row=True)
    record, kept = counted_once(series.record)
    if kept is not None:
        raise TailError("Some rows of the series are repeated, and would be summed twice.")
    sums = replace(record, rows=lead.targets(record.rows))
    return sums.to_series() if series.labelled else sums.rows


def _warnings_about_sign(outcomes: Outcomes) -> Iterator[DataWarning]:
    """A desk quotes a loss as a positive number, which nearly every return then falls below."""
    count, exceeded = outcomes.known.sum(), (outcomes.excess > 0).sum()
    if outcomes.chance <= 0.25 and count >= _FEWEST_TO_JUDGE and exceeded > 0.75 * count:
        yield DataWarning(
            f"The forecasts were exceeded {exceeded:,} times in {count:,}, where "
            f"{outcomes.chance * count:,.1f} were expected. Check their level and their sign: a "
            "quantile has the series' own sign, so the 99% value at risk of returns is negative, "
            "and its level is 0.01."
        )


def _check_shortfall(outcomes: Outcomes, times: pd.Index) -> None:
    if outcomes.shortfall is None:
        return
    missing = outcomes.known & np.isnan(outcomes.shortfall)
    if missing.any():
        raise TailError(f"There is a quantile but no shortfall at {times[missing.argmax()]}.")
    with np.errstate(invalid="ignore"):
        inside = outcomes.sign * (outcomes.shortfall - outcomes.quantile) < 0
    if inside.any():
        row, side = inside.argmax(), "above" if outcomes.sign > 0 else "below"
        raise TailError(
            f"At level {outcomes.level:g} a shortfall must lie {side} its quantile, but at "
            f"{times[row]} they are {outcomes.shortfall[row]:.6g} and "
            f"{outcomes.quantile[row]:.6g}. Give both in the series' own sign."
        )
