"""Joint regions for (γ, σ)."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from gp_tail.arguments import Floats, probability, read_only
from gp_tail.errors import TailError


@dataclass(frozen=True, eq=False)
class Ellipse:
    """A region of probability `prob`: an ellipse in (γ, log σ) if `log_sigma`, else in (γ, σ)."""

    centre: Floats
    covariance: Floats
    prob: float
    log_sigma: bool

    def __post_init__(self) -> None:
        probability("prob", self.prob)
        read_only(self.centre)
        read_only(self.covariance)

    @classmethod
    def of_draws(cls, gamma: Floats, sigma: Floats, prob: float, log_sigma: bool) -> "Ellipse":
        """The ellipse with the mean and the covariance of these draws.

        Parameters
        ----------
        gamma : ndarray
            Draws of the shape.
        sigma : ndarray
            Draws of the scale.
        prob : float
            The probability of the region.
        log_sigma : bool
            Whether the ellipse is in log σ.

        Returns
        -------
        Ellipse
        """
        points = np.array([gamma.ravel(), np.log(sigma.ravel()) if log_sigma else sigma.ravel()])
        if not np.ptp(points, axis=1).all():
            raise TailError("gamma or sigma was held fixed, so the two have no joint region.")
        return cls(points.mean(axis=1), np.cov(points), prob, log_sigma)

    def contains(self, gamma: ArrayLike, sigma: ArrayLike) -> Any:
        """Whether a point lies inside the region.

        Parameters
        ----------
        gamma : array_like
            The shape.
        sigma : array_like
            The scale.

        Returns
        -------
        bool or ndarray
            An answer for each point.
        """
        try:
            gamma, sigma = np.broadcast_arrays(np.asarray(gamma, float), np.asarray(sigma, float))
        except (TypeError, ValueError):
            raise TailError("gamma and sigma must be numbers, or arrays of one shape.") from None
        if np.isnan(gamma).any() or np.isnan(sigma).any():
            raise TailError("gamma and sigma must be numbers, not NaN.")
        positive = sigma > 0
        second = np.log(np.where(positive, sigma, 1.0)) if self.log_sigma else sigma
        (l11, _), (l21, l22) = np.linalg.cholesky(self.covariance)
        x = (gamma - self.centre[0]) / l11
        y = (second - self.centre[1] - l21 * x) / l22
        inside = positive & (np.hypot(x, y) <= self._radius)
        return inside if inside.ndim else bool(inside)

    def boundary(self, points: int = 200) -> tuple[Floats, Floats]:
        """The edge of the region, for drawing it.

        Parameters
        ----------
        points : int, default 200
            The number of points.

        Returns
        -------
        tuple of ndarray
            The shapes and the scales.
        """
        angle = np.linspace(0, 2 * np.pi, points)
        circle = self._radius * np.array([np.cos(angle), np.sin(angle)])
        gamma, second = self.centre[:, None] + np.linalg.cholesky(self.covariance) @ circle
        return gamma, np.exp(second) if self.log_sigma else second

    @property
    def _radius(self) -> float:
        """The root of the χ² quantile with two degrees of freedom."""
        return math.sqrt(-2 * math.log1p(-self.prob))

    def __repr__(self) -> str:
        gamma, sigma = self.boundary()
        return (
            f"{100 * self.prob:g}% region spanning gamma {gamma.min():.3g} to {gamma.max():.3g} "
            f"and sigma {max(sigma.min(), 0):.3g} to {sigma.max():.3g}"
        )
