"""Reasons why the data may not support an honest answer."""

from collections.abc import Iterator

from gp_tail.errors import DataWarning, DependenceWarning, ShortTailWarning, TailWarning
from gp_tail.tail.covariance import LOWEST_REGULAR_GAMMA
from gp_tail.tail.estimate import Estimate

_TOO_REGULAR = 0.1


def doubts_about(estimate: Estimate) -> Iterator[TailWarning]:
    if estimate.requested_k not in (None, estimate.k):
        yield DataWarning(
            f"k = {estimate.requested_k} was asked for, but values tie at the threshold "
            f"{estimate.threshold:.6g} and only {estimate.k} lie strictly beyond it. If the data "
            "are rounded, give a threshold halfway between two recorded values."
        )
    if estimate.mle.gamma < LOWEST_REGULAR_GAMMA:
        edge = ", the edge of its range" if estimate.mle.on_edge else ""
        yield ShortTailWarning(
            f"The shape estimate is {estimate.mle.gamma:.2f}{edge}. The theory needs a shape above "
            f"-0.5, so the covariance was evaluated at {LOWEST_REGULAR_GAMMA} and the intervals "
            "are approximate. Try a larger k, and check whether the series is capped."
        )
    if estimate.plug_in.r < _TOO_REGULAR * (1 - estimate.exceedances.rate):
        yield DependenceWarning(
            f"Nearly every block of {estimate.block} holds the same number of exceedances, as "
            "under a fixed cycle, so their dependence cannot be measured. Remove the cycle or "
            "use another block length."
        )
