"""The plain maximum-likelihood fit of the excesses, to compare with other software."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from gp_tail.arguments import Floats
from gp_tail.series.covariates.design import Basis
from gp_tail.tail.covariance import LOWEST_REGULAR_GAMMA
from gp_tail.tail.covariates.likelihood import fit_scale, pareto_log_densities


class Maximum(NamedTuple):
    """`values` end with γ. `errors` assume independence, and are NaN where the theory ends."""

    values: Floats
    errors: Floats
    sigma: float
    log_likelihood: float

    @classmethod
    def at(
        cls,
        point: Floats,
        log_likelihood: Callable[[Floats], float],
        matrix: Floats,
        sigma: float,
        gamma: float,
    ) -> "Maximum":
        """`point` is in well-scaled coordinates, which `matrix` turns into the coefficients."""
        from statsmodels.tools.numdiff import approx_hess

        errors = np.full(point.size, np.nan)
        with np.errstate(all="ignore"):
            bend = -approx_hess(point, log_likelihood, 1e-4)
        is_regular = gamma > LOWEST_REGULAR_GAMMA and np.isfinite(bend).all()
        if is_regular and np.linalg.eigvalsh(bend).min() > 0:
            errors = np.sqrt((matrix @ np.linalg.solve(bend, matrix.T)).diagonal())
        return cls(matrix @ point, errors, sigma, log_likelihood(point))


def scale_maximum(design: Floats, excesses: Floats) -> Maximum:
    """The coefficients of log σ, and γ."""
    from scipy.linalg import block_diag

    basis = Basis.of(design)
    gamma, coefficients = fit_scale(basis.columns, excesses)

    def log_likelihood(point: Floats) -> float:
        return float(pareto_log_densities(excesses, point[-1], basis.columns @ point[:-1]).sum())

    point, matrix = np.append(coefficients, gamma), block_diag(basis.matrix, 1)
    return Maximum.at(point, log_likelihood, matrix, float(np.exp(coefficients[0])), gamma)
