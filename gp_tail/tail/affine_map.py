"""The map that gives the independence posterior the MLE's true covariance."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from gp_tail.arguments import Floats
from gp_tail.tail.covariance import Dependence

# The fields of a `AffineMap` that map γ and the scale.
MAP_NUMBERS = ("centre", "lift", "m11", "m21", "m22")


def adjustment_matrix(dependence: Dependence) -> Floats:
    """The lower-triangular M with M I⁻¹ Mᵀ = Σ₀."""
    (l11, _), (l21, l22) = np.linalg.cholesky(dependence.covariance()[:2, :2]).tolist()
    # The Cholesky factor of I⁻¹ has the rows (a, 0) and (−1, √(2a − 1)).
    a = 1 + dependence.gamma
    m22 = l22 / (2 * a - 1) ** 0.5
    return np.array([[l11 / a, 0.0], [(l21 + m22) / a, m22]])


@dataclass(frozen=True, eq=False)
class AffineMap:
    """The adjustment as a map of γ and scale = σ/σ̂, which is linear in γ and log scale.

    `xp` is NumPy or `pytensor.tensor`, and the numbers may be tensors too, so the PyMC model
    and the direct sampler share these lines.
    """

    centre: Any
    m11: Any = 1.0
    m21: Any = 0.0
    m22: Any = 1.0
    lift: Any = 0.0
    threshold_slopes: Any = (0.0, 0.0)
    threshold_sd: Any = 0.0

    # Whether a positive scale can be mapped to one that is not.
    can_reach_zero: ClassVar[bool] = False

    @staticmethod
    def stacked(maps: Sequence["AffineMap"]) -> "AffineMap":
        """One map of arrays, with an entry for each of these, which are all of one kind."""
        numbers = {name: np.array([getattr(x, name) for x in maps]) for name in MAP_NUMBERS}
        return type(maps[0])(**numbers)

    def adjusted_gamma(self, gamma: Any) -> Any:
        return self.centre + self.lift + self.m11 * (gamma - self.centre)

    def unadjusted_gamma(self, gamma: Any) -> Any:
        return self.centre + (gamma - self.centre - self.lift) / self.m11

    def adjusted(self, gamma: Any, scale: Any, xp: Any = np) -> tuple[Any, Any]:
        step = self.m21 * (gamma - self.centre) + self.m22 * self._step(scale, xp)
        return self.adjusted_gamma(gamma), self._scale(step, xp)

    def unadjusted(self, gamma: Any, scale: Any, xp: Any = np) -> tuple[Any, Any]:
        gamma = self.unadjusted_gamma(gamma)
        step = (self._step(scale, xp) - self.m21 * (gamma - self.centre)) / self.m22
        return gamma, self._scale(step, xp)

    def log_jacobian(self, scale: Any, mapped_scale: Any, xp: Any = np) -> Any:
        """log |d(mapped scale)/d(log scale)|, up to a constant."""
        return xp.log(mapped_scale)

    def lowest_scale(self, gamma: Any, xp: Any = np) -> Any:
        """The unadjusted scale below which either it or the adjusted one is not positive."""
        return 0.0

    def highest_rate(self, rho: Any, xp: Any = np) -> Any | None:
        """The same limit as a bound on 1/scale at a fixed ρ = γ/scale; None if there is none."""
        return None

    def threshold_shift(self, gamma: Any, scale: Any, noise: Any, xp: Any = np) -> Any:
        """(t* − t)/σ̂, given adjusted parameters and standard normal noise."""
        slopes = self.threshold_slopes
        mean = slopes[0] * (gamma - self.centre - self.lift) + slopes[1] * xp.log(scale)
        return mean + self.threshold_sd * noise

    def _step(self, scale: Any, xp: Any) -> Any:
        return xp.log(scale)

    def _scale(self, step: Any, xp: Any) -> Any:
        return xp.exp(step)


class LinearMap(AffineMap):
    """The paper's map, which is linear in the scale itself."""

    can_reach_zero = True

    def log_jacobian(self, scale: Any, mapped_scale: Any, xp: Any = np) -> Any:
        return xp.log(scale)

    def lowest_scale(self, gamma: Any, xp: Any = np) -> Any:
        return xp.maximum(1 - (1 + self.m21 * (gamma - self.centre)) / self.m22, 0)

    def highest_rate(self, rho: Any, xp: Any = np) -> Any | None:
        room, pull = self.m22 + self.m21 * rho, self.m22 + self.m21 * self.centre - 1
        return xp.where(pull > 0, room / xp.maximum(pull, 1e-9), 1e9)

    def _step(self, scale: Any, xp: Any) -> Any:
        return scale - 1

    def _scale(self, step: Any, xp: Any) -> Any:
        return 1 + step
