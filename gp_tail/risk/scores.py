"""How well quantile forecasts did."""

import math

import numpy as np
from numpy.typing import NDArray

from gp_tail.arguments import Floats


def scores(observed: Floats, forecast: Floats, level: float, sign: int) -> dict[str, float]:
    """Counts, p-values and the mean pinball loss, over the times where both are known."""
    known = ~np.isnan(observed + forecast)
    with np.errstate(invalid="ignore"):
        errors = observed - forecast
    hits, chance = sign * errors > 0, 1 - level if sign > 0 else level
    total, count = int(known.sum()), int(hits.sum())
    if not total:
        return {"forecasts": 0, "expected": 0.0, "exceedances": 0}
    coverage = 2 * (_best_fit(count, total) - _log_likelihood(count, total, chance))
    independence = _independence(hits, known)
    return {
        "forecasts": total,
        "expected": total * chance,
        "exceedances": count,
        "kupiec_p": _chi_squared_1(coverage),
        "independence_p": _chi_squared_1(independence),
        "christoffersen_p": math.exp(-max(coverage + independence, 0) / 2),
        "quantile_score": float((errors[known] * (level - (errors[known] < 0))).mean()),
    }


def _independence(hits: NDArray[np.bool_], known: NDArray[np.bool_]) -> float:
    """Christoffersen's ratio: whether a hit's chance depends on there being one just before."""
    pairs = known[:-1] & known[1:]
    before, after = hits[:-1][pairs], hits[1:][pairs]
    apart = sum(_best_fit(int(part.sum()), part.size) for part in (after[before], after[~before]))
    return 2 * (apart - _best_fit(int(after.sum()), after.size))


def _log_likelihood(count: int, total: int, chance: float) -> float:
    terms = (count, chance), (total - count, 1 - chance)
    return sum(times * math.log(each) for times, each in terms if times)


def _best_fit(count: int, total: int) -> float:
    return _log_likelihood(count, total, count / total) if total else 0.0


def _chi_squared_1(statistic: float) -> float:
    return math.erfc(math.sqrt(max(statistic, 0) / 2))
