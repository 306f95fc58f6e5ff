"""How the errors of several sites' shapes move together, because the sites share their storms."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.linalg import solve_triangular
from scipy.optimize import nnls

from gp_tail.arguments import Floats, Integers
from gp_tail.series.record import Record
from gp_tail.tail.covariance import rank_weights
from gp_tail.tail.estimate import Estimate
from gp_tail.tail.seasons import Seasons

# docs/pooling.md has the reasons for these constants.
_INDICATOR_SHARE = 1 / 3
_BLOCKS_IN_A_WINDOW, _FEWEST_WINDOWS, _STARTS_IN_A_WINDOW = 3, 20, 8
_SHRINKAGE, _RIDGE, _LEAST_OWN_SHARE = 0.5, 0.5, 0.02
_THRESHOLD_BIAS = 0.04
_LOWEST_ONE_PLUS_GAMMA = 0.5


class Site(NamedTuple):
    """`rows` places each observed value among the rows of the table that all sites share."""

    record: Record
    estimate: Estimate
    rows: Integers


def shape_correlation(sites: Sequence[Site]) -> Floats:
    """The correlation between the errors of the sites' γ̂, from sums over common windows of time.

    An exceedance's influence on γ̂ gives the right correlation in a long record, but too little in
    a short one. Its mere occurrence gives a steady figure, but too much. This is a blend of both.
    """
    length = 1 + max(int(site.rows[-1]) for site in sites)
    blocks = [site.estimate.block * np.median(np.diff(site.rows)) for site in sites]
    window = max(int(min(_BLOCKS_IN_A_WINDOW * np.median(blocks), length / _FEWEST_WINDOWS)), 1)
    starts = np.arange(1 - window, length, max(window // _STARTS_IN_A_WINDOW, 1))
    sums = np.array([_window_sums(site, starts, window) for site in sites]).transpose(2, 0, 1)
    sums /= np.maximum(np.linalg.norm(sums, axis=2, keepdims=True), 1e-300)
    occurrence, influence = sums @ sums.transpose(0, 2, 1)
    correlation = _INDICATOR_SHARE * occurrence + (1 - _INDICATOR_SHARE) * influence
    np.fill_diagonal(correlation, 1)
    return correlation


def _window_sums(site: Site, starts: Integers, window: int) -> Floats:
    """The exceedances' two weights in each window, less what the season leads one to expect."""
    exceedances = site.estimate.exceedances
    hazard = rank_weights(exceedances.recorded, 0.0)[:, 1]
    weights = np.column_stack([np.ones(exceedances.k), hazard**2 / 2 - 2 * hazard + 1])
    cycles = tuple(each for each in site.record.cycles if each.name in site.estimate.cycles)
    relative = Seasons.of(exceedances.positions, cycles).relative
    relative = np.ones(exceedances.n) if relative is None else relative
    running = np.zeros((exceedances.n + 1, 2))
    running[1:] -= np.outer(relative, weights.sum(axis=0) / exceedances.n)
    running[exceedances.positions + 1] += weights
    np.cumsum(running, axis=0, out=running)
    return (
        running[site.rows.searchsorted(starts + window)] - running[site.rows.searchsorted(starts)]
    )


@dataclass(frozen=True, eq=False)
class JointErrors:
    """What turns the sites' separate likelihoods of γ into a joint one.

    Each log-likelihood is multiplied by its entry of `powers`, so that together they say no more
    about the common level of γ than the records do. A shared storm cancels from a difference
    between sites, so the quadratic form of γ − `shapes` in `contrasts` gives back what the powers
    took from those. It is blind to the common level.
    """

    shapes: Floats
    errors: Floats
    powers: Floats
    contrasts: Floats
    effective_sites: float

    @classmethod
    def of(cls, shapes: Floats, errors: Floats, correlation: Floats) -> "JointErrors":
        """From each site's own estimate of γ and its standard error."""
        # An error grows with 1 + γ̂. Left so, the sites that fell short would count for more.
        growth = np.maximum(1 + shapes, _LOWEST_ONE_PLUS_GAMMA)
        errors = errors / growth * np.average(growth, weights=(growth / errors) ** 2)
        identity, scales = np.eye(shapes.size), np.outer(errors, errors)
        steady = _shrunk(correlation)
        weights = _best_weights(scales * (steady + _RIDGE * identity))
        if_independent = 1 / np.sum(errors**-2.0)
        variance = max(float(weights @ (scales * correlation) @ weights), if_independent)
        # Sites of one kind share the bias of their thresholds, which no number of them removes.
        precisions = weights / max(variance, min(_THRESHOLD_BIAS, errors.min()) ** 2)
        wanted = _of_contrasts(np.linalg.inv(scales * steady))
        sizes, directions = np.linalg.eigh(wanted - _of_contrasts(np.diag(precisions)))
        contrasts = directions * np.maximum(sizes, 0) @ directions.T
        worth = max(shapes.size * if_independent / variance, 1.0)
        return cls(shapes, errors, precisions * errors**2, contrasts, float(worth))

    @property
    def precision(self) -> Floats:
        """That of the normal distribution which is nearest to the joint likelihood."""
        return np.diag(self.powers / self.errors**2) + self.contrasts


def _shrunk(correlation: Floats) -> Floats:
    """Part of the way to one correlation for all pairs, and never singular."""
    identity = np.eye(len(correlation))
    mean = max(float(correlation[identity == 0].mean()), 0)
    steady = (1 - _SHRINKAGE) * correlation + _SHRINKAGE * (mean + (1 - mean) * identity)
    return (1 - _LEAST_OWN_SHARE) * steady + _LEAST_OWN_SHARE * identity


def _best_weights(covariance: Floats) -> Floats:
    """Those of the mean with the least variance. A negative one would extrapolate from noise."""
    root = np.linalg.cholesky(covariance / covariance.diagonal().mean())
    weights = nnls(root.T, solve_triangular(root, np.ones(len(root)), lower=True))[0]
    return weights / weights.sum()


def _of_contrasts(precision: Floats) -> Floats:
    """What is left of a precision when the common level is unknown."""
    totals = precision.sum(axis=1)
    return precision - np.outer(totals, totals) / totals.sum()
