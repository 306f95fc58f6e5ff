"""The part of the exceedances' timing that the calendar explains.

Exceedances that fall in summer every year add no variance, so they are not clustering.
"""

from dataclasses import dataclass

import numpy as np

from gp_tail.arguments import Floats, Integers
from gp_tail.series.cycles import Cycle

# Two harmonics have this much power by chance one time in twenty.
CLEAR_POWER = 4.74
# A smoothed yearly rate absorbs about as much variation as a mean for each 2 × smoothing days.
WIDTH_OF_A_MEAN = 2


@dataclass(frozen=True, eq=False)
class Seasons:
    """`relative` is each observation's chance of an exceedance over the mean chance.

    It is None when there are no `cycles`, and every observation has the same chance.
    """

    cycles: tuple[Cycle, ...] = ()
    relative: Floats | None = None

    @classmethod
    def of(cls, positions: Integers, cycles: tuple[Cycle, ...]) -> "Seasons":
        if not cycles:
            return cls()
        relative = np.ones(cycles[0].phases.size)
        for cycle in cycles:
            relative *= rate_by_phase(positions, cycle, relative)[cycle.phases]
        return cls(cycles, relative / relative.mean())

    def typical_rate(self, rate: float) -> float:
        """The chance of an exceedance at the times when exceedances come."""
        if self.relative is None:
            return rate
        return rate_in_season(rate, float(np.square(self.relative).mean()))

    def absorbed_share(self, block_share: float) -> float:
        """The share of the variance of block sums that goes into estimating their means."""
        shares = [
            absorbed_by(block_share, cycle.size, cycle.smoothing, cycle.turns)
            for cycle in self.cycles
            if cycle.smoothing
        ]
        return max([block_share, *shares])


def rate_in_season(rate: float, mean_square: float) -> float:
    """From the mean square of the relative chances."""
    return max(rate, min(rate * mean_square, 0.9))


def absorbed_by(block_share: float, size: int, smoothing: float, turns: float) -> float:
    return min(block_share * size / (WIDTH_OF_A_MEAN * smoothing), 1 / turns)


def rate_by_phase(positions: Integers, cycle: Cycle, weights: Floats | None = None) -> Floats:
    """Exceedances for each observation, or for each unit of `weights`, at every phase."""
    counts = np.array(
        [
            np.bincount(cycle.phases[positions], minlength=cycle.size),
            cycle.counts if weights is None else np.bincount(cycle.phases, weights, cycle.size),
        ],
        dtype=np.float64,
    )
    if cycle.smoothing:
        from scipy.ndimage import gaussian_filter1d

        counts = gaussian_filter1d(counts, cycle.smoothing, mode="wrap")
    return np.divide(counts[0], counts[1], out=np.zeros(cycle.size), where=counts[1] > 0)


def clear_cycles(
    positions: Integers, cycles: tuple[Cycle, ...], cluster_size: float = 1.0
) -> tuple[Cycle, ...]:
    """The cycles that exceedances in clusters of this size would not show by chance."""
    return tuple(cycle for cycle in cycles if _power(positions, cycle) > CLEAR_POWER * cluster_size)


def _power(positions: Integers, cycle: Cycle) -> float:
    """Rayleigh's statistic over two harmonics, with unevenly spread observations allowed for."""
    observed = cycle.counts / cycle.phases.size
    surplus = np.bincount(cycle.phases[positions], minlength=cycle.size) - positions.size * observed
    return float(np.square(np.abs(np.fft.rfft(surplus)[1:3])).sum() / positions.size)
