"""The threshold at each time: a high quantile that follows the covariates, or the user's own."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Literal, TypeAlias

import numpy as np
from scipy.special import expit

from gp_tail.arguments import Floats
from gp_tail.errors import TailError
from gp_tail.series.covariates.design import Basis
from gp_tail.spelling import option
from gp_tail.tail.covariates.quantile_regression import check_loss, quantile_regression
from gp_tail.tail.exceedances import most_extreme_values
from gp_tail.tail.rounding import resolution_of

LinkName: TypeAlias = Literal["identity", "log"]
# The logarithm is preferred when its loss is lower by this many units of log-likelihood.
_CLEAR_GAIN = 4.0


class Link:
    """What the location formula is linear in; here, the threshold itself.

    `eta` is that linear predictor, `given` the user's threshold, and `rate` the overall chance of
    an exceedance.
    """

    name, parameter = "identity", "location"
    moves_threshold = True

    def threshold(self, eta: Floats, given: Any) -> Floats:
        return eta

    def rate(self, eta: Floats, rate: float) -> Floats:
        return np.broadcast_to(rate, eta.shape)

    def slopes(self, eta: Floats) -> tuple[Floats, Floats]:
        """The derivatives in eta of the threshold and of the log of the rate."""
        return np.ones_like(eta), np.zeros_like(eta)

    def response(self, values: Floats) -> Floats:
        return values


class LogLink(Link):
    name, parameter = "log", "log_location"

    def threshold(self, eta: Floats, given: Any) -> Floats:
        return np.exp(np.minimum(eta, 300))

    def slopes(self, eta: Floats) -> tuple[Floats, Floats]:
        return self.threshold(eta, None), np.zeros_like(eta)

    def response(self, values: Floats) -> Floats:
        # A quantile regression needs only the side of the plane that a dry day lies on.
        return np.log(np.maximum(values, values[values > 0].min() / 2))


class RateLink(Link):
    """The user gave the threshold, and the formula is for the log-odds of exceeding it."""

    name, parameter = "rate", "log_odds"
    moves_threshold = False

    def threshold(self, eta: Floats, given: Any) -> Floats:
        return given + np.zeros_like(eta)

    def rate(self, eta: Floats, rate: float) -> Floats:
        return expit(eta)

    def slopes(self, eta: Floats) -> tuple[Floats, Floats]:
        return np.zeros_like(eta), expit(-eta)


LINKS = {link.name: link for link in (Link(), LogLink(), RateLink())}


@dataclass(frozen=True, eq=False)
class Threshold:
    """`coefficients` are those of the basis. `distances` are the values less the threshold."""

    link: Link
    coefficients: Floats
    distances: Floats

    @classmethod
    def fitted(
        cls,
        basis: Basis,
        values: Floats,
        sign: int,
        k: int,
        link: Link,
        start: "Threshold | None" = None,
    ) -> "Threshold":
        if basis.columns.shape[1] == 1:
            coefficients = link.response(sign * most_extreme_values(values, k + 1, sign)[-1:])
        else:
            # Half the rows that the plane passes through count as exceedances.
            rate = (k + basis.columns.shape[1] / 2) / values.size
            first = None if start is None else sign * start.coefficients
            response = sign * link.response(values)
            coefficients = sign * quantile_regression(basis.columns, response, rate, first)
        threshold = link.threshold(basis.columns @ coefficients, None)
        distances = values - threshold
        noise = 1e-7 * np.abs(distances).mean() + 1e-13 * np.abs(threshold)
        return cls(link, coefficients, np.where(np.abs(distances) > noise, distances, 0.0))


def check_link(name: LinkName | None, values: Floats, k: int) -> bool:
    """Whether the logarithm could be the link. It is an error to name it if not."""
    can_use_log = bool(values.min() >= 0 and np.count_nonzero(values) > k)
    if name == "log" and not can_use_log:
        raise TailError(
            f"{option('link', 'log')} needs a series that is never negative, and is positive at "
            f"its threshold. Use {option('link', 'identity')}."
        )
    return can_use_log


def best_threshold(
    basis: Basis,
    values: Floats,
    sign: int,
    k: int,
    name: LinkName | None,
    cluster_size: Callable[[Threshold], float],
) -> tuple[Threshold, float]:
    """The threshold and its cluster size, with the link that was named or that fits better."""
    can_use_log = check_link(name, values, k)
    first = Threshold.fitted(basis, values, sign, k, LINKS[name or "identity"])
    size = cluster_size(first)
    if name is not None or not can_use_log or basis.columns.shape[1] == 1:
        return first, size
    other = Threshold.fitted(basis, values, sign, k, LINKS["log"])
    gain = sum(
        side * check_loss(sign * each.distances, k / values.size)
        for side, each in ((1, first), (-1, other))
    )
    excesses = (sign * other.distances)[sign * other.distances > 0]
    if not excesses.size or gain * math.log(2) <= _CLEAR_GAIN * np.median(excesses):
        return first, size
    other_size = cluster_size(other)
    is_clear = gain * math.log(2) > _CLEAR_GAIN * np.median(excesses) * min(size, other_size)
    return (other, other_size) if is_clear else (first, size)


def without_ties(values: Floats, sign: int) -> tuple[Floats, float]:
    """Rounded values spread at random over their step, and that step.

    A quantile regression of rounded values sticks to them, and so misses a small trend (Machado
    and Santos Silva, 2005). The spreading is the same in every run.
    """
    step = resolution_of(most_extreme_values(values, round(4 * math.sqrt(values.size)), sign))
    if not step:
        return values, 0.0
    noise = np.random.default_rng(0).uniform(-step / 2, step / 2, values.size)
    # The zeros of dry days are exact, and stay where a logarithm can be told to ignore them.
    exact = (values < step / 2) & (values.min() >= 0)
    return np.where(exact, values, values + noise), step
