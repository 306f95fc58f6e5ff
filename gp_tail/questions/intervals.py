"""Medians and credible intervals of draws, some of which may be infinite."""

from typing import Final, Literal, TypeAlias, get_args

import numpy as np

from gp_tail import arviz_compat
from gp_tail.arguments import Floats, one_of, probability

Interval: TypeAlias = Literal["equal-tailed", "hdi"]
INTERVALS = get_args(Interval)
EQUAL_TAILED: Final = "equal-tailed"
COLUMNS = ("median", "lower", "upper")
_STANDS_FOR_INFINITY = 1e300


def summarise(draws: Floats, prob: float, interval: str = "equal-tailed") -> Floats:
    """A row of `COLUMNS` for each leading entry of `draws`."""
    prob = probability("prob", prob)
    ordered = np.sort(draws.reshape(len(draws), -1), axis=1)
    table = _quantiles(ordered, np.array([0.5, (1 - prob) / 2, (1 + prob) / 2]))
    if one_of("interval", interval, INTERVALS) == "hdi":
        capped = ordered.clip(-_STANDS_FOR_INFINITY, _STANDS_FOR_INFINITY)
        ends = np.array([arviz_compat.hdi(row, prob) for row in capped])
        ends = np.where(np.abs(ends) < _STANDS_FOR_INFINITY, ends, np.copysign(np.inf, ends))
        # Where infinite draws cannot be left out, no interval is shorter than another.
        bounded = np.isfinite(ends).all(axis=1)
        table[bounded, 1:] = ends[bounded]
    return table


def _quantiles(ordered: Floats, levels: Floats) -> Floats:
    """As `np.quantile`, which would give NaN beside an infinite draw."""
    place = levels * (ordered.shape[1] - 1)
    below, above = ordered[:, np.floor(place).astype(int)], ordered[:, np.ceil(place).astype(int)]
    with np.errstate(invalid="ignore"):
        between = below + (place % 1) * (above - below)
    return np.where(np.isinf(below), below, np.where(np.isinf(above), above, between))
