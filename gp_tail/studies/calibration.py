"""Tests of whether forecasts of a quantile and of the expected shortfall were right.

Forecasts h steps ahead overlap, so right ones are exceeded in runs. Each test then divides its
statistic by a design effect (Rao and Scott), from the pairs of times that are under h apart.
"""

import math

import numpy as np
from numpy.typing import NDArray

from gp_tail.arguments import Floats

Flags = NDArray[np.bool_]
# A few exceedances can look unclustered by luck, so this share of a whole run is added to them.
_RUNS_ASSUMED = 0.25
# The same for the sizes of excesses, with the mean square of a typical financial tail's.
_EXCESSES_ASSUMED, _USUAL_MEAN_SQUARE = 4.0, 3.0
ZONES, _ZONE_EDGES = ("green", "yellow", "red"), (0.95, 0.9999)


def exceedance_tests(
    exceeded: Flags, known: Flags, chance: float, horizon: int
) -> dict[str, float]:
    """The p-values of Kupiec's test of the rate, and of Christoffersen's two tests."""
    total, count = int(known.sum()), int(exceeded.sum())
    rate = 2 * (_best_fit(count, total) - _log_likelihood(count, total, chance))
    independence = _independence(exceeded, known, horizon)
    if horizon > 1:
        lagged = _autocovariances(exceeded.astype(np.float64), known, horizon)
        assumed = _RUNS_ASSUMED * horizon
        run = 1 - np.arange(1, horizon) / horizon
        correlations = (lagged[1:] + assumed * run) / (lagged[0] + assumed)
        rate /= max(1 + 2 * correlations.sum(), 1)
        independence /= 1 + 2 * correlations @ correlations
    return {
        "kupiec_p": _chi_squared_1(rate),
        "independence_p": _chi_squared_1(independence),
        "christoffersen_p": math.exp(-max(rate + independence, 0) / 2),
    }


def shortfall_test(
    excess: Floats, expected_excess: Floats, chance: float, horizon: int
) -> dict[str, float]:
    """Whether the excesses beyond the quantile are, on average, what the shortfalls implied.

    `expected_excess` is the distance from the quantile to the shortfall. The test is our own,
    and is not the general calibration test of Nolde and Ziegel.
    """
    known = np.isfinite(excess + expected_excess) & (expected_excess > 0)
    if not known.any():
        return {"shortfall_ratio": math.nan, "shortfall_p": math.nan}
    scaled = np.divide(excess.clip(0), expected_excess, out=np.zeros(excess.size), where=known)
    found, expected = float(scaled.sum()), chance * int(known.sum())
    lagged = _autocovariances(scaled, known, horizon)
    variance = max(lagged[0] + 2 * lagged[1:].sum(), lagged[0])
    assumed = _EXCESSES_ASSUMED + _RUNS_ASSUMED * (horizon - 1)
    dispersion = (variance + assumed * _USUAL_MEAN_SQUARE * horizon) / (found + assumed)
    statistic = (found - expected) ** 2 / (dispersion * expected)
    return {"shortfall_ratio": found / expected, "shortfall_p": _chi_squared_1(statistic)}


def comparison_test(differences: Floats, horizon: int) -> dict[str, float]:
    """Diebold and Mariano's test that a difference of scores has mean 0, one-sided each way.

    The variance is from the slowest cosines, as Lazarus, Lewis, Stock and Watson recommend.
    """
    from scipy.fft import dct
    from scipy.special import stdtr

    size = differences.size
    if size < 2 or not np.isfinite(differences).all():
        return {"better_p": math.nan, "worse_p": math.nan}
    if not differences.any():
        return {"better_p": 1.0, "worse_p": 1.0}
    cosines = max(int(min(0.4 * size ** (2 / 3), size / (4 * horizon))), 1)
    variance = np.square(dct(differences, norm="ortho")[1 : cosines + 1]).mean()
    with np.errstate(divide="ignore"):
        statistic = differences.mean() / np.sqrt(variance / size)
    better, worse = stdtr(cosines, [statistic, -statistic]).tolist()
    return {"better_p": better, "worse_p": worse}


def basel_zones(counts: NDArray[np.intp], window: int, chance: float) -> tuple[Floats, list[str]]:
    """The chance of at most each count in `window` right forecasts, and the count's zone."""
    from scipy.special import bdtr

    probability = bdtr(counts, window, chance)
    # At a far level even no exceedance is likelier than 0.95, and that is no fault.
    zones = np.searchsorted(_ZONE_EDGES, probability, side="right") * (counts > 0)
    return probability, [ZONES[zone] for zone in zones]


def _autocovariances(values: Floats, known: Flags, lags: int) -> Floats:
    """Sums of products about the mean, from lag 0. An unknown time adds nothing."""
    centred = np.where(known, values - values[known].mean(), 0.0)
    return np.array([centred[lag:] @ centred[: max(centred.size - lag, 0)] for lag in range(lags)])


def _independence(exceeded: Flags, known: Flags, lag: int) -> float:
    """Whether an exceedance is likelier when the last one known at its forecast was one too."""
    pairs = known[:-lag] & known[lag:]
    before, after = exceeded[:-lag][pairs], exceeded[lag:][pairs]
    apart = sum(_best_fit(int(part.sum()), part.size) for part in (after[before], after[~before]))
    return 2 * (apart - _best_fit(int(after.sum()), after.size))


def _log_likelihood(count: int, total: int, chance: float) -> float:
    terms = (count, chance), (total - count, 1 - chance)
    return sum(times * math.log(each) for times, each in terms if times)


def _best_fit(count: int, total: int) -> float:
    return _log_likelihood(count, total, count / total) if total else 0.0


def _chi_squared_1(statistic: float) -> float:
    return math.erfc(math.sqrt(max(statistic, 0) / 2))
