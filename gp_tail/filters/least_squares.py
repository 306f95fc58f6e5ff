"""Conditional least squares for a regression with ARMA errors."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import optimize

from gp_tail.arguments import Floats
from gp_tail.filters.recursion import Recursion

_STEP = 1e-6
_HUGE = 1e100
_MOST_EVALUATIONS = 300
_GAVE_UP = 5


class Minimum(NamedTuple):
    parameters: Floats
    squares: float
    converged: bool


@dataclass(frozen=True, eq=False)
class LeastSquares:
    """The parameters are the coefficients of `columns`, then those that `recursion_of` takes."""

    y: Floats
    columns: Floats
    recursion_of: Callable[[Floats], Recursion]

    def minimum_from(self, start: Floats) -> Minimum:
        with np.errstate(all="ignore"):
            parameters, _, details, _, status = optimize.leastsq(
                self.residuals, start, Dfun=self.jacobian, full_output=True, ftol=1e-9,
                maxfev=_MOST_EVALUATIONS,
            )  # fmt: skip
        return Minimum(parameters, float(np.square(details["fvec"]).sum()), status != _GAVE_UP)

    def residuals(self, parameters: Floats) -> Floats:
        u, coefficients = self._errors_and_coefficients(parameters)
        return _bounded(self.recursion_of(coefficients).innovations(u)[0])

    def jacobian(self, parameters: Floats) -> Floats:
        u, coefficients = self._errors_and_coefficients(parameters)
        # The residuals are linear in the slopes, so one pass gives all of those derivatives.
        filtered = self.recursion_of(coefficients).innovations(np.column_stack([u, self.columns]))[
            0
        ]
        by_coefficient = [
            (self.recursion_of(coefficients + step).innovations(u)[0] - filtered[:, 0]) / _STEP
            for step in _STEP * np.eye(coefficients.size)
        ]
        return _bounded(np.column_stack([-filtered[:, 1:], *by_coefficient]))

    def covariance(self, parameters: Floats) -> Floats:
        """The sandwich, which holds when the innovations are uncorrelated but not independent."""
        jacobian = self.jacobian(parameters)
        sizes = np.linalg.norm(jacobian, axis=0).clip(1e-300)
        jacobian /= sizes
        bread = np.linalg.pinv(jacobian.T @ jacobian, 1e-10, hermitian=True) / sizes[:, None]
        influence = bread @ (jacobian.T * self.residuals(parameters))
        return influence @ influence.T

    def _errors_and_coefficients(self, parameters: Floats) -> tuple[Floats, Floats]:
        count = self.columns.shape[1]
        return self.y - np.dot(self.columns, parameters[:count]), parameters[count:]


def _bounded(values: Floats) -> Floats:
    """A trial step can make the recursion overflow; it must then only look very bad."""
    return values if np.abs(values).max() < _HUGE else np.nan_to_num(values).clip(-_HUGE, _HUGE)
