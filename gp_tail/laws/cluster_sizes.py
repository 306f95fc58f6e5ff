"""Drawing a curve of cluster sizes for each draw of a tail, given the record's annual maxima.

The curves do not feed back into the tail, which has already seen those values. docs/method.md says
what each constant buys.
"""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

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


class Clusters(NamedTuple):
    """What the prior of the curves rests on. `shape_share` of the size r reaches the far tail."""

    k: float
    extremal_index: float
    r: float
    shape_share: float

    @classmethod
    def of(cls, estimate: Estimate) -> "Clusters":
        found = estimate.calibrated
        return cls(estimate.k, estimate.extremal_index, found.r, found.shape_share)

    def curves(self, per_year: float, one: Floats, other: Floats, uniform: Floats) -> ClusterSizes:
        """From two standard normal variates and a uniform one."""
        # A mean cluster is no larger than r, which unlike the extremal index ignores the seasons.
        centre = math.log(max(min(1 / self.extremal_index, self.r), 1))
        at_threshold = np.abs(centre * np.exp(_RELATIVE_SPREAD * one) + _LEAST_SPREAD * other)
        # A year cannot hold a cluster of more values than it has.
        at_threshold = np.minimum(at_threshold, math.log(max(per_year, 1)))
        lasting = self._chance_of_lasting
        fall = np.maximum(uniform - lasting, 0) / (1 - lasting)
        return ClusterSizes(at_threshold, _STEEPEST_FALL * fall * np.minimum(at_threshold, 1))

    @property
    def _chance_of_lasting(self) -> float:
        """The prior chance that clusters never shrink."""
        chance = _SHARE_THAT_LAST * self.shape_share**2
        # A size that was raised to its floor is no evidence either way.
        at_floor = round(self.shape_share * self.r, 6) <= self.k / MOST_CLUSTERS
        return chance / 2 if at_floor else chance


def sample_cluster_sizes(
    estimate: Estimate, maxima: Maxima, per_year: float, law: Law | None, rng: np.random.Generator,
    shape: tuple[int, ...], draws: Posterior | None = None,
) -> ClusterSizes:  # fmt: skip
    """`law` is that of one observation. With None, the record's own ranks stand for every draw.

    Given the `draws`, the curves heed the estimate's history and priors on levels too.
    """
    one, other = rng.standard_normal((2, _CURVES))
    curves = Clusters.of(estimate).curves(per_year, one, other, rng.random(_CURVES))
    values, hazards, exposure = maxima.censored()
    weight = 1.0
    if estimate.method.allows_for_clusters:
        weight = maxima.weight(estimate.memory.mean_lag / per_year)

    expected = per_year * estimate.exceedances.rate * exposure * np.exp(-hazards)
    log_weights = log_weights_of(curves, hazards, expected, weight)
    # The chance that nothing passed them rests on the number of values that the draw expects.
    totals: Any = np.full(shape, expected.sum())
    if law is not None:
        parts = np.array_split(
            np.arange(values.size), 1 + values.size * totals.size // _LARGEST_TABLE
        )
        totals = per_year * sum(
            np.tensordot(exposure[x], law.chance(by_row(values[x])), 1) for x in parts
        )

    def choice() -> Integers:
        return chosen_curves(totals, log_weights, rng.random(totals.size), _GROUPS)

    chosen, evidence = choice(), estimate.evidence
    if draws is not None and evidence is not None:
        others = [choice() for _ in range(_CANDIDATES - 1)]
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


def log_weights_of(
    curves: ClusterSizes, hazards: Floats, expected: Floats, weight: float
) -> Callable[[Floats], Floats]:
    """A row over the curves for each total: the values that a draw expects beyond the maxima.

    The maxima's density is taken at their ranks, where so many values are `expected` beyond each.
    """
    log_sizes = curves.log_size(hazards[:, None])
    log_density = (np.log1p(-curves.slope(hazards[:, None])) - log_sizes).sum(axis=0)
    thinning = expected @ np.exp(-log_sizes) / expected.sum()
    return lambda totals: weight * (log_density - totals[:, None] * thinning)


def chosen_curves(
    totals: Floats, log_weights: Callable[[Floats], Floats], uniform: Floats, groups: int
) -> Integers:
    """One curve for each draw. Draws whose totals are alike share one row of weights.

    The `uniform` variates go to the draws in the order of their totals.
    """
    order = totals.argsort(axis=None)
    group = np.arange(order.size) * groups // order.size
    middles = ((np.arange(groups) + 0.5) * order.size / groups).astype(np.intp)
    below = cell_shares(log_weights(totals.ravel()[order[middles]])).cumsum(axis=1)
    # Rows laid end to end make one rising table, so one search serves every group.
    table = (below / below[:, -1:] + np.arange(groups)[:, None]).ravel()
    chosen = np.empty(order.size, dtype=np.intp)
    chosen[order] = table.searchsorted(group + uniform, side="right") % below.shape[1]
    return chosen.reshape(totals.shape)
