"""One observation from a span of time, whose law is a mixture of those of its times."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.special import expit, logit

from gp_tail.arguments import Floats, Integers
from gp_tail.laws.body import Body
from gp_tail.laws.law import Law, by_row
from gp_tail.sampling.coefficients import Coefficients
from gp_tail.series.covariates.conditions import Condition
from gp_tail.tail.covariates.estimate import CovariateEstimate
from gp_tail.tail.pareto import growth, hazard_of

_MOST_TIMES = 128
# Where a given threshold is hardly ever exceeded, the slopes' errors are too large to draw from.
_LEAST_RELATIVE_RATE = 0.01
# An answer that owes more than this share of its chance to the body counts as inside the threshold.
_LARGEST_SHARE_INSIDE = 0.1
# After a step from this near, the chance is right to about ten digits.
_MOST_STEPS, _NEAR = 8, 1e-5
# Tables this small stay in the processor's cache.
_LARGEST_TABLE, _FAR = 2**16, 1e150
_NODES, _NODE_WEIGHTS = np.polynomial.legendre.leggauss(16)


class Inside(NamedTuple):
    """The residuals' body, and the scale of their tail by draw, which turns σ into their units.

    No value is milder than `floor`, which is times the tail's sign.
    """

    body: Body
    sigma: Floats
    floor: float


@dataclass(frozen=True, eq=False)
class TimeMixture(Law):
    """`weights` are the shares of the span that the condition's times stand for.

    With nothing `inside`, each time's tail runs on inwards from its threshold.
    """

    estimate: CovariateEstimate
    coefficients: Coefficients
    condition: Condition
    weights: Floats
    sign: int
    inside: Inside | None = None

    @classmethod
    def of(
        cls,
        estimate: CovariateEstimate,
        draws: Coefficients,
        condition: Condition,
        inside: Inside | None,
    ) -> "TimeMixture":
        rows, weights = _times_that_matter(estimate, float(np.median(draws.gamma)), condition)
        return cls(estimate, draws, condition.at(rows), weights, estimate.sign, inside)

    def rate(self, values: Floats) -> Floats:
        return self._by_draw(Tails.total, self.sign * values)

    def level(self, rates: Floats) -> Floats:
        return self.sign * self._by_draw(Tails.level, rates)

    def shortfall(self, chances: Floats) -> Floats:
        return self.sign * self._by_draw(Tails.shortfall, chances)

    def is_inside(self, values: Floats) -> NDArray[np.bool_]:
        typical = self._typical
        chances = np.vstack([typical.chances(np.array([self.sign * x])) for x in values])
        inside = np.maximum(chances - typical.rates, 0) @ self.weights
        return inside > _LARGEST_SHARE_INSIDE * (chances @ self.weights)

    def is_common(self, chances: Floats) -> NDArray[np.bool_]:
        levels = np.concatenate([self._typical.level(np.array([x])) for x in chances])
        return self.is_inside(self.sign * levels)

    def chances_by_time(self, value: float) -> Floats:
        """Each time's own chance of exceeding a value, as a median over some of the draws."""
        some = self._first_part
        return np.median(some.chances(np.full(some.draws.size, self.sign * value)), axis=0)

    def shares_of_risk(self) -> Floats:
        """Each time's share of the chance of a rare value."""
        gamma = float(np.median(self.coefficients.gamma))
        risks = _risks(Tails.fitted(self.estimate, max(gamma, 0), self.condition)) * self.weights
        return risks / risks.sum()

    def own_levels(self, chance: float) -> Floats:
        """The median of each time's own level at this chance."""
        parts = (Tails.of(self, draws) for draws in self._parts if draws.size)
        levels = [part.own_levels(np.full(part.draws.size, chance)) for part in parts]
        return self.sign * np.median(np.vstack(levels), axis=0)

    @cached_property
    def _typical(self) -> "Tails":
        drawn = self.coefficients
        gamma, location, scale = (
            np.median(x, axis=(-2, -1), keepdims=True)
            for x in (drawn.gamma, drawn.location, drawn.scale)
        )
        medians = replace(self, coefficients=Coefficients(gamma, location, scale), inside=None)
        return Tails.of(medians, np.arange(1))

    @cached_property
    def _first_part(self) -> "Tails":
        return Tails.of(self, self._parts[0])

    @cached_property
    def _parts(self) -> list[Integers]:
        size = self.coefficients.gamma.size
        return np.array_split(np.arange(size), 1 + size * self.weights.size // _LARGEST_TABLE)

    def _by_draw(self, measure: Callable[["Tails", Floats], Floats], numbers: Floats) -> Floats:
        """A part of the draws at a time, so that memory does not grow as times by draws."""
        shape = len(numbers), *self.coefficients.gamma.shape
        rows = np.broadcast_to(numbers, shape).reshape(len(numbers), -1)
        found = np.empty(rows.shape)
        for place, draws in enumerate(self._parts):
            times = Tails.of(self, draws) if place else self._first_part
            with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
                found[:, draws] = [measure(times, row[draws]) for row in rows]
        return found.reshape(shape)


@dataclass(frozen=True, eq=False)
class Tails:
    """Some draws of a mixture, as arrays by draw and time. Values are times the tail's sign.

    `rates` are the chances of exceeding `threshold`. Each method takes a number for each draw.
    """

    draws: Integers
    gamma: Floats
    threshold: Floats
    sigma: Floats
    rates: Floats
    weights: Floats
    inside: Inside | None

    @classmethod
    def of(cls, law: TimeMixture, draws: Integers) -> "Tails":
        design, link, drawn = law.condition.design, law.estimate.link, law.coefficients
        location, scale = (x.reshape(len(x), -1)[:, draws].T for x in (drawn.location, drawn.scale))
        eta = location @ design.location.T + design.location_offset
        return cls(
            draws,
            drawn.gamma.reshape(-1, 1)[draws],
            law.sign * link.threshold(eta, law.estimate.without_bound(law.condition.given)),
            np.exp((scale @ design.scale.T + design.scale_offset).clip(-340, 340)),
            link.rate(eta, law.estimate.tail.exceedances.rate),
            law.weights,
            law.inside,
        )

    @classmethod
    def fitted(cls, estimate: CovariateEstimate, gamma: float, condition: Condition) -> "Tails":
        """The estimate as one draw at this shape, for every time of the condition."""
        scale = estimate.scale + np.eye(estimate.scale.size)[0] * np.log(estimate.tail.mle.sigma)
        point = Coefficients(np.full((1, 1), gamma), by_row(estimate.location), by_row(scale))
        weights = np.full(size := len(condition.design.location), 1 / size)
        return cls.of(TimeMixture(estimate, point, condition, weights, estimate.sign), np.arange(1))

    def chances(self, values: Floats) -> Floats:
        """Each time's chance of exceeding its draw's value, or its own."""
        scaled = (values.reshape(self.draws.size, -1) - self.threshold) / self.sigma
        with np.errstate(over="ignore"):
            chances = np.minimum(
                self.rates * np.exp(np.minimum(-hazard_of(self.gamma, scaled), 600)), 1
            )
        if self.inside is not None and (is_inside := scaled < 0).any():
            (body, sigma, floor), draws = self.inside, self.draws[is_inside.nonzero()[0]]
            residuals = body.start.ravel()[draws] + scaled[is_inside] * sigma.ravel()[draws]
            # Odds keep a given threshold's own chance, and still reach 1.
            odds = logit(self.rates[is_inside]) - logit(body.share)
            chances[is_inside] = expit(logit(body.chance_of(residuals, draws)) + odds)
            chances[values < floor] = 1
        return chances

    def total(self, values: Floats) -> Floats:
        return self.chances(values) @ self.weights

    @np.errstate(divide="ignore", invalid="ignore", over="ignore")
    def level(self, rates: Floats) -> Floats:
        """Most draws settle in a few steps that need no body. The rest get a slower search."""
        tails = replace(self, inside=None)
        levels = tails.own_levels(rates / self.weights.sum()).max(axis=1)
        is_open = rates > 0
        for _ in range(_MOST_STEPS):
            if not is_open.any():
                break
            some, at = tails if is_open.all() else tails._of_draws(is_open), levels[is_open]
            chances = some.chances(at)
            total = chances @ self.weights
            gap = np.log(total / rates[is_open])
            # Newton's step for one Generalized Pareto tail with the mixture's chance and density.
            scale = total / ((chances / some.scales_at(at)) @ self.weights)
            levels[is_open] = np.where(gap == 0, at, at + scale * growth(some.gamma.ravel(), gap))
            is_open[is_open] = ~(np.abs(gap) < _NEAR)
        if self.inside is not None:
            is_open |= levels < self.threshold.max(axis=1)
        if is_open.any():
            levels[is_open] = self._of_draws(is_open)._root(rates[is_open])
        return levels if self.inside is None else np.maximum(levels, self.inside.floor)

    def scales_at(self, values: Floats) -> Floats:
        """That of each time's excesses over a value, which is its chance over its density."""
        return np.maximum(self.sigma + self.gamma * (values[:, None] - self.threshold), 1e-300)

    def shortfall(self, chances: Floats) -> Floats:
        level = start = self.level(chances)
        beyond = np.zeros(level.size)
        if self.inside is not None and (needs := level < self.threshold.max(axis=1)).any():
            start, some = np.maximum(level, self.threshold.max(axis=1)), self._of_draws(needs)
            half = (start - level)[needs] / 2
            totals = [some.total(level[needs] + half * (1 + node)) for node in _NODES]
            beyond[needs] = half * (_NODE_WEIGHTS @ totals)
        gamma = self.gamma.ravel()
        beyond += (self.chances(start) * self.scales_at(start)) @ self.weights / (1 - gamma)
        return np.where(gamma < 1, level + beyond / chances, np.inf)

    def _root(self, rates: Floats) -> Floats:
        """It lies between the least and the largest of the times' own levels."""
        from scipy.optimize.elementwise import find_root

        each = self.own_levels(rates / self.weights.sum())
        floor = -_FAR if self.inside is None else max(self.inside.floor, -_FAR)
        low, levels = each.min(axis=1).clip(floor, _FAR), each.max(axis=1)
        is_open = (rates > 0) & (low < levels)

        def gap(values: Floats, rows: Integers) -> Floats:
            some = self if rows.size == rates.size else self._of_draws(rows)
            return np.log(np.maximum(some.total(values), 1e-300) / rates[rows])

        if is_open.any():
            ends = low[is_open], levels[is_open].clip(-_FAR, _FAR)
            # Ties make the chance jump, and at a root of 0 no relative tolerance is ever met.
            tolerances = {"xrtol": 1e-13, "xatol": 1e-10 * np.median(self.sigma), "fatol": 1e-10}
            found = find_root(gap, ends, args=(np.flatnonzero(is_open),), tolerances=tolerances)
            # Rounding, or values that tie, can leave the root just outside, at the nearer end.
            nearer = np.where(found.f_bracket[0] <= 0, *ends)
            levels[is_open] = np.where(found.success, found.x, nearer)
        return levels

    def own_levels(self, rates: Floats) -> Floats:
        with np.errstate(divide="ignore", over="ignore"):
            # A fitted threshold has one rate for all times, which saves most of the work.
            own = self.rates if self.rates.strides[1] or self.inside else self.rates[:, :1]
            hazard = np.log(np.maximum(own, 1e-300) / rates[:, None])
        scaled = growth(self.gamma, hazard)
        if self.inside is not None and (is_inside := hazard < 0).any():
            (body, sigma, _), rows = self.inside, is_inside.nonzero()[0]
            draws, odds = self.draws[rows], logit(self.rates[is_inside]) - logit(body.share)
            chances = expit(logit(np.minimum(rates[rows], 0.9999)) - odds).clip(max=0.9999)
            residuals = body.quantile_and_total(chances, draws)[0]
            scaled[is_inside] = (residuals - body.start.ravel()[draws]) / sigma.ravel()[draws]
        return self.threshold + self.sigma * scaled

    def _of_draws(self, rows: Any) -> "Tails":
        names = "draws", "gamma", "threshold", "sigma", "rates"
        return replace(self, **{name: getattr(self, name)[rows] for name in names})


def _risks(fitted: Tails) -> Floats:
    """Each time's chance of a value that is a hundred times as rare as an exceedance."""
    return fitted.chances(fitted.level(fitted.rates.mean(axis=1) / 100)).ravel()


def _times_that_matter(
    estimate: CovariateEstimate, gamma: float, condition: Condition
) -> tuple[Integers, Floats]:
    """At most `_MOST_TIMES` times, with weights that let them stand for all.

    They are spread evenly through the times in order of risk, and more densely where it is high.
    """
    fitted = Tails.fitted(estimate, max(gamma, 0), condition)
    rates, overall_rate = fitted.rates.ravel(), estimate.tail.exceedances.rate
    rows = np.flatnonzero(rates >= min(_LEAST_RELATIVE_RATE * overall_rate, rates.max()))
    if rows.size <= _MOST_TIMES:
        return rows, fitted.weights[rows]
    risk = _risks(fitted)[rows]
    order = np.argsort(risk, kind="stable")
    density = (np.sqrt(risk / risk.max()) + 0.05)[order]
    edges = np.linspace(0, density.sum(), _MOST_TIMES + 1)
    running = np.append(0, density.cumsum())
    counts = np.interp(edges, running, np.arange(rows.size + 1))
    middles = ((counts[:-1] + counts[1:]) / 2).astype(np.intp)
    return rows[order[middles]], np.diff(counts) / rates.size
