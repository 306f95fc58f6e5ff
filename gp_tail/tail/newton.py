"""Newton's method, for a function that takes many points as quickly as one."""

from collections.abc import Callable
from functools import cache
from itertools import combinations

import numpy as np

from gp_tail.arguments import Floats

_STEP, _MOST_STEPS, _MOST_DIMENSIONS = 1e-4, 25, 12
# Convergence is quadratic, so a step that is this short leaves an error of about its square.
_LAST_STEP = 1e-3
_LONGEST_STEP, _SHARES = 0.5, np.array([2, 1.4, 1, 0.7, 0.4, 0.15, 0.03])


def smooth_minimum(costs: Callable[[Floats], Floats], point: Floats) -> Floats | None:
    """The local minimum, or None if an edge or a ridge is in the way. Coordinates are of size 1.

    `costs` has one for the point in each row, which is infinite where it is not allowed.
    """
    if point.size > _MOST_DIMENSIONS:
        return None
    offsets, to_gradient, to_hessian = _differences(point.size)
    for _ in range(_MOST_STEPS):
        around = costs(point + offsets)
        if not np.isfinite(around).all():
            return None
        around -= around[0]
        curvatures, axes = np.linalg.eigh(to_hessian @ around)
        step = -axes @ (to_gradient @ around @ axes / np.maximum(np.abs(curvatures), 1e-6))
        if (length := np.abs(step).max()) < _LAST_STEP:
            return point + step if curvatures[0] > 0 else None
        if length < 0.05 and curvatures[0] > 0:
            point = point + step
            continue
        tried = point + _SHARES[:, None] * step * min(_LONGEST_STEP / length, 1)
        point = tried[np.nan_to_num(costs(tried), nan=np.inf).argmin()]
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
