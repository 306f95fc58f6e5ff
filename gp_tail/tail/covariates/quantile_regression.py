"""Exact linear regression for a high quantile."""

import numpy as np

from gp_tail.arguments import Floats
from gp_tail.errors import TailError

# The first round keeps this many rows for each exceedance.
_ROWS_KEPT = 2.5
_FEWEST_ROWS_A_TERM = 20


def quantile_regression(
    design: Floats, values: Floats, rate: float, start: Floats | None = None
) -> Floats:
    """The coefficients of the plane that a share `rate` of the values exceed.

    Rows far below the plane matter only through their sum, so they enter the linear programme as
    one row, and any that turn out to lie above it are put back (Portnoy and Koenker, 1997).
    """
    centre = np.median(values)
    unit = np.abs(values - centre).mean() or 1.0
    scaled, offset = (values - centre) / unit, np.eye(design.shape[1])[0] * centre
    plane = np.linalg.lstsq(design, scaled)[0] if start is None else (start - offset) / unit
    count = round(max(_ROWS_KEPT * rate * values.size, _FEWEST_ROWS_A_TERM * design.shape[1]))
    kept, residuals = np.zeros(values.size, dtype=bool), scaled - design @ plane
    if start is None:
        # Least squares can be far from a high quantile, and an even sample keeps the plane near.
        kept[:: max(values.size // count, 1)] = True
    while True:
        rest = np.flatnonzero(~kept)
        kept[rest[np.argsort(-residuals[rest])[:count]]] = True
        plane = _solve(design, scaled, kept, rate)
        residuals = scaled - design @ plane
        above = np.count_nonzero(residuals[~kept] > 1e-9)
        if not above:
            return offset + unit * plane
        count = min(count, 3 * above + _FEWEST_ROWS_A_TERM)


def check_loss(residuals: Floats, rate: float) -> float:
    """What quantile regression minimises."""
    return float(np.maximum(residuals, 0).sum() - rate * residuals.sum())


def _solve(design: Floats, values: Floats, kept: np.ndarray, rate: float) -> Floats:
    """The dual problem, whose constraints' prices are the coefficients."""
    from scipy.optimize import linprog

    others = max(int((~kept).sum()), 1)
    rows = np.vstack([design[kept], ~kept @ design / others])
    gains = np.append(values[kept], ~kept @ values / others)
    bounds = np.column_stack([np.zeros(gains.size), np.append(np.ones(gains.size - 1), others)])
    result = linprog(
        -gains, A_eq=rows.T, b_eq=rate * design.sum(axis=0), bounds=bounds,
        method="highs-ds", options={"presolve": False},
    )  # fmt: skip
    if not result.success:
        raise TailError(
            "The threshold could not be fitted to the covariates. Look for corrupt values, or use "
            f"fewer terms. The solver said: {result.message}"
        )
    return -result.eqlin.marginals
