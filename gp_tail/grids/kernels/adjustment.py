"""The twins of `covariance`, and of the calibrated adjustment's `corrected` and `affine_map`."""

import math

import numpy as np

from gp_tail.arguments import Floats
from gp_tail.grids.kernels.clustering import Clustering
from gp_tail.grids.kernels.compiling import kernel, shared
from gp_tail.tail import adjustment, covariance

shared(adjustment.shape_and_margin, adjustment.shape_lift)
shared(covariance.covariances, covariance.least_ratio, covariance.moved_d)


@kernel
def dependence_of(
    values: Floats, falling: Floats, found: Clustering, gamma: float
) -> tuple[float, float, float, float, float]:
    """The shape at which Σ is evaluated, r, j, d and the margin."""
    k, r = falling.size, max(found.size, 1.0)
    gamma, margin = adjustment.shape_and_margin(gamma, k, r)
    weights, j, d = _rank_weights(falling, gamma), 0.0, 0.0
    for place in range(k):
        rank = _first_place(falling, values[found.positions[place]])
        j, d = (
            j + found.shares[place] * weights[rank, 0],
            d + found.shares[place] * weights[rank, 1],
        )

    echo = found.echo if found.season < found.block else 0.0
    held = r * min(max(j / found.size, covariance.least_ratio(echo)), covariance.HIGHEST_RATIO)
    return gamma, r, held, covariance.moved_d(gamma, j, d, held), margin


@kernel
def map_numbers(
    k: int, gamma: float, r: float, j: float, d: float, margin: float, lasting: float
) -> tuple[float, float, float, float, float, float, float]:
    """m11, m21, m22, the lift, and the threshold's two slopes and standard deviation."""
    a, (s11, s12, s22, s13, s23) = 1 + gamma, covariance.covariances(gamma, r, j, d)
    # The Cholesky factor of the theory's Σ. The shape's share scales its first column alone.
    l11 = math.sqrt(s11)
    l21, l31 = s12 / l11, s13 / l11
    l22 = math.sqrt(s22 - l21**2)
    l32 = (s23 - l21 * l31) / l22
    on_scale = l32 / l22
    on_shape = (l31 - on_scale * l21) / l11
    deviation = math.sqrt(margin * max(r - l31**2 - l32**2, 0.0) / k)
    first, second = math.sqrt(margin * lasting / r), math.sqrt(margin)
    m22 = second * l22 / math.sqrt(1 + 2 * gamma)
    lift = adjustment.shape_lift(k, lasting, gamma, adjustment.LIFT)
    return first * l11 / a, (first * l21 + m22) / a, m22, lift, on_shape, on_scale, deviation


@kernel
def _rank_weights(falling: Floats, gamma: float) -> Floats:
    """The weights in j and d. The first of any tied values holds their mean."""
    k, first = falling.size, 0
    weights = np.zeros((k, 2))
    for rank in range(k):
        if falling[rank] != falling[first]:
            first = rank
        hazard = -math.log((rank + 0.5) / k)
        z = -gamma * hazard
        remainder = (math.expm1(z) - z) / z**2 if abs(z) > 1e-5 else 0.5 + z / 6
        weights[first, 0] += (hazard - weights[first, 0]) / (rank - first + 1)
        weights[first, 1] += (hazard**2 * remainder - weights[first, 1]) / (rank - first + 1)
    return weights


@kernel
def _first_place(falling: Floats, value: float) -> int:
    low, high = 0, falling.size
    while low < high:
        middle = (low + high) // 2
        low, high = (middle + 1, high) if falling[middle] > value else (low, middle)
    return low
