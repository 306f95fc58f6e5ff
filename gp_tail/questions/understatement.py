"""Whether the record's largest events come more often than the fitted tail allows.

However values cluster, no more separate events than observations go beyond a level on average.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np
from scipy.special import gammainc

from gp_tail.arguments import Floats
from gp_tail.errors import PoorFitWarning, TailWarning
from gp_tail.sampling.posterior import Posterior
from gp_tail.tail.estimate import Estimate
from gp_tail.tail.pareto import hazard_of
from gp_tail.tail.ranks import median

# One or two outliers are what a tail is for. The chance is small, since many levels are tried.
_FEWEST_EVENTS, MOST_EVENTS, VERY_UNLIKELY = 3, 10, 0.002


def warnings_about_largest(
    estimate: Estimate, draws: Posterior, chances: Floats
) -> Iterator[TailWarning]:
    """A warning, if answers with these chances an observation lie where the tail is too light."""
    exceedances, rarest = estimate.exceedances, chances.min() * estimate.n
    if rarest > MOST_EVENTS:
        return
    peaks = exceedances.excesses[estimate.peaks[:MOST_EVENTS]]
    gamma, sigma, shift = map(median, (draws.gamma, draws.sigma, draws.shift))
    chance, expected = chances_of_peaks(peaks, estimate.k, gamma, sigma, shift, rarest)
    if chance.min() < VERY_UNLIKELY:
        worst = chance.argmin()
        yield PoorFitWarning(
            f"The record reached {exceedances.value_of(peaks[worst]):.6g} in {worst + 1} separate "
            f"events, where the fitted tail expects at most {expected[worst]:.2g}. So its answers "
            "probably understate the risk, and the prior or "
            "the threshold may not suit the most extreme values."
        )


def chances_of_peaks(
    peaks: Floats, k: Any, gamma: Any, sigma: Any, shift: Any, rarest: float
) -> tuple[Floats, Floats]:
    """The chance that so many events reach each of the falling `peaks`, and the number expected.

    The chance is 1 for a peak that is rarer than the level which `rarest` values should exceed.
    """
    expected = k * np.exp(-hazard_of(gamma, (peaks - shift) / sigma))
    found = np.arange(1, peaks.shape[-1] + 1)
    return np.where(found >= max(_FEWEST_EVENTS, rarest), gammainc(found, expected), 1), expected
