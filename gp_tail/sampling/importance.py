"""Independent draws from a density of a few free coordinates, by importance resampling."""

from collections.abc import Callable

import numpy as np

from gp_tail.arguments import Floats
from gp_tail.errors import TailError
from gp_tail.sampling.resampling import batch_sizes, effective_size, resample, weights_of
from gp_tail.spelling import option

# From a point in each row to its log-density.
LogDensity = Callable[[Floats], Floats]
_DEGREES_OF_FREEDOM = 5
_PILOT_SIZE, _MOST_PILOT_ROUNDS = 1500, 25
_MOST_PROPOSALS_A_DRAW = 100


def sample_by_importance(
    log_density: LogDensity, dimensions: int, size: int, rng: np.random.Generator
) -> Floats:
    """A draw in each row. The coordinates should be roughly standard normal."""
    proposal = _pilot(log_density, dimensions)
    return np.concatenate([_direct(log_density, *proposal, x, rng) for x in batch_sizes(size)])


def _propose(
    log_density: LogDensity, centre: Floats, spread: Floats, size: int, rng: np.random.Generator
) -> tuple[Floats, Floats]:
    """Points from a multivariate Student's t, with their log weights."""
    standard = rng.standard_normal((size, centre.size))
    standard *= np.sqrt(_DEGREES_OF_FREEDOM / rng.chisquare(_DEGREES_OF_FREEDOM, (size, 1)))
    free = centre + standard @ spread.T
    distance = np.log1p(np.square(standard).sum(axis=1) / _DEGREES_OF_FREEDOM)
    return free, log_density(free) + (_DEGREES_OF_FREEDOM + centre.size) / 2 * distance


def _pilot(log_density: LogDensity, dimensions: int) -> tuple[Floats, Floats]:
    """The posterior's mean and the root of its covariance. The fixed seed does not affect it."""
    rng, settled = np.random.default_rng(0), 0
    centre, spread = np.zeros(dimensions), 1.5 * np.eye(dimensions)
    for _ in range(_MOST_PILOT_ROUNDS):
        free, log_weights = _propose(log_density, centre, spread, _PILOT_SIZE, rng)
        if np.isfinite(log_weights).mean() < 0.1:
            raise TailError("The prior leaves almost no weight where the data allow gamma to be.")
        power = 1.0
        # Tempering keeps a proposal that is far off from collapsing onto its best point.
        while effective_size(weights := weights_of(power * log_weights)) < _PILOT_SIZE / 15:
            power /= 1.5
        centre = np.average(free, axis=0, weights=weights)
        spread = np.asarray(np.linalg.cholesky(np.cov(free.T, aweights=weights)), float)
        settled += power == 1
        if settled == 2:
            break
    return centre, spread


def _direct(
    log_density: LogDensity, centre: Floats, spread: Floats, size: int, rng: np.random.Generator
) -> Floats:
    wanted = max(size, _PILOT_SIZE)
    batches = [_propose(log_density, centre, spread, 2 * wanted, rng)]
    while True:
        free, log_weights = map(np.concatenate, zip(*batches, strict=True))
        weights = weights_of(log_weights)
        if effective_size(weights) >= wanted:
            return free[resample(weights, size, rng)]
        if weights.size >= _MOST_PROPOSALS_A_DRAW * wanted:
            raise TailError(
                f"The direct sampler cannot follow this posterior. Use {option('sampler', 'nuts')}."
            )
        batches.append(_propose(log_density, centre, spread, weights.size // 2, rng))
