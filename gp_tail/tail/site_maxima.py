"""Each site's likelihood of its annual extremes, as a normal one for three parameters.

They are its location, its scale and γ. The normal likelihood is the one that gives the same
posterior mean and covariance as the true one, under a wide prior that is centred on the region.
That is expectation propagation. Unlike a maximum of the likelihood, it suits the shortest record.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from typing import Any, NamedTuple

import numpy as np
from scipy.special import ndtri

from gp_tail.arguments import Floats
from gp_tail.tail.families import Family

# The least standard deviations of the wide prior, for the scale and γ, and its guess at γ.
_WIDE_SCALE, _WIDE_GAMMA, _USUAL_GAMMA, _USUAL_GAMMA_SD = 0.25, 0.15, 0.05, 0.25
_ROUNDS, _NODES, _LAST_NODES, _MOST_STEPS = 5, 128, 1024, 40
_STRETCH, _ENOUGH_WEIGHT = 1.3, 0.2
# Each year, up to so many, says at least this share of what the wide prior does, in any direction.
_LEAST_INFORMATION, _MOST_YEARS = 0.005, 20
_SOFTNESS = 0.005
# A year with less than this share of its site's upper quartile had no flood to speak of.
_LOW_FLOOD, _FEWEST_FLOODS = 1 / 3, 4
_FEWEST_TIES, _SHARE_OF_TIES = 3, 0.25


@dataclass(frozen=True, eq=False)
class SiteMaxima:
    """`values` has a row for each year and a column for each site, with NaN in the gaps.

    If it `is_log`, a site's location is log(μ + σ) and its scale is log σ less that. The sum stays
    positive on a river that is often dry, where μ does not. Otherwise they are μ and log σ.
    """

    values: Floats
    sign: int
    is_log: bool
    bound: float | None

    @property
    def floor(self) -> float:
        """The mildest value possible, times the tail's sign."""
        return 0.0 if self.sign > 0 and self.is_log else -math.inf

    @property
    def cap(self) -> float:
        """The most extreme value possible, times the tail's sign."""
        if self.bound is not None:
            return self.sign * self.bound
        return 0.0 if self.sign < 0 and self.is_log else math.inf

    def outward(self, site: int) -> Floats:
        column = self.values[:, site]
        return self.sign * column[~np.isnan(column)]

    def mild_limit(self, outward: Floats) -> float:
        """Years up to this count only as being so mild, or they would decide the tail's shape."""
        limit, ties = self.floor, np.count_nonzero(outward == outward.min())
        if math.isfinite(limit) and outward.size >= _FEWEST_FLOODS:
            limit = min(np.median(outward), _LOW_FLOOD * np.quantile(outward, 0.75))
        # A density could collapse onto many ties at the mildest value.
        is_floor = outward.size > ties >= max(_FEWEST_TIES, _SHARE_OF_TIES * outward.size)
        return float(max(limit, outward.min()) if is_floor else limit)

    @property
    def low_floods(self) -> int:
        """The number of years that are censored so."""
        records = map(self.outward, range(self.values.shape[1]))
        return sum(int((each <= self.mild_limit(each)).sum()) for each in records)

    def reaching_the_records(self, mu: Any, sigma: Any, gamma: Any, xp: Any = np) -> Any:
        """γ, raised smoothly where a tail would end before its site's most extreme value.

        The sites lie along the last axis.
        """
        largest = np.nanmax(self.sign * self.values, axis=0)
        least = -1 / xp.maximum((largest - self.sign * mu) / sigma, 1.0)
        return least + _SOFTNESS * xp.logaddexp(0.0, (gamma - least) / _SOFTNESS)

    def log_likelihood(self, outward: Floats, points: Floats) -> Floats:
        """Of one site, at each row of parameters. A value on a limit lies at or past it."""
        family, gamma = Family(self.sign), points[:, 2:]
        with np.errstate(all="ignore"):
            mu, sigma = mu_and_sigma(points[:, :1], points[:, 1:2], self.is_log)
            limit = self.mild_limit(outward)
            is_mild, is_capped = outward <= limit, outward >= self.cap
            scores = (np.maximum(outward, limit) - self.sign * mu) / sigma
            exact = scores[:, ~(is_mild | is_capped)]
            total = (family.log_density(gamma, exact, np) - np.log(sigma)).sum(axis=1)
            total += family.log_cdf(gamma, scores[:, is_mild], np).sum(axis=1)
            total += np.log(-np.expm1(family.log_cdf(gamma, scores[:, is_capped], np))).sum(axis=1)
            is_inside = (gamma * exact > -1).all(axis=1) & (gamma[:, 0] > family.limits[0])
        return np.where(is_inside & np.isfinite(total), total, -np.inf)


def mu_and_sigma(location: Any, scale: Any, is_log: bool, xp: Any = np) -> tuple[Any, Any]:
    if not is_log:
        return location, xp.exp(scale)
    return -xp.exp(location) * xp.expm1(scale), xp.exp(location + scale)


class SiteEstimates(NamedTuple):
    """By site, the centre of its normal likelihood, and the covariance of that.

    `usual_roots` has a root of the covariance that is usual in the region, for so many years.
    """

    centres: Floats
    covariances: Floats
    usual_roots: Floats

    def tempered(self, power: float) -> "SiteEstimates":
        return SiteEstimates(self.centres, self.covariances / power, self.usual_roots / power**0.5)


class _Normal(NamedTuple):
    mean: Floats
    covariance: Floats


def estimate_sites(
    maxima: SiteMaxima, matrices: Sequence[Floats], offsets: Floats, effective_sites: float
) -> SiteEstimates:
    """`matrices` are the designs of the three formulas, and `offsets` has a column for each."""
    records = [maxima.outward(site) for site in range(maxima.values.shape[1])]
    posteriors = _rough(maxima, records)
    for nodes in (*[_NODES] * _ROUNDS, _LAST_NODES):
        priors = _wide_priors(posteriors, matrices, offsets, effective_sites)
        posteriors = [
            _posterior(maxima, *each, nodes)
            for each in zip(records, priors, posteriors, strict=True)
        ]
    counts = np.array([each.size for each in records])
    found = map(_without_prior, posteriors, priors, counts)
    centres, covariances = map(np.array, zip(*found, strict=True))
    units = np.ones(centres.shape)
    if not maxima.is_log:
        units[:, 0] = np.exp([each.mean[1] for each in posteriors])
    information = np.linalg.inv(covariances / units[:, :, None] / units[:, None]).sum(axis=0)
    root = upper_root(np.linalg.inv(information / counts.sum()))
    # The shared errors' own size is estimated too, so they lose a year for each parameter.
    units /= np.sqrt(np.maximum(counts - 3, counts / 2))[:, None]
    return SiteEstimates(centres, covariances, root * units[..., None])


def upper_root(covariances: Floats) -> Floats:
    """It turns three independent errors into those of the estimates.

    The first is the location's given the others, and the last is all of γ's.
    """
    return np.flip(np.linalg.cholesky(np.flip(covariances, (-2, -1))), (-2, -1)).astype(np.float64)


def _rough(maxima: SiteMaxima, records: Sequence[Floats]) -> list[_Normal]:
    """Gumbel distributions, with errors that grow where the record is short."""
    counts = np.array([each.size for each in records])
    middles = maxima.sign * np.array([np.median(each) for each in records])
    sigmas = np.array([np.abs(each - np.median(each)).mean() for each in records])
    units = np.maximum(middles + sigmas / 2, sigmas) if maxima.is_log else np.ones(counts.size)
    is_known = (counts > 3) & (sigmas > 0)
    ratios = np.where(is_known, sigmas / units, np.median((sigmas / units)[is_known]))
    locations = np.log(units) if maxima.is_log else middles
    return [
        _Normal(
            np.array([location, np.log(ratio), 0.0]),
            np.diag([ratio**2 / count, 1 / (count + 4), 1 / (count + 40)]),
        )
        for location, ratio, count in zip(locations, ratios, counts, strict=True)
    ]


def _wide_priors(
    posteriors: Sequence[_Normal],
    matrices: Sequence[Floats],
    offsets: Floats,
    effective_sites: float,
) -> list[_Normal]:
    """The regression of the sites' posteriors on their descriptors, with its scatter."""
    means = np.array([each.mean for each in posteriors])
    fitted = offsets + np.column_stack(
        [x @ np.linalg.lstsq(x, y)[0] for x, y in zip(matrices, (means - offsets).T, strict=True)]
    )
    variances = np.mean((means - fitted) ** 2 + [x.covariance.diagonal() for x in posteriors], 0)
    variances[0] += np.exp(2 * np.median(means[:, 1]))
    variances[1:] = np.maximum(variances[1:], [_WIDE_SCALE**2, _WIDE_GAMMA**2])
    # A few years of shared storms can put the whole region's γ far from any true one.
    share = 1 / (1 + effective_sites * _USUAL_GAMMA_SD**2 / variances[2])
    fitted[:, 2] += share * (_USUAL_GAMMA - fitted[:, 2].mean())
    return [_Normal(mean, np.diag(variances)) for mean in fitted]


def _posterior(
    maxima: SiteMaxima, outward: Floats, prior: _Normal, guess: _Normal, count: int
) -> _Normal:
    """By importance sampling at fixed nodes, which are moved until they cover it."""
    nodes = _nodes(count)
    for _ in range(_MOST_STEPS):
        points = guess.mean + _STRETCH * nodes @ np.linalg.cholesky(guess.covariance).T
        log_prior = -0.5 * (points - prior.mean) ** 2 @ (1 / prior.covariance.diagonal())
        logs = maxima.log_likelihood(outward, points) + log_prior + 0.5 * (nodes**2).sum(axis=1)
        if np.isfinite(logs).mean() <= _ENOUGH_WEIGHT:
            # Every value lies inside the range of a wide enough Gumbel distribution.
            guess = guess._replace(mean=guess.mean * [1, 1, 0.7] + [0, 0.1, 0])
            continue
        weights, power = _tempered(logs)
        mean = weights @ points
        guess = _Normal(mean, (points - mean).T * weights @ (points - mean))
        if power == 1:
            break
    return guess


def _tempered(logs: Floats) -> tuple[Floats, float]:
    """Weights, raised to a power that leaves enough of the nodes with a say."""
    power = 1.0
    while True:
        weights = np.exp(power * (logs - logs.max()))
        weights /= weights.sum()
        if _ENOUGH_WEIGHT * weights.size * (weights @ weights) <= 1 or power < 1e-100:
            return weights, power
        power /= 2


@cache
def _nodes(count: int) -> Floats:
    """Evenly spread standard normal points, with exactly the right mean and covariance."""
    from scipy.stats import qmc

    half = ndtri(qmc.Sobol(3, scramble=False).random(count // 2) + 1 / count)
    nodes = np.vstack([half, -half])
    return nodes @ np.linalg.inv(np.linalg.cholesky(nodes.T @ nodes / count)).T


def _without_prior(posterior: _Normal, prior: _Normal, years: int) -> _Normal:
    units = np.sqrt(prior.covariance.diagonal())
    sizes, axes = np.linalg.eigh(posterior.covariance / np.outer(units, units))
    errors = axes / np.maximum(1 / sizes - 1, _LEAST_INFORMATION * min(years, _MOST_YEARS)) @ axes.T
    moved = (posterior.mean - prior.mean) / units
    return _Normal(posterior.mean + units * (errors @ moved), errors * np.outer(units, units))
