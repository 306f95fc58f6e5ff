"""The number of exceedances and the block length, for a user who sets neither."""

import math

import numpy as np

from gp_tail.tail.clusters import indicator_autocorrelation
from gp_tail.tail.exceedances import Exceedances

_SHORTEST_BLOCK = 10


def choose_k(n: int) -> int:
    return round(2 * math.sqrt(n))


def choose_block(exceedances: Exceedances) -> int:
    """(1.5 d² n)^⅓, where d is the mean lag of the dependence between exceedances."""
    longest = max(exceedances.n // 10, 1)
    if longest <= _SHORTEST_BLOCK or exceedances.k == exceedances.n:
        return min(longest, _SHORTEST_BLOCK)
    correlation = indicator_autocorrelation(exceedances, longest - longest % 2)[1:]
    positive_pairs = np.logical_and.accumulate(correlation[::2] + correlation[1::2] > 0)
    correlation = correlation[: 2 * positive_pairs.sum()]
    mean_lag = 2 * (np.arange(1, correlation.size + 1) @ correlation) / (1 + 2 * correlation.sum())
    block = round((1.5 * mean_lag**2 * exceedances.n) ** (1 / 3))
    return int(min(max(block, _SHORTEST_BLOCK), longest))
