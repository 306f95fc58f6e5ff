"""The posterior of a GEV, in coordinates where its support has no edge.

With x the maxima's distances above the lowest of them, once the slopes are taken out, the GEV is
exp(−λ(1 + γx/s)^(−1/γ)). Any λ > 0 is allowed, and s has only a floor. Given the rest, λ is a
gamma variate. The prior is flat in the location's coefficients and in log σ.
"""

from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from gp_tail.arguments import Floats
from gp_tail.errors import TailError
from gp_tail.model.coordinates import scale_above
from gp_tail.model.densities import Density, softplus
from gp_tail.tail.gev import HIGHEST_GAMMA, AnnualSample
from gp_tail.tail.pareto import growth

_LARGEST_TABLE = 2**20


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

    `residuals` are the maxima less their fitted slopes. `exact` is the power that the likelihood
    is raised to, or 0 for a year on a floor. γ lies between the two `limits`.
    """

    residuals: Any
    exact: Any
    columns: Any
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
        columns = np.ascontiguousarray(sample.basis.columns[:, 1:].T)
        residuals, numbers = sample.values - sample.peak[1:-2] @ columns, np.array(prior.numbers)
        return cls(residuals, weight * sample.exact, columns, limits, numbers, prior, len(columns))

    def point(self, free: Any, xp: Any) -> GevPoint:
        """`free` has γ, s and the slopes along its first axis. That of the maxima is the years."""
        first, second, low, high = free[0], free[1], self.limits[0], self.limits[1]
        gamma = low + (high - low) / (1 + xp.exp(-first))
        # The slopes are known the better the smaller s is, so they move in its units.
        slopes = [xp.exp(second) * free[2 + place] for place in range(self.slope_count)]
        residuals = self.residuals - sum(x * b for x, b in zip(self.columns, slopes, strict=True))
        lowest = residuals.min(axis=0)
        above = residuals - lowest
        scale, log_jacobian = scale_above(second, 0.0, -gamma * above.max(axis=0), xp)
        # A series near γ = 0 would double the time to compile, for points that are never drawn.
        gumbel_variates = xp.log1p(gamma / scale * above) / gamma
        total = xp.exp(-gumbel_variates).sum(axis=0)
        log_likelihood = -self.exact * (xp.log(scale * total) + (1 + gamma) * gumbel_variates)
        log_jacobian += xp.log(scale) + first - 2 * softplus(first, xp) + self.slope_count * second
        log_prior = self.prior.log_density(gamma, self.prior_numbers, xp)
        log_density = log_likelihood.sum(axis=0) + log_prior + log_jacobian
        return GevPoint(gamma, scale, slopes, lowest, total, log_density)

    def at(self, free: Floats) -> GevPoint:
        """For many points, each of which is a row. They are taken in parts, to bound the memory."""
        arrays = {
            name: getattr(self, name)[..., None] for name in ("residuals", "exact", "columns")
        }
        wide = replace(self, **arrays)
        parts = np.array_split(free, 1 + free.size * self.exact.size // _LARGEST_TABLE)
        with np.errstate(all="ignore"):
            points = [wide.point(part.T, np) for part in parts]
        # With no slopes, the lowest residual is one number for all points.
        points = [x._replace(lowest=np.broadcast_to(x.lowest, x.gamma.shape)) for x in points]
        point = GevPoint(*(np.concatenate(each, axis=-1) for each in zip(*points, strict=True)))
        is_finite = np.isfinite(point.log_density)
        return point._replace(log_density=np.where(is_finite, point.log_density, -np.inf))

    def start(self, sample: AnnualSample) -> Floats:
        """A point near the maximum of the likelihood."""
        share = np.clip((sample.peak[-1] - self.limits[0]) / np.ptp(self.limits), 0.1, 0.9)
        return np.concatenate(
            [[np.log(share / (1 - share)), sample.peak[-2]], np.zeros(self.slope_count)]
        )

    def parameters(
        self, free: Floats, sample: AnnualSample, rng: np.random.Generator
    ) -> tuple[Floats, Floats, Floats]:
        """γ, log σ and the basis's coefficients by term, with λ drawn for each row of `free`."""
        point = self.at(free)
        variate = np.maximum(rng.standard_gamma(self.exact.sum(), len(free)), 1e-300)
        log_rate = np.log(variate / self.exact.max() / point.total)
        intercept = point.lowest + point.scale * growth(point.gamma, log_rate)
        coefficients = np.vstack([intercept, *point.slopes])
        coefficients[1:] += sample.peak[1:-2, None]
        return point.gamma, np.log(point.scale) + point.gamma * log_rate, coefficients
