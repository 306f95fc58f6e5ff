"""The Generalized Pareto distribution, in forms that stay accurate through γ = 0.

`hazard` is the cumulative hazard L: −log of the chance that an exceedance goes beyond a level.
"""

import math

import numpy as np
from numpy.polynomial.polynomial import polyval
from numpy.typing import ArrayLike

from gp_tail.arguments import Floats

# Inside this radius the closed forms lose digits, and nine terms of a series lose none.
SERIES_RADIUS = 0.01
LOG1P_RATIO_SERIES = tuple((-1) ** j / (j + 1) for j in range(9))
_EXP_REMAINDER_SERIES = tuple(1 / math.factorial(j + 2) for j in range(9))


def log1p_ratio(z: ArrayLike) -> Floats:
    """log(1 + z)/z."""
    z = np.asarray(z, dtype=np.float64)
    return np.divide(np.log1p(z), z, out=np.ones_like(z), where=z != 0)


def exp_remainder(z: ArrayLike) -> Floats:
    """(eᶻ − 1 − z)/z²."""
    z = np.asarray(z, dtype=np.float64)
    small = np.abs(z) < SERIES_RADIUS
    if not small.any():
        return np.asarray((np.expm1(z) - z) / z**2)
    safe = np.where(small, 1.0, z)
    return np.where(small, polyval(z, _EXP_REMAINDER_SERIES), (np.expm1(safe) - safe) / safe**2)


def growth(gamma: ArrayLike, hazard: ArrayLike) -> Floats:
    """h = (e^{γL} − 1)/γ: the excess at a hazard, in units of σ."""
    z = np.asarray(np.multiply(gamma, hazard), dtype=np.float64)
    with np.errstate(over="ignore"):
        return np.multiply(hazard, np.divide(np.expm1(z), z, out=np.ones_like(z), where=z != 0))


def growth_to_the_end(gamma: Floats, hazard: Floats) -> Floats:
    """`growth`, also at an infinite hazard."""
    with np.errstate(divide="ignore", invalid="ignore"):
        end = np.where(gamma * np.sign(hazard) < 0, -1 / gamma, hazard)
        return np.where(np.isinf(hazard), end, growth(gamma, hazard))


def growth_slope(gamma: ArrayLike, hazard: ArrayLike) -> Floats:
    """q = ∂h/∂γ."""
    z = np.multiply(gamma, hazard)
    return np.square(hazard) * (1 + (z - 1) * exp_remainder(z))


def hazard_of(gamma: ArrayLike, scaled_excess: ArrayLike) -> Floats:
    """The inverse of `growth`: +∞ past a short tail's end, −∞ before a heavy tail's start."""
    # The excess of a value on a physical bound is infinite.
    z = np.multiply(gamma, np.where(np.isinf(scaled_excess), 0.0, scaled_excess))
    inside = z > -1
    hazard = np.multiply(scaled_excess, log1p_ratio(np.where(inside, z, 0.0)))
    return np.where(inside, hazard, np.copysign(np.inf, scaled_excess))


def fisher_information(gamma: float) -> Floats:
    """Information on (γ, log σ) in one excess, for γ > −½."""
    return np.array([[2.0, 1.0], [1.0, 1 + gamma]]) / ((1 + gamma) * (1 + 2 * gamma))


def inverse_fisher_information(gamma: float) -> Floats:
    return (1 + gamma) * np.array([[1 + gamma, -1.0], [-1.0, 2.0]])
