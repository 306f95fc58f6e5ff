"""The values beyond a threshold, and when they happened."""

from dataclasses import dataclass

import numpy as np

from gp_tail.arguments import Floats, Integers, read_only
from gp_tail.errors import TailError

FEWEST_EXCEEDANCES = 5
TAIL_SIGNS = {"upper": 1, "lower": -1}


@dataclass(frozen=True, eq=False)
class Exceedances:
    """Excesses are positive distances beyond the threshold, in time order, in either tail."""

    excesses: Floats
    positions: Integers
    threshold: float
    n: int
    sign: int
    most_extreme: float

    @property
    def k(self) -> int:
        return self.excesses.size

    @property
    def rate(self) -> float:
        return self.k / self.n

    @property
    def tail(self) -> str:
        return "upper" if self.sign > 0 else "lower"

    @property
    def side(self) -> str:
        return "above" if self.sign > 0 else "below"


def threshold_for(values: Floats, k: int, sign: int) -> float:
    """The (k + 1)-th most extreme value."""
    rank = values.size - k - 1 if sign > 0 else k
    return float(np.partition(values, rank)[rank])


def exceedances_beyond(values: Floats, threshold: float, sign: int) -> Exceedances:
    """The values strictly beyond the threshold: an excess of 0 makes the likelihood unbounded."""
    positions = np.flatnonzero(values > threshold if sign > 0 else values < threshold)
    if positions.size < FEWEST_EXCEEDANCES:
        side, move = ("above", "lower") if sign > 0 else ("below", "higher")
        raise TailError(
            f"Only {positions.size} of the {values.size:,} values lie strictly {side} the "
            f"threshold {threshold:.6g}, and a fit needs at least {FEWEST_EXCEEDANCES}. "
            f"Use a larger k or a {move} threshold."
        )
    extremes = values[positions]
    with np.errstate(over="ignore"):
        excesses = sign * (extremes - threshold)
    largest = excesses.max()
    if not 1e-150 < largest < 1e150 or excesses.min() < 1e-100 * largest:
        raise TailError(
            f"The excesses over the threshold run from {excesses.min():.3g} to {largest:.3g}, "
            "beyond what floating point can fit. Rescale the series or look for corrupt values."
        )
    if excesses.min() == largest:
        raise TailError(
            f"All {positions.size} exceedances equal {extremes[0]:.6g}, so they say nothing of the "
            "tail's shape. Use a larger k, or check whether the series is capped."
        )
    most_extreme = float(extremes[excesses.argmax()])
    return Exceedances(
        read_only(excesses), read_only(positions), threshold, values.size, sign, most_extreme
    )
