"""Coordinates in which the edges of the posterior's support are infinitely far away.

In (γ, σ), NUTS diverges when it crosses one of those edges. A parametrisation maps the plane onto
the unadjusted (γ, scale), with the log-Jacobian to dγ d(log scale) up to a constant.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from gp_tail.arguments import Floats
from gp_tail.model.densities import softplus
from gp_tail.model.target import Target
from gp_tail.tail.mle import transformed_total

_HIGHEST_GAMMA = 1e3
_FAR = 1e6


class Point(NamedTuple):
    gamma: Any
    scale: Any
    log_jacobian: Any
    # T(γ/scale), the only costly part of the likelihood.
    total: Any


@dataclass(frozen=True, eq=False)
class Parametrisation:
    """Coordinates, centred and scaled so that the posterior is roughly standard normal in them.

    By default the first coordinate is u = log(1 + ρ·max x), with ρ = γ/scale. Given ρ, T(ρ)/scale
    is nearly a gamma variate of known mean and spread, so the second is that variate, folded
    smoothly between its limits. When the prior bounds γ, `shape_first` moves γ inside those bounds
    and then the scale above its floor. `numbers` holds the rest.
    """

    shape_first: bool
    numbers: dict[str, Any]

    @classmethod
    def around(cls, target: Target, gamma: Floats, scale: Floats) -> "Parametrisation":
        """The one that suits the target, placed by a pilot sample of it."""
        low, high = target.gamma_range()
        shape_first = low > -1 or high < np.inf
        largest, high = float(target.excesses.max()), min(high, _HIGHEST_GAMMA)
        numbers = {"largest": largest, "k": float(target.excesses.size)}
        if shape_first:
            numbers |= {"low": low, "high": high}
            first = np.log(gamma - low) - np.log(high - gamma)
            floor = target.affine_map.lowest_scale(gamma)
            second = 0.5 * (np.log(scale - floor) + np.log(scale + gamma * largest))
        else:
            rho = gamma / scale
            first = np.log1p(rho * largest)
            unit = transformed_total(rho, target.excesses) / np.sqrt(numbers["k"])
            second = unfold(unit / scale, *_limits(target, rho, unit, np), np)
        pilot = np.array([first, second])
        (x_centre, y_centre), spread = pilot.mean(axis=1), np.linalg.cholesky(np.cov(pilot))
        numbers |= {"x_centre": x_centre, "x_spread": spread[0, 0], "tilt": spread[1, 0]}
        return cls(shape_first, numbers | {"y_centre": y_centre, "y_spread": spread[1, 1]})

    def point(self, target: Target, x: Any, y: Any, total_of: Callable[..., Any], xp: Any) -> Point:
        """`total_of(ρ, excesses)` computes T(ρ) with `xp`, which is NumPy or `pytensor.tensor`."""
        numbers = self.numbers
        first = numbers["x_centre"] + numbers["x_spread"] * x
        second = numbers["y_centre"] + numbers["tilt"] * x + numbers["y_spread"] * y
        if self.shape_first:
            gamma = numbers["low"] + (numbers["high"] - numbers["low"]) / (1 + xp.exp(-first))
            floor = target.affine_map.lowest_scale(gamma, xp)
            scale, log_jacobian = scale_above(second, floor, -gamma * numbers["largest"], xp)
            log_jacobian += first - 2 * softplus(first, xp)
            return Point(gamma, scale, log_jacobian, total_of(gamma / scale, target.excesses))
        rho = xp.expm1(first) / numbers["largest"]
        total = total_of(rho, target.excesses)
        unit = total / xp.sqrt(numbers["k"])
        variate, log_slope = fold(second, *_limits(target, rho, unit, xp), xp)
        scale = unit / variate
        return Point(rho * scale, scale, first + xp.log(scale / variate) + log_slope, total)


def scale_above(free: Any, one_floor: Any, other_floor: Any, xp: Any) -> tuple[Any, Any]:
    """The scale above both floors with (scale − one)(scale − other) = e^(2·free).

    Also the log-Jacobian to d(log scale).
    """
    angle = xp.arcsinh(0.5 * (one_floor - other_floor) * xp.exp(-free))
    scale = one_floor + xp.exp(free - angle)
    return scale, free - xp.log(xp.cosh(angle)) - xp.log(scale)


def _limits(target: Target, rho: Any, unit: Any, xp: Any) -> tuple[Any, Any | None]:
    """Bounds on unit/scale: below for γ > −1, and above if the adjusted σ can reach 0."""
    low, rate = xp.maximum(-rho, 0) * unit, target.affine_map.highest_rate(rho, xp)
    return low, None if rate is None else xp.minimum(rate * unit, _FAR)


def fold(free: Any, low: Any, high: Any | None, xp: Any) -> tuple[Any, Any]:
    """A value between the limits that equals `free` far from them, and the log of its slope."""
    value, log_slope = low + softplus(free - low, xp), -softplus(low - free, xp)
    if high is None:
        return value, log_slope
    overshoot = softplus(free - high, xp)
    return value - overshoot, log_slope - overshoot + xp.log(-xp.expm1(low - high))


def unfold(value: Any, low: Any, high: Any | None, xp: Any) -> Any:
    free = value + xp.log(-xp.expm1(low - value))
    return free if high is None else free - xp.log(-xp.expm1(value - high))
