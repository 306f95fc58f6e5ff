"""Covariances between sums of weights over blocks of consecutive times."""

from dataclasses import dataclass

import numpy as np

from gp_tail.arguments import Floats, whole_number
from gp_tail.tail.clusters import Memory
from gp_tail.tail.exceedances import Exceedances


@dataclass(frozen=True)
class DisjointBlocks:
    """Blocks that do not overlap, to be given as `block` in place of sliding ones.

    Parameters
    ----------
    length : int
        The number of values in a block.
    gap : int, default 0
        The number of unused values between blocks.

    Examples
    --------
    >>> import gp_tail as gt
    >>> flow = gt.read_series("data/simulated_flow.csv")
    >>> gt.estimate(flow, block=gt.DisjointBlocks(30)).block
    30
    """

    length: int
    gap: int = 0

    def __post_init__(self) -> None:
        whole_number("The block length", self.length, 1)
        whole_number("The gap between blocks", self.gap, 0)


Blocks = int | DisjointBlocks


def length_of(blocks: Blocks) -> int:
    return blocks.length if isinstance(blocks, DisjointBlocks) else blocks


def block_covariances(
    exceedances: Exceedances,
    weights: Floats,
    blocks: Blocks,
    memory: Memory,
    relative: Floats | None = None,
) -> Floats:
    """Each column's covariance with the first, for each exceedance expected in a block.

    Where the blocks cover a seasonal echo, it is filtered out and its long-run gain put back.
    Blocks alone would miss most of an echo that takes many seasons to fade.
    `relative` is each observation's chance of an exceedance over the mean chance.
    """
    length = length_of(blocks)
    season, echo = (memory.season, memory.echo) if memory.season < length else (0, 0.0)
    # With many exceedances, it is quicker to sum every block than to find where the sums change.
    is_sparse = exceedances.times is None and relative is None and 8 * exceedances.k < exceedances.n
    clock = None if is_sparse else exceedances.clock(length + season)
    at = exceedances.positions if clock is None else clock[exceedances.positions]
    end = (exceedances.n if clock is None else int(clock[-1]) + 1) - length + 1
    step = length + blocks.gap if isinstance(blocks, DisjointBlocks) else 1

    if isinstance(blocks, DisjointBlocks) or clock is not None:
        starts = np.arange(season, end, step)
        repeats = np.ones(starts.size)
    else:
        # Sliding sums change only when an exceedance enters or leaves: a few stand for all.
        changes = np.concatenate([at - length + 1, at + 1])
        changes = np.concatenate([[0, end], changes, changes + season if season else at[:0]])
        edges = np.sort(changes.clip(season, end))
        starts, repeats = edges[:-1], (edges[1:] - edges[:-1]).astype(np.float64)

    # Running totals by step of the clock where every block is summed, and else by exceedance.
    if clock is None:
        running = np.zeros((weights.shape[1], exceedances.k + 1))
        running[:, 1:] = weights.T
    else:
        running = np.zeros((weights.shape[1] + 1, end + length))
        running[:-1, at + 1], running[-1, clock + 1] = (
            weights.T,
            1 if relative is None else relative,
        )
    np.cumsum(running, axis=1, out=running)

    def totals(lag: int) -> tuple[Floats, Floats]:
        """By block, `lag` steps before each start: the sums, and the observations."""
        if clock is None:
            first, last = at.searchsorted(starts - lag), at.searchsorted(starts + (length - lag))
            sums = running.take(last, axis=1) - running.take(first, axis=1)
            return sums, np.full(starts.size, float(length))
        within = slice(season - lag, end - lag, step)
        sums = running[:, length:][:, within] - running[:, within]
        return sums[:-1], sums[-1]

    sums, observed = totals(0)
    expected = exceedances.rate * (repeats @ observed)
    if season:
        earlier_sums, earlier_observed = totals(season)
        sums = (sums - echo * earlier_sums) / (1 - echo)
        observed = (observed - echo * earlier_observed) / (1 - echo)
    for row, mean in zip(sums, sums @ repeats / (repeats @ observed), strict=True):
        row -= mean * observed
    return sums @ (repeats * sums[0]) / expected
