"""How exceedances follow one another in time."""

import numpy as np

from gp_tail.arguments import Floats
from gp_tail.tail.exceedances import Exceedances


def pair_counts(exceedances: Exceedances, max_lag: int) -> Floats:
    """The number of pairs of exceedances at each lag from 0 to `max_lag`."""
    positions, n = exceedances.positions, exceedances.n
    neighbours = positions.searchsorted(positions + max_lag, side="right") - np.arange(
        positions.size
    )
    if neighbours.sum() > 4 * n:
        indicator = np.zeros(n)
        indicator[positions] = 1
        size = 1 << (n + max_lag).bit_length()
        power = np.abs(np.fft.rfft(indicator, size)) ** 2
        return np.fft.irfft(power, size)[: max_lag + 1].round()
    first = np.repeat(np.arange(positions.size), neighbours)
    offset = np.arange(first.size) - np.repeat(neighbours.cumsum() - neighbours, neighbours)
    lags = positions[first + offset] - positions[first]
    return np.bincount(lags, minlength=max_lag + 1).astype(np.float64)


def indicator_autocorrelation(exceedances: Exceedances, max_lag: int) -> Floats:
    """Autocorrelation of "this value is an exceedance" at lags 0 to `max_lag`."""
    k, n, rate = exceedances.k, exceedances.n, exceedances.rate
    lags = np.arange(max_lag + 1)
    in_head = exceedances.positions.searchsorted(n - lags)
    in_rest = k - exceedances.positions.searchsorted(lags)
    products = pair_counts(exceedances, max_lag) - rate * (in_head + in_rest) + (n - lags) * rate**2
    return products / (k * (1 - rate))


def extremal_index(exceedances: Exceedances) -> float:
    """θ, one over the mean cluster size, by the intervals estimator of Ferro and Segers (2003)."""
    waits = np.diff(exceedances.positions).astype(np.float64)
    if waits.max() > 2:
        theta = 2 * (waits - 1).mean() ** 2 / ((waits - 1) * (waits - 2)).mean()
    else:
        theta = 2 * waits.mean() ** 2 / (waits**2).mean()
    return min(float(theta), 1.0)
