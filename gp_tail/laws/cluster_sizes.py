"""Drawing a curve of cluster sizes for each draw of a tail, given the record's annual maxima.

The curves do not feed back into the tail, which has already seen those values. docs/method.md says
what each constant buys.
"""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from gp_tail.arguments import Floats, Integers, read_only
from gp_tail.laws.events import ClusterSizes
from gp_tail.laws.law import Law, by_row
from gp_tail.sampling.grid import cell_shares
from gp_tail.sampling.posterior import Posterior
from gp_tail.tail.estimate import Estimate
from gp_tail.tail.evidence import Curves
from gp_tail.tail.fading import MOST_CLUSTERS
from gp_tail.tail.maxima import Maxima

_CURVES, _GROUPS, _CANDIDATES = 512, 64, 16
_RELATIVE_SPREAD, _LEAST_SPREAD = 0.5, 0.1
_STEEPEST_FALL, _SHARE_THAT_LAST = 0.9, 0.8
_LARGEST_TABLE = 2**20


def sample_cluster_sizes(
    estimate: Estimate, maxima: Maxima, per_year: float, law: Law | None, rng: np.random.Generator,
    shape: tuple[int, ...], draws: Posterior | None = None,
) -> ClusterSizes:  # fmt: skip
    """`law` is that of one observation. With None, the record's own ranks stand for every draw.

    Given the `draws`, the curves heed the estimate's history and priors on levels too.
    """
    curves, share = _from_the_prior(estimate, per_year, rng), estimate.exceedances.rate
    values, hazards, exposure = maxima.censored()
    weight = 1.0
    if estimate.method.allows_for_clusters:
        weight = maxima.weight(estimate.memory.mean_lag / per_year)

    # The maxima's density is taken at their ranks, which is the same for every draw.
    expected = per_year * share * exposure * np.exp(-hazards)
    log_sizes = curves.log_size(hazards[:, None])
    log_density = (np.log1p(-curves.slope(hazards[:, None])) - log_sizes).sum(axis=0)
    thinning = expected @ np.exp(-log_sizes) / expected.sum()
    # The chance that nothing passed them rests on the number of values that the draw expects.
    totals: Any = np.full(shape, expected.sum())
    if law is not None:
        parts = np.array_split(
            np.arange(values.size), 1 + values.size * totals.size // _LARGEST_TABLE
        )
        totals = per_year * sum(
            np.tensordot(exposure[x], law.chance(by_row(values[x])), 1) for x in parts
        )

    def log_weights(total: Floats) -> Floats:
        return weight * (log_density - total[:, None] * thinning)

    chosen, evidence = _chosen(totals, log_weights, rng), estimate.evidence
    if draws is not None and evidence is not None:
        others = [_chosen(totals, log_weights, rng) for _ in range(_CANDIDATES - 1)]
        unit, best = estimate.mle.sigma, np.full(shape, -np.inf)
        tail = draws.gamma, draws.sigma / unit, draws.shift / unit
        gamma, scale, shift = (each[..., None] for each in tail)
        # The largest of the log-likelihoods plus Gumbel noise is a draw in proportion to them.
        for places in (chosen, *others):
            sizes = ClusterSizes(curves.at_threshold[places], curves.fall[places])
            own = evidence._replace(curves=as_curves(sizes, evidence.log_rate, evidence.rates))
            keys = own.log_likelihoods(gamma, scale, shift, np) + rng.gumbel(size=shape)
            chosen, best = np.where(keys > best, places, chosen), np.maximum(keys, best)
    return ClusterSizes(read_only(curves.at_threshold[chosen]), read_only(curves.fall[chosen]))


def as_curves(sizes: ClusterSizes, log_rate: float, rates: Floats) -> Curves:
    """With the hazard of each level that so many events a year exceed."""
    wide = ClusterSizes(sizes.at_threshold[..., None], sizes.fall[..., None])
    hazards = wide.hazard_at(log_rate - np.log(rates)) if rates.size else None
    return Curves(wide.at_threshold, wide.fall, hazards)


def _from_the_prior(estimate: Estimate, per_year: float, rng: np.random.Generator) -> ClusterSizes:
    """A mean cluster is no larger than r, which unlike the extremal index ignores the seasons."""
    centre = math.log(max(min(1 / estimate.extremal_index, estimate.calibrated.r), 1))
    one, other = rng.standard_normal((2, _CURVES))
    at_threshold = np.abs(centre * np.exp(_RELATIVE_SPREAD * one) + _LEAST_SPREAD * other)
    # A year cannot hold a cluster of more values than it has.
    at_threshold = np.minimum(at_threshold, math.log(max(per_year, 1)))
    lasting = _chance_of_lasting(estimate)
    fall = np.maximum(rng.random(_CURVES) - lasting, 0) / (1 - lasting)
    return ClusterSizes(at_threshold, _STEEPEST_FALL * fall * np.minimum(at_threshold, 1))


def _chance_of_lasting(estimate: Estimate) -> float:
    """The prior chance that clusters never shrink, from how much of r reaches the far tail."""
    share = estimate.calibrated.shape_share
    chance = _SHARE_THAT_LAST * share**2
    # A size that was raised to its floor is no evidence either way.
    at_floor = round(share * estimate.calibrated.r, 6) <= estimate.k / MOST_CLUSTERS
    return chance / 2 if at_floor else chance


def _chosen(
    totals: Floats, log_weights: Callable[[Floats], Floats], rng: np.random.Generator
) -> Integers:
    """One curve for each draw. Draws whose totals are alike share one row of weights."""
    order = totals.argsort(axis=None)
    groups = np.arange(order.size) * _GROUPS // order.size
    middles = ((np.arange(_GROUPS) + 0.5) * order.size / _GROUPS).astype(np.intp)
    below = cell_shares(log_weights(totals.ravel()[order[middles]])).cumsum(axis=1)
    # Rows laid end to end make one rising table, so one search serves every group.
    table = (below / below[:, -1:] + np.arange(_GROUPS)[:, None]).ravel()
    chosen = np.empty(order.size, dtype=np.intp)
    chosen[order] = table.searchsorted(groups + rng.random(order.size), side="right") % _CURVES
    return chosen.reshape(totals.shape)
