"""The single series that questions about two reduce to.

On the exponential scale, E is −log of the chance that a series goes beyond a value. Both series
pass (ωt, (1 − ω)t) exactly when min(E₁/ω, E₂/(1 − ω)) passes t, so each *ray* ω has a series of its
own. So has each *direction* in the plane of the values themselves.
"""

from dataclasses import replace

import numpy as np
from scipy.special import digamma

from gp_tail.arguments import Floats
from gp_tail.series.pairs import Pairs
from gp_tail.tail.estimate import Estimate, TailOptions, estimate_tail
from gp_tail.tail.shape_priors import Normal

RAYS = np.linspace(0.1, 0.9, 9).round(1)
# A ray's tail is exponential in the limit, whether the dependence fades or lasts. Short of the
# limit it is usually a little heavier, as the values that are extreme together by chance thin out.
RAY_SHAPE = Normal(0.04, 0.06)
# In degrees from the first series' axis, once each series is standardised.
DIRECTIONS = np.arange(16) * 22.5
_LEAST_OWN_SHARE = 0.05


def exponential_scores(pairs: Pairs, signs: tuple[int, ...]) -> Floats:
    """From the ranks. Ties are broken by chance, in the same way in every run."""
    count, rng = pairs.values.shape[1], np.random.default_rng(0)
    scores = np.empty((2, count))
    for row, values, sign in zip(scores, pairs.values, signs, strict=True):
        row[np.lexsort([rng.random(count), -sign * values])] = np.arange(1, count + 1)
    # The means of exponential order statistics. Plain ranks would make the far tail too light.
    return digamma(count + 1) - digamma(scores)


def along_ray(scores: Floats, ray: float) -> Floats:
    return np.minimum(scores[0] / ray, scores[1] / (1 - ray))


def estimate_ray(pairs: Pairs, scores: Floats, ray: float) -> Estimate:
    """The ranks fix each series' own tail, so only the share that they leave is uncertain here."""
    values = along_ray(scores, ray)
    estimate = estimate_tail(pairs.record_of(values), TailOptions())
    of_the_rarer = np.exp(-max(ray, 1 - ray) * estimate.threshold)
    share = max(1 - estimate.exceedances.rate / of_the_rarer, _LEAST_OWN_SHARE)
    calibrated = replace(estimate.calibrated, margin=share * estimate.calibrated.margin)
    return replace(estimate, calibrated=calibrated)


def error_correlation(scores: Floats) -> float:
    """Between the errors of the two tails and of the rays, which the same storms decide."""
    is_extreme = scores > np.log(np.sqrt(scores.shape[1]) / 2)
    return float(np.sqrt(is_extreme.all(axis=0).sum() / is_extreme[0].sum()))


def unit_vector(direction: float) -> Floats:
    return np.array([np.cos(np.radians(direction)), np.sin(np.radians(direction))]).round(15)


def in_direction(pairs: Pairs, direction: float) -> Floats:
    return unit_vector(direction) / pairs.spread @ (pairs.values - pairs.centre[:, None])
