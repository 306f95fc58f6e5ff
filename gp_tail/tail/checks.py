"""Statistics that test a fit's assumptions."""

import math

import numpy as np

from gp_tail.arguments import Floats
from gp_tail.tail.clusters import waits_between
from gp_tail.tail.estimate import Estimate
from gp_tail.tail.pareto import depth_of

_MOST_RANKED = 2000


def anderson_darling(estimate: Estimate) -> float:
    """A² of the excesses under the MLE. Dependence inflates it by up to r."""
    depth = depth_of(estimate.mle.gamma, np.sort(estimate.excesses) / estimate.mle.sigma)
    weights = (2 * np.arange(estimate.k) + 1) / estimate.k
    return float(weights @ (depth[::-1] - np.log(-np.expm1(-depth))) - estimate.k)


def bunching(estimate: Estimate) -> tuple[float, int]:
    """Kolmogorov's distance of the clusters' starts from an even spread, and their number."""
    exceedances = estimate.exceedances
    quiet = max(0.5 / exceedances.rate, 2 * estimate.memory.season)
    starts = exceedances.positions[np.append(True, waits_between(exceedances) > quiet)]
    lead = (starts + 0.5) / exceedances.n - (np.arange(starts.size) + 0.5) / starts.size
    return float(np.abs(lead).max()) + 0.5 / starts.size, starts.size


def persistence_and_trend(values: Floats) -> tuple[float, float, int]:
    """Rank correlations with the value before and with time, and how many values gave them."""
    thinned = values[:: math.ceil(values.size / _MOST_RANKED)]
    _, group, sizes = np.unique(thinned, return_inverse=True, return_counts=True)
    ranks = (sizes.cumsum() - sizes / 2)[group] - thinned.size / 2
    time, spread = np.linspace(-1, 1, ranks.size), float(ranks @ ranks)
    if not spread:
        return 0.0, 0.0, ranks.size
    steps = np.diff(ranks)
    trend = ranks @ time / math.sqrt(spread * (time @ time))
    return float(1 - steps @ steps / (2 * spread)), float(trend), ranks.size
