"""The calibrated posteriors of many series at once, by quasi-Monte Carlo quadrature.

It follows `LikelihoodProposal`, with Sobol's points in place of random numbers and with weights
in place of resampling. The same points serve every series.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.special import ndtri

from gp_tail.arguments import Floats
from gp_tail.grids.kernels.estimate import Estimates
from gp_tail.model.densities import Density
from gp_tail.sampling.grid import cell_shares
from gp_tail.sampling.quadrature import sobol_strata
from gp_tail.tail.largest_events import LargestEvents
from gp_tail.tail.ranks import rising_order

_POINTS, _POWER = 1024, 0.6
_LEAST_EFFECTIVE_SHARE, _MOST_AT_AN_END = 0.75, 1e-3


class WeightedTails(NamedTuple):
    """By series and point, as in `Posterior`. The weights of a series add up to 1."""

    gamma: Floats
    sigma: Floats
    shift: Floats
    weights: Floats
    # False for a series whose prior is too tight for the points, or too far from its data.
    is_accurate: NDArray[np.bool_]


def weighted_tails(
    estimates: Estimates, grids: Floats, prior: Density, events: LargestEvents, random_seed: int
) -> WeightedTails:
    """The prior is `prior` in γ, and flat in log σ."""
    (uniform, for_scale, for_threshold), affine_map = _points(random_seed), estimates.affine_map
    nodes, log_totals, log_density = grids.transpose(1, 0, 2)
    order = estimates.k - 1

    def log_prior(gamma: Floats) -> Floats:
        # Single precision is quicker, and ample for weights.
        numbers = np.array(prior.numbers, dtype=np.float32)
        return prior.log_density(gamma.astype(np.float32), numbers, np)

    # The points go where the prior leads, and a little wider, as an interval's ends need them most.
    along = affine_map.adjusted_gamma(np.expm1(nodes) * np.exp(log_totals) / order)
    log_likelihood = _cell_means(log_density)
    log_posterior = log_likelihood + _cell_means(log_prior(along))
    shares, tilt = cell_shares(_POWER * log_posterior), _POWER * log_posterior - log_likelihood
    below = np.column_stack([np.zeros(len(shares)), shares.cumsum(axis=1)])
    places = np.array([np.interp(uniform, row, np.arange(row.size)) for row in below])
    cells = np.minimum(places.astype(np.intp), shares.shape[1] - 1)
    within, cells = places - cells, cells + shares.shape[1] * np.arange(len(shares))[:, None]
    log_total = log_totals[:, :-1].take(cells) + within * np.diff(log_totals).take(cells)
    u = nodes[:, :1] + places * (nodes[:, 1:2] - nodes[:, :1])

    # Wilson and Hilferty's cube turns a normal variate into a gamma variate of a large shape.
    root = 1 - 1 / (9 * order) + for_scale / np.sqrt(9 * order)
    relative_scale = np.exp(log_total) / (order * root * root * root)
    unadjusted = np.expm1(u) * relative_scale
    gamma, scale = affine_map.adjusted(
        unadjusted, estimates.largest / estimates.sigma * relative_scale
    )
    log_weights = log_prior(gamma) + events.log_weights(gamma, scale) - tilt.take(cells)
    weights = cell_shares(np.where(unadjusted > -1, log_weights, -np.inf))
    shift = affine_map.threshold_shift(gamma, scale, for_threshold)
    is_even = np.square(weights).sum(axis=1) * _POINTS * _LEAST_EFFECTIVE_SHARE < 1
    is_accurate = is_even & (shares[:, 0] + shares[:, -1] < _MOST_AT_AN_END)
    return WeightedTails(
        gamma, estimates.sigma * scale, estimates.sigma * shift, weights, is_accurate
    )


def weighted_quantiles(values: Floats, weights: Floats, chances: Floats) -> Floats:
    """By series and chance, from finite values by series and point."""
    rows = values.shape[1] * np.arange(len(values))[:, None]
    order = rising_order(values)
    order += rows
    weights = weights.take(order)
    below = weights.cumsum(axis=1) - weights / 2
    after = (
        np.array([row.searchsorted(chances) for row in below]).clip(1, values.shape[1] - 1) + rows
    )
    (low, high), (start, end) = (
        values.take(order.take([after - 1, after])),
        below.take([after - 1, after]),
    )
    return low + (high - low) * (chances - start) / (end - start)


@lru_cache(maxsize=1)
def _points(random_seed: int) -> tuple[Floats, Floats, Floats]:
    """A rising uniform variate, and two normal ones."""
    strata = sobol_strata(3, _POINTS) ^ np.random.default_rng(random_seed).integers(_POINTS, size=3)
    first, second, third = (strata[strata[:, 0].argsort()].T + 0.5) / _POINTS
    return first, ndtri(second), ndtri(third)


def _cell_means(at_nodes: Floats) -> Floats:
    return (at_nodes[:, 1:] + at_nodes[:, :-1]) / 2
