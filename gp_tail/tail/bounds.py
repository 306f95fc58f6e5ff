"""A physical limit that no value can cross.

With the limit at a distance D beyond the threshold, an excess e is fitted as −D·log(1 − e/D).
That equals e near the threshold and is infinite at the limit, so every fitted tail stays inside.
A limit that is far away changes nothing, and a tail that ends at it is the ordinary case γ = 0.
"""

from dataclasses import replace

import numpy as np

from gp_tail.arguments import Floats, read_only
from gp_tail.errors import TailError
from gp_tail.spelling import option
from gp_tail.tail.exceedances import Exceedances


def with_bound(exceedances: Exceedances, bound: float) -> Exceedances:
    """The same exceedances, with their excesses on the scale that puts the bound at infinity."""
    sign, farthest = exceedances.sign, exceedances.most_extreme
    if sign * (farthest - bound) > 0:
        other = "lower" if sign > 0 else "upper"
        raise TailError(
            f"The series reaches {farthest:.10g}, {exceedances.side} the bound of {bound:.10g}. "
            f"The bound is a limit of the {exceedances.tail} tail that no value can cross. Correct "
            f"it or the data, or use {option('tail', other)} if it limits the other tail."
        )
    reach = sign * (bound - exceedances.threshold)
    excesses = -reach * np.log1p(-_inside(exceedances, reach) / reach)
    return replace(exceedances, excesses=read_only(excesses), bound=bound)


def _inside(exceedances: Exceedances, reach: float) -> Floats:
    """Values on the bound, or spread past it as ties, are spaced evenly in the last gap."""
    excesses = exceedances.excesses.copy()
    on_bound = np.flatnonzero(np.maximum(excesses, exceedances.recorded) >= reach * (1 - 1e-12))
    if on_bound.size:
        last = np.delete(excesses, on_bound).max(initial=0)
        shares = np.arange(1, on_bound.size + 1) / (on_bound.size + 1)
        excesses[on_bound] = last + shares * (reach - last)
    return excesses
