"""The posterior of a GEV, in coordinates where its support has no edge.

With x the maxima's distances above the lowest of them, once the slopes are taken out, the GEV is
exp(−λ(1 + γx/s)^(−1/γ)). Any λ > 0 is allowed, and s has only a floor. Given the rest, λ is a
gamma variate. The prior is flat in the location's coefficients and in log σ.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from gp_tail.arguments import Floats
from gp_tail.errors import TailError
from gp_tail.model.coordinates import scale_above
from gp_tail.model.densities import Density, softplus
from gp_tail.tail.gev import HIGHEST_GAMMA, AnnualSample
from gp_tail.tail.pareto import growth, log1p_ratio


class GevPoint(NamedTuple):
    """`log_density` has λ integrated out. `total` is the sum of the maxima's rates over λ."""

    gamma: Any
    scale: Any
    slopes: Any
    lowest: Any
    total: Any
    log_density: Any


@dataclass(frozen=True, eq=False)
class GevTarget:
    """Its numbers are arrays for the direct sampler and tensors inside a PyMC model.

    The likelihood is raised to the power `weight`. γ lies between the two `limits`.
    """

    values: Any
    exact: Any
    columns: Any
    fitted_slopes: Any
    weight: Any
    limits: Any
    prior_numbers: Any
    prior: Density
    slope_count: int

    @classmethod
    def of(cls, sample: AnnualSample, prior: Density, weight: float) -> "GevTarget":
        limits = np.array([max(prior.low, -1), min(prior.high, HIGHEST_GAMMA)])
        if limits[1] <= limits[0]:
            raise TailError(
                f"The prior for gamma gives no weight to shapes from -1 to {HIGHEST_GAMMA:g}."
            )
        columns, numbers = sample.basis.columns[:, 1:], np.array(prior.numbers)
        return cls(
            sample.values, sample.exact, columns, sample.peak[1:-2], np.array(weight), limits,
            numbers, prior, columns.shape[1],
        )  # fmt: skip

    def point(self, free: Any, transformed: Callable[[Any, Any], Any], xp: Any) -> GevPoint:
        """The last axis of `free` has γ, s and the slopes. `transformed` is log(1 + ρx)/ρ."""
        first, second, (low, high) = free[..., 0], free[..., 1], (self.limits[0], self.limits[1])
        gamma = low + (high - low) / (1 + xp.exp(-first))
        # The slopes are known the better the smaller s is, so they move in its units.
        slopes, residuals = (
            self.fitted_slopes + xp.exp(second)[..., None] * free[..., 2:],
            self.values,
        )
        for column in range(self.slope_count):
            residuals = residuals - slopes[..., column, None] * self.columns[:, column]
        lowest = residuals.min(axis=-1)
        above = residuals - lowest[..., None]
        scale, log_jacobian = scale_above(second, 0.0, -gamma * above.max(axis=-1), xp)
        depths = transformed((gamma / scale)[..., None], above) / scale[..., None]
        total, count = xp.exp(-depths).sum(axis=-1), self.exact.sum()
        log_likelihood = -count * xp.log(scale * total) - (1 + gamma) * (self.exact * depths).sum(
            axis=-1
        )
        log_jacobian += xp.log(scale) + first - 2 * softplus(first, xp) + self.slope_count * second
        log_prior = self.prior.log_density(gamma, self.prior_numbers, xp)
        log_density = self.weight * log_likelihood + log_prior + log_jacobian
        return GevPoint(gamma, scale, slopes, lowest, total, log_density)

    def at(self, free: Floats) -> GevPoint:
        with np.errstate(all="ignore"):
            point = self.point(free, lambda rho, x: x * log1p_ratio(rho * x), np)
        return point._replace(
            log_density=np.nan_to_num(
                point.log_density, nan=-np.inf, posinf=-np.inf, neginf=-np.inf
            )
        )

    def start(self, sample: AnnualSample) -> Floats:
        """A point near the maximum of the likelihood."""
        share = np.clip((sample.peak[-1] - self.limits[0]) / np.ptp(self.limits), 0.1, 0.9)
        return np.concatenate(
            [[np.log(share / (1 - share)), sample.peak[-2]], np.zeros(self.slope_count)]
        )

    def parameters(self, free: Floats, variate: Floats) -> tuple[Floats, Floats, Floats]:
        """γ, log σ and the basis's coefficients by term. `variate` is λ × total × weight."""
        point = self.at(free)
        log_rate = np.log(variate / self.weight / point.total)
        intercept = point.lowest + point.scale * growth(point.gamma, log_rate)
        coefficients = np.concatenate([intercept[None], np.moveaxis(point.slopes, -1, 0)])
        return point.gamma, np.log(point.scale) + point.gamma * log_rate, coefficients
