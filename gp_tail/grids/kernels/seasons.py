"""The twin of `seasons`."""

import math
from typing import NamedTuple

import numpy as np

from gp_tail.arguments import Floats, Integers
from gp_tail.grids.kernels.compiling import kernel, shared
from gp_tail.series.cycles import Cycle
from gp_tail.tail import seasons

shared(seasons.rate_in_season, seasons.absorbed_by)


class Calendar(NamedTuple):
    """The cycles that all the series share, with a row or an entry for each.

    `harmonics` has, by phase, the cosine and the sine of the first two, less their means.
    """

    phases: Integers
    sizes: Integers
    smoothing: Floats
    turns: Floats
    harmonics: Floats

    @classmethod
    def of(cls, cycles: tuple[Cycle, ...], n: int) -> "Calendar":
        phases = np.array([cycle.phases for cycle in cycles], dtype=np.intp).reshape(-1, n)
        sizes = np.array([cycle.size for cycle in cycles], dtype=np.intp)
        harmonics = np.zeros((len(cycles), sizes.max(initial=0), 4))
        for place, size in enumerate(sizes):
            angles = np.outer(np.arange(size), [1, 2]) * 2 * np.pi / size
            waves = np.hstack([np.cos(angles), np.sin(angles)])
            harmonics[place, :size] = waves - cycles[place].counts @ waves / n
        smoothing = np.array([cycle.smoothing for cycle in cycles], dtype=np.float64)
        return cls(phases, sizes, smoothing, np.array([x.turns for x in cycles]), harmonics)


@kernel
def clear_cycles(positions: Integers, calendar: Calendar, cluster_size: float) -> int:
    """A bit for each cycle that clusters of this size would not show by chance."""
    clear = 0
    for cycle in range(calendar.sizes.size):
        power = 0.0
        for wave in range(4):
            total = 0.0
            for at in positions:
                total += calendar.harmonics[cycle, calendar.phases[cycle, at], wave]
            power += total**2 / positions.size
        if power > seasons.CLEAR_POWER * cluster_size:
            clear |= 1 << cycle
    return clear


@kernel
def relative_chances(positions: Integers, calendar: Calendar, cycles: int) -> Floats:
    """Each observation's chance of an exceedance over the mean chance; empty with no `cycles`."""
    relative = np.ones(calendar.phases.shape[1] if cycles else 0)
    for cycle in range(calendar.sizes.size):
        if cycles >> cycle & 1:
            phases, size = calendar.phases[cycle], calendar.sizes[cycle]
            found, chances = np.zeros(size), np.zeros(size)
            for at in positions:
                found[phases[at]] += 1
            for at in range(relative.size):
                chances[phases[at]] += relative[at]
            rate = _smoothed(found, calendar.smoothing[cycle])
            chances, mean = _smoothed(chances, calendar.smoothing[cycle]), 0.0
            for phase in range(size):
                rate[phase] = rate[phase] / chances[phase] if chances[phase] > 0 else 0.0
            for at in range(relative.size):
                relative[at] *= rate[phases[at]]
                mean += relative[at]
            for at in range(relative.size):
                relative[at] *= relative.size / mean
    return relative


@kernel
def typical_rate(rate: float, relative: Floats) -> float:
    square = 0.0
    for x in relative:
        square += x * x
    return seasons.rate_in_season(rate, square / max(relative.size, 1))


@kernel
def absorbed_share(block_share: float, calendar: Calendar, cycles: int) -> float:
    share = block_share
    for cycle in range(calendar.sizes.size):
        if cycles >> cycle & 1 and calendar.smoothing[cycle] > 0:
            of_cycle = calendar.sizes[cycle], calendar.smoothing[cycle], calendar.turns[cycle]
            share = max(share, seasons.absorbed_by(block_share, *of_cycle))
    return share


@kernel
def _smoothed(counts: Floats, width: float) -> Floats:
    """SciPy's Gaussian filter round a circle, up to a factor."""
    size, radius, smooth = counts.size, int(4 * width + 0.5), np.zeros(counts.size)
    for offset in range(-radius, radius + 1):
        weight, shift = math.exp(-0.5 * (offset / width) ** 2) if offset else 1.0, offset % size
        for phase in range(size):
            other = phase + shift
            smooth[phase] += weight * counts[other - size if other >= size else other]
    return smooth
