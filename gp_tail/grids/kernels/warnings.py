"""Whether `warnings` would warn of a series, or `rounding` would find it rounded."""

import math

import numpy as np

from gp_tail.arguments import Floats, Integers
from gp_tail.grids.kernels.clustering import Clustering, block_shares
from gp_tail.grids.kernels.compiling import kernel, shared
from gp_tail.tail import checks, rounding, warnings

shared(warnings.wanders, warnings.trends, checks.bunching_of)


@kernel
def may_be_rounded(falling: Floats) -> bool:
    """It takes the largest of the gaps that `resolution_of` chooses among, and so misses none."""
    typical, step, seen = falling[falling.size // 8] - falling[-1], 0.0, 0
    for place in range(falling.size - 1, 0, -1):
        gap = falling[place - 1] - falling[place]
        if gap > 1e-4 * typical and seen < 9:
            step, seen = max(step, gap), seen + 1
    ties = 0
    for place in range(1, falling.size):
        ties += falling[place - 1] - falling[place] <= rounding.NOISE * step
    return ties >= rounding.FEWEST_TIES * (falling.size - 1)


@kernel
def changes(thinned: Floats, order: Integers, found: Clustering, n: int) -> bool:
    """`order` sorts the thinned values."""
    size, ranks, first = thinned.size, np.empty(thinned.size), 0
    for place in range(1, size + 1):
        if place == size or thinned[order[place]] != thinned[order[first]]:
            for tied in range(first, place):
                ranks[order[tied]] = (first + place - size) / 2
            first = place
    spread, steps, moment = 0.0, 0.0, 0.0
    for at in range(size):
        spread, moment = spread + ranks[at] ** 2, moment + ranks[at] * at
        steps += (ranks[at] - ranks[max(at - 1, 0)]) ** 2
    trend = moment / math.sqrt(spread * size * (size**2 - 1.0) / 12)
    if warnings.wanders(1 - steps / (2 * spread), size) or warnings.trends(trend, size):
        return True

    counts = np.zeros(checks.STRETCHES)
    for at in found.positions:
        counts[at * checks.STRETCHES // n] += 1
    distance, scale = checks.bunching_of(counts, found.echo)
    return distance > max(warnings.LARGEST_BUNCHING, warnings.LARGEST_BUNCHING_BY_CHANCE * scale)


@kernel
def misfits(relative: Floats, gamma: float, sigma: float, r: float) -> bool:
    """`relative` has the excesses in falling order."""
    k, total = relative.size, 0.0
    for rank in range(k):
        hazard = math.log1p(gamma * relative[rank] / sigma) / gamma
        total += (2 * rank + 1) * hazard - (2 * (k - rank) - 1) * math.log(-math.expm1(-hazard))
    return total / k - k > warnings.LARGEST_MISFIT * r


@kernel
def clusters_in_doubt(found: Clustering, n: int, r: float) -> bool:
    k, block = found.positions.size, found.block
    # With no cycle and no echo, centring is all that parts the plug-in from the size.
    plug_in = found.size * (1 - k / n) * (1 - block / n)
    if found.cycles or found.season:
        plug_in = block_shares(found.positions, n, np.empty(0), block, block, 0.0)[1]
    return (
        k / r < warnings.FEWEST_CLUSTERS
        or found.season >= block
        or found.mean_lag > max(warnings.LARGEST_BLOCK_BIAS * block, 1.0)
        or plug_in < warnings.TOO_REGULAR * (1 - k / n)
        or found.size < 1e-6
    )
