"""The exceedances, for a user who gives k or nothing."""

import math
from collections.abc import Callable

from gp_tail.arguments import Floats, Integers
from gp_tail.tail import rounding
from gp_tail.tail.exceedances import Exceedances, exceedances_beyond, most_extreme_values

# Clustering raises k no further than this share of the series, past which bias takes over.
LARGEST_RAISED_SHARE = 0.08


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


def choose_exceedances(
    values: Floats, sign: int, times: Integers | None, cluster_size: Callable[[Exceedances], float]
) -> Exceedances:
    """2√n values, times the root of the size of their clusters."""
    fewest = pilot_k(values.size)
    pilot = top_exceedances(values, fewest, sign, times)
    if fewest >= LARGEST_RAISED_SHARE * values.size:
        return pilot
    k = raised_k(values.size, cluster_size(pilot))
    return pilot if k == fewest else top_exceedances(values, k, sign, times)


def pilot_k(n: int) -> int:
    return round(2 * math.sqrt(n))


def raised_k(n: int, cluster_size: float) -> int:
    raised = min(pilot_k(n) * math.sqrt(max(cluster_size, 1.0)), LARGEST_RAISED_SHARE * n)
    return max(round(raised), pilot_k(n))
