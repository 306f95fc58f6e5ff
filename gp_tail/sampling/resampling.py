"""Weighted proposals as unweighted draws."""

import numpy as np

from gp_tail.arguments import Floats, Integers

_LARGEST_BATCH = 50_000


def batch_sizes(size: int) -> list[int]:
    """A draw may take many proposals, so a large sample is drawn in parts."""
    count = -(-size // _LARGEST_BATCH)
    return [(size + part) // count for part in range(count)]


def weights_of(log_weights: Floats) -> Floats:
    heaviest = log_weights.max()
    return np.exp(log_weights - (heaviest if heaviest > -np.inf else 0))


def effective_size(weights: Floats) -> float:
    return float(weights.sum() ** 2 / np.square(weights).sum()) if weights.any() else 0.0


def resample(weights: Floats, size: int, rng: np.random.Generator) -> Integers:
    """Systematic resampling, shuffled so that the order of the draws carries no information."""
    running = weights.cumsum()
    # The number of evenly spaced points below each running total.
    passed = np.ceil(running * (size / running[-1]) - rng.random()).astype(np.intp)
    passed[-1] = size
    return rng.permutation(np.bincount(passed, minlength=size)[:size].cumsum())
