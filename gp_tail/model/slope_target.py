"""The slopes' part in the posterior of a tail with covariates."""

import math
from typing import Any, NamedTuple

import numpy as np

from gp_tail.arguments import Floats
from gp_tail.model.slopes import Placed, Placement, entry, summed, times
from gp_tail.tail.covariance import Dependence, threshold_regression
from gp_tail.tail.covariates.errors import CoefficientErrors, inverse_of
from gp_tail.tail.covariates.shrinkage import Shrinkage, log_strength_prior
from gp_tail.tail.estimate import Estimate

# The tail's two coordinates come first, and then those of the shift and of log w.
_SHIFT, _STRENGTH, _FIRST = 2, 3, 4


class ShiftLaw(NamedTuple):
    """How far the tail's own threshold lies beyond the fitted one, in units of σ̂.

    It is normal given γ and scale = σ/σ̂. The location's intercept has this error under every
    adjustment, even one whose own draws keep the threshold fixed.
    """

    constant: Any
    per_gamma: Any
    per_log_scale: Any
    per_scale: Any
    sd: Any

    @classmethod
    def of(cls, estimate: Estimate) -> "ShiftLaw":
        if estimate.method.draws_threshold:
            own = estimate.affine_map
            per_gamma, per_log = own.threshold_slopes
            return cls(own.threshold_shift(0, 1, 0), per_gamma, per_log, 0.0, own.threshold_sd)
        dependence = estimate.dependence
        if not estimate.method.allows_for_clusters:
            dependence = Dependence.independent(dependence.gamma)
        (per_gamma, per_scale), variance = threshold_regression(dependence.covariance())
        constant = -per_gamma * estimate.mle.gamma - per_scale
        return cls(constant, per_gamma, 0.0, per_scale, math.sqrt(variance / estimate.k))

    def at(self, gamma: Any, scale: Any, noise: Any, xp: Any = np) -> Any:
        by_scale = self.per_log_scale * xp.log(scale) + self.per_scale * scale
        return self.constant + self.per_gamma * gamma + by_scale + self.sd * noise


class SlopeTarget(NamedTuple):
    """The estimates of the slopes, as Student's t about the true ones.

    `whitening` turns their errors into noise. `slope_numbers` has the degrees of freedom, the usual
    log w, and the `ShiftLaw`.
    """

    slope_vectors: Any
    mixing: Any
    whitening: Any
    per_shift: Any
    slope_numbers: Any

    @classmethod
    def of(cls, errors: CoefficientErrors, shrinkage: Shrinkage, law: ShiftLaw) -> "SlopeTarget":
        numbers = np.array([errors.degrees_of_freedom, shrinkage.usual[0], *law])
        vectors, mixing, _ = Placement.of(shrinkage)
        return cls(vectors, mixing, inverse_of(errors.root), errors.slopes_per_shift, numbers)

    @property
    def smooths(self) -> int:
        return Placement.smooths_in(self.slope_vectors)

    @property
    def size(self) -> int:
        """The number of free coordinates, with the tail's."""
        return _FIRST + self.smooths + self.per_shift.size

    def point(self, free: Any, smooths: int, gamma: Any, scale: Any, xp: Any) -> tuple[Placed, Any]:
        """The slopes, and the log-density of all but the tail, given its adjusted γ and scale."""
        freedom, usual, *of_shift = (self.slope_numbers[x] for x in range(7))
        noise, placement = entry(free, _SHIFT, xp), Placement(*self[:2], smooths)
        moved = self.per_shift * ShiftLaw(*of_shift).at(gamma, scale, noise, xp)
        log_strength = usual + xp.sqrt(2 / freedom) * entry(free, _STRENGTH, xp)
        placed = placement.at(free, _FIRST, xp.exp(log_strength), moved, xp)
        errors = times(self.whitening, placed.slopes - placement.estimates - moved, xp)
        log_likelihood = 0.5 * summed(log_strength - xp.exp(log_strength) * errors**2, xp)
        log_likelihood += log_strength_prior(log_strength, freedom, xp)
        return placed, log_likelihood + placed.log_prior - noise**2 / 2

    @staticmethod
    def noise_of_shift(free: Floats) -> Floats:
        return free[..., _SHIFT]
