"""Statistics that test a fit's assumptions."""

import math
from dataclasses import replace

import numpy as np

from gp_tail.arguments import Floats
from gp_tail.tail.estimate import Estimate
from gp_tail.tail.mle import maximum_likelihood
from gp_tail.tail.pareto import hazard_of
from gp_tail.tail.ranks import centred_ranks
from gp_tail.tail.rounding import spread_out

MOST_RANKED = 2000
STRETCHES = 20


def anderson_darling(estimate: Estimate, resolution: float = 0.0) -> float:
    """A² of the excesses under the MLE. Dependence inflates it by up to r.

    Rounding to `resolution` that the fit ignored is undone first, since ties alone would fail it.
    """
    excesses, mle = estimate.excesses, estimate.mle
    if resolution:
        centred = replace(estimate.exceedances, recorded=excesses - excesses.min() + resolution / 2)
        excesses = spread_out(centred, resolution).excesses
        mle = maximum_likelihood(excesses)
    if mle.on_edge:
        return 0.0
    return exponential_misfit(hazard_of(mle.gamma, excesses / mle.sigma))


def exponential_misfit(values: Floats) -> float:
    """Anderson and Darling's A² for values that should be standard exponential."""
    ordered, weights = np.sort(values), (2 * np.arange(values.size) + 1) / values.size
    return float(weights @ (ordered[::-1] - np.log(-np.expm1(-ordered) + 1e-300)) - values.size)


def bunching(estimate: Estimate) -> tuple[float, float]:
    """Kolmogorov's distance of the exceedances from an even spread, and its standard scale.

    The scale comes from differences between neighbouring stretches of the record, which clusters
    enlarge and a slow change does not.
    """
    stretch = estimate.exceedances.positions * STRETCHES // estimate.n
    counts = np.bincount(stretch, minlength=STRETCHES).astype(np.float64)
    return bunching_of(counts, estimate.memory.echo)


def bunching_of(counts: Floats, echo: float) -> tuple[float, float]:
    """From the number of exceedances in each stretch."""
    k, steps = counts.sum(), counts[1:] - counts[:-1]
    # A seasonal echo can make neighbouring stretches alike.
    variance = max((steps * steps).mean() / 2 * STRETCHES, k) * (1 + echo) ** 2
    return float(np.abs((counts - k / STRETCHES).cumsum()).max() / k), math.sqrt(variance) / k


def persistence_and_trend(values: Floats) -> tuple[float, float, int]:
    """Rank correlations with the value before and with time, and how many values gave them."""
    thinned = values[:: math.ceil(values.size / MOST_RANKED)]
    ranks = centred_ranks(thinned)
    time, spread = np.linspace(-1, 1, ranks.size), float(ranks @ ranks)
    if not spread:
        return 0.0, 0.0, ranks.size
    steps = np.diff(ranks)
    trend = ranks @ time / math.sqrt(spread * (time @ time))
    return float(1 - steps @ steps / (2 * spread)), float(trend), ranks.size
