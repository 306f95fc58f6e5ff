"""The twins of `mle`, and of the direct sampler's grid over u = log(1 + ρ·max x).

Excesses are given as shares of the largest.
"""

import math

from gp_tail.arguments import Floats
from gp_tail.grids.kernels.compiling import kernel
from gp_tail.tail import mle

# Nearer to ρ = 0 than this, the slope needs its series, which the twin in `mle` has.
_SMALLEST_RHO = 1e-4
# The grid ends where the log-density has fallen this far.
_NEGLIGIBLE = 16.0


@kernel
def maximum_likelihood(relative: Floats) -> tuple[float, float, float]:
    """γ, σ and u at the only peak. They are NaN if there are several, or if the edge beats it."""
    k, mean, least = relative.size, 0.0, 1.0
    for x in relative:
        mean, least = mean + x / k, min(least, x)
    start = math.asinh(-2 * math.log(k) - 6)
    step = (math.asinh(math.log1p(2 * mean / least**2)) - start) / (mle.SEARCH_POINTS - 1)
    peaks, peak, before, slope_before = 0, math.nan, 0.0, 0.0
    for place in range(mle.SEARCH_POINTS):
        u = math.sinh(start + place * step)
        slope = _profile_slope(u, relative)
        if math.isnan(slope):
            return math.nan, math.nan, math.nan
        if slope_before > 0 >= slope:
            peaks, peak = peaks + 1, _root(before, slope_before, u, slope, relative)
        before, slope_before = u, slope
    rho = math.expm1(peak)
    gamma = _log_sum(rho, relative) / k
    if peaks == 1 and math.log(gamma / rho) + 1 + gamma < 0:
        return gamma, gamma / rho, peak
    return math.nan, math.nan, math.nan


@kernel
def fill_grid(relative: Floats, peak: float, grid: Floats) -> None:
    """Rows of u, of log T and of the log-density of u, under a prior flat in γ and log σ."""
    lowest = _marginal(peak, relative)[1] - _NEGLIGIBLE
    low, high = _end(peak, -1.0, lowest, relative), _end(peak, 1.0, lowest, relative)
    for place in range(grid.shape[1]):
        u = low + (high - low) * place / (grid.shape[1] - 1)
        grid[0, place] = u
        grid[1, place], grid[2, place] = _marginal(u, relative)


@kernel
def _end(peak: float, side: float, lowest: float, relative: Floats) -> float:
    reach = 4 / math.sqrt(relative.size)
    while reach < 30 and _marginal(peak + side * reach, relative)[1] > lowest:
        reach *= 1.4
    return peak + side * reach


@kernel
def _marginal(u: float, relative: Floats) -> tuple[float, float]:
    rho = math.expm1(u) if abs(u) > 1e-7 else 1e-7
    log_sum = _log_sum(rho, relative)
    log_total = math.log(log_sum / rho)
    return log_total, u - log_sum - (relative.size - 1) * log_total


@kernel
def _log_sum(rho: float, relative: Floats) -> float:
    """Σ log(1 + ρx), from products, which cost a tenth as much as logarithms."""
    # Each factor lies between 10⁻¹⁵ and 1 + ρ, and so many of them cannot overflow.
    total, terms = 0.0, 16 if rho < 1e15 else 2
    for start in range(0, relative.size, terms):
        product = 1.0
        part = relative[start : start + terms]
        for rank in range(part.size):
            product *= 1 + rho * part[rank]
        total += math.log(product)
    return total


@kernel
def _profile_slope(u: float, relative: Floats) -> float:
    rho, share = max(math.expm1(u), -1 + 1e-15), 0.0
    if abs(rho) < _SMALLEST_RHO:
        return math.nan
    for rank in range(relative.size):
        share += rho * relative[rank] / (1 + rho * relative[rank])
    gamma = _log_sum(rho, relative) / relative.size
    return (gamma - (1 + gamma) * share / relative.size) / (rho / (1 + abs(rho))) ** 2


@kernel
def _root(old: float, old_slope: float, new: float, new_slope: float, relative: Floats) -> float:
    """By the Illinois method, between two points whose slopes differ in sign."""
    for _ in range(60):
        u = new - new_slope * (new - old) / (new_slope - old_slope)
        if abs(u - new) < 1e-11:
            return u
        slope = _profile_slope(u, relative)
        old, old_slope = (new, new_slope) if slope * new_slope < 0 else (old, old_slope / 2)
        new, new_slope = u, slope
    return math.nan
