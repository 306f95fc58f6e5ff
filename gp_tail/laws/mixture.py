"""One observation from a span of time, whose tail is a mixture of those of its times."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from gp_tail.arguments import Floats, Integers
from gp_tail.errors import TailError
from gp_tail.laws.law import ObservationLaw
from gp_tail.sampling.coefficients import Coefficients
from gp_tail.series.covariates.conditions import Condition
from gp_tail.tail.covariates.estimate import CovariateEstimate
from gp_tail.tail.pareto import growth_to_the_end, hazard_of

_MOST_TIMES = 128
# Where a given threshold is hardly ever exceeded, the slopes' errors are too large to draw from.
_LEAST_RELATIVE_RATE = 0.01
# An answer may owe this share of its chance to values that are inside their threshold.
_LARGEST_SHARE_INSIDE = 0.1
_MOST_STEPS, _TOLERANCE, _FAR = 100, 1e-9, 1e150


@dataclass(frozen=True, eq=False)
class TimeMixture(ObservationLaw):
    """Arrays are by time, chain and draw. `threshold` is times `sign`, so that it rises outwards.

    `rates` are the chances of exceeding it, and `weights` the times' shares of the span.
    """

    gamma: Floats
    threshold: Floats
    sigma: Floats
    rates: Floats
    weights: Floats
    sign: int
    label: Any = None

    @classmethod
    def of(
        cls, estimate: CovariateEstimate, draws: Coefficients, condition: Condition
    ) -> "TimeMixture":
        """Every time of the condition, with equal weights."""
        design, link = condition.design, estimate.link
        eta = np.tensordot(design.location, draws.location, 1)
        given = None if condition.given is None else condition.given[:, None, None]
        return cls(
            draws.gamma,
            estimate.sign * link.threshold(eta, given),
            np.exp(np.tensordot(design.scale, draws.scale, 1).clip(-340, 340)),
            link.rate(eta, estimate.tail.exceedances.rate),
            np.full(len(eta), 1 / len(eta)),
            estimate.sign,
            condition.label,
        )

    def rate(self, value: float) -> Floats:
        return np.tensordot(self.weights, self.chances(self.sign * value), 1)

    def chance(self, value: float) -> Floats:
        return self.rate(value)

    def quantile(self, chance: float) -> Floats:
        return self.level(chance)

    def level(self, rate: Floats | float) -> Floats:
        with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
            hazard = np.log(np.maximum(self.rates, 1e-300) * self.weights.sum() / rate)
            each = self.threshold + self.sigma * growth_to_the_end(self.gamma, hazard)
        low, high = each.min(axis=0), each.max(axis=0)
        if len(each) == 1 or not np.any(rate):
            return self.sign * high
        found = self._solve(np.maximum(rate, 1e-300), low.clip(-_FAR, _FAR), high.clip(-_FAR, _FAR))
        return self.sign * np.where(np.greater(rate, 0), found, high)

    def shortfall(self, chance: float) -> Floats:
        level = self.sign * self.level(chance)
        beyond = np.tensordot(self.weights, self.chances(level) * self.scales_at(level), 1)
        with np.errstate(divide="ignore", invalid="ignore"):
            return self.sign * np.where(
                self.gamma < 1, level + beyond / chance / (1 - self.gamma), np.inf
            )

    def chances(self, outward: Floats | float) -> Floats:
        """Each time's chance of exceeding a value, which is times `sign`."""
        with np.errstate(over="ignore", invalid="ignore"):
            hazard = hazard_of(self.gamma, (outward - self.threshold) / self.sigma)
            return np.minimum(self.rates * np.exp(np.minimum(-hazard, 600)), 1)

    def scales_at(self, outward: Floats | float) -> Floats:
        """The scale of the excesses over a value, which is the chance over the density."""
        return np.maximum(self.sigma + self.gamma * (outward - self.threshold), 1e-9 * self.sigma)

    def check_value(self, value: float) -> None:
        if not self._typical._is_in_tail(self.sign * value):
            raise TailError(
                f"{value:.10g} is not in the fitted tail at {self.label}, where the threshold "
                f"reaches {self.sign * self._typical.threshold.max():.6g}. Ask about a more "
                "extreme value, or use a larger k."
            )

    def check_chance(self, chance: float) -> None:
        typical = self._typical
        if not typical._is_in_tail((self.sign * typical.level(chance)).item()):
            place = f"{typical.rates.max():.3g} of the values exceed the threshold"
            if self.weights.size > 1:
                place = (
                    "that level lies inside the threshold at some times, which a single month or "
                    "date may avoid"
                )
            raise TailError(
                f"A chance of {chance:.3g} an observation is not in the fitted tail at {self.label}"
                f": {place}. Ask about something rarer, or use a larger k."
            )

    def _is_in_tail(self, outward: float) -> bool:
        chances = self.chances(outward).ravel()
        inside = np.maximum(chances - self.rates.ravel(), 0)
        return bool(self.weights @ inside <= _LARGEST_SHARE_INSIDE * (self.weights @ chances))

    @cached_property
    def _typical(self) -> "TimeMixture":
        parts = self.gamma, self.threshold, self.sigma, self.rates
        gamma, threshold, sigma, rates = (np.median(x, axis=(-2, -1), keepdims=True) for x in parts)
        return TimeMixture(gamma, threshold, sigma, rates, self.weights, self.sign)

    def _solve(self, rate: Floats, low: Floats, high: Floats) -> Floats:
        """Newton's method on the log of the chance, with bisection where it leaves the bracket."""
        shape, place = low.shape, (low + high).ravel() / 2
        low, high, rate = (np.broadcast_to(x, shape).ravel().copy() for x in (low, high, rate))
        parts = [x.reshape(len(x), -1) for x in (self.threshold, self.sigma, self.rates)]
        todo = np.flatnonzero(rate > 1e-300)
        for _ in range(_MOST_STEPS):
            threshold, sigma, rates = (x[:, todo] for x in parts)
            some = TimeMixture(self.gamma.ravel()[todo], threshold, sigma, rates, self.weights, 1)
            at = place[todo]
            chances = some.chances(at)
            total = self.weights @ chances
            density = self.weights @ np.where(chances < 1, chances / some.scales_at(at), 0)
            with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
                gap = np.log(total / rate[todo])
                step = at + gap * total / density
            low[todo], high[todo] = np.where(gap > 0, [at, high[todo]], [low[todo], at])
            is_inside = (low[todo] < step) & (step < high[todo])
            is_open = (np.abs(gap) > _TOLERANCE) & (high[todo] - low[todo] > 1e-14 * np.abs(at))
            step = np.where(is_inside, step, (low[todo] + high[todo]) / 2)
            todo = todo[is_open]
            place[todo] = step[is_open]
            if not todo.size:
                break
        return place.reshape(shape)


def fitted_point(estimate: CovariateEstimate, gamma: float) -> Coefficients:
    """The estimate as one draw, at this shape."""
    scale = estimate.scale + np.eye(estimate.scale.size)[0] * np.log(estimate.tail.mle.sigma)
    return Coefficients(
        np.full((1, 1), gamma), estimate.location[:, None, None], scale[:, None, None]
    )


def times_that_matter(fitted: TimeMixture, overall_rate: float) -> tuple[Integers, Floats]:
    """At most `_MOST_TIMES` times, with weights that let them stand for all.

    They are spread evenly through the times in order of risk, and more densely where it is high.
    """
    rates = fitted.rates.ravel()
    rows = np.flatnonzero(rates >= min(_LEAST_RELATIVE_RATE * overall_rate, rates.max()))
    if rows.size <= _MOST_TIMES:
        return rows, fitted.weights[rows]
    risk = fitted.chances(fitted.sign * fitted.level(rates.mean() / 100)).ravel()[rows]
    order = np.argsort(risk, kind="stable")
    density = (np.sqrt(risk / risk.max()) + 0.05)[order]
    edges = np.linspace(0, density.sum(), _MOST_TIMES + 1)
    running = np.append(0, density.cumsum())
    counts = np.interp(edges, running, np.arange(rows.size + 1))
    middles = ((counts[:-1] + counts[1:]) / 2).astype(np.intp)
    return rows[order[middles]], np.diff(counts) / rates.size
