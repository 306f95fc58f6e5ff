"""The twin of `clusters`."""

import math

import numba
import numpy as np

from gp_tail.arguments import Floats, Integers
from gp_tail.grids.kernels.compiling import kernel
from gp_tail.tail import clusters


@kernel
def correlations_of(positions: Integers, n: int, relative: Floats) -> Floats:
    k, lags = positions.size, 2 * min(n // 10, 16 * int(math.sqrt(n)))
    rate = k / n
    if relative.size:
        # Seasons need a Fourier transform, which Numba lacks.
        with numba.objmode(transformed="float64[::1]"):
            transformed = _by_transform(positions, relative, lags)
        return transformed
    correlations = np.zeros(lags)
    for first in range(k):
        for second in range(first + 1, k):
            lag = positions[second] - positions[first]
            if lag > lags:
                break
            correlations[lag - 1] += 1
    early, late = 0, 0
    for lag in range(1, lags + 1):
        early += early < k and positions[early] < lag
        late += late < k and positions[k - 1 - late] >= n - lag
        centring = (n - lag) * rate**2 - rate * (2 * k - early - late)
        correlations[lag - 1] = (correlations[lag - 1] + centring) / (k * (1 - rate))
    return correlations


def _by_transform(positions: Integers, relative: Floats, lags: int) -> Floats:
    centred = relative * (-positions.size / relative.size)
    centred[positions] += 1
    return clusters.autocorrelation(centred, lags)[1:]


@kernel
def memory_of(correlation: Floats, k: int, n: int) -> tuple[float, int, float, bool]:
    """The fields of a `Memory` that may oscillate."""
    run = _positive_run(correlation)
    clump = 1 + 2 * sum_of_squares(correlation[:run])
    later = correlation[run:]
    peak = _place_of_largest(later)
    is_strong = later.size > 0 and later[peak] >= clusters.WEAKEST_ECHO
    if (
        is_strong
        and _chance_of(later[peak], clump, k, n) * later.size < clusters.FALSE_SEASON_CHANCE
    ):
        echo = min(later[peak], clusters.STRONGEST_ECHO)
        return _mean_lag(correlation[:run]), run + peak + 1, echo, False
    total, most, clearest = 0.0, 0.0, 0
    for lag in range(1, correlation.size + 1):
        total += correlation[lag - 1]
        # The square of the evidence, which spares a root at every lag.
        if total > 0 and total * total * n > most * lag:
            most, clearest = total * total * n / lag, lag
    crest = _second_crest(correlation[run : clusters.RUNS_TO_A_CREST * run], run, clump, k, n)
    last = max(crest, clearest if clearest > run and most > clusters.CLEAR_EVIDENCE**2 else 0)
    if last:
        run = last + _positive_run(correlation[last:])
    return _mean_lag(correlation[:run]), 0, 0.0, crest > 0


@kernel
def extremal_index(positions: Integers) -> float:
    count, total, squares, longest = positions.size - 1, 0.0, 0.0, 0
    for place in range(count):
        wait = positions[place + 1] - positions[place]
        total, squares, longest = total + wait, squares + wait * wait, max(longest, wait)
    if longest > 2:
        return min(2 * (total - count) ** 2 / count / (squares - 3 * total + 2 * count), 1.0)
    return min(2 * total**2 / count / squares, 1.0)


@kernel
def sum_of_squares(values: Floats) -> float:
    total = 0.0
    for x in values:
        total += x * x
    return total


@kernel
def _positive_run(correlation: Floats) -> int:
    run = 0
    while run + 1 < correlation.size and correlation[run] + correlation[run + 1] > 0:
        run += 2
    return run


@kernel
def _mean_lag(correlation: Floats) -> float:
    moment, total = 0.0, 0.0
    for place in range(correlation.size):
        moment, total = moment + (place + 1) * correlation[place], total + correlation[place]
    return max(2 * moment / (1 + 2 * total), 0.0)


@kernel
def _second_crest(later: Floats, run: int, clump: float, k: int, n: int) -> int:
    crest, has_trough = _place_of_largest(later), False
    if not later.size or later[crest] <= 0:
        return 0
    for x in later[: crest + 1]:
        has_trough |= x < -k / n / 2
    chance = _chance_of(later[crest], clump, k, n) * later.size / clump
    return run + crest if has_trough and chance < clusters.FALSE_CREST_CHANCE else 0


@kernel
def _chance_of(correlation: float, clump: float, k: int, n: int) -> float:
    """The incomplete gamma function, by a series that converges as the correlation is positive."""
    x = k * k / n / clump
    a = x + correlation * k * (1 - k / n) / clump
    term, total = math.exp(a * math.log(x) - x - math.lgamma(a + 1)), 0.0
    while term > 1e-15 * total:
        total, a = total + term, a + 1
        term *= x / a
    return total


@kernel
def _place_of_largest(values: Floats) -> int:
    best, largest = 0, -math.inf
    for place in range(values.size):
        if values[place] > largest:
            best, largest = place, values[place]
    return best
