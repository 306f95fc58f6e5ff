"""The values beyond a threshold, and when they happened."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from gp_tail.arguments import Floats, Integers, read_only
from gp_tail.errors import TailError
from gp_tail.series.bounds import Bound

FEWEST_EXCEEDANCES = 5
TAIL_SIGNS = {"upper": 1, "lower": -1}
_PREVIEW_SIZE = 50_000


@dataclass(frozen=True, eq=False)
class Exceedances:
    """Excesses are positive distances beyond the threshold, in time order, in either tail.

    `positions` count the n observed values. `times` gives each of those its step on the clock,
    and is None when no step was missed. Data rounded to `resolution` have their `recorded`
    excesses spread out to make `excesses`; otherwise the two are the same. Under a `bound`,
    `excesses` are on the scale that puts it at infinity.
    """

    excesses: Floats
    recorded: Floats
    positions: Integers
    threshold: float
    n: int
    sign: int
    most_extreme: float
    times: Integers | None = None
    resolution: float = 0.0
    bound: float | None = None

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

    @property
    def limit(self) -> Bound | None:
        return None if self.bound is None else Bound(self.threshold, self.bound)

    def with_bound(self, limit: float) -> "Exceedances":
        bound = Bound.checked(limit, self.threshold, self.most_extreme, self.sign)
        excesses = read_only(bound.fitted(self.excesses, self.recorded))
        return replace(self, excesses=excesses, bound=limit)

    def value_of(self, excess: Any, xp: Any = np) -> Any:
        """The value that has a fitted excess. `xp` is NumPy or `pytensor.tensor`."""
        values = self.threshold + self.sign * excess
        return values if self.limit is None else self.limit.restored(values, xp)

    def clock(self, reach: int) -> Integers:
        """Each observation's step, with gaps cut to the length that `reach` steps cannot span."""
        if self.times is None:
            return np.arange(self.n)
        return np.append(0, np.diff(self.times).clip(max=reach + 1).cumsum())


def most_extreme_values(values: Floats, count: int, sign: int) -> Floats:
    """The `count` most extreme values times `sign`, in falling order."""
    if values.size > 4 * _PREVIEW_SIZE and count < values.size // 20:
        # A preview finds a level that few values exceed, which spares a copy of the series.
        step = values.size // _PREVIEW_SIZE
        level = sign * most_extreme_values(values[::step], 2 * count // step + 50, sign)[-1]
        few = values[values >= level if sign > 0 else values <= level]
        values = few if few.size >= count else values
    rest = values.size - count
    ordered = np.partition(values, rest if sign > 0 else count - 1)
    return np.sort(ordered[rest:] if sign > 0 else -ordered[:count])[::-1]


def exceedances_beyond(
    values: Floats, threshold: float, sign: int, times: Integers | None = None
) -> Exceedances:
    """The values strictly beyond the threshold: an excess of 0 makes the likelihood unbounded."""
    positions = np.flatnonzero(values > threshold if sign > 0 else values < threshold)
    if positions.size < FEWEST_EXCEEDANCES:
        if values.min() == values.max():
            raise TailError(f"The series is constant at {values[0]:.6g}, so it has no tail.")
        side, move = ("above", "lower") if sign > 0 else ("below", "higher")
        ties = np.count_nonzero(values == threshold)
        advice = f"Use a larger k or a {move} threshold."
        if not positions.size and ties >= FEWEST_EXCEEDANCES:
            advice = (
                f"The series stops at that value {ties:,} times, as a dry river or a capped gauge "
                f"does, so it is itself every level that is rarer than that. {advice}"
            )
        raise TailError(
            f"Only {positions.size} of the {values.size:,} values lie strictly {side} the "
            f"threshold {threshold:.6g}, and a fit needs at least {FEWEST_EXCEEDANCES}. "
            f"{advice}"
        )
    extremes = values[positions]
    with np.errstate(over="ignore"):
        excesses = read_only(sign * (extremes - threshold))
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
        excesses, excesses, read_only(positions), threshold, values.size, sign, most_extreme, times
    )
