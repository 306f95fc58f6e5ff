"""The threshold at each time: a high quantile that follows the covariates, or the user's own."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any, Literal, TypeAlias

import numpy as np
from scipy.special import expit

from gp_tail.arguments import Floats
from gp_tail.errors import TailError
from gp_tail.series.covariates.design import Basis
from gp_tail.spelling import option
from gp_tail.tail.covariates.quantile_regression import check_loss, quantile_regression
from gp_tail.tail.covariates.shrinkage import Shrinkage, SlopePrior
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
    """`coefficients` are those of the basis. `distances` are the values less the threshold.

    Smooth terms have taken away `shrunk` slopes' worth of freedom.
    """

    link: Link
    coefficients: Floats
    distances: Floats
    shrunk: float = 0.0


@dataclass(frozen=True, eq=False)
class Regression:
    """Fits a threshold that about k of the values exceed."""

    basis: Basis
    offset: Floats
    values: Floats
    sign: int

    def fitted(self, k: int, link: Link, start: Threshold | None = None) -> Threshold:
        columns, sign = self.basis.columns, self.sign
        if columns.shape[1] == 1:
            return self._through(k, link, np.zeros(1))
        # Half the rows that the plane passes through count as exceedances.
        rate = (k + columns.shape[1] / 2) / self.values.size
        first = None if start is None else sign * start.coefficients
        response = sign * (link.response(self.values) - self.offset)
        return self._at(link, sign * quantile_regression(columns, response, rate, first))

    def smoothed(
        self, rough: Threshold, smooths: Mapping[str, list[int]], cluster_size: float
    ) -> Threshold:
        """The curves are shrunk by a learnt roughness, and as many values still exceed."""
        link, matrix = rough.link, self.basis.matrix[1:, 1:]
        exceeds = self.sign * rough.distances > 0
        plane = self.basis.columns[exceeds] @ rough.coefficients + self.offset[exceeds]
        k, excesses = int(exceeds.sum()), np.abs(link.response(self.values)[exceeds] - plane)
        # The excesses' scale is the threshold's chance over its density, which sets its error.
        unit = float(np.median(excesses)) / math.log(2)
        shrinkage = Shrinkage(
            matrix @ rough.coefficients[1:],
            matrix * unit * math.sqrt(cluster_size / k),
            SlopePrior.of_smooths(len(matrix), smooths, unit),
        )
        slopes = np.linalg.solve(matrix, shrinkage.posterior[0])
        return replace(self._through(k, link, np.append(0, slopes)), shrunk=shrinkage.shrunk)

    def _through(self, k: int, link: Link, coefficients: Floats) -> Threshold:
        """With the intercept moved, so that k values exceed it."""
        rest = link.response(self.values) - self.offset - self.basis.columns @ coefficients
        intercept = self.sign * most_extreme_values(rest, k + 1, self.sign)[-1]
        return self._at(link, coefficients + intercept * np.eye(coefficients.size)[0])

    def _at(self, link: Link, coefficients: Floats) -> Threshold:
        threshold = link.threshold(self.basis.columns @ coefficients + self.offset, None)
        distances = self.values - threshold
        noise = 1e-7 * np.abs(distances).mean() + 1e-13 * np.abs(threshold)
        return Threshold(link, coefficients, np.where(np.abs(distances) > noise, distances, 0.0))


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
    regression: Regression,
    k: int,
    name: LinkName | None,
    cluster_size: Callable[[Threshold], float],
) -> tuple[Threshold, float]:
    """The threshold and its cluster size, with the link that was named or that fits better."""
    values, sign = regression.values, regression.sign
    # An offset is in the units of one link.
    is_open = regression.basis.columns.shape[1] > 1 and not regression.offset.any()
    can_use_log = check_link(name, values, k)
    first = regression.fitted(k, LINKS[name or "identity"])
    size = cluster_size(first)
    if name is not None or not can_use_log or not is_open:
        return first, size
    other = regression.fitted(k, LINKS["log"])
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
