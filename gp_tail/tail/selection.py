"""The exceedances and the block length, for a user who sets neither."""

import math

import numpy as np

from gp_tail.arguments import Floats, Integers
from gp_tail.tail import rounding
from gp_tail.tail.blocks import block_covariances
from gp_tail.tail.clusters import Memory, memory_of
from gp_tail.tail.covariance import centring_factor
from gp_tail.tail.exceedances import Exceedances, exceedances_beyond, most_extreme_values

_SHORTEST_BLOCK = 10
_SEASONS_IN_A_BLOCK = 3
# Clustering raises k no further than this share of the series, past which bias takes over.
_LARGEST_RAISED_SHARE = 0.08


def top_exceedances(values: Floats, k: int, sign: int, times: Integers | None) -> Exceedances:
    """The k most extreme values, or as near to k as their ties allow."""
    falling = most_extreme_values(values, k + 1, sign)
    resolution = rounding.resolution_of(falling)
    if resolution or falling[k - 1] == falling[k]:
        more = most_extreme_values(values, min(8 * k, values.size), sign)
        resolution = resolution or rounding.resolution_of(more)
        edge = rounding.threshold_between(more, k, resolution) if resolution else None
        if edge is not None:
            beyond = exceedances_beyond(values, sign * edge, sign, times)
            return rounding.spread_out(beyond, resolution)
    return exceedances_beyond(values, sign * float(falling[k]), sign, times)


def choose_exceedances(values: Floats, sign: int, times: Integers | None) -> Exceedances:
    """2√n values, times the root of the size of their clusters."""
    fewest, most = round(2 * math.sqrt(values.size)), _LARGEST_RAISED_SHARE * values.size
    pilot = top_exceedances(values, fewest, sign, times)
    if fewest >= most:
        return pilot
    memory = memory_of(pilot)
    block = choose_block(pilot, memory)
    size = block_covariances(pilot, np.ones((pilot.k, 1)), block, memory)[0]
    size /= centring_factor(pilot.rate, block / pilot.n)
    k = round(min(fewest * math.sqrt(max(size, 1)), most))
    return pilot if k == fewest else top_exceedances(values, k, sign, times)


def choose_block(exceedances: Exceedances, memory: Memory) -> int:
    """(1.5 d² n)^⅓, where d is the dependence's mean lag; longer if it returns with a season."""
    n = exceedances.n
    block = round((1.5 * memory.mean_lag**2 * n) ** (1 / 3))
    block = min(max(block, _SHORTEST_BLOCK), n // 10)
    return max(block, min(_SEASONS_IN_A_BLOCK * memory.season, n // 4))
