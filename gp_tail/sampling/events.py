"""Drawing the tail of events, from the fitted tail and the record's annual maxima.

Events beyond an excess x come at Λ(x) = rate·(1 + γ(x − origin)/σ)^(−1/γ) a year, so a year's
maximum stays below x with chance exp(−Λ(x)). The fitted tail, loosened, is the prior for γ and σ.
Given both, the rate is a gamma variate, so a grid over the two of them is enough.
"""

import numpy as np

from gp_tail.arguments import Floats
from gp_tail.model.coordinates import scale_above
from gp_tail.sampling.event_rates import EventRates
from gp_tail.sampling.grid import Grid, cell_shares, zoom
from gp_tail.sampling.posterior import Posterior
from gp_tail.tail.maxima import Maxima
from gp_tail.tail.ranks import median

# The maxima are among the exceedances, and clusters shrink as the level rises, so the fitted tail
# is only a guide to them. These come from simulation and real records; see docs/method.md.
SHAPE_WIDENING = 1.75
LOG_SCALE_OFFSET, LOG_SCALE_SPREAD, LOG_SCALE_DF = 0.1, 0.25, 4
_NODES, _CELLS = 32, 64
_LOG_SCALE_RANGE = -12.0, 6.0
# The likelihood of the maxima has no peak below this shape.
_LOWEST_GAMMA = -0.99
# A table of this size stays in the processor's cache.
_LARGEST_TABLE = 2**14


def sample_events(
    maxima: Maxima, tail: Posterior, weight: float, rng: np.random.Generator
) -> EventRates:
    """The maxima's likelihood is raised to the power `weight`, as years may not be independent."""
    origin = maxima.censoring_level()
    beyond = np.maximum(maxima.excesses - origin, 0)
    # The maximum at the origin itself is observed too.
    count, unit = np.count_nonzero(beyond) + 1, beyond[beyond > 0].mean()
    # The years at or below the origin differ only in their exposure, so one entry serves them all.
    exposure = np.append(maxima.exposure[beyond > 0], maxima.exposure[beyond == 0].sum())
    beyond = np.append(beyond[beyond > 0] / unit, 0.0)
    shapes = _widened(tail)
    nodes = np.linspace(shapes.min(), shapes.max() + 1e-9, _NODES)[:, None]
    centre, spread = _scale_prior(tail, origin, nodes)

    def log_density_and_total(free: Floats) -> tuple[Floats, Floats]:
        scale, log_jacobian = scale_above(free, 0.0, -nodes * beyond.max(), np)
        gumbel_variates, total = _sums(nodes / scale, scale, beyond, exposure)
        log_likelihood = -count * np.log(scale * total) - (1 + nodes) * gumbel_variates
        distance = (np.log(unit * scale) - centre) / spread
        log_prior = -(LOG_SCALE_DF + 1) / 2 * np.log1p(distance**2 / LOG_SCALE_DF)
        return weight * log_likelihood + log_prior + log_jacobian, np.log(total)

    low, high = (np.full(_NODES, end) for end in _LOG_SCALE_RANGE)
    grid = zoom(lambda free: log_density_and_total(free)[0], low, high, _CELLS)
    log_density, log_total = log_density_and_total(grid.midpoints)
    peak = log_density.max(axis=1, keepdims=True)
    evidence = np.log(np.exp(log_density - peak).sum(axis=1) * grid.width) + peak[:, 0]
    gamma = _reweighted(tail.gamma, shapes, np.interp(shapes, nodes[:, 0], evidence))

    place = (gamma - nodes[0]) / (nodes[1] - nodes[0])
    free, log_total = _between_nodes(place, grid, log_density, log_total, rng)
    sigma = unit * scale_above(free, 0.0, -gamma * beyond.max(), np)[0]
    variate = np.maximum(rng.standard_gamma(weight * count, gamma.shape), 1e-300)
    rate = variate / weight / np.exp(log_total)
    return EventRates(gamma, sigma, rate, origin, maxima, weight, rng)


def _widened(tail: Posterior) -> Floats:
    """The draws of γ in rising order, spread out as far as their own prior allows."""
    shapes, centre = np.sort(tail.gamma, axis=None), median(tail.gamma)
    shapes = centre + SHAPE_WIDENING * (shapes - centre)
    shapes = shapes[(tail.gamma_limits[0] <= shapes) & (shapes <= tail.gamma_limits[1])]
    return np.maximum(shapes if shapes.size else np.array([centre]), _LOWEST_GAMMA)


def _scale_prior(tail: Posterior, origin: float, nodes: Floats) -> tuple[Floats, float]:
    """The centre at each node, and the spread, of log σ at the origin."""
    at_origin = np.maximum(tail.sigma + tail.gamma * (origin - tail.shift), 0.1 * tail.sigma)
    x, y = (tail.gamma - tail.gamma.mean()).ravel(), np.log(at_origin).ravel()
    slope = x @ y / max(float(x @ x), 1e-12)
    centre = y.mean() + LOG_SCALE_OFFSET + slope * (nodes - tail.gamma.mean())
    return centre, float(np.hypot((y - slope * x).std(), LOG_SCALE_SPREAD))


def _reweighted(draws: Floats, shapes: Floats, log_weights: Floats) -> Floats:
    """Quantiles of the weighted shapes, in the order of the draws, which keeps their chains."""
    weights = cell_shares(log_weights)
    quantiles = np.empty(draws.size)
    levels = (np.arange(draws.size) + 0.5) / draws.size
    quantiles[draws.argsort(axis=None)] = np.interp(levels, weights.cumsum() - weights / 2, shapes)
    return quantiles.reshape(draws.shape)


def _between_nodes(
    place: Floats, grid: Grid, log_density: Floats, log_total: Floats, rng: np.random.Generator
) -> tuple[Floats, Floats]:
    """A point of the grid for each draw, with its log total.

    Each draw takes the same quantile at the two nodes around its γ, and lies between them.
    """
    left, uniform = np.minimum(place.astype(np.intp), _NODES - 2), rng.random(place.shape)
    below = np.column_stack([np.zeros(_NODES), cell_shares(log_density).cumsum(axis=1)])
    # Rows laid end to end make one rising table, so one search serves every node.
    table = (below + 2 * np.arange(_NODES)[:, None]).ravel()
    edges = grid.low[:, None] + grid.width[:, None] * np.arange(_CELLS + 1)
    padded = np.pad(log_total, ((0, 0), (1, 1)), mode="reflect", reflect_type="odd")
    at_left, at_right = (
        # The parts of a complex number let one search serve both tables.
        np.interp(
            uniform + 2 * node, table, (edges + 0.5j * (padded[:, 1:] + padded[:, :-1])).ravel()
        )
        for node in (left, left + 1)
    )
    both = (left + 1 - place) * at_left + (place - left) * at_right
    return both.real, both.imag


def _sums(rho: Floats, scale: Floats, beyond: Floats, exposure: Floats) -> tuple[Floats, Floats]:
    """The sum of the maxima's Gumbel variates z, and that of their exposures times exp(−z)."""
    gumbel_variates, total = np.zeros((2, scale.size))
    # This close to 0, ρ is as good as 0, and can still be divided by.
    rho = np.where(np.abs(rho) < 1e-100, 1e-100, rho).ravel()
    step, factor = max(_LARGEST_TABLE // scale.size, 1), -1 / (rho * scale.ravel())
    for start in range(0, beyond.size, step):
        table = np.multiply.outer(beyond[start : start + step], rho)
        np.log1p(np.maximum(table, -1 + 1e-15, out=table), out=table)
        table *= factor
        gumbel_variates -= table.sum(axis=0)
        total += exposure[start : start + step] @ np.exp(table, out=table)
    return gumbel_variates.reshape(scale.shape), total.reshape(scale.shape)
