"""Rounded data: a threshold between recorded values, and tied excesses spread out again.

A recorded value stands for an interval. Spreading each interval's values over it as the fitted
tail would, and refitting until nothing moves, is the EM algorithm for the intervals' likelihood.
"""

import math
from dataclasses import replace

import numpy as np

from gp_tail.arguments import Floats, Integers, read_only
from gp_tail.tail.exceedances import FEWEST_EXCEEDANCES, Exceedances
from gp_tail.tail.mle import MLE, maximum_likelihood
from gp_tail.tail.pareto import growth, hazard_of, inverse_fisher_information

# Values this share of the resolution apart are one recorded value, plus floating-point noise.
NOISE = 0.01
FEWEST_TIES = 0.25
_FEWEST_LEVELS = 3
_MOST_ROUNDS = 200


def resolution_of(falling: Floats) -> float:
    """The step between recorded values where ties among these are common, and otherwise 0."""
    with np.errstate(over="ignore", invalid="ignore"):
        gaps = -np.diff(falling)
        typical = falling[falling.size // 8] - falling[-1]
    steps = gaps[gaps > 1e-4 * typical][-9:]
    if not steps.size or not np.isfinite(gaps).all():
        return 0.0
    # Far out, steps skip values that nothing happened to take; the lower half are single steps.
    step = float(np.sort(steps)[(steps.size - 1) // 3])
    # The last value's ties do not count: they may be a floor, such as the zeros of dry days.
    gaps = gaps[: np.flatnonzero(gaps > NOISE * step)[-1] + 1]
    return step if (gaps < NOISE * step).mean() >= FEWEST_TIES else 0.0


def threshold_between(falling: Floats, k: int, resolution: float) -> float | None:
    """The edge of a recorded value's interval that leaves about k of these beyond it."""
    gaps = -np.diff(falling)
    counts = np.flatnonzero(gaps > NOISE * resolution) + 1
    counts = counts[_FEWEST_LEVELS - 1 :]
    counts = counts[counts >= FEWEST_EXCEEDANCES]
    if not counts.size:
        return None
    count = counts[np.abs(np.log(counts / k)).argmin()]
    return float(falling[count - 1] - _half_widths(gaps[count - 1], resolution))


def spread_out(exceedances: Exceedances, resolution: float) -> Exceedances:
    """The exceedances with each tie replaced by evenly spaced quantiles of its interval."""
    order = np.argsort(exceedances.recorded, kind="stable")
    rising = exceedances.recorded[order]
    first = np.flatnonzero(np.diff(rising, prepend=-np.inf) > NOISE * resolution)
    sizes = np.diff(first, append=rising.size)
    levels = rising[first]
    halves = _half_widths(np.diff(levels), resolution)
    low = np.repeat(np.append(0, levels[1:] - halves), sizes)
    high = np.repeat(levels + np.append(halves, resolution / 2), sizes)
    shares = (_place_in_tie(first, sizes) + 0.5) / np.repeat(sizes, sizes)

    spread, before = low + shares * (high - low), MLE(math.inf, math.inf, 0.0)
    for _ in range(_MOST_ROUNDS):
        mle = maximum_likelihood(spread)
        if abs(mle.gamma - before.gamma) + abs(before.sigma / mle.sigma - 1) < 1e-6:
            break
        start, end = (hazard_of(mle.gamma, edge / mle.sigma) for edge in (low, high))
        hazard = start - np.log1p(shares * np.expm1(start - end))
        spread, before = mle.sigma * growth(mle.gamma, hazard), mle

    excesses, recorded = np.empty((2, rising.size))
    excesses[order], recorded[order] = spread, np.repeat(levels, sizes)
    return replace(
        exceedances,
        excesses=read_only(excesses),
        recorded=read_only(recorded),
        resolution=resolution,
    )


def information_loss(gamma: float, step: float) -> float:
    """The share by which rounding to `step` times σ raises the variance of γ̂."""
    edges = step * np.append(np.arange(200), np.geomspace(200, 1e9, 300)[1:])

    def chances(at_gamma: float, scale: float) -> Floats:
        return -np.diff(np.exp(-hazard_of(at_gamma, edges / scale)), append=0)

    nudge = 1e-5
    slopes = np.array(
        [
            chances(gamma + nudge, 1) - chances(gamma - nudge, 1),
            chances(gamma, 1 + nudge) - chances(gamma, 1 - nudge),
        ]
    ) / (2 * nudge)
    information = slopes / np.maximum(chances(gamma, 1), 1e-9) @ slopes.T
    variance = np.linalg.inv(information + 1e-3 * np.eye(2))[0, 0]
    return max(float(variance / inverse_fisher_information(gamma)[0, 0]) - 1, 0.0)


def _half_widths(gaps: Floats, resolution: float) -> Floats:
    """Neighbours share the space between them, as after a change of units that made it uneven."""
    return np.where(gaps < 1.6 * resolution, gaps, resolution) / 2


def _place_in_tie(first: Integers, sizes: Integers) -> Integers:
    return np.arange(sizes.sum()) - np.repeat(first, sizes)
