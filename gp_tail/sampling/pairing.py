"""The draws of several tails, put in an order that gives their errors a correlation.

Each tail keeps its own posterior, and each draw stays in its chain.
"""

from dataclasses import replace

import numpy as np
from scipy.special import ndtri

from gp_tail.arguments import Floats, Integers, read_only
from gp_tail.sampling.posterior import Posterior
from gp_tail.tail.pareto import growth

# Draws are ranked by their levels at this hazard, which is about that of a record's largest value.
_USUAL_HAZARD = 4.0


def paired_ranks(first: Posterior, correlation: float, rng: np.random.Generator) -> Integers:
    """Those of two other tails, so that any two of the three have this correlation."""
    ranks = _ranks(_levels(first))
    scores, noise = ndtri((ranks + 0.5) / ranks.shape[1]), rng.standard_normal((3, *ranks.shape))
    shared, own = np.sqrt([correlation, 1 - correlation])
    return _ranks(shared * (shared * scores + own * noise[0]) + own * noise[1:])


def in_order(posterior: Posterior, ranks: Integers) -> Posterior:
    places = np.take_along_axis(_levels(posterior).argsort(axis=1), ranks, axis=1)

    def moved(draws: np.ndarray) -> np.ndarray:
        return read_only(np.take_along_axis(draws, places, axis=1))

    return replace(
        posterior, gamma=moved(posterior.gamma), sigma=moved(posterior.sigma),
        shift=moved(posterior.shift),
        statistics={name: moved(each) for name, each in posterior.statistics.items()},
    )  # fmt: skip


def _levels(posterior: Posterior) -> Floats:
    return posterior.shift + posterior.sigma * growth(posterior.gamma, _USUAL_HAZARD)


def _ranks(values: Floats) -> Integers:
    return values.argsort(axis=-1).argsort(axis=-1)
