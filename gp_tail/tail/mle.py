"""The global maximum of the independence likelihood.

With ρ = γ/σ the data enter only through T(ρ) = Σ log(1 + ρx)/ρ, so the search has one
dimension. It runs over u = log(1 + ρ·max x), which has no boundary.
"""

import math
from dataclasses import dataclass

import numpy as np
from numpy.polynomial.polynomial import polyder, polyval

from gp_tail.arguments import Floats
from gp_tail.tail.pareto import LOG1P_RATIO_SERIES, SERIES_RADIUS

SEARCH_POINTS = 48
_LOG1P_RATIO_SLOPE_SERIES = polyder(LOG1P_RATIO_SERIES)
_LARGEST_TABLE, _TERMS_A_PRODUCT = 2**20, 8


@dataclass(frozen=True)
class MLE:
    """Maximum-likelihood shape and scale, and the log-likelihood there."""

    gamma: float
    sigma: float
    log_likelihood: float

    @property
    def on_edge(self) -> bool:
        """Whether the maximum is the uniform distribution, at γ = −1."""
        return self.gamma == -1


def transformed_total(rho: Floats, excesses: Floats) -> Floats:
    """T(ρ) for each ρ."""
    rows = max(1, _LARGEST_TABLE // excesses.size)
    sums = np.concatenate(
        [_log_sums(rho[start : start + rows], excesses) for start in range(0, rho.size, rows)]
    )
    return np.divide(sums, rho, out=np.full(rho.size, excesses.sum()), where=rho != 0)


def _log_sums(rho: Floats, excesses: Floats) -> Floats:
    """Σ log(1 + ρx) for each ρ. Most terms are multiplied first, which spares their logarithms."""
    size = np.abs(rho) * excesses.max()
    # A product would lose the digits of tiny terms, and huge ones would overflow.
    apart = (size < 1e-3) | (size > 1e30)
    grouped = excesses.size - excesses.size % _TERMS_A_PRODUCT
    if rho.size < _TERMS_A_PRODUCT or not grouped:
        return np.log1p(np.multiply.outer(rho, excesses)).sum(axis=1)
    terms = np.multiply.outer(excesses, np.where(apart, 0, rho))
    terms += 1
    products = terms[:grouped].reshape(_TERMS_A_PRODUCT, -1, rho.size).prod(axis=0)
    sums = np.log(products).sum(axis=0) + np.log(terms[grouped:]).sum(axis=0)
    if apart.any():
        sums[apart] = np.log1p(np.multiply.outer(rho[apart], excesses)).sum(axis=1)
    return sums


def largest_useful_u(excesses: Floats) -> float:
    """No stationary point lies beyond this (Grimshaw, 1993): ρ < 2·mean x/(min x)²."""
    relative = excesses / excesses.max()
    return math.log1p(2 * relative.mean() / relative.min() ** 2)


def maximum_likelihood(excesses: Floats) -> MLE:
    """The best of every interior peak and of the edge γ = −1."""
    from scipy.optimize import brentq

    k, largest = excesses.size, float(excesses.max())
    relative = excesses / largest
    # A stationary point has eᵘ ≥ (1 + γ)/k; those with γ any nearer to −1 lose to the edge.
    ends = np.arcsinh([-2 * math.log(k) - 6, largest_useful_u(excesses)])
    grid = np.sinh(np.linspace(ends[0], ends[1], SEARCH_POINTS))
    slopes = _profile_slope(grid, relative)

    best = MLE(-1.0, largest, -k * math.log(largest))
    for left in np.flatnonzero((slopes[:-1] > 0) & (slopes[1:] <= 0)):
        known = dict(zip(grid[left : left + 2].tolist(), slopes[left : left + 2], strict=True))
        u = brentq(_slope_at, *known, args=(relative, known), xtol=1e-14)
        rho = math.expm1(u)
        relative_sigma = float(transformed_total(np.array([rho]), relative)[0]) / k
        gamma, sigma = rho * relative_sigma, relative_sigma * largest
        log_likelihood = -k * (math.log(sigma) + 1 + gamma)
        if gamma > -1 and log_likelihood > best.log_likelihood:
            best = MLE(gamma, sigma, log_likelihood)
    return best


def _slope_at(u: float, relative: Floats, known: dict[float, float]) -> float:
    """`_profile_slope` at one point, without its cost. The bracket's ends must keep their signs."""
    rho = max(math.expm1(u), -1 + 1e-15)
    if u in known:
        return known[u]
    if abs(rho) < SERIES_RADIUS:
        return _profile_slope(np.array([u]), relative)[0]
    z = rho * relative
    gamma, share = np.log1p(z).sum() / z.size, (z / (1 + z)).sum() / z.size
    return (gamma - (1 + gamma) * share) / (rho / (1 + abs(rho))) ** 2


def _profile_slope(u: Floats, relative: Floats) -> Floats:
    """A positive multiple of the profile log-likelihood's derivative."""
    rho = np.maximum(np.expm1(u), -1 + 1e-15)
    z = np.multiply.outer(rho, relative)
    gamma = np.log1p(z).sum(axis=1) / relative.size
    share = (z / (1 + z)).sum(axis=1) / relative.size
    slopes = gamma - (1 + gamma) * share
    # That expression has a false double root at ρ = 0, which dividing by ρ² removes.
    near_zero = np.abs(rho) < SERIES_RADIUS
    slopes /= np.where(near_zero, 1.0, (rho / (1 + np.abs(rho))) ** 2)
    for row in np.flatnonzero(near_zero):
        bend = (relative**2 * polyval(z[row], _LOG1P_RATIO_SLOPE_SERIES)).mean()
        sigma = (relative * polyval(z[row], LOG1P_RATIO_SERIES)).mean()
        slopes[row] = -bend - sigma * (relative / (1 + z[row])).mean()
    return slopes
