"""The posterior of all durations' maxima, in coordinates that are nearly standard normal.

Each duration's γ, log μ and log σ are normal about the scaling law's. `xp` is NumPy or
`pytensor.tensor`.
"""

from collections.abc import Hashable, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from gp_tail.arguments import Floats
from gp_tail.model.densities import Density, softplus
from gp_tail.model.gev_target import limits_of
from gp_tail.model.slopes import Placed, Placement, entry, summed, times
from gp_tail.tail.covariates.shrinkage import Shrinkage, SlopePrior
from gp_tail.tail.durations import departures
from gp_tail.tail.durations.estimate import USUAL_SHAPE, DurationEstimate
from gp_tail.tail.durations.likelihood import log_terms
from gp_tail.tail.durations.scaling import log_growth
from gp_tail.tail.families import Family

# The prior of δ is lognormal about the shortest duration.
LOG_DELTA_SD = 1.5
# The log-odds of γ and of α, and log δ.
_SHARED = 3


class DurationShape(NamedTuple):
    """What a compiled model cannot leave to its data, beside their names."""

    durations: int
    is_log: bool
    slopes: int
    smooths: int


class DurationPoint(NamedTuple):
    """The scaling law's parameters, and the likelihood's own `point`."""

    gamma: Any
    alpha: Any
    delta: Any
    point: Any
    log_roughness: list[Any]
    log_density: Any


@dataclass(frozen=True, eq=False)
class DurationTarget:
    """Its `data` are arrays, or tensors inside a PyMC model."""

    shape: DurationShape
    prior: Density
    data: dict[str, Any]

    @classmethod
    def of(
        cls, estimate: DurationEstimate, prior: Density, of_slopes: SlopePrior
    ) -> "DurationTarget":
        sample, count, smooths = estimate.sample, of_slopes.means.size, len(of_slopes.members)
        numbers = np.r_[limits_of(prior, Family(1)), np.log(sample.hours[0]), prior.numbers]
        data = likelihood_data(estimate) | _prior_data(estimate) | {"numbers": numbers}
        if count:
            vectors, mixing, _ = Placement.of(Shrinkage(*estimate.slope_errors, of_slopes))
            places = np.eye(sample.size)[:, sample.first_slope :]
            data |= {"slope_vectors": vectors, "mixing": mixing, "slope_places": places}
        target = cls(DurationShape(sample.hours.size, sample.is_log, count, smooths), prior, data)
        centre, root = target._normal_approximation(estimate)
        centre, root = np.pad(centre, (0, count)), np.pad(root, [(0, count), (0, count + smooths)])
        data |= {"shared_centre": centre[:_SHARED], "shared_root": root[:_SHARED]}
        data |= {"own_centre": centre[_SHARED:], "own_root": root[_SHARED:]}
        return target

    @property
    def size(self) -> int:
        return self._first_smooth + self.shape.smooths + self.shape.slopes

    @property
    def structure(self) -> Hashable | None:
        """Equal for models that differ only in their data; None for the user's own prior."""
        return self.prior.family and ("durations", self.prior.family, *self.shape, *self.data)

    def point(self, free: Any, xp: Any) -> DurationPoint:
        found = self.under_the_prior(free, xp)
        likelihood = adjusted_log_likelihood(found.point, self.data, self.shape.is_log, xp)
        return found._replace(log_density=found.log_density + likelihood)

    def under_the_prior(self, free: Any, xp: Any) -> DurationPoint:
        """The density includes the Jacobian. An array has a point in each row."""
        data, placed = self.data, Placed(None, [], 0.0)
        shared, own = (
            data[f"{x}_centre"] + times(data[f"{x}_root"], free, xp) for x in ("shared", "own")
        )
        found, scores = self._departures(shared, own, xp)
        if self.shape.slopes:
            placement = Placement(data["slope_vectors"], data["mixing"], self.shape.smooths)
            placed = placement.at(free, self._first_smooth, 1.0, 0 * found.gamma, xp)
            own = own + times(data["slope_places"], placed.slopes, xp)
        log_prior = found.log_density + placed.log_prior - 0.5 * summed(scores**2, xp)
        return found._replace(point=own, log_roughness=placed.log_roughness, log_density=log_prior)

    @property
    def _first_smooth(self) -> int:
        return _SHARED + 3 * self.shape.durations

    def _departures(self, shared: Any, own: Any, xp: Any) -> tuple[DurationPoint, Any]:
        """The law's parameters with their density, and the departures as standard scores."""
        data = self.data
        numbers = [data["numbers"][place] for place in range(3 + len(self.prior.numbers))]
        low, high, log_shortest = numbers[:3]
        of_gamma, of_alpha, log_delta = (entry(shared, place, xp) for place in range(_SHARED))
        gamma = low + (high - low) / (1 + xp.exp(-of_gamma))
        alpha, delta = 1 / (1 + xp.exp(-of_alpha)), xp.exp(log_delta)
        log_prior = self.prior.log_density(gamma, numbers[3:], xp)
        log_prior += sum(x - 2 * softplus(x, xp) for x in (of_gamma, of_alpha))
        log_prior -= 0.5 * ((log_delta - log_shortest) / LOG_DELTA_SD) ** 2
        growth = log_growth(1.0, data["hours"], alpha, delta, xp)
        scores = times(data["scoring"], own, xp) - times(data["scoring_growth"], growth, xp)
        scores -= gamma * data["scoring_gamma"]
        return DurationPoint(gamma, alpha, delta, own, [], log_prior), scores

    def _normal_approximation(self, estimate: DurationEstimate) -> tuple[Floats, Floats]:
        """The mode and a root of the covariance, but for the slopes."""
        from scipy.optimize import least_squares

        (low, high, log_shortest), first = self.data["numbers"][:3], estimate.sample.first_slope
        whitening, slopes = (
            np.linalg.inv(estimate.root[:first, :first]),
            np.zeros(self.shape.slopes),
        )

        def residuals(x: Floats) -> Floats:
            found, scores = self._departures(x[None], np.append(x[_SHARED:], slopes)[None], np)
            # These stand in for the priors of γ, α and δ.
            of_gamma = (found.gamma.item() - USUAL_SHAPE[0]) / USUAL_SHAPE[1]
            weak = of_gamma, x[0] / 3, x[1] / 1.5, (x[2] - log_shortest) / LOG_DELTA_SD
            return np.r_[whitening @ (x[_SHARED:] - estimate.maximum[:first]), weak, scores[0]]

        share = np.clip((estimate.gamma - low) / (high - low), 0.1, 0.9)
        start = np.r_[np.log(share / (1 - share)), 1, log_shortest, estimate.peak[:first]]
        found = least_squares(residuals, start, method="lm")
        return found.x, np.linalg.inv(np.linalg.qr(found.jac, mode="r"))


def likelihood_data(estimate: DurationEstimate) -> dict[str, Floats]:
    own = {"peak": estimate.peak, "tilt": estimate.tilt, "unadjusting": estimate.unadjusting}
    return estimate.sample.data | own


def adjusted_log_likelihood(point: Any, data: Mapping[str, Any], is_log: bool, xp: Any) -> Any:
    mapped, tilt = unadjusted(point, data, xp)
    return log_terms(mapped, data, is_log, xp).sum() + tilt


def unadjusted(point: Any, data: Mapping[str, Any], xp: Any) -> tuple[Any, Any]:
    """Where the independence log-likelihood is taken, and what is added to it."""
    step = point - data["peak"]
    return data["peak"] + times(data["unadjusting"], step, xp), (data["tilt"] * step).sum()


def _prior_data(estimate: DurationEstimate) -> dict[str, Floats]:
    """The levels of log μ and log σ have flat priors, so only their differences are scored."""
    hours, own = estimate.sample.hours, estimate.sample.data
    correlation, steps = departures.correlation(hours), np.diff(np.eye(hours.size), axis=0)
    of_steps = np.linalg.solve(np.linalg.cholesky(steps @ correlation @ steps.T), steps)
    whitening = np.linalg.inv(np.linalg.cholesky(correlation)), of_steps, of_steps
    gamma, mu, ratio = (x / sd for x, sd in zip(whitening, departures.SPREADS, strict=True))
    rows = gamma @ own["gamma"], mu @ own["log_mu"], ratio @ (own["log_sigma"] - own["log_mu"])
    return {
        "hours": hours,
        "scoring": np.vstack(rows),
        "scoring_growth": np.vstack([0 * gamma, mu, 0 * ratio]),
        "scoring_gamma": np.vstack([gamma, 0 * mu, 0 * ratio]).sum(axis=1),
    }
