"""The posterior of annual extremes, from Sobol's points in place of random proposals.

They are spread so evenly that a thousand do the work of several thousand independent draws.
"""

from dataclasses import replace
from functools import cache

import numpy as np
from scipy.special import stdtrit

from gp_tail.arguments import Floats, Integers
from gp_tail.model.gev_target import GevPoint, GevTarget
from gp_tail.sampling.resampling import effective_size, resample, weights_of

_STRATA, _PILOT_SIZE, _MOST_PILOT_ROUNDS = 2**14, 256, 6
_DEGREES_OF_FREEDOM = 6
# Single precision is quicker, and ample for the weights of a record with up to so many numbers.
_MOST_IN_SINGLE = 5000
# By the number of coordinates, the effective number of points that matches 4,000 draws.
_ENOUGH = {3: 600, 4: 1100, 5: 2000, 6: 2000}


def sample_by_quadrature(target: GevTarget, size: int, rng: np.random.Generator) -> GevPoint | None:
    """The points, each repeated in proportion to its weight; or None if they cannot follow it."""
    wanted = _ENOUGH.get(target.size)
    if sum(each.size for each in target.data.values()) < _MOST_IN_SINGLE:
        target = replace(target, data={x: y.astype(np.float32) for x, y in target.data.items()})
    if wanted is None or (proposal := _pilot(target, rng)) is None:
        return None
    strata, shift = sobol_strata(target.size, _STRATA), rng.integers(_STRATA, size=target.size)
    batches, start, stop = [], 0, 1 << wanted.bit_length()
    while stop <= _STRATA:
        _, point, log_weights = _propose(target, *proposal, strata[start:stop] ^ shift)
        batches.append((*point, log_weights))
        *columns, log_weights = map(np.concatenate, zip(*batches, strict=True))
        if effective_size(weights := weights_of(log_weights)) >= wanted:
            chosen = resample(weights, size, rng)
            return GevPoint(*(column.astype(np.float64)[chosen] for column in columns))
        start, stop = stop, 2 * stop
    return None


@cache
def sobol_strata(dimensions: int, size: int) -> Integers:
    """Which of `size` equal strata each coordinate of each point lies in.

    An exclusive or with a random number moves the points, and keeps them as even as they were.
    """
    from scipy.stats import qmc

    return (qmc.Sobol(dimensions, scramble=False).random(size) * size).astype(np.intp)


def _pilot(target: GevTarget, rng: np.random.Generator) -> tuple[Floats, Floats] | None:
    """The posterior's mean, and a root of its covariance."""
    dimensions = target.size
    centre, spread = np.zeros(dimensions), np.eye(dimensions)
    for _ in range(_MOST_PILOT_ROUNDS):
        strata = sobol_strata(dimensions, _STRATA)[:_PILOT_SIZE]
        shift = rng.integers(_STRATA, size=dimensions)
        free, _, log_weights = _propose(target, centre, spread, strata ^ shift)
        effective = effective_size(weights := weights_of(log_weights))
        if effective < 2 * dimensions:
            return None
        weights /= weights.sum()
        centre = weights @ free
        covariance = (weights * (free - centre).T) @ (free - centre)
        spread = np.asarray(np.linalg.cholesky(covariance), float)
        if effective > _PILOT_SIZE / 4:
            return centre, spread
    return None


def _propose(
    target: GevTarget, centre: Floats, spread: Floats, strata: Integers
) -> tuple[Floats, GevPoint, Floats]:
    """Free coordinates, the parameters there, and their log weights."""
    variates, log_proposal = _student()
    free = centre + variates[strata] @ spread.T
    point = target.at(free.astype(target.data["numbers"].dtype))
    return free, point, point.log_density - log_proposal[strata].sum(axis=1)


@cache
def _student() -> tuple[Floats, Floats]:
    """Student's t in the middle of each stratum, and its log-density."""
    variates = stdtrit(_DEGREES_OF_FREEDOM, (np.arange(_STRATA) + 0.5) / _STRATA)
    return variates, -(_DEGREES_OF_FREEDOM + 1) / 2 * np.log1p(variates**2 / _DEGREES_OF_FREEDOM)
