"""One series' adjusted likelihood of γ alone, with σ integrated out under its prior.

Given γ, the scale is moved by the coordinate `free` of `scale_above`, in which it has no edge and
one peak. A few dozen values of γ are enough to describe both that peak and the integral.
"""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.interpolate import CubicSpline
from scipy.special import exprel

from gp_tail.arguments import Floats
from gp_tail.model.coordinates import scale_above
from gp_tail.model.priors import Prior
from gp_tail.model.splines import spline_through
from gp_tail.model.target import Target
from gp_tail.tail.estimate import Estimate

_KNOTS, _ERRORS_COVERED, _LOWEST_GAMMA = 36, 30, -0.995
# An even number of nodes leaves out u = 0, where the ratio that they hold is 0/0.
_U_NODES = np.linspace(-6, 6, 256)
_STEPS, _FIRST_SPREAD, _MOST_PASSES = np.linspace(-8, 8, 33), 4.0, 16
_LARGEST_TABLE = 2**20


@dataclass(frozen=True, eq=False)
class Marginal:
    """The log-likelihood at each of the adjusted shapes in `knots`.

    `centre` and `spread` are the mean and the standard deviation of `free` given that shape.
    """

    conditional: "Conditional"
    knots: Floats
    log_likelihood: Floats
    centre: Floats
    spread: Floats

    @classmethod
    def of(cls, estimate: Estimate, sigma_prior: Any = None, carried: bool = False) -> "Marginal":
        """`sigma_prior` and `carried` are `Prior`'s `sigma` and `unadjusted`."""
        conditional = Conditional.of(Target.of(estimate, Prior("flat", sigma_prior, carried)))
        knots = estimate.affine_map.adjusted_gamma(_unadjusted_knots(estimate))
        centre, spread = np.zeros(_KNOTS), np.full(_KNOTS, _FIRST_SPREAD)
        for _ in range(_MOST_PASSES):
            free = centre[:, None] + spread[:, None] * _STEPS
            log_density = conditional.log_density(knots[:, None], free)
            peak = log_density.max(axis=1)
            mass = np.exp(log_density - peak[:, None])
            log_likelihood = peak + np.log(mass.sum(axis=1) * spread)
            shares = mass / mass.sum(axis=1, keepdims=True)
            centre = (shares * free).sum(axis=1)
            found = np.sqrt((shares * (free - centre[:, None]) ** 2).sum(axis=1))
            # A peak that falls between two steps looks narrower than it is.
            settled, spread = (found > 0.7 * spread).all(), np.maximum(found, spread / 6)
            if settled:
                break
        return cls(conditional, knots, log_likelihood - log_likelihood.max(), centre, spread)

    def moments(self) -> tuple[float, float]:
        """The mean and the standard deviation of γ under a flat prior."""
        mass = np.exp(self.log_likelihood) * np.gradient(self.knots)
        mean = float(np.average(self.knots, weights=mass))
        return mean, math.sqrt(np.average((self.knots - mean) ** 2, weights=mass))

    def likelihood_curve(self) -> Floats:
        """As a spline. Past the knots it falls away as a parabola, which keeps NUTS near them."""
        return spline_through(self.knots, self.log_likelihood, np.diff(self.knots).min())


@dataclass(frozen=True, eq=False)
class Conditional:
    """The density of `free` given an adjusted γ, at a cost that does not grow with k.

    `log_ratio` is the logarithm of Σ log(1 + ρx)/u, as a function of arsinh u.
    """

    target: Target
    largest: float
    log_ratio: CubicSpline

    @classmethod
    def of(cls, target: Target) -> "Conditional":
        largest = float(target.excesses.max())
        shares, u = target.excesses / largest, np.sinh(_U_NODES)
        batches = np.array_split(u, 1 + u.size * shares.size // _LARGEST_TABLE)
        sums = [np.log(1 - shares + np.outer(np.exp(x), shares)).sum(axis=1) for x in batches]
        return cls(target, largest, CubicSpline(_U_NODES, np.log(np.concatenate(sums) / u)))

    def unadjusted(self, gamma: Floats, free: Floats) -> tuple[Floats, Floats, Floats]:
        """The unadjusted γ and scale, and the log-Jacobian from `free` to the log of that scale."""
        affine_map = self.target.affine_map
        gamma = affine_map.unadjusted_gamma(gamma)
        return gamma, *scale_above(free, affine_map.lowest_scale(gamma), -gamma * self.largest, np)

    def log_density(self, gamma: Floats, free: Floats) -> Floats:
        with np.errstate(all="ignore"):
            gamma, scale, log_jacobian = self.unadjusted(gamma, free)
            u = np.log1p(np.maximum(gamma * self.largest / scale, -1 + 1e-16))
            ratio = np.exp(self.log_ratio(np.arcsinh(u).clip(_U_NODES[0], _U_NODES[-1])))
            total = ratio * self.largest / exprel(u)
            value = -self.target.excesses.size * np.log(scale) - (1 + gamma) * total / scale
            value += self.target.log_weight(gamma, scale) + log_jacobian
        return np.where(np.isfinite(value), value, -np.inf)


def _unadjusted_knots(estimate: Estimate) -> Floats:
    """Close together near the MLE, and ever further apart beyond it."""
    peak = max(estimate.mle.gamma, _LOWEST_GAMMA)
    error = max(1 + peak, 0.5) / math.sqrt(estimate.k)
    ends = np.arcsinh([max((_LOWEST_GAMMA - peak) / error, -_ERRORS_COVERED), _ERRORS_COVERED])
    return peak + error * np.sinh(np.linspace(ends[0], ends[1], _KNOTS))
