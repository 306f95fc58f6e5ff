"""Values that are known only to lie beyond a limit, or short of one."""

from dataclasses import replace
from functools import lru_cache
from typing import Any

import numpy as np
import pandas as pd

from gp_tail.arguments import Floats, finite_number, read_only
from gp_tail.errors import TailError
from gp_tail.series.containers import floats_of, is_one_value
from gp_tail.series.conversion import Converted
from gp_tail.series.record import Record
from gp_tail.spelling import keyword, option

GRUBBS_BECK = "mgbt"
# Bulletin 17C's levels for the sweep outwards from the median, and for that in from the least.
_OUTWARDS, _INWARDS = 0.005, 0.10
_SAMPLES, _LARGEST_TABLE = 40_000, 2**21


def censored(given: Converted, name: str, limit: Any) -> Record:
    """`name` is the option that gave the limit, or a limit for each value."""
    record = given.record
    if limit is None:
        return record
    if is_one_value(limit):
        return with_limits(record, name, finite_number(keyword(name), limit))
    labels = given.given
    if isinstance(limit, pd.Series) and given.labelled and not limit.index.equals(labels):
        if not limit.index.is_unique or not labels.isin(limit.index).all():
            raise TailError(f"{keyword(name)} lacks some of the series' labels, or repeats them.")
        limit = limit.reindex(labels)
    limits = floats_of(pd.Series(np.ravel(limit), name=name))
    if limits.size != len(labels):
        raise TailError(
            f"{keyword(name)} has {limits.size:,} limits for {len(labels):,} values. Give one "
            "limit, or one for each value, with NaN where there is none."
        )
    return with_limits(record, name, limits[given.places])


def with_limits(record: Record, name: str, limits: Floats | float) -> Record:
    lower, upper = record.ends
    if name == "censor_above":
        is_hidden = record.rows >= limits
        ends = (
            np.where(is_hidden, np.fmin(lower, limits), lower),
            np.where(is_hidden, np.inf, upper),
        )
    else:
        # A threshold for low floods is the least one that is kept, unless others stop on it.
        is_floor = np.count_nonzero(record.rows == limits) > 1 and not (record.rows < limits).any()
        is_hidden = record.rows <= limits if is_floor else record.rows < limits
        ends = (
            np.where(is_hidden, -np.inf, lower),
            np.where(is_hidden, np.fmax(upper, limits), upper),
        )
    return replace(record, ranges=read_only(np.array(ends))) if is_hidden.any() else record


def low_flood_threshold(peaks: Floats) -> float:
    """The least flood that the multiple Grubbs-Beck test keeps (Cohn and others, 2013).

    Each of the lower half of the logarithms is set against the mean and the spread of those above
    it. The chance of so low a value among normal ones is simulated, in the same way in every run.
    """
    if peaks.min() < 0:
        raise TailError(
            f"{option('censor_below', GRUBBS_BECK)} needs values that are not negative."
        )
    rising = np.sort(peaks)
    zeros = int(np.count_nonzero(rising == 0))
    if zeros == rising.size:
        return 0.0
    logs = np.log(np.where(rising > 0, rising, rising[zeros] / 1e10))
    with np.errstate(all="ignore"):
        chances = (_null_statistics(rising.size) <= _statistics(logs[None])).mean(axis=0)
    outwards = np.flatnonzero(chances < _OUTWARDS).max(initial=-1) + 1
    inwards = np.append(chances >= _INWARDS, True).argmax()
    return float(rising[max(int(outwards), int(inwards), zeros)])


def _statistics(rising: Floats) -> Floats:
    size = rising.shape[1]
    falling = rising[:, ::-1] - rising[:, size // 2, None]
    counts = np.arange(size - 1, size - 1 - size // 2, -1)
    sums, squares = (x.cumsum(axis=1)[:, counts - 1] for x in (falling, falling**2))
    variances = (squares - sums**2 / counts) / (counts - 1)
    return (falling[:, counts] - sums / counts) / np.sqrt(variances)


@lru_cache(maxsize=1)
def _null_statistics(size: int) -> Floats:
    count = min(_SAMPLES, max(5 * _LARGEST_TABLE // size, 2000))
    return _statistics(np.sort(np.random.default_rng(0).standard_normal((count, size))))
