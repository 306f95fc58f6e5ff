"""Weighted draws of the unadjusted (γ, scale), for the direct sampler to resample.

Both proposals draw u = log(1 + ρ·max x) from a grid, then the rate 1/scale given ρ = γ/scale.
For one ρ the log-likelihood is k·log(rate) − (rate + ρ)·T(ρ), which costs nothing per rate.
"""

from functools import lru_cache, partial
from typing import NamedTuple

import numpy as np
from scipy import special

from gp_tail.arguments import Floats
from gp_tail.model.target import Target
from gp_tail.sampling.grid import Grid, cell_shares, draw_each, draw_many, zoom
from gp_tail.tail.mle import largest_useful_u, transformed_total

_LOWEST_U, _TILT = -32.0, 0.85
# In standard deviations of the log scale, given ρ.
_SCALES = np.array([[-1.0], [1.0]])
_UNDERFLOW = 1e-250
_FORBIDDEN = -1e100


class Weighted(NamedTuple):
    gamma: Floats
    scale: Floats
    log_weight: Floats


class LikelihoodProposal:
    """The posterior under a prior flat in γ and log σ: given ρ, the rate is a gamma variate."""

    def __init__(self, target: Target) -> None:
        self._target, self._shape = target, target.excesses.size - 1
        self._grid, self._shares, self._log_total = _likelihood_grid(target.excesses.tobytes())
        self._nodes = self._grid.midpoints[0]
        self._log_tilt = np.zeros(self._nodes.size)
        if target.events is not None:
            # The points go where the prior and the largest events lead, which evens the weights.
            # The better of a low and a high scale counts, so that no heavy point is rare.
            scale = np.exp(self._log_total + _SCALES / self._shape**0.5) / self._shape
            along = target.log_weight_or_minus_infinity(
                np.expm1(self._nodes) / target.excesses.max() * scale, scale
            ).max(axis=0)
            if np.isfinite(along).all():
                self._log_tilt = _TILT * along
                self._shares = cell_shares(np.log(self._shares + _UNDERFLOW) + self._log_tilt)

    def draw(self, size: int, rng: np.random.Generator) -> Weighted:
        u = draw_many(self._grid, self._shares, size, rng)
        rho = np.expm1(u) / self._target.excesses.max()
        total = np.exp(np.interp(u, self._nodes, self._log_total))
        scale = total / _gamma_above(self._shape, -rho * total, rng)
        gamma, cells = rho * scale, ((u - self._grid.low) / self._grid.width).astype(np.intp)
        log_weight = self._target.log_weight_or_minus_infinity(gamma, scale)
        return Weighted(gamma, scale, log_weight - self._log_tilt.take(cells, mode="clip"))


# Every adjustment and prior of one series shares this grid, and studies ask for them in turn.
@lru_cache(maxsize=1)
def _likelihood_grid(packed_excesses: bytes) -> tuple[Grid, Floats, Floats]:
    """The grid over u, with each cell's share of the posterior and its log T."""
    excesses = np.frombuffer(packed_excesses)
    order = excesses.size - 1

    def marginal(u: Floats) -> tuple[Floats, Floats]:
        rho, total = _ratio_and_total(u, excesses)
        log_density = u - rho * total - order * np.log(total)
        return log_density + _log_gamma_survival(order, -rho * total), total

    grid = zoom(lambda u: marginal(u[0])[0][None, :], *_u_range(excesses), cells=256)
    log_density, total = marginal(grid.midpoints[0])
    return grid, cell_shares(log_density), np.log(total)


class PriorAwareProposal:
    """Nested grids over the posterior itself. Slower, but no prior is too tight for it."""

    def __init__(self, target: Target) -> None:
        self._target = target
        self._grid = zoom(
            lambda u: self._marginal(u[0])[None, :], *_u_range(target.excesses), cells=256
        )
        self._shares = cell_shares(self._marginal(self._grid.midpoints[0]))

    def draw(self, size: int, rng: np.random.Generator) -> Weighted:
        batches = np.array_split(draw_many(self._grid, self._shares, size, rng), 1 + size // 2000)
        drawn = [self._draw_given(u, rng) for u in batches]
        return Weighted(*(np.concatenate(column) for column in zip(*drawn, strict=True)))

    def _draw_given(self, u: Floats, rng: np.random.Generator) -> Weighted:
        rho, total = _ratio_and_total(u, self._target.excesses)
        grid, values = self._conditional(rho, total)
        log_rate, density = draw_each(grid, cell_shares(values), rng)
        cell = ((u - self._grid.low) / self._grid.width).astype(int).clip(0, self._grid.cells - 1)
        log_density = self._log_density(rho, total, log_rate[:, None])[:, 0]
        log_weight = u + log_density - np.log(density) - np.log(self._shares[cell])
        scale = np.exp(-log_rate)
        return Weighted(rho * scale, scale, np.where(log_density > _FORBIDDEN, log_weight, -np.inf))

    def _marginal(self, u: Floats) -> Floats:
        grid, values = self._conditional(*_ratio_and_total(u, self._target.excesses))
        return u + special.logsumexp(values, axis=1) + np.log(grid.width)

    def _conditional(self, rho: Floats, total: Floats) -> tuple[Grid, Floats]:
        centre = np.log(self._target.excesses.size / total)
        log_density = partial(self._log_density, rho, total)
        grid = zoom(log_density, centre - 40, centre + 40, cells=64)
        # A row with no allowed point zooms in without end; it needs a width all the same.
        grid = Grid(grid.low, np.maximum(grid.high, grid.low + 1e-12), grid.cells)
        return grid, log_density(grid.midpoints)

    def _log_density(self, rho: Floats, total: Floats, log_rate: Floats) -> Floats:
        """With respect to dρ d(log rate). Outside the support it slopes back towards it."""
        target, rho, total = self._target, rho[:, None], total[:, None]
        scale = np.exp(-log_rate)
        gamma = rho * scale
        inside = (target.excesses.size - 1) * log_rate - (1 / scale + rho) * total
        inside += target.log_weight_or_minus_infinity(gamma, scale)
        with np.errstate(all="ignore"):
            distance = np.nan_to_num(target.distance_outside(gamma, scale), nan=np.inf)
        # Where the prior merely underflows, the way back is unknown: rank such points last.
        outside = _FORBIDDEN * (
            1 + np.log1p(np.where(distance > 0, distance.clip(0, 1e300), 1e300))
        )
        return np.where(inside > _FORBIDDEN, inside, outside)


def _u_range(excesses: Floats) -> tuple[Floats, Floats]:
    return np.array([_LOWEST_U]), np.array([largest_useful_u(excesses) + 60])


def _ratio_and_total(u: Floats, excesses: Floats) -> tuple[Floats, Floats]:
    rho = np.expm1(u) / excesses.max()
    return rho, transformed_total(rho, excesses)


def _log_gamma_survival(order: int, floor: Floats) -> Floats:
    """log P(G > floor), which for floor = −ρT is the chance that γ > −1."""
    survival = special.gammaincc(order, np.maximum(floor, 0))
    log_survival = np.log(np.maximum(survival, _UNDERFLOW))
    far = floor[survival < _UNDERFLOW]
    log_survival[survival < _UNDERFLOW] = (
        (order - 1) * np.log(far) - far - special.gammaln(order) - np.log1p(-(order - 1) / far)
    )
    return log_survival


def _gamma_above(order: int, floor: Floats, rng: np.random.Generator) -> Floats:
    """Gamma variates, each conditioned to exceed its floor."""
    variates = rng.standard_gamma(order, floor.size)
    redo = variates <= floor
    if redo.any():
        floor, uniform = floor[redo], 1 - rng.random(redo.sum())
        survival = special.gammaincc(order, floor)
        redrawn = special.gammainccinv(order, uniform * survival)
        # So far out, the conditional law is exponential.
        far = survival < _UNDERFLOW
        redrawn[far] = floor[far] - np.log(uniform[far]) / (1 - (order - 1) / floor[far])
        variates[redo] = redrawn
    return variates
