"""How exceedances follow one another in time."""

import math
from typing import NamedTuple

import numpy as np
from scipy import fft

from gp_tail.arguments import Floats
from gp_tail.tail.exceedances import Exceedances

FALSE_SEASON_CHANCE = 0.01
FALSE_CREST_CHANCE, RUNS_TO_A_CREST = 0.05, 5
CLEAR_EVIDENCE = 3.0
WEAKEST_ECHO = 0.15
STRONGEST_ECHO = 0.95


class Memory(NamedTuple):
    """How far the dependence between exceedances reaches.

    `mean_lag` is that of its first run of lags. If it returns later, `season` is the
    lag at which it does and `echo` the autocorrelation there; otherwise both are 0.
    It `oscillates` if it returns more weakly, after a trough.
    """

    mean_lag: float = 0.0
    season: int = 0
    echo: float = 0.0
    oscillates: bool = False


def correlations_of(exceedances: Exceedances, relative: Floats | None = None) -> Floats:
    """The indicator's autocorrelations from lag 1, as far as the record can show them."""
    n = exceedances.n
    if exceedances.k == n:
        return np.empty(0)
    pairs = min(n // 10, 16 * math.isqrt(n))
    return indicator_autocorrelation(exceedances, 2 * pairs, relative)[1:]


def memory_of(correlation: Floats, k: int, n: int, may_oscillate: bool) -> Memory:
    """Numba compiles this for grids, with all that it calls."""
    if not correlation.size:
        return Memory(0.0, 0, 0.0, False)
    run = _positive_run(correlation)
    season = _season(correlation, run, k, n)
    if season:
        echo = min(float(correlation[season - 1]), STRONGEST_ECHO)
        return Memory(_mean_lag(correlation[:run]), season, echo, False)
    # Weak but long dependence, as of volatility, can dip below 0 early; its running sum cannot.
    totals = np.maximum(correlation.cumsum(), 0.0)
    squared_evidence = totals * totals * n / np.arange(1.0, correlation.size + 1)
    clearest = int(squared_evidence.argmax()) + 1
    is_clear = clearest > run and squared_evidence[clearest - 1] > CLEAR_EVIDENCE**2
    crest = _second_crest(correlation, run, k, n) if may_oscillate else 0
    last = max(crest, clearest if is_clear else 0)
    if last:
        run = last + _positive_run(correlation[last:])
    return Memory(_mean_lag(correlation[:run]), 0, 0.0, crest > 0)


def _positive_run(correlation: Floats) -> int:
    """The number of lags until a pair of them is first not positive."""
    run = 0
    while run + 1 < correlation.size and correlation[run] + correlation[run + 1] > 0:
        run += 2
    return run


def _mean_lag(correlation: Floats) -> float:
    moment = (np.arange(1.0, correlation.size + 1) * correlation).sum()
    return max(float(2 * moment / (1 + 2 * correlation.sum())), 0.0)


def _season(correlation: Floats, run: int, k: int, n: int) -> int:
    """The lag past the first run with more pairs of exceedances than chance explains, or 0."""
    first, later = correlation[:run], correlation[run:]
    if not later.size or later.max() < WEAKEST_ECHO:
        return 0
    chance = _chance_of(later.max(), first, k, n) * later.size
    return run + int(later.argmax()) + 1 if chance < FALSE_SEASON_CHANCE else 0


def _second_crest(correlation: Floats, run: int, k: int, n: int) -> int:
    """Where the dependence of an oscillating series returns after its first trough, or 0."""
    first, later = correlation[:run], correlation[run : RUNS_TO_A_CREST * run]
    if not later.size or later.max() <= 0:
        return 0
    crest = int(later.argmax())
    # In a trough, exceedances come at under half their usual rate.
    has_trough = later[: crest + 1].min() < -k / n / 2
    chance = _chance_of(later[crest], first, k, n) * later.size / _clump(first)
    return run + crest if has_trough and chance < FALSE_CREST_CHANCE else 0


def _chance_of(correlation: float, first_run: Floats, k: int, n: int) -> float:
    """By chance, the pairs of exceedances at one lag are a Poisson number of clumps."""
    clump = _clump(first_run)
    mean = k * k / n / clump
    found = mean + correlation * k * (1 - k / n) / clump
    # Numba lacks the incomplete gamma function. Its series converges, as more were found.
    term, total = math.exp(found * math.log(mean) - mean - math.lgamma(found + 1)), 0.0
    while term > 1e-15 * total:
        total, found = total + term, found + 1
        term *= mean / found
    return total


def _clump(first_run: Floats) -> float:
    return float(1 + 2 * (first_run * first_run).sum())


def indicator_autocorrelation(
    exceedances: Exceedances, max_lag: int, relative: Floats | None = None
) -> Floats:
    """Autocorrelation of "this value is an exceedance" at lags 0 to `max_lag`.

    `relative` is each observation's chance of an exceedance over the mean chance.
    """
    k, n, rate, positions = exceedances.k, exceedances.n, exceedances.rate, exceedances.positions
    neighbours = positions.searchsorted(positions + max_lag, side="right") - np.arange(k)
    if exceedances.times is not None or relative is not None or neighbours.sum() > 4 * n:
        clock = exceedances.clock(max_lag)
        centred = np.zeros(clock[-1] + 1)
        centred[clock] = -rate if relative is None else -rate * relative
        centred[clock[positions]] += 1
        return autocorrelation(centred, max_lag)
    # Few exceedances make few pairs, so counting them beats a transform of the whole series.
    second = np.arange(neighbours.sum())
    second -= np.repeat(neighbours.cumsum() - neighbours - np.arange(k), neighbours)
    waits = positions[second]
    waits -= np.repeat(positions, neighbours)
    pairs = np.bincount(waits, minlength=max_lag + 1)
    lags = np.arange(max_lag + 1)
    paired = positions.searchsorted(n - lags) + k - positions.searchsorted(lags)
    return (pairs - rate * paired + (n - lags) * rate**2) / (k * (1 - rate))


def autocorrelation(centred: Floats, max_lag: int) -> Floats:
    """At lags 0 to `max_lag`, of values whose mean has been taken out."""
    size = fft.next_fast_len(centred.size + max_lag, real=True)
    spectrum = fft.rfft(centred, size)
    products = fft.irfft(spectrum.real**2 + spectrum.imag**2, size)[: max_lag + 1]
    return products / max(products[0], 1e-9)


def extremogram(exceedances: Exceedances, max_lag: int) -> Floats:
    """The chance of an exceedance so many steps after one, at lags 1 to `max_lag`."""
    clock = exceedances.clock(max_lag)
    observed, exceeded = np.zeros((2, clock[-1] + max_lag + 1), dtype=bool)
    starts = clock[exceedances.positions]
    observed[clock] = exceeded[starts] = True
    hits, tries = np.array(
        [
            (exceeded[starts + lag].sum(), observed[starts + lag].sum())
            for lag in range(1, max_lag + 1)
        ]
    ).T
    return np.divide(hits, tries, out=np.full(max_lag, np.nan), where=tries > 0)


def waits_between(exceedances: Exceedances) -> Floats:
    """Observations from each exceedance to the next. A long gap counts as an average wait."""
    waits = np.diff(exceedances.positions).astype(np.float64)
    if exceedances.times is None:
        return waits
    on_clock = np.diff(exceedances.times[exceedances.positions])
    return np.maximum(waits, np.minimum(on_clock, 1 / exceedances.rate))


def extremal_index(exceedances: Exceedances) -> float:
    """θ, one over the mean cluster size, by the intervals estimator of Ferro and Segers (2003)."""
    return index_of_waits(waits_between(exceedances))


def index_of_waits(waits: Floats) -> float:
    mean, spread = waits.mean(), ((waits - 1) * (waits - 2)).mean()
    if waits.max() > 2 and spread > 0:
        theta = 2 * (mean - 1) ** 2 / spread
    else:
        theta = 2 * mean**2 / (waits * waits).mean()
    return min(float(theta), 1.0)
