"""The columns of s(x): a straight line, and curves whose coefficients share one roughness."""

from typing import Any

import numpy as np

from gp_tail.arguments import Floats

LINEAR, USUAL_COLUMNS, FEWEST_COLUMNS, MOST_COLUMNS = "linear", 8, 3, 40


def smooth(x: Floats, columns: int, state: dict[str, Any]) -> dict[str, Floats]:
    """A natural cubic spline, in the mixed-model form of its penalty ∫f″².

    Independent coefficients with a standard deviation of τ give that penalty, and a departure from
    the line whose mean square over the record is τ². `state` keeps what the first rows decide.
    """
    if not np.isfinite(x).all():
        raise ValueError("the covariate of a smooth term is not a finite number in every row")
    if not state:
        state.update(_curves_of(x, columns))
    place = (x - state["mean"]) / state["sd"]
    curves = _spline(state["knots"], state["heights"], place)
    return {LINEAR: x - state["mean"]} | {str(at): y for at, y in enumerate(curves.T, 1)}


def _curves_of(x: Floats, columns: int) -> dict[str, Any]:
    """Each curve's heights at the knots."""
    from scipy.interpolate import CubicSpline

    if (distinct := np.unique(x)).size <= FEWEST_COLUMNS:
        raise ValueError(
            f"a smooth term needs {FEWEST_COLUMNS + 1} different values, and its covariate has "
            f"{distinct.size}. Use the covariate itself, or C of it"
        )
    place, count = (x - x.mean()) / x.std(), min(columns + 1, distinct.size)
    knots = np.quantile(np.unique(place), np.linspace(0, 1, count))
    bends = CubicSpline(knots, np.eye(count), bc_type="natural")(knots[1:-1], 2)
    # The second derivative is straight between knots, so the penalty is this quadratic form in it.
    gaps = np.diff(knots)
    beside = np.diag(gaps[1:-1], 1) / 6
    penalty = np.diag(gaps[:-1] + gaps[1:]) / 3 + beside + beside.T
    heights = np.linalg.pinv(np.linalg.cholesky(penalty).T @ bends)
    line = np.linalg.lstsq(np.vander(place, 2), _spline(knots, heights, place))[0]
    heights -= np.vander(knots, 2) @ line
    _, sizes, axes = np.linalg.svd(_spline(knots, heights, place), full_matrices=False)
    heights = heights @ axes.T * np.sqrt(x.size / (sizes @ sizes))
    # A saved fit makes these again, so their signs must not be left to the linear algebra.
    heights *= np.sign(heights[-1])
    return {"mean": x.mean(), "sd": x.std(), "knots": knots, "heights": heights}


def _spline(knots: Floats, heights: Floats, place: Floats) -> Floats:
    """It runs straight on past the outer knots."""
    from scipy.interpolate import CubicSpline

    spline, inside = CubicSpline(knots, heights, bc_type="natural"), place.clip(*knots[[0, -1]])
    return spline(inside) + (place - inside)[:, None] * spline(inside, 1)
