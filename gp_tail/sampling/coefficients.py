"""Draws of the coefficients of a tail with covariates, one beside each draw of that tail."""

import math
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gp_tail.arguments import Floats, read_only
from gp_tail.sampling.posterior import Posterior
from gp_tail.sampling.streams import Stream, generator
from gp_tail.series.covariates.design import Design
from gp_tail.tail.covariance import Dependence, threshold_regression
from gp_tail.tail.covariates.errors import CoefficientErrors
from gp_tail.tail.covariates.estimate import CovariateEstimate
from gp_tail.tail.estimate import Estimate


@dataclass(frozen=True, eq=False)
class Coefficients:
    """γ by chain and draw, and the coefficients of the location and of log σ by term as well."""

    gamma: Floats
    location: Floats
    scale: Floats
    statistics: dict[str, NDArray[Any]] = field(default_factory=dict)

    def thinned(self, some: Any) -> "Coefficients":
        return Coefficients(self.gamma[some], self.location[some], self.scale[some])


def sample_coefficients(
    estimate: CovariateEstimate, design: Design, tail: Posterior, random_seed: int
) -> Coefficients:
    rng = generator(random_seed, Stream.COEFFICIENTS)
    errors, shape = CoefficientErrors.of(estimate, design), tail.gamma.shape
    freedom = errors.degrees_of_freedom
    noise = rng.standard_normal((estimate.slope_count, *shape))
    noise *= np.sqrt(freedom / rng.chisquare(freedom, shape))
    shift = _threshold_shift(estimate.tail, tail, rng)

    location = np.tensordot(errors.location, noise, 1) + np.multiply.outer(errors.per_shift, shift)
    scale = np.tensordot(errors.scale, noise, 1)
    scale[0] += np.log(tail.sigma)
    if not estimate.link.moves_threshold:
        # The rate took up the shift, so σ goes back to the threshold that was given.
        scale[0] -= tail.gamma * shift
    location += estimate.location[:, None, None]
    scale += estimate.scale[:, None, None]
    return Coefficients(tail.gamma, read_only(location), read_only(scale), tail.statistics)


def _threshold_shift(estimate: Estimate, tail: Posterior, rng: np.random.Generator) -> Floats:
    """In units of σ̂. The location's intercept has an error under every adjustment."""
    unit = estimate.mle.sigma
    if estimate.method.draws_threshold:
        return tail.shift / unit
    dependence = estimate.dependence
    if not estimate.method.allows_for_clusters:
        dependence = Dependence.independent(dependence.gamma)
    slopes, variance = threshold_regression(dependence.covariance())
    mean = slopes[0] * (tail.gamma - estimate.mle.gamma) + slopes[1] * (tail.sigma / unit - 1)
    return mean + math.sqrt(variance / estimate.k) * rng.standard_normal(mean.shape)
