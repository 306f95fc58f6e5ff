"""The posterior of a region's shapes: γ at each site is normal about a regional γ."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from scipy.special import ndtr

from gp_tail.arguments import Floats
from gp_tail.model.densities import Density, softplus
from gp_tail.model.marginal import Marginal
from gp_tail.model.priors import PriorLike, as_prior, resolve_prior
from gp_tail.model.slopes import times
from gp_tail.model.splines import spline_at
from gp_tail.tail.between_sites import JointErrors
from gp_tail.tail.estimate import Estimate

# The prior for the spread of γ between sites; see `log_spread_prior`.
SPREAD_SCALE, SPREAD_DF = 0.07, 4
# How many times its own lift a clustered site still falls short, in a mean over many sites.
_POOLED_LIFT = 2.0
_SPREADS = np.linspace(0.005, 1, 100)
_WIDEST = 5.0


@dataclass(frozen=True, eq=False)
class Region:
    """`prior` is that of the regional γ. Each site's likelihood is moved up by its `lifts`.

    `matrix` has the centred columns of the shape's formula, which adds them to its `offset`.
    """

    marginals: tuple[Marginal, ...]
    correlation: Floats
    joint: JointErrors
    lifts: Floats
    prior: Density
    matrix: Floats
    offset: Floats

    @classmethod
    def of(
        cls,
        estimates: Sequence[Estimate],
        correlation: Floats,
        prior: PriorLike,
        matrix: Floats | None = None,
        offset: Floats | None = None,
    ) -> "Region":
        given, density = as_prior(prior), resolve_prior(prior, usual_of(estimates)).gamma
        marginals = tuple(Marginal.of(x, given.sigma, given.unadjusted) for x in estimates)
        shapes, errors = np.array([each.moments() for each in marginals]).T
        joint = JointErrors.of(shapes, errors, correlation)
        # Alone, a skewed posterior makes up most of γ̂'s shortfall. Pooling averages the skew away.
        lifts = np.array([each.affine_map.lift for each in estimates])
        lifts *= _POOLED_LIFT * (1 - 1 / joint.effective_sites)
        return cls(
            marginals, correlation, replace(joint, shapes=shapes + lifts), lifts, density,
            np.zeros((shapes.size, 0)) if matrix is None else matrix,
            np.zeros(shapes.size) if offset is None else offset,
        )  # fmt: skip

    @cached_property
    def directions(self) -> tuple[Floats, Floats]:
        """The eigenvalues and the eigenvectors of the joint likelihood's precision."""
        return np.linalg.eigh(self.joint.precision)

    @property
    def limits(self) -> tuple[float, float]:
        """Those of the regional γ."""
        return limits_of(self.prior)

    @property
    def size(self) -> int:
        """NUTS moves the regional γ, the spread, each site's score, and then any slopes."""
        return 2 + sum(self.matrix.shape)

    @cached_property
    def slope_root(self) -> Floats:
        """Roughly a root of the covariance of the slopes, whose prior is flat."""
        sizes, directions = self.directions
        along = directions.T @ self.matrix
        information = along.T * (sizes / (1 + sizes * SPREAD_SCALE**2)) @ along
        return np.linalg.cholesky(np.linalg.inv(information))

    def data(self) -> dict[str, Floats]:
        """Every number of the model that changes from one region to the next."""
        return self._data

    @cached_property
    def _data(self) -> dict[str, Floats]:
        (sizes, directions), joint = self.directions, self.joint
        curves = np.stack([each.likelihood_curve() for each in self.marginals], axis=1)
        curves[0] += (self.lifts - self.offset)[:, None]
        curves[3:] *= joint.powers[:, None]
        shapes = joint.shapes - self.offset
        rows = [sizes, shapes @ directions, directions.sum(axis=0)]
        # A compiled model refuses data that it has no use for.
        numbers = {"prior_numbers": np.array(self.prior.numbers)} if self.prior.numbers else {}
        if self.matrix.size:
            # The compiler cannot cut a vector at its end, so these pick from the whole point.
            picks = np.eye(self.size)[2:]
            by_slope = self.matrix @ self.slope_root @ picks[sizes.size :]
            numbers["picks"] = np.array([picks[: sizes.size], by_slope, directions.T @ by_slope])
        return numbers | {
            "vectors": np.array([*rows, shapes, joint.powers / joint.errors**2]),
            "directions": np.ascontiguousarray(directions),
            "curves": curves,
        }

    def log_densities(self, free: Any, data: Mapping[str, Any], xp: Any) -> tuple[Any, Any]:
        """The log-prior with its Jacobian, and the log-likelihood, at a point of NUTS."""
        sizes, along, ones, shapes, own = (data["vectors"][row] for row in range(5))
        regional, log_jacobian = self._regional(free[0], xp)
        spread, distance = SPREAD_SCALE * xp.exp(free[1]), along - regional * ones
        scores, explained = free[2:], 0.0
        if "picks" in data:
            scores, explained, moved = (times(data["picks"][row], free, xp) for row in range(3))
            distance -= moved
        offsets, tightening = _offsets(scores, spread, sizes, distance, xp)
        log_prior = (
            self.prior.log_density(regional, data.get("prior_numbers"), xp) + log_jacobian
            + log_spread_prior(spread, xp) + free[1]
            - 0.5 * (offsets**2 + xp.log(tightening)).sum()
        )  # fmt: skip
        # A product that needs no BLAS, which a pip install of PyTensor may lack.
        gamma = regional + explained + spread * (data["directions"] * offsets).sum(axis=1)
        # The quadratic form in `contrasts` is that in the whole precision, less its diagonal part.
        contrasts = sizes * (spread * offsets - distance) ** 2 - own * (gamma - shapes) ** 2
        return log_prior, (spline_at(data["curves"], gamma, xp) - 0.5 * contrasts).sum()

    def slopes_at(self, free: Floats) -> Floats:
        return free[..., 2 + len(self.matrix) :] @ self.slope_root.T

    def shapes_at(self, free: Floats) -> tuple[Floats, Floats, Floats]:
        """The regional γ, the spread and each site's γ, from points of NUTS along the last axis."""
        data = self.data()
        sizes, along = data["vectors"][:2]
        regional = self._regional(free[..., :1], np)[0]
        spread = SPREAD_SCALE * np.exp(free[..., 1:2])
        means = regional + self.slopes_at(free) @ self.matrix.T
        distance = along - means @ data["directions"]
        offsets = _offsets(free[..., 2 : 2 + sizes.size], spread, sizes, distance, np)[0]
        shapes = self.offset + means + spread * offsets @ data["directions"].T
        return regional[..., 0], spread[..., 0], shapes

    def _regional(self, free: Any, xp: Any) -> tuple[Any, Any]:
        """The regional γ inside its prior's range, and the log-Jacobian."""
        if np.isinf([self.prior.low, self.prior.high]).all():
            return free / 4, 0.0
        low, high = self.limits
        return low + (high - low) / (1 + xp.exp(-free)), free - 2 * softplus(free, xp)

    def mean_shape(self, spread: float) -> tuple[float, float]:
        """The regional γ and its standard error from the records alone, at a given spread."""
        sizes, along, ones = self.data()["vectors"][:3]
        weights = ones * sizes / (1 + sizes * spread**2)
        return float(weights @ along / (weights @ ones)), float(weights @ ones) ** -0.5

    def surprises(self, slopes: Floats | None = None) -> Floats:
        """For each site, the chance of a shape so far from what the other sites predict.

        The site itself is left out of the regional γ and of the spread. This uses the normal
        approximation to the joint likelihood, in which that takes no refit. Any `slopes` are held.
        """
        sizes, directions = self.directions
        explained = self.offset + (0 if slopes is None else self.matrix @ slopes)
        shapes, ones = (self.joint.shapes - explained) @ directions, directions.sum(axis=0)
        precisions = sizes / (1 + sizes * _SPREADS[:, None] ** 2)
        total = precisions @ ones**2
        residuals = shapes - np.outer(precisions @ (ones * shapes) / total, ones)
        log_weight = 0.5 * (np.log(precisions) - precisions * residuals**2).sum(axis=1)
        log_weight += log_spread_prior(_SPREADS, np) - 0.5 * np.log(total)
        own = (
            precisions @ directions.T**2 - (precisions * ones @ directions.T) ** 2 / total[:, None]
        )
        scores = precisions * residuals @ directions.T / np.sqrt(own)
        without = log_weight[:, None] + 0.5 * (scores**2 - np.log(own))
        weights = np.exp(without - without.max(axis=0))
        return np.average(2 * ndtr(-np.abs(scores)), axis=0, weights=weights)


def limits_of(prior: Density) -> tuple[float, float]:
    return max(prior.low, -_WIDEST), min(prior.high, _WIDEST)


def usual_of(estimates: Sequence[Estimate]) -> Estimate:
    """One whose default prior is that of most of the sites."""
    return sorted(estimates, key=lambda x: x.is_weather)[len(estimates) // 2]


def _offsets(scores: Any, spread: Any, sizes: Any, distance: Any, xp: Any) -> tuple[Any, Any]:
    """The sites' offsets from the regional γ, in spreads, along each direction of the precision.

    Given the regional γ and the spread they are nearly normal, with a known mean and variance. NUTS
    moves their standard `scores`, so that neither a small spread nor a large one makes a funnel.
    """
    tightening = 1 + spread**2 * sizes
    return spread * sizes * distance / tightening + scores / xp.sqrt(tightening), tightening


def log_spread_prior(spread: Any, xp: Any) -> Any:
    """A Student's t times the spread itself, since no two sites have quite the same tail."""
    squared = (spread / SPREAD_SCALE) ** 2
    return xp.log(spread) - (SPREAD_DF + 1) / 2 * xp.log1p(squared / SPREAD_DF)
