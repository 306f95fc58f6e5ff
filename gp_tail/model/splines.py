"""Cubic splines that can be evaluated inside a PyMC model, for many sites at once.

A spline is a sum over its pieces, each of which adds its own rise up to x. That needs no search
for the right piece, and so compiles to one small loop.
"""

from typing import Any

import numpy as np
from scipy.interpolate import CubicSpline

from gp_tail.arguments import Floats

_FAR = 1e6


def spline_through(knots: Floats, values: Floats, fall: float | None = None) -> Floats:
    """Level beyond the knots, or else bending down as a normal log-density whose sd is `fall`.

    A column is a piece: its origin, how far it reaches below and above that, and its coefficients
    from the constant to the cube.
    """
    curve, pieces = CubicSpline(knots, values), np.zeros((7, knots.size + 1))
    pieces[0], pieces[1, 0], pieces[2, 1:] = [knots[0], *knots], -_FAR, [*np.diff(knots), _FAR]
    pieces[3, 0], pieces[4:, 1:-1] = values[0], curve.c[2::-1]
    if fall is not None:
        pieces[4, [0, -1]], pieces[5, [0, -1]] = curve(knots[[0, -1]], 1), -0.5 / fall**2
    return pieces


def spline_at(pieces: Any, x: Any, xp: Any = np) -> Any:
    """Each site's value at its own entry of `x`, for splines stacked along their second axis."""
    origin, below, above, constant, linear, square, cube = (pieces[row] for row in range(7))
    step = x[:, None] - origin
    # At a knot, only the piece above it has a slope.
    step = xp.where(step < below, below, xp.where(step < above, step, above))
    return (constant + step * (linear + step * (square + step * cube))).sum(axis=1)
