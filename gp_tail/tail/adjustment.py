"""The map that stretches the independence posterior to the MLE's true covariance."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from gp_tail.arguments import Floats
from gp_tail.tail.covariance import Dependence, threshold_regression
from gp_tail.tail.pareto import inverse_fisher_information

ADJUSTMENTS = ("calibrated", "cholesky", "none")
# Found by simulation, over processes and sample sizes together; see docs/method.md.
_LIFT, _LIFT_SOFTENING = 2.7, 25


def adjustment_matrix(dependence: Dependence) -> Floats:
    """The lower-triangular M with M I⁻¹ Mᵀ = Σ₀."""
    wanted = np.linalg.cholesky(dependence.covariance()[:2, :2])
    naive = np.linalg.cholesky(inverse_fisher_information(dependence.gamma))
    return np.tril(wanted @ np.linalg.inv(naive))


def shape_lift(k: int, dependence: Dependence) -> float:
    """How far γ̂ falls short because its k exceedances come from few clusters."""
    clusters = k / dependence.r
    error = (1 + dependence.gamma) / math.sqrt(clusters)
    return _LIFT * (1 - dependence.r**-0.5) * error / math.sqrt(clusters + _LIFT_SOFTENING)


@dataclass(frozen=True, eq=False)
class Stretch:
    """The adjustment as a map of (γ, σ/σ̂).

    `xp` is NumPy or `pytensor.tensor`, and the numbers may be tensors too, so the PyMC model
    and the direct sampler share these lines.
    """

    kind: str
    centre: Any
    lift: Any
    m11: Any
    m21: Any
    m22: Any
    threshold_slopes: Any
    threshold_sd: Any

    @classmethod
    def estimated(cls, kind: str, gamma: float, k: int, dependence: Dependence) -> "Stretch":
        (m11, _), (m21, m22) = np.eye(2) if kind == "none" else adjustment_matrix(dependence)
        if kind != "calibrated":
            return cls(kind, gamma, 0.0, m11, m21, m22, np.zeros(2), 0.0)
        beta, variance = threshold_regression(dependence.covariance())
        lift = shape_lift(k, dependence)
        return cls(kind, gamma, lift, m11, m21, m22, beta, math.sqrt(variance / k))

    @property
    def on_log_scale(self) -> bool:
        return self.kind != "cholesky"

    def adjusted_gamma(self, gamma: Any) -> Any:
        return self.centre + self.lift + self.m11 * (gamma - self.centre)

    def unadjusted_gamma(self, gamma: Any) -> Any:
        return self.centre + (gamma - self.centre - self.lift) / self.m11

    def adjusted(self, gamma: Any, scale: Any, xp: Any = np) -> tuple[Any, Any]:
        step = xp.log(scale) if self.on_log_scale else scale - 1
        step = self.m21 * (gamma - self.centre) + self.m22 * step
        return self.adjusted_gamma(gamma), xp.exp(step) if self.on_log_scale else 1 + step

    def unadjusted(self, gamma: Any, scale: Any, xp: Any = np) -> tuple[Any, Any]:
        gamma = self.unadjusted_gamma(gamma)
        step = xp.log(scale) if self.on_log_scale else scale - 1
        step = (step - self.m21 * (gamma - self.centre)) / self.m22
        return gamma, xp.exp(step) if self.on_log_scale else 1 + step

    def lowest_scale(self, gamma: Any, xp: Any = np) -> Any:
        """The unadjusted scale below which either it or the adjusted one is not positive."""
        if self.on_log_scale:
            return 0.0
        return xp.maximum(1 - (1 + self.m21 * (gamma - self.centre)) / self.m22, 0)

    def highest_rate(self, rho: Any, xp: Any = np) -> Any:
        """The same wall under "cholesky", as a bound on 1/scale at a fixed ρ = γ/scale."""
        room, pull = self.m22 + self.m21 * rho, self.m22 + self.m21 * self.centre - 1
        return xp.where(pull > 0, room / xp.maximum(pull, 1e-9), 1e9)

    def threshold_shift(self, gamma: Any, scale: Any, noise: Any, xp: Any = np) -> Any:
        """(t* − t)/σ̂, given adjusted parameters and standard normal noise."""
        slopes = self.threshold_slopes
        mean = slopes[0] * (gamma - self.centre - self.lift) + slopes[1] * xp.log(scale)
        return mean + self.threshold_sd * noise
