"""Everything that is known about a tail before any sampling."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from gp_tail.arguments import Floats, finite_number, one_of, whole_number
from gp_tail.errors import TailError
from gp_tail.tail.adjustment import ADJUSTMENTS, Stretch
from gp_tail.tail.clusters import extremal_index
from gp_tail.tail.covariance import Dependence, DisjointBlocks, estimate_dependence
from gp_tail.tail.exceedances import (
    FEWEST_EXCEEDANCES,
    TAIL_SIGNS,
    Exceedances,
    exceedances_beyond,
    threshold_for,
)
from gp_tail.tail.mle import MLE, maximum_likelihood
from gp_tail.tail.pareto import fisher_information
from gp_tail.tail.selection import choose_block, choose_k

SHORTEST_SERIES = 20


@dataclass(frozen=True, eq=False)
class Estimate:
    """The exceedances of one series, their MLE and the adjustment for their dependence."""

    exceedances: Exceedances = field(repr=False)
    mle: MLE
    blocks: int | DisjointBlocks
    adjustment: str
    plug_in: Dependence = field(repr=False)
    requested_k: int | None = field(repr=False)
    automatic: frozenset[str] = field(repr=False)

    @property
    def n(self) -> int:
        return self.exceedances.n

    @property
    def k(self) -> int:
        return self.exceedances.k

    @property
    def threshold(self) -> float:
        return self.exceedances.threshold

    @property
    def excesses(self) -> Floats:
        """Distances beyond the threshold, positive in either tail, in time order."""
        return self.exceedances.excesses

    @property
    def block(self) -> int:
        return self.blocks.length if isinstance(self.blocks, DisjointBlocks) else self.blocks

    @property
    def effective_k(self) -> float:
        """How many independent exceedances would say as much about γ."""
        return self.k / self._calibrated.r

    @property
    def extremal_index(self) -> float:
        return extremal_index(self.exceedances)

    @property
    def dependence(self) -> Dependence:
        """The functionals behind this adjustment; the paper's unless it is "calibrated"."""
        if self.adjustment == "calibrated":
            return self._calibrated
        return self.plug_in.positive_definite()

    @property
    def covariance(self) -> Floats:
        """Σ for √k·(γ̂, σ̂/σ, threshold/σ); the top-left 2×2 block is Σ₀."""
        return self.dependence.covariance()

    @property
    def fisher_information(self) -> Floats:
        """I for (γ, log σ), at the same γ as Σ."""
        return fisher_information(self.plug_in.gamma)

    @property
    def matrix(self) -> Floats:
        """M, with M I⁻¹ Mᵀ = Σ₀; the identity when the adjustment is "none"."""
        return np.array([[self.stretch.m11, 0], [self.stretch.m21, self.stretch.m22]])

    @cached_property
    def stretch(self) -> Stretch:
        return Stretch.estimated(self.adjustment, self.mle.gamma, self.k, self.dependence)

    @property
    def _calibrated(self) -> Dependence:
        return self.plug_in.calibrated(self.exceedances.rate, self.block / self.n)


def estimate_tail(
    values: Floats,
    k: int | None = None,
    threshold: float | None = None,
    block: int | DisjointBlocks | None = None,
    tail: str = "upper",
    adjustment: str = "calibrated",
) -> Estimate:
    """Estimate from finite values in time order, choosing whatever was left out."""
    sign = TAIL_SIGNS[one_of("tail", tail, TAIL_SIGNS)]
    one_of("adjustment", adjustment, ADJUSTMENTS)
    n = values.size
    if n < SHORTEST_SERIES:
        raise TailError(f"The series has {n} values; a fit needs at least {SHORTEST_SERIES}.")
    if k is not None and threshold is not None:
        raise TailError("Give k or threshold, not both: each determines the other.")

    automatic = set()
    if threshold is not None:
        threshold = finite_number("threshold", threshold)
    elif k is not None:
        threshold = threshold_for(values, whole_number("k", k, FEWEST_EXCEEDANCES, n - 1), sign)
    else:
        automatic.add("k")
        threshold = threshold_for(values, choose_k(n), sign)
    exceedances = exceedances_beyond(values, threshold, sign)
    if exceedances.k == n and adjustment != "none":
        raise TailError(
            f"Every value lies {exceedances.side} the threshold {threshold:.6g}, so clustering "
            'cannot be measured. Pass the whole series, or use adjustment="none".'
        )

    if block is None:
        automatic.add("block")
        block = choose_block(exceedances)
    elif isinstance(block, DisjointBlocks):
        if 2 * block.length + block.gap > n:
            raise TailError(f"{block} does not fit twice into {n:,} values. Use a shorter block.")
    else:
        block = whole_number("block", block, 1, n // 2)

    mle = maximum_likelihood(exceedances.excesses)
    plug_in = estimate_dependence(exceedances, mle.gamma, block)
    return Estimate(exceedances, mle, block, adjustment, plug_in, k, frozenset(automatic))
