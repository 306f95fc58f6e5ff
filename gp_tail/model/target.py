"""The posterior that both samplers draw from.

Samplers move the unadjusted γ and scale = σ/σ̂, whose likelihood is the independence one. The
adjustment and the prior apply downstream. Working in units of σ̂ makes every result equivariant.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from gp_tail.arguments import Floats
from gp_tail.errors import TailError
from gp_tail.model.priors import PriorDensities, PriorLike, resolve_prior
from gp_tail.tail.affine_map import AffineMap
from gp_tail.tail.estimate import Estimate
from gp_tail.tail.largest_events import LargestEvents


@dataclass(frozen=True, eq=False)
class Target:
    """Its numbers are arrays for the direct sampler and tensors inside a PyMC model."""

    excesses: Any
    affine_map: AffineMap
    prior: PriorDensities
    gamma_prior_numbers: Any
    events: LargestEvents | None = None

    @classmethod
    def of(cls, estimate: Estimate, prior: PriorLike) -> "Target":
        densities = resolve_prior(prior, estimate)
        excesses = estimate.excesses / estimate.mle.sigma
        target = cls(
            excesses,
            estimate.affine_map,
            densities,
            densities.gamma.numbers,
            estimate.largest_events,
        )
        low, high = target.gamma_range()
        if high <= low:
            raise TailError(
                "The prior for gamma gives no weight to any shape that the likelihood allows. "
                "Widen the prior."
            )
        return target

    def gamma_range(self) -> tuple[float, float]:
        """The unadjusted shapes that both the likelihood and the prior allow."""
        ends = self.prior.gamma.low, self.prior.gamma.high
        low, high = ends if self.prior.unadjusted else map(self.affine_map.unadjusted_gamma, ends)
        return max(low, -1.0), high

    def log_prior(self, gamma: Any, scale: Any, xp: Any = np) -> Any:
        """The prior's log-density with respect to dγ d(log scale) of the unadjusted parameters."""
        prior = self.prior
        at_gamma, at_scale = self._prior_point(gamma, scale, xp)
        return (
            prior.gamma.log_density(at_gamma, self.gamma_prior_numbers, xp)
            + prior.scale.log_density(at_scale, (), xp)
            + self.affine_map.log_jacobian(scale, at_scale, xp)
        )

    def log_weight(self, gamma: Floats, scale: Floats) -> Floats:
        """All of the log-density but the likelihood: the prior, and the largest events."""
        log_prior = self.log_prior(gamma, scale)
        if self.events is None or not self.events.weights.any():
            return log_prior
        gamma, scale = np.broadcast_arrays(*self.affine_map.adjusted(gamma, scale))
        return log_prior + self.events.log_weights(gamma, scale)

    def log_weight_or_minus_infinity(self, gamma: Floats, scale: Floats) -> Floats:
        with np.errstate(all="ignore"):
            log_prior = self.log_weight(gamma, scale)
            allowed = np.isfinite(log_prior) & (self.distance_outside(gamma, scale) == 0)
        return np.where(allowed, log_prior, -np.inf)

    def distance_outside(self, gamma: Floats, scale: Floats) -> Floats:
        """Zero where the prior has weight, and growing with the distance from there."""
        low, high = self.gamma_range()
        distance = np.abs(gamma - gamma.clip(low, high))
        if self.affine_map.can_reach_zero:
            distance += np.maximum(self.affine_map.lowest_scale(gamma) - scale, 0)
        if self.prior.scale.low > 0 or self.prior.scale.high < np.inf:
            at_scale = self._prior_point(gamma, scale, np)[1]
            distance += np.abs(
                at_scale - at_scale.clip(self.prior.scale.low, self.prior.scale.high)
            )
        return distance

    def _prior_point(self, gamma: Any, scale: Any, xp: Any) -> tuple[Any, Any]:
        return (
            (gamma, scale) if self.prior.unadjusted else self.affine_map.adjusted(gamma, scale, xp)
        )
