"""The twins of `clustering`, `blocks` and `fading`."""

from typing import NamedTuple

import numpy as np

from gp_tail.arguments import Floats, Integers
from gp_tail.grids.kernels import clusters, seasons
from gp_tail.grids.kernels.compiling import kernel, shared
from gp_tail.grids.kernels.seasons import Calendar
from gp_tail.tail import fading
from gp_tail.tail.clustering import automatic_block
from gp_tail.tail.clusters import memory_of
from gp_tail.tail.covariance import centring_factor

shared(automatic_block, centring_factor, memory_of, fading.least_size, fading.size_from)


class Clustering(NamedTuple):
    """`echo` is the memory's. `shares` has each exceedance's share of the cluster size r."""

    positions: Integers
    cycles: int
    correlations: Floats
    mean_lag: float
    season: int
    echo: float
    oscillates: bool
    block: int
    shares: Floats
    size: float


@kernel
def clustering_of(positions: Integers, n: int, calendar: Calendar, given: int) -> Clustering:
    """`given` is the user's block, or 0."""
    cycles = seasons.clear_cycles(positions, calendar, 1.0)
    while True:
        relative = seasons.relative_chances(positions, calendar, cycles)
        correlations = clusters.correlations_of(positions, n, relative)
        mean_lag, season, echo, oscillates = memory_of(correlations, positions.size, n, True)
        block = given if given else automatic_block(n, mean_lag, season)
        shares, size = block_shares(positions, n, relative, block, season, echo)
        factor = _centring(positions.size, n, relative, block, calendar, cycles)
        clear = cycles & seasons.clear_cycles(positions, calendar, size / factor)
        if clear == cycles:
            for place in range(shares.size):
                shares[place] /= factor
            return Clustering(
                positions, cycles, correlations, mean_lag, season, echo, oscillates, block, shares,
                size / factor,
            )  # fmt: skip
        cycles = clear


@kernel
def block_shares(
    positions: Integers, n: int, relative: Floats, length: int, season: int, echo: float
) -> tuple[Floats, float]:
    """Numbers whose products with any weights add up to `block_covariances`, and their sum."""
    if season >= length:
        season, echo = 0, 0.0
    counts, chances, end = np.empty(n + 1), np.empty(n + 1), n - length + 1
    for count in range(positions.size + 1):
        start = positions[count - 1] + 1 if count else 0
        counts[start : positions[count] + 1 if count < positions.size else n + 1] = count
    chance = 0.0
    for at in range(relative.size):
        chances[at], chance = chance, chance + relative[at]
    for at in range(relative.size, n + 1):
        chances[at] = chance if relative.size else at
    chances, observations = _block_sums(chances, length, season, echo)
    counts, expected = (
        _block_sums(counts, length, season, echo)[0],
        observations * positions.size / n,
    )

    blocks, found, observed, both, squares = end - season, 0.0, 0.0, 0.0, 0.0
    for at in range(blocks):
        found, observed = found + counts[at], observed + chances[at]
        both, squares = both + counts[at] * chances[at], squares + chances[at] ** 2
    mean = found / observed
    offset, running = (both - mean * squares) / observed, 0.0
    for at in range(blocks + 1):
        counts[at], running = running, running + (counts[at] - mean * chances[at] - offset)

    shares, total = np.empty(positions.size), 0.0
    for place in range(positions.size):
        after = positions[place] + 1
        own = _between(counts, after - season - length, after - season, blocks)
        echoed = _between(counts, after - length, after, blocks)
        shares[place] = (own - echo * echoed) / (1 - echo) / expected
        total += shares[place]
    return shares, total


@kernel
def lasting_cluster_size(
    values: Floats, median: float, found: Clustering, r: float, calendar: Calendar
) -> float:
    n, k = values.size, found.positions.size
    if r <= fading.least_size(k):
        return r
    half = positions_above(values, median)
    if half.size <= k:
        return r
    cycles = seasons.clear_cycles(half, calendar, 1.0)
    relative = seasons.relative_chances(half, calendar, cycles)
    size = block_shares(half, n, relative, found.block, found.season, found.echo)[1]
    at_median = size / _centring(half.size, n, relative, found.block, calendar, cycles)
    return fading.size_from(k, r, at_median, found.correlations[: found.block - 1])


@kernel
def positions_above(values: Floats, threshold: float) -> Integers:
    positions, count = np.empty(values.size + 1, np.intp), 0
    for at in range(values.size):
        positions[count] = at
        count += values[at] > threshold
    return positions[:count]


@kernel
def _block_sums(running: Floats, length: int, season: int, echo: float) -> tuple[Floats, float]:
    """The sums of the blocks from `season` on, less their echo, and their total with it.

    A spare entry at the end lets the sums be turned into running totals in place.
    """
    ends, later, later_ends = running[length:], running[season:], running[season + length :]
    sums, total, gain = np.empty(later_ends.size + 1), 0.0, 1 / (1 - echo)
    for at in range(later_ends.size):
        own = later_ends[at] - later[at]
        total += own
        sums[at] = (own - echo * (ends[at] - running[at])) * gain
    sums[-1] = 0
    return sums, total


@kernel
def _between(running: Floats, start: int, stop: int, last: int) -> float:
    return running[min(max(stop, 0), last)] - running[min(max(start, 0), last)]


@kernel
def _centring(
    k: int, n: int, relative: Floats, block: int, calendar: Calendar, cycles: int
) -> float:
    share = seasons.absorbed_share(block / n, calendar, cycles)
    return centring_factor(seasons.typical_rate(k / n, relative), share)
