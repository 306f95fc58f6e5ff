"""The distributions of a year's extreme, for z = (y − μ)/σ taken in the tail's direction.

Each has one shape, and lives where 1 + edge(shape)·z > 0. `xp` is NumPy or `pytensor.tensor`. A
rate is −log of the chance that a year stays short of a value.
"""

import math
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np
from scipy import special

from gp_tail.arguments import Floats
from gp_tail.tail.pareto import SERIES_RADIUS, growth, hazard_of, log1p
from gp_tail.tail.shape_priors import Mixture, Normal

_FAR, _NEARLY_ZERO = 200.0, 1e-9
_REMAINDER_SERIES = tuple((-1) ** j / (j + 2) for j in range(6))
# Stieltjes's continued fraction for the error in Stirling's formula.
_STIRLING = 22999 / 22737, 195 / 371, 53 / 210, 1 / 30
# SciPy's incomplete gamma functions lose digits nearer than this to a normal distribution.
_LEAST_EDGE, _LEVEL_DEGREE = 2e-3, 12


@dataclass(frozen=True)
class Family:
    """The Generalized Extreme Value distribution. The others override parts of it."""

    sign: int
    name: ClassVar[str] = "gev"
    title: ClassVar[str] = "Generalized Extreme Value (GEV)"
    short_title: ClassVar[str] = "GEV"
    shape_name: ClassVar[str | None] = "gamma"
    # The likelihood grows without limit at very large shapes, which no real record has.
    limits: ClassVar[tuple[float, float]] = -1.0, 3.0

    def inner(self, values: Any) -> Any:
        """Values on the scale that μ and σ are on."""
        return values

    def outer(self, values: Any, xp: Any = np) -> Any:
        return values

    def log_slope(self, values: Any) -> Any:
        """That of `inner`, at its own result."""
        return 0 * values

    def edge(self, shape: Any) -> Any:
        return shape

    def prior_like(self, prior: Mixture) -> Mixture:
        """The one that says of this shape what `prior` says of a GEV's."""
        return prior

    def log_density(self, shape: Any, z: Any, xp: Any) -> Any:
        variates = self._variates(shape, z, xp)
        return -(1 + self.edge(shape)) * variates - xp.exp(-variates)

    def log_cdf(self, shape: Any, z: Any, xp: Any) -> Any:
        return -xp.exp(-self._variates(shape, z, xp))

    def log_between(self, shape: Any, ends: Any, has_ends: Any, xp: Any) -> Any:
        """The log of the chance of an interval. `has_ends` are 0 on a side that is open."""
        upper = has_ends[1] * self.log_cdf(shape, ends[1], xp)
        gap = xp.minimum(self.log_cdf(shape, ends[0], xp) - upper, -1e-300)
        return upper + xp.log(1 - has_ends[0] - has_ends[0] * xp.expm1(gap))

    def rate(self, shape: Floats, z: Floats) -> Floats:
        return np.exp(-hazard_of(self.edge(shape), z))

    def score(self, shape: Floats, rate: Floats) -> Floats:
        return growth(self.edge(shape), self._variate_at(rate))

    def score_numbers(self, rates: Floats) -> Floats:
        """What `fixed_score` needs for these rates, which lie along the last axis."""
        return self._variate_at(rates)[None]

    def fixed_score(self, shape: Any, numbers: Any, xp: Any) -> Any:
        edge = divisible(self.edge(shape), xp)
        return xp.expm1(edge * numbers[0]) / edge

    def partial_mean(self, shape: Floats, mu: Floats, sigma: Floats, rate: Floats) -> Floats:
        """The mean of the values beyond the level at this rate, times their chance."""
        # The closed forms are 0/0 at γ = 0, and good to ten digits this near to it.
        edge = self.edge(shape)
        gamma, chance = (
            np.where(np.abs(edge) < 1e-6, 1e-6, np.minimum(edge, 1 - 1e-12)),
            -np.expm1(-rate),
        )
        total = (
            chance * mu + self.sign * sigma * (self._partial_power(gamma, rate) - chance) / gamma
        )
        return np.where(edge < 1, total, self.sign * np.inf)

    def _partial_power(self, gamma: Floats, rate: Floats) -> Floats:
        """The same for 1 + γz."""
        return special.gammainc(1 - gamma, rate) * np.exp(special.gammaln(1 - gamma))

    def _variate_at(self, rate: Floats) -> Floats:
        return -np.log(rate)

    def _variates(self, shape: Any, z: Any, xp: Any) -> Any:
        """log(1 + γz)/γ, which is merely very large past the end of the support."""
        edge = divisible(self.edge(shape), xp)
        variates = log1p(xp.maximum(edge * z, -1 + 1e-15), xp) / edge
        if xp is np:
            return variates.clip(-_FAR, _FAR)
        return xp.minimum(xp.maximum(variates, -_FAR), _FAR)


class Gumbel(Family):
    name, shape_name, limits = "gumbel", None, (-1.0, 1.0)
    title = short_title = "Gumbel"

    def edge(self, shape: Any) -> Any:
        return 0 * shape


class Logistic(Family):
    """Its shape is −k in Hosking's notation, and equals its L-skewness."""

    name = "glo"
    title = short_title = "generalized logistic"

    def prior_like(self, prior: Mixture) -> Mixture:
        # A GEV's L-skewness is about 0.17 + 0.64γ.
        usual, unusual = (
            Normal(0.17 + 0.64 * x.mean, 0.64 * x.sd) for x in (prior.usual, prior.unusual)
        )
        return Mixture(usual, unusual, prior.usual_share)

    def log_density(self, shape: Any, z: Any, xp: Any) -> Any:
        variates = self._variates(shape, z, xp)
        return -(1 + shape) * variates - 2 * xp.log1p(xp.exp(-variates))

    def log_cdf(self, shape: Any, z: Any, xp: Any) -> Any:
        return -xp.log1p(xp.exp(-self._variates(shape, z, xp)))

    def rate(self, shape: Floats, z: Floats) -> Floats:
        return np.logaddexp(0, -hazard_of(shape, z))

    def _partial_power(self, gamma: Floats, rate: Floats) -> Floats:
        return special.betainc(1 - gamma, 1 + gamma, -np.expm1(-rate)) / np.sinc(gamma)

    def _variate_at(self, rate: Floats) -> Floats:
        return -rate - np.log(-np.expm1(-rate))


class LogPearson(Family):
    """Pearson's type III for the base-10 logarithms, with their mean, standard deviation and skew.

    With e = skew/2, (1 + ez)/e² is a gamma variate of shape 1/e².
    """

    name, shape_name, limits = "lp3", "skew", (-2.0, 2.0)
    title = short_title = "log-Pearson III"

    def inner(self, values: Any) -> Any:
        with np.errstate(divide="ignore"):
            return np.log10(np.maximum(values, 0))

    def outer(self, values: Any, xp: Any = np) -> Any:
        return xp.exp(math.log(10) * values)

    def log_slope(self, values: Any) -> Any:
        return -math.log(10) * values - math.log(math.log(10))

    def edge(self, shape: Any) -> Any:
        return self.sign * shape / 2

    def log_density(self, shape: Any, z: Any, xp: Any) -> Any:
        step, stirling, squared = xp.maximum(self.edge(shape) * z, -1 + 1e-15), 1.0, shape**2 / 4
        for term in _STIRLING:
            stirling = 1 + term * squared**2 / stirling
        constant = squared / 12 / stirling + 0.5 * math.log(2 * math.pi)
        return -(z**2) * _remainder(step, xp) - xp.log1p(step) - constant

    def log_cdf(self, shape: Any, z: Any, xp: Any) -> Any:
        """Barndorff-Nielsen's r*, since the exact one has no cheap gradient in the skew."""
        edge = divisible(self.edge(shape), xp)
        step = divisible(xp.maximum(edge * z, -1 + 1e-15), xp)
        ratio = xp.sqrt(2 * _remainder(step, xp))
        root = step / edge * ratio
        root = xp.minimum(xp.maximum(root - xp.log(ratio) / root, -30.0), 30.0)
        beyond = (special.erfc if xp is np else xp.erfc)(xp.abs(root) / math.sqrt(2)) / 2
        return xp.where(root < 0, xp.log(beyond), xp.log1p(-beyond))

    def rate(self, shape: Floats, z: Floats) -> Floats:
        edge = self._held_edge(shape)
        variate = np.maximum(1 + edge * z, 0) / edge**2
        below, above = special.gammainc(edge**-2, variate), special.gammaincc(edge**-2, variate)
        short, beyond = np.where(edge > 0, [below, above], [above, below])
        with np.errstate(divide="ignore"):
            return np.where(beyond < 0.5, -np.log1p(-beyond), -np.log(short))

    def score(self, shape: Floats, rate: Floats) -> Floats:
        edge, chance = np.broadcast_arrays(self._held_edge(shape), -np.expm1(-rate))
        variate = np.empty(edge.shape)
        for rows, inverse in ((edge > 0, special.gammainccinv), (edge < 0, special.gammaincinv)):
            variate[rows] = inverse(edge[rows] ** -2, chance[rows])
        return (variate * edge**2 - 1) / edge

    def score_numbers(self, rates: Floats) -> Floats:
        """A polynomial in the skew, from its constant up."""
        skews = 2 * np.cos(np.pi * (np.arange(40) + 0.5) / 40)
        return np.polynomial.polynomial.polyfit(
            skews, self.score(skews[:, None], rates), _LEVEL_DEGREE
        )

    def fixed_score(self, shape: Any, numbers: Any, xp: Any) -> Any:
        return _polynomial([numbers[power] for power in range(_LEVEL_DEGREE + 1)], shape)

    def partial_mean(self, shape: Floats, mu: Floats, sigma: Floats, rate: Floats) -> Floats:
        edge = self._held_edge(shape)
        order, variate = edge**-2, (1 + edge * self.score(shape, rate)) / edge**2
        # The natural logarithm of a value rises by this much with the gamma variate.
        step = math.log(10) * self.sign * sigma * edge
        has_mean = step < 1
        step = np.where(has_mean, step, 0)
        tails = (f(order, (1 - step) * variate) for f in (special.gammaincc, special.gammainc))
        whole = np.exp(math.log(10) * mu - order * (step + np.log1p(-step)))
        found = whole * np.where(edge > 0, *tails)
        if self.sign > 0:
            return np.where(has_mean, found, np.inf)
        # Low flows have a mean below any level, even if high ones have none.
        shares = (np.arange(200) + 0.5) / 200
        rates = (-np.log1p(share * np.expm1(-rate)) for share in shares if not has_mean.all())
        total = sum(self.outer(mu - sigma * self.score(shape, each)) for each in rates)
        return np.where(has_mean, found, -np.expm1(-rate) * total / shares.size)

    def _held_edge(self, shape: Floats) -> Floats:
        edge = self.edge(shape)
        return np.copysign(np.maximum(np.abs(edge), _LEAST_EDGE), edge)


FAMILIES: dict[str, type[Family]] = {x.name: x for x in (Family, Gumbel, Logistic, LogPearson)}


def divisible(x: Any, xp: Any) -> Any:
    return xp.where(xp.abs(x) < _NEARLY_ZERO, _NEARLY_ZERO, x)


def _remainder(u: Any, xp: Any) -> Any:
    """(u − log(1 + u))/u²."""
    is_small = xp.abs(u) < SERIES_RADIUS
    safe = xp.where(is_small, 1.0, u)
    return xp.where(is_small, _polynomial(_REMAINDER_SERIES, u), (safe - xp.log1p(safe)) / safe**2)


def _polynomial(coefficients: Any, x: Any) -> Any:
    total = coefficients[-1]
    for coefficient in coefficients[-2::-1]:
        total = coefficient + x * total
    return total
