"""Newton's method, for a function that takes many points as quickly as one."""

from collections.abc import Callable
from functools import cache
from itertools import combinations

import numpy as np

from gp_tail.arguments import Floats

_STEP, _MOST_STEPS, _MOST_DIMENSIONS = 1e-4, 25, 12
# Convergence is quadratic, so a step that is this short leaves an error of about its square.
_LAST_STEP = 1e-3
_LONGEST_STEP, _SHARES = 0.5, np.array([1, 0.7, 0.4, 0.15, 0.03])


def smooth_minimum(costs: Callable[[Floats], Floats], point: Floats) -> Floats | None:
    """The local minimum, or None if an edge or a ridge is in the way. Coordinates are of size 1.

    `costs` has one for the point in each row, which is infinite where it is not allowed.
    """
    if point.size > _MOST_DIMENSIONS:
        return None
    offsets, to_gradient, to_hessian = _differences(point.size)
    around = costs(point + offsets)
    for _ in range(_MOST_STEPS):
        if not np.isfinite(around).all():
            return None
        cost, rises = around[0], around - around[0]
        curvatures, axes = np.linalg.eigh(to_hessian @ rises)
        step = -axes @ (to_gradient @ rises @ axes / np.maximum(np.abs(curvatures), 1e-6))
        if (length := np.abs(step).max()) < _LAST_STEP:
            return point + step if curvatures[0] > 0 else None
        step *= min(_LONGEST_STEP / length, 1)
        if not (around := costs(point + step + offsets)).max() < cost + _STEP:
            tried = costs(point + _SHARES[:, None] * step)
            step *= _SHARES[np.where(np.isnan(tried), np.inf, tried).argmin()]
            around = costs(point + step + offsets)
        point = point + step
    return None


@cache
def _differences(size: int) -> tuple[Floats, Floats, Floats]:
    """The offsets of central differences, and the weights of the costs there."""
    axes, pairs = np.eye(size), list(combinations(range(size), 2))
    half = np.vstack([axes, *(axes[one] + axes[other] for one, other in pairs)])
    offsets = np.vstack([np.zeros(size), half, -half])
    ahead, behind = np.split(np.eye(len(offsets))[1:], 2)
    second = ahead + behind
    hessian = np.zeros((size, size, len(offsets)))
    hessian[range(size), range(size)] = second[:size]
    for both, (one, other) in zip(second[size:], pairs, strict=True):
        hessian[one, other] = hessian[other, one] = (both - second[one] - second[other]) / 2
    return _STEP * offsets, (ahead - behind)[:size] / (2 * _STEP), hessian / _STEP**2
