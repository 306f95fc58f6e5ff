"""The posterior of a region of annual extremes, with each site's own parameters integrated out.

A site's location, scale and γ are jointly normal about their formulas. Its estimates of them have
normal errors: a part that the storms give to all the sites, and a part of its own.
"""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from gp_tail.arguments import Floats
from gp_tail.model.coordinates import fold
from gp_tail.model.densities import Density
from gp_tail.model.region import SPREAD_DF, SPREAD_SCALE, limits_of
from gp_tail.model.slopes import times
from gp_tail.tail.between_years import FACTORS
from gp_tail.tail.covariates.shrinkage import SlopePrior
from gp_tail.tail.site_maxima import SiteEstimates, upper_root

# The prior scale of the scatter of log σ, and the prior sd of each correlation's inverse tanh.
SCALE_SCATTER, DEPENDENCE_SD = 0.3, 0.5
# A point has three scatters and three correlations, then the storms, the centres and the slopes.
_FIRST, _STORMS = 6, 3 * FACTORS
_GAMMA = _STORMS + 2
_ROUGH_GAMMA, _ROUGH_GAMMA_SD = 0.1, 1.0
_PAIRS = (0, 0), (1, 0), (1, 1), (2, 0), (2, 1), (2, 2)


class RegionPoint(NamedTuple):
    """Each has the parameters along its first axis. `centres` hold at the mean descriptors."""

    scatter: Floats
    dependence: Floats
    storms: Floats
    centres: Floats
    slopes: Floats


@dataclass(frozen=True, eq=False)
class MaximaRegion:
    """`matrices` hold the slopes' centred columns. `prior` is that of the regional γ."""

    estimates: SiteEstimates
    loadings: Floats
    matrices: Sequence[Floats]
    offsets: Floats
    prior: Density
    of_slopes: SlopePrior

    @cached_property
    def own_roots(self) -> Floats:
        """By site, a root of the covariance of the errors that no other site has."""
        shares = 1 - np.einsum("kksf->sk", self.loadings**2)
        return upper_root(self.estimates.covariances) * np.sqrt(shares)[:, None]

    @cached_property
    def own_covariances(self) -> Floats:
        return self.own_roots @ self.own_roots.transpose(0, 2, 1)

    @cached_property
    def design(self) -> Floats:
        """By site and parameter, what the storms, the centres and the slopes add to an estimate."""
        # A site's own covariance grows with its error, and would bias the storms if it stood here.
        storms = np.einsum("sik,iksf->sikf", self.estimates.usual_roots, self.loadings)
        storms = storms.reshape(-1, 3, _STORMS)
        blocks = [*[np.ones((len(storms), 1))] * 3, *self.matrices]
        rest = [x[:, None] * np.eye(3)[at % 3, :, None] for at, x in enumerate(blocks)]
        return np.concatenate([storms, *rest], axis=2)

    @property
    def observed(self) -> Floats:
        return self.estimates.centres - self.offsets

    @cached_property
    def scatter_scales(self) -> Floats:
        """Those of the priors. The location's is about its range if no formula explained it."""
        locations, scales = self.estimates.centres[:, :2].T
        weights = 1 / self.estimates.covariances[:, 1, 1]
        sigma = np.exp(np.average(scales, weights=weights))
        spread = np.hypot(np.std(locations - self.offsets[:, 0]), sigma)
        return np.array([spread, SCALE_SCATTER, SPREAD_SCALE])

    @property
    def size(self) -> int:
        return _FIRST + self.design.shape[2]

    @property
    def structure(self) -> Hashable | None:
        """Equal for models that differ only in their data; None for the user's own prior."""
        return self.prior.family and ("maxima region", self.prior.family, self.size)

    @cached_property
    def usual_scatter(self) -> Floats:
        """The mode of the posterior of its logarithm, if the parameters were uncorrelated."""
        from scipy.optimize import minimize

        def cost(logs: Floats) -> float:
            log_prior = log_scatter_prior(np.exp(logs), np.arange(3), np) + logs
            return -self._given(self.scatter_scales * np.exp(logs))[2] - log_prior.sum()

        found = minimize(cost, np.full(3, -0.5), method="L-BFGS-B", bounds=[(-12, 5)] * 3, tol=1e-6)
        return self.scatter_scales * np.exp(found.x)

    @cached_property
    def usual(self) -> tuple[Floats, Floats]:
        """The mean and covariance of the storms, the centres and the slopes, at that scatter."""
        return self._given(self.usual_scatter)[:2]

    @property
    def _normal_prior(self) -> tuple[Floats, Floats]:
        """The means and the precisions, without those of the regional γ."""
        means = np.concatenate([np.zeros(_STORMS + 3), self.of_slopes.means])
        return means, np.concatenate([np.ones(_STORMS), np.zeros(3), self.of_slopes.precisions])

    def _given(self, scatter: Floats) -> tuple[Floats, Floats, float]:
        """The normal posterior at one scatter, and the log of the evidence for it."""
        means, precisions = self._normal_prior
        means[_GAMMA], precisions[_GAMMA] = _ROUGH_GAMMA, _ROUGH_GAMMA_SD**-2
        if self.prior.family == "normals":
            means[_GAMMA], precisions[_GAMMA] = self.prior.numbers[2], self.prior.numbers[3] ** -2
        roots = np.linalg.cholesky(self.own_covariances + np.diag(scatter**2))
        whitened = np.linalg.solve(roots, np.dstack([self.design, self.observed]))
        rows = np.sqrt(precisions)[:, None] * np.column_stack([np.eye(means.size), means])
        triangle = np.linalg.qr(np.vstack([*whitened, rows]))[1]
        inverse = np.linalg.inv(triangle[:-1, :-1])
        sizes = np.append(roots.diagonal(0, 1, 2), np.abs(triangle.diagonal()[:-1]))
        log_evidence = -0.5 * triangle[-1, -1] ** 2 - np.log(sizes).sum()
        return inverse @ triangle[:-1, -1], inverse @ inverse.T, float(log_evidence)

    @cached_property
    def data(self) -> dict[str, Floats]:
        """Every number of the model. NUTS moves scores, which are nearly independent."""
        (mean, covariance), (means, precisions) = self.usual, self._normal_prior
        mixing = np.linalg.cholesky(covariance)
        counts = [1, 1, 1, *(x.shape[1] for x in self.matrices)]
        owners = np.append(np.full(_STORMS, -1), np.repeat([0, 1, 2, 0, 1, 2], counts))
        # A coefficient is known the less well the larger the scatter is, unless its prior rules.
        shares = (owners == np.arange(3)[:, None]) * (1 - precisions * mixing.diagonal() ** 2)
        variances = 1 / np.diagonal(np.linalg.inv(self.own_covariances), 0, 1, 2)
        of_gamma = np.arange(mean.size) == _GAMMA
        if self.prior.family == "normals":
            shares[2, _GAMMA] *= 1 - (mixing[_GAMMA, _GAMMA] / self.prior.numbers[3]) ** 2
        numbers = [*limits_of(self.prior), np.sqrt(covariance[_GAMMA, _GAMMA]), *self.prior.numbers]
        return {
            "numbers": np.array(numbers),
            "usual_scatter": self.usual_scatter,
            "scatter_scales": self.scatter_scales,
            "own_variances": np.median(variances, axis=0),
            "vectors": np.array([mean, means, precisions, of_gamma, *shares.clip(0, 1)]),
            "mixing": mixing,
            "design": np.ascontiguousarray((self.design @ mixing).transpose(1, 0, 2)),
            "sites": np.array(
                [
                    *(self.observed - self.design @ mean).T,
                    *(self.own_covariances[:, row, column] for row, column in _PAIRS),
                ]
            ),
        }

    def log_density(self, free: Any, data: Mapping[str, Any], xp: Any) -> Any:
        """At one point of NUTS, with the Jacobian of its coordinates."""
        mean, means, precisions, of_gamma = (data["vectors"][row] for row in range(4))
        scatter, stretch = self._scatter(free, data, xp)
        scores, total = free[_FIRST:] * stretch, xp.log(stretch).sum()
        linear = mean + times(data["mixing"], scores, xp)
        unfolded = (of_gamma * linear).sum()
        gamma, log_slope = self._folded(unfolded, data, xp)
        numbers = [data["numbers"][3 + place] for place in range(len(self.prior.numbers))]
        total += self.prior.log_density(gamma, numbers, xp) + log_slope
        total -= 0.5 * (precisions * (linear - means) ** 2).sum()
        for place in range(3):
            ratio = scatter[place] / data["scatter_scales"][place]
            total += log_scatter_prior(ratio, place, xp) + free[place] - free[3 + place] ** 2 / 2
        root = scatter_root(scatter, [DEPENDENCE_SD * free[3 + place] for place in range(3)], xp)
        gaps = [data["sites"][x] - times(data["design"][x], scores, xp) for x in range(3)]
        gaps[2] -= gamma - unfolded
        covariance = {
            (row, column): data["sites"][3 + place]
            + sum(root[row][x] * root[column][x] for x in range(column + 1))
            for place, (row, column) in enumerate(_PAIRS)
        }
        return total + _normal_log_density(gaps, covariance, xp).sum()

    def at(self, free: Floats) -> RegionPoint:
        """For many points, each of which is a column."""
        data = self.data | {"vectors": self.data["vectors"][..., None]}
        scatter, stretch = self._scatter(free, data, np)
        linear = data["vectors"][0] + data["mixing"] @ (free[_FIRST:] * stretch)
        linear[_GAMMA] = self._folded(linear[_GAMMA], data, np)[0]
        parts = np.split(linear, [_STORMS, _STORMS + 3])
        return RegionPoint(np.array(scatter), DEPENDENCE_SD * free[3:_FIRST], *parts)

    def _scatter(self, free: Any, data: Mapping[str, Any], xp: Any) -> tuple[list[Any], Any]:
        """The three scatters, and the factor that they put on each score."""
        usual, own = data["usual_scatter"], data["own_variances"]
        scatter = [usual[place] * xp.exp(free[place]) for place in range(3)]
        precision = 1 + sum(
            data["vectors"][4 + x] * ((usual[x] ** 2 + own[x]) / (scatter[x] ** 2 + own[x]) - 1)
            for x in range(3)
        )
        return scatter, 1 / xp.sqrt(precision)

    def _folded(self, gamma: Any, data: Mapping[str, Any], xp: Any) -> tuple[Any, Any]:
        """The regional γ inside its prior's range, and the log of the slope."""
        low, high, unit = (data["numbers"][place] for place in range(3))
        folded, log_slope = fold(gamma / unit, low / unit, high / unit, xp)
        return unit * folded, log_slope


def log_scatter_prior(ratio: Any, place: Any, xp: Any) -> Any:
    """For a scatter over its prior's scale. It is half Student's t, but γ's is that of a spread."""
    return 1.0 * (place == 2) * xp.log(ratio) - (SPREAD_DF + 1) / 2 * xp.log1p(ratio**2 / SPREAD_DF)


def scatter_root(scatter: Any, dependence: Any, xp: Any) -> list[list[Any]]:
    """The rows of the Cholesky factor of the covariance between sites, up to the diagonal.

    `dependence` has the inverse tanh of the location's correlations with the scale and with γ, and
    of that between those two given the location.
    """
    first, second, third = (xp.tanh(dependence[place]) for place in range(3))
    left = [1 / xp.cosh(dependence[place]) for place in range(3)]
    rows = [[1.0], [first, left[0]], [second, left[1] * third, left[1] * left[2]]]
    return [[scatter[place] * x for x in row] for place, row in enumerate(rows)]


def _normal_log_density(gaps: list[Any], covariance: dict[tuple[int, int], Any], xp: Any) -> Any:
    """Each of the three variables is taken given those before it."""
    total = 0.0
    for place in range(3):
        variance = covariance[place, place]
        total -= 0.5 * (gaps[place] ** 2 / variance + xp.log(variance))
        for row in range(place + 1, 3):
            slope = covariance[row, place] / variance
            gaps[row] = gaps[row] - slope * gaps[place]
            for column in range(place + 1, row + 1):
                covariance[row, column] = (
                    covariance[row, column] - slope * covariance[column, place]
                )
    return total
