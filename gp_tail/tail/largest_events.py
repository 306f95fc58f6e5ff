"""The record's largest events happened, so no tail may expect far fewer values beyond them.

The adjusted likelihood counts a long cluster for little, and so forgets this. However values
cluster, at least j of them pass the level that j separate events reached.
"""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from gp_tail.arguments import Floats, Integers
from gp_tail.tail.affine_map import AffineMap
from gp_tail.tail.exceedances import Exceedances
from gp_tail.tail.pareto import hazard_of

# One or two outliers are what a tail is for.
RANKS = np.arange(3, 7)
# NUTS diverges at a wall. So this near to a short tail's end the hazard runs straight on, and past
# this size the potential grows only as its logarithm.
_NEAR_THE_END, _SOFTENING = 0.2, 8.0
_WIDEST, _NOT_ZERO = 1e15, 1e-20


def peaks_of(exceedances: Exceedances, block: int) -> Integers:
    """The place among the excesses of each event's peak, largest first. A block parts events."""
    is_first = np.diff(exceedances.positions, prepend=-np.inf) > block
    order = np.lexsort((-exceedances.excesses, is_first.cumsum()))
    peaks = order[is_first]
    return peaks[np.argsort(-exceedances.excesses[peaks], kind="stable")]


class LargestEvents(NamedTuple):
    """Arrays or tensors, with the ranks along the first axis. `peaks` are excesses over σ̂.

    Each `log_room` is log(k/j). `shift` gives a tail's mean threshold from its γ and log scale.
    """

    peaks: Any
    log_room: Any
    weights: Any
    shift: Any

    @classmethod
    def of(cls, peaks: Floats, k: Any, weight: Any, affine_map: AffineMap) -> "LargestEvents":
        """`peaks` are those of `RANKS`, and are 0 where the record has too few events."""
        ranks = RANKS.reshape(-1, *[1] * (peaks.ndim - 1))
        at_zero = affine_map.threshold_shift(0.0, 1.0, 0.0)
        shift = np.array([at_zero, *affine_map.threshold_slopes])
        return cls(peaks, np.log(k / ranks), weight * ranks * (peaks > 0), shift)

    @classmethod
    def stacked(cls, each: Sequence["LargestEvents"]) -> "LargestEvents":
        return cls(*(np.stack(arrays, axis=-1) for arrays in zip(*each, strict=True)))

    def log_weights(self, gamma: Floats, scale: Floats) -> Floats:
        """The potential in single precision, which is twice as fast and ample for weights."""
        single = LargestEvents(*(each.astype(np.float32) for each in self))
        # A long cluster's adjustment can take a scale beyond what single precision holds.
        scale = np.clip(scale, 1 / _WIDEST, _WIDEST).astype(np.float32)
        return single.log_potential(gamma.astype(np.float32) + _NOT_ZERO, scale)

    def log_potential(
        self, gamma: Any, scale: Any, hazard_of: Callable[[Any, Any], Any] = hazard_of, xp: Any = np
    ) -> Any:
        """Minus the largest weighted Poisson deviance, of the ranks that the tail falls short of.

        γ and the scale σ/σ̂ are the adjusted ones, and `hazard_of` is for `xp`'s kind of array.
        """
        extra = (slice(None), *[None] * (gamma.ndim + 1 - self.peaks.ndim))
        peaks, log_room, weights = (each[extra] for each in self[:3])
        shift = self.shift[0] + self.shift[1] * gamma + self.shift[2] * xp.log(scale)
        scaled = (peaks - shift) / scale
        is_past = gamma * scaled < _NEAR_THE_END - 1
        inside = xp.where(is_past, (_NEAR_THE_END - 1) / xp.where(is_past, gamma, 1.0), scaled)
        hazard = hazard_of(gamma, inside) + (scaled - inside) / _NEAR_THE_END
        log_share = xp.minimum(log_room - hazard, 0)
        deviance = (weights * (xp.exp(log_share) - 1 - log_share)).max(axis=0)
        return -_SOFTENING * xp.log1p(deviance / _SOFTENING)
