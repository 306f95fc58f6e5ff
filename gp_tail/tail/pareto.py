"""The Generalized Pareto distribution, in forms that stay accurate through γ = 0.

`hazard` is the cumulative hazard L: −log of the chance that an exceedance goes beyond a level.
"""

import math
from typing import Any

import numpy as np
from numpy.polynomial.polynomial import polyval
from numpy.typing import ArrayLike

from gp_tail.arguments import Floats

# Inside this radius the closed forms lose digits, and nine terms of a series lose none.
SERIES_RADIUS = 0.01
LOG1P_RATIO_SERIES = tuple((-1) ** j / (j + 1) for j in range(9))
_EXP_REMAINDER_SERIES = tuple(1 / math.factorial(j + 2) for j in range(9))


def exp_remainder(z: ArrayLike) -> Floats:
    """(eᶻ − 1 − z)/z²."""
    z = np.asarray(z, dtype=np.float64)
    small = np.abs(z) < SERIES_RADIUS
    if not small.any():
        return np.asarray((np.expm1(z) - z) / z**2)
    safe = np.where(small, 1.0, z)
    return np.where(small, polyval(z, _EXP_REMAINDER_SERIES), (np.expm1(safe) - safe) / safe**2)


def growth(gamma: ArrayLike, hazard: ArrayLike) -> Floats:
    """h = (e^{γL} − 1)/γ: the excess at a hazard, in units of σ. The hazard may be infinite."""
    gamma = _divisible(gamma)
    with np.errstate(over="ignore"):
        return np.expm1(np.multiply(gamma, hazard)) / gamma


def growth_slope(gamma: ArrayLike, hazard: ArrayLike) -> Floats:
    """q = ∂h/∂γ."""
    z = np.multiply(gamma, hazard)
    return np.square(hazard) * (1 + (z - 1) * exp_remainder(z))


def hazard_of(gamma: ArrayLike, scaled_excess: ArrayLike) -> Floats:
    """The inverse of `growth`: +∞ past a short tail's end, −∞ before a heavy tail's start."""
    gamma = _divisible(gamma)
    with np.errstate(divide="ignore", over="ignore"):
        return log1p(np.maximum(np.multiply(gamma, scaled_excess), -1)) / gamma


def log1p(x: Any, xp: Any = np) -> Any:
    """NumPy's own is several times slower than `log` in single precision, which grids use."""
    if xp is not np or x.dtype != np.float32:
        return xp.log1p(x)
    small = x.clip(-1, 1)
    # The second term is what rounding took from the sum.
    return np.log(1 + x) + (small - ((1 + small) - 1))


def _divisible(gamma: ArrayLike) -> Floats:
    """So small a shape gives the limit at 0 to every digit."""
    return np.where(np.abs(gamma) < 1e-100, 1e-100, gamma)


def fisher_information(gamma: float) -> Floats:
    """Information on (γ, log σ) in one excess, for γ > −½."""
    return np.array([[2.0, 1.0], [1.0, 1 + gamma]]) / ((1 + gamma) * (1 + 2 * gamma))


def inverse_fisher_information(gamma: float) -> Floats:
    return (1 + gamma) * np.array([[1 + gamma, -1.0], [-1.0, 2.0]])
